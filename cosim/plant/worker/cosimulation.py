"""Step an FMU that brings its own solver."""

from collections.abc import Callable
from ctypes import byref, c_bool, c_double, c_int

import numpy as np

from cosim.arrays import Floats
from cosim.plant.channel import Fault, Job
from cosim.plant.worker.fmi import DISCARD, WARNING, Instance
from cosim.plant.worker.stepper import ENDED_ITSELF, Stepper

_NUDGE = 1e-6  # of a step
_FMI2_TERMINATED = 3


class CoSimulation(Stepper):
    """A row needs the outputs after its input is set, which FMI 2 does not promise.

    So the first changes of input are watched. If the FMU declares feed-through but refuses or
    ignores the Get, a tiny step brings the change out. Any other that refuses is read before
    the Set.
    """

    def __init__(self, job: Job, inputs: Floats, outputs: Floats) -> None:
        super().__init__(job, inputs, outputs)
        self.change = self._change_at_once if job.fmi3 else self._change_watched
        self._may_nudge = job.feeds_through and job.variable_step
        self._nudges = 0  # since the last whole step
        self._deferred: Floats | None = None  # to be set just before the next step
        self._held: Floats | None = np.array(job.initial_inputs)  # None once they have varied

    def start(self) -> None:
        self._initialise()
        self._do_step = self._bind_do_step()
        self.step = self._whole_step if self.job.inner_steps == 1 else self._split_step

    def _change_at_once(self, row: int, index: int) -> None:
        self.write(row)
        self.read(row)

    def _change_nudged(self, row: int, index: int) -> None:
        self.write(row)
        now = self._now(index)
        self._nudges += 1
        self._do_step(now, self._now(index))
        self.step = self._split_step
        self.read(row)

    def _change_deferred(self, row: int, index: int) -> None:
        self._deferred = self.inputs[row].copy()
        self.step = self._split_step
        self.read(row)

    def _change_watched(self, row: int, index: int) -> None:
        self.read(row)
        before = self.outputs[row].copy()
        self.write(row)
        try:
            self.read(row)
        except Fault:
            if self._held is None:
                raise
            self._restart(self._held, index)
            self.change = self._change_nudged if self._may_nudge else self._change_deferred
            self.change(row, index)
            return
        self._held = self.inputs[row].copy() if index == 0 else None
        if self._may_nudge and np.array_equal(before, self.outputs[row]):
            self._change_nudged(row, index)
        elif index > 0:  # before its first step, an FMU may be more obliging than later
            self.change = self._change_at_once

    def _restart(self, held: Floats, index: int) -> None:
        """After an error an instance is lost, so bring a new one to the same time."""
        self.instance.free()
        self.instance = Instance(self.job)
        self.start()
        self._nudges = 0
        if index > 0:
            self._set_inputs(held)
        for earlier in range(index):
            self.step(earlier)

    def _now(self, index: int) -> float:
        return (index + self._nudges * _NUDGE) * self.job.step

    def _whole_step(self, index: int) -> None:
        step = self.job.step
        self._do_step(index * step, (index + 1) * step)

    def _split_step(self, index: int) -> None:
        job, now = self.job, self._now(index)
        if self._deferred is not None:
            self._set_inputs(self._deferred)
        self._nudges, self._deferred = 0, None
        for inner in range(1, job.inner_steps + 1):
            then = (index + inner / job.inner_steps) * job.step
            self._do_step(now, then)
            now = then

    def _bind_do_step(self) -> Callable[[float, float], None]:
        job, function = self.job, self.instance.function("DoStep")
        time, size, ended = c_double(), c_double(job.step / job.inner_steps), c_bool()
        arguments: tuple[object, ...] = (self.instance.component, time, size, 1)
        if job.fmi3:
            arguments += (byref(c_bool()), byref(ended), byref(c_bool()), byref(c_double()))
        variable_step = job.variable_step

        def do_step(now: float, then: float) -> None:
            time.value = now
            if variable_step:  # so that the FMU's own sum is exactly the next time that we give it
                size.value = then - now
            if (status := function(*arguments)) > WARNING or ended:
                raise self._step_fault(status, ended.value)

        return do_step

    def _step_fault(self, status: int, ended: bool) -> Fault:
        if status > DISCARD:
            return self.instance.fault("DoStep", status)
        if not self.job.fmi3:
            flag, ask = c_int(), self.instance.function("GetBooleanStatus")
            ended = not ask(self.instance.component, _FMI2_TERMINATED, byref(flag)) and bool(flag)
        if ended:
            return Fault(ENDED_ITSELF)
        return Fault("it discarded the step. Try a smaller one, with more simulation.substeps")
