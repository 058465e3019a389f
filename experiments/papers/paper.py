"""A paper, as units of work and the figures that are drawn from them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from experiments.reports.page import Plate

Row = dict[str, Any]
# By unit, then by name.
Tables = Mapping[str, Mapping[str, pd.DataFrame]]


@dataclass(frozen=True)
class Outcome:
    """What one unit of work leaves: rows of `claims.csv`, and tables for the figures."""

    rows: list[Row] = field(default_factory=list)
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)


@dataclass(frozen=True)
class Paper:
    """Each unit is called with `quick`, and depends on no other. `remarks` are slips that no number can show."""

    authors: str
    citation: str
    units: Mapping[str, Callable[[bool], Outcome]]
    plates: Callable[[Tables], Sequence[Plate]]
    remarks: Sequence[str] = ()
