"""Read a solution: where it crosses a level, and points enough to draw it."""

import numpy as np

from continuum.solver.basis import Basis, lagrange
from continuum.solver.step import Field, Step
from wingfront.arrays import Floats
from wingfront.compiled import kernel

_FEWEST_POINTS = 300
_CHORD_ERROR = 3e-4  # of the peak


@kernel
def crossing(basis: Basis, vertices: Floats, density: Floats, level: float, side: int) -> tuple[float, float]:
    """The outermost place on one side where a density, (elements, nodes), crosses `level`, and its slope there.

    Both are NaN if it is nowhere that high, or is that high at the end of the mesh.
    """
    elements, nodes = density.shape
    weights, inward = np.empty(nodes), 1 - 2 * side
    for point in range(side * (elements * nodes - 1), (1 - side) * elements * nodes - side, inward):
        element, node = point // nodes, point % nodes
        if density[element, node] < level:
            continue
        if node == side * (nodes - 1):  # the end of the mesh, or a jump
            at_end = element == side * (elements - 1)
            return (np.nan, np.nan) if at_end else (vertices[element + side], inward * np.inf)
        below, above = basis.nodes[node - inward], basis.nodes[node]
        for _ in range(45):
            middle, value = (below + above) / 2, 0.0
            lagrange(basis.nodes, basis.barycentric, middle, weights)
            for other in range(nodes):
                value += weights[other] * density[element, other]
            below, above = (middle, above) if value < level else (below, middle)
        width, slope = vertices[element + 1] - vertices[element], 0.0
        for row in range(nodes):
            for other in range(nodes):
                slope += weights[row] * basis.derivative[row, other] * density[element, other]
        return vertices[element] + width * above, slope / width
    return np.nan, np.nan


def crossings(field: Field, species: int, level: float) -> Floats:
    """(2, 2): for the left and the right side, the place and the slope."""
    return np.array([crossing(field.basis, field.vertices, field.density[species], level, side) for side in range(2)])


def profile(step: Step, time: float) -> tuple[Floats, Floats]:
    """Rising places, and the densities there, between which straight lines are good to 1e-3 of each peak."""
    field = step.field(time)
    places = _places(field)
    density = field.at(places)
    if step.beyond is None:
        return places, density
    outer = step.beyond.field(time)
    gap = 1e-9 * (outer.vertices[-1] - outer.vertices[0])
    extra = np.union1d(_places(outer), [places[0] - gap, places[-1] + gap])
    extra = extra[(outer.vertices[0] <= extra) & (extra <= outer.vertices[-1])]
    before, after = extra[extra < places[0]], extra[extra > places[-1]]
    return np.concatenate([before, places, after]), np.hstack([outer.at(before), density, outer.at(after)])


def _places(field: Field) -> Floats:
    vertices, widths = field.vertices, field.vertices[1:] - field.vertices[:-1]
    relative = field.density / np.maximum(field.density.max(axis=(1, 2), keepdims=True), 1e-300)
    curvature = np.abs(relative @ field.basis.transposed @ field.basis.transposed).max(axis=(0, 2))
    pieces = np.maximum(np.sqrt(curvature / (8 * _CHORD_ERROR)), _FEWEST_POINTS * widths / widths.sum())
    counted = np.concatenate([[0.0], np.ceil(np.minimum(pieces, 200)).cumsum()])
    places = np.interp(np.arange(counted[-1] + 1), counted, vertices)
    jumps = np.flatnonzero(np.abs(relative[:, :-1, -1] - relative[:, 1:, 0]).max(axis=0) > _CHORD_ERROR) + 1
    if not len(jumps):
        return places
    # A jump gets a second point just after it, so that every place has one value.
    return np.union1d(places, vertices[jumps] + 1e-7 * widths[jumps])
