"""Find the likeliest parameters with few runs of the model.

Arrival times are close to a power law in each parameter. Each round maximises the likelihood under that power law,
within a trusted reach, and runs the model once to see whether the step was a gain.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from experiments.fitting.arrivals import Arrivals, Slopes
from experiments.fitting.likelihood import Detection, maximise
from wingfront import NumericalError
from wingfront.arrays import Floats

# No parameter moves further than this factor from its starting value.
RANGE = 1e4
LIMIT = float(np.log(RANGE))
_ROUNDS = 25
# In logarithms: the power law is as good as a run over the first distance, and needs new slopes beyond the second.
_EXACT, _STALE = 0.02, 0.3


@dataclass(frozen=True)
class Solution:
    point: Floats
    arrival: Floats
    detection: Detection
    log_likelihood: float
    settled: bool = True


@dataclass(frozen=True)
class Search:
    """`years` are the records, counted from time 0 of the model."""

    model: Arrivals
    years: Floats
    least_lag: float | None

    def best(self) -> tuple[Solution, Slopes]:
        """The fit to all records, and the slopes there."""
        everything = np.ones(len(self.years), dtype=bool)
        found = self._foothold(everything)
        # The second descent starts from fresh slopes, so the first may stop on stale ones.
        for _ in range(2):
            found = self.descend(found, self.model.slopes(found.point), everything)
        exact = self._scored(found.point, everything) or found
        return replace(exact, settled=found.settled), self.model.slopes(exact.point)

    def descend(self, start: Solution, slopes: Slopes, used: NDArray[np.bool_]) -> Solution:
        """The fit to the `used` records. Its `arrival` is for all of them."""
        here, radius = self._solution(start.point, start.arrival, used), 1.0
        for _ in range(_ROUNDS):
            reach = np.column_stack([np.maximum(-radius, -LIMIT - here.point), np.minimum(radius, LIMIT - here.point)])
            hope = maximise(self.years[used], here.arrival[used], self.least_lag, slopes.elasticities[used], reach)
            length, gain = np.abs(hope.step).max(), hope.log_likelihood - here.log_likelihood
            if length < _EXACT:
                moved = here.arrival * np.exp(slopes.elasticities @ hope.step)
                return Solution(here.point + hope.step, moved, hope.detection, hope.log_likelihood)
            trial = self._scored(here.point + hope.step, used)
            if trial is None or trial.log_likelihood <= here.log_likelihood:
                radius = length / 3
            else:
                radius = min(2.0, 2 * radius) if trial.log_likelihood > here.log_likelihood + gain / 2 else length / 2
                here = trial
            if gain < 0.02:
                return here
            if np.abs(here.point - slopes.point).max() > _STALE:
                slopes = self.model.slopes(here.point)
        return replace(here, settled=False)

    def _foothold(self, used: NDArray[np.bool_]) -> Solution:
        """A point at which the population arrives at most nodes, since where it does not there is no slope."""
        count = len(self.model.guesses)
        best, reached = np.zeros(count), self._reached(np.zeros(count))
        directions = np.unique([*np.eye(count), np.ones(count)], axis=0)
        for distance in np.linspace(0, LIMIT, 9)[1:]:
            if reached > 0.9:
                break
            for point in distance * np.concatenate([directions, -directions]):
                if (share := self._reached(point)) > reached:
                    best, reached = point, share
        found = self._scored(best, used)
        if found is None or reached == 0:
            raise NumericalError(
                f"the population does not spread within {self.model.horizon:g} years for any value that was tried. "
                "Check the start, habitat.front_level and the other parameters."
            )
        return found

    def _reached(self, point: Floats) -> float:
        """The share of the nodes, other than the sources, that is reached within the horizon."""
        arrival = self.model.at(point)
        return float(np.mean(arrival[arrival > 0] < self.model.horizon)) if arrival is not None and arrival.any() else 0

    def _scored(self, point: Floats, used: NDArray[np.bool_]) -> Solution | None:
        arrival = self.model.at(point)
        return None if arrival is None else self._solution(point, arrival, used)

    def _solution(self, point: Floats, arrival: Floats, used: NDArray[np.bool_]) -> Solution:
        _, detection, log_likelihood = maximise(self.years[used], arrival[used], self.least_lag)
        return Solution(point, arrival, detection, log_likelihood)
