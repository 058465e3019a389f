"""The wave equations of Yamashita and colleagues as they print them, and their manifolds' traces on the plane.

Nothing here is derived from the declared model, so it checks `continuum.heteroclinic_orbit` from outside.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.integrate import solve_bvp
from scipy.interpolate import CubicSpline
from scipy.linalg import eig

from wingfront import NumericalError
from wingfront.arrays import Floats


@dataclass(frozen=True)
class WaveEquations:
    """System (3), in the winged density m, its slope h, and the aquatic density a."""

    speed: float
    wind: float = 8.164e-2
    gamma: float = 6.66e-3
    k: float = 0.25
    mu1: float = 1.33e-3
    mu2: float = 3.33e-4

    def __call__(self, _: Floats, state: Floats) -> Floats:
        m, h, a = state
        emergence = self.gamma * a / self.k
        bend = (2 * self.wind * m - self.speed) * h + (self.mu1 + emergence) * m - emergence
        return np.array([h, bend, (self.k * (a - 1) * m + (self.mu2 + self.gamma) * a) / self.speed])

    @property
    def occupied(self) -> Floats:
        """The equilibrium B, by (4)."""
        surplus = self.gamma - self.mu1 * (self.mu2 + self.gamma)
        aquatic = self.k * surplus / (self.gamma * (self.k + self.mu2 + self.gamma))
        return np.array([surplus / (self.gamma + self.k * self.mu1), 0, aquatic])

    def jacobian(self, state: Floats, constant_wind: bool = False) -> Floats:
        """The matrices (6); or those of the model in which everyone drifts with the wind, whatever the density."""
        m, _, a = state
        sweep = (self.wind if constant_wind else 2 * self.wind * m) - self.speed
        winged = [self.mu1 + self.gamma * a / self.k, sweep, self.gamma * (m - 1) / self.k]
        aquatic = np.array([self.k * (a - 1), 0, self.k * m + self.mu2 + self.gamma]) / self.speed
        return np.array([[0, 1, 0], winged, aquatic])

    def height(self, state: Floats) -> Floats:
        """How far states (3, ...) lie beyond the plane that stands midway between the equilibria."""
        return np.asarray(self.occupied @ state - self.occupied @ self.occupied / 2)


def manifolds(equations: WaveEquations, z: Floats, guess: Floats, shares: Floats) -> pd.DataFrame:
    """Paths that leave A, and paths that reach B, which meet the plane at these shares of the m at which `guess` does.

    The columns are manifold, path, m, h and a, and each path starts on the plane. The speed is negative. Shooting from
    small circles loses the slow direction at B to rounding, so each path is solved as a boundary-value problem.
    """
    middle = np.interp(0, equations.height(guess), z)
    tables = []
    for name, end in (("A", z[0]), ("B", z[-1])):
        places = np.sort(middle + (end - middle) * np.linspace(0, 1, 200) ** 2)
        start = np.array([np.interp(places, z, row) for row in guess])
        for index, m in enumerate(shares * np.interp(middle, z, guess[0])):
            path = _path(equations, name == "A", m, places, start)
            tables.append(pd.DataFrame(path.T, columns=list("mha")).assign(manifold=name, path=index))
    return pd.concat(tables, ignore_index=True)


def _path(equations: WaveEquations, leaving: bool, m: float, places: Floats, start: Floats) -> Floats:
    rest, from_the_plane = (np.zeros(3), slice(None, None, -1)) if leaving else (equations.occupied, slice(None))
    rates, left = eig(equations.jacobian(rest), left=True, right=False)
    barred = left[:, rates.real.argmin() if leaving else rates.real.argmax()].real

    def conditions(first: Floats, last: Floats) -> Floats:
        near, far = (first, last)[from_the_plane]
        return np.array([equations.height(near), near[0] - m, barred @ (far - rest)])

    solution = solve_bvp(equations, conditions, places, start, tol=1e-7, max_nodes=20_000)
    if not solution.success:
        raise NumericalError(f"a manifold could not be followed to the plane: {solution.message}")
    return np.asarray(solution.sol(places)[:, from_the_plane])


def traces(paths: pd.DataFrame) -> pd.DataFrame:
    """Where each path meets the plane."""
    return paths.groupby(["manifold", "path"]).first().reset_index()


def meeting(paths: pd.DataFrame) -> tuple[float, float]:
    """The m and h at which the two traces cross; NaN if they do not."""
    leaving, reaching = (trace for _, trace in traces(paths).groupby("manifold"))
    crossings = CubicSpline(leaving.m, leaving.h.to_numpy() - reaching.h.to_numpy()).roots(extrapolate=False)
    m = crossings[0] if len(crossings) else np.nan
    return float(m), float(CubicSpline(leaving.m, leaving.h)(m))
