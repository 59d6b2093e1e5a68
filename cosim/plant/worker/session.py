"""The requests that a worker serves, and the loop over rows."""

import math
import mmap
import os
import sys
from pathlib import Path

from cosim.plant import channel
from cosim.plant.channel import CANCELLED, DONE, ROWS_READ, Fault, Job, Request, not_finite
from cosim.plant.worker.cosimulation import CoSimulation
from cosim.plant.worker.initialisation import configure
from cosim.plant.worker.stepper import Stepper


class Session:
    """Holds at most one instance, and the index of the row that it is at."""

    def __init__(self, memory: mmap.mmap) -> None:
        self._memory = memory
        self._counters = channel.counters(memory)
        self._stepper: Stepper | None = None
        self._index = 0
        self._applied: list[float] = []

    def serve(self, request: Request) -> Fault | int:
        try:
            if isinstance(request, int):
                self._fill(request)
            elif request:
                self._open(request)
            else:
                self._close()
        except Fault as fault:
            return fault
        except Exception as error:  # such as a crash on Windows, which ctypes turns into OSError
            return Fault(f"{type(error).__name__}: {error}")
        return DONE

    def _open(self, job: Job) -> None:
        os.chdir(job.working_folder)
        blocks = channel.blocks(self._memory, len(job.inputs), len(job.outputs))
        if job.kind == "co-simulation":
            self._stepper = CoSimulation(job, *blocks)
        else:
            from cosim.plant.worker.exchange import ModelExchange  # not every platform has CVODE

            self._stepper = ModelExchange(job, *blocks)
        self._index, self._applied = 0, list(job.initial_inputs)
        configure(self._stepper.instance)
        self._stepper.start()

    def _close(self) -> None:
        stepper, self._stepper = self._stepper, None
        if stepper:
            stepper.free()
        os.chdir(Path(sys.executable).anchor)  # Windows cannot delete a process's working folder

    def _fill(self, steps: int) -> None:
        """`Plant.filler`'s work, on the shared rows."""
        assert self._stepper
        stepper, counters = self._stepper, self._counters
        for row, inputs in enumerate(stepper.inputs[: max(steps, 1)].tolist()):
            if inputs == self._applied:
                stepper.read(row)
            elif math.isfinite(sum(inputs)):
                stepper.change(row, self._index)
                self._applied = inputs
            else:
                raise not_finite(stepper.job, inputs)
            counters[ROWS_READ] = row + 1
            if counters[CANCELLED]:
                raise Fault("it was cancelled")
            if not steps:
                return
            stepper.step(self._index)
            self._index += 1
        stepper.read(steps)
        counters[ROWS_READ] = steps + 1
