"""What the live view draws."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from abm.graph.base import GraphModel
from abm.line.base import LineModel
from abm.population import Population
from experiments.figures.maps import plot_nodes
from experiments.figures.style import COLOURS, DENSITY_MAP, NAMES, axis_label, legend_above, literal
from wingfront import Result

_MOST_DOTS = 4000
_MOST_SPECIES = 3


def habitat_figure(population: Population, solution: Result) -> Figure:
    """The individuals now, with the equations' densities."""
    figure = Figure(figsize=(6.4, 6), layout="constrained")
    if isinstance(population, GraphModel):
        _draw_maps(figure, population, solution)
    else:
        assert isinstance(population, LineModel)
        _draw_line(figure, population, solution)
    return legend_above(figure)


def history_figure(population: Population, solution: Result) -> Figure:
    """Fronts and totals so far, over the equations' for the whole run."""
    scenario, so_far = solution.scenario, population.result()
    figure = Figure(figsize=(6.4, 6), layout="constrained")
    series = [("totals", name, f"total {name}") for name in scenario.system.species[:_MOST_SPECIES]]
    if isinstance(population, LineModel):
        series.insert(0, ("fronts", "", axis_label(scenario, "fronts", "length")))
    axes = figure.subplots(len(series), sharex=True, squeeze=False)[:, 0]
    for ax, (table, species, label) in zip(axes, series, strict=True):
        for result, dashes in ((so_far, "-"), (solution, "--")):
            rows = getattr(result, table)
            rows = rows[rows.species == species] if species else rows
            values = rows[["total"] if species else ["left", "right"]].to_numpy()
            ax.plot(rows.time, values, dashes, color=COLOURS[result.engine])[0].set_label(NAMES[result.engine])
        ax.set_ylabel(literal(label) if species else label)
    axes[-1].set_xlabel(axis_label(scenario, "time", "time"))
    return legend_above(figure)


def _draw_line(figure: Figure, population: LineModel, solution: Result) -> None:
    scenario, colour = solution.scenario, COLOURS[population.engine]
    species = scenario.system.species[:_MOST_SPECIES]
    strip, *axes = figure.subplots(len(species) + 1, sharex=True)
    _draw_dots(strip, population)
    counted = population.result().profiles
    for ax, name in zip(axes, species, strict=True):
        now = counted[(counted.time == counted.time.max()) & (counted.species == name)]
        ax.fill_between(now.x, now.density, step="mid", color=colour, alpha=0.6, lw=0, label=NAMES[population.engine])
        exact = solution.profiles[solution.profiles.species == name]
        ax.set_ylim(0, 1.5 * exact.density.max() or 1)
        exact = exact[exact.time == population.clock]
        ax.plot(exact.x, exact.density, color=COLOURS[solution.engine], label=NAMES[solution.engine])
        ax.set_ylabel(literal(name))
    for ax in (strip, *axes):
        for front in (population.front_left, population.front_right):
            ax.axvline(front, color=COLOURS["theory"], linewidth=1.2, label="front")
    low, high = solution.profiles.x.min(), solution.profiles.x.max()
    axes[-1].set(
        xlim=(low - 0.03 * (high - low), high + 0.08 * (high - low)), xlabel=axis_label(scenario, "x", "length")
    )


def _draw_dots(ax: Axes, population: LineModel) -> None:
    for species in np.flatnonzero(population.system.mobile):
        places = population.positions(int(species))
        places = places[:: len(places) // _MOST_DOTS + 1]
        # The line has no second dimension: heights only keep the dots apart.
        heights = np.arange(len(places)) * 0.6180339887 % 1
        shade = COLOURS[population.engine] if species == population.leader else "0.5"
        ax.plot(places, heights, ".", color=shade, markersize=2.5, alpha=0.7)
    ax.set(yticks=[], ylim=(0, 1), ylabel="individuals")


def _draw_maps(figure: Figure, population: GraphModel, solution: Result) -> None:
    graph, species = population.graph, population.system.species[:_MOST_SPECIES]
    counted = population.census() / population.size
    for index, (name, row) in enumerate(zip(species, figure.subplots(len(species), 2, squeeze=False), strict=True)):
        exact = solution.patches[solution.patches.species == name]
        scale = Normalize(0, exact.density.max() or 1)
        exact = exact[exact.time == exact.time[exact.time <= population.clock].max()]
        fields = {
            population.engine: counted[:, index],
            solution.engine: exact.set_index("node").density.reindex(graph.names),
        }
        for ax, (engine, values) in zip(row, fields.items(), strict=True):
            plot_nodes(ax, graph, values, cmap=DENSITY_MAP, norm=scale).set_title(literal(f"{name}, {NAMES[engine]}"))
        figure.colorbar(row[0].collections[-1], ax=row, shrink=0.7, label="density")
