"""Wang, Nie and Du: birds and mosquitoes between two frontiers. The paper prints no numbers, so the values are ours."""

import dataclasses
import math
from functools import partial

import pandas as pd
from matplotlib.figure import Figure

import continuum
import wingfront
from experiments.claims import fronts, thresholds
from experiments.claims.evidence import Evidence
from experiments.figures.style import COLOURS, PALETTE, legend_above, panels
from experiments.papers import drawing
from experiments.papers.cases import VANISHING, Case, claims_of
from experiments.papers.paper import Outcome, Paper, Tables
from experiments.papers.printed import Printed
from experiments.reports.page import Plate

PRINTED = Printed("Wang, Nie and Du")
_SHORT = {"extent": [-1, 1], "initial": dict.fromkeys(("birds", "mosquitoes"), "0.5 * cos(pi * x / 2)")}


def _numbers(_: bool) -> Outcome:
    scenario = wingfront.load("west-nile")
    a1, a2, b1, b2, e1, e2 = (float(str(scenario.parameters[name])) for name in ("a1", "a2", "b1", "b2", "e1", "e2"))
    theory, surplus = continuum.predict(scenario, thresholds=False), a1 * a2 * e1 * e2 - b1 * b2
    birds, mosquitoes = surplus / (a1 * a2 * e2 + b1 * a2), surplus / (a1 * a2 * e1 + a1 * b2)
    events = [dataclasses.replace(event, rate=str(event.rate).replace("e2", "e1")) for event in scenario.model.events]
    misprinted = dataclasses.replace(scenario, model=dataclasses.replace(scenario.model, events=events))
    literal = continuum.predict(misprinted, thresholds=False)["equilibrium"]["mosquitoes"]
    note = (
        "The mosquito equation of (1.3) has e1 where (1.2) and (1.5) have e2. Taken as printed, it comes to rest here, "
        "and not at the paper's own M*."
    )
    return Outcome(
        [
            PRINTED.formula("R0", math.sqrt(a1 * a2 * e1 * e2 / (b1 * b2)), theory["r0"], "section 1"),
            PRINTED.formula("H*", birds, theory["equilibrium"]["birds"], "section 1"),
            PRINTED.formula("M*", mosquitoes, theory["equilibrium"]["mosquitoes"], "section 1"),
            PRINTED.formula("M* under (1.3)", mosquitoes, literal, "(1.3)", note),
        ]
    )


def _semi_wave(evidence: Evidence) -> Outcome:
    wave = continuum.semi_wave(evidence.scenario)
    behind = []
    for engine, result in evidence.results.items():
        rows = result.profiles.merge(result.fronts).query("x >= 0 and x <= right")
        rows = rows.assign(z=rows.x - rows.right)
        if engine != "continuum":
            rows = rows[(rows.time >= evidence.scenario.duration / 2) & (rows.z > -10)]
            rows = rows.groupby(["species", (rows.z // 0.25).rename("bin")])[["z", "density"]].mean().reset_index()
        behind.append(rows.assign(engine=engine).reindex(columns=["engine", "time", "species", "z", "density"]))
    distance = continuum.semi_wave_distance(evidence.solution)
    tables = {"wave": wave.profile.assign(speed=wave.speed), "behind": pd.concat(behind), "distance": distance}
    return Outcome(tables=tables)


def _offsets(tables: Tables) -> Figure:
    paths, speed = tables["spreading"]["fronts"], tables["spreading"]["wave"].speed.iloc[0]
    travelled = speed * paths.time * paths.side.map({"right": 1, "left": -1})
    offsets = paths.assign(**{column: paths[column] - travelled for column in ("place", "low", "high")})
    figure, (alone, together) = panels(2)
    drawing.plot_paths(alone, offsets[offsets.engine == "continuum"]).set_title("the equations, close up")
    drawing.plot_paths(together, offsets).set_title("with individuals")
    for ax in (alone, together):
        ax.set(xlabel="time (model units)", ylabel="h(t) - c t (model units)")
    return legend_above(figure)


def _closing(tables: Tables) -> Figure:
    unit = tables["spreading"]
    figure, axes = panels(3, columns=3)
    for ax, (species, wave), dashes in zip(axes, unit["wave"].groupby("species"), ("-", "-."), strict=False):
        own = unit["behind"][unit["behind"].species == species]
        ax.plot(wave.z, wave.density, color=COLOURS["theory"], linewidth=5, alpha=0.25, label="semi-wave")
        for time, alpha in ((2.5, 0.35), (10, 0.6), (60, 1.0)):
            solved = own[own.time == time]
            style = {**drawing.style_of("continuum"), "label": f"PDE, t = {time:g}", "alpha": alpha}
            ax.plot(solved.z, solved.density, **style)
        swarm = own[own.engine == "swarm"]
        ax.plot(swarm.z, swarm.density, **{**drawing.style_of("swarm"), "label": "swarm, t from 30"})
        ax.set(xlabel="x - h(t) (model units)", ylabel="density (model units)", title=species, xlim=(-8, 0.3))
        gap = unit["distance"][unit["distance"].species == species]
        axes[2].semilogy(gap.time, gap.distance, dashes, color=PALETTE[7], label=f"gap of {species}")
    axes[2].set(xlabel="time (model units)", ylabel="largest gap (model units)", title="PDE against semi-wave")
    return legend_above(figure)


def _plates(tables: Tables) -> list[Plate]:
    settles = (
        f"The front's lead over the semi-wave settles in the equations. For individuals it wanders. {drawing.BANDS}"
    )
    closes = "The profile closes on the semi-wave, until the gap is as small as the error of drawing the semi-wave."
    return [Plate("offset", settles, partial(_offsets, tables)), Plate("profile", closes, partial(_closing, tables))]


PAPER = Paper(
    PRINTED.authors,
    "Z. Wang, H. Nie and Y. Du, Sharp asymptotic profile of the solution to a West Nile virus model with free boundary",
    {
        "spreading": Case("spreading", "west-nile", {}, claims_of("west-nile"), extra=_semi_wave),
        "dying": Case("R0 below 1", "west-nile", {"a1": 0.1, "duration": 100}, (*VANISHING, fronts.front_advance)),
        "short": Case(
            "short range",
            "west-nile",
            {**_SHORT, "expansion": 0.2, "duration": 100},
            (*VANISHING, fronts.front_advance, thresholds.threshold_in_expansion),
        ),
        "numbers": _numbers,
    },
    _plates,
    [
        "The paper prints no numbers and has no figures. The parameters are those of the bundled `west-nile`.",
        "In the first limit on the model without frontiers, t* stands where the wave speed c* is meant.",
    ],
)
