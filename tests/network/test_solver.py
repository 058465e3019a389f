import math
import tracemalloc
from itertools import pairwise

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy.integrate import solve_ivp
from scipy.linalg import expm
from scipy.optimize import brentq
from scipy.special import ive

import network
import wingfront
from network.equations import Equations
from network.steppers import has_sparse_factors
from wingfront import InputError, NumericalError, WingfrontWarning

LOGISTIC = [({"u": 1}, "u * (1 - u)")]
PAIR = [("a", "b")]


def final(result):
    last = result.patches[result.patches.time == result.scenario.duration]
    return last.pivot(index="species", columns="node", values="density")


def path(count):
    return [(f"n{index:06}", f"n{index + 1:06}") for index in range(count - 1)]


def test_competition_states_matches_the_reference_values():
    scenario = wingfront.load("competition-states")
    result = network.solve(scenario)
    arrivals = result.arrivals.pivot(index="species", columns="node", values="time")
    expected = [[0, 178.233, 218.181, 261.660], [0, 196.034, 201.860, 220.543]]
    np.testing.assert_allclose(arrivals[["FL", "GA", "TX", "NJ"]], expected, rtol=3e-6)
    np.testing.assert_allclose(final(result).T / 25, [[0.953815, 0.923695]] * 23, atol=1e-6)
    pd.testing.assert_frame_equal(network.arrival_times(scenario), result.arrivals)


def test_a_result_survives_its_folder(tmp_path):
    result = network.solve(wingfront.load("competition-states"), times=[100.5])
    loaded = wingfront.Result.load(result.save(tmp_path / "run"))
    assert loaded.totals.time.unique().tolist() == [0, 100.5, 1500]
    pd.testing.assert_frame_equal(loaded.patches, network.solve(loaded.scenario, times=[100.5]).patches)


def test_the_error_follows_the_tolerance(on_graph):
    scenario = on_graph({"u": 0}, LOGISTIC, PAIR, {"u": {"a": 1e-3}}, 12)
    for tolerance in (1e-4, 1e-7, 1e-10):
        totals = network.solve(scenario, tolerance=tolerance).totals
        np.testing.assert_allclose(totals.total, 1 / (1 + 999 * np.exp(-totals.time)), rtol=20 * tolerance)


def test_one_way_edges_and_diffusion_by_node_conserve_individuals(on_graph):
    edges = [("a", "b", 2), ("b", "c", 1), ("c", "a", 0.5), ("b", "a", 0.25), ("alone",)]
    diffusion = {"a": 1, "alone": 1, "b": 3, "c": 0.5}
    start = {"u": {"a": 5, "alone": 2}}
    result = network.solve(on_graph({"u": "D"}, [], edges, start, 2, parameters={"D": diffusion}, directed=True))
    rates = np.array([[-2, 0.75, 0.25], [2, -3.75, 0], [0, 3, -0.25]])
    np.testing.assert_allclose(final(result).loc["u", ["a", "b", "c"]], expm(2 * rates)[:, 0] * 5, rtol=1e-6)
    np.testing.assert_allclose(result.totals.total, 7, rtol=1e-13)
    assert final(result).loc["u", "alone"] == 2


@pytest.mark.filterwarnings("ignore::wingfront.WingfrontWarning")
def test_repeated_and_self_edges_and_their_order_change_nothing(on_graph):
    edges = [("01001", "NA", 2), ("NA", "x", 1), ("x", "01001", 3)]
    shuffled = [("x", "x", 9), ("01001", "x", 3), ("x", "NA", 1), ("NA", "01001", 2), ("01001", "NA", 2)]
    first, second = (network.solve(on_graph({"u": 1}, LOGISTIC, e, {"u": {"NA": 0.1}}, 3)) for e in (edges, shuffled))
    pd.testing.assert_frame_equal(first.patches, second.patches)
    assert set(first.patches.node) == {"01001", "NA", "x"}


def test_a_node_that_is_never_reached_has_no_arrival(on_graph):
    scenario = on_graph({"u": 1}, LOGISTIC, [*PAIR, ("c", "d")], {"u": {"a": 1}}, 30)
    for arrivals in (network.solve(scenario).arrivals, network.arrival_times(scenario)):
        assert arrivals.time.isna().tolist() == [False, False, True, True]


def test_an_empty_start_stays_empty(on_graph):
    result = network.solve(on_graph({"u": 1}, LOGISTIC, PAIR, {}, 3))
    assert not result.patches.density.any()
    assert result.arrivals.time.isna().all()


def test_a_brief_crossing_is_an_arrival(on_graph):
    # On the middle node the density is t exp(-t), which peaks at 1 / e.
    time = 0.995
    options = {"directed": True, "front_level": time * math.exp(-time)}
    scenario = on_graph({"u": 1}, [], [("a", "b"), ("b", "c")], {"u": {"a": 1}}, 9, **options)
    assert network.arrival_times(scenario).time[1] == pytest.approx(time, abs=1e-4)


