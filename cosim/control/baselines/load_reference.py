"""The classic reference: the load's current less its fundamental."""

import numpy as np

from cosim.arrays import Complexes
from cosim.control.baselines.periodic import PeriodicController
from cosim.control.cycles import Cycles
from cosim.control.estimation import Forecast
from cosim.control.interface import Setup
from cosim.control.settings import read_options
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
        if len(setup.measure) < m or set(setup.measure[:m]) & set(setup.voltage):
            raise InputError(
                "controller.measure: the load-reference controller needs the load's current for "
                "each input, named first."
            )
        super().__init__(setup)
        if setup.amplitude:
            self.warnings.append("A reference from the load cannot hold controller.amplitude.")
        self._columns = slice(r, r + m)
        self._turns = np.exp(1j * np.outer(_LEADS, np.arange(setup.harmonics + 1)))

    def spectrum(self, forecast: Forecast) -> Complexes:
        load = forecast.signals[self._columns, : self.setup.harmonics + 1].copy()
        load[:, 0] = 0
        load[:, 1] -= Cycles.among(load[:, 1]).wanted(load[:, 1], None)
        reference = self.model.directions.T @ load

        effect = np.einsum("nrq,qn->rn", self.gains, reference) * self.weights
        overlap = np.sum(
            effect * (forecast.disturbance[self.injected] * self.weights).conj(), axis=0
        )
        overlap[:2] = 0
        match = (self._turns @ overlap).real
        best = np.argmax(np.abs(match))
        return -np.sign(match[best]) * reference * self._turns[best]
