import pytest

import continuum
from wingfront import load
from wingfront.prediction import NotApplicable


def test_west_nile_fronts_settle_on_their_semi_waves():
    result = continuum.solve(load("west-nile"))
    assert continuum.front_offset(result) == pytest.approx(2.032046, rel=1e-5)
    assert continuum.front_offset(result, "left") == pytest.approx(-2.032046, rel=1e-5)
    distance = continuum.semi_wave_distance(result).groupby("time")["distance"].max()
    assert distance[0] > 0.1 > distance[15] > 1e-3
    assert distance[60] < 1e-5


@pytest.mark.parametrize(("name", "changes"), [("west-nile", {"duration": 5}), ("sis", {"expansion": 1})])
def test_a_short_or_vanishing_run_has_no_offset(name, changes):
    with pytest.raises(NotApplicable, match="still moves"):
        continuum.front_offset(continuum.solve(load(name).replace(changes)))
