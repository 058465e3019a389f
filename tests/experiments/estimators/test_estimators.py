import dataclasses
import math

import numpy as np
import pytest

import continuum
import experiments
import network
import wingfront
from experiments.estimators import arrivals, branching, intervals, speeds


def test_a_median_is_censored_not_late():
    mostly_alive = intervals.censored_median([1, 2, 3, *[math.nan] * 17], end=10)
    assert math.isnan(mostly_alive.value)
    assert (mostly_alive.low, mostly_alive.high) == (10, math.inf)


def test_a_share_has_width_when_all_end_alike():
    assert intervals.share(8, 8).low < 0.8
    assert intervals.share(0, 8).high > 0.2


def test_one_replicate_has_no_bounds():
    assert (experiments.mean([3.0]).low, experiments.mean([3.0]).high) == (-math.inf, math.inf)


def test_extinct_replicates_are_left_out_of_a_speed_and_counted(logistic):
    result = experiments.ensemble(logistic, workers=1)
    dead = result.totals.assign(total=result.totals.total.where(result.totals.replicate > 2, 0))
    stalled = result.fronts.assign(right=result.fronts.right.where(result.fronts.replicate > 2, 3.0))
    speed = experiments.front_speed(dataclasses.replace(result, totals=dead, fronts=stalled))
    assert speed.count == 9
    assert "3 of 12" in speed.note
    assert speed.value == pytest.approx(speeds.slopes(result, "right")[0][3:].mean())


@pytest.mark.filterwarnings("ignore::wingfront.WingfrontWarning")
@pytest.mark.parametrize("reach", [150, 70])
def test_a_pulled_front_is_corrected_for_its_lag_and_cut_before_the_end(logistic, reach):
    habitat = wingfront.Interval(extent=(-3, reach))
    scenario = logistic.replace({"habitat": habitat, "initial.population": "x < 0", "duration": 50, "wind": 0})
    solution = continuum.solve(scenario)
    plain = solution.fronts.set_index("time").right.loc[15:30]
    assert np.polyfit(plain.index, plain, 1)[0] < 0.975 * 2
    assert experiments.front_speed(solution).value == pytest.approx(2, rel=0.004)


def test_one_founder_beside_its_branching_process(founder):
    result = experiments.ensemble(founder, workers=1)
    measured, predicted = experiments.establishment(result)
    # Kendall's survival probability of a birth-death process at time 6.
    assert predicted == pytest.approx(1 / (2 - math.exp(-6)), abs=1e-4)
    assert measured.low < predicted < measured.high
    assert experiments.extinction_probability(result).value == pytest.approx(1 - measured.value)
    assert "censored" in experiments.extinction_time(result).note


@pytest.mark.parametrize(
    "changes",
    [
        {"habitat.extent": [-1, 1], "habitat.left": "absorbing", "habitat.right": "absorbing"},
        {"habitat.extent": [-0.5, 5], "model.species.u.drift": 0.4, "initial.u": "0.05 * (x < -0.4)"},
        {"habitat.extent": [-0.5, 5], "model.species.u.drift": -0.25},
        {"b": "2 + 1.5 * sin(3 * t) + (x > 0)", "habitat.extent": [-1, 1], "step": 0.1, "cell": 0.25},
    ],
)
def test_the_branching_process_knows_ends_wind_and_seasons(founder, changes):
    scenario = founder.replace({**changes, "duration": 3, "replicates": 400})
    measured, predicted = experiments.establishment(experiments.ensemble(scenario, times=[], workers=1))
    assert abs(predicted - branching.survival(founder.replace(duration=3))) > 0.08
    assert abs(measured.value - predicted) < 3 * math.sqrt(0.25 / 400)


def test_slowness_by_direction_ignores_the_wait_at_the_start():
    scenario = wingfront.load("competition-states")
    solution = network.solve(scenario)
    nodes = arrivals.directions(scenario, "aegypti")
    made_up = 500 + nodes.distance / 1000 * nodes.direction.map({"north": 10, "west": 30})
    result = dataclasses.replace(solution, arrivals=solution.arrivals.assign(time=solution.arrivals.node.map(made_up)))
    assert arrivals.slowness_towards(result, "aegypti", "north") == pytest.approx([10])
    assert arrivals.slowness_towards(result, "aegypti", "west") == pytest.approx([30])


def test_the_reported_slowing_of_a_pulled_front_is_near_the_measured_one(logistic):
    changes = {"habitat": wingfront.Interval(extent=(-3, 70)), "initial.population": "x < 0", "duration": 30, "wind": 0}
    scenario = logistic.replace({**changes, "size": 20, "replicates": 24})
    measured = 2 - experiments.front_speed(experiments.ensemble(scenario, workers=1)).value
    assert speeds.finite_size_slowing(speeds.pulled_wave(scenario, "right"), scenario, 20) == pytest.approx(
        measured, rel=0.5
    )
