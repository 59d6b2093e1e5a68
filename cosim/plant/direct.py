"""A Plant that steps one of cosim's own FMUs in this process, a block of rows for each call.

That saves the round trip to a worker, which costs more than many steps. It is safe because the
exporter vouches only for code that cannot crash, and that stops when it is told to.
"""

import threading
from ctypes import POINTER, Structure, byref, c_double, c_int, c_size_t, c_uint, c_void_p

import numpy as np

from cosim.arrays import Floats
from cosim.plant.channel import Fault, Job, LoadFault, not_finite
from cosim.plant.description import Description
from cosim.plant.failures import Failures, hung
from cosim.plant.protocol import Fill, Plant, PlantFailure, PlantSetup
from cosim.plant.variables import Variable

_PATIENCE_S = 0.1  # between the watchdog's looks
_LOG_LINES = 200  # kept at each end
_WARNING = 1  # FMI's status


class _Rows(Structure):
    """`cosimRows` of the FMU's runtime."""

    _fields_ = (
        ("n_inputs", c_size_t),
        ("n_outputs", c_size_t),
        ("input_references", POINTER(c_uint)),
        ("output_references", POINTER(c_uint)),
        ("inputs", c_void_p),
        ("outputs", c_void_p),
        ("input_stride", c_size_t),
        ("output_stride", c_size_t),
        ("limits", c_void_p),
        ("step", c_double),
        ("rows_read", c_size_t),
        ("cancelled", c_int),
    )


class DirectPlant(Plant):
    """The FMU writes straight into the caller's table. A thread cancels a call that hangs."""

    def __init__(self, description: Description, setup: PlantSetup, job: Job) -> None:
        from cosim.plant.worker.fmi import Instance  # these import fmpy
        from cosim.plant.worker.initialisation import initialise

        self.setup, self._job, self._failures = setup, job, Failures(description.name, job)
        self._log: list[str] = []
        self._index = 0
        self._stepping: _Rows | None = None
        self._stopped: Fault | None = None  # why it was cancelled
        self._closed = threading.Event()
        try:
            self._instance = Instance(job, self._note, in_worker=False)
            try:
                initialise(self._instance)
            except BaseException:
                self._instance.free()
                raise
        except LoadFault:
            raise
        except Fault as fault:
            raise self._failures.at_start(fault, self._log) from None
        threading.Thread(target=self._watch, daemon=True).start()

    def filler(self, inputs: Floats, outputs: Floats) -> Fill:
        job, instance = self._job, self._instance
        rows = _Rows(
            len(job.inputs),
            len(job.outputs),
            _references(job.inputs),
            _references(job.outputs),
            inputs.ctypes.data,
            outputs.ctypes.data,
            _stride(inputs, len(job.inputs)),
            _stride(outputs, len(job.outputs)),
            self._failures.limits.ctypes.data,
            job.step,
        )
        # Arguments made once, and no argtypes: ctypes' conversions take longer than a step.
        index, first, count = c_size_t(), c_size_t(), c_size_t()
        arguments = (instance.component, byref(rows), index, first, count)
        advance, most = instance.fmu.dll.cosimAdvance, min(len(inputs), len(outputs) - 1)

        def fill(row: int, steps: int) -> None:
            if instance.component is None:
                raise ValueError("The plant is closed.")
            if not (row >= 0 and (row + steps <= most if steps > 0 else row < len(inputs))):
                raise IndexError("These rows are not in the table.")
            index.value, first.value, count.value = self._index, row, steps
            self._stepping, rows.rows_read = rows, row
            status = self._stopped or advance(*arguments)
            self._stepping = None
            if status and status != _WARNING:
                raise self._failure(status, inputs[row:], outputs[row : rows.rows_read])
            self._index += steps

        return fill

    def _failure(self, status: int | Fault, inputs: Floats, written: Floats) -> PlantFailure:
        unread = inputs[len(written) : len(written) + 1]
        if isinstance(status, Fault) or self._stopped:
            fault = self._stopped
        elif np.isfinite(unread).all():
            fault = self._instance.step_fault(status)
        else:
            fault = not_finite(self._job, unread[0].tolist())
        self.close()
        return self._failures.in_rows(fault, written, self._index, self._log)

    def _note(self, line: str) -> None:
        self._log.append(line)
        del self._log[_LOG_LINES:-_LOG_LINES]

    def _watch(self) -> None:
        # Waits are counted, not read off a clock, so a suspended machine is not taken for a hang.
        before, waited = None, 0.0
        while not self._closed.wait(_PATIENCE_S):
            rows = self._stepping
            now = rows and (self._index, rows.rows_read)
            before, waited = now, waited + _PATIENCE_S if now and now == before else 0.0
            if waited >= self.setup.timeout:
                self._stop(hung(self.setup.timeout))

    def _stop(self, cause: str) -> None:
        self._stopped = self._stopped or Fault(cause)
        if rows := self._stepping:
            rows.cancelled = 1

    def warnings(self) -> list[str]:
        return self._failures.warnings(self._log)

    def cancel(self) -> None:
        self._stop("it was cancelled")

    def close(self) -> None:
        self._closed.set()
        self._instance.free()


def _references(variables: tuple[Variable, ...]) -> object:
    return (c_uint * len(variables))(*(variable.address.reference for variable in variables))


def _stride(table: Floats, columns: int) -> int:
    """The doubles from one row to the next."""
    packed = table.strides[1] == 8 or columns < 2
    if table.dtype != np.float64 or table.shape[1] != columns or not packed:
        raise ValueError(f"Expected {columns} adjacent columns of floats.")
    return table.strides[0] // 8
