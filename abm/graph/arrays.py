"""The swarm's state and working tables, in the form that its kernels take."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from abm.graph.layout import Laws, Routes
from wingfront.arrays import Floats, Integers

Indices = NDArray[np.uint32]  # unsigned, which spares the test for a negative index


class State(NamedTuple):
    counts: Integers  # (nodes, species)
    flat: Integers  # the same counts in one row
    arrival: Floats  # (nodes, species)
    leaped: NDArray[np.bool_]  # (nodes, channels): left out of the exact process
    stream: NDArray[np.uint64]  # (4,): of xoshiro256++
    work: Integers  # events, moves, leaps


class Outcomes(NamedTuple):
    """What a channel does: it changes one count on its own node, and one on a node drawn from an alias table."""

    shift: int  # channel = node << shift | kind
    effect: Integers  # (kinds, 6): species and change here, species and change there, is it a move, is this all
    span: Indices  # (nodes, 2, 2): for staying and for moving, the first entry of the alias table and their number
    keep: Floats  # (entries,): the chance of an entry's first node
    nodes: Indices  # (entries, 2)


class Bounds(NamedTuple):
    """Bounds on the rates that hold while every count stays in its window. See `jump_kernel`."""

    window: Integers  # (nodes * species, 2): the lowest count, and how far above it the highest is
    slots: Indices  # the channel of each slot
    held: Floats  # (channels,): the rate that a channel's slots stand for
    ceiling: Floats  # (channels,): that, or its upper bound if this is more
    sure: NDArray[np.float32]  # (channels,): its lower bound as a share of its ceiling
    tree: Floats  # sums over nodes of ceiling - held; node i is leaf len(tree) / 2 + i


class Batch(NamedTuple):
    """Candidates for the next jumps."""

    product: Floats  # exp(-total rate * time since the batch began)
    chance: Floats  # decides whether it is kept
    mark: Floats  # its place among the slots, or beyond them
    spare: Floats  # picks the edge for a channel from the tree
    channel: Indices
    here: Indices
    there: Indices
    effect: Integers  # (candidates, 3): the change here, the change there, and 1 for a move


def empty_batch() -> Batch:
    length = 256  # a product of many more uniform numbers could underflow
    numbers, indices = np.zeros((4, length)), np.zeros((3, length), np.uint32)
    return Batch._make((*numbers, *indices, np.zeros((length, 3), np.int64)))


def outcomes_of(laws: Laws, routes: Routes) -> Outcomes:
    rows = []
    for change in laws.change:
        first, second = np.resize(np.flatnonzero(change), 2)
        rows.append((first, change[first], second, change[second] * (first != second), 0, np.count_nonzero(change) < 3))
    count, species = laws.leaving.shape
    rows += [(kind, -1, kind, 1, 1, 1) for kind in range(species)]
    own, degree = np.arange(count), np.diff(routes.first)
    keep, alias = _alias_tables(routes)
    return Outcomes(
        shift=(len(rows) - 1).bit_length(),
        effect=np.array(rows, dtype=np.int64),
        span=np.column_stack((own, np.ones(count), count + routes.first[:-1], degree))
        .astype(np.uint32)
        .reshape(-1, 2, 2),
        keep=np.concatenate((np.ones(count), keep)),
        nodes=np.column_stack((np.append(own, routes.target), np.append(own, alias))).astype(np.uint32),
    )


def empty_bounds(nodes: int, species: int, shift: int) -> Bounds:
    channels = (nodes << shift) + 1
    return Bounds(
        window=np.zeros((nodes * species, 2), np.int64),
        slots=np.empty(9 * channels + 2**13, np.uint32),
        held=np.zeros(channels),
        ceiling=np.zeros(channels),
        sure=np.zeros(channels, np.float32),
        tree=np.zeros(2 << (nodes - 1).bit_length()),
    )


def _alias_tables(routes: Routes) -> tuple[Floats, Integers]:
    """Vose's method, by which a neighbour is drawn in the same time whatever their number."""
    degree = np.diff(routes.first)
    keep, alias = routes.share * np.repeat(degree, degree), routes.target.copy()
    for node in np.unique(np.repeat(np.arange(len(degree)), degree)[keep < 1 - 1e-12]):
        edges = range(routes.first[node], routes.first[node + 1])
        short, tall = [edge for edge in edges if keep[edge] < 1], [edge for edge in edges if keep[edge] >= 1]
        while short and tall:
            edge, donor = short.pop(), tall[-1]
            alias[edge] = routes.target[donor]
            keep[donor] -= 1 - keep[edge]
            if keep[donor] < 1:
                short.append(tall.pop())
    return keep, alias
