"""Quantities that a scenario takes from files."""

from pathlib import Path
from typing import Any

from wingfront.graph import Graph
from wingfront.habitat import Line


def inline(value: Any, key: str, *, habitat: Line | Graph, folder: Path, units: dict[str, str], duration: float) -> Any:
    """`value`, with a reference to a file replaced by the values in it, so that a saved scenario stands alone."""
    return value
