import networkx as nx
import numpy as np
import pytest

import network
import wingfront
from wingfront import InputError

PAIR = [("a", "b")]
SIS = [({"u": 1}, "beta * u * (1 - u)"), ({"u": -1}, "gamma * u")]


def competitors(edges, a1=0.5, a2=0.5, initial=None, directed=None, duration=400, **parameters):
    defaults = {"D1": 0.3, "D2": 1, "r1": 1, "r2": 1, "K1": 1, "K2": 1}
    return wingfront.Scenario(
        model="competition",
        habitat=wingfront.Graph(edges=edges, directed=directed),
        parameters={**defaults, "a1": a1, "a2": a2, **parameters},
        initial=initial or {"aegypti": {"a": 0.1}, "albopictus": {"b": 0.2}},
        duration=duration,
    )


def final(scenario):
    return network.solve(scenario, times=[]).patches.density.to_numpy().reshape(2, len(scenario.model.species), -1)[1]


def assert_limit_is_reached(scenario):
    limit = np.array(list(network.predict(scenario)["equilibrium"].values()))
    assert np.abs(final(scenario) - limit[:, None]).max() < 1e-5 * max(limit.max(), 1)


def test_competition_states():
    theory = network.predict(wingfront.load("competition-states"))
    assert theory["regime"] == "coexistence"
    assert [theory[key] for key in ("A1", "A2", "R")] == pytest.approx([0.05, 0.08, 1])
    assert [value / 25 for value in theory["equilibrium"].values()] == pytest.approx([0.953815, 0.923695], abs=1e-6)
    assert theory["r0"] is None
    assert "never lost" in theory.reasons["r0"]


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize(
    ("strong", "regime", "theorem"),
    [((1, 0), "albopictus alone", "4.3"), ((0, 1), "aegypti alone", "4.4"), ((0, 0), "coexistence", "4.5")],
)
def test_theorems_on_random_connected_weighted_graphs(seed, strong, regime, theorem):
    rng = np.random.default_rng([seed, *strong])
    count = int(rng.integers(2, 25))
    links = {(int(rng.integers(node)), node) for node in range(1, count)}
    links |= set(nx.gnp_random_graph(count, 0.1, seed=seed).edges)
    r1, r2, k1, k2 = rng.uniform(0.5, 2, 4) * [1, 1, 10, 1]
    first, second = np.where(strong, rng.uniform(1.3, 3, 2), rng.uniform(0.05, 0.75, 2))
    start = {name: {str(rng.integers(count)): rng.uniform(0.01, 30)} for name in ("aegypti", "albopictus")}
    edges = [(a, b, rng.lognormal()) for a, b in sorted(links)]
    scenario = competitors(edges, first * r1 / k2, second * r2 / k1, start, r1=r1, r2=r2, K1=k1, K2=k2)
    theory = network.predict(scenario)
    assert theory["regime"] == regime
    assert theorem in theory["theorems"]
    assert_limit_is_reached(scenario)


def test_the_start_decides_between_strong_competitors():
    for start, winner in (({"aegypti": 0.6, "albopictus": 0.4}, 0), ({"aegypti": 0.4, "albopictus": 0.6}, 1)):
        scenario = competitors(PAIR, 2, 2, start)
        theory = network.predict(scenario)
        assert (theory["regime"], theory["equilibrium"]) == ("bistable", None)
        assert "start decides" in theory.reasons["equilibrium"]
        assert final(scenario)[winner] == pytest.approx([1, 1])
    assert network.predict(competitors(PAIR, 1, 0.5))["regime"] == "undecided"


def test_an_absent_species_stays_absent():
    scenario = competitors(PAIR, 2, 0.5, {"aegypti": {"a": 0.1}})
    assert network.predict(scenario)["regime"] == "aegypti alone"
    assert_limit_is_reached(scenario)


def test_competition_is_known_by_its_form(on_graph):
    events = [({"p": 1}, "2 * p * (1 - p - 3 * q)"), ({"p": -1}, "p"), ({"q": 1}, "q * (1 - q - 0.1 * p)")]
    scenario = on_graph({"p": 1, "q": 2}, events, PAIR, {"p": 1, "q": {"a": 0.1}}, 100)
    assert network.predict(scenario)["regime"] == "q alone"
    assert_limit_is_reached(scenario)


def test_a_disconnected_graph_is_judged_by_its_pieces():
    edges = [*PAIR, ("c", "d")]
    theory = network.predict(competitors(edges))
    assert (theory["regime"], theory["equilibrium"]) == ("coexistence", None)
    assert "stay empty" in theory.reasons["equilibrium"]
    apart = network.predict(competitors(edges, initial={"aegypti": {"a": 1}, "albopictus": {"c": 1}}))
    assert apart["regime"] is None
    assert "Theorem 3.3" in apart["theorems"]
    assert_limit_is_reached(competitors(edges, initial={"aegypti": 0.1, "albopictus": {"a": 1, "d": 1}}))


def test_a_directed_graph_needs_balanced_flows():
    ring = [("a", "b"), ("b", "c"), ("c", "a")]
    assert_limit_is_reached(competitors(ring, directed=True))
    uneven = competitors([*ring, ("a", "c")], directed=True)
    theory = network.predict(uneven)
    assert (theory["regime"], theory["equilibrium"]) == (None, None)
    assert "flows into and out of" in theory.reasons["regime"]
    assert np.ptp(final(uneven)[1]) > 0.1


@pytest.mark.parametrize(
    "change", [{"K1": {"a": 1, "b": 2}}, {"D1": {"a": 1, "b": 2}}, {"r1": "1 + sin(t) / 2"}, {"D1": 0}]
)
def test_no_limit_is_claimed_where_a_hypothesis_fails(change):
    theory = network.predict(competitors(PAIR, **change))
    assert theory["equilibrium"] is None
    assert theory.reasons["equilibrium"]


