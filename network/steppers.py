"""Two ways to take an error-controlled step: a cheap explicit one, and an implicit one for stiff stretches."""

import math
from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.integrate import Radau
from scipy.sparse.csgraph import reverse_cuthill_mckee
from scipy.sparse.linalg import LinearOperator, lgmres, splu

from network import kernels
from network.equations import Equations
from wingfront.arrays import Floats

_SHARES = np.array([0, 0.25, 0.75, 1])
_TO_CUBIC = np.linalg.inv(np.vander(_SHARES, increasing=True))


class Stalled(Exception):
    """The step has shrunk to nothing."""


class Stepper:
    """Holds `state` at `time`. After a step, `curve` is (5, unknowns): a quartic in the share of it that has passed."""

    def __init__(self, equations: Equations, tolerance: float, time: float, state: Floats, step: float) -> None:
        self.equations, self.tolerance = equations, tolerance
        self.time, self.state, self.proposed = time, state.copy(), step
        self.curve = np.zeros((5, len(state)))
        self.low = self.high = time

    def enter(self, start: float, end: float) -> None:
        """Begin a stretch in which the coefficients are smooth. They are read just inside it, as they may jump."""
        margin = min(2e-12 * self.equations.scenario.duration, (end - start) / 4)
        self.low, self.high = start + margin, end - margin

    def advance(self, limit: float, floor: Floats) -> None:
        """Take one step, to `limit` at most, with an error under tolerance * (density + floor)."""
        raise NotImplementedError


class Explicit(Stepper):
    def __init__(self, equations: Equations, tolerance: float, time: float, state: Floats, step: float) -> None:
        super().__init__(equations, tolerance, time, state, step)
        self._slopes, self._new = np.empty((7, len(state))), np.empty(len(state))
        self._last_error = 1.0

    def enter(self, start: float, end: float) -> None:
        super().enter(start, end)
        self._slopes[0] = self.equations.slope(max(self.time, self.low), self.state)

    def advance(self, limit: float, floor: Floats) -> None:
        equations, most = self.equations, 5.0
        while True:
            end = limit if self.time + 1.01 * self.proposed >= limit else self.time + self.proposed
            step = end - self.time
            if end < limit and step < 1e-14 * self.time + 1e-200:
                raise Stalled
            times = () if equations.steady else np.clip(self.time + step * kernels.STAGE_TIMES, self.low, self.high)
            coefficients = equations.coefficients(times)
            error = kernels.try_step(equations.tables, coefficients, self.state, step, floor, self._slopes, self._new)
            error = max(error / self.tolerance, 1e-6)
            if error <= 1:
                break
            self.proposed, most = step * max(0.9 * error**-0.2, 0.1), 1.0
        kernels.fill_curve(self.state, self._new, self._slopes, step, self.curve)
        self.time, self.state, self._new = end, self._new, self.state
        self._slopes[0] = self._slopes[6]
        # The last error steadies the step where stability, not accuracy, limits it.
        growth = min(0.9 * error**-0.17 * self._last_error**0.04, most)
        self.proposed = max(step * growth, self.proposed) if end == limit and growth > 1 else step * growth
        self._last_error = max(error, 1e-2)


class Implicit(Stepper):
    """SciPy's Radau IIA, with linear algebra that keeps memory in proportion to the edges."""

    def __init__(self, equations: Equations, tolerance: float, time: float, state: Floats, step: float) -> None:
        super().__init__(equations, tolerance, time, state, step)
        self._direct = has_sparse_factors(equations)
        self._radau: Radau | None = None

    def advance(self, limit: float, floor: Floats) -> None:
        radau = self._radau = self._radau or self._started(limit)
        radau.y, radau.atol, radau.t_bound, radau.status = self.state, radau.rtol * floor, limit, "running"
        radau.h_abs = self.proposed
        with np.errstate(all="ignore"):
            radau.step()
        if radau.status == "failed":
            self._radau = None
            raise Stalled
        step = radau.t - self.time
        self.curve[:4] = _TO_CUBIC @ (radau.dense_output()(self.time + step * _SHARES).T - self.state)
        self.curve[0] = self.state
        self.time, self.state, self.proposed = radau.t, radau.y.copy(), radau.h_abs

    def enter(self, start: float, end: float) -> None:
        super().enter(start, end)
        if self._radau is not None:
            self._radau.f = self._radau.fun(self.time, self.state)

    def _started(self, limit: float) -> Radau:
        def inside(function: Callable[[float, Floats], object]) -> Callable[[float, Floats], object]:
            return lambda time, state: function(min(max(time, self.low), self.high), state)

        radau = Radau(
            inside(self.equations.slope),
            self.time,
            self.state,
            limit,
            jac=inside(self.equations.jacobian),
            rtol=max(self.tolerance, 1e-13),
            first_step=min(self.proposed, limit - self.time),
        )
        radau.lu, radau.solve_lu = self._solver, lambda solve, right: solve(right)
        return radau

    def _solver(self, matrix: sparse.csc_matrix) -> Callable[[Floats], Floats]:
        if self._direct:
            return splu(matrix, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.01).solve
        # Factors fill up on a well-connected graph, and that is where iterations converge fast.
        entries, nodes = matrix.tocoo(), self.equations.shape[1]
        own = entries.row % nodes == entries.col % nodes
        local = splu(sparse.csc_array((entries.data[own], (entries.row[own], entries.col[own])), shape=matrix.shape))
        preconditioner = LinearOperator(matrix.shape, local.solve, dtype=matrix.dtype)
        return lambda right: lgmres(matrix, right, M=preconditioner, rtol=1e-9, maxiter=20, inner_m=15)[0]


def has_sparse_factors(equations: Equations) -> bool:
    """Whether LU factors stay small, as they do on paths, trees and maps, where a few nodes cut the graph in two."""
    links = sparse.csr_array(equations.graph.weights + equations.graph.weights.T)
    species, nodes = equations.shape
    if nodes * species <= 1000 or links.nnz <= 2 * nodes + 1000:
        return True
    order = reverse_cuthill_mckee(links, symmetric_mode=True)
    rank, entries = np.argsort(order), links.tocoo()
    return bool(np.abs(rank[entries.row] - rank[entries.col]).max() <= 4 * math.sqrt(links.nnz))
