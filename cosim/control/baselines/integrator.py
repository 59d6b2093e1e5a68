"""Repetitive control: one integrator for each harmonic."""

from cosim.arrays import Complexes
from cosim.control.baselines.periodic import PeriodicController
from cosim.control.estimation import Forecast, Window
from cosim.control.fourier import advanced
from cosim.control.interface import Setup
from cosim.control.options import read_options


class HarmonicIntegrator(PeriodicController):
    """Each period, takes the share `gain` of each order's error out through the inverse plant."""

    def __init__(self, setup: Setup) -> None:
        self._gain = read_options(setup, gain=0.6)["gain"]
        super().__init__(setup)

    def spectrum(self, window: Window, forecast: Forecast) -> Complexes:
        error = window.signals - self.wanted(window.disturbance)
        # Integrating on what was really applied keeps a clipped input from winding up.
        inputs = window.inputs - self._gain * self.cause_of(error, window)
        inputs[:, 0] = 0
        return advanced(inputs, forecast.phase)
