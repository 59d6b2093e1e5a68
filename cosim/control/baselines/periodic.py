"""The bookkeeping of a controller that chooses the input's spectrum once a period."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from cosim.arrays import Complexes, Floats
from cosim.control.cycles import Cycles
from cosim.control.estimation import Estimator, Forecast, through
from cosim.control.fourier import nominal_angle
from cosim.control.interface import Measurement, Setup
from cosim.control.model import obtain_model
from cosim.control.settings import check_setup


class PeriodicController(ABC):
    """A peak limit that a subclass does not mind itself is met by the filter's clipping."""

    honours = ("limit", "rms_limit")

    def __init__(self, setup: Setup) -> None:
        check_setup(setup)
        self.setup = setup
        self.model = obtain_model(setup)
        self.gains = self.model.response.gains(nominal_angle(setup), setup.harmonics)
        self.injected = np.s_[: len(setup.shape), : setup.harmonics + 1]  # of a spectrum
        self.warnings: list[str] = []
        self.estimator = Estimator(setup, self.model)
        self.unseen = np.zeros((0, len(setup.inputs)))  # applied, and not yet measured
        self._cycles: Cycles | None = None

    @abstractmethod
    def spectrum(self, forecast: Forecast) -> Complexes:
        """The input (q, harmonics + 1) along the model's directions, for the forecast period."""

    def update(self, seen: Measurement) -> Floats:
        setup, step = self.setup, seen.step
        self.estimator.update(seen.rows, seen.inputs)
        self.unseen = self.unseen[len(seen.inputs) :]
        forecast = self.estimator.forecast(step)
        if self.estimator.ready and step >= setup.start:
            if self._cycles is None:
                self._prepare_cycles(forecast.disturbance[:, 1])
            inputs = forecast.period.synthesise(self.model.directions @ self.spectrum(forecast))
            inputs /= max(1, np.max(np.sqrt(np.mean(inputs**2, axis=0)) / setup.rms_limits))
        else:
            steps = forecast.period.steps + (0 if step else setup.delay)
            steps = min(steps, setup.start - step) if step < setup.start else steps
            inputs = np.zeros((steps, len(setup.inputs)))
        self.unseen = np.vstack([self.unseen, inputs])
        return inputs

    def off_cycle(self, signals: Complexes, forecast: Forecast) -> Complexes:
        """The shaped signals (r, harmonics + 1), less the plant's own balanced fundamental."""
        assert self._cycles
        setup, error = self.setup, signals[self.injected].copy()
        natural = forecast.disturbance[:, 1]
        # As LCMPC does, it leaves the unbalance of more buses than filters alone.
        balances = setup.amplitude or len(setup.shape) <= max(3, len(setup.inputs))
        error[:, 1] -= self._cycles.wanted(natural, setup.amplitude) if balances else natural
        return error

    def cause_of(self, signals: Complexes) -> Complexes:
        """The input, without an offset, whose steady response comes nearest to `signals`."""
        return through(self._inverse, signals)

    def report(self) -> dict[str, Any]:
        return {"warnings": self.warnings, "model": self.model.report}

    def _prepare_cycles(self, natural: Complexes) -> None:
        self._cycles = Cycles.among(natural / self.model.scales[0])
        self.weights = 1 / (np.abs(self._cycles.wanted(natural, None))[:, None] + 1e-100)
        self._inverse = np.linalg.pinv(self.gains * self.weights, rcond=1e-3) * self.weights.T
        self._inverse[0] = 0
