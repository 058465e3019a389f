"""95% intervals from leaving out one group of records at a time, and the parameters that cannot be told apart."""

from itertools import combinations
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from experiments.fitting.arrivals import Slopes
from experiments.fitting.search import LIMIT, Solution
from wingfront.arrays import Floats

# A parameter is determined if its interval stays within this factor of the estimate.
DETERMINED_WITHIN = 10.0
_TANGLED = 0.95


def margin(whole: ArrayLike, left_out: ArrayLike, least_variance: ArrayLike = 0.0) -> Floats:
    """Half the width of the cluster jackknife's interval. `left_out` has one estimate for each group left out."""
    deviations = np.asarray(left_out) - np.asarray(whole)
    count = len(deviations)
    variance = np.maximum((count - 1) / count * (deviations**2).sum(axis=0), least_variance)
    return special.stdtrit(count - 1, 0.975) * np.sqrt(variance)


def independent_covariance(best: Solution, slopes: Slopes) -> Floats:
    """The covariance of the point if all records were independent. The lag absorbs what is common to all nodes."""
    centred = slopes.first - slopes.first.mean(axis=0)
    return np.linalg.inv(best.detection.information * centred.T @ centred + 1e-6 * np.eye(len(best.point)))


def bounds(best: Solution, slopes: Slopes, left_out: Floats) -> tuple[Floats, Floats]:
    """The ends of each coordinate's interval; infinite on a side that the records do not bound."""
    # Along a ridge the refits do not move at all, so the jackknife alone would claim certainty.
    half = margin(best.point, left_out, np.diag(independent_covariance(best, slopes)))
    first, second = (values - values.mean(axis=0) for values in (slopes.first, slopes.second))
    bend = (first * second).sum(axis=0) / np.maximum((first**2).sum(axis=0), 1e-300)
    bend[np.abs(bend) < 1e-6] = 1e-6
    # Times go like exp(bend * z), so they level off on one side, where the same change in them takes a longer step.
    with np.errstate(divide="ignore"):
        longer = -np.log(np.maximum(1 - np.abs(bend) * half, 0)) / np.abs(bend)
    low, high = best.point - np.where(bend > 0, longer, half), best.point + np.where(bend < 0, longer, half)
    wild = half > 2 * np.log(DETERMINED_WITHIN)
    return np.where(wild | (low <= -LIMIT), -np.inf, low), np.where(wild | (high >= LIMIT), np.inf, high)


class Tangle(NamedTuple):
    """Two parameters that act on the arrival times almost only through `first * second ** power`."""

    first: int
    second: int
    power: float


def tangles(best: Solution, slopes: Slopes) -> list[Tangle]:
    covariance = independent_covariance(best, slopes)
    return [
        Tangle(i, j, float(-covariance[i, i] / covariance[i, j]))
        for i, j in combinations(range(len(covariance)), 2)
        if abs(covariance[i, j]) > _TANGLED * np.sqrt(covariance[i, i] * covariance[j, j])
    ]
