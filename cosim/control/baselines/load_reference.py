"""The classic reference: the load's current less its fundamental."""

import numpy as np

from cosim.arrays import Complexes, Floats
from cosim.control.baselines.periodic import PeriodicController
from cosim.control.estimation import Forecast, Window
from cosim.control.fourier import advanced, nominal_steps
from cosim.control.interface import Measurement, Setup
from cosim.control.kernel import Cycle
from cosim.control.options import read_options
from cosim.control.response import Sensor
from cosim.errors import InputError

_LEADS = np.radians(np.arange(0, 8, 0.05))  # of the mains


class LoadReference(PeriodicController):
    """Feeds the last period's load current forward; in three phases, its unbalance too.

    The model only tunes what an engineer would: the sign, and a lead that makes up for the hold
    and the filter's lag.
    """

    def __init__(self, setup: Setup) -> None:
        read_options(setup)
        r, m = len(setup.shape), len(setup.inputs)
        if len(setup.measure) < m:
            raise InputError(
                "controller.measure: the load-reference controller needs the load's current for "
                "each input, named first."
            )
        super().__init__(setup)
        if setup.amplitude:
            self.warnings.append("A reference from the load cannot hold controller.amplitude.")
        self._columns = slice(r, r + m)
        self._sensor, self._loads = Sensor(), np.zeros((0, m))
        self._turns = np.exp(1j * np.outer(_LEADS, np.arange(setup.harmonics + 1)))

    def update(self, seen: Measurement) -> Floats:
        if len(seen.rows):
            loads = self._sensor.read(seen.rows[:, :, self._columns])
            self._loads = np.vstack([self._loads, loads])[-2 * nominal_steps(self.setup) :]
        return super().update(seen)

    def spectrum(self, window: Window, forecast: Forecast) -> Complexes:
        period = forecast.period
        load = period.analyse(self._loads[-period.steps :])[:, : self.setup.harmonics + 1]
        load = advanced(load, period.angle * (period.steps + self.setup.delay))
        load[:, 0] = 0
        load[:, 1] -= Cycle.around(load[:, 1], None).wanted
        reference = self.model.directions.T @ load

        effect = np.einsum("nrq,qn->rn", self.gains, reference) * window.signal_weights
        overlap = np.sum(effect * (forecast.disturbance * window.signal_weights).conj(), axis=0)
        overlap[:2] = 0
        match = (self._turns @ overlap).real
        best = np.argmax(np.abs(match))
        return -np.sign(match[best]) * reference * self._turns[best]
