"""Limit cycle MPC for a plant that it has no equations for.

Once a period: estimate what the signals would do without the filter, choose the input's Fourier
coefficients that bring them nearest to the limit cycle, and steer the plant onto that cycle.
"""

from typing import Any

import numpy as np

from cosim.arrays import Floats
from cosim.control.adaptation import Adaptation
from cosim.control.diagnosis import Diagnosis, check_setup
from cosim.control.estimation import Forecast, Observer
from cosim.control.fourier import advanced, as_real, as_spectrum
from cosim.control.interface import Measurement, Setup
from cosim.control.kernel import Cycle
from cosim.control.model import obtain_model
from cosim.control.planner import Planner
from cosim.control.solver import SolveError, within_limits

_FOLLOWS_INPUT = 0.3  # the model's error from which the waveform is no guide to the mains
_KNOWN_FREQUENCY = 1e-3
_INRUSH = 0.5  # an offset, as a share of the fundamental
_FAINT = 0.01  # a fundamental, as a share of the rest of the signal or of its set-point


class Lcmpc:
    """The controller of `controller.type = "lcmpc"`."""

    def __init__(self, setup: Setup) -> None:
        check_setup(setup)
        self._setup = setup
        self._model = obtain_model(setup)
        self._observer = Observer(setup, self._model)
        self._adaptation = Adaptation(self._model.error)
        self._planner = Planner(setup, self._model)
        self._diagnosis = Diagnosis(setup, self._model)
        self._unseen = np.zeros((0, len(setup.inputs)))  # planned, and not yet measured
        self._off = np.zeros((self._model.directions.shape[1], setup.harmonics + 1), dtype=complex)
        self._settled = self._off  # the last good input, referred to phase 0 of the mains

    def update(self, seen: Measurement) -> Floats:
        """The inputs for the next period of the mains."""
        self._observer.update(seen)
        if self._observer.window:
            self._adaptation.observe(self._observer.window)
        self._unseen = self._unseen[len(seen.inputs) :]
        forecast = self._observer.forecast(self._unseen)
        if forecast and self._may_act(seen, forecast):
            inputs = self._plan(forecast, seen.step)
        else:
            self._settled = self._off
            inputs = np.zeros((self._idle_steps(seen.step), len(self._setup.inputs)))
        self._unseen = np.vstack([self._unseen, inputs])
        return inputs

    def report(self) -> dict[str, Any]:
        return self._diagnosis.report(self._observer, self._adaptation.active)

    def _idle_steps(self, step: int) -> int:
        """A period, or what makes the next update see a whole one or fall on the switch-on."""
        steps = self._observer.period.steps + (0 if step else self._setup.delay)
        return min(steps, self._setup.start - step) if steps <= self._setup.start > step else steps

    def _may_act(self, seen: Measurement, forecast: Forecast) -> bool:
        if seen.step < self._setup.start:
            return False
        natural = Cycle.around(forecast.disturbance[:, 1], None).amplitudes
        rest = np.linalg.norm(forecast.disturbance[:, 2:], axis=1)
        faint = natural <= _FAINT * np.maximum(rest, self._setup.amplitude or 1e-100)
        self._diagnosis.without_fundamental(faint)
        if faint.any():
            return False
        measured = round((seen.first + len(seen.inputs)) / forecast.period.steps)
        if measured < 2 and np.any(np.abs(forecast.disturbance[:, 0]) > _INRUSH * natural):
            return False
        unsure = self._observer.tracker.uncertainty > _KNOWN_FREQUENCY
        return not (measured < 3 and unsure and self._model.error > _FOLLOWS_INPUT)

    def _plan(self, forecast: Forecast, step: int) -> Floats:
        last = advanced(self._settled, forecast.phase)
        try:
            plan = self._planner.plan(forecast, last, self._adaptation.coupling(forecast.phase))
        except (SolveError, np.linalg.LinAlgError) as error:
            self._diagnosis.failed(step, error)
            # At new sampling instants the same waveform may peak a little higher.
            basis, setup = forecast.period.basis(self._setup.harmonics), self._setup
            kept = within_limits(as_real(last), self._model.directions, basis, setup.limit, None)
            spectrum = as_spectrum(kept, len(last))
        else:
            self._diagnosis.solved(plan.limited)
            self._settled, spectrum = advanced(plan.settled, -forecast.phase), plan.now
        return forecast.period.synthesise(self._model.directions @ spectrum)
