"""One HTML page that holds its own figures, with each figure also saved beside it."""

import base64
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from numbers import Integral, Real
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd
from matplotlib.figure import Figure

from experiments.figures.style import themed
from wingfront import storage

REPORT = "report.html"


@dataclass(frozen=True)
class Plate:
    """A figure that is saved as `name`. `draw` is called inside the theme, when the page is written."""

    name: str
    caption: str
    draw: Callable[[], Figure]


@dataclass(frozen=True)
class Section:
    """Paragraphs, a table and figures, in that order. A column named "verdict" is coloured."""

    title: str
    text: Sequence[str] = ()
    table: pd.DataFrame | None = None
    plates: Sequence[Plate] = ()


def write_report(
    folder: Path, title: str, findings: Sequence[str], sections: Sequence[Section], formats: Sequence[str] = ("png",)
) -> Path:
    """Write `report.html`, which opens with `findings`. All text is escaped."""
    images = {plate.name: _save(plate, folder, formats) for section in sections for plate in section.plates}
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__, "."), autoescape=True, undefined=jinja2.StrictUndefined
    )
    environment.filters["shown"] = shown
    page = environment.get_template("page.html").render(
        title=title, findings=findings, sections=sections, images=images, versions=storage.versions()
    )
    (folder / REPORT).write_text(page, encoding="utf-8")
    return folder / REPORT


def shown(value: Any, digits: int = 5) -> str:
    """A cell as a reader wants it: a few significant digits, and nothing for a missing value."""
    if value is None or value is pd.NA:
        return ""
    if isinstance(value, bool) or not isinstance(value, Real):
        return str(value)
    if isinstance(value, Integral):
        return str(value)
    number = float(value)
    if math.isnan(number):
        return ""
    return f"{number:.0f}" if 10 ** (digits - 1) <= abs(number) < 1e7 else f"{number + 0.0:.{digits}g}"


def _save(plate: Plate, folder: Path, formats: Sequence[str]) -> str:
    with themed():
        figure = plate.draw()
        for extension in dict.fromkeys(("png", *formats)):
            # Without a date inside, equal results give equal files.
            undated = {"CreationDate": None} if extension == "pdf" else None
            figure.savefig(folder / f"{plate.name}.{extension}", dpi=130, metadata=undated)
    return base64.b64encode((folder / f"{plate.name}.png").read_bytes()).decode()
