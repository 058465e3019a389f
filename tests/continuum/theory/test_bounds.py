import pytest

import continuum
from wingfront import load
from wingfront.prediction import NotApplicable


@pytest.mark.parametrize(
    ("name", "changes", "expected"),
    [
        ("aedes-frontier", {}, [25, 100]),
        ("aedes-frontier", {"initial.winged": 40}, [40, 100]),
        ("aedes-crowd-drift", {}, [1, 4]),
        ("sis", {}, [2]),
        ("west-nile", {}, [1, 2]),
        ("own-model", {"a": "2 + tanh(x - 50)"}, [3]),
    ],
)
def test_capacity_comes_from_the_rates(name, changes, expected):
    assert list(continuum.capacity(load(name).replace(changes)).values()) == pytest.approx(expected)


def test_stages_with_no_bracket_bound_each_other(three_stages):
    scenario = three_stages(initial={"adults": 20})
    peaks = continuum.solve(scenario).profiles.groupby("species")["density"].max()
    for name, bound in continuum.capacity(scenario).items():
        assert peaks[name] <= bound < 3 * peaks[name]


@pytest.mark.parametrize("changes", [{"b": 0}, {"a": "1 + abs(x)"}, {"wind": "-tanh(x)"}])
def test_no_capacity(changes):
    with pytest.raises(NotApplicable):
        continuum.capacity(load("own-model").replace(changes))


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({}, True),
        ({"initial.winged": 26}, False),
        ({"k2": "100 - 40 * (x > 0.3)"}, True),
        ({"k1": "25 - 10 * (x > 0.3)"}, False),
        ({"k2": "100 + 30 * sin(t)"}, False),
        ({"r": "30 + 10 * sin(t)"}, True),
    ],
)
def test_mosquitoes_cooperate_only_below_their_local_capacity(changes, expected):
    assert continuum.is_cooperative(load("aedes-frontier").replace(changes)) is expected


def test_drift_with_another_species_is_not_cooperative(declare):
    assert not continuum.is_cooperative(declare({"u": (1, "v"), "v": (1,)}, [], {"u": 1, "v": 1}))
