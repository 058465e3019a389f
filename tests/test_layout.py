import ast
from pathlib import Path

import pytest

ENGINES = {"abm", "continuum", "network"}
FORBIDDEN = {"wingfront": {*ENGINES, "experiments"}, **{name: {*ENGINES, "experiments"} - {name} for name in ENGINES}}


@pytest.mark.parametrize("package", sorted(FORBIDDEN))
def test_imports_point_one_way(package):
    imported = set()
    for path in (Path(__file__).parents[1] / package).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                imported |= {alias.name.partition(".")[0] for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                imported.add((node.module or "").partition(".")[0])
    assert "numpy" in imported
    assert imported & FORBIDDEN[package] == set()
