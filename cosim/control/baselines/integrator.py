"""Repetitive control: one integrator for each harmonic."""

import numpy as np

from cosim.arrays import Complexes
from cosim.control.baselines.periodic import PeriodicController
from cosim.control.estimation import Forecast, Window
from cosim.control.fourier import advanced, nominal_angle
from cosim.control.interface import Setup
from cosim.control.options import read_options


class HarmonicIntegrator(PeriodicController):
    """Each period, takes the share `gain` of each order's error out through the inverse plant."""

    def __init__(self, setup: Setup) -> None:
        self._gain = read_options(setup, gain=0.6)["gain"]
        super().__init__(setup)
        self._response = self.model.response.gains(nominal_angle(setup), setup.harmonics)
        self._inverse: Complexes | None = None

    def spectrum(self, window: Window, forecast: Forecast) -> Complexes:
        if self._inverse is None:
            weights = window.signal_weights
            self._inverse = np.linalg.pinv(self._response * weights, rcond=1e-3) * weights.T
        error = window.signals - self.wanted(window.disturbance)
        # Integrating on what was really applied keeps a clipped input from winding up.
        inputs = window.inputs - self._gain * np.einsum("nqr,rn->qn", self._inverse, error)
        inputs[:, 0] = 0
        return advanced(inputs, forecast.phase)
