"""The events in every cell, as `Site.live` runs them."""

import numpy as np

from abm.line.arrays import Ground, State
from abm.line.randomness import exponential, uniform
from abm.line.rules import Rules
from wingfront.arrays import Floats
from wingfront.compiled import inlined, kernel


@kernel
def live(
    rules: Rules,
    ground: Ground,
    state: State,
    first: int,
    last: int,
    reached: bool,
    coefficients: Floats,
    duration: float,
    source: Floats,
    target: Floats,
) -> bool:
    """Run cells `first` to `last - 1`, either their `reached` parts or those beyond the ends.

    The positions in `source` are in order of cell; those that result go to `target` in the same order.
    False means that the population outgrew half of `target`, which leaves the counts half changed.
    """
    _, mobile, change, parents, term_event, term_degree, factor_species, factor_offset = rules
    key, counts = state.key, state.counts if reached else state.unreached
    species_count, event_count = len(mobile), len(change)
    read, written = np.zeros(species_count, np.int64), np.zeros(species_count, np.int64)
    rates, scaled = np.empty(event_count), np.empty(len(term_event))
    limit, scaled_for, events = target.shape[1] // 2, 0.0, 0
    for cell in range(first, last):
        present = 0
        for species in range(species_count):
            present += counts[cell, species]
        if present == 0 and not ground.has_source:
            continue
        low, width = ground.low + cell * ground.cell, ground.cell
        if not reached:
            width = state.unreached_width[cell]
            if width == 0:
                continue
        elif cell == first or cell == last - 1:
            high, low = min(low + width, state.ends[1]), max(low, state.ends[0])
            width = high - low
        if width != scaled_for or len(coefficients) > 1:
            scaled_for, row = width, cell if len(coefficients) > 1 else 0
            for term in range(len(term_event)):
                scaled[term] = coefficients[row, term] * (ground.size * width) ** (1 - term_degree[term])
        for species in range(species_count):
            if mobile[species] and reached:
                if written[species] + counts[cell, species] > limit:
                    return False
                _copy(source, read[species], target, written[species], species, counts[cell, species])
                read[species] += counts[cell, species]

        left = duration
        while True:
            for event in range(event_count):
                rates[event] = 0.0
            for term in range(len(term_event)):
                rate = scaled[term]
                for factor in range(term_degree[term]):
                    rate *= counts[cell, factor_species[term, factor]] - factor_offset[term, factor]
                rates[term_event[term]] += rate
            total = 0.0
            for event in range(event_count):
                total += abs(rates[event])
            left -= exponential(key) / total
            if not left > 0:
                break
            mark, event, running = uniform(key) * total, 0, 0.0
            for earlier in range(event_count - 1):
                running += abs(rates[earlier])
                event += running <= mark
            direction = 1 if rates[event] > 0 else -1

            possible = True
            for species in range(species_count):
                possible &= counts[cell, species] + direction * change[event, species] >= 0
            if not possible:
                continue
            events += 1
            birthplace, placed = 0.0, False
            for species in range(species_count):
                for _ in range(-direction * change[event, species]):
                    if mobile[species]:
                        chosen = written[species] + int(uniform(key) * counts[cell, species])
                        birthplace, placed = target[species, chosen], True
                        target[species, chosen] = target[species, written[species] + counts[cell, species] - 1]
                    counts[cell, species] -= 1
            for species in range(species_count):
                for _ in range(direction * change[event, species]):
                    if mobile[species]:
                        if not reached:
                            continue
                        parent = parents[event]
                        if not placed and parent >= 0 and counts[cell, parent] > 0:
                            chosen = written[parent] + int(uniform(key) * counts[cell, parent])
                            birthplace, placed = target[parent, chosen], True
                        place = written[species] + counts[cell, species]
                        if place >= limit:
                            return False
                        target[species, place] = birthplace if placed else low + width * uniform(key)
                    elif counts[cell, species] >= ground.most_in_a_cell:
                        return False
                    counts[cell, species] += 1
        for species in range(species_count):
            if mobile[species]:
                written[species] += counts[cell, species]
    if reached:
        for species in range(species_count):
            state.alive[species] = written[species]
    state.work[1] += events
    return True


@inlined
def _copy(source: Floats, read: int, target: Floats, written: int, species: int, count: int) -> None:
    # Unsigned indices spare the test for a negative one, which would keep the loop from vectorising.
    for index in range(count):
        target[species, np.uint64(written + index)] = source[species, np.uint64(read + index)]
