"""Drift along a habitat, from the speed and direction in a weather file."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from wingfront import validation
from wingfront.arrays import Floats
from wingfront.errors import InputError
from wingfront.readers import numbers, timeline
from wingfront.readers.headings import METRES, SECONDS, metres_per_second, split_unit
from wingfront.readers.table import Table

OPTIONS = ("bearing", "share", "unit", "speed", "direction")
SPEEDS = ("wind speed", "wspd", "awnd", "windspeed10m", "hourly wind speed", "ws", "speed")
DIRECTIONS = (
    *("wind direction", "wind dir", "wind from", "wdir", "winddirection10m", "hourly wind direction", "wd"),
    *("direction", "dir", "wdf2", "wdf5"),
)

_POINTS = "n nne ne ene e ese se sse s ssw sw wsw w wnw nw nnw".split()  # noqa: SIM905
_COMPASS = {point: 22.5 * index for index, point in enumerate(_POINTS)}
# What weather services write for a missing value.
_SENTINELS = (-9999, -9900, -999, -99, 999, 999.9, 9999)
_AIMLESS = ("calm", "vrb", "var", "variable")
_FASTEST_METRES_PER_SECOND = 120


def drift(table: Table, options: Mapping[str, Any], units: Mapping[str, str]) -> dict[str, Any]:
    """The series of `share` times the wind's component along `bearing`, in the scenario's units."""
    for key, meaning in (
        ("bearing", "the compass direction in which x rises, such as 90 for east"),
        ("share", "the part of the wind's speed that an individual picks up, from 0 to 1"),
    ):
        if key not in options:
            raise InputError(f"the key {key!r} is missing. Give {meaning}.")
    bearing, share = validation.number(options["bearing"], "bearing"), validation.number(options["share"], "share")
    if not 0 <= share <= 1:
        raise InputError(f"share: {share:g} is not a part of the wind. Give a number from 0 to 1.")
    speed = _speed(table, _column(table, options, "speed", SPEEDS), options)
    origin, aimless = _direction(table, _column(table, options, "direction", DIRECTIONS), speed)
    # A weather file gives the direction that the wind comes from.
    along = np.where(aimless | (speed == 0), 0.0, -speed * np.cos(np.radians(origin - bearing)))
    scale = timeline.unit_size(units, "time", SECONDS) / timeline.unit_size(units, "length", METRES)
    return timeline.series(table, timeline.timeline(table, options, units), share * scale * along, options)


def _column(table: Table, options: Mapping[str, Any], key: str, usual: tuple[str, ...]) -> int:
    column = table.column(validation.text(options[key], key)) if key in options else table.find(usual)
    if column is None:
        raise table.lacks(f"wind {key}s", f'Name it with {key} = "...".')
    return column


def _speed(table: Table, column: int, options: Mapping[str, Any]) -> Floats:
    """In metres per second."""
    stated = unit = metres_per_second(split_unit(table.header[column])[1])
    choices = '"m/s", "km/h", "mph" or "knots"'
    if "unit" in options and (unit := metres_per_second(validation.text(options["unit"], "unit"))) is None:
        raise InputError(f"unit: {options['unit']!r} is not a unit of speed. Give {choices}.")
    if unit is None:
        raise InputError(f"{table.name} does not state the unit of {table.title(column)}. Add unit = {choices}.")
    if stated not in (None, unit):
        raise InputError(f"unit: {options['unit']!r} contradicts the heading {table.title(column)}. Remove one.")
    speed = table.numbers(column, blanks=True, missing=("m", "calm"))
    speed[np.isin(speed, _SENTINELS)] = np.nan
    speed[[cell.casefold() == "calm" for cell in table.texts(column)]] = 0
    for row in np.flatnonzero((speed < 0) | (speed * unit > _FASTEST_METRES_PER_SECOND))[:1]:
        raise table.error(row, f"no wind has the speed {speed[row]:g}. Check the unit; leave a missing value blank.")
    return speed * unit


def _direction(table: Table, column: int, speed: Floats) -> tuple[Floats, Any]:
    """Degrees, and which rows are calm or variable."""
    words = [cell.casefold() for cell in table.texts(column)]
    degrees = table.numbers(column, blanks=True, missing=("m", *_AIMLESS, *_COMPASS))
    degrees = np.array([_COMPASS.get(word, value) for word, value in zip(words, degrees.tolist(), strict=True)])
    degrees[np.isin(degrees, _SENTINELS)] = np.nan
    for row in np.flatnonzero((degrees < 0) | (degrees > 360))[:1]:
        raise table.error(row, f"{degrees[row]:g} is not a direction. Give degrees from 0 to 360, or leave it blank.")
    aimless = np.isin(words, _AIMLESS)
    # Stations that write north as 360 keep 0 for calm.
    zero = np.array([numbers.is_number(word) for word in words]) & (degrees == 0)
    if (degrees == 360).any() and (speed[zero] == 0).sum() > zero.sum() / 2:
        aimless |= zero
    return degrees, aimless
