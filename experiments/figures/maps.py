"""Values by node, on a map where the graph has one."""

from typing import Any

import networkx as nx
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import Collection, LineCollection, PolyCollection
from numpy.typing import ArrayLike

from experiments.figures.style import literal
from wingfront import Graph
from wingfront.arrays import Floats

_MOST_LABELS = 60
_MOST_FOR_SPRINGS = 400
_MOST_EDGES = 20_000


def plot_nodes(ax: Axes, graph: Graph, values: ArrayLike, **colouring: Any) -> Axes:
    """Colour each node by its value, in the order of `graph.names`. Missing values are grey.

    `colouring` is matplotlib's `cmap` and `norm`. For a colour bar, use `ax.collections[-1]`.
    """
    numbers, geography, places = np.asarray(values, dtype=float), graph.geography, positions(graph)
    shapes: Collection
    if geography is not None and geography.outlines:
        rings = [(index, ring) for index, node in enumerate(graph.names) for ring in geography.outlines[node]]
        # Large rings first, so that a city inside a county stays visible.
        rings.sort(key=lambda entry: -np.ptp(entry[1], axis=0).prod())
        border = 0.5 if len(numbers) <= _MOST_LABELS else 0.0
        shapes = PolyCollection([ring for _, ring in rings], edgecolor="white", linewidth=border, **colouring)
        shapes.set_array(numbers[[index for index, _ in rings]])
        ax.add_collection(shapes)
    else:
        if graph.weights.nnz <= _MOST_EDGES:
            ends = np.column_stack(graph.weights.nonzero())
            ax.add_collection(LineCollection(list(places[ends]), color="0.8", linewidth=0.6, zorder=1))
        area = float(np.clip(4000 / len(numbers), 2, 260))
        shapes = ax.scatter(
            places[:, 0], places[:, 1], c=numbers, s=area, plotnonfinite=True, linewidths=0, zorder=2, **colouring
        )
    shapes.set_cmap(shapes.get_cmap().with_extremes(bad="0.85"))
    if len(numbers) <= _MOST_LABELS:
        _name_nodes(ax, graph, places, shapes.to_rgba(np.ma.masked_invalid(numbers)))
    ax.margins(0.02 if geography is not None and geography.outlines else 0.08)
    ax.autoscale_view()
    if geography is not None:
        ax.set_aspect(1 / max(np.cos(np.radians(places[:, 1].mean())), 0.1))
    ax.set_axis_off()
    return ax


def positions(graph: Graph) -> Floats:
    """(nodes, 2): longitude and latitude, or else a layout that is the same every time."""
    if graph.geography is not None:
        return graph.geography.coordinates
    count = len(graph.names)
    if count > _MOST_FOR_SPRINGS:
        return np.column_stack(np.divmod(np.arange(count, dtype=float), np.ceil(np.sqrt(count))))
    layout = nx.spring_layout(nx.from_scipy_sparse_array(graph.weights), weight=None, seed=0, iterations=200)
    return np.array([layout[index] for index in range(count)])


def _name_nodes(ax: Axes, graph: Graph, places: Floats, fills: Any) -> None:
    for name, (east, north), fill in zip(graph.names, places, fills, strict=True):
        ink = "white" if np.dot(fill[:3], (0.3, 0.6, 0.1)) < 0.5 else "0.1"
        ax.text(east, north, literal(name[:12]), ha="center", va="center", fontsize=6, color=ink)
