"""Liu, Tian and Ruan: two competitors on a graph of states."""

import dataclasses
from collections.abc import Iterator
from functools import partial

import numpy as np
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

import network
import wingfront
from experiments.claims import abundance, fates
from experiments.claims.check import Check
from experiments.claims.evidence import Evidence
from experiments.claims.limits import LIMIT_TOLERANCE
from experiments.estimators import arrivals
from experiments.estimators.intervals import Estimate
from experiments.figures.maps import plot_nodes, positions
from experiments.figures.style import DENSITY_MAP, PALETTE, panels
from experiments.papers.cases import Case, claims_of
from experiments.papers.paper import Outcome, Paper, Row, Tables
from experiments.papers.printed import Printed
from experiments.reports.page import Plate
from wingfront import Event, Graph, Scenario

PRINTED = Printed("Liu, Tian and Ruan")
_FIELD = {"a1": 2.5e-5, "a2": 4e-5}
_DAYS = (0, 150, 200, 1500)
_OUTCOME = (fates.persistence, fates.dying_out, abundance.equilibrium)


def _states() -> tuple[Scenario, Graph]:
    scenario = wingfront.load("competition-states")
    assert isinstance(scenario.habitat, Graph)
    return scenario, scenario.habitat


def _numbers(_: bool) -> Outcome:
    return Outcome([*_parameters(), *_degrees(), _zero_boundary(), _distances()])


def _parameters() -> Iterator[Row]:
    scenario = _states()[0]
    field, scaled = network.predict(scenario.replace(_FIELD)), network.predict(scenario)
    for name, text, diffusion in zip(("d1", "d2"), ("0.625", "1.25"), scenario.system.diffusion, strict=True):
        yield PRINTED.number(name, text, diffusion / 0.02, "(5.3)")
    yield PRINTED.number("r", "1", field["R"], "(5.3)")
    for name, text, key in (("a1", "0.05", "A1"), ("a2", "0.08", "A2")):
        note = f"The paper's own scaling of (5.2) gives 25 x {_FIELD[name]:g} / 0.02. Both sets predict coexistence."
        yield PRINTED.number(name, text, field[key], "(5.3)", note)
    for species, share in (("aegypti", 1 - 0.05), ("albopictus", 1 - 0.08)):
        ours = scaled["equilibrium"][species] / 25
        yield PRINTED.formula(f"limit of {species}", share / (1 - 0.05 * 0.08), ours, "Theorem 4.5")


def _degrees() -> Iterator[Row]:
    scenario, graph = _states()
    degree = dict(zip(graph.names, graph.weights.sum(axis=1), strict=True))
    for state, node, theirs in (("Georgia", "GA", 5), ("Mississippi", "MS", 4)):
        check = Check("theory", theirs, Estimate.exact(degree[node]), 0.0)
        yield PRINTED.statement(f"degree of {state}", f"It has {theirs} neighbours.", check, "section 5")
    ways = arrivals.directions(scenario, "albopictus").direction
    north, west = (float(ways.index[ways == way].map(degree).to_numpy().mean()) for way in ("north", "west"))
    note = "The mean degree of the states to the north of Florida, against that of those to its west."
    check = Check("theory", west, Estimate.exact(north, note), 0.0, relation=">=")
    yield PRINTED.statement("degrees by direction", "States to the north have more neighbours.", check, "section 5")


def _zero_boundary() -> Row:
    scenario, graph = _states()
    nation = Graph(edges="us-states")
    inside = graph.weights.sum(axis=1)
    outside = {
        name: nation.weights.sum(axis=1)[nation.index_of(name)] - own
        for name, own in zip(graph.names, inside, strict=True)
    }
    leaving = [
        Event(f"{name} leaves", {name: -1}, f"D{index} * outside * {name}")
        for index, name in enumerate(scenario.model.species, 1)
    ]
    model = dataclasses.replace(scenario.model, events=(*scenario.model.events, *leaving))
    leaky = dataclasses.replace(scenario, model=model, parameters={**scenario.parameters, "outside": outside})
    absorbed, kept = (
        float(network.solve(run).totals.query("species == 'albopictus'").total.iloc[-1]) / len(inside)
        for run in (leaky, scenario)
    )
    note = (
        "The mean density of albopictus at the end, if the states around these 23 were held at 0, beside that under "
        "the paper's Laplacian. That sums over inner nodes only, (1.2), so the condition has no effect; the limits of "
        "section 4 rest on this."
    )
    check = Check("network", absorbed, Estimate.exact(kept, note), LIMIT_TOLERANCE)
    return PRINTED.statement("zero boundary", "The densities are 0 on the boundary of the graph.", check, "(1.6)")


