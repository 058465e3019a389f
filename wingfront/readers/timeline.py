"""The times of a table's rows in a scenario's own units, and the series that they make."""

import datetime
import re
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from wingfront import validation
from wingfront.arrays import Floats
from wingfront.errors import InputError, WingfrontWarning, located
from wingfront.readers import dates
from wingfront.readers.dates import DAY, Moment
from wingfront.readers.headings import SECONDS, size_of, split_unit
from wingfront.readers.table import Table

_DATES = ("datetime", "timestamp", "date", "valid", "time")
_YEARS = ("year", "source year", "yr")
_ELAPSED = ("t", "time", "day", "days", "hour", "hours", "week", "year")
TIME_COLUMNS = (*_DATES, *_YEARS, *_ELAPSED, "month", "minute")
OPTIONS = ("time", "dates", "start", "period", "repeat")


@dataclass(frozen=True)
class Timeline:
    """Each row's time. A dated record stands for one `step`; `step` is 0 for plain numbers."""

    times: Floats
    columns: tuple[int, ...]
    step: float = 0.0


def unit_size(units: Mapping[str, str], kind: str, known: dict[str, float]) -> float:
    size = size_of(units.get(kind, ""), known)
    if size is None:
        given = f"is {units[kind]!r}" if kind in units else "is not set"
        choices = '"m", "km" or "mile"' if kind == "length" else '"hour", "day", "week" or "year"'
        raise InputError(f"the file has to be converted, but units.{kind} {given}. Under [units], make it {choices}.")
    return size


def timeline(table: Table, options: Mapping[str, Any], units: Mapping[str, str]) -> Timeline:
    order = validation.choice(options["dates"], "dates", dates.ORDERS) if "dates" in options else None
    named = table.column(validation.text(options["time"], "time")) if "time" in options else None
    dated = _dated(table, named, order)
    if dated is None:
        return _elapsed(table, named, options, units)
    moments, columns = dated
    year = _typical_year(moments)
    seconds = np.array([_seconds(moment, year) for moment in moments])
    origin = seconds.min() if "start" not in options else _start(options["start"], order, moments[0], year)
    times = (seconds - origin) / unit_size(units, "time", SECONDS)
    return Timeline(times, columns, _usual_step(times))


def series(table: Table, when: Timeline, values: Floats, options: Mapping[str, Any]) -> dict[str, Any]:
    """A series in t. Rows whose value is NaN are bridged by a straight line."""
    order = rising(table, when.times, "time")
    times, values = when.times[order], values[order]
    known = ~np.isnan(values)
    if known.sum() < 2:
        raise InputError(f"{table.name}: fewer than two rows have a value. Check the columns.")
    _warn_of_gaps(table, times, known, order, when.step)
    period = _period(options, times)
    if period is not None:
        known &= times < times[0] + period * (1 - 1e-9)
        return {"t": times[known].tolist(), "value": values[known].tolist(), "period": period}
    first = 0.0 if 0 < times[0] <= when.step * (1 + 1e-9) else times[0]
    knots = np.union1d(times[known], [first, times[-1] + when.step])
    return {"t": knots.tolist(), "value": np.interp(knots, times[known], values[known]).tolist()}


def rising(table: Table, knots: Floats, what: str) -> Any:
    """The order of the rows. Two rows at one time or place are refused."""
    if len(knots) < 2:
        raise InputError(f"{table.name}: there is only one row. Give two or more, or a plain number.")
    order = np.argsort(knots, kind="stable")
    for index in np.flatnonzero(np.diff(knots[order]) == 0)[:1]:
        raise table.error(order[index + 1], f"this {what} is also on line {table.lines[order[index]]}. Keep one row.")
    return order


def _usual_step(times: Floats) -> float:
    steps = np.diff(np.unique(times))
    return float(np.median(steps)) if len(steps) else 0.0


def _period(options: Mapping[str, Any], times: Floats) -> float | None:
    if not isinstance(options.get("repeat", False), bool):
        raise InputError(f"repeat: {options['repeat']!r} is not true or false. Give one, without quotes.")
    if "period" in options:
        return validation.positive(options["period"], "period")
    return float(times[-1] - times[0] + _usual_step(times)) if options.get("repeat") else None


