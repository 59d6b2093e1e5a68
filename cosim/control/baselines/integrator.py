"""Repetitive control: one integrator for each harmonic."""

from cosim.arrays import Complexes
from cosim.control.baselines.periodic import PeriodicController
from cosim.control.estimation import Forecast
from cosim.control.interface import Setup
from cosim.control.settings import read_options


class HarmonicIntegrator(PeriodicController):
    """Each period, takes the share `gain` of each order's error out through the inverse plant."""

    def __init__(self, setup: Setup) -> None:
        self._gain = read_options(setup, gain=0.6)["gain"]
        super().__init__(setup)

    def spectrum(self, forecast: Forecast) -> Complexes:
        # Integrating on what was really applied keeps a clipped input from winding up.
        inputs = forecast.inputs[:, : self.setup.harmonics + 1].copy()
        inputs[:, 0] = 0
        return inputs - self._gain * self.cause_of(self.off_cycle(forecast.signals, forecast))
