"""Step an FMU that brings its own solver."""

from collections.abc import Callable
from ctypes import byref, c_bool, c_double, c_int

import numpy as np

from cosim.arrays import Floats
from cosim.plant.channel import Fault, Job
from cosim.plant.worker.fmi import DISCARD, WARNING, Instance
from cosim.plant.worker.stepper import Stepper

_NUDGE = 1e-6  # of a step
_FMI2_TERMINATED = 3
_ENDED = "the model ended the simulation itself. Stop before that time"


class CoSimulation(Stepper):
    """A row needs the outputs after its input is set, which FMI 2 does not promise.

    So the first changes of input are watched. An FMU that refuses the Get is read before the Set.
    If it declares feed-through, and refuses or ignores the Get, a tiny step brings the change out.
    """

    def __init__(self, job: Job, inputs: Floats, outputs: Floats) -> None:
        super().__init__(job, inputs, outputs)
        self._answers_at_once = job.fmi3
        self._refuses_get = False
        self._may_nudge = job.feeds_through and job.variable_step
        self._nudges = 0  # since the last whole step
        self._held: Floats | None = np.array(job.initial_inputs)  # ever since time 0, if any are

    def start(self) -> None:
        self._initialise(self.job.tolerance)
        self._do_step = self._bind_do_step()
        plain = self.job.inner_steps == 1 and not self._nudges
        self.step = self._whole_step if plain else self._split_step

    def change(self, row: int, index: int) -> None:
        if self._answers_at_once:
            self.write(row)
            self.read(row)
            return
        if not self._nudges:
            self.read(row)
        before = self.outputs[row].copy()
        self.write(row)
        if not self._refuses_get:
            try:
                self.read(row)
            except Fault:
                if self._held is None:
                    raise
                self._restart(row, index)
            else:
                responded = not np.array_equal(before, self.outputs[row]) and not self._nudges
                self._answers_at_once = index > 0 and (responded or not self._may_nudge)
                if responded:
                    self._note_inputs(row, index)
                    return
        self._note_inputs(row, index)
        if self._may_nudge:
            self._nudge(index)
            self.read(row)
        else:
            self.outputs[row] = before

    def _note_inputs(self, row: int, index: int) -> None:
        self._held = self.inputs[row].copy() if index == 0 else None

    def _restart(self, row: int, index: int) -> None:
        """After an error an instance is lost, so bring a new one to the same point."""
        assert self._held is not None
        self._refuses_get, self._nudges = True, 0
        self.instance.free()
        self.instance = Instance(self.job)
        self.start()
        self._set_inputs(self._held)
        for earlier in range(index):
            self.step(earlier)
        self.write(row)

    def _nudge(self, index: int) -> None:
        now = self._now(index)
        self._nudges += 1
        self._do_step(now, self._now(index))
        self.step = self._split_step

    def _now(self, index: int) -> float:
        return (index + self._nudges * _NUDGE) * self.job.step

    def _whole_step(self, index: int) -> None:
        step = self.job.step
        self._do_step(index * step, (index + 1) * step)

    def _split_step(self, index: int) -> None:
        job, now = self.job, self._now(index)
        self._nudges = 0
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
            return Fault(_ENDED)
        return Fault("it discarded the step. Try a smaller one, with more simulation.substeps")
