"""Dates and times in their usual spellings."""

import datetime
import re
import unicodedata
from typing import NamedTuple

import numpy as np

from wingfront.arrays import Floats
from wingfront.errors import InputError
from wingfront.readers import numbers
from wingfront.readers.table import Table

ORDERS = ("day-first", "month-first")
DAY = 86400.0

_MONTHS = "january february march april may june july august september october november december".split()  # noqa: SIM905
_CLOCK = r"(\d\d?):(\d\d)(?::(\d\d(?:\.\d+)?))?\s*([ap]m)?\s*(z|utc|gmt|[-+]\d\d(?::?\d\d)?)?"
_WITH_CLOCK = re.compile(rf"(.+?)(?:t|,?\s+){_CLOCK}")
_YEAR_FIRST = re.compile(r"(\d{4})([-/.])(\d\d?)\2(\d\d?)")
_COMPACT = re.compile(r"(\d{4})(\d\d)(\d\d)(?:[t:]?(\d\d)(\d\d)?)?")
_YEAR_LAST = re.compile(r"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4}|\d\d)")
_DAY = r"(?P<day>\d\d?)(?:st|nd|rd|th)?"
_NAMED = [
    re.compile(rf"(?:[a-z]+,? )?{first}[-/., ]+{second}[-/., ]+(?P<year>\d{{4}}|\d\d)")
    for first, second in ((_DAY, "(?P<month>[a-z]{3,9})"), ("(?P<month>[a-z]{3,9})", _DAY))
]
_YEARS = re.compile(r"(?:\d{4} ?[-/\u2013] ?)?(\d{4})(?:[.,]\d+)?|(\d{4})-(?:0[1-9]|1[0-2])|[a-z]{3,9}[-. ]+(\d{4})")
_SPREADSHEET_EPOCH = datetime.date(1899, 12, 30)


class Moment(NamedTuple):
    """A date, and the seconds since its midnight in UTC if `zoned`. Hour 24 still belongs to its date."""

    date: datetime.date
    seconds: float = 0.0
    zoned: bool = False


def moments(table: Table, column: int, order: str | None = None) -> list[Moment]:
    cells = [_plain(cell) for cell in table.texts(column)]
    order = order or _order(table, column, cells)
    parsed: dict[str, Moment] = {}
    for row, cell in enumerate(cells):
        if cell not in parsed:
            try:
                parsed[cell] = parse(cell, order)
            except InputError as error:
                raise table.error(row, str(error)) from None
        if parsed[cell].zoned != parsed[cells[0]].zoned:
            raise table.error(row, "some times have a time zone and some have none. Give it for all, or for none.")
    return [parsed[cell] for cell in cells]


def years(table: Table, column: int) -> Floats:
    """The year of each cell, NaN for a blank. A range such as 2006-2008 counts as its end."""
    cells = table.texts(column)
    found = {}
    for cell in dict.fromkeys(cells):
        try:
            found[cell] = np.nan if numbers.is_blank(cell) else _year(_plain(cell))
        except InputError:
            message = f"under {table.title(column)}, {cell[:40]!r} is not a year or a date. Write 1997 or 1997-06-30."
            raise table.error(cells.index(cell), message) from None
    return np.array([found[cell] for cell in cells], dtype=float)


def _year(cell: str) -> int:
    if match := _YEARS.fullmatch(cell):
        return int(match[1] or match[2] or match[3])
    try:
        return parse(cell, ORDERS[0]).date.year
    except InputError:
        return parse(cell, ORDERS[1]).date.year


def parse(cell: str, order: str | None = None) -> Moment:
    cell = _plain(cell)
    try:
        if timed := _WITH_CLOCK.fullmatch(cell):
            return Moment(_date(timed[1], order).date, clock(cell[timed.start(2) :]), bool(timed[6]))
        return _date(cell, order)
    except InputError:
        raise
    except (ValueError, OverflowError):
        raise InputError(f"{cell[:40]!r} is not a date. Write it as 2021-01-31 or 2021-01-31 14:00.") from None


def clock(cell: str) -> float:
    """The seconds since midnight of a time such as 24:00, 2:30 pm or 14:30+01:00."""
    match = re.fullmatch(_CLOCK, _plain(cell))
    if not match or int(match[1]) > (12 if match[4] else 24) or int(match[2]) > 59 or float(match[3] or 0) >= 61:
        raise InputError(f"{cell[:40]!r} is not a time of day. Write it as 14:30.")
    hour = int(match[1]) % 12 + 12 * (match[4] == "pm") if match[4] else int(match[1])
    seconds = 3600 * hour + 60 * int(match[2]) + float(match[3] or 0)
    if (zone := (match[5] or "z").replace(":", ""))[0] in "+-":
        seconds -= int(f"{zone[0]}1") * (3600 * int(zone[1:3]) + 60 * int(zone[3:] or 0))
    return seconds


def _plain(cell: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", cell[:100]).casefold().split())


def _date(cell: str, order: str | None) -> Moment:
    if match := _YEAR_FIRST.fullmatch(cell):
        return Moment(datetime.date(int(match[1]), int(match[3]), int(match[4])))
    # Ten digits that start with 0 or 1[0-7] are more likely a count of seconds.
    if (match := _COMPACT.fullmatch(cell)) and int(match[1]) >= 1800:
        seconds = clock(f"{match[4] or 0}:{match[5] or '00'}")
        return Moment(datetime.date(int(match[1]), int(match[2]), int(match[3])), seconds)
    if match := _YEAR_LAST.fullmatch(cell):
        first, second = int(match[1]), int(match[3])
        if order is None and first != second and max(first, second) <= 12:
            raise InputError(
                f'{cell!r} could have its day or its month first. Write 2021-01-31, or set dates = "day-first" '
                'or "month-first" beside the name of the file.'
            )
        day, month = (first, second) if order == "day-first" or (order is None and first > 12) else (second, first)
        return Moment(datetime.date(_full_year(match[4]), month, day))
    for pattern in _NAMED:
        if match := pattern.fullmatch(cell):
            month = [name.startswith(match["month"]) for name in _MONTHS].index(True) + 1
            return Moment(datetime.date(_full_year(match["year"]), month, int(match["day"])))
    if re.fullmatch(r"[1-6]\d{4}(?:[.,]\d+)?", cell):
        days, part = divmod(float(cell.replace(",", ".")), 1)
        return Moment(_SPREADSHEET_EPOCH + datetime.timedelta(days), round(part * DAY))
    raise ValueError


def _full_year(digits: str) -> int:
    return int(digits) if len(digits) == 4 else int(digits) + (2000 if int(digits) < 50 else 1900)


def _order(table: Table, column: int, cells: list[str]) -> str | None:
    """Whether the day or the month comes first, if any date in the column, or its heading, settles that."""
    matches = [match for cell in dict.fromkeys(cells) if (match := _YEAR_LAST.match(cell))]
    for match in matches:
        if max(int(match[1]), int(match[3])) > 12:
            return "day-first" if int(match[1]) > 12 else "month-first"
    if stated := re.search(r"dd?[-/.]mm?|mm?[-/.]dd?", table.title(column).casefold()):
        return "day-first" if stated[0].startswith("d") else "month-first"
    return "day-first" if matches and all(match[2] == "." for match in matches) else None
