"""Minimise the kernel cost of the predicted states by Gauss-Newton with a line search."""

import ctypes
import functools
import hashlib
import platform
from abc import ABC, abstractmethod
from pathlib import Path

import numpy as np

from cosim import native
from cosim.arrays import Floats
from cosim.control.limit_cycle import NeimarkSacker
from cosim.control.published.prediction import Prediction
from cosim.errors import BuildError
from cosim.files import cache_folder, replacing

MAX_ITERATIONS = 100
TOLERANCE = 1e-10  # on the fall in cost that a full step promises, as a share of 1e-6 + cost
_RIDGE = 1e-13  # keeps the normal equations definite where inputs act alike
_SUFFICIENT_FALL = 1e-4
_SHORTEST_STEP = 1e-8


class Solver(ABC):
    """Fill `state` and `disturbance`, call `solve`, and read `coefficients`.

    The coefficients also start the next solve.
    """

    def __init__(self, prediction: Prediction) -> None:
        period, n, d = prediction.push.shape
        self.state = np.zeros(n)
        self.disturbance = np.zeros((period, d))
        self.coefficients = np.zeros(prediction.theta.shape[1])

    @abstractmethod
    def solve(self) -> bool:
        """Whether it converged. If not, `coefficients` stay as they were."""


class PlainSolver(Solver):
    """The algorithm in numpy. With `bounds` it keeps |bounds @ P| ≤ 1, by a QP in each step."""

    def __init__(
        self, cycle: NeimarkSacker, prediction: Prediction, bounds: Floats | None = None
    ) -> None:
        super().__init__(prediction)
        self._cycle, self._prediction, self._bounds = cycle, prediction, bounds
        self._theta = prediction.theta.reshape(-1, 2, len(self.coefficients))

    def solve(self) -> bool:
        free = self._prediction.free_response(self.state, self.disturbance).reshape(-1, 2)
        P = self.coefficients
        for _ in range(MAX_ITERATIONS):
            x = free + self._theta @ P
            residuals = self._cycle.residuals(x).ravel()
            jacobian = self._theta[1:] - self._cycle.jacobian(x[:-1]) @ self._theta[:-1]
            jacobian = jacobian.reshape(len(residuals), -1)
            cost, gradient = residuals @ residuals, jacobian.T @ residuals
            step = self._direction(jacobian.T @ jacobian, gradient, P) if cost < np.inf else None
            if step is None:
                return False
            fall = -gradient @ step
            if fall <= TOLERANCE * (1e-6 + cost):
                self.coefficients[:] = P + step
                return True
            length, dx = 1.0, self._theta @ step
            while not self._cycle.cost(x + length * dx) <= cost - _SUFFICIENT_FALL * length * fall:
                length /= 2
                if length < _SHORTEST_STEP:
                    return False
            P = P + length * step
        return False

    def _direction(self, hessian: Floats, gradient: Floats, P: Floats) -> Floats | None:
        hessian = hessian + _RIDGE * np.trace(hessian) * np.eye(len(P))
        if self._bounds is None:
            return np.linalg.solve(hessian, -gradient)
        import daqp

        used, size = self._bounds @ P, np.trace(hessian) / len(P)
        step, _, status, _ = daqp.solve(
            hessian / size, gradient / size, self._bounds, 1 - used, -1 - used, primal_tol=1e-12
        )
        return step if status > 0 else None


class CompiledSolver(Solver):
    """`PlainSolver` without bounds, in C."""

    def __init__(self, cycle: NeimarkSacker, prediction: Prediction, library: ctypes.CDLL) -> None:
        super().__init__(prediction)
        horizon, unknowns = len(prediction.theta) // 2, len(self.coefficients)
        period, _, measured = prediction.push.shape
        constants = cycle.mu, cycle.alpha, cycle.phi
        self._arrays = (  # in the order of C's Problem, which holds pointers into them
            np.array([horizon, unknowns, period, measured, MAX_ITERATIONS], dtype=np.intc),
            np.array([*constants, TOLERANCE, _RIDGE, _SUFFICIENT_FALL, _SHORTEST_STEP]),
            prediction.psi[:2].copy(),
            np.tile(prediction.push.transpose(1, 2, 0), 2).copy(),
            prediction.theta.reshape(horizon, 2, unknowns).T.copy(),
            self.state,
            self.disturbance,
            self.coefficients,
            np.zeros(library.workspace_size(horizon, unknowns)),
        )
        problem = (ctypes.c_void_p * len(self._arrays))(*(a.ctypes.data for a in self._arrays))
        self._call = functools.partial(library.solve, problem)

    def solve(self) -> bool:
        return bool(self._call())


@functools.cache
def compiled_library() -> ctypes.CDLL | None:
    """solver.c, compiled once into the cache; None where it cannot be compiled or loaded."""
    source = Path(__file__).with_name("solver.c")
    digest = hashlib.sha256(source.read_bytes() + platform.machine().encode()).hexdigest()[:20]
    try:
        target = cache_folder("solver") / f"{digest}{native.LIBRARY_SUFFIX}"
        if not target.exists():
            with replacing(target) as scratch:
                native.compile_library([source], scratch, ["-O3", "-fopenmp-simd"])
        return ctypes.CDLL(str(target))
    except (BuildError, OSError):
        return None


def fastest_solver(cycle: NeimarkSacker, prediction: Prediction, bounds: Floats | None) -> Solver:
    if bounds is None and (library := compiled_library()):
        return CompiledSolver(cycle, prediction, library)
    return PlainSolver(cycle, prediction, bounds)
