"""The one reader of tables: edges, values by node, profiles, weather and observations."""

import os
import warnings
from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import numpy as np

from wingfront.arrays import Floats
from wingfront.errors import InputError, WingfrontWarning, located, suggest
from wingfront.readers import grids, numbers, text
from wingfront.readers.grids import Grid
from wingfront.readers.headings import key_of
from wingfront.readers.layout import PREVIEW, best_layout, is_remark


@dataclass(frozen=True)
class Table:
    """Cells as text, with the line that each row came from. `header` is empty if the file has none."""

    name: str
    header: list[str]
    rows: list[list[str]]
    lines: list[int]
    header_line: int = 0
    separator: str = ""
    title_line: int = 0

    @cached_property
    def width(self) -> int:
        return len(self.header) or max(map(len, self.rows))

    def title(self, column: int) -> str:
        return repr(self.header[column]) if self.header and self.header[column] else f"column {column + 1}"

    def place(self, row: int) -> str:
        return f"{self.name}, {'line' if self.separator else 'row'} {self.lines[row]}"

    def error(self, row: int, message: str) -> InputError:
        return InputError(f"{self.place(row)}: {message}")

    def find(self, names: Iterable[str]) -> int | None:
        """The column with the first of these names that any column has."""
        for name in names:
            same = [column for column, key in enumerate(self._keys) if key and key == key_of(name)]
            exact = [column for column in same if self.header[column] == name]
            if len(same) > 1 and len(exact) != 1:
                shown = " and ".join(map(self.title, same))
                raise InputError(f"{self.name}: the columns {shown} have the same name. Rename or remove one.")
            if same:
                return (exact or same)[0]
        return None

    def column(self, name: str) -> int:
        """The column that the user named."""
        if (column := self.find([name])) is None:
            remedy = suggest(name, filter(None, self.header)) if self.header else "Add a row of column names."
            raise InputError(f"{self.name}: there is no column {name!r}. {remedy}")
        return column

    def lacks(self, what: str, remedy: str) -> InputError:
        shown = ", ".join(self.header[:12]) + (", ..." if len(self.header) > 12 else "")
        found = f"the columns are {shown}" if self.header else "there is no row of column names"
        return InputError(f"{self.name}: there is no column of {what} ({found}). {remedy}")

    def texts(self, column: int) -> list[str]:
        return [row[column] if column < len(row) else "" for row in self.rows]

    def names(self, column: int) -> list[str]:
        """Names stay text: `01001` keeps its zero, and `NA` is a name."""
        cells = self.texts(column)
        for row, cell in enumerate(cells):
            if not cell:
                raise self.error(row, f"the name under {self.title(column)} is empty. Give it, or remove the row.")
            if "\n" in cell:
                raise self.error(row, 'a name runs over several lines. Look for a stray quote (").')
        return [text.plain_name(cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell) for cell in cells]

    def numbers(self, column: int, *, blanks: bool = False, missing: Collection[str] = ()) -> Floats:
        """Finite numbers. With `blanks`, an empty cell, `NA` or a word in `missing` is NaN."""
        cells = self.texts(column)
        if "," not in self._proven_marks and (plain := numbers.all_plain(cells)) is not None:
            return plain
        marks = numbers.proven_marks(cells) or self._proven_marks
        grouped = any(numbers.proves_grouping(cell) for cell in cells)
        values = {}
        for cell in dict.fromkeys(cells):
            if blanks and (numbers.is_blank(cell) or cell.casefold() in missing):
                values[cell] = np.nan
                continue
            try:
                values[cell] = self._number(cell, marks, grouped)
            except InputError as error:
                raise self.error(cells.index(cell), f"under {self.title(column)}, {error}") from None
        return np.array([values[cell] for cell in cells], dtype=float)

    def is_numeric(self, column: int) -> bool:
        """Whether most of the column's first cells are numbers."""
        cells = [row[column] for row in self.rows[:PREVIEW] if column < len(row) and not numbers.is_blank(row[column])]
        return 2 * sum(map(numbers.is_number, cells)) >= len(cells) > 0

    def only(self, keep: Iterable[Any]) -> Self:
        """The rows for which `keep` is true."""
        kept = [row for row, wanted in enumerate(keep) if wanted]
        return replace(self, rows=[self.rows[row] for row in kept], lines=[self.lines[row] for row in kept])

    def without_header(self) -> Self:
        """The table with its supposed header as the first row of data."""
        if not self.header:
            return self
        _warn_of_title(self.name, self.title_line)
        return replace(self, header=[], rows=[self.header, *self.rows], lines=[self.header_line, *self.lines])

    @cached_property
    def _keys(self) -> list[str]:
        return [key_of(heading) for heading in self.header]

    @cached_property
    def _proven_marks(self) -> set[str]:
        return numbers.proven_marks(cell for row in self.rows[: 10 * PREVIEW] for cell in row)

    def _number(self, cell: str, marks: set[str], grouped: bool) -> float:
        readings = numbers.readings(cell)
        if not readings:
            shown = f"{cell[:40]!r} is not a finite number" if cell else "the cell is empty"
            raise InputError(f"{shown}. Give a plain number, or remove the row.")
        if len(set(readings.values())) == 1:
            return next(iter(readings.values()))
        own, other = sorted(readings, key=lambda mark: abs(readings[mark]))
        # With nothing else to go by: a point is a decimal point, and semicolons are what decimal commas call for.
        if marks == {own} or (not marks and (own == "." or self.separator == ";")):
            return readings[own]
        if marks == {other} and grouped:
            return readings[other]
        raise InputError(
            f"{cell!r} could be {readings['.']:g} or {readings[',']:g}. "
            "Write every number with a decimal point and no mark between thousands."
        )


