"""Estimates at each point of a sweep, and where theory changes its mind between points."""

import math
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import pandas as pd

from experiments import engines
from experiments.claims.check import Check
from experiments.estimators.intervals import Estimate, mean, share
from experiments.sweeping.cases import Row, at_point
from experiments.sweeping.grid import Grid
from wingfront import Scenario, WingfrontError, WingfrontWarning

_SUMMARISED = ("speed_", "total_", "reached_", "arrival_")
_HALVINGS = 10


def summarise(rows: list[Row], theory: Row, tolerance: float) -> Iterator[Row]:
    """One engine's rows at one point, as a row for each quantity. Failed replicates are left out."""
    good = [row for row in rows if row["status"] == "ok"]
    if not good:
        return
    stochastic = "extinct" in good[0]
    estimates = {"survival": share(sum(1 - row["extinct"] for row in good), len(good))} if stochastic else {}
    for name in (name for name in good[0] if name.startswith(_SUMMARISED)):
        values = [row[name] for row in good if row[name] is not None]
        # An extinct replicate has no speed; but to drop an arrival that never came would bias the mean.
        if values and (len(values) == len(good) or name.startswith("speed_")):
            estimates[name] = mean(values) if stochastic else Estimate.exact(values[0])
    for name, estimate in estimates.items():
        predicted = theory.get(f"predicted_{name}")
        verdict = "" if predicted is None else Check("", predicted, estimate, tolerance).verdict
        low, high = (bound if math.isfinite(bound) else None for bound in (estimate.low, estimate.high))
        yield {
            "quantity": name,
            "value": estimate.value,
            "low": low,
            "high": high,
            "replicates": estimate.count,
            "predicted": predicted,
            "verdict": verdict,
            "regime": theory.get("regime"),
        }


@dataclass(frozen=True)
class Bracket:
    """Two neighbouring points, which differ in one axis and in their regime."""

    values: tuple[Any, ...]
    axis: int
    other_end: float
    regimes: tuple[str, str]


def brackets(grid: Grid, regimes: dict[tuple[Any, ...], str]) -> list[Bracket]:
    """`regimes` is by point, and holds those that theory decides."""
    found = []
    for axis, name in enumerate(grid.axes):
        if grid.axis_columns[name] is not float:
            continue
        lines: dict[str, list[tuple[Any, ...]]] = {}
        for values in regimes:
            lines.setdefault(repr(values[:axis] + values[axis + 1 :]), []).append(values)
        for line in lines.values():
            found += [
                Bracket(low, axis, high[axis], (regimes[low], regimes[high]))
                for low, high in pairwise(sorted(line, key=lambda values: values[axis]))
                if regimes[low] != regimes[high]
            ]
    return found


def threshold(scenario: Scenario, keys: tuple[str, ...], bracket: Bracket) -> tuple[float, float]:
    """The narrowest range of the bracket's axis in which theory is known to change its regime."""
    low, high = bracket.values[bracket.axis], bracket.other_end
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        values = (*bracket.values[: bracket.axis], middle, *bracket.values[bracket.axis + 1 :])
        try:
            with warnings.catch_warnings(action="ignore", category=WingfrontWarning):
                regime = engines.regime(at_point(scenario, keys, values))
        except WingfrontError:
            break
        if regime in (None, "undecided"):
            break
        low, high = (middle, high) if regime == bracket.regimes[0] else (low, middle)
    return low, high


def threshold_columns(grid: Grid) -> dict[str, type]:
    axes = {name: kind for name, kind in grid.axis_columns.items() if name != "point"}
    return {**axes, "along": str, "low": float, "high": float, "from_regime": str, "to_regime": str}


def smallest_agreeing_size(summary: pd.DataFrame, axis: str) -> float | None:
    """The least size from which every larger one of these rows agrees with the theorem."""
    by_size = summary.groupby(axis).verdict.agg(lambda verdicts: (verdicts == "agrees").all())
    agreeing = by_size[::-1].cummin()
    return float(agreeing[agreeing].index.min()) if agreeing.any() else None
