"""One FMU instance, with the differences between FMI 2 and FMI 3 evened out."""

from collections.abc import Callable
from contextlib import suppress
from ctypes import byref, c_int, c_size_t, c_void_p, cast
from typing import Any

from fmpy import calloc, fmi2, free
from fmpy.fmi1 import FMICallException

from cosim.plant.channel import Ended, Fault, Job
from cosim.plant.worker.library import Absent, load

WARNING, DISCARD, ERROR, FATAL = 1, 2, 3, 4
_STATUS = {WARNING: "warning", DISCARD: "discard", ERROR: "error", FATAL: "fatal"}
_FMI2_TERMINATED = 3


class Instance:
    """Instantiated on creation. `fmu` is fmpy's binding, and `log` gets the FMU's messages."""

    def __init__(self, job: Job, log: Callable[[str], None], *, in_worker: bool) -> None:
        self.job, self._log = job, log
        self.prefix = "fmi3" if job.fmi3 else "fmi2"
        self.fmu = load(job, in_worker)
        self._functions: dict[str, Any] = {}
        self.running = False  # initialised and without an error since
        self.corrupt = False  # after the status 'fatal', FMI allows no further call
        try:
            if job.fmi3:
                self.fmu.instantiate(logMessage=lambda _, *message: self._note(*message))
            else:
                self.fmu.instantiate(callbacks=self._fmi2_callbacks(printf=in_worker))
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
        if name not in self._functions:
            self._functions[name] = getattr(self.fmu.dll, self.prefix + name)
        return self._functions[name]

    def address(self, name: str) -> c_void_p:
        """Where C code finds that function."""
        function = self.function(name)
        if isinstance(function, Absent):
            raise function.fault
        return cast(function, c_void_p)

    def fault(self, name: str, status: int) -> Fault:
        """The error for a function that returned a bad status."""
        self.running = False
        self.corrupt = status == FATAL
        return Fault(f"{self.prefix}{name} returned the status '{_STATUS.get(status, status)}'")

    def call(self, name: str, *arguments: object) -> None:
        status = self.function(name)(self.component, *arguments)
        if status > WARNING:
            raise self.fault(name, status)

    def through_fmpy(self, method: str, *arguments: object, **keywords: object) -> Any:
        """Call one of the binding's methods."""
        try:
            return getattr(self.fmu, method)(*arguments, **keywords)
        except FMICallException as error:
            raise self.fault(error.function.removeprefix(self.prefix), error.status) from None

    def count(self, name: str, declared: int) -> int:
        """The number of states or event indicators, which an FMI 3 instance knows best."""
        if not self.job.fmi3:
            return declared
        number = c_size_t()
        self.call(f"GetNumberOf{name}", byref(number))
        return number.value

    def step_fault(self, status: int, ended: bool = False) -> Fault:
        """The error for a co-simulation step that did not reach its end."""
        if status > DISCARD:
            return self.fault("DoStep", status)
        if not self.job.fmi3:
            flag, ask = c_int(), self.function("GetBooleanStatus")
            ended = not ask(self.component, _FMI2_TERMINATED, byref(flag)) and bool(flag)
        if ended:
            return Ended()
        return Fault("it discarded the step. Try a smaller one, with more simulation.substeps")

    def free(self) -> None:
        """Free the instance but keep the library. No instance is reset: many crash on that."""
        if self.running:
            self.running = False
            self.function("Terminate")(self.component)
        if self.component and not self.corrupt:
            self.function("FreeInstance")(self.component)
        self.component = None

    def _note(self, status: int, _category: bytes | None, message: bytes | None) -> None:
        label = f"[{_STATUS[status]}] " if status in _STATUS else ""
        self._log(label + (message or b"").replace(b"##", b"#").decode(errors="replace"))

    def _fmi2_callbacks(self, printf: bool) -> Any:
        def logger(_: int, _name: bytes, status: int, category: bytes, text: bytes | None) -> None:
            self._note(status, category, text if printf else (text or b"").replace(b"%%", b"%"))

        callbacks = fmi2.fmi2CallbackFunctions()
        callbacks.logger = self._logger = fmi2.fmi2CallbackLoggerTYPE(logger)
        callbacks.allocateMemory = cast(calloc, fmi2.fmi2CallbackAllocateMemoryTYPE)
        callbacks.freeMemory = cast(free, fmi2.fmi2CallbackFreeMemoryTYPE)
        # ctypes cannot receive printf's arguments. fmpy's formatter of them serves one logger in a
        # process, and some platforms lack it.
        if printf:
            with suppress(OSError):
                from fmpy.logging import addLoggerProxy

                addLoggerProxy(byref(callbacks))
        return callbacks
