import numpy as np
import pytest

import continuum
from wingfront import load
from wingfront.prediction import NotApplicable


@pytest.mark.parametrize(
    ("name", "changes", "extent"),
    [
        ("sis", {"duration": 30}, (-8, 8)),
        ("aedes-frontier", {"k2": "100 - 40 * (x >= 0.5)", "duration": 60}, (0, 1)),
    ],
)
def test_a_spreading_run_tends_to_the_stationary_profile(name, changes, extent):
    scenario = load(name).replace(changes)
    result = continuum.solve(scenario, times=[])
    species = next(iter(scenario.model.species))
    run = result.profiles.query(f"time > 0 and species == {species!r}")
    run = run[run["x"].between(*extent)]
    steady = continuum.stationary_profile(scenario, extent).query(f"species == {species!r}")
    assert np.ptp(steady["density"]) > 0.2
    assert run["density"].to_numpy() == pytest.approx(np.interp(run["x"], steady["x"], steady["density"]), rel=1e-4)


def test_a_manufactured_profile(scalar):
    # u = 2 + cos(x) solves u'' + u (growth - u) = 0.
    scenario = scalar("u * (2 + cos(x) + cos(x) / (2 + cos(x)) - u)", kind="interval", extent=[0, np.pi])
    profile = continuum.stationary_profile(scenario)
    assert profile["density"].to_numpy() == pytest.approx(2 + np.cos(profile["x"].to_numpy()), rel=1e-6)


def test_too_short_a_habitat_is_empty(scalar):
    scenario = scalar("u * (1 - u)", kind="interval", extent=[0, 3], left="absorbing", right="absorbing")
    assert not continuum.stationary_profile(scenario)["density"].any()
    with pytest.raises(NotApplicable, match="beyond an end"):
        continuum.stationary_profile(scenario, (0, 4))