def read_table(source: Any, folder: Path = Path(), known: Iterable[str] = (), sheet: str | None = None) -> Table:
    """Read a file or a DataFrame. `known` are column names that help to tell the header from a title above it."""
    if not isinstance(source, str | os.PathLike):
        with located("the table"):
            return _table("the table", [grids.of_frame(source)], known)
    path = text.find_file(source, folder)
    with located(source):
        return table_from(text.read_bytes(path), os.fspath(source), known, sheet)


def table_from(content: bytes, name: str, known: Iterable[str] = (), sheet: str | None = None) -> Table:
    candidates = grids.of_content(content, name)
    if sheet is not None:
        sheets = [grid.sheet for grid in candidates if grid.sheet]
        candidates = [grid for grid in candidates if grid.sheet and grid.sheet.casefold() == sheet.casefold()]
        if not candidates:
            raise InputError(f"there is no sheet {sheet!r}. {suggest(sheet, sheets)}")
    return _table(name, candidates, known)


def _table(name: str, candidates: list[Grid], known: Iterable[str]) -> Table:
    layout = best_layout(name, candidates, {key_of(word) for word in known} - {""})
    top_line, top = layout.top
    header = top if layout.recognised or not any(map(numbers.is_number, top)) else []
    rows, lines, title_line = [], [], 0
    for line, cells in layout.grid.rows():
        if line < top_line and not cells[0].startswith("#"):
            title_line = line
        # Files joined end to end repeat their header.
        if line < top_line or (cells == header and (layout.recognised or line == top_line)) or is_remark(cells):
            continue
        if header and len(cells) > len(header):
            cause = "a decimal comma, or a comma in a name" if layout.grid.separator == "," else "a stray separator"
            raise InputError(
                f"line {line} has {len(cells)} cells, but the header on line {top_line} has {len(header)}. "
                f"Look for {cause}, and put such cells in quotes."
            )
        rows.append(cells)
        lines.append(line)
    if not rows:
        raise InputError(f"there are no rows of data below the header on line {top_line}. Add some.")
    if not header:
        _warn_of_title(name, title_line)
    return Table(name, header, rows, lines, top_line, layout.grid.separator, title_line)


def _warn_of_title(name: str, line: int) -> None:
    """Without a header between them, a title cannot be told from a damaged first row."""
    if line:
        message = f"{name}: line {line} is taken as a title and left out. To be sure, add a row of column names."
        warnings.warn(message, WingfrontWarning, stacklevel=2)
