"""Step an FMU that brings its own solver."""

import math
from collections.abc import Callable
from ctypes import byref, c_bool, c_double

import numpy as np

from cosim.arrays import Floats
from cosim.plant.channel import Job
from cosim.plant.worker.fmi import WARNING
from cosim.plant.worker.stepper import Stepper
from cosim.plant.worker.transfer import Transfer

_NUDGE = 1e-6  # of a step
_LEAST_NUDGE = 1000  # roundings of the time: solvers refuse to go a shorter way


class CoSimulation(Stepper):
    """A row holds the outputs under its input, but FMI forbids a Get between a Set and a step.

    Where an output may depend directly on the input, a tiny step (a nudge) comes between the
    two. Otherwise the outputs are read first, and the input is set just before the step.
    """

    def __init__(self, job: Job, inputs: Floats, outputs: Floats) -> None:
        super().__init__(job, inputs, outputs)
        self.step = self._step
        if job.reads_after_set:
            self.change = self._change_at_once
        elif job.feeds_through and job.variable_step:
            self.change = self._change_nudged
        else:
            self.change = self._change_deferred
        self._time = 0.0
        self._deferred, self._is_deferred = np.zeros((1, len(job.inputs))), False

    def start(self) -> None:
        self._initialise()
        self._step_to = self._bind_do_step()
        self._set_deferred = Transfer(self.instance, self.job.inputs, self._deferred, "Set").move

    def _change_at_once(self, row: int, index: int) -> None:
        self.write(row)
        self.read(row)

    def _change_nudged(self, row: int, index: int) -> None:
        self.write(row)
        now = self._time
        self._step_to(now + max(_NUDGE * self.job.step, _LEAST_NUDGE * math.ulp(now)))
        self.read(row)

    def _change_deferred(self, row: int, index: int) -> None:
        self._deferred[0], self._is_deferred = self.inputs[row], True
        self.read(row)

    def _step(self, index: int) -> None:
        if self._is_deferred:
            self._is_deferred = False
            self._set_deferred(0)
        step, parts = self.job.step, self.job.inner_steps
        for part in range(1, parts):
            self._step_to((index + part / parts) * step)
        self._step_to((index + 1) * step)

    def _bind_do_step(self) -> Callable[[float], None]:
        job, function = self.job, self.instance.function("DoStep")
        time, size, ended = c_double(), c_double(job.step / job.inner_steps), c_bool()
        arguments: tuple[object, ...] = (self.instance.component, time, size, 1)
        if job.fmi3:
            arguments += (byref(c_bool()), byref(ended), byref(c_bool()), byref(c_double()))
        variable_step = job.variable_step

        def step_to(then: float) -> None:
            time.value = now = self._time
            if variable_step:  # so that the FMU's own sum is exactly the next time that we give it
                size.value = then - now
            if (status := function(*arguments)) > WARNING or ended:
                raise self.instance.step_fault(status, ended.value)
            self._time = then

        return step_to
