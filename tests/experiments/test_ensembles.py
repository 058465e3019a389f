from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest

import abm
import experiments
import wingfront
from experiments import ensembles

TABLES = ("fronts", "totals", "profiles", "endings")


def assert_same(first, second):
    for name in TABLES:
        pd.testing.assert_frame_equal(getattr(first, name), getattr(second, name), check_exact=True)
    assert first.statistics == second.statistics


@pytest.mark.parametrize("engine", ["swarm", "mesa"])
def test_one_seed_gives_the_same_tables_on_any_workers(logistic, engine):
    scenario = logistic.replace(duration=2, size=10, replicates=7)
    alone = experiments.ensemble(scenario, engine=engine, workers=1)
    assert_same(alone, experiments.ensemble(scenario, engine=engine, workers=2))
    with ThreadPoolExecutor(3) as executor:
        assert_same(alone, experiments.ensemble(scenario, engine=engine, executor=executor))


def test_a_long_swarm_job_moves_to_processes_with_the_same_tables(logistic, monkeypatch):
    monkeypatch.setattr(ensembles, "_SECONDS_WORTH_PROCESSES", 0)
    assert_same(experiments.ensemble(logistic, workers=1), experiments.ensemble(logistic, workers=2))


def test_replicates_differ_and_each_can_be_run_alone(logistic):
    result = experiments.ensemble(logistic, workers=1)
    assert result.fronts.groupby("replicate").right.apply(tuple).nunique() == 12
    fifth = result.fronts[result.fronts.replicate == 5].reset_index(drop=True)
    pd.testing.assert_frame_equal(fifth, abm.simulate(logistic, replicate=5).fronts)


def test_a_drawn_seed_is_recorded_and_replays(logistic):
    result = experiments.ensemble(logistic.replace(seed=None), workers=1)
    assert result.seed == result.scenario.individuals.seed
    assert_same(result, experiments.ensemble(result.scenario, workers=1))


def test_the_mean_profile_holds_the_mean_total(logistic):
    result = experiments.ensemble(logistic, workers=1)
    profile = result.profiles.query("time == 8").groupby("x").density.mean()
    width = profile.index[1] - profile.index[0]
    assert profile.sum() * width == pytest.approx(result.totals.query("time == 8").total.mean())


def test_a_large_ensemble_keeps_fewer_profiles(logistic, monkeypatch):
    monkeypatch.setattr(ensembles, "_DENSITY_ROWS", 10_000)
    times = experiments.ensemble(logistic, workers=1).profiles.time.unique()
    assert (times[0], times[-1]) == (0, 8)
    assert len(times) <= 5


def test_tables_that_would_not_fit_are_refused(logistic, monkeypatch):
    monkeypatch.setenv("WINGFRONT_MEMORY_GB", "1")
    with pytest.raises(wingfront.ResourceError, match="Lower the replicates"):
        experiments.ensemble(logistic.replace(replicates=1_000_000))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"workers": 0}, "workers"),
        ({"engine": "swam"}, "swarm"),
        ({"agent": abm.Resident}, "Mosquito"),
        ({"agent": abm.Mosquito, "engine": "swarm"}, "no agent objects"),
    ],
)
def test_bad_options(logistic, options, message):
    with pytest.raises(wingfront.InputError, match=message):
        experiments.ensemble(logistic, **options)


def test_a_warning_in_a_worker_process_reaches_the_caller(logistic):
    with pytest.warns(wingfront.WingfrontWarning, match="step"):
        experiments.ensemble(logistic.replace(step=2, size=5, replicates=2), engine="mesa", workers=2)
