"""The swarm's state, in the form that its kernels take."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wingfront.arrays import Floats, Integers


class Ground(NamedTuple):
    """What stays fixed while a kernel runs. Cell 0 of the window starts at `low`."""

    low: float
    cell: float
    size: float
    left_wall: bool
    right_wall: bool
    push: float
    leader: int
    seeded_low: float
    seeded_high: float
    has_source: bool
    most_in_a_cell: int


class State(NamedTuple):
    key: NDArray[np.uint64]  # (1,)
    ends: Floats  # left, right
    alive: Integers  # (species,): how many positions of each are in use
    counts: Integers  # (cells, species) between the ends
    unreached: Integers  # (cells, species): immobile stages beyond the ends
    unreached_width: Floats  # (cells,)
    work: Integers  # moves, events
