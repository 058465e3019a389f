import numpy as np
import pytest
from scipy.special import expit

import continuum
from wingfront import load
from wingfront.prediction import NotApplicable


def test_eigenvalues_are_those_of_the_papers_jacobians():
    c, nu, gamma, k, mu1, mu2 = -0.4531, 0.05 / (30 * 0.0125) ** 0.5, 0.2 / 30, 0.25, 0.04 / 30, 0.01 / 30
    gain = gamma - mu1 * (mu2 + gamma)
    occupied = gain / (gamma + k * mu1), k * gain / (gamma * (k + mu2 + gamma))
    orbit = continuum.heteroclinic_orbit(load("aedes-crowd-drift"), "left", speed=-c)
    for name, (m, a) in {"empty": (0, 0), "occupied": occupied}.items():
        jacobian = [
            [0, 1, 0],
            [mu1 + gamma * a / k, 2 * nu * m - c, gamma * (m - 1) / k],
            [k * (a - 1) / c, 0, (k * m + mu2 + gamma) / c],
        ]
        assert orbit.eigenvalues[name] == pytest.approx(np.sort(np.linalg.eigvals(jacobian)), rel=2e-4)
    assert orbit.mismatch < 1e-8


def largest_gap(orbit, result, side, time):
    winged = orbit.profile[orbit.profile["species"] == "winged"].sort_values("density")
    shift = result.fronts.set_index("time")[side][time] - np.interp(0.5, winged["density"], winged["z"])
    gaps = []
    for name, shape in orbit.profile.groupby("species"):
        run = result.profiles.query(f"time == {time} and species == {name!r}")
        run = run[run["x"] * np.sign(shift) > 30]
        gap = run["density"] - np.interp(run["x"] - shift, shape["z"], shape["density"])
        gaps.append(gap.abs().max() / shape["density"].max())
    return max(gaps)


def test_simulated_profiles_close_in_on_the_orbits():
    scenario = load("aedes-crowd-drift")
    result = continuum.solve(scenario, times=[225, 450])
    for side in ("left", "right"):
        orbit = continuum.heteroclinic_orbit(scenario, side)
        early, late = (largest_gap(orbit, result, side, time) for time in (225, 450))
        # A pulled front takes its shape like 1 / t: at t = 450 it is still 3 / (2 lambda t c) = 2.5% slow.
        assert late < 0.025
        assert late / early == pytest.approx(0.5, abs=0.15)


def test_a_bistable_orbit_exists_at_one_speed_only(scalar):
    scenario = scalar("u * (1 - u) * (u - 0.2)")
    paths = continuum.heteroclinic_orbit(scenario).manifolds
    exact = expit(-paths["z"].to_numpy() / 2**0.5)
    assert paths["density"].to_numpy() == pytest.approx(exact, abs=1e-5)
    assert paths["slope"].to_numpy() == pytest.approx(-exact * (1 - exact) / 2**0.5, abs=1e-5)
    with pytest.raises(NotApplicable, match="apart on the plane"):
        continuum.heteroclinic_orbit(scenario, speed=0.43)


def test_a_faster_orbit_is_ablowitz_and_zeppetellas(scalar):
    profile = continuum.heteroclinic_orbit(scalar("u * (1 - u)"), speed=5 / 6**0.5).profile
    exact = (1 + (2**0.5 - 1) * np.exp(profile["z"].to_numpy() / 6**0.5)) ** -2
    assert profile["density"].to_numpy() == pytest.approx(exact, abs=1e-5)


def test_no_orbit_is_slower_than_the_wave():
    with pytest.raises(NotApplicable, match="below the wave speed"):
        continuum.heteroclinic_orbit(load("aedes-crowd-drift"), speed=0.44)
