"""The requests that a worker serves, and the loop over rows."""

import math
import mmap
import os
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from fmpy.fmi1 import FMICallException

from cosim.plant import channel
from cosim.plant.channel import CANCELLED, ROWS_READ, Fault, Job
from cosim.plant.worker.cosimulation import CoSimulation
from cosim.plant.worker.fmi import FATAL, failure
from cosim.plant.worker.stepper import Stepper


class Session:
    """Holds at most one instance, and the index of the row that it is at."""

    def __init__(self, memory: mmap.mmap) -> None:
        self._memory = memory
        self._counters = channel.counters(memory)
        self._stepper: Stepper | None = None
        self._index = 0
        self._applied: list[float] = []

    def serve(self, request: str, arguments: Sequence[Any]) -> Fault | None:
        try:
            getattr(self, f"_{request}")(*arguments)
        except Fault as fault:
            return fault
        except FMICallException as error:
            if self._stepper:
                self._stepper.instance.running = False
                self._stepper.instance.corrupt = error.status == FATAL
            return failure(error.function, error.status)
        except Exception as error:  # such as a crash on Windows, which ctypes turns into OSError
            return Fault(f"{type(error).__name__}: {error}")
        return None

    def _open(self, job: Job) -> None:
        blocks = channel.blocks(self._memory, len(job.inputs), len(job.outputs))
        if job.kind == "co-simulation":
            self._stepper = CoSimulation(job, *blocks)
        else:
            from cosim.plant.worker.exchange import ModelExchange  # not every platform has CVODE

            self._stepper = ModelExchange(job, *blocks)
        self._index, self._applied = 0, list(job.initial_inputs)
        self._stepper.start()

    def _close(self) -> None:
        stepper, self._stepper = self._stepper, None
        if stepper:
            stepper.free()
        os.chdir(Path(sys.executable).anchor)  # Windows cannot delete a process's working folder

    def _advance(self, steps: int) -> None:
        assert self._stepper
        stepper, counters, applied = self._stepper, self._counters, self._applied
        index = self._index
        for row, inputs in enumerate(stepper.inputs[:steps].tolist()):
            if inputs == applied:
                stepper.read(row)
            elif math.isfinite(sum(inputs)):
                stepper.change(row, index)
                applied = inputs
            else:
                raise _not_finite(stepper.job, inputs)
            counters[ROWS_READ] = row + 1
            if counters[CANCELLED]:
                return
            stepper.step(index)
            index += 1
        self._index, self._applied = index, applied
        stepper.read(steps)
        counters[ROWS_READ] = steps + 1

    def _read(self, _steps: int) -> None:
        assert self._stepper
        inputs = self._stepper.inputs[0].tolist()
        if inputs == self._applied:
            self._stepper.read(0)
        elif math.isfinite(sum(inputs)):
            self._stepper.change(0, self._index)
            self._applied = inputs
        else:
            raise _not_finite(self._stepper.job, inputs)
        self._counters[ROWS_READ] = 1


def _not_finite(job: Job, inputs: list[float]) -> Fault:
    column = max(range(len(inputs)), key=lambda c: (math.isnan(inputs[c]), abs(inputs[c])))
    return Fault(f"its input '{job.inputs[column].name}' was given the value {inputs[column]}")