@pytest.mark.parametrize("seed", [1e-12, 1e-60])
def test_a_faint_start_arrives_on_time(on_graph, seed):
    scenario = on_graph({"u": 1}, LOGISTIC, [*PAIR, ("c",)], {"u": {"a": 1, "b": 1, "c": seed}}, 200)
    assert network.arrival_times(scenario).time[2] == pytest.approx(-math.log(seed), rel=1e-6)


@pytest.mark.parametrize("weight", [1e-10, 1e-30])
def test_arrival_through_a_weak_link_is_on_time(on_graph, weight):
    scenario = on_graph({"u": 1}, LOGISTIC, [("a", "b", weight)], {"u": {"a": 1}}, 100)
    assert network.arrival_times(scenario).time[1] == pytest.approx(-math.log(weight), rel=1e-6)


def test_a_population_recovers_from_a_deep_trough(on_graph):
    events = [({"u": 1}, "u * (t > 100)"), ({"u": -1}, "u * (t < 100)")]
    assert final(network.solve(on_graph({"u": 1}, events, PAIR, {"u": 1}, 200))).loc["u", "a"] == pytest.approx(1, 1e-4)


@pytest.mark.parametrize(
    ("rate", "integral"),
    [
        ("1000 * (t > 50.3) * (t < 50.301)", 1),
        ("1000 * (abs(t - 50.3) < 0.0005)", 1),
        ("10 * (mod(t, 1) < 0.001)", 1),
        ("exp(-((t - 37.123) / 0.001)**2) * 1000", math.sqrt(math.pi)),
        ("floor(t / 40) / 100", 0.8),
        ("0.01 + sin(2 * pi * t)", 1),
        ({"t": list(np.arange(2401) / 24), "value": [24.0 * (hour == 1234) for hour in range(2401)]}, 1),
    ],
)
def test_no_pulse_in_a_rate_is_missed(on_graph, rate, integral):
    scenario = on_graph({"u": 1}, [({"u": 1}, "r * u")], PAIR, {"u": 1}, 100, parameters={"r": rate}, front_level=9)
    assert final(network.solve(scenario)).loc["u", "a"] == pytest.approx(math.exp(integral), rel=2e-5)


def test_a_switch_may_come_at_its_own_time_on_each_node(on_graph):
    events, onset = [({"u": 1}, "100 * u * (t > onset) * (t < onset + 0.01)")], {"onset": {"a": 3.3, "b": 99.995}}
    result = network.solve(on_graph({"u": 0}, events, PAIR, {"u": 1}, 100, parameters=onset, front_level=9))
    np.testing.assert_allclose(final(result).loc["u"], np.exp([1, 0.5]), rtol=1e-6)


def test_a_chain_that_starts_from_a_late_source(on_graph):
    names = "abcdefgh"
    events = [({"a": 1}, "(t > 5)"), *(({old: -1, new: 1}, old) for old, new in pairwise(names))]
    result = network.solve(on_graph(dict.fromkeys(names, 1), events, [("x", "y")], {}, 8, front_level=1))
    assert final(result).loc["g", "x"] == pytest.approx(1 - sum(3**k / math.factorial(k) for k in range(7)) / math.e**3)


@pytest.mark.parametrize("season", ["1", "1 + (t > 7)"])
def test_fast_events_do_not_set_the_step(on_graph, season):
    events = [({"u": -1, "v": 1}, "1e7 * u"), ({"u": 1, "v": -1}, "1e7 * v"), ({"u": 1}, f"({season}) * u * (1 - u)")]
    result = network.solve(on_graph({"u": 0.2, "v": 0}, events, path(5), {"u": {"n000000": 0.2}}, 20, front_level=0.5))
    slow = on_graph({"u": 0.1}, [({"u": 1}, f"({season}) * u * (1 - u) / 2")], path(5), {"u": {"n000000": 0.1}}, 20)
    assert result.statistics["steps"] < 3000
    np.testing.assert_allclose(result.arrivals.time[:5], network.arrival_times(slow).time, rtol=1e-5)


def test_a_stiff_well_connected_graph_is_solved_without_factors(on_graph):
    graph = nx.random_regular_graph(4, 1500, seed=1)
    scenario = on_graph({"u": 1e6}, LOGISTIC, graph, {"u": {"0": 1.5}}, 10)
    assert not has_sparse_factors(Equations(scenario))
    result = network.solve(scenario, tolerance=1e-5, times=[])
    np.testing.assert_allclose(result.arrivals.time[1:], math.log(999), rtol=1e-4)
    assert result.statistics["steps"] < 1000


def test_two_stages_match_an_independent_integration():
    habitat = {"kind": "graph", "edges": [("a", "b", 3)]}
    scenario = wingfront.Scenario(model="aedes", habitat=habitat, initial={"winged": {"a": 1}}, duration=9)
    with pytest.warns(WingfrontWarning, match="drift"):
        result = network.solve(scenario)

    def slope(_, state):
        winged, aquatic = state.reshape(2, 2)
        flying = 0.0375 * (winged[::-1] - winged) + 0.2 * aquatic * (1 - winged / 25) - 0.04 * winged
        return np.append(flying, 30 * (1 - aquatic / 100) * winged - 0.21 * aquatic)

    expected = solve_ivp(slope, (0, 9), [1, 0, 0, 0], "LSODA", rtol=1e-11, atol=1e-13).y[:, -1]
    np.testing.assert_allclose(final(result).loc[["winged", "aquatic"]].to_numpy().ravel(), expected, rtol=1e-6)


