"""Folders and scenarios of format version 1 open whole. The fixtures are never regenerated."""

from pathlib import Path

import pandas as pd
import pytest

import experiments
import wingfront

FORMAT_1 = Path(__file__).parent / "fixtures/format-1"


def assert_whole(table, path):
    written = pd.read_csv(path)
    assert len(table) == len(written)
    for column in written.columns[written.notna().any()]:
        known = written[column].notna()
        values = table[column][known].astype(written[column].dtype)
        pd.testing.assert_series_equal(values, written[column][known])


@pytest.mark.parametrize("folder", ["compare/continuum", "compare/swarm", "graph-swarm"])
def test_a_run(folder):
    result = wingfront.Result.load(FORMAT_1 / folder)
    paths = list((FORMAT_1 / folder).glob("*.csv"))
    assert len(paths) >= 3
    for path in paths:
        assert_whole(getattr(result, path.stem), path)
    assert result.totals.time.max() == result.scenario.duration


def test_a_comparison():
    comparison = experiments.Comparison.load(FORMAT_1 / "compare")
    assert_whole(comparison.checks, FORMAT_1 / "compare/checks.csv")
    assert_whole(comparison.tables["estimates"], FORMAT_1 / "compare/estimates.csv")
    assert list(comparison.results) == ["continuum", "swarm"]
    assert comparison.theory["wave_speed_right"] == pytest.approx(2.5)


def test_a_sweep():
    swept = experiments.Sweep.load(FORMAT_1 / "sweep")
    assert_whole(swept.table, FORMAT_1 / "sweep/sweep.csv")
    assert_whole(swept.summary, FORMAT_1 / "sweep/summary.csv")
    assert swept.axes == {"wind": [0, 0.5]}


def test_a_scenario():
    scenario = wingfront.load(FORMAT_1 / "scenario.toml")
    assert (scenario.habitat.expansion, scenario.parameters["wind"], scenario.individuals.step) == (2, 0.5, 0.02)
