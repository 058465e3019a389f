"""The report of a comparison."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from experiments.claims.check import NOT_APPLICABLE
from experiments.figures import graph, line
from experiments.figures.style import axis_label, legend_above, panels
from experiments.reports.page import Plate, Section, write_report
from experiments.reports.tables import (
    HOW_TO_READ,
    scenario_table,
    statements_table,
    theory_table,
    unmet_table,
    verdict_table,
)
from wingfront import Frontier, Graph, Result

if TYPE_CHECKING:
    from experiments.comparison import Comparison

_MOST_SPECIES = 6


def write_comparison(comparison: Comparison, folder: Path) -> Path:
    scenario = comparison.scenario
    plates = _graph_plates(comparison) if isinstance(scenario.habitat, Graph) else _line_plates(comparison)
    totals = Plate("totals", "Totals. Bands hold 90% of the replicates.", partial(_totals, comparison))
    unmet = comparison.claims.verdict == NOT_APPLICABLE
    sections = [
        Section("Figures", plates=[*plates, totals]),
        Section("Checks", [HOW_TO_READ], verdict_table(comparison.claims[~unmet])),
        *([Section("Not applicable", table=unmet_table(comparison.claims[unmet]))] if unmet.any() else []),
        Section("What is claimed", table=statements_table(comparison.claims)),
        Section("Theory", table=theory_table(comparison.theory)),
        Section("Measurements", ["Each has its 95% interval."], comparison.tables["estimates"]),
        Section("Scenario", table=scenario_table(scenario)),
    ]
    return write_report(folder, scenario.title or scenario.model.name, comparison.findings, sections)


def _line_plates(comparison: Comparison) -> Iterator[Plate]:
    if sides := _moving_sides(comparison):
        caption = (
            "Left: the fronts, with bands that hold 90% of the replicates. "
            "Right: how far the mean front is ahead of the PDE's, with two standard errors."
        )
        yield Plate("fronts", caption, partial(_fronts, comparison, sides))
    times = line.shared_times(comparison.results, 3)
    caption = (
        f"Densities at t = {', '.join(f'{time:g}' for time in times)}. For individuals, the mean of the replicates."
    )
    yield Plate("profiles", caption, partial(_profiles, comparison, times))
    yield Plate(
        "space-time", "The leading species over place and time, with its fronts.", partial(_space_time, comparison)
    )


def _graph_plates(comparison: Comparison) -> Iterator[Plate]:
    scenario, arrivals = comparison.scenario, comparison.tables["arrivals"]
    last = arrivals.time.max()
    for engine, result in list(comparison.results.items())[:2]:
        recorded = np.unique(result.patches.time)
        wanted = np.linspace(0.4, 1, 3) * (last if last > 0 else scenario.duration)
        times = sorted({*(recorded[np.abs(recorded - time).argmin()] for time in wanted), scenario.duration})
        caption = f"The invasion in {'one replicate of the ' + engine if result.seed is not None else 'the equations'}."
        yield Plate(f"invasion-{engine}", caption, partial(graph.invasion_maps, result, times))
    caption = "When each node first reaches the front level; for individuals, the median. Grey nodes are not reached."
    yield Plate("arrival-maps", caption, partial(graph.arrival_maps, scenario, arrivals))
    if last > 0:
        caption = "Arrival by node: the median of individuals, with its 95% interval, against the equations."
        yield Plate("arrivals", caption, partial(_arrivals, comparison))
    caption = "Who is there at the end, against the size of the population, with 95% intervals."
    yield Plate("outcomes", caption, partial(_outcomes, comparison.tables["outcomes"]))


def _split(comparison: Comparison) -> tuple[Result, list[Result]]:
    solution, *ensembles = comparison.results.values()
    return solution, ensembles


def _species(comparison: Comparison) -> tuple[str, ...]:
    return comparison.scenario.system.species[:_MOST_SPECIES]


def _moving_sides(comparison: Comparison) -> list[str]:
    habitat, fronts = comparison.scenario.habitat, _split(comparison)[0].fronts
    walled = isinstance(habitat, Frontier) and habitat.left == "wall"
    return [side for side in (("right",) if walled else ("right", "left")) if fronts[side].notna().any()]


def _fronts(comparison: Comparison, sides: list[str]) -> Figure:
    solution, ensembles = _split(comparison)
    figure, (paths, gap) = panels(2)
    for result in comparison.results.values():
        line.plot_fronts(paths, result, sides)
    for ensemble in ensembles:
        line.plot_front_gap(gap, ensemble, solution, sides[0])
    return legend_above(figure)


def _totals(comparison: Comparison) -> Figure:
    figure, axes = panels(len(_species(comparison)), height=3)
    for ax, species in zip(axes, _species(comparison), strict=True):
        for result in comparison.results.values():
            line.plot_totals(ax, result, species)
    return legend_above(figure)


def _profiles(comparison: Comparison, times: list[float]) -> Figure:
    figure, axes = panels(len(_species(comparison)))
    for ax, species in zip(axes, _species(comparison), strict=True):
        for result in comparison.results.values():
            line.plot_profiles(ax, result, species, times)
    return legend_above(figure)


def _space_time(comparison: Comparison) -> Figure:
    scenario, (solution, _) = comparison.scenario, _split(comparison)
    leader = scenario.system.species[scenario.leader]
    low, high = solution.profiles.x.min(), solution.profiles.x.max()
    extent = (low - 0.03 * (high - low), high + 0.06 * (high - low))
    peak = 1.2 * solution.profiles.density[solution.profiles.species == leader].max() or 1.0
    figure, axes = panels(len(comparison.results), columns=3, sharey=True)
    for ax, result in zip(axes, comparison.results.values(), strict=True):
        line.plot_space_time(ax, result, leader, extent, peak).label_outer()
    figure.colorbar(axes[0].collections[0], ax=axes, label=axis_label(scenario, "density", "density"), extend="max")
    return figure


def _arrivals(comparison: Comparison) -> Figure:
    figure, axes = panels(len(_species(comparison)))
    for ax, species in zip(axes, _species(comparison), strict=True):
        graph.plot_arrivals(ax, comparison.scenario, comparison.tables["arrivals"], species)
    return legend_above(figure)


def _outcomes(outcomes: pd.DataFrame) -> Figure:
    figure, (ax,) = panels()
    graph.plot_outcomes(ax, outcomes)
    return legend_above(figure)