def test_a_fine_path_has_the_wave_speed_of_the_continuum(on_graph):
    spacing, count = 0.1, 1500
    start = {"u": {f"n{index:06}": 1 for index in range(10)}}
    result = network.solve(on_graph({"u": spacing**-2}, LOGISTIC, path(count), start, 70), times=[])
    time, x = result.arrivals.time.to_numpy()[400:1200], spacing * np.arange(400, 1200)
    # A pulled front lags by 3/2 ln t, by 3 sqrt(pi / t), and by a term in 1 / t that depends on the start.
    lag = 1.5 * np.log(time) + 3 * np.sqrt(np.pi / time)
    speed = np.linalg.lstsq(time[:, None] ** [1, 0, -1], x + lag)[0][0]
    assert speed == pytest.approx(2, rel=2e-3)
    assert result.patches.density.min() >= 0


@pytest.mark.parametrize(
    ("spacing", "tolerance", "implicit"), [(1, 1e-3, False), (0.2, 1e-3, False), (0.04, 1e-4, True)]
)
def test_no_error_takes_root_ahead_of_a_front(on_graph, spacing, tolerance, implicit):
    """In a linear model the far tail sets every arrival, and is known: exp((1 - 2 D) t) (I_n + I_n+1)(2 D t)."""
    count, diffusion = round(170 / spacing), spacing**-2
    scenario = on_graph({"u": diffusion}, [({"u": 1}, "u")], path(count), {"u": {"n000000": 1}}, 80, front_level=1)
    result = network.solve(scenario, tolerance=tolerance, times=[])
    node = round(150 / spacing)
    expected = brentq(lambda t: t + np.log(ive([node, node + 1], 2 * diffusion * t).sum()), 40, 100)
    assert result.arrivals.time[node] == pytest.approx(expected, rel=tolerance)
    assert (result.statistics["implicit_steps"] > 0) == implicit


def test_all_counties():
    changes = {"habitat": {"kind": "graph", "edges": "us-counties"}, "initial": {"albopictus": {"48201": 25}}}
    scenario = wingfront.load("competition-states").replace(changes, duration=3000)
    result = network.solve(scenario, tolerance=1e-5, times=[])
    graph = nx.from_scipy_sparse_array(scenario.habitat.weights)
    linked = nx.node_connected_component(graph, scenario.habitat.index_of("48201"))
    assert len(linked) > 3000
    assert result.arrivals.time.notna().sum() == len(linked)
    assert result.totals.total.iloc[-1] == pytest.approx(25 * len(linked), rel=1e-4)


@pytest.mark.study
@pytest.mark.parametrize(("diffusion", "duration"), [(1, 20), (1e5, 20)])
def test_memory_is_linear_in_the_edges(on_graph, diffusion, duration):
    peaks = []
    for count in (10_000, 100_000):
        scenario = on_graph({"u": diffusion}, LOGISTIC, path(count), {"u": {"n000000": 1}}, duration)
        network.solve(scenario.replace(duration=1e-9), times=[])
        tracemalloc.start()
        result = network.solve(scenario, tolerance=1e-4, times=[])
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        print(f"{count:,} nodes, diffusion {diffusion:g}: {peaks[-1] / 1e6:.1f} MB, {result.statistics}")
    assert peaks[1] < 12 * peaks[0]


def test_a_large_graph_has_fewer_times_in_its_patches(on_graph):
    result = network.solve(on_graph({"u": 1}, LOGISTIC, path(21_000), {"u": {"n000000": 1}}, 1), tolerance=1e-3)
    assert result.totals.time.nunique() == 101
    np.testing.assert_allclose(result.patches.time.unique(), np.linspace(0, 1, 21))


def test_failures_say_what_happened(on_graph):
    with pytest.raises(NumericalError, match="without bound"):
        network.solve(on_graph({"u": 1}, [({"u": 1}, "u**2")], PAIR, {"u": 1}, 2))
    with pytest.raises(NumericalError, match="without bound"):
        network.solve(on_graph({"u": 1}, [({"u": 1}, "u")], PAIR, {"u": 1}, 1000))
    with pytest.raises(NumericalError, match="drive v below 0"):
        network.solve(on_graph({"u": 1, "v": 0}, [({"v": 1}, "u * (1 - u)")], PAIR, {"u": 2}, 2, front_level=1))
    with pytest.raises(InputError, match="continuum"):
        network.solve(wingfront.load("sis"))
    with pytest.raises(InputError, match="tolerance"):
        network.solve(wingfront.load("competition-states"), tolerance=0)
