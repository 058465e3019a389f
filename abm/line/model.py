"""The Mesa model: an agent for each mobile individual, breeding sites, and a frontier that they push out."""

import math
from collections.abc import Callable, Iterator
from itertools import chain, count

import mesa
import numpy as np
from numpy.typing import ArrayLike

from abm import memory
from abm.line.agents import Mosquito
from abm.line.base import LineModel
from abm.line.site import Site
from abm.line.timetable import Timetable
from wingfront import InputError, Scenario
from wingfront.arrays import Floats, Integers

# A flight that starts and ends this many standard deviations from an edge touches it less than once in 1e10.
_CLEARANCE = 3.5


class MosquitoModel(LineModel):
    """Events in every site alternate with a flight of every mosquito.

    `agent` is the class of the mosquitoes. With `positions`, the `datacollector` records each one's `x` too.
    """

    engine = "mesa"
    bytes_each = memory.BYTES_PER_AGENT

    def __init__(
        self,
        scenario: Scenario,
        *,
        seed: int | str | None = None,
        replicate: int = 0,
        times: ArrayLike | None = None,
        agent: type[Mosquito] = Mosquito,
        positions: bool = False,
    ) -> None:
        self._agent_reporters = {"species": "species", "x": "x"} if positions else None
        super().__init__(scenario, seed=seed, replicate=replicate, times=times)
        self.agent_class = agent
        self.normal = _in_blocks(self.rng.standard_normal)
        self.exponential = _in_blocks(self.rng.standard_exponential)
        self.uniform = _in_blocks(self.rng.random)
        ends = ((1, self.habitat.left, self.left), (-1, self.habitat.right, self.right))
        self.walls = [(inward, place) for inward, kind, place in ends if kind == "wall"]
        self.flight_time = 0.0
        self.spread = [0.0] * len(self.system.species)
        self.clear_left, self.clear_right = self.left, self.right
        self.sites: dict[int, Site] = {}
        self.unreached: dict[int, Site] = {}
        self._place_founders()
        self.record()

    def advance(self, until: float) -> None:
        for opens, closes, departs, lands in Timetable(np.array([self.clock, until]), self.plan.step):
            self._live(opens, closes)
            if self._is_extinct((opens + closes) / 2):
                return
            if lands > departs:
                self._fly(departs, lands)
                if self._is_extinct((departs + lands) / 2):
                    return

    def push_front(self, outward: int) -> None:
        if outward > 0:
            self.right += self.push
        else:
            self.left -= self.push

    def hatch(self, species: int, x: float, site: Site) -> None:
        self.agent_class(self, species, x, site)

    def count_event(self) -> None:
        self.events += 1
        if self.events % 1024 == 0:
            self._check_growth()

    def positions(self, species: int) -> Floats:
        return np.array([mosquito.x for mosquito in self.agents if mosquito.species == species], dtype=float)

    def _check_growth(self) -> None:
        settled = sum(sum(site.settled) for site in chain(self.sites.values(), self.unreached.values()))
        self.refuse_runaway(len(self.agents), settled, self.clock)

    def _live(self, opens: float, closes: float) -> None:
        rates = self._by_cell(self.grid.rates(np.array([opens]), np.array([closes])))
        for index, site in chain(self.sites.items(), self.unreached.items()):
            site.live(closes - opens, rates(index))

    def _fly(self, departs: float, lands: float) -> None:
        drift = self._by_cell(self.grid.drift(np.array([departs]), np.array([lands])))
        for index, site in self.sites.items():
            if self.system.has_crowd_drift:
                site.feel_wind(drift(index))
            else:
                site.velocity = [row[0] for row in drift(index)]
        self.flight_time = lands - departs
        self.spread = [math.sqrt(2 * diffusion * self.flight_time) for diffusion in self.system.diffusion]
        margin = _CLEARANCE * max(self.spread) + self.flight_time * max(
            abs(velocity) for site in self.sites.values() for velocity in site.velocity
        )
        self.clear_left, self.clear_right = self.left + margin, self.right - margin
        self.moves += len(self.agents)
        self.agents.do("step")
        if len(self.agents) > self.most_mobile:  # the inflow at a wall needs no event
            self._check_growth()
        self._open_sites()
        self._sort_into_sites()

    def _open_sites(self) -> None:
        """Fit the sites to the fronts. A front cuts its cell, and takes in the immobile stages that it passes."""
        grid = self.grid
        grid.widen(self.left, self.right)
        span = grid.span(self.left, self.right)
        for index in span:
            if index not in self.sites:
                self.sites[index] = Site(self, [0] * len(self.system.species))
            site = self.sites[index]
            if site.width < grid.cell * (1 - 1e-9):
                site.low = max(grid.origin + index * grid.cell, self.left)
                site.width = min(grid.origin + (index + 1) * grid.cell, self.right) - site.low
        widths = self.unreached_widths().tolist() if self.unreached else []
        for index in [index for index in self.unreached if index in span]:
            ahead, width = self.unreached[index], widths[index - grid.first]
            passed = self.rng.binomial(ahead.settled, max(1 - width / ahead.width, 0))
            self.sites[index].settled = (self.sites[index].settled + passed).tolist()
            ahead.settled, ahead.width = (ahead.settled - passed).tolist(), width
            if width == 0:
                del self.unreached[index]

    def _sort_into_sites(self) -> None:
        for site in self.sites.values():
            for group in site.residents:
                group.clear()
        span = self.grid.span(self.left, self.right)
        sites = [self.sites[index] for index in span]
        sites.append(sites[-1])  # for one that stands on the right edge
        low, per_length = self.grid.origin + span.start * self.grid.cell, 1 / self.grid.cell
        left, right = self.left, self.right
        for mosquito in self.agents:
            if not left <= mosquito.x <= right:
                raise InputError(
                    f"agent: a {type(mosquito).__name__} is at x = {mosquito.x:g}, outside the habitat. "
                    "Move it through `flight` or `drift`, with finite values, so that it meets the ends."
                )
            site = mosquito.site = sites[int((mosquito.x - low) * per_length)]
            site.residents[mosquito.species].append(mosquito)

    def _place_founders(self) -> None:
        positions, settled = self.founders()
        inside, widths = self.grid.span(self.left, self.right), self.unreached_widths().tolist()
        for index, counts, width in zip(count(self.grid.first), settled.tolist(), widths):
            if index in inside:
                self.sites[index] = Site(self, counts)
            elif width:
                self.unreached[index] = Site(self, counts, reached=False)
                self.unreached[index].width = width
        self._open_sites()
        founders = [(species, x) for species, places in positions.items() for x in places.tolist()]
        # Agents act in the order of their birth, which must not favour a species at the front.
        for order in self.rng.permutation(len(founders)):
            species, x = founders[order]
            index = min(math.floor((x - self.grid.origin) / self.grid.cell), inside[-1])
            self.hatch(species, x, self.sites[index])

    def _by_cell(self, table: Floats) -> Callable[[int], list]:
        rows, first = table[0].tolist(), self.grid.first
        return (lambda index: rows[index - first]) if len(rows) > 1 else (lambda _: rows[0])

    def _is_extinct(self, time: float) -> bool:
        if not (len(self.agents) or self.system.has_source or self.census().any()):
            self.extinct_at = time
        return self.extinct_at is not None

    def census(self) -> Integers:
        counts = np.zeros((self.grid.count, len(self.system.species)), dtype=np.int64)
        for sites in (self.sites, self.unreached):
            if sites:
                counts[[index - self.grid.first for index in sites]] += [site.counts() for site in sites.values()]
        return counts

    def make_collector(self, reporters: dict[str, str]) -> mesa.DataCollector:
        return mesa.DataCollector(reporters, self._agent_reporters)


def _in_blocks(draw: Callable[[int], Floats]) -> Callable[[], float]:
    """A source of single random numbers, several times faster than drawing each alone."""
    blocks: Iterator[list[float]] = (draw(1024).tolist() for _ in count())
    return chain.from_iterable(blocks).__next__
