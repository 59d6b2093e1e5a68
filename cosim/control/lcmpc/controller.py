"""Limit cycle MPC for a plant that it has no equations for.

Once a period: estimate what the signals would do without the filter, choose the input's Fourier
coefficients that bring them nearest to the limit cycle, and steer the plant onto that cycle.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from cosim.arrays import Complexes, Floats
from cosim.control.diagnosis import Diagnosis, check_setup
from cosim.control.estimation import Forecast, Observer, Window
from cosim.control.fourier import Period, advanced, as_real, as_spectrum
from cosim.control.interface import Measurement, Setup
from cosim.control.lcmpc.adaptation import Adaptation
from cosim.control.lcmpc.planner import Planner
from cosim.control.lcmpc.supervision import Supervisor
from cosim.control.model import Model, obtain_model
from cosim.control.solver import SolveError, within_limits

_FOLLOWS_INPUT = 0.3  # the model's error from which the waveform is no guide to the mains
_SURE = 2e-4  # so the frequency should be known to this share before the filter starts
_LONGEST_WAIT = 6  # periods
_INRUSH = 0.15  # an offset, as a share of the fundamental
_FAINT = 0.01  # a fundamental, as a share of the rest of the signal or of its set-point


class Lcmpc:
    """The controller of `controller.type = "lcmpc"`."""

    def __init__(self, setup: Setup) -> None:
        check_setup(setup)
        self._setup = setup
        model = obtain_model(setup)
        self._diagnosis = Diagnosis(setup, model)
        self._unseen = np.zeros((0, len(setup.inputs)))  # planned, and not yet measured
        self._off = np.zeros((model.directions.shape[1], setup.harmonics + 1), dtype=complex)
        self._begin(model)

    def _begin(self, model: Model) -> None:
        """Start afresh, from measuring the plant with the filter off."""
        self._model = model
        self._observer = Observer(self._setup, model)
        self._adaptation = Adaptation(active=not model.may_be_linear)
        self._supervisor = Supervisor(self._setup, model)
        self._planner = Planner(self._setup, model)
        self._settled = self._off  # the last good input, referred to phase 0 of the mains
        self._limited = False
        poles = model.response.lingering(self._observer.period.steps)
        self._rings = bool(np.any(np.angle(poles) > self._observer.period.angle / 2))

    def update(self, seen: Measurement) -> Floats:
        """The inputs for the next period of the mains."""
        self._observer.update(seen)
        if self._observer.window:
            self._learn(self._observer.window, seen.step)
        self._unseen = self._unseen[len(seen.inputs) :]
        forecast = self._observer.forecast(self._unseen)
        if forecast and self._may_act(seen.step, forecast):
            inputs = self._plan(forecast, seen.step)
        else:
            self._settled = self._off
            inputs = np.zeros((self._observer.idle_steps(seen.step), len(self._setup.inputs)))
        self._unseen = np.vstack([self._unseen, inputs])
        return inputs

    def report(self) -> dict[str, Any]:
        return self._diagnosis.report(
            self._observer, self._adaptation.active, self._supervisor.stall
        )

    def _learn(self, window: Window, step: int) -> None:
        self._adaptation.observe(window)
        self._supervisor.observe(window, self._observer.tracker, self._limited)
        if model := self._supervisor.better_model(self._observer):
            self._diagnosis.remodelled(step)
            self._begin(model)
        elif self._supervisor.runs_away:
            self._diagnosis.ran_away(step)
            doubted = 2 * self._model.misfit + 1  # which makes every move smaller
            self._begin(replace(self._model, misfit=doubted, may_be_linear=False))

    def _may_act(self, step: int, forecast: Forecast) -> bool:
        if step < self._setup.start or self._diagnosis.given_up:
            return False
        sizes = np.abs(forecast.disturbance)
        natural = sizes[:, 1] if len(sizes) < 3 else sizes[:, 1].max(keepdims=True)
        reference = np.maximum(sizes[:, 1:].max(axis=1), self._setup.amplitude or 1e-90)
        faint = natural <= _FAINT * reference
        self._diagnosis.without_fundamental(faint)
        if faint.any():
            return False
        # One period cannot tell a transient from a disturbance.
        measured = round(self._observer.measured / forecast.period.steps)
        if measured < 2 and (self._rings or (sizes[:, 0] > _INRUSH * natural).any()):
            return False
        unsure = self._observer.tracker.deviation > _SURE
        return not (measured < _LONGEST_WAIT and unsure and self._model.error > _FOLLOWS_INPUT)

    def _plan(self, forecast: Forecast, step: int) -> Floats:
        if (held := self._supervisor.stall.inputs) is not None:
            self._settled = held
        last = advanced(self._settled, forecast.phase)
        if self._supervisor.stall or (self._rings and not forecast.calm and last.any()):
            return self._repeat(last, forecast.period)
        try:
            plan = self._planner.plan(*self._adaptation.corrected(forecast), last)
        except (SolveError, np.linalg.LinAlgError) as error:
            self._diagnosis.failed(step, error)
            return self._repeat(last, forecast.period)
        self._diagnosis.solved(plan.limited)
        self._settled, self._limited = advanced(plan.settled, -forecast.phase), plan.limited
        return forecast.period.synthesise(self._model.directions @ plan.now)

    def _repeat(self, last: Complexes, period: Period) -> Floats:
        """The last good input again; at new sampling instants it may peak a little higher."""
        directions, basis = self._model.directions, period.basis(self._setup.harmonics)
        kept = within_limits(as_real(last), directions, basis, self._setup.limit, None)
        return period.synthesise(directions @ as_spectrum(kept, len(last)))
