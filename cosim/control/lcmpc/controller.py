"""Limit cycle MPC for a plant that it has no equations for.

Once a period, the estimator says what the signals would do without the filter, and the planner
chooses the cycle and the input that holds it. At every step, the feedback keeps them on it.
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from cosim.arrays import Floats
from cosim.control.diagnosis import Diagnosis, check_setup
from cosim.control.estimation import Estimator, Forecast
from cosim.control.fourier import advanced, nominal_angle
from cosim.control.interface import Measurement, Setup
from cosim.control.lcmpc.design import Design
from cosim.control.lcmpc.feedback import Feedback
from cosim.control.lcmpc.guard import Guard
from cosim.control.lcmpc.learning import Learning
from cosim.control.lcmpc.objective import EFFORT, Objective
from cosim.control.lcmpc.planner import Planner
from cosim.control.lcmpc.survey import survey_inputs, surveyed
from cosim.control.model import obtain_model
from cosim.control.solver import SolveError


class Lcmpc:
    """The controller of `controller.type = "lcmpc"`."""

    honours: tuple[str, ...] = ("feedback", "power_factor", "priority", "hold", "weights", "orders")
    honours += ("filter_current", "limit", "rms_limit")

    def __init__(self, setup: Setup) -> None:
        check_setup(setup)
        self._setup = setup
        self._model = model = obtain_model(setup)
        self._estimator, self._objective = Estimator(setup, model), Objective(setup, model)
        self._planner = Planner(setup, model, self._objective.injected)
        # A poor model is a nonlinear plant's, which a louder probe would not describe better.
        self._probe, self._surveying = None if model.poor else model.probe, False
        self._guard, self._diagnosis = Guard(curious=bool(self._probe)), Diagnosis(setup, model)
        self._design()
        self._unread: list[Measurement] = []
        self._next_plan = 0  # a control step
        # The last good plan, referred to phase 0 of the mains.
        self._settled = np.zeros((model.directions.shape[1], setup.harmonics + 1), dtype=complex)

    def _design(self) -> None:
        setup, model = self._setup, self._model
        design = Design(setup, model, self._objective.weights, 2**self._guard.strikes)
        self._learning, self._margins = Learning(model, design.learning), design.margins
        self._estimator.rule = self._learning.learn
        self._feedback = Feedback(setup, model, design.law) if design.law else None

    def update(self, seen: Measurement) -> Floats:
        """The input for the next step; without feedback, for the next period."""
        if self._surveying:
            seen = self._begin_again(seen)
        self._unread.append(seen)
        if seen.step < self._next_plan and self._feedback:
            return self._feedback.step(seen)
        return self._begin_period(seen)

    def _begin_period(self, seen: Measurement) -> Floats:
        setup, step = self._setup, seen.step
        unread, self._unread = self._unread, []
        rows, inputs = [each.rows for each in unread], [each.inputs for each in unread]
        self._estimator.update(np.concatenate(rows), np.concatenate(inputs))
        forecast, acts = self._forecast(step)
        if acts and self._probe and self._guard.wants_survey:
            self._surveying = True
            return survey_inputs(setup, self._probe, math.tau / self._estimator.tracker.angle())
        if acts:
            self._plan(forecast, step)
        else:
            self._settled = 0 * self._settled
        plan = advanced(self._settled, forecast.phase)
        self._next_plan = step + forecast.period.steps + (0 if step else setup.delay)
        if step < setup.start:
            self._next_plan = min(self._next_plan, max(setup.start, setup.delay + 1))

        if not self._feedback:
            off = np.zeros((self._next_plan - step, len(setup.inputs)))
            return forecast.period.synthesise(self._model.directions @ plan) if acts else off
        free = self._objective.free(forecast.tuning.gains[1])
        self._feedback.load(forecast, plan if acts else None, free)
        self._feedback.forecasts = not self._learning.saturated
        if len(seen.rows) == 1:
            return self._feedback.step(seen)
        return np.zeros((1 if step else setup.delay + 1, len(setup.inputs)))

    def _forecast(self, step: int) -> tuple[Forecast, bool]:
        """The coming period, and whether the filter acts in it."""
        forecast = self._estimator.forecast(step)
        if not self._estimator.ready or step < self._setup.start:
            return forecast, False
        sizes = self._objective.sizes(forecast, anew=not self._settled.any())
        self._diagnosis.faint = None if sizes.all() else self._setup.shape[int(sizes.argmin())]
        if self._diagnosis.faint:
            return forecast, False
        strikes = self._guard.strikes
        allowed = self._guard.allows(forecast, sizes, step * self._setup.step)
        if self._guard.strikes > strikes:
            self._design()
        return forecast, allowed

    def _begin_again(self, seen: Measurement) -> Measurement:
        """After a survey, with the model that it gives. Nothing of `seen` is then left to read."""
        model = surveyed(self._model, seen, math.tau / self._estimator.tracker.angle())
        self._guard.surveyed(changed=model is not self._model)
        if model is not self._model:  # with noise: Δ G* / (|G|² + effort²) is then below 1
            self._objective.effort = max(EFFORT, model.error / 2)
        self._diagnosis.surveyed(seen.step, model)
        self._model, self._surveying, self._next_plan = model, False, 0
        self._estimator = Estimator(self._setup, model, seen.first + len(seen.rows))
        self._design()
        return replace(seen, rows=seen.rows[:0], inputs=seen.inputs[:0])

    def _plan(self, forecast: Forecast, step: int) -> None:
        last = advanced(self._settled, forecast.phase)
        try:
            left = self._guard.foreseen * self._planner.qp.limited
            plan = self._planner.plan(self._objective.problem(forecast, left), forecast, last)
        except (SolveError, np.linalg.LinAlgError) as error:
            self._diagnosis.failed(step, error)
            return
        self._settled = advanced(plan, -forecast.phase)
        self._diagnosis.solved(self._planner.qp.limited, forecast.signals)
        self._guard.expect(forecast, plan, self._objective.sizes(forecast))

    def report(self) -> dict[str, Any]:
        setup, guard, warnings, notes = self._setup, self._guard, [], []
        if guard.strikes:
            then = "is off since" if guard.given_up else "began again more gently"
            warnings.append(f"The loop made the distortion worse. The filter {then}.")
        if guard.rested is not None:
            notes.append(
                f"The distortion grew, so the filter rested from t = {guard.rested:.6g} s."
            )
        if self._learning.saturated:
            warnings.append(
                "More input has stopped helping, so its growth is bounded. The plant may have a "
                "limit of its own, such as an inverter's voltage."
            )
        if setup.feedback and not self._feedback:
            notes.append("The model is too poor for feedback at every step, so there is none.")
        frequency = setup.frequency * self._estimator.tracker.angle(1) / nominal_angle(setup)
        return self._diagnosis.report(frequency, warnings, notes) | {
            "feedback": bool(self._feedback),
            "stability_margin": round(float(self._margins.min()), 2),
            "margin_curve": {
                "frequency_hz": (setup.frequency * np.arange(len(self._margins))).tolist(),
                "margin": self._margins.round(2).tolist(),
            },
        }
