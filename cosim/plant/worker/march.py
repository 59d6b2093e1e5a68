"""The inner loop of Model Exchange: march.c where it could be compiled, else its twin here."""

import ctypes
from ctypes import CFUNCTYPE, Structure, addressof, byref, c_double, c_int, c_size_t, c_void_p, cast
from enum import IntEnum
from functools import cache, partial
from typing import Any

import numpy as np

from cosim.arrays import Floats
from cosim.plant.channel import Fault
from cosim.plant.worker.cvode import Cvode
from cosim.plant.worker.fmi import DISCARD, WARNING, Instance

STEPS_PER_CALL = 5000
_ONE_STEP = 2
# The root of the rounding error, times a state's size or its nominal value. CVODE's own
# differences are far smaller near zero, and drown in the noise of an FMU's iterated loops.
_INCREMENT = 1.5e-8
_SET_TIME, _SET_STATES, _GET_DERIVATIVES, _GET_INDICATORS, _COMPLETE = range(5)
_ON_ARRAY = CFUNCTYPE(c_int, c_void_p, c_void_p, c_size_t)


class Outcome(IntEnum):
    """How a march ended. CVODE's own failures are negative."""

    REACHED = 0
    CROSSED = 1  # an indicator has another sign at `reached` than in `settled`
    STEP_EVENT = 2  # the FMU asks for an event, or for the end
    REFUSED = 3  # it discards the states at `reached`
    FAILED = 4
    BUSY = 5  # STEPS_PER_CALL steps did not reach `stop`


class _State(Structure):
    """`March` of march.c."""

    _fields_ = (
        ("set_time", CFUNCTYPE(c_int, c_void_p, c_double)),
        *((name, _ON_ARRAY) for name in ("set_states", "get_derivatives", "get_indicators")),
        ("complete", CFUNCTYPE(c_int, c_void_p, c_int, c_void_p, c_void_p)),
        ("cvode", CFUNCTYPE(c_int, c_void_p, c_double, c_void_p, c_void_p, c_int)),
        ("set_stop", CFUNCTYPE(c_int, c_void_p, c_double)),
        *((name, CFUNCTYPE(c_void_p, c_void_p)) for name in ("vector_data", "matrix_data")),
        *((name, c_void_p) for name in ("component", "memory", "vector")),
        *((name, c_void_p) for name in ("states", "scales", "indicators", "settled")),
        *((name, c_size_t) for name in ("nx", "nz")),
        *((name, c_double) for name in ("time", "reached", "stop", "increment")),
        *((name, c_int) for name in ("event", "ended", "culprit", "status")),
    )


