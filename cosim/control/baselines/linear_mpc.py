"""A linear MPC that tracks a sine."""

import numpy as np

from cosim.arrays import Complexes, Floats
from cosim.control.baselines.periodic import PeriodicController
from cosim.control.estimation import Forecast
from cosim.control.fourier import Period, advanced
from cosim.control.interface import Setup
from cosim.control.response import power_table
from cosim.control.settings import read_options
from cosim.control.solver import LimitedQp, Limits, SolveError

_HORIZON_PERIODS = 2


class LinearMpc(PeriodicController):
    """Minimises the squared error from a reference sine over two periods, within the limits.

    `effort` weights the input's distance from its steady-state target against that error.
    """

    def __init__(self, setup: Setup) -> None:
        self._effort = read_options(setup, effort=100.0)["effort"]
        super().__init__(setup)
        self._solver = LimitedQp()
        self._period: Period | None = None
        self._last = np.zeros((self.model.directions.shape[1], setup.harmonics + 1), dtype=complex)

    def spectrum(self, forecast: Forecast) -> Complexes:
        last = advanced(self._last, forecast.phase)
        try:
            if forecast.period is not self._period:
                self._prepare(forecast.period, self.weights.T)
            offset = self.off_cycle(forecast.disturbance, forecast)
            target = self.cause_of(-offset).ravel().view(np.float64)
            free = self._waves @ offset.view(np.float64).T + self._from_state @ self._state(
                forecast
            )
            error = (free * self._weights).ravel() + self._theta @ target
            best = self._solver.minimise((error @ self._theta)[None], target[None])[0]
        except SolveError:
            self.warnings[:] = ["A solve failed; the last good input was kept."]
            return last
        spectrum = best.view(np.complex128).reshape(last.shape)
        self._last = advanced(spectrum, -forecast.phase)
        return spectrum

    def _state(self, forecast: Forecast) -> Floats:
        """The model's state at the first step, without the periodic disturbance's share."""
        period, unseen = forecast.period, self.unseen @ self.model.directions
        memory = advanced(forecast.memory, -period.angle * (period.centre + len(unseen)))
        periodic = np.einsum("nap,pn->a", forecast.tuning.by_residual, memory).real
        return self.model.response.simulate(unseen, self.estimator.state - periodic)[1]

    def _prepare(self, period: Period, weights: Floats) -> None:
        """Lift the model over the horizon, at this period's frequency."""
        response, steps = self.model.response, _HORIZON_PERIODS * period.steps
        angles = np.outer(np.arange(steps) - period.centre, np.arange(self.setup.harmonics + 1))
        self._waves = np.exp(-1j * period.angle * angles).view(np.float64)
        free = power_table(response.C, response.A, steps)
        self._weights, self._from_state = weights, free
        impulse = np.concatenate([response.D[None], free[:-1] @ response.B])
        impulse, waves = (np.fft.rfft(each, 2 * steps, axis=0) for each in (impulse, self._waves))
        forced = np.fft.irfft(impulse[..., None] * waves[:, None, None], axis=0)[:steps]
        self._theta = (forced * weights[..., None, None]).reshape(steps * weights.size, -1)
        hessian = self._theta.T @ self._theta
        hessian += self._effort * np.median(hessian.diagonal()) * np.eye(len(hessian))
        basis = period.basis(self.setup.harmonics)
        maps = np.kron(self.model.directions[:, None, None], np.eye(basis.shape[1]))
        limits = Limits(
            np.asarray(maps, dtype=float), basis, self.setup.limits, self.setup.rms_limits
        )
        self._solver.prepare(hessian[None], limits)
        self._period = period
