import math

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.special import erf, erfc, erfcinv

from continuum.solver import march, solve
from wingfront import Frontier, Interval

LOGISTIC = [({"u": 1}, "u * (1 - u)")]


@pytest.mark.parametrize("stefan", [0.1, 2.0, 1e3, 1e7])
def test_neumanns_similarity_solution(declare, stefan):
    """A step of height 1 between distant fronts: each moves as 2 k sqrt(t), with a profile in erf."""
    k = brentq(lambda k: math.sqrt(math.pi) * k * math.exp(k * k) * (1 + erf(k)) - stefan, 0, 6)
    scenario = declare([], {"u": 1}, Frontier(extent=(-30, 0), left="wall", expansion=stefan), 4)
    fronts = solve(scenario).fronts
    assert fronts.right.to_numpy() == pytest.approx(2 * k * np.sqrt(fronts.time.to_numpy()), rel=1e-4)
    *_, last = march(scenario)
    places = np.linspace(-8, last.right, 50)
    assert last.at(places)[0] == pytest.approx((erf(k) - erf(places / 4)) / (1 + erf(k)), abs=2e-5)


@pytest.mark.parametrize("start", ["cos(pi * x / 2)", 1, "(abs(x - 0.2) < 0.3)", "1e4 * exp(-(x / 1e-4)**2)"])
@pytest.mark.parametrize("wind", [0, "30 * (t > 0.5) - 60 * (t > 0.6)", "min(2, 1e3 * t) * u + sin(3 * x)"])
def test_total_plus_the_cost_of_the_range_is_conserved(declare, start, wind):
    """The wind that is zero, then strong, then reversed is the input of FiPy's report 1187."""
    species = {"u": {"diffusion": 0.7, "drift": wind}}
    result = solve(declare([], {"u": start}, Frontier(extent=(-1, 1), expansion=3), 0.7, species))
    conserved = (result.totals.total + 0.7 / 3 * (result.fronts.right - result.fronts.left)).to_numpy()
    assert conserved == pytest.approx(conserved[0], rel=2e-6)
    assert result.profiles.density.min() >= 0


def test_the_bistable_speed(declare):
    *_, last = march(
        declare([({"u": 1}, "u * (1 - u) * (u - 0.2)")], {"u": "(abs(x) < 9)"}, Interval(extent=(-90, 90)), 90)
    )
    assert (last.left_speed, last.right_speed) == pytest.approx([math.sqrt(2) * 0.3] * 2, rel=1e-4)


def test_crowd_drift_pushes_a_front(declare):
    species = {"u": {"diffusion": 1, "drift": "4 * u / 2"}}
    fronts = solve(declare(LOGISTIC, {"u": "(x < 10)"}, Interval(extent=(0, 200)), 40, species), times=[30]).fronts
    assert (fronts.right[2] - fronts.right[1]) / 10 == pytest.approx(4 / 2 + 2 / 4, rel=1e-5)
    assert fronts.left.isna().all()


@pytest.mark.parametrize("k", [0, 1])
def test_a_pulled_front_has_speed_2_less_its_known_lag(declare, k):
    """Bramson's logarithm, and the next term of Ebert and van Saarloos. Noise in the tail would spoil both."""
    species = {"u": {"diffusion": 1, "drift": f"{k} * u / 2"}}
    run = list(march(declare(LOGISTIC, {"u": "(x < 2)"}, Interval(extent=(0, 500)), 200, species)))
    late = [next(now for now in run if now.time >= time) for time in (100, 200)]
    rest = [now.right_speed - (2 - 1.5 / now.time + 1.5 * math.sqrt(math.pi) / now.time**1.5) for now in late]
    assert abs(rest[1]) < 1e-3
    assert math.log2(rest[0] / rest[1]) == pytest.approx(2, abs=0.3)  # what remains is of order 1 / t**2


@pytest.mark.parametrize("level", [0.3, 1e-9])
def test_a_growing_step_crosses_any_level_where_it_should(declare, level):
    habitat = Interval(extent=(-60, 90), front_level=level)
    species = {"u": {"diffusion": 1, "drift": 0.5}}
    fronts = solve(declare([({"u": 1}, "u")], {"u": "(x < 0)"}, habitat, 10, species)).fronts[1:]
    time = fronts.time.to_numpy()
    assert fronts.right.to_numpy() == pytest.approx(
        time / 2 + 2 * time**0.5 * erfcinv(2 * level * np.exp(-time)), abs=5e-5
    )


def test_a_wall_has_no_gradient_even_in_a_wind(declare):
    species = {"u": {"diffusion": 1, "drift": 3}}
    result = solve(declare([], {"u": 2}, Interval(extent=(0, 5)), 1, species))
    assert result.profiles.density.to_numpy() == pytest.approx(2, rel=1e-7)


