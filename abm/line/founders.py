"""Where the starting population is."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from wingfront import Scenario
from wingfront.arrays import Floats

_PANELS = 16_384
_MAX_PANELS = 2_000_000


@dataclass(frozen=True)
class Mass:
    edges: Floats
    cumulative: Floats  # (species, edges): the integral of each starting density up to each edge

    def between(self, species: int, edges: Floats) -> Floats:
        return np.maximum(np.diff(np.interp(edges, self.edges, self.cumulative[species])), 0)

    def scatter(self, species: int, count: int, rng: np.random.Generator) -> Floats:
        """Independent positions, in order. Local counts then scatter as those of a wandering population do."""
        levels = rng.random(count)
        levels.sort()
        levels *= self.cumulative[species, -1]
        return np.interp(levels, self.cumulative[species], self.edges)


@lru_cache(maxsize=4)
def starting_mass(scenario: Scenario) -> Mass:
    """Simpson's rule on panels that are halved around jumps, so that a box holding one founder holds exactly one."""
    places = scenario.sample_places()
    edges = np.union1d(places, np.linspace(places[0], places[-1], _PANELS + 1))
    for _ in range(45):
        middles, widths = (edges[1:] + edges[:-1]) / 2, np.diff(edges)
        at_edges, at_middles = scenario.start(edges), scenario.start(middles)
        trapezoid = (at_edges[:, 1:] + at_edges[:, :-1]) / 2
        mass = (trapezoid + 2 * at_middles) / 3 * widths
        rough = (np.abs(trapezoid - at_middles) * widths > 1e-11 * mass.sum(axis=1, keepdims=True)).any(axis=0)
        panels = edges
        if not rough.any() or len(edges) > _MAX_PANELS:
            break
        edges = np.union1d(edges, middles[rough])
    return Mass(panels, np.cumsum(np.pad(mass, ((0, 0), (1, 0))), axis=1))
