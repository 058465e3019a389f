import numpy as np
import pytest

from network.weights import by_distance, by_wind
from wingfront import Graph, InputError

DEGREE_KM = 111.19508
CROSS = Graph(
    edges=[("centre", "east", 2), ("centre", "north"), ("lone",)],
    centres={"centre": (0, 0), "east": (1, 0), "north": (0, 2), "lone": (9, 9)},
    front_level=3,
)


def weight(graph, source, target):
    return graph.weights[graph.index_of(source), graph.index_of(target)]


@pytest.mark.parametrize(
    ("kernel", "east", "north"),
    [
        ("inverse-square", 1, 0.25),
        ("inverse", 1, 0.5),
        ("exponential", np.exp(-1), np.exp(-2)),
        ("gaussian", np.exp(-0.5), np.exp(-2)),
    ],
)
def test_kernels_multiply_the_weights(kernel, east, north):
    graph = by_distance(CROSS, scale=DEGREE_KM, kernel=kernel)
    assert [weight(graph, "east", "centre"), weight(graph, "centre", "north")] == pytest.approx([2 * east, north])
    assert (graph.names, graph.directed, graph.front_level) == (CROSS.names, False, 3)


def test_a_west_wind_carries_east():
    graph = by_wind(CROSS, direction=270, strength=0.5)
    pairs = [("centre", "east"), ("east", "centre"), ("centre", "north"), ("north", "centre")]
    assert [weight(graph, *pair) for pair in pairs] == pytest.approx([2 * np.exp(0.5), 2 * np.exp(-0.5), 1, 1])


def test_the_two_compose_in_either_order_and_keep_the_map():
    states = Graph(edges="us-states", nodes=["FL", "GA", "AL", "ME"])
    first = by_wind(by_distance(states, scale=500), direction=200, strength=1)
    second = by_distance(by_wind(states, direction=200, strength=1), scale=500)
    np.testing.assert_allclose(first.weights.toarray(), second.weights.toarray())
    assert first.geography.labels["ME"] == "Maine"
    assert weight(first, "AL", "GA") > weight(first, "GA", "AL")


def test_refusals():
    with pytest.raises(InputError, match="no positions"):
        by_distance(Graph(edges=[("a", "b")]))
    with pytest.raises(InputError, match="'a' and 'b' are at the same place"):
        by_distance(Graph(edges=[("a", "b")], centres={"a": (1, 1), "b": (1, 1)}))
    with pytest.raises(InputError, match="rounds to 0"):
        by_distance(CROSS, kernel="gaussian")
    with pytest.raises(InputError, match="strength"):
        by_wind(CROSS, direction=0, strength=-1)
