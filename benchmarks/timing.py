"""How every benchmark is timed and reported."""

import statistics
import time
from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Row:
    """`ratio` is met if it is at least `target`, or at most `target` where `ceiling` is set."""

    work: str
    ours: str
    beside: str
    ratio: float
    target: float
    ceiling: bool = False
    cold: str = ""

    @property
    def met(self) -> bool:
        return self.ratio <= self.target if self.ceiling else self.ratio >= self.target


@dataclass(frozen=True)
class Timing:
    cold: float  # the first call in this process, which loads or compiles the kernels
    warm: float  # the median of the later calls


def side_by_side(*works: Callable[[], object], repeats: int = 5) -> list[Timing]:
    """Seconds for each work. They take turns, so that a change in the machine's load falls on all alike."""
    seconds: list[list[float]] = [[] for _ in works]
    for _ in range(repeats + 1):
        for work, record in zip(works, seconds, strict=True):
            start = time.perf_counter()
            work()
            record.append(time.perf_counter() - start)
    return [Timing(record[0], statistics.median(record[1:])) for record in seconds]