@pytest.mark.parametrize(("beta", "regime"), [(3, "spreading"), (1.5, "vanishing")])
def test_r0_in_a_uniform_habitat(on_graph, beta, regime):
    scenario = on_graph({"u": 1}, SIS, PAIR, {"u": {"a": 0.1}}, 80, parameters={"beta": beta, "gamma": 2})
    theory = network.predict(scenario)
    assert (theory["r0"], theory["r0_habitat"], theory["regime"]) == (beta / 2, beta / 2, regime)
    assert_limit_is_reached(scenario)


@pytest.mark.parametrize("diffusion", [0.01, 0.3, 30])
def test_r0_where_rates_vary_by_node(on_graph, diffusion):
    edges = [("a", "b", 2), ("b", "c", 1), ("c", "a", 1), ("c", "b", 1)]
    rates = {"beta": {"a": 2, "b": 0.2, "c": 0.1}, "gamma": {"a": 1, "b": 2, "c": 0}}
    scenario = on_graph({"u": diffusion}, SIS, edges, {"u": {"b": 0.1}}, 500, parameters=rates, directed=True)
    losses = np.diag([1, 2, 0]) - diffusion * np.array([[-2, 0, 1], [2, -1, 1], [0, 1, -2]])
    expected = np.abs(np.linalg.eigvals(np.diag([2, 0.2, 0.1]) @ np.linalg.inv(losses))).max()
    theory = network.predict(scenario)
    assert theory["r0"] is None
    assert theory["r0_habitat"] == pytest.approx(expected, rel=1e-9)
    assert theory["regime"] == ("spreading" if expected > 1 else "vanishing")
    assert (final(scenario).max() > 1e-3) == (expected > 1)


def test_a_good_patch_that_cannot_be_reached_does_not_help(on_graph):
    rates = {"beta": {"a": 0.5, "b": 5}, "gamma": 1}
    scenario = on_graph({"u": 1}, SIS, [("b", "a")], {"u": {"a": 0.1}}, 50, parameters=rates, directed=True)
    theory = network.predict(scenario)
    assert (theory["r0_habitat"], theory["regime"]) == (pytest.approx(2.5), "vanishing")


def test_west_nile_on_the_states():
    habitat = {"kind": "graph", "edges": "us-states"}
    scenario = wingfront.Scenario(model="west-nile", habitat=habitat, initial={"birds": {"NY": 0.1}}, duration=90)
    theory = network.predict(scenario)
    assert theory["r0_habitat"] == pytest.approx(2.309401)
    assert theory["equilibrium"] == pytest.approx({"birds": 0.65, "mosquitoes": 0.928571})
    assert_limit_is_reached(scenario)


def test_no_limit_is_claimed_for_thresholds_conserved_totals_or_patterns(on_graph):
    allee = network.predict(on_graph({"u": 1}, [({"u": 1}, "u * (1 - u) * (u - 0.3)")], PAIR, {"u": {"a": 0.5}}, 9))
    assert (allee["regime"], allee["equilibrium"]) == ("undecided", None)
    assert network.predict(on_graph({"u": 1}, [], PAIR, {"u": {"a": 1}}, 9))["equilibrium"] is None
    events = [({"u": 1}, "0.1"), ({"u": -1}, "u"), ({"v": 1}, "0.9"), ({"u": 1, "v": -1}, "u**2 * v")]
    turing = on_graph({"u": 0.1, "v": 10}, events, PAIR, {"u": {"a": 1.1, "b": 1}, "v": 0.9}, 200)
    assert "Turing" in network.predict(turing).reasons["equilibrium"]
    assert np.ptp(final(turing)[0]) > 0.5


@pytest.mark.parametrize(
    "scenario",
    [
        wingfront.load("competition-states").replace(duration=400),
        competitors([("a", "b", 3), ("b", "c")], 2, 1.5, directed=True, duration=2, K1={"a": 1, "b": 2, "c": 0.5}),
    ],
)
def test_the_monotone_iterations_enclose_the_solution_and_close_on_it(scenario):
    table = network.monotone_iterations(scenario)
    lower, solution, upper = (
        table[column].to_numpy().reshape(table.iteration.nunique(), -1) for column in ("lower", "solution", "upper")
    )
    slack = 1e-8 * solution.max()
    assert (lower <= solution + slack).all()
    assert (solution <= upper + slack).all()
    assert np.diff(lower, axis=0).min() > -slack
    assert np.diff(upper, axis=0).max() < slack
    assert (upper - lower)[2].max() > 0.1
    assert (upper - lower)[-1].max() < 1e-6 * upper.max()


def test_the_monotone_iterations_refuse_another_model(on_graph):
    with pytest.raises(InputError, match="two species"):
        network.monotone_iterations(on_graph({"u": 1}, [], PAIR, {"u": 1}, 1))


def test_no_limit_is_claimed_where_nodes_start_in_different_basins(on_graph):
    events = [({"u": 1}, "6 + 6 * u**2"), ({"u": -1}, "11 * u + u**3")]  # at rest at 1, 2 and 3
    apart = on_graph({"u": 0.001}, events, PAIR, {"u": {"a": 3.5}}, 50)
    assert final(apart)[0] == pytest.approx([3, 1], abs=0.01)
    assert "different states" in network.predict(apart).reasons["equilibrium"]
    assert_limit_is_reached(apart.replace({"initial.u": {"a": 1.5}}))
    assert_limit_is_reached(apart.replace({"initial.u": {"a": 3.5, "b": 2.5}}))


def test_no_competition_is_not_minus_zero():
    assert str(network.predict(competitors(PAIR, a1=0))["A1"]) == "0.0"
