"""How fast a front moves, and how far it strays."""

import math
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

import continuum
from experiments.estimators.intervals import Estimate, variance
from experiments.estimators.replicates import outward_paths, summary, survivors
from wingfront import Interval, Result, Scenario, kinetics
from wingfront.arrays import Floats
from wingfront.prediction import NotApplicable

# A front this near an end, as a share of the interval, feels it.
_CLEAR_OF_ENDS = 0.05
_FEWEST_TIMES = 3


def front_speed(result: Result, side: str = "right") -> Estimate:
    """The outward speed: the slope of each replicate's front over the second half of the run, and their mean.

    Replicates that died out are left out. On an interval, the run counts only until the front nears an end, and
    the known lag of a pulled front is taken out.
    """
    return summary(result, *slopes(result, side))


def slopes(result: Result, side: str) -> tuple[pd.Series, str]:
    """The speed of each replicate that `front_speed` counts, and its note."""
    paths, note = late_paths(result, side)
    if paths.empty:
        return pd.Series(dtype=float), note
    times = paths.columns.to_numpy(dtype=float)
    wave = pulled_wave(result.scenario, side)
    if wave is not None:
        paths = paths + lag(wave, times)
        note = f"{note} The lag of a pulled front is taken out.".strip()
    centred = times - times.mean()
    return (paths.sub(paths.iloc[:, 0], axis=0) * centred).sum(axis=1) / (centred @ centred), note


def wandering(result: Result, side: str = "right") -> Estimate:
    """The front's own diffusion coefficient: the variance of its late advance, over twice the time it took."""
    paths, note = late_paths(result, side)
    if paths.empty:
        return Estimate.missing(note)
    advance = paths.iloc[:, -1] - paths.iloc[:, 0]
    return variance(advance / math.sqrt(2 * (paths.columns[-1] - paths.columns[0])), note)


def late_paths(result: Result, side: str) -> tuple[pd.DataFrame, str]:
    """The surviving fronts in the window that speeds are measured in, and a note of what is left out."""
    kept, note = survivors(result)
    paths = outward_paths(result, side).loc[kept]
    habitat = result.scenario.habitat
    if isinstance(habitat, Interval) and len(kept):
        end = habitat.extent[1] if side == "right" else -habitat.extent[0]
        near = (paths > end - _CLEAR_OF_ENDS * (habitat.extent[1] - habitat.extent[0])).any()
        paths = paths.loc[:, ~near.cummax()]
    if paths.empty:
        return paths, note or "The front is never clear of the end."
    paths = paths.loc[:, paths.columns >= paths.columns[-1] / 2]
    absent = paths.isna().any(axis=1)
    if absent.any():
        note = f"{note} {absent.sum()} of {len(absent)} had no front for part of the window and are left out.".strip()
    if paths.shape[1] < _FEWEST_TIMES:
        return paths.iloc[:0], "Too few times are recorded in the second half of the run."
    return paths[~absent], note


@lru_cache(maxsize=8)
def pulled_wave(scenario: Scenario, side: str) -> Any:
    """The travelling wave of an interval, if it is pulled; otherwise None."""
    if not isinstance(scenario.habitat, Interval):
        return None
    try:
        wave = continuum.travelling_wave(scenario, side)
    except NotApplicable:
        return None
    return wave if wave.kind == "pulled" else None


def lag(wave: Any, times: Floats) -> Floats:
    """How far a pulled front trails `speed * t`, up to a constant (Bramson).

    The next term, in 1 / sqrt(t), is left out: at the times that people run, the one after it cancels it.
    """
    return np.asarray(1.5 / wave.decay_rate * np.log(times))


def finite_size_slowing(wave: Any, scenario: Scenario, size: float) -> float:
    """Brunet and Derrida's leading term for how much slower a pulled front of individuals ends up."""
    crowd = size * 2 * kinetics.front_level(scenario) / wave.decay_rate
    return float(np.pi**2 * wave.effective_diffusion * wave.decay_rate / math.log(max(crowd, math.e)) ** 2)
