"""Limit cycle MPC for a plant that it has no equations for.

Once a period, the estimator says what the signals would do without the filter, and the planner
chooses the cycle and the input that holds it. At every step, the feedback keeps them on it.
"""

import math
from typing import Any

import numpy as np

from cosim.arrays import Floats
from cosim.control.estimation import Estimator, Forecast
from cosim.control.fourier import advanced, nominal_angle
from cosim.control.interface import Measurement, Setup
from cosim.control.lcmpc.design import Design
from cosim.control.lcmpc.diagnosis import Diagnosis
from cosim.control.lcmpc.feedback import Feedback
from cosim.control.lcmpc.guard import Guard
from cosim.control.lcmpc.learning import Learning
from cosim.control.lcmpc.objective import EFFORT, Objective
from cosim.control.lcmpc.planner import Planner
from cosim.control.lcmpc.survey import better_model, survey_inputs
from cosim.control.model import obtain_model
from cosim.control.settings import check_setup, read_options
from cosim.control.solver import SolveError


class Lcmpc:
    """The controller of `controller.type = "lcmpc"`."""

    honours: tuple[str, ...] = ("feedback", "power_factor", "priority", "hold", "weights", "orders")
    honours += ("filter_current", "limit", "rms_limit")

    def __init__(self, setup: Setup) -> None:
        read_options(setup)
        check_setup(setup)
        self._setup, self._diagnosis = setup, Diagnosis(setup)
        self._model = model = obtain_model(setup)
        self._estimator, self._objective = Estimator(setup, model), Objective(setup, model)
        self._planner = Planner(setup, model.directions, self._objective)
        # A poor model is a nonlinear plant's, which a louder probe would not describe better.
        self._probe = None if model.poor else model.probe
        self._guard = Guard(curious=bool(self._probe))
        self._design()
        self._unread: list[Measurement] = []
        self._next_plan = 0  # a control step

    def _design(self) -> None:
        setup, model = self._setup, self._model
        design = Design(setup, model, self._objective, 2**self._guard.strikes)
        self._learning, self._margins = Learning(model, design.learning), design.margins
        self._estimator.rule = self._learning.learn
        self._feedback = Feedback(setup, model, design.law) if design.law else None
        self._diagnosis.too_poor = setup.feedback and not design.law

    def update(self, seen: Measurement) -> Floats:
        """The input for the next step; without feedback, for the next period."""
        self._unread.append(seen)
        if seen.step < self._next_plan and self._feedback:
            return self._feedback.step(seen)
        return self._begin_period(seen)

    def _begin_period(self, seen: Measurement) -> Floats:
        setup, step = self._setup, seen.step
        unread, self._unread = self._unread, []
        rows, inputs = [each.rows for each in unread], [each.inputs for each in unread]
        self._estimator.update(np.concatenate(rows), np.concatenate(inputs))
        renewed = bool(self._probe) and self._survey(step)
        forecast = self._estimator.forecast(step)
        acts = not renewed and self._may_act(forecast, step)  # a new feedback first has to observe
        if self._probe and self._guard.wants_probe:
            return survey_inputs(setup, self._probe)
        if not acts:
            self._planner.settled *= 0
        elif not (self._feedback and self._feedback.tripped):  # whose ringing is no harmonic
            self._plan(forecast, step)
        plan = advanced(self._planner.settled, forecast.phase)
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

    def _may_act(self, forecast: Forecast, step: int) -> bool:
        if not self._estimator.ready or step < self._setup.start:
            return False
        sizes = self._objective.sizes(forecast, anew=not self._planner.settled.any())
        self._diagnosis.faint = None if sizes.all() else self._setup.shape[int(sizes.argmin())]
        if self._diagnosis.faint:
            return False
        guard, strikes = self._guard, self._guard.strikes
        allowed = guard.allows(forecast, sizes, self._planner.foreseen)
        if len(guard.rest) == 1:
            note = f"The distortion grew, so the filter rested from {self._time(step)}."
            self._diagnosis.events["rest"] = note
        if guard.strikes > strikes:
            self._design()
        return allowed

    def _survey(self, step: int) -> bool:
        """Look for a better model early in a rest, and after a probe; true if that ends either."""
        estimator, probed = self._estimator, self._guard.wants_probe
        if not probed and len(self._guard.rest) not in (2, 3):
            return False
        period = math.tau / estimator.tracker.angle()
        if model := better_model(self._model, estimator.record, period, probed):
            # With noise, Δ G* / (|G|² + effort²) is then below 1.
            self._model, self._objective.effort = model, max(EFFORT, model.error / 2)
            estimator.adopt(model)
        elif not probed:
            return False
        how = "probed the plant" if probed else "watched the plant"
        found = "a change, so it was identified anew" if model else "no change"
        note = f"The filter {how} until {self._time(step)}, and found {found}."
        self._diagnosis.events["survey"] = note
        self._guard.surveyed(changed=bool(model))
        self._design()
        return True

    def _plan(self, forecast: Forecast, step: int) -> None:
        try:
            self._diagnosis.limited.append(self._planner.plan(forecast))
        except (SolveError, np.linalg.LinAlgError) as error:
            self._diagnosis.failures.append(f"{self._time(step)}: {error}")

    def _time(self, step: int) -> str:
        return f"t = {step * self._setup.step:.6g} s"

    def report(self) -> dict[str, Any]:
        setup, estimator, warnings = self._setup, self._estimator, []
        if self._guard.strikes:
            then = "is off since" if self._guard.given_up else "began again more gently"
            warnings.append(f"The loop made the distortion worse. The filter {then}.")
        if self._learning.saturated:
            warnings.append(
                "More input has stopped helping, so its growth is bounded. The plant may have a "
                "limit of its own, such as an inverter's voltage."
            )
        frequency = setup.frequency * estimator.tracker.angle(1) / nominal_angle(setup)
        signals = estimator.forecast(0).signals
        return self._diagnosis.report(self._model, frequency, signals, warnings) | {
            "feedback": bool(self._feedback),
            "stability_margin": round(float(self._margins.min()), 2),
            "margin_curve": {
                "frequency_hz": (setup.frequency * np.arange(len(self._margins))).tolist(),
                "margin": self._margins.round(2).tolist(),
            },
        }
