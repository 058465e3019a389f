import numpy as np
import pytest
from scipy.optimize import brentq

import continuum
from wingfront import InputError, load
from wingfront.prediction import NotApplicable

UNIFORM = {"beta": 4, "gamma": 1}
# The same habitat, written so that it takes the numerical route.
DISGUISED = {"beta": "4 + (x > 1e9)", "gamma": 1}


@pytest.mark.parametrize("rates", [UNIFORM, DISGUISED])
def test_closed_forms(rates):
    scenario = load("sis").replace(rates)
    assert continuum.reproduction_number(scenario, ends="neumann") == pytest.approx(4)
    assert continuum.reproduction_number(scenario, advection=False) == pytest.approx(4 / (np.pi**2 + 1))
    assert continuum.reproduction_number(scenario, (0, 300)) == pytest.approx(
        4 / (4 * (np.pi / 300) ** 2 + 1.5**2 / 16 + 1)
    )


@pytest.mark.parametrize("alpha", [-6, 0, 4, 12])
@pytest.mark.parametrize("ends", [("wall", "absorbing"), ("absorbing", "wall")])
def test_exact_and_numerical_routes_agree_beside_a_wall(alpha, ends):
    habitat = {"kind": "interval", "extent": [-1, 1], "left": ends[0], "right": ends[1]}
    exact, numerical = (load("sis").replace(rates, alpha=alpha, habitat=habitat) for rates in (UNIFORM, DISGUISED))
    assert continuum.reproduction_number(exact) == pytest.approx(continuum.reproduction_number(numerical))
    if (alpha, ends[1]) == (12, "wall"):
        with pytest.raises(NotApplicable, match="wind"):
            continuum.critical_length(exact)
    else:
        assert continuum.critical_length(exact) == pytest.approx(continuum.critical_length(numerical))


def test_a_patch_with_sharp_edges():
    scenario = load("sis").replace(beta="4 * (abs(x) < 0.3137)", gamma=1, d=1, alpha=0)
    wavenumber = brentq(lambda k: k * np.tan(0.3137 * k) - 1 / np.tanh(1 - 0.3137), 0.1, 5)
    assert continuum.reproduction_number(scenario) == pytest.approx(4 / (1 + wavenumber**2), rel=1e-5)


def test_limits_in_diffusion():
    def number(d, ends):
        return continuum.reproduction_number(load("sis").replace(d=d), ends=ends, advection=False)

    x = np.linspace(-1, 1, 20_001)
    beta, gamma = 4 + 2 * np.sin(x) / (1 + x**2), 1 + np.cos(x) / (1 + x**2)
    assert number(1e5, "neumann") == pytest.approx(np.trapezoid(beta) / np.trapezoid(gamma), rel=1e-5)
    assert number(1e-5, "dirichlet") == pytest.approx((beta / gamma).max(), rel=0.03)
    assert number(1e5, "dirichlet") < 1e-4


@pytest.mark.parametrize("model", ["three_stages", "unequal_fliers"])
@pytest.mark.parametrize("left", ["wall", "absorbing"])
def test_a_sparse_population_holds_steady_on_the_critical_length(request, model, left):
    build = request.getfixturevalue(model)
    length = continuum.critical_length(build(kind="interval", left=left, right="absorbing"))
    start = {next(iter(build().model.species)): 1e-9}
    scenario = build(kind="interval", left=left, right="absorbing", extent=[0, length], initial=start, duration=200)
    totals = continuum.solve(scenario.replace(front_level=1), times=[150]).totals.groupby("time")["total"].sum()
    assert continuum.reproduction_number(scenario) == pytest.approx(1)
    assert totals[200] == pytest.approx(totals[150], rel=1e-3)


def test_the_number_rises_along_a_run():
    path = continuum.reproduction_path(continuum.solve(load("sis"), times=np.arange(11)))
    assert path["r0"].iloc[0] == pytest.approx(0.339777, abs=1e-6)
    assert (np.diff(path["r0"]) > 0).all()
    assert 3.3 < path["r0"].iloc[-1] < 4 / (1 + 1.5**2 / 16)


def test_refusals():
    with pytest.raises(NotApplicable, match="never lost"):
        continuum.reproduction_number(load("own-model"), ends="neumann")
    with pytest.raises(NotApplicable, match="where it lies"):
        continuum.critical_length(load("sis"))
    with pytest.raises(InputError, match="ends"):
        continuum.reproduction_number(load("sis"), ends="robin")
    with pytest.raises(InputError, match="extent"):
        continuum.reproduction_number(load("sis"), (2, 1))
