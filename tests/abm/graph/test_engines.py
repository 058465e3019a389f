import itertools
import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.linalg import expm

import network
import wingfront
from abm.graph import PatchModel, PatchSwarm, Resident
from wingfront import InputError, ResourceError

PAIR = [("a", "b")]
ENGINES = pytest.mark.parametrize("engine", [PatchModel, PatchSwarm])


def finished(engine, scenario, replicates, **options):
    for replicate in range(replicates):
        model = engine(scenario, replicate=replicate, times=[], **options)
        model.step()
        model.release()
        yield model


def copies(on_graph, species, events, edges, start, duration, count, **options):
    """Many separate copies of a small graph, which are as many independent replicates in one run."""
    edges = [(f"{copy:05}{a}", f"{copy:05}{b}", weight) for copy in range(count) for a, b, weight in edges]
    start = {
        name: {f"{copy:05}{node}": value for copy in range(count) for node, value in values.items()}
        for name, values in start.items()
    }
    return on_graph(species, events, edges, start, duration, **options)


def fit(observed, chances):
    expected = chances * observed.sum()
    rare = expected < 5
    observed, expected = (np.append(values[~rare], values[rare].sum()) for values in (observed, expected))
    return stats.chisquare(observed, np.maximum(expected, 1e-9), sum_check=False).pvalue


def master_equation(death=0.5, size=3, most=22):
    """Births at 2 u (1 - u), which reverse above capacity; deaths; and one-way rates 1.5 and 0.5."""
    states = list(itertools.product(range(most), repeat=2))
    generator = np.zeros((len(states),) * 2)
    for column, counts in enumerate(states):
        for unit, n, leaving in zip(np.eye(2, dtype=int), counts, (1.5, 0.5), strict=True):
            birth = 2 * n * (1 - (n - 1) / size)
            for change, rate in ((unit * np.sign(birth), abs(birth)), (-unit, death * n), (1 - 2 * unit, leaving * n)):
                a, b = (counts + change).astype(int)
                if rate and max(a, b) < most:
                    generator[a * most + b, column] += rate
                    generator[column, column] -= rate
    return expm(generator)[:, 6 * most]


@pytest.mark.parametrize(
    ("engine", "count", "replicates"), [(PatchModel, 500, 6), (PatchSwarm, 2000, 25), (PatchSwarm, 1, 2000)]
)
def test_two_nodes_follow_the_master_equation(on_graph, engine, count, replicates):
    events, edges = [({"u": 1}, "2 * u * (1 - u)"), ({"u": -1}, "0.5 * u")], [("a", "b", 3), ("b", "a", 1)]
    scenario = copies(on_graph, {"u": 0.5}, events, edges, {"u": {"a": 2}}, 1, count, size=3, directed=True)
    ends = np.concatenate([model.census().reshape(-1, 2) for model in finished(engine, scenario, replicates)])
    observed = np.bincount(ends @ [22, 1], minlength=22**2)
    assert fit(observed, master_equation()) > 0.001
    assert fit(observed, master_equation(death=0.75)) < 1e-6


def test_agents_and_swarm_agree_in_distribution(on_graph):
    def sample(engine, rate):
        events = [
            ({"u": 1}, "u * (1 + sin(3 * t)) * (1 - u / 4)"),
            ({"u": -2, "v": 1, "w": 3}, f"{rate} * u**2"),
            ({"v": -1, "u": 1}, "v * (1 - w)"),
            ({"w": -1}, "w + 0.1 * u * v * w"),
            ({"v": 1}, "0.2"),
        ]
        species, edges = {"u": 0.4, "v": 0, "w": 1}, [("a", "b", 1), ("a", "c", 0.2)]
        scenario = copies(on_graph, species, events, edges, {"u": {"a": 2}}, 1.5, 500, size=3, front_level=1)
        (model,) = finished(engine, scenario, 1)
        return np.hstack((model.census().reshape(-1, 9), np.nan_to_num(model.arrival.reshape(-1, 9), nan=9)))

    def agreement(first, second):
        return min(stats.ks_2samp(a, b, method="asymp").pvalue for a, b in zip(first.T, second.T, strict=True))

    agents = sample(PatchModel, 0.2)
    assert agreement(agents, sample(PatchSwarm, 0.2)) > 0.001
    assert agreement(agents, sample(PatchSwarm, 0.35)) < 1e-4


