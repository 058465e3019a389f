"""A run of beats: sort into cells, run the events, fly."""

import math

import numpy as np
from numpy.typing import NDArray

from abm.line.arrays import Ground, State
from abm.line.events_kernel import live
from abm.line.flight_kernel import fly
from abm.line.randomness import uniform
from abm.line.rules import Rules
from wingfront.arrays import Floats, Integers
from wingfront.compiled import kernel

DONE, NEEDS_CELLS, NEEDS_ROOM, DIED_IN_EVENTS, DIED_IN_FLIGHT = range(5)


@kernel
def run_beats(
    rules: Rules,
    ground: Ground,
    state: State,
    rates: Floats,
    drift: Floats,
    spells: Floats,
    flights: Floats,
    noise: NDArray[np.float32],
    positions: Floats,
    spare: Floats,
) -> tuple[int, int, bool]:
    """Returns why it stopped, the beats completed, and whether the positions ended up in `spare`.

    A beat that lacks cells or room is undone, random numbers included, so the result does not depend on either.
    """
    swapped, cells = False, len(state.counts)
    has_unreached = state.unreached_width.any()
    for beat in range(len(spells)):
        first = math.floor((state.ends[0] - ground.low) / ground.cell + 1e-9)
        last = math.ceil((state.ends[1] - ground.low) / ground.cell - 1e-9)
        if first < 0 or last > cells:
            return NEEDS_CELLS, beat, swapped
        if has_unreached:
            _take_in_passed(ground, state, first, last)
        for species in range(len(rules.mobile)):
            if rules.mobile[species]:
                used = positions[species, : state.alive[species]]
                _sort_by_cell(ground, first, last, used, spare[species], state.counts[:, species])

        key, counts = state.key[0], state.counts.copy()
        unreached = state.unreached.copy() if has_unreached else state.unreached
        now = rates[beat if len(rates) > 1 else 0]
        fits = True
        for reached in (False, True):
            if fits and (reached or has_unreached):
                begin, end = (first, last) if reached else (0, cells)
                fits = live(rules, ground, state, begin, end, reached, now, spells[beat], spare, positions)
        if not fits:
            state.key[0] = key
            _restore(state.counts, counts)
            _restore(state.unreached, unreached)
            return NEEDS_ROOM, beat, not swapped
        if _is_extinct(rules, ground, state):
            return DIED_IN_EVENTS, beat, swapped

        if flights[beat] > 0:
            wind = drift[beat if len(drift) > 1 else 0]
            fly(rules, ground, state, first, last, wind, flights[beat], noise, positions, spare)
            positions, spare, swapped = spare, positions, not swapped
            if _is_extinct(rules, ground, state):
                return DIED_IN_FLIGHT, beat, swapped
    return DONE, len(spells), swapped


@kernel
def _sort_by_cell(ground: Ground, first: int, last: int, source: Floats, target: Floats, counts: Integers) -> None:
    """A counting sort, which also sets `counts`."""
    low, per_length, top = ground.low + first * ground.cell, 1 / ground.cell, last - first - 1
    cells = np.empty(len(source), np.uint32)
    for index in range(len(source)):
        cells[index] = min(max(np.int32((source[index] - low) * per_length), 0), top)
    places = np.zeros(last - first, np.uint64)
    for index in range(len(source)):
        places[cells[index]] += np.uint64(1)
    total = np.uint64(0)
    for cell in range(last - first):
        counts[first + cell] = places[cell]
        places[cell], total = total, total + places[cell]
    for index in range(len(source)):
        place = places[cells[index]]
        target[place] = source[index]
        places[cells[index]] = place + np.uint64(1)


@kernel
def _take_in_passed(ground: Ground, state: State, first: int, last: int) -> None:
    """Immobile stages that a front has passed join the rest of their cell."""
    for cell in range(first, last):
        before = state.unreached_width[cell]
        if before == 0:
            continue
        low = max(ground.low + cell * ground.cell, ground.seeded_low)
        high = min(ground.low + (cell + 1) * ground.cell, ground.seeded_high)
        width = max(state.ends[0] - low, high - state.ends[1])
        width = width if width > 1e-9 * ground.cell else 0.0
        if width >= before:
            continue
        state.unreached_width[cell] = width
        for species in range(state.counts.shape[1]):
            for _ in range(state.unreached[cell, species]):
                if uniform(state.key) * before >= width:
                    state.unreached[cell, species] -= 1
                    state.counts[cell, species] += 1


@kernel
def _restore(counts: Integers, saved: Integers) -> None:
    for cell in range(counts.shape[0]):
        for species in range(counts.shape[1]):
            counts[cell, species] = saved[cell, species]


@kernel
def _is_extinct(rules: Rules, ground: Ground, state: State) -> bool:
    for species in range(len(rules.mobile)):
        if state.alive[species] or ground.has_source:
            return False
    for cell in range(len(state.counts)):
        for species in range(len(rules.mobile)):
            if not rules.mobile[species] and (state.counts[cell, species] or state.unreached[cell, species]):
                return False
    return True
