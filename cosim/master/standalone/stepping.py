"""The controller, stepped by a master that hands each value over one communication step late.

A step from t to t + h brings the plant's signals at t, and its result acts from t + h on. So the
input for a control step is planned one communication step before that step begins.
"""

import math
from collections import deque
from dataclasses import dataclass, replace

import numpy as np

from cosim.arrays import Floats
from cosim.control.interface import Measurement, Setup
from cosim.errors import InputError
from cosim.master.controllers import blaming_controller, controller_report, find_controller
from cosim.master.loop import Planner
from cosim.master.noise import Noise
from cosim.master.standalone.probes import Probes

_CLOCK_TICK_S = 1e-9  # some masters count time in whole nanoseconds
_ROUNDING = 1e-6


@dataclass(frozen=True)
class Task:
    """All that an exported controller is made from."""

    type: str  # as controller.type, with a file's path relative to the FMU's resources
    setup: Setup
    seed: int
    probes: Probes  # the same as setup.experiment

    @property
    def sensed(self) -> list[str]:
        """The FMU's inputs. The controller needs no wire to know its own outputs."""
        seen = dict.fromkeys(self.setup.shape + self.setup.measure)
        return [name for name in seen if name not in self.setup.inputs]


class SteppedController:
    """`output` is what the plant's inputs should be during the next communication step."""

    output: Floats

    def __init__(self, task: Task, signals: Floats) -> None:
        self._task, self._initial = task, signals
        self._samples: list[Floats] = []  # of the sensed signals, from sample `_first` on
        self._first = self._count = self._per_step = 0
        self._jumps: Floats | None = None
        self._before = np.zeros(len(task.setup.inputs))  # the input of the last measured step
        self._begin(task.setup)

    def step(self, size: float, signals: Floats) -> list[str]:
        """Take the signals at the start of a communication step, and give any warnings."""
        per_step = _steps_within(self._task.setup.step, size)
        warnings = [] if self._per_step else self._adapt(per_step)
        if per_step != self._per_step:
            raise InputError("The communication step must not change during a run.")
        if not math.isfinite(signals.sum()):
            name = self._task.sensed[np.argmin(np.isfinite(signals))]
            raise InputError(f"The input '{name}' is NaN or infinite.")
        self._samples.append(signals)
        self._count += 1
        if self._count % per_step == 0:
            self._next_output()
        return warnings

    def warnings(self) -> list[str]:
        return list(controller_report(self._controller).get("warnings", []))

    def _begin(self, setup: Setup) -> None:
        kind = find_controller(self._task.type)
        try:
            self._controller = kind(setup)
        except Exception as error:
            raise blaming_controller(error, "to start") from error
        noise = Noise(setup.noise, self._task.seed) if setup.noise else None
        self._planner = Planner(self._controller, setup, noise)
        self._planned: deque[Floats] = deque()
        self._applied: list[Floats] = []  # since the last measured step
        self._next_output()

    def _adapt(self, per_step: int) -> list[str]:
        self._per_step, setup = per_step, self._task.setup
        if per_step >= setup.substeps:
            return []
        self._jumps = self._task.probes.feed_through()
        warning = (
            f"The communication step is longer than the {setup.step / setup.substeps:.6g} s at "
            "which the controller measures, so it sees interpolated signals"
        )
        if setup.delay:
            return [f"{warning}."]
        sent = self.output
        self._begin(replace(setup, delay=1))
        self.output = self._applied[0] = sent
        return [f"{warning}, one control step late."]

    def _next_output(self) -> None:
        if not self._planned:
            self._planned.extend(self._planner.plan(self._measurement).copy())
        self.output = self._planned.popleft()
        self._applied.append(self.output)

    def _measurement(self, first: int, end: int, step: int) -> Measurement:
        setup, steps = self._task.setup, end - first
        inputs = np.reshape(self._applied[:steps], (steps, len(setup.inputs)))
        held = np.vstack([inputs.repeat(setup.substeps, axis=0), self._last_input(steps)])
        del self._applied[:steps]
        names = [*self._task.sensed, *setup.inputs]
        columns = [names.index(name) for name in setup.shape + setup.measure]
        seen = np.hstack([self._rows(first, end), held]).take(columns, axis=1)
        rows = seen[:-1].reshape(steps, setup.substeps, len(columns))
        if self._jumps is not None and steps:
            # The line from a sample before a jump to the next one misses a falling share of it.
            missed = np.maximum(1 - np.arange(setup.substeps) * self._per_step / setup.substeps, 0)
            jumps = np.diff(inputs, axis=0, prepend=[self._before]) @ self._jumps
            jumps[:, np.array(columns) >= len(self._task.sensed)] = 0
            rows += missed[:, None] * jumps[:, None]
            self._before = inputs[-1]
        return Measurement(step=step, first=first, inputs=inputs, rows=rows, latest=seen[-1])

    def _last_input(self, steps: int) -> Floats:
        """At the end of the measured steps: the next input if it is planned, else the last."""
        known = self._applied[: steps + 1]
        return known[-1] if known else np.zeros(len(self._task.setup.inputs))

    def _rows(self, first: int, end: int) -> Floats:
        """The sensed signals at the log's rows, from step `first` to the start of step `end`.

        They lie on straight lines between the samples. The last may be past the newest sample.
        """
        substeps, samples = self._task.setup.substeps, np.array(self._samples or [self._initial])
        at = np.arange(first * substeps, end * substeps + 1) * self._per_step / substeps
        at -= self._first
        after = np.minimum(at.astype(int) + 1, len(samples) - 1)
        before = np.maximum(after - 1, 0)
        rows = samples[before] + (at - before)[:, None] * (samples[after] - samples[before])
        del self._samples[: before[-1]]
        self._first += before[-1]
        return rows


def _steps_within(control_step: float, size: float) -> int:
    count = round(control_step / size) if 1e-15 < size < math.inf else 0
    if not count or abs(control_step / count - size) > _CLOCK_TICK_S + _ROUNDING * size:
        raise InputError(
            f"The communication step, {size:.9g} s, does not divide the control step, "
            f"{control_step:.9g} s. Choose one that does, such as {control_step / 10:.9g} s."
        )
    return count
