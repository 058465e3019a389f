"""The exact jump process, by thinning.

While each count stays inside a window, each channel's rate stays between two bounds. Candidates come at the sum of
the upper bounds, and one is kept with probability rate / bound. A candidate under the lower bound is kept without
computing any rate. To draw a channel in constant time, its bound is laid out as slots of equal rate in one table.
What a bound later gains over its slots goes in a tree of sums, and the slots are laid again when that pays.
"""

import math
from typing import Any

import numpy as np
from numpy import uint64

from abm.graph.arrays import Bounds, Outcomes, State
from abm.graph.layout import Laws
from wingfront.arrays import Floats, Integers
from wingfront.compiled import inlined, kernel

# The product of uniform numbers that stands for the clock is read before it falls under exp(-this).
_LONGEST_RUN = 600.0


@kernel
def run_jumps(
    laws: Laws, outcomes: Outcomes, bounds: Bounds, state: State, rates: Floats, time: float, end: float, most: int
) -> float:
    """Run until `end`, about `most` candidates, or the death of the last individual. Returns the time reached."""
    counts, tree, slots, sure = state.counts.reshape(-1), bounds.tree, bounds.slots, bounds.sure
    (shift, effect, span, keep, nodes), window = outcomes, bounds.window
    species, mask = uint64(state.counts.shape[1]), uint64((1 << shift) - 1)
    stream = (state.stream[0], state.stream[1], state.stream[2], state.stream[3])
    quantum, filled, alive, waste, patience = 1.0, 0, counts.sum(), 1, 0
    jumps = moves = 0
    while time < end and most > 0:
        if waste > patience:
            most -= waste
            quantum, filled = _lay_slots(laws, outcomes, bounds, state, rates, time, end - time)
            waste, patience = 0, 2 * len(sure) + filled // 4 + 64
        breadth = filled + tree[1] / quantum
        total = breadth * quantum
        if total == 0:
            time = end
            break
        # Waiting times add up as uniform numbers multiply, which spares a logarithm for each.
        run = min(total * (end - time), _LONGEST_RUN)
        product, limit, scale = 1.0, math.exp(-run), breadth * 2.0**-53
        here = there = uint64(0)
        while True:
            stream, bits = _next(stream)
            product *= (np.int64(bits >> uint64(32)) + 0.5) * 2.0**-32
            if product < limit:
                break
            chance = (np.int64(bits & uint64(0xFFFFFFFF)) + 0.5) * 2.0**-32
            stream, bits = _next(stream)
            mark = np.int64(bits >> uint64(11)) * scale
            if mark < filled:
                slot = np.int64(mark)
                channel, mark = uint64(slots[uint64(slot)]), mark - slot
            else:
                channel = uint64(_from_tree(bounds, shift, (mark - filled) * quantum))
                stream, bits = _next(stream)
                mark, waste = np.int64(bits >> uint64(11)) * 2.0**-53, waste + 2
            node, kind = channel >> uint64(shift), channel & mask
            direction = 1
            if chance >= sure[channel]:
                rate = _rate(laws, state.counts, rates, np.int64(node), np.int64(kind))
                if chance * bounds.ceiling[channel] >= abs(rate):
                    waste += 1
                    continue
                direction = 1 if rate > 0 else -1  # a negative rate runs the event in reverse
                if not effect[kind, 4]:
                    possible, gain = True, 0
                    for other in range(laws.change.shape[1]):
                        possible &= state.counts[node, other] + direction * laws.change[kind, other] >= 0
                        gain += direction * laws.change[kind, other]
                    if not possible:
                        waste += 1
                        continue
                    if not effect[kind, 5]:
                        outside = False
                        for other in range(laws.change.shape[1]):
                            here = there = node * species + uint64(other)
                            counts[here] += direction * laws.change[kind, other]
                            outside |= _is_outside(counts, window, here)
                        jumps, alive = jumps + 1, alive + gain
                        if outside:
                            break
                        continue
            moving = uint64(effect[kind, 4])
            mark *= span[node, moving, 1]
            column = np.int64(mark)
            entry = uint64(span[node, moving, 0] + column)
            here = node * species + uint64(effect[kind, 0])
            there = uint64(nodes[entry, uint64(mark - column >= keep[entry])]) * species + uint64(effect[kind, 2])
            lost, gained = direction * effect[kind, 1], direction * effect[kind, 3]
            counts[here] += lost
            counts[there] += gained
            jumps, moves, alive = jumps + 1, moves + np.int64(moving), alive + lost + gained
            if _is_outside(counts, window, here) | _is_outside(counts, window, there):
                break
        if product < limit:
            time = time + run / total if run == _LONGEST_RUN else end
            most -= int(run)
            continue
        passed = -math.log(product)
        time, most = min(time + passed / total, end), most - int(passed) - 8
        for node in (here // species, there // species):
            if _renew(laws, outcomes, bounds, state, rates, np.int64(node), time, False):
                _update_tree(bounds, shift, np.int64(node))
        if alive == 0:
            break
    state.stream[0], state.stream[1], state.stream[2], state.stream[3] = stream
    state.work[0] += jumps - moves
    state.work[1] += moves
    return time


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


@inlined
def _from_tree(bounds: Bounds, shift: int, mark: float) -> int:
    tree, branch = bounds.tree, 1
    while 2 * branch < len(tree):
        branch *= 2
        if mark >= tree[branch] and tree[branch + 1] > 0:
            mark -= tree[branch]
            branch += 1
    chosen = first = (branch - len(tree) // 2) << shift
    for channel in range(first, first + (1 << shift)):
        excess = bounds.ceiling[channel] - bounds.held[channel]
        if excess > 0 and mark >= 0:
            chosen, mark = channel, mark - excess
    return chosen


@inlined
def _update_tree(bounds: Bounds, shift: int, node: int) -> None:
    tree, excess = bounds.tree, 0.0
    for channel in range(node << shift, (node + 1) << shift):
        excess += bounds.ceiling[channel] - bounds.held[channel]
    branch = len(tree) // 2 + node
    if tree[branch] != excess:
        tree[branch] = excess
        while branch > 1:
            excess += tree[branch ^ 1]
            branch >>= 1
            tree[branch] = excess


@kernel
def _renew(
    laws: Laws, outcomes: Outcomes, bounds: Bounds, state: State, rates: Floats, node: int, time: float, always: bool
) -> bool:
    """If a count has left its window, or `always`: note arrivals, and centre the node's windows and bounds anew."""
    window, species, events = bounds.window, state.counts.shape[1], len(laws.change)
    base = node * species
    for kind in range(species):
        always |= not 0 <= state.counts[node, kind] - window[base + kind, 0] <= window[base + kind, 1]
    if not always:
        return False
    for kind in range(species):
        count = state.counts[node, kind]
        reach = min(int(0.7 * math.sqrt(count)), count // 3)  # so a window holds 0 only if it holds nothing else
        highest = count + reach
        if math.isnan(state.arrival[node, kind]):
            if count >= laws.threshold[kind]:
                state.arrival[node, kind] = time
            else:
                highest = min(highest, laws.threshold[kind] - 1)
        window[base + kind, 0], window[base + kind, 1] = count - reach, highest - count + reach
    for kind in range(events + species):
        least = most = 0.0
        simple = outcomes.effect[kind, 5] != 0
        if kind >= events:
            index, leaving = base + kind - events, laws.leaving[node, kind - events]
            least, most = leaving * window[index, 0], leaving * (window[index, 0] + window[index, 1])
        else:
            for term in range(laws.first_term[kind], laws.first_term[kind + 1]):
                low = high = rates[min(node, len(rates) - 1), term]
                for factor in range(laws.degree[term]):
                    index = base + laws.factor_species[term, factor]
                    lowest = window[index, 0] - laws.factor_offset[term, factor]
                    low, high = low * max(lowest, 0), high * max(lowest + window[index, 1], 0)
                least, most = least + min(low, high), most + max(low, high)
            for other in range(species):
                simple &= window[base + other, 0] + laws.change[kind, other] >= 0
        if state.leaped[node, kind]:
            least = most = 0.0
        channel = (node << outcomes.shift) + kind
        ceiling = bounds.ceiling[channel] = max(most, -least, bounds.held[channel])
        bounds.sure[channel] = least / ceiling * (1 - 1e-6) if simple and least > 0 else 0.0
    return True


@kernel
def _lay_slots(
    laws: Laws, outcomes: Outcomes, bounds: Bounds, state: State, rates: Floats, time: float, horizon: float
) -> tuple[float, int]:
    """Share out the slots by the present bounds. Returns the rate of one slot, and their number."""
    _, slots, held, ceiling, sure, tree = bounds
    held[:], tree[:] = 0.0, 0.0
    for node in range(len(state.counts)):
        _renew(laws, outcomes, bounds, state, rates, node, time, True)
    total, active = 0.0, 0
    for bound in ceiling:
        total, active = total + bound, active + (bound > 0)
    if total == 0:
        return 1.0, 0
    # More slots waste less in rounding up, but must stay in the cache and be worth laying.
    quantum = total / (active * 7 + min(total * horizon / 8, active * 40.0, 8000.0))
    filled = 0
    for channel in range(len(held)):
        if ceiling[channel] > 0:
            number = int(ceiling[channel] * 1.01 / quantum) + 1
            for slot in range(filled, filled + number):
                slots[uint64(slot)] = channel
            filled += number
            sure[channel] *= ceiling[channel] / (number * quantum)
            held[channel] = ceiling[channel] = number * quantum
    return quantum, filled
