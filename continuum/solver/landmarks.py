"""The fixed places at which elements must meet, and how a front gets past one."""

import math

import numpy as np

from continuum.solver.breaks import Switches
from wingfront.arrays import Floats

OUTWARD = (-1.0, 1.0)


class Landmarks:
    """The breaks ahead of one front, as distances outward from x = 0.

    A front runs a little past a break, and the strip that it has gained then becomes an element. Up to then
    it reads the coefficients on the near side of a jump, which errs by the square of the strip's width.
    """

    def __init__(self, side: int, front: float, switches: Switches, known: Floats, tolerance: float) -> None:
        self._sign, self._switches = OUTWARD[side], switches
        self._searched = self._sign * front
        self._jumps = sorted(
            (place for place in (self._sign * known).tolist() if place >= self._searched), reverse=True
        )
        self._bends: list[float] = []
        self._strip = 0.03 * math.sqrt(tolerance)

    def look_ahead(self, front: float, length: float) -> None:
        """Make sure that the breaks are known as far as one step can go, which is `length`."""
        if not self._switches or self._sign * front + length < self._searched:
            return
        start, self._searched = self._searched, self._sign * front + 3 * length
        low, high = sorted([self._sign * start, self._sign * self._searched])
        margin = 1e-14 * max(abs(low), abs(high))
        breaks = self._switches.between(low - margin, high + margin)
        self._jumps = sorted([*self._jumps, *(self._sign * breaks.jumps).tolist()], reverse=True)
        self._bends = sorted([*self._bends, *(self._sign * breaks.bends).tolist()], reverse=True)

    def next_jump(self) -> float:
        return self._sign * (self._jumps[-1] if self._jumps else math.inf)

    def room(self, front: float, width: float, finest: float) -> tuple[float, float]:
        """The advance to aim for at most, and the most that can be accepted. `width` is the front element's."""
        aim = most = math.inf
        for places, strip in self._kinds(width, finest):
            if places:
                distance = places[-1] - self._sign * front
                aim, most = min(aim, max(distance + 0.6 * strip, 0.4 * strip)), min(most, max(distance, 0) + strip)
        return aim, most

    def passed(self, front: float, width: float, finest: float) -> list[tuple[float, bool]]:
        """Take the breaks that are now far enough behind, each with whether it is a jump."""
        behind = []
        for places, strip in self._kinds(width, finest):
            while places and self._sign * front - places[-1] >= 0.2 * strip:
                behind.append((self._sign * places.pop(), places is self._jumps))
        return behind

    def _kinds(self, width: float, finest: float) -> tuple[tuple[list[float], float], ...]:
        return (self._jumps, max(self._strip * width, 40 * finest)), (self._bends, max(width, 40 * finest))


class Timetable:
    """The times at which a step must end."""

    def __init__(self, switches: Switches, span: float) -> None:
        self._switches, self._span = switches, span
        self._stops, self._jumps = np.empty(0), np.empty(0)
        self._searched = 0.0 if switches else math.inf
        self.nudge = 0.0  # more than the uncertainty of a stop

    def next_stop(self, time: float) -> float:
        if time + 4 * self.nudge >= self._searched:
            start, self._searched = self._searched, max(2 * self._searched, self._span)
            self.nudge = 2e-15 * self._searched
            breaks = self._switches.between(max(start - 8 * self.nudge, 0.0), self._searched)
            self._stops, self._jumps = breaks.all, breaks.jumps
        index = self._stops.searchsorted(time + 4 * self.nudge) if len(self._stops) else 0
        return float(self._stops[index]) if index < len(self._stops) else self._searched

    def last_jump(self, time: float) -> float:
        """When a coefficient last jumped, or else 0."""
        index = self._jumps.searchsorted(time + 4 * self.nudge) if len(self._jumps) else 0
        return float(self._jumps[index - 1]) if index else 0.0