def _warn_of_gaps(table: Table, times: Floats, known: Any, order: Any, step: float) -> None:
    gaps = np.diff([times[0], *times[known], times[-1]])
    if step and gaps.max() > 10 * step:
        row = order[known][min(gaps.argmax(), known.sum() - 1)]
        message = f"{table.place(row)}: a gap of {gaps.max() / step:.0f} records next to this one is filled in."
    elif known.mean() < 0.95:
        message = f"{table.place(order[~known][0])}: this row and {(~known).sum() - 1} more are blank, and filled in."
    else:
        return
    warnings.warn(message, WingfrontWarning, stacklevel=2)


def _elapsed(table: Table, named: int | None, options: Mapping[str, Any], units: Mapping[str, str]) -> Timeline:
    column = table.find(_ELAPSED) if named is None else named
    if column is None:
        raise table.lacks("times", 'Call it date or t, or name it with time = "...".')
    name, unit = split_unit(table.header[column])
    stated = size_of(unit, SECONDS) or (size_of(name, SECONDS) if len(name) > 1 else None)
    times = table.numbers(column) * (stated / unit_size(units, "time", SECONDS) if stated else 1.0)
    return Timeline(times - validation.number(options.get("start", 0), "start"), (column,))


def _dated(table: Table, named: int | None, order: str | None) -> tuple[list[Moment], tuple[int, ...]] | None:
    column = table.find(_DATES) if named is None else named
    if named is None and table.find(_DATES[:-1]) is None and None not in (table.find(["month"]), table.find(["day"])):
        moments, columns = _from_parts(table)
    elif column is None or (table.is_numeric(column) and split_unit(table.header[column])[0] not in _DATES[:-1]):
        return None
    else:
        moments, columns = dates.moments(table, column, order), (column,)
    clock = table.find(["time", "hour", "hr"])
    if clock is None or clock in columns or any(moment.seconds for moment in moments):
        return moments, columns
    minute = table.find(["minute"])
    seconds = _clock(table, clock) + (0 if minute is None else 60 * table.numbers(minute))
    moments = [moment._replace(seconds=second) for moment, second in zip(moments, seconds.tolist(), strict=True)]
    return moments, (*columns, clock, *([] if minute is None else [minute]))


def _from_parts(table: Table) -> tuple[list[Moment], tuple[int, ...]]:
    year, month, day = table.find(_YEARS), table.column("month"), table.column("day")
    months, days = table.numbers(month), table.numbers(day)
    leap = ((months == 2) & (days == 29)).any()
    years = np.full(len(days), 2000 if leap else 2001) if year is None else table.numbers(year)
    moments = []
    for row, parts in enumerate(zip(years.tolist(), months.tolist(), days.tolist(), strict=True)):
        try:
            moments.append(Moment(datetime.date(*(int(f"{part:g}") for part in parts))))
        except ValueError:
            raise table.error(row, "year {:g}, month {:g}, day {:g} is not a date. Mend it.".format(*parts)) from None
    return moments, (month, day, *([] if year is None else [year]))


def _clock(table: Table, column: int) -> Floats:
    if table.is_numeric(column):
        hours = table.numbers(column)
        # Times such as 1430 are hours and minutes.
        cells = [f"{hour // 100:g}:{hour % 100:02g}" for hour in hours] if hours.max() > 24 or hours.min() < 0 else []
        if not cells:
            return 3600 * hours
    else:
        cells = table.texts(column)
    seconds = {}
    for cell in dict.fromkeys(cells):
        with located(table.place(cells.index(cell))):
            seconds[cell] = dates.clock(cell)
    return np.array([seconds[cell] for cell in cells])


def _typical_year(moments: list[Moment]) -> int | None:
    """A year on which to lay a file whose months each come from another year; None for a true record."""
    pairs = {(moment.date.year, moment.date.month) for moment in moments}
    months, counted = {month for _, month in pairs}, {12 * year + month for year, month in pairs}
    if len(months) < len(pairs) or max(months) - min(months) >= len(months) or max(counted) - min(counted) < len(pairs):
        return None
    return 2000 if any((moment.date.month, moment.date.day) == (2, 29) for moment in moments) else 2001


def _seconds(moment: Moment, year: int | None) -> float:
    return (moment.date if year is None else moment.date.replace(year=year)).toordinal() * DAY + moment.seconds


def _start(given: Any, order: str | None, first: Moment, year: int | None) -> float:
    spelled = str(given).strip()
    with located("start"):
        moment = dates.parse(
            f"{year or first.date.year}-{spelled}" if re.fullmatch(r"\d\d-\d\d", spelled) else spelled, order
        )
        if year == 2001 and (moment.date.month, moment.date.day) == (2, 29):
            raise InputError("the file has no 29 February. Choose another day.")
    return _seconds(moment, year)
