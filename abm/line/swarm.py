"""The swarm: the rules of the Mesa agents, on arrays."""

import numpy as np
from numpy.typing import ArrayLike

from abm import memory
from abm.line import swarm_kernel
from abm.line.arrays import Ground, State
from abm.line.base import Beats, LineModel
from wingfront import Scenario
from wingfront.arrays import Floats, Integers

# A kernel returns after about this many moves, so that Ctrl-C is heard.
_MOVES_PER_CALL = 50_000_000
_VARYING_BEATS_PER_CALL = 32


class Swarm(LineModel):
    """A Mesa model with no agent objects. It agrees with `MosquitoModel` in distribution."""

    engine = "swarm"
    bytes_each = memory.BYTES_PER_POSITION

    def __init__(
        self, scenario: Scenario, *, seed: int | str | None = None, replicate: int = 0, times: ArrayLike | None = None
    ) -> None:
        super().__init__(scenario, seed=seed, replicate=replicate, times=times)
        positions, settled = self.founders()
        widths = self.unreached_widths()
        unreached = settled * (widths > 0)[:, None]
        alive = np.array([len(positions.get(species, ())) for species in range(settled.shape[1])], dtype=np.int64)
        self._state = State(
            key=np.zeros(1, np.uint64),
            ends=np.array([self.left, self.right]),
            alive=alive,
            counts=settled - unreached,
            unreached=unreached,
            unreached_width=widths,
            work=np.zeros(2, np.int64),
        )
        self._most = int(min(memory.budget() / self.bytes_each, 2**31))
        self._allocate(positions, 2 * int(alive.max()) + 1024)
        inside = self.grid.span(self.left, self.right)
        for species, places in positions.items():
            histogram, _ = np.histogram(places, len(inside), (self.left, self.right))
            self._state.counts[inside.start - self.grid.first :][: len(inside), species] = histogram
        self.record()

    def positions(self, species: int) -> Floats:
        """Where the individuals of a mobile species are now."""
        return self._positions[species, : self._state.alive[species]].copy()

    def census(self) -> Integers:
        return self._state.counts + self._state.unreached

    def advance(self, until: float) -> None:
        self._state.key[0] = self.rng.bit_generator.random_raw()
        beats = self.beats(until)
        while len(beats.opens) and self.extinct_at is None:
            chunk = 1 + _MOVES_PER_CALL // (int(self._state.alive.sum()) + self.grid.count)
            if "t" in self.system.variables:
                chunk = min(chunk, _VARYING_BEATS_PER_CALL)
            done = self._run(Beats(*(times[:chunk] for times in beats)))
            beats = Beats(*(times[done:] for times in beats))
        self.moves, self.events = self._state.work.tolist()

    def _run(self, beats: Beats) -> int:
        grid = self.grid
        status, done, swapped = swarm_kernel.run_beats(
            self.rules,
            self._ground(),
            self._state,
            grid.rates(beats.opens, beats.closes),
            grid.drift(beats.departs, beats.lands),
            beats.closes - beats.opens,
            beats.lands - beats.departs,
            self._noise,
            self._positions,
            self._spare,
        )
        if swapped:
            self._positions, self._spare = self._spare, self._positions
        self.left, self.right = self._state.ends.tolist()
        self._widen()
        if status == swarm_kernel.NEEDS_ROOM:
            self._make_room(beats.opens[done])
        elif status == swarm_kernel.DIED_IN_EVENTS:
            self.extinct_at = float(beats.opens[done] + beats.closes[done]) / 2
        elif status == swarm_kernel.DIED_IN_FLIGHT:
            self.extinct_at = float(beats.departs[done] + beats.lands[done]) / 2
            self._state.counts[:] = 0
        return done

    def _ground(self) -> Ground:
        grid, habitat = self.grid, self.habitat
        return Ground(
            low=grid.origin + grid.first * grid.cell,
            cell=grid.cell,
            size=self.size,
            left_wall=habitat.left == "wall",
            right_wall=habitat.right == "wall",
            push=self.push,
            leader=self.leader,
            seeded_low=habitat.seeded_extent[0],
            seeded_high=habitat.seeded_extent[1],
            has_source=self.system.has_source,
            most_in_a_cell=self._most,
        )

    def _widen(self) -> None:
        added = self.grid.widen(self.left, self.right)
        if any(added):
            state = self._state
            self._state = state._replace(
                counts=np.pad(state.counts, (added, (0, 0))),
                unreached=np.pad(state.unreached, (added, (0, 0))),
                unreached_width=np.pad(state.unreached_width, added),
            )

    def _make_room(self, time: float) -> None:
        room = self._positions.shape[1] // 2
        others = int(self._state.alive.sum() - self._state.alive.max())
        memory.require_room(room + others + 1, self.bytes_each, f"by t = {time:g}")
        current = {species: row[: self._state.alive[species]] for species, row in enumerate(self._positions)}
        self._allocate(current, min(2 * room, self._most))

    def _allocate(self, positions: dict[int, Floats], room: int) -> None:
        """Twice `room`, since a wall can copy everyone in one flight. Pages that are never written cost nothing."""
        shape = (len(self.system.species), 2 * room)
        self._spare, self._noise = np.empty(shape), np.empty(2 * room + 1, np.float32)
        self._positions: Floats = np.empty(shape)
        for species, places in positions.items():
            self._positions[species, : len(places)] = places
