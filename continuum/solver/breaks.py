"""Where formulas jump, bend or peak. Steps end there and elements meet there, so nothing narrow is passed over."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from wingfront.arrays import Floats
from wingfront.errors import NumericalError
from wingfront.expression import Apply, Expression, Interpolate, Name, Number, apply, evaluate, names_in, walk

RESOLUTION = 5e-16  # of the largest magnitude in the range searched
_SAMPLES = 1025
_MOST = 2_000_000
_JUMPS = ("<", "<=", "==", "!=", "sign", "floor", "ceil", "mod")

# A formula, and a way to label its values. A break is where the label changes.
_Switch = tuple[Expression, Callable[[Floats], Floats]]


@dataclass(frozen=True)
class Breaks:
    """Rising positions. At `bends` a formula is continuous, but has a corner or the centre of a pulse."""

    jumps: Floats
    bends: Floats

    @property
    def all(self) -> Floats:
        return np.union1d(self.jumps, self.bends)


def find_breaks(expressions: Iterable[Expression], variable: str, low: float, high: float) -> Breaks:
    """The breaks from `low` to `high` in the parts of the formulas that depend on `variable` alone."""
    found: dict[bool, list[Floats]] = {True: [np.empty(0)], False: [np.empty(0)]}
    samples = np.linspace(low, high, _SAMPLES)
    resolution = RESOLUTION * max(abs(low), abs(high))
    for node in _inner_first(expressions):
        switch = _switch(node, variable)
        if switch is None or names_in(switch[0]) != {variable}:
            continue
        if isinstance(node, Interpolate) and isinstance(node.argument, Name):
            places = node.knots[(low <= node.knots) & (node.knots <= high)]
        else:
            places = _changes(switch, samples, resolution)
        found[isinstance(node, Apply) and node.operation in _JUMPS].append(places)
        # A formula built on this one may switch on and off again right beside such a place.
        samples = np.union1d(samples, np.clip([places - 2 * resolution, places + 2 * resolution], low, high))
    return Breaks(np.unique(np.concatenate(found[True])), np.unique(np.concatenate(found[False])))


def _inner_first(expressions: Iterable[Expression]) -> Iterator[Expression]:
    nodes = (node for expression in expressions for node in reversed(list(walk(expression))))
    return iter(dict.fromkeys(node for node in nodes if isinstance(node, Apply | Interpolate)))


def _switch(node: Expression, variable: str) -> _Switch | None:
    match node:
        case Interpolate(argument, knots, _):
            return argument, lambda values: np.searchsorted(knots, values).astype(float)
        case Apply("<" | "<=" | "==" | "!=" | "min" | "max", (first, second)):
            return apply("-", first, second), _is_positive
        case Apply("abs" | "sign" | "tanh" | "cosh" | "atan", (argument,)) | Apply("**", (argument, Number())):
            return argument, _is_positive
        case Apply("*", (first, second)) if first == second:
            return first, _is_positive
        case Apply("floor" | "ceil", (argument,)):
            return argument, np.floor
        case Apply("mod", (first, second)):
            return Apply("/", (first, second)), np.floor
        case Apply("sin" | "cos" as wave, (argument,)) if variable == "t":
            return argument, lambda values: np.floor(values / np.pi + (0.5 if wave == "sin" else 0.0))
    return None


def _is_positive(values: Floats) -> Floats:
    return (values > 0).astype(float)


def _changes(switch: _Switch, samples: Floats, resolution: float) -> Floats:
    """Narrow down every interval whose ends differ in label. One may turn out to hold many changes."""
    expression, label = switch
    grid = samples[None, :]
    while True:
        labels = label(np.nan_to_num(evaluate(expression, grid, grid), copy=False))
        differs = labels[:, :-1] != labels[:, 1:]
        low, high = grid[:, :-1][differs], grid[:, 1:][differs]
        if len(low) > _MOST:
            raise NumericalError(
                f"a formula switches or turns more than {_MOST:,} times in this run. Use its average instead."
            )
        if not len(low) or (high - low).max() <= resolution:
            return np.where((low <= 0) & (high >= 0), 0.0, low)
        grid = low[:, None] + (high - low)[:, None] * np.linspace(0, 1, max(3, 512 // len(low)))
        grid[:, -1] = high
