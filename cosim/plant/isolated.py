"""A Plant whose FMU runs in a worker process, where a crash or a hang costs only that process."""

import math
import os
import weakref
from contextlib import suppress
from functools import cache

import numpy as np

from cosim.arrays import Floats
from cosim.plant import channel, pool
from cosim.plant.channel import CANCELLED, ROWS_READ, Fault, Job, LoadFault
from cosim.plant.description import Description
from cosim.plant.failures import DIVERGED, Failures
from cosim.plant.platforms import is_library
from cosim.plant.process import WorkerLost
from cosim.plant.protocol import Fill, Plant, PlantFailure, PlantSetup
from cosim.plant.workspace import furnish

_MIN_OPEN_LIMIT_S = 5.0  # loading a library from a cold disk is no hang
_MAX_CLOSE_LIMIT_S = 10.0
_FEW = 100  # numbers, about as many as Python checks while numpy starts


class IsolatedPlant(Plant):
    """Passes rows to and from the worker in blocks, through shared memory."""

    def __init__(self, description: Description, setup: PlantSetup, job: Job) -> None:
        self.setup, self._failures = setup, Failures(description.name, job)
        self._index = 0
        self._cancelled = False
        capabilities = description.capabilities(job.kind)
        self._reusable = not capabilities.canBeInstantiatedOnlyOncePerProcess
        # A process holds one library of each name, so FMUs that bring their own are kept apart.
        apart = description.is_solitary(job.kind) or _brings_libraries(description, job.library)
        self._lease = pool.acquire(str(job.folder / job.library), str(job.folder) if apart else "")
        self._worker = self._lease.worker
        self._abandon = weakref.finalize(self, pool.release, self._lease, reusable=False)
        self._inputs, self._outputs = channel.blocks(
            self._worker.memory, len(job.inputs), len(job.outputs)
        )
        try:
            self._open(furnish(self._worker.home, job, description.variables.values()))
        except BaseException:
            self._abandon()
            raise

    def _open(self, job: Job) -> None:
        try:
            self._worker.ask(job, max(self.setup.timeout, _MIN_OPEN_LIMIT_S))
        except LoadFault:
            raise
        except (Fault, WorkerLost) as fault:
            raise self._failures.at_start(fault, self._worker.log()) from None

    def filler(self, inputs: Floats, outputs: Floats) -> Fill:
        ask, most = self._worker.ask, len(self._inputs)
        timeout, hopeless = self.setup.timeout, self._is_hopeless

        @cache  # making a view costs as much as copying a control step's rows
        def shared(count: int) -> tuple[Floats, Floats, Floats]:
            block = self._outputs[: count + 1]
            return self._inputs[: count or 1], block, block.reshape(-1)

        def fill(row: int, steps: int) -> None:
            if not self._abandon.alive:
                raise ValueError("The plant is closed.")
            first, end = row, row + steps
            try:
                while True:
                    count = end - first if end - first < most else most
                    sent, block, flat = shared(count)
                    sent[...] = inputs[first : first + (count or 1)]
                    try:
                        ask(count, timeout, hopeless)
                    except (Fault, WorkerLost) as fault:
                        raise self._failure(fault, outputs[row:], first - row) from None
                    # A quick first look. Numpy takes longer to start than Python for a step's rows.
                    size = math.hypot(*flat.tolist()) if len(flat) < _FEW else np.abs(flat).max()
                    if not size < DIVERGED and self._failures.diverged(block):
                        raise self._failure(None, outputs[row:], first - row)
                    outputs[first : first + count + 1] = block
                    if (first := first + count) == end:
                        break
            except BaseException:
                self._abandon()
                raise
            self._index += steps

        return fill

    def _failure(self, fault: Exception | None, outputs: Floats, earlier: int) -> PlantFailure:
        """`outputs` has the call's rows, of which so many came in `earlier` blocks."""
        block = self._rows_read()
        written = outputs[: earlier + len(block)]
        written[earlier:] = block
        return self._failures.in_rows(fault, written, self._index, self._worker.log())

    def _rows_read(self) -> Floats:
        return self._outputs[: self._worker.counters[ROWS_READ]]

    def _is_hopeless(self) -> bool:
        return self._cancelled or self._failures.diverged(self._rows_read())

    def warnings(self) -> list[str]:
        return self._failures.warnings(self._worker.log()) if self._abandon.alive else []

    def cancel(self) -> None:
        if self._abandon.alive:
            self._cancelled, self._reusable = True, False
            self._worker.counters[CANCELLED] = 1

    def close(self) -> None:
        if not self._abandon.alive:
            return
        try:
            if self._reusable and self._worker.owner == os.getpid():
                # All rows are in by now, so an FMU that fails on its way out costs only its worker.
                with suppress(Fault, WorkerLost):
                    self._worker.ask(None, min(self.setup.timeout, _MAX_CLOSE_LIMIT_S))
                    self._abandon.detach()
                    pool.release(self._lease, reusable=self._reusable)
        finally:
            self._abandon()


def _brings_libraries(description: Description, library: str) -> bool:
    places = (library.rpartition("/")[0], "resources/")
    others = (name for name in description.archive.files if name != library)
    return any(name.startswith(places) and is_library(name) for name in others)