class March:
    """CVODE, joined to an instance. In `state`, `time` is accepted and `reached` is on trial."""

    def __init__(self, instance: Instance, nx: int, nz: int) -> None:
        self._instance = instance
        slopes = "GetContinuousStateDerivatives" if instance.job.fmi3 else "GetDerivatives"
        self.derivatives_name = slopes
        self._names = (
            *("SetTime", "SetContinuousStates", slopes),
            *("GetEventIndicators", "CompletedIntegratorStep"),
        )
        self.solver = Cvode(max(nx, 1))  # it needs a state even where only the indicators move
        self.scales, self.indicators, self.settled = np.ones(max(nx, 1)), np.zeros(nz), np.zeros(nz)
        needed = zip(self._names, (True, nx, nx, nz, True), strict=True)
        functions: list[Any] = [instance.address(name) if need else None for name, need in needed]
        functions += self.solver.FUNCTIONS
        arrays = (self.solver.states, self.scales, self.indicators, self.settled)
        kinds: list[Any] = [field[1] for field in _State._fields_]
        self.state = _State(
            *(cast(each, kind) for each, kind in zip(functions, kinds, strict=False)),
            *(instance.fmu.component, self.solver.memory, self.solver.vector),
            *(array.ctypes.data for array in arrays),
            *(nx, nz),
            increment=_INCREMENT,
        )
        if instance.job.march_library:
            library = _library(instance.job.march_library)
            self.solver.join(library.derivatives, library.jacobian, addressof(self.state))
            for name in ("look", "accept_step", "march"):
                setattr(self, name, partial(getattr(library, name), byref(self.state)))
        else:
            self._data = cache(self.state.vector_data)  # CVODE keeps its vectors
            self.solver.join(
                CFUNCTYPE(c_int, c_double, *[c_void_p] * 3)(self._derivatives),
                CFUNCTYPE(c_int, c_double, *[c_void_p] * 7)(self._jacobian),
            )

    def fault(self) -> Fault:
        """The error for the outcomes FAILED and REFUSED."""
        return self._instance.fault(self._names[self.state.culprit], self.state.status)

    def march(self) -> int:
        """Take CVODE's steps towards `stop`, and accept each that is in order."""
        m = self.state
        m.set_stop(m.memory, m.stop)
        for _ in range(STEPS_PER_CALL):
            reached = byref(m, _State.reached.offset)
            if (flag := m.cvode(m.memory, m.stop, m.vector, reached, _ONE_STEP)) < 0:
                return Outcome.FAILED if m.status > DISCARD else flag
            if (outcome := self.look() or self.accept_step()) or m.time >= m.stop:
                return outcome
        return Outcome.BUSY

    def look(self) -> int:
        """Move the instance to `reached` and the solver's states, and read its indicators."""
        m = self.state
        if not self._moved(m.reached, m.states) or (
            m.nz and self._bad(_GET_INDICATORS, m.get_indicators(m.component, m.indicators, m.nz))
        ):
            return Outcome.REFUSED if m.status == DISCARD else Outcome.FAILED
        for now, before in zip(self.indicators.tolist(), self.settled.tolist(), strict=True):
            if (now > 0, now < 0) != (before > 0, before < 0):
                return Outcome.CROSSED
        return Outcome.REACHED

    def accept_step(self) -> int:
        """Tell the instance that the point of the last look is final."""
        m = self.state
        m.time, m.event, m.ended = m.reached, 0, 0
        flags = byref(m, _State.event.offset), byref(m, _State.ended.offset)
        if self._bad(_COMPLETE, m.complete(m.component, 1, *flags)):
            return Outcome.FAILED
        return Outcome.STEP_EVENT if m.event or m.ended else Outcome.REACHED

    def _derivatives(self, time: float, x: int, dx: int, _: int) -> int:
        return self._slopes(time, self._data(x), self._data(dx))

    def _jacobian(self, time: float, at: int, base: int, matrix: int, *_: int) -> int:
        m, n = self.state, len(self.scales)
        x, dx = _view(self._data(at), n).copy(), _view(self._data(base), n)
        columns = _view(m.matrix_data(matrix), n * n).reshape(n, n)
        for k, value in enumerate(x.tolist()):
            x[k] += m.increment * max(abs(value), self.scales[k])
            if outcome := self._slopes(time, x.ctypes.data, columns[k].ctypes.data):
                return outcome
            columns[k] = (columns[k] - dx) / (x[k] - value)
            x[k] = value
        return 0

    def _slopes(self, time: float, x: int, dx: int) -> int:
        """Gives CVODE 0, or 1 to ask for a smaller step, or -1 to give up."""
        m = self.state
        if not m.nx:
            c_double.from_address(dx).value = 0.0
        elif not self._moved(time, x) or self._bad(
            _GET_DERIVATIVES, m.get_derivatives(m.component, dx, m.nx)
        ):
            return 1 if m.status == DISCARD else -1
        return 0

    def _moved(self, time: float, x: int) -> bool:
        m = self.state
        return not self._bad(_SET_TIME, m.set_time(m.component, time)) and not (
            m.nx and self._bad(_SET_STATES, m.set_states(m.component, x, m.nx))
        )

    def _bad(self, function: int, status: int) -> bool:
        if status > WARNING:
            self.state.culprit, self.state.status = function, status
        return status > WARNING


@cache
def _library(path: str) -> Any:
    return ctypes.CDLL(path)


def _view(address: int, size: int) -> Floats:
    return np.frombuffer(memoryview((c_double * size).from_address(address)))
