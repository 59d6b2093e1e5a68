"""Quadratic programs over the input's Fourier coefficients, under a peak and an RMS limit."""

import daqp
import numpy as np
from scipy.linalg import lapack

from cosim.arrays import Floats

_RMS_TOLERANCE = 1e-4
_RMS_ITERATIONS = 25


class SolveError(ArithmeticError):
    """An optimisation gave no usable result."""


def within_limits(
    p: Floats, directions: Floats, basis: Floats, limit: float | None, rms_limit: float | None
) -> Floats:
    """The flat spectrum p, scaled down as far as the limits need."""
    excess, inputs = 1.0, directions @ p.reshape(directions.shape[1], -1)
    if limit is not None:
        excess = max(excess, np.abs(inputs @ basis.T).max() / limit + 1e-12)
    if rms_limit is not None:
        excess = max(excess, np.sqrt(inputs**2 @ _mean_squares(basis)).max() / rms_limit)
    return p / excess


def _mean_squares(basis: Floats) -> Floats:
    """Of each basis function, over a true period."""
    return np.where(np.arange(basis.shape[1]) == 0, 1.0, 0.5)


class LimitedQp:
    """Minimises quadratic costs with Hessian H over the flat spectrum p of q input directions.

    DAQP holds every sample of every input within `limit`. The RMS limit is a quadratic constraint,
    whose multipliers are found by Newton's method around that. Each solve starts from the last.
    """

    def __init__(self, directions: Floats, limit: float | None, rms_limit: float | None) -> None:
        self.directions, self._limit, self._rms_limit = directions, limit, rms_limit
        self._peak_duals = np.zeros((len(directions), 0))
        self._rms_duals = np.zeros(len(directions))
        self.limited = False  # whether a limit shaped the last solution

    def prepare(self, hessian: Floats, basis: Floats) -> None:
        """Set H, and the matrix (steps, coefficients) that gives one input's samples."""
        self._hessian, self.basis = hessian, basis
        self._mean_square = _mean_squares(basis)
        self._factorise()

    def minimise(self, gradient: Floats, at: Floats) -> Floats:
        """The optimum of the cost that has this `gradient` at the point `at`."""
        linear = gradient - self._hessian @ at
        for _ in range(_RMS_ITERATIONS):
            best = self._under_peak_limit(linear)
            if self._rms_limit is None or not self._adjust_rms_duals(best, self._rms_limit):
                break
        if not np.isfinite(best).all():
            raise SolveError("the solution is not finite")
        self.limited = bool(self._peak_duals.any() or self._rms_duals.any())
        return self.feasible(best)  # the solvers' tolerances can leave a trace over a limit

    def most_gain(self, gradient_change: Floats, step: Floats) -> float:
        """After a `step` to the optimum, a bound on the gain from solving with the new gradient."""
        unforeseen = (gradient_change - self._hessian @ step) @ self._whitening
        return float(unforeseen @ unforeseen)

    def feasible(self, p: Floats) -> Floats:
        return within_limits(p, self.directions, self.basis, self._limit, self._rms_limit)

    def _by_input(self, coefficients: Floats) -> Floats:
        return self.directions @ coefficients.reshape(self.directions.shape[1], -1)

    def _factorise(self) -> None:
        """Find T with Tᵀ H T = I, so that with p = T v the problem is one of least distance."""
        hessian = self._hessian
        if self._rms_duals.any():
            coupling = (self.directions.T * self._rms_duals) @ self.directions
            hessian = hessian + np.kron(coupling, np.diag(self._mean_square))
        upper, failed = lapack.dpotrf(hessian)
        if failed:
            raise SolveError("the Hessian is not positive definite")
        self._whitening = lapack.dtrtri(upper)[0]
        self._workspace: daqp.Model | None = None

    def _under_peak_limit(self, linear: Floats) -> Floats:
        whitened = linear @ self._whitening
        free = -self._whitening @ whitened
        if self._limit is None or np.abs(self._by_input(free) @ self.basis.T).max() <= self._limit:
            self._peak_duals = np.zeros((len(self.directions), 0))
            return free
        if self._workspace is None:
            self._workspace = self._set_up(whitened, self._limit)
        else:
            self._workspace.update(f=whitened / self._unit)
        solution, _, status, details = self._workspace.solve()
        if status < 1:
            self._workspace, self._peak_duals = None, np.zeros((len(self.directions), 0))
            raise SolveError(f"DAQP ended with status {status}")
        self._peak_duals = details["lam"].reshape(len(self.directions), -1)
        return self._whitening @ solution * self._unit

    def _set_up(self, whitened: Floats, limit: float) -> daqp.Model:
        size, (inputs, q) = len(whitened), self.directions.shape
        blocks = (self.directions @ self._whitening.reshape(q, -1)).reshape(inputs, -1, size)
        rows = self._rows = (self.basis @ blocks).reshape(-1, size)
        reach = np.linalg.norm(rows) / np.sqrt(len(rows))
        self._unit = limit / reach  # DAQP's tolerances are absolute
        duals = np.zeros((inputs, len(self.basis)))
        shared = min(duals.shape[1], self._peak_duals.shape[1])
        duals[:, :shared] = self._peak_duals[:, :shared]
        bound, workspace = np.ones(len(rows)), daqp.Model()
        status, _ = workspace.setup(
            np.eye(size),
            whitened / self._unit,
            rows / reach,
            bound,
            -bound,
            dual_start=duals.ravel(),
        )
        if status < 0:
            self._peak_duals = np.zeros((inputs, 0))
            raise SolveError(f"DAQP refused the problem with status {status}")
        return workspace

    def _adjust_rms_duals(self, coefficients: Floats, limit: float) -> bool:
        """Take a Newton step on 1/RMS, which is nearly linear in them. False if none is needed."""
        inputs = self._by_input(coefficients)
        rms = np.sqrt(inputs**2 @ self._mean_square)
        excess = rms / limit - 1
        if np.all(np.where(self._rms_duals > 0, np.abs(excess), excess) < _RMS_TOLERANCE):
            return False
        normals = self.directions[:, :, None] * (inputs * self._mean_square)[:, None, :]
        whitened = normals.reshape(len(rms), -1) @ self._whitening
        if self._peak_duals.any():  # samples at the peak limit stay there
            held = self._rows[self._peak_duals.ravel() != 0]
            whitened -= 0.99 * np.linalg.solve(held @ held.T, held @ whitened.T).T @ held
        scale = np.linalg.norm(whitened, axis=1) + 1e-300
        unit = whitened / scale[:, None]
        pull = rms**2 * excess / scale
        size = np.abs(pull).max() + 1e-300
        step, *_ = daqp.solve(
            unit @ unit.T + 1e-6 * np.eye(len(rms)),
            -pull / size,
            np.zeros((0, len(rms))),
            np.full(len(rms), 1e30),
            -self._rms_duals * scale / size,
        )
        duals = self._rms_duals + step * size / scale
        self._rms_duals = np.where(duals > 1e-9 * self._rms_duals, duals, 0)
        self._factorise()
        return True
