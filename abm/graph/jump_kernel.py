"""The exact jump process, by thinning.

While each count stays inside a window, each channel's rate stays between two bounds. Candidates come at the sum of
the upper bounds, and one is kept with probability rate / bound. One under the lower bound is kept without computing
any rate. Candidates do not depend on the counts, so they are drawn in batches, whose reads of memory overlap.
"""

import math
from typing import Any

import numpy as np
from numpy import uint64

from abm.graph.arrays import Batch, Bounds, Outcomes, State
from abm.graph.bounds_kernel import from_tree, lay_slots, renew, update_tree
from abm.graph.layout import Laws
from wingfront.arrays import Floats, Integers
from wingfront.compiled import borrowing, inlined


@borrowing
def run_jumps(
    laws: Laws,
    outcomes: Outcomes,
    bounds: Bounds,
    batch: Batch,
    state: State,
    rates: Floats,
    time: float,
    end: float,
    most: int,
) -> float:
    """Run until `end`, about `most` candidates, or the death of the last individual. Returns the time reached."""
    counts, window, tree, sure, shift = state.flat, bounds.window, bounds.tree, bounds.sure, outcomes.shift
    species, nothing = state.counts.shape[1], len(sure) - 1
    quantum, filled, waste, patience, length = 1.0, 0, 1, 0, 16
    alive, jumps, moves = counts.sum(), 0, 0
    while time < end and most > 0:
        if waste > patience:
            quantum, filled = lay_slots(laws, outcomes, bounds, state, rates, time, end - time)
            waste, patience = 0, 2 * len(sure) + filled // 4 + 64
        # The tree gets room to grow, so that the rate of candidates can stay the same for a whole batch.
        room = 1.25 * tree[1] + 0.002 * filled * quantum
        total = filled * quantum + room
        if total == 0:
            time = end
            break
        limit = math.exp(-total * (end - time))
        drawn = _draw(outcomes, bounds, batch, state, filled, total / quantum, limit, length)
        used, stopped = 0, False
        while used < drawn and not stopped:
            index = uint64(used)
            used += 1
            channel, here, there = batch.channel[index], uint64(batch.here[index]), uint64(batch.there[index])
            lost, gained, moved = batch.effect[index, 0], batch.effect[index, 1], batch.effect[index, 2]
            if batch.chance[index] >= sure[channel]:
                waste += 1
                if channel == nothing:
                    mark = (batch.mark[index] - filled) * quantum
                    if mark >= tree[1]:
                        continue
                    channel = np.uint32(from_tree(bounds, shift, mark))
                    here, there, lost, gained, moved = _outcome(outcomes, species, channel, batch.spare[index])
                    waste += 2
                node, kind = np.int64(channel) >> shift, np.int64(channel) & ((1 << shift) - 1)
                rate = _rate(laws, state.counts, rates, node, kind)
                if batch.chance[index] * bounds.ceiling[channel] >= abs(rate):
                    continue
                if not moved:
                    direction = 1 if rate > 0 else -1  # a negative rate runs the event in reverse
                    possible = True
                    for other in range(species):
                        possible &= state.counts[node, other] + direction * laws.change[kind, other] >= 0
                    if not possible:
                        continue
                    lost = gained = 0
                    for other in range(species):
                        cell = uint64(node * species + other)
                        counts[cell] += direction * laws.change[kind, other]
                        alive += direction * laws.change[kind, other]
                        here = cell if _is_outside(counts, window, cell) else here
                waste -= 1
            counts[here] += lost
            counts[there] += gained
            jumps, moves, alive = jumps + 1, moves + moved, alive + lost + gained
            if _is_outside(counts, window, here) | _is_outside(counts, window, there) | (alive == 0):
                now = min(time - math.log(batch.product[index]) / total, end)
                for cell in (here, there):
                    if _is_outside(counts, window, cell):
                        renew(laws, outcomes, bounds, state, rates, np.int64(cell) // species, now)
                        update_tree(bounds, shift, np.int64(cell) // species)
                stopped = tree[1] > room or alive == 0
        ended = drawn < length and not stopped
        time = end if ended else min(time - math.log(batch.product[used - 1]) / total, end)
        most, length = most - used, min(2 * used + 4, len(batch.product))
        if stopped and alive == 0:
            break
    state.work[0] += jumps - moves
    state.work[1] += moves
    return time


@inlined
def _draw(
    outcomes: Outcomes, bounds: Bounds, batch: Batch, state: State, filled: int, breadth: float, limit: float, most: int
) -> int:
    """Fill the batch with `most` candidates, or as many as come before the end. Returns their number."""
    stream = (state.stream[0], state.stream[1], state.stream[2], state.stream[3])
    product, drawn = 1.0, 0
    while drawn < most:
        stream, bits = _next(stream)
        stream, more = _next(stream)
        # Waiting times add up as uniform numbers multiply, which spares a logarithm for each.
        product *= (np.int64(bits >> uint64(32)) + 0.5) * 2.0**-32
        if product < limit:
            break
        index = uint64(drawn)
        batch.product[index] = product
        batch.chance[index] = (np.int64(bits & uint64(0xFFFFFFFF)) + 0.5) * 2.0**-32
        mark = batch.mark[index] = np.int64(more >> uint64(11)) * 2.0**-53 * breadth
        batch.channel[index] = bounds.slots[uint64(min(np.int64(mark), filled))]
        drawn += 1
    for index in range(uint64(drawn)):
        mark = batch.mark[index]
        share = mark - np.int64(mark)
        if mark >= filled:  # all of this mark is needed to find its channel
            stream, bits = _next(stream)
            batch.spare[index] = np.int64(bits >> uint64(11)) * 2.0**-53
            continue
        here, there, lost, gained, moved = _outcome(outcomes, state.counts.shape[1], batch.channel[index], share)
        batch.here[index], batch.there[index] = here, there
        batch.effect[index, 0], batch.effect[index, 1], batch.effect[index, 2] = lost, gained, moved
    state.stream[0], state.stream[1], state.stream[2], state.stream[3] = stream
    return drawn


@inlined
def _outcome(outcomes: Outcomes, species: int, channel: Any, share: float) -> Any:
    """The two counts that a channel changes, their changes, and whether it is a move. `share` picks the edge."""
    shift, effect, span, keep, nodes = outcomes
    node, kind = uint64(channel >> shift), uint64(channel & ((1 << shift) - 1))
    moved = effect[kind, 4]
    mark = share * span[node, uint64(moved), 1]
    column = np.int64(mark)
    entry = uint64(span[node, uint64(moved), 0] + column)
    target = nodes[entry, uint64(mark - column >= keep[entry])]
    here, there = np.int64(node) * species + effect[kind, 0], np.int64(target) * species + effect[kind, 2]
    return uint64(here), uint64(there), effect[kind, 1], effect[kind, 3], moved


@inlined
def _next(stream: Any) -> Any:
    """xoshiro256++ (Blackman and Vigna), whose state can stay in registers."""
    a, b, c, d = stream
    bits = a + d
    bits = ((bits << uint64(23)) | (bits >> uint64(41))) + a
    c, d = c ^ a, d ^ b
    return (a ^ d, b ^ c, c ^ (b << uint64(17)), (d << uint64(45)) | (d >> uint64(19))), bits


@inlined
def _is_outside(counts: Integers, window: Integers, index: Any) -> Any:
    return uint64(counts[index] - window[index, 0]) > uint64(window[index, 1])


@inlined
def _rate(laws: Laws, counts: Integers, rates: Floats, node: int, kind: int) -> float:
    events = len(laws.change)
    total = 0.0
    if kind >= events:
        total = laws.leaving[node, kind - events] * counts[node, kind - events]
    else:
        for term in range(laws.first_term[kind], laws.first_term[kind + 1]):
            value = rates[min(node, len(rates) - 1), term]
            for factor in range(laws.degree[term]):
                value *= counts[node, laws.factor_species[term, factor]] - laws.factor_offset[term, factor]
            total += value
    return total
