"""Minimise the kernel cost of X = free + theta P by Gauss-Newton with a line search."""

import ctypes
import functools
import hashlib
import platform
from pathlib import Path

import numpy as np

from cosim import native
from cosim.arrays import Floats
from cosim.control.limit_cycle import NeimarkSacker
from cosim.errors import BuildError
from cosim.files import cache_folder, replacing

MAX_ITERATIONS = 100
TOLERANCE = 1e-12  # on the fall in cost that a full step promises, as a share of 1e-6 + cost
_RIDGE = 1e-13  # keeps the normal equations definite where inputs act alike
_SUFFICIENT_FALL = 1e-4
_SHORTEST_STEP = 1e-8


class PlainSolver:
    """The algorithm in numpy. With `bounds` it keeps |bounds @ P| ≤ 1, by a QP in each step.

    Fill `free` (2 H_p,), call `solve`, and read `coefficients`, which also start the next solve.
    """

    def __init__(self, cycle: NeimarkSacker, theta: Floats, bounds: Floats | None = None) -> None:
        self._cycle = cycle
        self._theta = theta.reshape(-1, 2, theta.shape[1])
        self._bounds = bounds
        self.free = np.zeros(len(theta))
        self.coefficients = np.zeros(theta.shape[1])

    def solve(self) -> bool:
        """Whether it converged. If not, `coefficients` stay as they were."""
        P = self.coefficients
        for _ in range(MAX_ITERATIONS):
            x = self._states(P)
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
            length = 1.0
            while not self._cost(P + length * step) <= cost - _SUFFICIENT_FALL * length * fall:
                length /= 2
                if length < _SHORTEST_STEP:
                    return False
            P = P + length * step
        return False

    def _states(self, P: Floats) -> Floats:
        return self.free.reshape(-1, 2) + self._theta @ P

    def _cost(self, P: Floats) -> float:
        return self._cycle.cost(self._states(P))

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


class CompiledSolver:
    """`PlainSolver` without bounds, in C."""

    def __init__(self, cycle: NeimarkSacker, theta: Floats, library: ctypes.CDLL) -> None:
        rows, unknowns = theta.shape
        self.free = np.zeros(rows)
        self.coefficients = np.zeros(unknowns)
        constants = [cycle.mu, cycle.alpha, cycle.phi, TOLERANCE]
        self._arrays = (  # C holds pointers into these
            np.array([*constants, _RIDGE, _SUFFICIENT_FALL, _SHORTEST_STEP]),
            np.ascontiguousarray(theta.reshape(-1, 2, unknowns).T),
            self.free,
            self.coefficients,
            np.zeros(library.workspace_size(rows // 2, unknowns)),
        )
        sizes = map(ctypes.c_int, (rows // 2, unknowns, MAX_ITERATIONS))
        pointers = (ctypes.c_void_p(array.ctypes.data) for array in self._arrays)
        self._call = functools.partial(library.solve, *sizes, *pointers)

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


def fastest_solver(
    cycle: NeimarkSacker, theta: Floats, bounds: Floats | None = None
) -> PlainSolver | CompiledSolver:
    library = compiled_library() if bounds is None else None
    return CompiledSolver(cycle, theta, library) if library else PlainSolver(cycle, theta, bounds)
