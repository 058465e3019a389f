"""Find the table in a file: its separator or sheet, and its header below any title."""

import warnings
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice

from wingfront.errors import InputError, WingfrontWarning
from wingfront.readers import numbers
from wingfront.readers.grids import Grid, Row
from wingfront.readers.headings import key_of

# The header is looked for in this many rows.
PREVIEW = 200


@dataclass(frozen=True)
class Layout:
    """Where the table starts under one reading of the file, and how well that reading fits."""

    grid: Grid
    top: Row
    recognised: int
    split: float


def best_layout(name: str, candidates: list[Grid], known: set[str]) -> Layout:
    layouts = [layout for grid in candidates if (layout := _layout(grid, known))]
    plausible = [layout for layout in layouts if layout.split > 0.5 or layout.recognised >= 2] or layouts
    # Names and titles hold spaces, so spaces separate cells only where nothing else does.
    plausible = [layout for layout in plausible if layout.grid.separator != " "] or plausible
    if not plausible:
        # A fault that hid every row is raised here, and is the better message.
        if not any(next(grid.rows(), None) for grid in candidates):
            raise InputError("the file is empty. Check that it was saved.")
        raise InputError("there is no table of two or more columns here. Separate them by commas, semicolons or tabs.")
    best = max(plausible, key=lambda layout: (layout.recognised, 0 if layout.grid.sheet else layout.split))
    if best.grid.sheet and sum(layout.recognised == best.recognised for layout in plausible) > 1:
        message = f"{name}: several sheets could be meant. The first, {best.grid.sheet!r}, is read."
        warnings.warn(message, WingfrontWarning, stacklevel=2)
    return best


def _layout(grid: Grid, known: set[str]) -> Layout | None:
    preview: list[Row] = []
    with suppress(InputError):  # it is raised again if this reading is chosen
        for row in islice(grid.rows(), PREVIEW):
            preview.append(row)
    wide = list(_wide_rows(preview, grid.separator))
    data = [row for row in wide if not row[1][0].startswith("#")] or wide
    if not data:
        return None
    split = len(data) / max(1, sum(not is_remark(cells) for _, cells in preview))
    usual = Counter(len(cells) for _, cells in data).most_common(1)[0][0]
    best, seen_data = Layout(grid, data[0], 0, split), False
    for line, cells in wide:
        count = len({key_of(cell) for cell in cells} & known)
        numeric = any(map(numbers.is_number, cells))
        # One familiar word among rows of data is a name, not a header; nor is a remark, unless it fits the rows.
        credible = (count > 1 or not (numeric or seen_data)) and (len(cells) == usual or (line, cells) in preview)
        if count > best.recognised and credible:
            best = Layout(grid, (line, cells), count, split)
        seen_data = seen_data or (numeric and len(cells) == usual)
    return best if best.recognised or best.top in preview else None


def _wide_rows(preview: list[Row], separator: str) -> Iterator[Row]:
    """The rows with two or more cells. NumPy writes its header as a remark, so remarks are cut up too."""
    for line, cells in preview:
        if is_remark(cells) and separator:
            cells = ["#" + cell.strip() for cell in cells[0].lstrip("# ").split(separator.strip(" ") or None)]
        if sum(map(bool, cells)) > 1:
            yield line, cells


def is_remark(cells: list[str]) -> bool:
    return len(cells) == 1 and cells[0].startswith("#")
