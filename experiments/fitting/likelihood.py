"""How the time of a first record follows from the time of arrival.

    record = arrival + lag + delay - lead

`lag` is common to all nodes. The delay (nobody has looked yet) and the lead (a jump that the model lacks) are
exponential, with the means `late` and `early`. Only the whole year in which the record falls is known. Times are years.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from wingfront.arrays import Floats

# With less scatter than a season, whole years would leave the likelihood flat on top.
_SCATTER = (np.log(0.2), np.log(200.0))
# A slight pull towards the point of expansion keeps a parameter that has no effect from drifting.
_PULL = 0.01


class Detection(NamedTuple):
    lag: float
    early: float
    late: float

    @property
    def median(self) -> float:
        """The median time from arrival to record."""
        total = self.early + self.late
        if self.late >= self.early:
            return self.lag + self.late * float(np.log(2 * self.late / total))
        return self.lag - self.early * float(np.log(2 * self.early / total))

    def year_of(self, arrival: Floats) -> Floats:
        """The median year of the record, which is the guess with the least absolute error."""
        return np.floor(arrival + self.median)

    @property
    def information(self) -> float:
        """The Fisher information of one record about its time of arrival."""
        before = -1 - self.early * np.linspace(20, 0, 2001)
        waits = np.concatenate([before, np.linspace(-1, 0, 201), self.late * np.linspace(0, 20, 2001)])
        logs, slopes, _, _ = log_likelihood(waits, self.early, self.late)
        return float(np.trapezoid(np.exp(logs) * slopes**2, waits))


def log_likelihood(waits: Floats, early: float, late: float) -> tuple[Floats, Floats, Floats, Floats]:
    """log P(wait <= delay - lead < wait + 1), and its derivatives by the wait, by `early` and by `late`."""
    core, before, after = np.clip(waits, -1, 0), np.minimum(waits + 1, 0), np.maximum(waits, 0)
    left, right = np.exp(core / early), np.exp(-(core + 1) / late)
    mass, total = early * (1 - left) + late * (1 - right), early + late
    return (
        np.log(mass / total) + before / early - after / late,
        (right - left) / mass,
        (1 - left + left * core / early) / mass - 1 / total - before / early**2,
        (1 - right - right * (core + 1) / late) / mass - 1 / total + after / late**2,
    )


class Maximum(NamedTuple):
    step: Floats
    detection: Detection
    log_likelihood: float


def maximise(
    years: Floats,
    arrival: Floats,
    least_lag: float | None,
    elasticities: Floats | None = None,
    reach: Floats | None = None,
) -> Maximum:
    """The best detection, and the best `step` for the arrival times `arrival * exp(elasticities @ step)`.

    `reach` has a row of (least, most) for each step. Without elasticities the arrival times are fixed.
    """
    powers = np.zeros((len(years), 0)) if elasticities is None else elasticities

    def loss(point: Floats) -> tuple[float, Floats]:
        lag, (early, late), step = point[0], np.exp(point[1:3]), point[3:]
        moved = arrival * np.exp(np.minimum(powers @ step, 20))
        logs, by_wait, by_early, by_late = log_likelihood(years - moved - lag, early, late)
        by_step = (by_wait * moved) @ powers + 2 * _PULL * step
        slope = np.array([by_wait.sum(), -early * by_early.sum(), -late * by_late.sum(), *by_step])
        return float(_PULL * step @ step - logs.sum()) / len(years), slope / len(years)

    waits = years + 0.5 - arrival
    lag = max(float(np.median(waits)), -np.inf if least_lag is None else least_lag)
    scatter = np.clip(np.log(np.abs(waits - lag).mean() + 1e-9), *_SCATTER)
    found = minimize(
        loss,
        [lag, scatter, scatter, *np.zeros(powers.shape[1])],
        jac=True,
        method="L-BFGS-B",
        bounds=[(least_lag, None), _SCATTER, _SCATTER, *([] if reach is None else reach)],
        options={"ftol": 1e-13, "gtol": 1e-7, "maxcor": 20},
    )
    detection = Detection(float(found.x[0]), *np.exp(found.x[1:3]).tolist())
    return Maximum(found.x[3:], detection, -float(found.fun) * len(years))
