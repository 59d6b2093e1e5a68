"""Steer the plant's slow modes onto the planned cycle, where they would otherwise ring on."""

import numpy as np

from cosim.arrays import Floats
from cosim.control.fourier import Period, advanced, as_real
from cosim.control.response import Response
from cosim.control.solver import LimitedQp

HORIZON_PERIODS = 4  # by default
_EFFORT = 1.0  # against 1 for the signals, in units of the plant's typical gain


class Transition:
    """The input for one period, after which the cycle's own input is assumed to follow.

    Over the horizon the signals' distance from the cycle is Ψ ξ + Θ M Δp, where ξ is the state's
    distance from it and Δp the change to the input's coefficients. Its square is the kernel's
    cost near the cycle. Δp = 0 is always allowed, so this is never worse than waiting.
    """

    def __init__(
        self,
        response: Response,
        period: Period,
        qp: LimitedQp,
        *,
        harmonics: int,
        horizon: int,
        scales: Floats,
        typical_gain: float,
    ) -> None:
        """`scales` (r,) make the signals comparable, and `typical_gain` applies after them."""
        self.angle, self.scales = period.angle, scales
        self._harmonics, self._response, self._qp = harmonics, response, qp
        size, inputs = 1 << (horizon + period.steps).bit_length(), response.B.shape[1]
        impulse = np.fft.rfft(response.impulse(horizon) * scales[:, None], size, axis=0)
        basis = np.fft.rfft(period.basis(harmonics), size, axis=0)
        forced = np.fft.irfft(np.einsum("frq,fc->qcrf", impulse, basis), size)[..., :horizon]
        forced = forced.reshape(inputs * basis.shape[1], -1)
        free = (response.free_responses(horizon) * scales).swapaxes(1, 2)
        free = free.reshape(response.states, -1)
        effort = (_EFFORT * typical_gain) ** 2 * np.eye(len(forced))
        per_step = 2 / period.steps  # makes a sine's cost over one period its squared peak
        self._hessian = 2 * (per_step * forced @ forced.T + effort)
        self._coupling = 2 * per_step * forced @ free.T
        self._change = -np.linalg.solve(self._hessian, self._coupling)
        self._period: Period | None = None
        self._ready = False

    def plan(self, period: Period, cycle: Floats, state: Floats, negligible: float) -> Floats:
        """The flat spectrum to apply from `state`; `cycle`'s if the gain would be `negligible`."""
        if period is not self._period:
            steady = self._response.steady_states(period.angle, self._harmonics)
            first = advanced(steady.transpose(1, 2, 0), -period.centre * period.angle)
            self._steady_state, self._period, self._ready = as_real(first.conj()), period, False
        distance = state - self._steady_state @ cycle
        gradient = self._coupling @ distance
        if -gradient @ self._change @ distance / 2 < negligible:
            return cycle
        if not self._ready:
            self._qp.prepare(self._hessian, period.basis(self._harmonics))
            self._ready = True
        return self._qp.minimise(gradient, cycle)
