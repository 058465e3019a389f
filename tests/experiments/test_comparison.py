import re

import matplotlib
import pandas as pd
import pytest

import abm
import experiments
import wingfront

HOSTILE = "<script>alert(1)</script> $\\frac{$"


class Upwind(abm.Mosquito):
    def drift(self):
        return -super().drift()


def stochastic(comparison):
    return comparison.checks[comparison.checks.engine.isin(["swarm", "mesa"])]


@pytest.fixture(scope="module")
def saved(logistic, tmp_path_factory):
    scenario = logistic.replace(title=HOSTILE, units={"length": HOSTILE, "time": "=day"}, size=20)
    comparison = experiments.compare(scenario, mesa_budget=0.8, workers=1)
    before = dict(matplotlib.rcParams)
    report = comparison.save(tmp_path_factory.mktemp("compare") / "out")
    assert dict(matplotlib.rcParams) == before
    return comparison, report


def test_the_folder(saved):
    comparison, report = saved
    checks = pd.read_csv(report.parent / "checks.csv")
    assert list(checks) == ["claim", "engine", "predicted", "measured", "low", "high", "tolerance", "verdict"]
    assert set(checks.engine) == {"continuum", "swarm", "mesa"}
    assert {path.name for path in report.parent.glob("*.png")} >= {"fronts.png", "profiles.png", "space-time.png"}
    count = len(comparison.results["mesa"].endings)
    assert 0 < count < 12
    assert f"12 for the swarm and {count} for the Mesa agents" in report.read_text()


def test_the_report_stands_alone_and_keeps_titles_as_text(saved):
    page = saved[1].read_text(encoding="utf-8")
    assert "<script" not in page
    assert "&lt;script&gt;" in page
    assert all(source.startswith("data:") for source in re.findall(r'(?:src|href)="([^"]*)', page))


def test_a_folder_loads_back(saved):
    comparison, report = saved
    loaded = experiments.Comparison.load(report.parent)
    pd.testing.assert_frame_equal(loaded.claims, comparison.claims)
    pd.testing.assert_frame_equal(loaded.tables["estimates"], comparison.tables["estimates"])
    pd.testing.assert_frame_equal(loaded.table("fronts"), comparison.table("fronts"))
    assert (loaded.scenario, loaded.findings) == (comparison.scenario, comparison.findings)
    assert dict(loaded.theory) == dict(comparison.theory)


def test_reversed_wind_disagrees():
    scenario = wingfront.load("aedes-frontier").replace(duration=5, size=20, replicates=8, wind=0.1)
    checks = experiments.compare(scenario, agent=Upwind, workers=1).checks.set_index(["claim", "engine"])
    assert checks.verdict["front advance, right", "mesa"] == "disagrees"
    assert checks.verdict["front speed, right", "continuum"] == "agrees"


def test_two_tiny_replicates_are_inconclusive():
    comparison = experiments.compare(wingfront.load("aedes-frontier").replace(size=2, replicates=2), workers=1)
    assert set(stochastic(comparison).verdict) == {"inconclusive"}


def test_with_r0_below_one_all_die_out_and_the_report_says_so():
    scenario = wingfront.load("aedes-frontier").replace(r=0.5, mu1=1, mu2=0.5, wind=0, duration=40, size=5)
    comparison = experiments.compare(scenario, mesa_budget=1, workers=1)
    assert comparison.theory["r0"] < 1
    assert "dies out" in comparison.findings[0]
    assert "All 64 replicates of the swarm died out" in comparison.findings[0]
    extinction = comparison.checks.query("claim == 'extinction'").set_index("engine")
    assert list(extinction.verdict[["continuum", "swarm"]]) == ["agrees", "agrees"]
    assert extinction.measured["mesa"] == 1
    assert "disagrees" not in set(comparison.checks.query("engine == 'continuum'").verdict)


def test_a_graph_where_one_species_wins(tmp_path):
    scenario = wingfront.load("competition-states").replace(a1=0.002, size=1, replicates=8, duration=900)
    comparison = experiments.compare(scenario, engine="swarm", workers=1)
    checks = comparison.checks.set_index(["claim", "engine"])
    assert checks.verdict["extinction, aegypti", "network"] == "agrees"
    assert checks.measured["extinction, aegypti", "swarm"] == 1
    outcomes = comparison.tables["outcomes"].query("outcome == 'albopictus lost'")
    assert outcomes.value.iloc[0] > outcomes.value.iloc[-1] == 0
    comparison.save(tmp_path)
    loaded = experiments.Comparison.load(tmp_path)
    pd.testing.assert_frame_equal(loaded.tables["arrivals"], comparison.tables["arrivals"])


def test_a_users_claim(logistic):
    @experiments.claim("start is kept")
    def start_is_kept(evidence):
        """Individuals start as many as the equations do."""
        expected = evidence.solution.totals.total.iloc[0]
        for engine, result in evidence.ensembles.items():
            yield experiments.Check(engine, expected, experiments.mean(result.totals.query("time == 0").total), 0.01)

    row = experiments.compare(logistic, engine="swarm", claims=[start_is_kept], workers=1).claims.iloc[-1]
    assert (row.claim, row.verdict) == ("start is kept", "agrees")
    assert row.statement == "Individuals start as many as the equations do."


@pytest.mark.parametrize("tolerance", [0, -1, 5, float("nan")])
def test_a_bad_tolerance(logistic, tolerance):
    with pytest.raises(wingfront.InputError, match="tolerance"):
        experiments.compare(logistic, tolerance=tolerance)


def test_the_name_of_a_bound_says_that_it_is_one(saved):
    checks = saved[0].checks.set_index(["claim", "engine"])
    assert checks.measured["persistence (at least)", "continuum"] > 1.5


def test_a_name_in_place_of_a_scenario():
    with pytest.raises(wingfront.InputError, match=r"wingfront\.load"):
        experiments.compare("own-model")
