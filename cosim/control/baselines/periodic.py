"""The bookkeeping of a controller that chooses the input's spectrum once a period."""

from abc import ABC, abstractmethod
from dataclasses import replace
from typing import Any

import numpy as np

from cosim.arrays import Complexes, Floats
from cosim.control.diagnosis import check_setup
from cosim.control.estimation import Forecast, Observer, Window
from cosim.control.fourier import as_real, as_spectrum, nominal_angle
from cosim.control.interface import Measurement, Setup
from cosim.control.kernel import Cycle
from cosim.control.model import obtain_model
from cosim.control.solver import within_limits


class PeriodicController(ABC):
    """A peak limit that a subclass does not mind itself is met by the filter's clipping."""

    def __init__(self, setup: Setup) -> None:
        check_setup(replace(setup, options={}))  # each subclass reads its own options
        self.setup = setup
        self.model = obtain_model(setup)
        self.gains = self.model.response.gains(nominal_angle(setup), setup.harmonics)
        self._inverse: Complexes | None = None
        self.warnings: list[str] = []
        self._observer = Observer(setup, self.model)
        self._unseen = np.zeros((0, len(setup.inputs)))

    @abstractmethod
    def spectrum(self, window: Window, forecast: Forecast) -> Complexes:
        """The input (q, harmonics + 1) along the model's directions, for the forecast period."""

    def update(self, seen: Measurement) -> Floats:
        self._observer.update(seen)
        self._unseen = self._unseen[len(seen.inputs) :]
        window, forecast = self._observer.window, self._observer.forecast(self._unseen)
        if window and forecast and seen.step >= self.setup.start:
            inputs = self._synthesised(self.spectrum(window, forecast), forecast)
        else:
            inputs = np.zeros((self._observer.idle_steps(seen.step), len(self.setup.inputs)))
        self._unseen = np.vstack([self._unseen, inputs])
        return inputs

    def wanted(self, natural: Complexes) -> Complexes:
        """The signals' target (r, harmonics + 1): the balanced fundamental, and nothing else."""
        target = np.zeros_like(natural)
        target[:, 1] = Cycle.around(natural[:, 1], self.setup.amplitude).wanted
        return target

    def cause_of(self, signals: Complexes, window: Window) -> Complexes:
        """The input, without an offset, whose steady response comes nearest to `signals`."""
        if self._inverse is None:
            weights = window.signal_weights
            self._inverse = np.linalg.pinv(self.gains * weights, rcond=1e-3) * weights.T
            self._inverse[0] = 0
        return np.einsum("nqr,rn->qn", self._inverse, signals)

    def report(self) -> dict[str, Any]:
        return {"warnings": self.warnings, "model": self.model.report}

    def _synthesised(self, spectrum: Complexes, forecast: Forecast) -> Floats:
        directions, basis = self.model.directions, forecast.period.basis(self.setup.harmonics)
        flat = within_limits(as_real(spectrum), directions, basis, None, self.setup.rms_limit)
        return forecast.period.synthesise(directions @ as_spectrum(flat, len(spectrum)))
