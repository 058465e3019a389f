"""Numbers with a decimal point or a decimal comma, and with or without marks between thousands."""

import math
import re
import unicodedata
from collections.abc import Iterable

import numpy as np

from wingfront.arrays import Floats

BLANKS = frozenset({"", "na", "n/a", "#n/a", "nan", "null", "none", "-", "--"})


def _pattern(decimal: str, grouping: str) -> re.Pattern[str]:
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:[{grouping} ']\d{{3}})+)"
    return re.compile(rf"[-+]?(?:{whole}(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][-+]?\d+)?", re.ASCII)


_BY_MARK = {".": _pattern(".", ","), ",": _pattern(",", ".")}


def all_plain(cells: list[str]) -> Floats | None:
    """The values, quickly, if every cell is a finite number as a program would write it."""
    if re.search(r"[^-+.0-9eE]", "".join(cells)):
        return None
    try:
        values = np.array([float(cell) for cell in cells])
    except ValueError:
        return None
    return values if np.isfinite(values).all() else None


def readings(cell: str) -> dict[str, float]:
    """The cell's value under each decimal mark that makes it a finite number. `1,234` has two."""
    if not cell.isascii():
        # NFKC alone would also turn the square in 10² into a digit.
        if any(unicodedata.category(character) == "No" for character in cell):
            return {}
        cell = unicodedata.normalize("NFKC", cell).replace("\u2212", "-").replace("\u2019", "'")
    values = {}
    for mark, pattern in _BY_MARK.items():
        if len(cell) < 400 and pattern.fullmatch(cell):
            other = "," if mark == "." else "."
            value = float(cell.replace(other, "").replace(" ", "").replace("'", "").replace(mark, "."))
            if math.isfinite(value):
                values[mark] = value
    return values


def is_number(cell: str) -> bool:
    return bool(readings(cell))


def proves_grouping(cell: str) -> bool:
    """Whether this is a number such as 1,234.5 or 1.234.567, which can only have marks between thousands."""
    return cell.count(".") + cell.count(",") > 1 and is_number(cell)


def is_blank(cell: str) -> bool:
    return cell.casefold() in BLANKS


def proven_marks(cells: Iterable[str]) -> set[str]:
    """The decimal marks that some cell cannot do without."""
    found = (readings(cell) for cell in set(cells) if "," in cell or "." in cell)
    return {mark for values in found if len(values) == 1 for mark in values}