@ENGINES
def test_extinction_has_its_true_time_and_a_row_at_the_end(on_graph, engine):
    scenario = on_graph({"u": 1}, [({"u": -1}, "u")], PAIR, {"u": {"a": 8}}, 40, size=1)
    times = np.array([model.extinct_at for model in finished(engine, scenario, 500)])
    assert stats.kstest(times, lambda time: (1 - np.exp(-time)) ** 8).pvalue > 0.001
    result = engine(scenario).run()
    assert result.stop_reason == "extinction"
    assert 0 < result.endings.time[0] < 20
    assert result.totals[["time", "total"]].iloc[-1].tolist() == [40, 0]


@ENGINES
def test_an_arrival_has_its_true_time(on_graph, engine):
    scenario = on_graph({"u": 0}, [({"u": 1}, "2")], [("a",)], {}, 12, size=5, front_level=6)
    times = [model.arrival[0, 0] for model in finished(engine, scenario, 300)]
    assert stats.kstest(times, stats.gamma(30, scale=0.1).cdf).pvalue > 0.001


@ENGINES
def test_a_brief_pulse_and_rates_by_node_are_followed(on_graph, engine):
    events, rates = [({"u": -1}, "m * u * (abs(t - 3.3) < 0.0005)")], {"m": {"a": 1000, "b": 200}}
    (model,) = finished(engine, on_graph({"u": 0}, events, PAIR, {"u": 1}, 10, parameters=rates, size=4000), 1)
    np.testing.assert_allclose(model.census()[:, 0] / 4000, np.exp([-1, -0.2]), atol=0.025)


@ENGINES
def test_individuals_are_conserved_and_follow_the_weights(on_graph, engine):
    edges = [("a", "b", 1), ("a", "c", 6), ("a", "d", 3), ("a", "a", 5), ("e", "a", 1), ("alone",)]
    rates = {"D": {"a": 2, "alone": 1, "b": 1, "c": 1, "d": 1, "e": 0}}
    start = {"u": {"a": 3000, "alone": 7, "e": 5}}
    result = engine(on_graph({"u": "D"}, [], edges, start, 2, parameters=rates, size=1, directed=True)).run()
    assert (result.totals.total == 3012).all()
    last = result.patches.tail(6).set_index("node").density
    assert last[["a", "alone", "e"]].tolist() == [0, 7, 5]
    assert stats.chisquare(last[["b", "c", "d"]], [300, 1800, 900]).pvalue > 0.001


@ENGINES
def test_the_seed_alone_decides_the_run(on_graph, engine):
    edges = [("a", "b", 1), ("b", "c", 2), ("c", "a", 3)]

    def run(edges, **options):
        scenario = on_graph({"u": 1}, [({"u": 1}, "u * (1 - u)")], edges, {"u": {"a": 0.5}}, 2, size=20)
        return engine(scenario, **options).run().patches

    pd.testing.assert_frame_equal(run(edges, seed=0), run([(b, a, w) for a, b, w in edges[::-1]], seed="0"))
    assert not run(edges, seed=0).density.equals(run(edges, seed=0, replicate=1).density)


@pytest.mark.parametrize(
    ("engine", "replicates"),
    [(PatchModel, 1), (PatchSwarm, 10), pytest.param(PatchModel, 10, marks=pytest.mark.study)],
)
def test_few_individuals_and_fast_events_give_no_negative_count(on_graph, engine, replicates):
    events = [({"u": -2}, "500 * u"), ({"u": -1}, "100 * u**2"), ({"v": 3}, "50 * u * (1 - 2 * u)")]
    start = {"u": {f"n{index}": 1 + index % 3 for index in range(1000)}}
    nodes = [(name,) for name in start["u"]]
    scenario = on_graph({"u": 0, "v": 0}, events, nodes, start, 0.05, size=1, front_level=1)
    for model in finished(engine, scenario, replicates):
        assert model.census().min() == 0
        assert model.census()[:, 0].max() == 1


def test_the_mean_tends_to_the_solution_as_size_grows():
    scenario = wingfront.load("competition-states").replace(duration=200)
    expected = network.solve(scenario, times=[]).patches.density.to_numpy()[46:].reshape(2, -1).T
    errors = []
    for size in (0.2, 20, 2000, 2e7):
        mean = np.mean([model.census() / size for model in finished(PatchSwarm, scenario.replace(size=size), 3)], 0)
        errors.append(np.sqrt(np.mean((mean / expected - 1) ** 2)))
    assert (np.diff(np.log(errors)) < -1).all()
    assert errors[-1] < 1e-3


