"""The closed loop: measure, plan, apply."""

import math
from array import array
from collections.abc import Callable
from time import perf_counter

import numpy as np

from cosim.arrays import Floats
from cosim.control.interface import Controller, Measurement, Setup
from cosim.errors import SimulationError
from cosim.master.controllers import blaming_controller
from cosim.master.log import Log
from cosim.master.noise import Noise

# (first, end, step): new arrays of control steps `first` up to `end`, for planning `step`.
Measure = Callable[[int, int, int], Measurement]


class Planner:
    """A controller under the scenario's delay, noise, switch-on time and limit. It knows no plant.

    `step` is the next control step to be planned, and `solve_times` has each update's seconds.
    """

    def __init__(self, controller: Controller, setup: Setup, noise: Noise | None = None) -> None:
        self._update, self._setup, self._noise = controller.update, setup, noise
        self._bounds = setup.input_limits
        self._one_step = (1, len(setup.inputs))
        self._least_bound = float(self._bounds.min(initial=math.inf))
        self._measured = self.step = 0
        self.solve_times = array("d")

    def plan(self, measure: Measure) -> Floats:
        """The inputs (k, m) that the filter applies from `step` on, which then grows by k."""
        step, setup = self.step, self._setup
        known = step - setup.delay if step > setup.delay else 0
        seen = measure(self._measured, known, step)
        self._measured = known
        if self._noise:
            self._noise.add_to(seen)
        try:
            began = perf_counter()
            planned = self._update(seen)
            self.solve_times.append(perf_counter() - began)
            plan = np.asarray(planned, dtype=float)
            if plan.ndim == 1 and len(setup.inputs) == 1:
                plan = plan[:, None]
            # A single step well within the limits is the usual case, and numpy is slow to tell.
            usual = plan.shape == self._one_step and step >= setup.start
            if not (usual and math.hypot(*plan.tolist()[0]) < self._least_bound):
                plan = self._applicable(plan)
        except Exception as error:
            raise blaming_controller(error, f"at t = {step * setup.step:.6g} s") from error
        self.step = step + len(plan)
        return plan

    def _applicable(self, plan: Floats) -> Floats:
        """What the filter makes of a plan: nothing before it is on, and no more than its limit."""
        m = len(self._bounds)
        if plan.ndim != 2 or plan.shape[1] != m or not len(plan):
            raise SimulationError(
                f"update() must return an array of shape (steps, {m}) with at least one step, "
                f"not of shape {plan.shape}."
            )
        if np.count_nonzero(np.isfinite(plan)) < plan.size:
            raise SimulationError("update() returned NaN or infinity.")
        plan = np.maximum(np.minimum(plan, self._bounds), -self._bounds)
        if self.step < self._setup.start:
            plan[: self._setup.start - self.step] = 0.0
        return plan


def close_loop(planner: Planner, log: Log) -> None:
    """Fill `log`, which is attached to a plant."""
    measure = log.measurement
    while log.filled <= log.last:
        log.apply(planner.step, planner.plan(measure))
