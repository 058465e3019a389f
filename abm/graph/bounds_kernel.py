"""Bounds on every channel's rate, laid out so that a channel is drawn in constant time.

A bound is cut into slots of equal rate, which all stand in one table. What a bound later gains over its slots goes
in a tree of sums, until the slots are laid again.
"""

import math

from numpy import uint64

from abm.graph.arrays import Bounds, Outcomes, State
from abm.graph.layout import Laws
from wingfront.arrays import Floats
from wingfront.compiled import borrowing, inlined


@inlined
def from_tree(bounds: Bounds, shift: int, mark: float) -> int:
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
def update_tree(bounds: Bounds, shift: int, node: int) -> None:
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


@borrowing
def renew(laws: Laws, outcomes: Outcomes, bounds: Bounds, state: State, rates: Floats, node: int, time: float) -> None:
    """Note arrivals on a node, and centre its windows and bounds on its counts."""
    window, species, events = bounds.window, state.counts.shape[1], len(laws.change)
    base = node * species
    for kind in range(species):
        count = state.counts[node, kind]
        # A wide window has loose bounds, and a narrow one is soon left.
        reach = min(int(2.5 * math.sqrt(math.sqrt(count)) + 0.3 * math.sqrt(count)), count)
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


@borrowing
def lay_slots(
    laws: Laws, outcomes: Outcomes, bounds: Bounds, state: State, rates: Floats, time: float, horizon: float
) -> tuple[float, int]:
    """Share out the slots by the present bounds. Returns the rate of one slot, and their number."""
    _, slots, held, ceiling, sure, tree = bounds
    held[:], tree[:] = 0.0, 0.0
    for node in range(len(state.counts)):
        renew(laws, outcomes, bounds, state, rates, node, time)
    total, active = 0.0, 0
    for bound in ceiling:
        total, active = total + bound, active + (bound > 0)
    # More slots waste less in rounding up, but must stay in the cache and be worth laying.
    quantum = total / (active * 7 + min(total * horizon / 8, active * 60.0, 8000.0)) if total else 1.0
    filled = 0
    for channel in range(len(held)):
        if ceiling[channel] > 0:
            number = int(ceiling[channel] * 1.01 / quantum) + 1
            for slot in range(filled, filled + number):
                slots[uint64(slot)] = channel
            filled += number
            sure[channel] *= ceiling[channel] / (number * quantum)
            held[channel] = ceiling[channel] = number * quantum
    slots[filled] = len(sure) - 1  # a channel that is never sure stands for the tree
    return quantum, filled
