"""The swarm's rules and state, in the form that its kernels take."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from abm.line.rules import Rules
from wingfront.arrays import Floats, Integers

# An unsigned index spares numba's test for a negative one.
Indices = NDArray[np.uint64]

# Why a kernel returned.
FINE, NEEDS_CELLS, NEEDS_ROOM, RAN_AWAY, DIED_IN_EVENTS, DIED_IN_FLIGHT = range(6)
# The entries of `State.tallies`. SIDE is which of the two arrays holds the positions; UNSORTED is 1 after a flight.
MOVES, EVENTS, BLOCKED, SIDE, UNSORTED = range(5)


class Tables(NamedTuple):
    """`Rules` as arrays. Outcome 2 k is that of term k's event as written, and outcome 2 k + 1 its reverse."""

    diffusion: Floats  # (species,)
    degree: Integers  # (terms,)
    ends_event: NDArray[np.bool_]  # (terms,): whether it is the last term of its event
    factor_species: Indices  # (3 * terms,): an unused factor names one past the last species, whose count is 1
    factor_taken: Floats  # (3 * terms,)
    parent: Integers  # (outcomes,)
    first_change: Indices  # (outcomes + 1,): an outcome's changes run from its own entry up to the next
    change_species: Indices
    change_count: Integers  # within an outcome, removals come first


class Ground(NamedTuple):
    """What stays fixed while a kernel runs. Row 0 of the arrays by cell is the grid's cell `offset`."""

    origin: float
    cell: float
    offset: int
    size: float
    left_wall: bool
    right_wall: bool
    push: float
    leader: int
    seeded_low: float
    seeded_high: float
    has_source: bool
    most_mobile: int
    most_settled: int


class State(NamedTuple):
    key: Indices  # (1,): of the random numbers
    ends: Floats  # left, right
    alive: Integers  # (species,): how many positions of each are in use
    counts: Integers  # (cells, species) between the ends
    unreached: Integers  # (cells, species): immobile stages beyond the ends
    unreached_width: Floats  # (cells,)
    tallies: Integers


def tables_of(rules: Rules, diffusion: Floats) -> Tables:
    events = [term.event for term in rules.terms]
    unused = [(len(rules.mobile), 0)] * 3
    factors = [factor for term in rules.terms for factor in (term.factors + unused)[:3]]
    outcomes = [outcome for event in events for outcome in rules.outcomes[event]]
    changes = [[(species, -count) for species, count in outcome.removed] + outcome.added for outcome in outcomes]
    return Tables(
        diffusion=np.array(diffusion),
        degree=np.array([len(term.factors) for term in rules.terms], np.int64),
        ends_event=np.diff(events, append=-1) != 0,
        factor_species=np.array([species for species, _ in factors], np.uint64),
        factor_taken=np.array([taken for _, taken in factors], float),
        parent=np.array([outcome.parent for outcome in outcomes], np.int64),
        first_change=np.cumsum([0, *map(len, changes)]).astype(np.uint64),
        change_species=np.array([species for change in changes for species, _ in change], np.uint64),
        change_count=np.array([count for change in changes for _, count in change], np.int64),
    )
