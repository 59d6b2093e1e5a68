"""One FMU instance, with the differences between FMI 2 and FMI 3 evened out."""

import os
from contextlib import suppress
from ctypes import byref, c_size_t, c_void_p
from functools import cache
from typing import Any

from fmpy import calloc, fmi2, free
from fmpy.fmi1 import FMICallException

from cosim.plant.channel import Fault, Job
from cosim.plant.worker.library import load

WARNING, DISCARD, ERROR, FATAL = 1, 2, 3, 4
_STATUS = {WARNING: "warning", DISCARD: "discard", ERROR: "error", FATAL: "fatal"}


def failure(function: str, status: int) -> Fault:
    return Fault(f"{function} returned the status '{_STATUS.get(status, status)}'")


class Instance:
    """Instantiated on creation. `fmu` is fmpy's binding."""

    def __init__(self, job: Job) -> None:
        self.job = job
        self.prefix = "fmi3" if job.fmi3 else "fmi2"
        self.fmu = load(job)
        self.running = False  # initialised and without an error since
        self.corrupt = False  # after the status 'fatal', FMI allows no further call
        try:
            if job.fmi3:
                self.fmu.instantiate(logMessage=lambda _, *message: _log(*message))
            else:
                self.fmu.instantiate(callbacks=_fmi2_callbacks())
        except Fault:
            raise
        except Exception:  # fmpy raises a bare one
            raise Fault("it could not be instantiated, and may lack a licence or a tool") from None
        self.component: Any = c_void_p.from_param(self.fmu.component)
        if job.log_categories:  # some FMUs keep quiet even about errors unless they are asked
            with suppress(FMICallException, Fault):
                self.fmu.setDebugLogging(True, job.log_categories)

    def function(self, name: str) -> Any:
        """The bare function behind fmpy's method, for hot loops. It takes only ctypes objects."""
        return getattr(self.fmu.dll, self.prefix + name)

    def fault(self, name: str, status: int) -> Fault:
        """The error for a function that returned a bad status."""
        self.running = False
        self.corrupt = status == FATAL
        return failure(self.prefix + name, status)

    def call(self, name: str, *arguments: object) -> None:
        status = self.function(name)(self.component, *arguments)
        if status > WARNING:
            raise self.fault(name, status)

    def count(self, name: str, declared: int) -> int:
        """The number of states or event indicators, which an FMI 3 instance knows best."""
        if not self.job.fmi3:
            return declared
        number = c_size_t()
        self.call(f"GetNumberOf{name}", byref(number))
        return number.value

    def enter_initialisation(self) -> None:
        tolerance = self.job.tolerance
        # No stop time: an FMU that has one refuses the last step if rounding takes it past.
        if self.job.fmi3:
            self.fmu.enterInitializationMode(tolerance=tolerance, startTime=0.0)
        else:
            self.fmu.setupExperiment(tolerance=tolerance, startTime=0.0)
            self.fmu.enterInitializationMode()

    def free(self) -> None:
        """Free the instance but keep the library. No instance is reset: many crash on that."""
        if self.running:
            self.running = False
            self.function("Terminate")(self.component)
        if self.component and not self.corrupt:
            self.function("FreeInstance")(self.component)
        self.component = None


def _log(status: int, _category: bytes | None, message: bytes | None) -> None:
    label = f"[{_STATUS[status]}] " if status in _STATUS else ""
    os.write(2, label.encode() + (message or b"") + b"\n")


@cache
def _fmi2_callbacks() -> Any:
    callbacks = fmi2.fmi2CallbackFunctions()
    logger = fmi2.fmi2CallbackLoggerTYPE(lambda _, _name, *message: _log(*message))
    callbacks.logger = logger
    callbacks.allocateMemory = fmi2.fmi2CallbackAllocateMemoryTYPE(calloc)
    callbacks.freeMemory = fmi2.fmi2CallbackFreeMemoryTYPE(free)
    # The proxy fills in printf arguments, which ctypes cannot receive. Some platforms have none.
    with suppress(OSError):
        from fmpy.logging import addLoggerProxy

        addLoggerProxy(byref(callbacks))
    return callbacks