def _distances() -> Row:
    scenario, graph = _states()
    doubled = [
        (graph.names[one], graph.names[other], 2.0)
        for one, other in zip(*graph.weights.nonzero(), strict=True)
        if one < other
    ]
    apart = dataclasses.replace(scenario, habitat=Graph(edges=doubled, front_level=graph.front_level))
    near, far = (float(network.arrival_times(run).time.max()) for run in (scenario, apart))
    note = (
        "The day on which the last state fills with every weight 1, beside that with every weight 2. In (1.2) a larger "
        "weight means more exchange, so it acts as a nearness."
    )
    check = Check("network", near, Estimate.exact(far, note), LIMIT_TOLERANCE, relation=">=")
    statement = "The weights are distances, so states that are further apart should fill no sooner."
    return PRINTED.statement("meaning of the weights", statement, check, "section 5")


def _filling(evidence: Evidence) -> Outcome:
    rows = []
    for engine, result in evidence.results.items():
        last = arrivals.arrival_times(result, "albopictus").max(axis=1, skipna=False).to_numpy()
        check = Check(engine, 1500.0, arrivals.complete(result, last), 0.0, relation="<=")
        statement = "Albopictus fills the states within 1500 days. The paper prints no weights, so this is a bound."
        rows.append(PRINTED.statement("time to fill", statement, check, "section 5"))
    return Outcome(rows)


def _map_and_graph() -> Figure:
    graph = _states()[1]
    figure, (land, links) = panels(2, height=3.6)
    degrees, places = graph.weights.sum(axis=1), positions(graph)
    plot_nodes(land, graph, degrees, cmap=DENSITY_MAP, norm=Normalize(0, 9)).set_title("the 23 states")
    figure.colorbar(land.collections[-1], ax=land, label="neighbours among them", shrink=0.7)
    for ends in zip(*graph.weights.nonzero(), strict=True):
        links.plot(*places[list(ends)].T, color="0.65", linewidth=0.8, zorder=1)
    links.scatter(places[:, 0], places[:, 1], s=150, color="white", edgecolor=PALETTE[0], zorder=2)
    for name, place in zip(graph.names, places, strict=True):
        links.text(place[0], place[1], name, ha="center", va="center", fontsize=6)
    links.set_title(f"their {graph.weights.nnz // 2} borders")
    links.set_axis_off()
    return figure


def _invasion(tables: Tables) -> Figure:
    graph, densities = _states()[1], tables["coexistence"]["densities"]
    groups = densities.groupby(["species", "engine", "time"])
    figure, axes = panels(len(groups), columns=len(_DAYS), height=1.9)
    for ax, ((species, engine, time), rows) in zip(axes, groups, strict=True):
        values = rows.set_index("node").density.reindex(graph.names)
        plot_nodes(ax, graph, values, cmap=DENSITY_MAP, norm=Normalize(0, 25))
        for label in list(ax.texts):  # Figure 2 names the states
            label.remove()
        ax.set_title(f"{species}, day {time:g}\n{'swarm mean' if engine == 'swarm' else 'equations'}", fontsize=9)
    figure.colorbar(axes[-1].collections[-1], ax=np.array(axes), label="density (capacity is 25)", shrink=0.6)
    return figure


def _plates(tables: Tables) -> list[Plate]:
    invasion = "Figure 3. The invasion from equal starts in Florida, with every weight 1."
    return [
        Plate("figure-2", "Figure 2. The states and their graph.", _map_and_graph),
        Plate("figure-3", invasion, partial(_invasion, tables)),
    ]


PAPER = Paper(
    PRINTED.authors,
    "Z. Liu, C. Tian and S. Ruan, On a network model of two competitors with applications to the invasion and "
    "competition of Aedes albopictus and Aedes aegypti mosquitoes in the United States",
    {
        "coexistence": Case(
            "values (5.3)", "competition-states", {}, claims_of("competition"), steps=30, shown=_DAYS, extra=_filling
        ),
        "field": Case("values (5.2)", "competition-states", _FIELD, _OUTCOME),
        "albopictus": Case("A1 = 2", "competition-states", {"a1": 1.6e-3}, _OUTCOME),
        "aegypti": Case("A2 = 2", "competition-states", {"a2": 1.6e-3}, _OUTCOME),
        "numbers": _numbers,
    },
    _plates,
    [
        "The paper shows its 23 states only in a map, and prints neither weights nor starting densities. The list, the "
        "weights of 1 and the equal starts are ours, so a different order of arrival would be no erratum.",
        "The theorems are silent on A1 > 1 with A2 > R, where the start decides.",
    ],
)
