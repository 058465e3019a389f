"""What the two line engines share: the start, the fronts, the timetable and the records."""

import math
from collections.abc import Mapping
from functools import lru_cache
from typing import Any, NamedTuple

import mesa
import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from abm import memory
from abm.line.founders import starting_mass
from abm.line.grid import Grid
from abm.line.rules import rules_of
from abm.line.scales import expected_peak, line_of
from abm.population import Population, round_at_random
from wingfront import Frontier, InputError, Scenario, kinetics, recording
from wingfront.arrays import Floats, Integers

MAX_STEPS = 100_000_000
_PROFILE_STRIDE = 5

_front_level = lru_cache(maxsize=4)(kinetics.front_level)
_expected_peak = lru_cache(maxsize=4)(expected_peak)


class Beats(NamedTuple):
    """In beat k, events run from `opens[k]` to `closes[k]`; then individuals fly from `departs[k]` to `lands[k]`.

    The first and last spells of events are half as long and the last flight is empty (Strang splitting).
    """

    opens: Floats
    closes: Floats
    departs: Floats
    lands: Floats


class LineModel(Population):
    """Individuals between two ends, `left` and `right`, each a wall, an absorbing end or a front."""

    bytes_each: float

    def __init__(
        self, scenario: Scenario, *, seed: int | str | None = None, replicate: int = 0, times: ArrayLike | None = None
    ) -> None:
        super().__init__(scenario, seed=seed, replicate=replicate, times=times)
        self.habitat = line_of(self.setup)
        self.left, self.right = self.habitat.extent
        self.rules = rules_of(self.system)
        self.grid = Grid(self.setup)
        self.leader = self.setup.leader
        # The Stefan condition, one individual at a time.
        self.push = 0.0
        if isinstance(self.habitat, Frontier):
            self.push = self.habitat.expansion / float(self.system.diffusion[self.leader] * self.size)
        assert self.setup.individuals.step is not None
        self.longest_step = self.setup.individuals.step
        if self.setup.duration / self.longest_step > MAX_STEPS:
            raise InputError(f"individuals.step: the run would take over {MAX_STEPS:,} steps. Give a longer step.")
        self._profile_times = set(self.record_times)
        if times is None:
            stride = math.floor(self.longest_step / self.record_times[1] + 1e-9)
            self.record_times = recording.thinned(self.record_times, max(stride, 1))
            self._profile_times = set(recording.thinned(self.record_times, max(_PROFILE_STRIDE // max(stride, 1), 1)))
        memory.require_room(self.size * _expected_peak(self.setup), self.bytes_each, "at the peak of this run")
        self.moves = 0
        self.events = 0
        self.front_left = self.front_right = math.nan
        self.totals: tuple[float, ...] = ()
        self.datacollector = self.make_collector(
            {"time": "clock", "left": "front_left", "right": "front_right", "totals": "totals"}
        )
        self._profiles: list[tuple[float, Floats, Floats]] = []

    def make_collector(self, reporters: dict[str, str]) -> mesa.DataCollector:
        return mesa.DataCollector(reporters)

    def census(self) -> Integers:
        """(cells of the grid's window, species): everyone, including immobile stages beyond a front."""
        raise NotImplementedError

    def founders(self) -> tuple[dict[int, Floats], Integers]:
        """The positions of each mobile species, and the immobile ones as counts in (cells, species)."""
        mass = starting_mass(self.setup)
        expected = self.size * mass.cumulative[:, -1:]
        memory.require_room(expected[~self.system.mobile].sum(), 1, "of the immobile stages")
        positions, settled = {}, np.zeros((self.grid.count, len(self.system.species)), dtype=np.int64)
        for species, (count,) in enumerate(round_at_random(expected, self.rng)):
            if self.system.mobile[species]:
                positions[species] = np.clip(mass.scatter(species, count, self.rng), self.left, self.right)
            elif count:
                shares = mass.between(species, self.grid.edges)
                settled[:, species] = self.rng.multinomial(count, shares / shares.sum())
        return positions, settled

    def unreached_widths(self) -> Floats:
        """How much of each cell holds immobile stages that no front has reached."""
        low, high = self.habitat.seeded_extent
        return self.grid.overlap(min(low, self.left), self.left) + self.grid.overlap(self.right, max(high, self.right))

    def beats(self, until: float) -> Beats:
        steps = max(math.ceil((until - self.clock) / self.longest_step - 1e-9), 1)
        departs = self.clock + (until - self.clock) / steps * np.arange(steps + 1.0)
        turns = np.concatenate((departs[:1], (departs[1:] + departs[:-1]) / 2, departs[-1:]))
        return Beats(turns[:-1], turns[1:], departs, np.concatenate((departs[1:], departs[-1:])))

    def record(self) -> None:
        counts, grid = self.census(), self.grid
        self.totals = tuple((counts.sum(axis=0) / self.size).tolist())
        if isinstance(self.habitat, Frontier):
            self.front_left, self.front_right = float(self.left), float(self.right)
        else:
            density = counts[:, self.leader] / (self.size * grid.cell)
            centres = grid.edges[:-1] + grid.cell / 2
            level = _front_level(self.setup)
            self.front_left, self.front_right = recording.outermost_crossings(centres, density, level)
        self.datacollector.collect(self)
        if self.clock in self._profile_times:
            self._profiles.append((self.clock, *self.profile(counts)))

    def profile(self, counts: Integers) -> tuple[Floats, Floats]:
        """Centres of bins, the same in every replicate, and the mean density (species, bins) in each."""
        grid, (low, high) = self.grid, self.habitat.seeded_extent
        span = grid.span(min(low, self.left), max(high, self.right))
        cells = np.arange(max(span.start, grid.first), min(span.stop, grid.first + grid.count))
        bins, starts = np.unique(cells // grid.cells_per_bin, return_index=True)
        width = grid.cell * grid.cells_per_bin
        density = np.add.reduceat(counts[cells - grid.first], starts).T / (self.size * width)
        return grid.origin + (bins + 0.5) * width, density

    def tables(self) -> dict[str, pd.DataFrame]:
        records, species = self.datacollector.model_vars, self.system.species
        times, centres, densities = zip(*self._profiles, strict=True)
        clock = np.array(records["time"])
        return {
            "fronts": recording.fronts_table(clock, records["left"], records["right"], self.replicate),
            "totals": recording.totals_table(clock, species, np.array(records["totals"]), self.replicate),
            "profiles": recording.profiles_table(times, species, centres, densities, self.replicate),
        }

    def statistics(self) -> Mapping[str, Any]:
        return {"moves": self.moves, "events": self.events}