def test_leaps_have_the_mean_and_variance_of_exact_jumps(on_graph):
    events, nodes = [({"u": 1}, "2 * u"), ({"u": -1}, "u")], [(f"n{index}",) for index in range(4000)]
    scenario = on_graph({"u": 0}, events, nodes, {"u": 1}, 2, size=100_000, front_level=2)
    (model,) = finished(PatchSwarm, scenario, 1)
    assert model.leaps > 0
    assert model.census().mean() == pytest.approx(1e5 * math.e**2, rel=2e-4)
    assert model.census().var() == pytest.approx(1e5 * 3 * math.e**2 * (math.e**2 - 1), rel=0.07)
    assert model.arrival.mean() == pytest.approx(math.log(2), rel=1e-3)


def test_a_lone_founder_keeps_its_chances_beside_a_leaping_crowd(on_graph):
    events = [({"u": 1}, "2 * u"), ({"u": -1}, "u"), ({"v": 1}, "v * (1 - v / 1e9)"), ({"v": -1}, "v / 2")]
    nodes = [(f"n{index}",) for index in range(1000)]
    (model,) = finished(PatchSwarm, on_graph({"u": 0, "v": 0}, events, nodes, {"u": 1, "v": 5e8}, 5, size=1), 1)
    assert model.leaps > 0
    lost = (math.e**5 - 1) / (2 * math.e**5 - 1)
    assert stats.binomtest(int((model.census()[:, 0] == 0).sum()), 1000, lost).pvalue > 0.001


def test_a_leaping_crowd_feels_a_small_count(on_graph):
    events = [({"u": 1}, "u * (1 - u / 1e10 - v / 100)"), ({"v": -1}, "v")]
    scenario = on_graph({"u": 1, "v": 1}, events, PAIR, {"u": 1e9, "v": {"a": 400}}, 2, size=1)
    expected = network.solve(scenario).totals.total.iloc[-2]
    ends = [model.census()[:, 0].sum() for model in finished(PatchSwarm, scenario, 40)]
    assert np.mean(ends) == pytest.approx(expected, rel=0.04)


def test_a_fast_event_at_rest_costs_nothing(on_graph):
    """With loose bounds this would need 1e12 candidates."""
    scenario = on_graph({"u": 0}, [({"u": -1}, "1e9 * u**2")], PAIR, {"u": 30}, 1000, size=1)
    (model,) = finished(PatchSwarm, scenario, 1)
    assert (model.census().ravel().tolist(), model.events) == ([1, 1], 58)


def test_exact_forbids_leaps(on_graph):
    scenario = on_graph({"u": 1}, [], PAIR, {"u": 1}, 1, size=300_000)
    leaping, exact = (PatchSwarm(scenario, times=[], exact=choice).run() for choice in (None, True))
    assert leaping.statistics["leaps"] > 0 == exact.statistics["leaps"]
    for result in (leaping, exact):
        assert result.statistics["moves"] == pytest.approx(600_000, rel=0.01)
        assert (result.totals.total == 2).all()


@ENGINES
def test_all_counties(engine):
    changes = {"habitat": {"kind": "graph", "edges": "us-counties"}, "initial": {"albopictus": {"48201": 25}}}
    result = engine(wingfront.load("competition-states").replace(changes, duration=60, size=20), times=[]).run()
    expected = network.solve(result.scenario, times=[]).totals.total.iloc[-1]
    assert result.totals.total.iloc[-1] == pytest.approx(expected, rel=0.15)
    assert result.patches.node.nunique() > 3000


@ENGINES
@pytest.mark.parametrize("rate", ["u", "u**2"])
def test_runaway_growth_is_refused(on_graph, monkeypatch, engine, rate):
    monkeypatch.setenv("WINGFRONT_MEMORY_GB", "0.005")
    with pytest.raises(ResourceError, match="limits its own growth"):
        engine(on_graph({"u": 1}, [({"u": 1}, rate)], PAIR, {"u": 1}, 100, size=10)).run()


def test_a_subclass_changes_what_individuals_do(on_graph):
    class Homebody(Resident):
        generation = 0

        def destination(self):
            return self.cell

        def lay(self, species):
            type(self)(self.model, species, self.cell).generation = self.generation + 1

    model = PatchModel(on_graph({"u": 5}, [({"u": 1}, "u")], PAIR, {"u": {"a": 1}}, 3, size=5), agent=Homebody)
    model.run()
    assert set(model.grid["a"].agents) == set(model.agents)
    assert model.grid["b"].is_empty
    assert max(agent.generation for agent in model.agents) > 1
    assert len(model.datacollector.get_model_vars_dataframe()) == len(model.record_times)


@ENGINES
def test_a_line_is_refused(engine):
    with pytest.raises(InputError, match="needs a graph"):
        engine(wingfront.load("sis"))
