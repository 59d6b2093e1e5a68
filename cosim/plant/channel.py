"""What passes between a plant and its worker: a job, faults, and shared rows."""

import math
import mmap
import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from cosim.arrays import Floats
from cosim.plant.protocol import Kind
from cosim.plant.variables import Scalar, Variable

DEFAULT_TOLERANCE = 1e-8
MEMORY_BYTES = 4 * 2**20
# The counters at the start of the shared memory. Those that are spun on have a cache line each.
ROWS_READ, CANCELLED, REQUEST, ANSWER = 0, 1, 16, 32
DONE = 0  # the answer to a request that went well
_HEADER_BYTES = 384
_MAX_BLOCK_ROWS = 1024


@dataclass(frozen=True)
class Job:
    """All that a worker needs to make one instance, so that it never reads the XML."""

    folder: Path
    library: str
    identifier: str
    token: str
    fmi3: bool
    kind: Kind
    log_categories: tuple[str, ...]
    inputs: tuple[Variable, ...]
    outputs: tuple[Variable, ...]
    parameters: tuple[tuple[Variable, Scalar], ...]
    initial_inputs: tuple[float, ...]
    step: float
    stop: float | None
    tolerance: float | None
    inner_steps: int
    variable_step: bool
    feeds_through: bool
    reads_after_set: bool  # allows a Get straight after a Set, which FMI does not
    states: int
    indicators: int
    march_library: str | None  # for Model Exchange, if there is a compiler
    working_folder: str = ""  # in a worker


# A job to open, a number of steps to take as `Plant.filler` has it, or None to close.
Request = Job | int | None


class Fault(Exception):
    """The worker's answer when a request fails. The text completes 'The FMU failed: ...'."""


class LoadFault(Fault):
    """The FMU's library could not be loaded."""


class ParameterFault(Fault):
    """The FMU did not take a parameter. The text is the whole message."""


class Ended(Fault):
    """The model asked for the end of the simulation, as Modelica's `terminate` does."""


def not_finite(job: Job, inputs: list[float]) -> Fault:
    column = max(range(len(inputs)), key=lambda c: (math.isnan(inputs[c]), abs(inputs[c])))
    return Fault(f"its input '{job.inputs[column].name}' was given the value {inputs[column]}")


def map_memory(name: str) -> mmap.mmap:
    """The shared memory that `name` stands for: a tag on Windows, else a file descriptor."""
    if sys.platform == "win32":
        return mmap.mmap(-1, MEMORY_BYTES, tagname=name)
    return mmap.mmap(int(name), MEMORY_BYTES)


def counters(memory: mmap.mmap) -> memoryview:
    return memoryview(memory)[:_HEADER_BYTES].cast("q")


def blocks(memory: mmap.mmap, inputs: int, outputs: int) -> tuple[Floats, Floats]:
    """The shared rows of inputs (n, inputs) and of outputs (n + 1, outputs)."""
    numbers = np.frombuffer(memory, dtype=np.float64, offset=_HEADER_BYTES)
    rows = min(_MAX_BLOCK_ROWS, len(numbers) // max(inputs + outputs, 1) - 1)
    split = rows * inputs
    return (
        numbers[:split].reshape(rows, inputs),
        numbers[split : split + (rows + 1) * outputs].reshape(rows + 1, outputs),
    )