def test_a_thin_layer_at_an_absorbing_end(declare):
    species = {"u": {"diffusion": 1, "drift": 1e4}}
    *_, last = march(declare([], {"u": 1}, Interval(extent=(-5, 0), right="absorbing"), 1, species))
    places = np.linspace(-1e-3, 0, 30)
    assert last.at(places)[0] == pytest.approx(1 - np.exp(1e4 * places), abs=1e-5)


HOURS = np.arange(241) / 24
WEATHER = np.random.default_rng(1).uniform(0, 2, len(HOURS))


@pytest.mark.parametrize(
    ("rate", "integral"),
    [
        ("1000 * (t > 7) * (t < 7.001)", 1),
        ("1e6 * (abs(t - 3.3) < 1e-6)", 2),
        ("100 * (mod(t, 3) < 0.001)", 0.4),
        ("1000 * exp(-((t - 6.1) / 0.001)**2)", math.sqrt(math.pi)),
        ("100 * (sin(t) > 0.999999)", 400 * math.acos(0.999999)),
        ("60 * (t < 5) - 59.8 * (t >= 5)", 1),
        ({"t": HOURS.tolist(), "value": WEATHER.tolist()}, np.trapezoid(WEATHER, HOURS)),
    ],
)
def test_no_pulse_is_missed_and_no_decline_is_too_deep(declare, rate, integral):
    habitat = Frontier(extent=(0, 10), expansion=0)
    totals = solve(declare([({"u": -1}, "m * u")], {"u": "sin(pi * x / 10)"}, habitat, 10, m=rate)).totals.total
    assert totals.iloc[-1] / totals[0] == pytest.approx(math.exp(-integral - math.pi**2 / 10), rel=1e-4)


@pytest.mark.parametrize(
    ("source", "amount"), [("(t > 1)", 2), ("max(0, t - 1)", 2), ("1e4 * (abs(x - 0.3) < 1e-4)", 0.3)]
)
def test_a_source_fills_an_empty_habitat(declare, source, amount):
    scenario = declare([({"u": 1}, source)], {}, Interval(extent=(-10, 10), front_level=1e3), 3)
    assert solve(scenario).totals.total.iloc[-1] == pytest.approx(20 * amount, rel=1e-5)


def test_a_source_that_travels(declare):
    scenario = declare([({"u": 1}, "(x < t)")], {}, Interval(extent=(-3, 3), front_level=1e3), 1)
    assert solve(scenario).totals.total.iloc[-1] == pytest.approx(3.5, rel=1e-4)


def test_immobile_stages_stay_put_while_the_fronts_pass(declare, profile_of):
    species = {"u": {"diffusion": 1}, "seed": {}}
    habitat = Frontier(extent=(-1, 1), expansion=3, initial_extent=(-4, 30))
    initial = {"u": 1, "seed": "1 + (x > 3) + sin(x) / 2"}
    scenario = declare([*LOGISTIC, ({"seed": -1}, "seed * t / 50")], initial, habitat, 12, species)
    result = solve(scenario)
    assert result.fronts.left.iloc[-1] < -4 < 3 < result.fronts.right.iloc[-1] < 30
    totals = result.totals[result.totals.species == "seed"]
    start = 34 + 27 + (math.cos(4) - math.cos(30)) / 2
    assert totals.total.to_numpy() == pytest.approx(start * np.exp(-(totals.time.to_numpy() ** 2) / 100), rel=1e-5)
    places = np.linspace(-4.53, 29.9, 400)
    exact = scenario.start(places)[1] * math.exp(-1.44)
    assert np.interp(places, *profile_of(result, 12, "seed")) == pytest.approx(exact, abs=1e-3 * exact.max())
    assert list(march(scenario))[-1].at(places)[1] == pytest.approx(exact, abs=2e-5)


def test_an_early_output_is_as_good_as_a_late_one(declare, profile_of):
    result = solve(declare([], {"u": "(x < 0)"}, Interval(extent=(-9, 9), front_level=0.25), 1), times=[1e-6])
    assert result.fronts.right[1] == pytest.approx(2e-3 * erfcinv(0.5), rel=1e-4)
    places = np.linspace(-0.01, 0.01, 999)
    assert np.interp(places, *profile_of(result, 1e-6, "u")) == pytest.approx(erfc(places / 2e-3) / 2, abs=1e-3)


def test_fast_exchange_with_a_resting_stage_halves_diffusion(declare):
    events = [({"u": -1, "v": 1}, "1e8 * u"), ({"u": 1, "v": -1}, "1e8 * v")]
    species, habitat = {"u": {"diffusion": 1}, "v": {}}, Frontier(extent=(0, math.pi), expansion=0)
    totals = solve(declare(events, {"u": "sin(x)"}, habitat, 4, species)).totals.total
    assert totals.iloc[-2:].to_numpy() == pytest.approx(math.exp(-2), rel=1e-5)
