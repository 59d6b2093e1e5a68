"""Quadratic programs over the input's Fourier coefficients, under peak and RMS limits."""

from dataclasses import dataclass

import daqp
import numpy as np

from cosim.arrays import Floats

_PEAK_TOLERANCE = 2e-6  # twice DAQP's own
_RMS_TOLERANCE = 1e-4
_MOST_RMS_STEPS = 200  # solves; five are usual


class SolveError(ArithmeticError):
    """An optimisation gave no usable result."""


@dataclass(frozen=True)
class Limits:
    """Limits on c signals whose flat spectra are affine in the unknowns, block by block."""

    maps: Floats  # (c, blocks, w, size) from each block of unknowns to w coefficients
    basis: Floats  # (steps, blocks × w) from a flat spectrum to its samples
    peaks: Floats  # (c,) infinite where there is none
    rms: Floats  # (c,) likewise


class LimitedQp:
    """Minimises quadratic costs whose Hessian (blocks, size, size) is block-diagonal.

    DAQP holds every sample within its peak limit. The RMS limits are quadratic, so they are
    dualised: their multipliers λ climb the concave dual function by Newton's method with a line
    search, which cannot cycle. Each solve starts from the last.
    """

    def __init__(self) -> None:
        self._peak_duals = np.zeros((0, 0))  # (limited signals, steps)
        self._rms_duals = np.zeros(0)

    @property
    def limited(self) -> bool:
        """Whether a limit shaped the last solution."""
        return bool(self._peak_duals.any() or self._rms_duals.any())

    def prepare(self, hessian: Floats, limits: Limits) -> None:
        self._hessian, self._basis = hessian, limits.basis
        self._has_peak, self._has_rms = np.isfinite(limits.peaks), np.isfinite(limits.rms)
        # Scaled so that each limit is 1, just inside the true one.
        self._peak_scale = (1 + _PEAK_TOLERANCE) / limits.peaks[self._has_peak, None, None]
        waves = np.where(np.arange(limits.basis.shape[1]), 0.5**0.5, 1).reshape(
            limits.maps.shape[1:3]
        )
        self._rms_scale = (1 + _RMS_TOLERANCE) / limits.rms[self._has_rms, None, None] * waves
        self._peak_maps = limits.maps[self._has_peak] * self._peak_scale[..., None]
        self._rms_maps = limits.maps[self._has_rms] * self._rms_scale[..., None]
        if len(self._rms_duals) != len(self._rms_maps):
            self._rms_duals = np.zeros(len(self._rms_maps))
        self._factorise(self._rms_duals)

    def minimise(self, gradient: Floats, at: Floats, offsets: Floats | None = None) -> Floats:
        """The optimum (blocks, size) of the cost that has this `gradient` at the point `at`.

        `offsets` (c, blocks, w) are the limited signals' coefficients where the unknowns are 0.
        """
        if offsets is None:
            offsets = np.zeros((len(self._has_peak), *self._peak_maps.shape[1:3]))
        self._linear = gradient - _times(self._hessian, at)
        self._peak_offsets = offsets[self._has_peak] * self._peak_scale
        self._rms_offsets = offsets[self._has_rms] * self._rms_scale
        try:
            best = self._under_both_limits()
        except SolveError:
            self._peak_duals = np.zeros((0, 0))
            self._factorise(0 * self._rms_duals)
            raise
        if not np.isfinite(best).all():
            raise SolveError("the solution is not finite")
        return best

    def _under_both_limits(self) -> Floats:
        best = self._under_peak_limits()
        start, step, reached = self._rms_duals, 0 * self._rms_duals, -np.inf
        for _ in range(_MOST_RMS_STEPS):
            spectra = _times(self._rms_maps, best) + self._rms_offsets
            excess = np.sum(spectra**2, axis=(1, 2)) - 1  # twice the dual function's gradient
            if np.all(np.where(self._rms_duals > 0, abs(excess), excess) < 2 * _RMS_TOLERANCE):
                return best
            cost = np.vdot(best, self._linear + _times(self._hessian, best) / 2)
            value = cost + self._rms_duals @ excess / 2
            if excess @ step >= 0 or value > reached:
                start, reached = self._rms_duals, value
                step = self._newton_step(spectra, excess)
            else:
                step = step / 4
            self._factorise(np.maximum(start + step, 0))
            best = self._under_peak_limits()
        raise SolveError("the RMS limit's multipliers did not converge")

    def _newton_step(self, spectra: Floats, excess: Floats) -> Floats:
        """The change of λ ≥ 0 that zeroes 1/RMS − 1, which is nearly linear in it."""
        normals = _times((self._rms_maps @ self._whitening).swapaxes(2, 3), spectra)
        normals = normals.reshape(len(excess), -1)
        scale = np.linalg.norm(normals, axis=1) + 1e-150
        if self._peak_duals.any():  # samples at the peak limit stay there
            held = self._rows[self._peak_duals.ravel() != 0]
            normals = normals - np.linalg.solve(held @ held.T, held @ normals.T).T @ held
        unit, rms = normals / scale[:, None], np.sqrt(1 + excess)
        scale = scale * np.sqrt((1 + rms) / (2 * rms**2 + 1e-9))
        size = np.abs(excess / scale)[(self._rms_duals > 0) | (excess > 0)].max()
        step, *_ = daqp.solve(
            unit @ unit.T + 1e-6 * np.eye(len(rms)),
            -excess / (2 * scale * size),
            np.zeros((0, len(rms))),
            np.full(len(rms), 1e30),
            -self._rms_duals * scale / size,
        )
        duals = self._rms_duals + step * size / scale
        effect = duals * scale**2  # on the mean square; rounding must not leave a limit active
        return np.where(effect > 1e-9, duals, 0) - self._rms_duals

    def _factorise(self, rms_duals: Floats) -> None:
        """Find T with Tᵀ H T = I, so that with p = T v the problem is one of least distance."""
        self._rms_duals, maps = rms_duals, self._rms_maps
        hessian = self._hessian + np.tensordot(rms_duals, maps.swapaxes(2, 3) @ maps, 1)
        try:
            self._whitening = np.linalg.inv(np.linalg.cholesky(hessian)).swapaxes(1, 2)
        except np.linalg.LinAlgError:
            raise SolveError("the Hessian is not positive definite") from None
        self._workspace: daqp.Model | None = None

    def _under_peak_limits(self) -> Floats:
        pulls = _times(self._rms_maps.swapaxes(2, 3), self._rms_offsets)
        linear = self._linear + np.tensordot(self._rms_duals, pulls, 1)
        whitened = _times(self._whitening.swapaxes(1, 2), linear)
        free = -_times(self._whitening, whitened)
        if np.all(np.abs(self._samples(_times(self._peak_maps, free) + self._peak_offsets)) <= 1):
            self._peak_duals = np.zeros((0, 0))
            return free
        offsets = self._samples(self._peak_offsets)
        if self._workspace is None:
            self._workspace = self._set_up(whitened.ravel(), offsets)
        else:
            bounds = {"bupper": 1 - offsets, "blower": -1 - offsets} if offsets.any() else {}
            self._workspace.update(f=whitened.ravel() / self._unit, **bounds)
        solution, _, status, details = self._workspace.solve()
        if status < 1:
            raise SolveError(f"DAQP ended with status {status}")
        self._peak_duals = details["lam"].reshape(len(self._peak_maps), -1)
        return _times(self._whitening, solution.reshape(free.shape)) * self._unit

    def _samples(self, spectra: Floats) -> Floats:
        return (spectra.reshape(len(spectra), self._basis.shape[1]) @ self._basis.T).ravel()

    def _set_up(self, whitened: Floats, offsets: Floats) -> daqp.Model:
        signals, blocks, width, _ = self._peak_maps.shape
        waves = self._basis.reshape(-1, blocks, width).swapaxes(0, 1)
        rows = (waves @ (self._peak_maps @ self._whitening)).swapaxes(1, 2)
        rows = rows.reshape(-1, len(whitened))
        self._unit = np.sqrt(len(rows)) / np.linalg.norm(rows)  # DAQP's tolerances are absolute
        self._rows = rows * self._unit
        duals = np.zeros((signals, len(self._basis)))
        if shared := min(duals.shape[1], self._peak_duals.shape[1]):
            duals[:, :shared] = self._peak_duals[:, :shared]
        workspace = daqp.Model()
        problem = np.eye(len(whitened)), whitened / self._unit, self._rows, 1 - offsets
        status, _ = workspace.setup(*problem, -1 - offsets, dual_start=duals.ravel())
        if status < 0:
            raise SolveError(f"DAQP refused the problem with status {status}")
        return workspace


def _times(matrices: Floats, vectors: Floats) -> Floats:
    """Each of a stack of matrices times its vector."""
    return (matrices @ vectors[..., None])[..., 0]
