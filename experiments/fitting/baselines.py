"""What can be said without a model: the speed of the observed front, and simple guesses at a held-out year."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from experiments.fitting.likelihood import maximise
from experiments.fitting.uncertainty import margin
from wingfront.arrays import Floats

BASELINES = {
    "median_year": "the median year",
    "straight_line": "a straight line in distance",
    "matched_line": "a straight line fitted and rounded like the model",
}
Mask = NDArray[np.bool_]


def line(distance: Floats, years: Floats) -> tuple[float, float]:
    """The least-squares slope and intercept of the year against the distance."""
    offsets = distance - distance.mean()
    slope = float(offsets @ (years - years.mean()) / (offsets @ offsets)) if np.ptp(distance) > 0 else 0.0
    return slope, float(years.mean() - slope * distance.mean())


def front_speed(distance: Floats, years: Floats, held_out: Sequence[Mask]) -> dict[str, float]:
    """1 / slope. It is infinite, or its interval is, where far places are not recorded later than near ones."""
    slope, _ = line(distance, years)
    spread = float(((distance - distance.mean()) ** 2).sum())
    # Rounding to the year alone has the variance 1/12.
    least_variance = 1 / 12 / spread if spread else np.inf
    half = float(margin(slope, [line(distance[~out], years[~out])[0] for out in held_out], least_variance))
    speed, low, high = (1 / value if value > 0 else np.inf for value in (slope, slope + half, slope - half))
    correlation = slope * np.sqrt(spread / ((years - years.mean()) ** 2).sum())
    return {"speed": speed, "low": low, "high": high, "correlation": float(correlation)}


def guesses(distance: Floats, years: Floats, held_out: Sequence[Mask]) -> dict[str, Floats]:
    """Each baseline's year for each node, learnt from the other groups."""
    median, straight, matched = np.empty((3, len(years)))
    for out in held_out:
        slope, intercept = line(distance[~out], years[~out])
        median[out], straight[out] = np.median(years[~out]), intercept + slope * distance[out]
        times = distance * max(slope, 0.1 / max(distance.max(), 1e-9))
        best = maximise(years[~out], times[~out], None, np.ones(((~out).sum(), 1)), np.array([[-10.0, 10.0]]))
        matched[out] = best.detection.year_of(times[out] * np.exp(best.step[0]))
    return dict(zip(BASELINES, (median, straight, matched), strict=True))


def scores(errors: pd.DataFrame, held_out: Sequence[Mask]) -> pd.DataFrame:
    """The mean absolute error of each method, and by how much the model's exceeds it."""
    rows = [{"method": "model", "error": errors["model"].mean(), "outcome": ""}]
    for name in BASELINES:
        excess = (errors["model"] - errors[name]).to_numpy()
        mean = float(excess.mean())
        half = float(margin(mean, [excess[~out].mean() for out in held_out]))
        # A win has to be beyond chance, whereas any loss is said.
        outcome = "model wins" if mean + half < -1e-9 else "model loses" if mean > 1e-9 else "no clear gain"
        difference = {"model_excess": mean, "low": mean - half, "high": mean + half}
        rows.append({"method": name, "error": errors[name].mean(), **difference, "outcome": outcome})
    return pd.DataFrame(rows, columns=["method", "error", "model_excess", "low", "high", "outcome"])
