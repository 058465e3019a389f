"""Column names, and the units that they state."""

import re
import unicodedata

METRES = {"mm": 1e-3, "cm": 1e-2, "m": 1.0, "km": 1e3, "ft": 0.3048, "mi": 1609.344}
METRES |= {"metre": 1.0, "meter": 1.0, "kilometre": 1e3, "kilometer": 1e3, "mile": 1609.344}
SECONDS = {"s": 1.0, "sec": 1.0, "second": 1.0, "min": 60.0, "minute": 60.0, "h": 3600.0, "hr": 3600.0, "hour": 3600.0}
SECONDS |= {"d": 86400.0, "day": 86400.0, "week": 7 * 86400.0, "yr": 365.25 * 86400, "year": 365.25 * 86400}
_SPEEDS = {"ms": "m/s", "mps": "m/s", "ms-1": "m/s", "m s-1": "m/s", "kmh": "km/h", "kph": "km/h", "mph": "mi/h"}
_KNOTS = ("kn", "kt", "kts", "knot", "knots")

_BRACKETED = re.compile(r"(.+?)\s*[(\[]([^()\[\]]*)[)\]]")
_SUFFIXED = re.compile(
    r"(.+?)[\s_-]+(km[/_ ]?h|m[/_ ]?s|mps|kph|mph|kts?|kn|knots|deg|degrees|km|m|days|hours|years)",
)


def split_unit(heading: str) -> tuple[str, str]:
    """A column's name without case, spaces or punctuation, and its unit: `Wspd (m/s)` is ("wspd", "m/s")."""
    plain = unicodedata.normalize("NFKC", heading[:200]).casefold().strip()
    parts = _BRACKETED.fullmatch(plain) or _SUFFIXED.fullmatch(plain)
    name, unit = parts.groups() if parts else (plain, "")
    return re.sub(r"[\W_]+", "", name), unit.strip()


def key_of(heading: str) -> str:
    return split_unit(heading)[0]


def size_of(unit: str, known: dict[str, float]) -> float | None:
    """A unit of length in metres, or of time in seconds; None if it is not known."""
    unit = unit.strip().casefold()
    return known.get(unit) or (known.get(unit.removesuffix("s")) if len(unit) > 2 else None)


def metres_per_second(unit: str) -> float | None:
    unit = unit.strip().casefold()
    if unit in _KNOTS:
        return 1852 / 3600
    parts = re.split(r"\s*/\s*| per |[_ ]", _SPEEDS.get(unit, unit))
    if len(parts) != 2:
        return None
    length, time = size_of(parts[0], METRES), size_of(parts[1], SECONDS)
    return length / time if length and time else None
