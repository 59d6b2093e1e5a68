"""Integrate a Model Exchange FMU, stopping exactly at each event and each jump of an input."""

import math
from ctypes import byref, c_bool, c_double, c_int, c_size_t, c_void_p

import numpy as np

from cosim.arrays import Floats
from cosim.plant.channel import DEFAULT_TOLERANCE, Ended, Fault, Job
from cosim.plant.worker.cvode import Cvode
from cosim.plant.worker.fmi import DISCARD, WARNING
from cosim.plant.worker.stepper import Stepper

_SMALL = 0.01  # of a state's nominal value: below this, its error is judged absolutely
_MAX_EVENTS = 10_000  # in one row
_MAX_ITERATIONS = 1000  # at one event


class ModelExchange(Stepper):
    """Between rows the instance is in continuous-time mode, at the row's time and states."""

    def __init__(self, job: Job, inputs: Floats, outputs: Floats) -> None:
        super().__init__(job, inputs, outputs)
        self._tolerance = job.tolerance or DEFAULT_TOLERANCE
        self._time, self._next_event = 0.0, math.inf
        self._solver: Cvode | None = None
        self._fault: Fault | None = None  # from inside a callback, which cannot raise
        self._get_derivatives_name = (
            "GetContinuousStateDerivatives" if job.fmi3 else "GetDerivatives"
        )
        function = self.instance.function
        self._set_time, self._set_states = function("SetTime"), function("SetContinuousStates")
        self._get_derivatives = function(self._get_derivatives_name)
        self._get_indicators = function("GetEventIndicators")
        self._completed = function("CompletedIntegratorStep")
        self.change, self.step = self._change, self._step

    def start(self) -> None:
        self._nx = c_size_t(self.instance.count("ContinuousStates", self.job.states))
        self._nz = c_size_t(self.instance.count("EventIndicators", self.job.indicators))
        self._initialise()
        self._indicators = np.zeros(self._nz.value)
        self._on_zero = np.zeros(0, dtype=np.intp)
        # CVODE needs a state even where only the event indicators move.
        size = max(self._nx.value, 1)
        self._solver = Cvode(size, self._derivatives, self._nz.value, self._root_functions)
        self._states_address = self._solver.states.ctypes.data
        self._settle(rescale=True)

    def _change(self, row: int, index: int) -> None:
        # A jump is an event: it may switch a diode, and the integrator's history is void.
        self.instance.call("EnterEventMode")
        self.write(row)
        self._settle()
        self.read(row)

    def free(self) -> None:
        if self._solver:
            self._solver.free()
            self._solver = None
        super().free()

    def _step(self, index: int) -> None:
        end = (index + 1) * self.job.step
        rounding = max(1e-9 * self.job.step, 200 * math.ulp(end))
        for _ in range(_MAX_EVENTS):
            # An event within rounding of the row's time belongs to the row, on either side.
            timed = self._next_event <= end + rounding
            stop = max(self._next_event, self._time) if timed else max(end, self._time)
            root = self._integrate(stop)
            if self._complete_step() or root or timed:
                self.instance.call("EnterEventMode")
                self._settle()
            if self._time >= end - rounding and self._next_event > end + rounding:
                return
        raise Fault(f"it chatters, with over {_MAX_EVENTS:,} events in one step")

    def _integrate(self, stop: float) -> bool:
        """Move the instance towards `stop`, and tell whether a state event came first."""
        assert self._solver
        root = False
        if stop - self._time <= 8 * math.ulp(stop) or not (self._nx.value or self._nz.value):
            self._time = stop
        else:
            try:
                self._time, root = self._solver.integrate(self._time, stop)
            except Fault as fault:
                raise self._fault or fault from None
        if (status := self._move_to(self._time, self._states_address)) > WARNING:
            raise self.instance.fault("SetContinuousStates", status)
        return root

    def _complete_step(self) -> bool:
        flag = c_bool if self.job.fmi3 else c_int
        event, ended = flag(), flag()
        status = self._completed(self.instance.component, 1, byref(event), byref(ended))
        if status > WARNING:
            raise self.instance.fault("CompletedIntegratorStep", status)
        if ended:
            raise Ended()
        return bool(event)

    def _settle(self, rescale: bool = False) -> None:
        """Iterate in event mode until nothing changes, and restart the integrator from there."""
        assert self._solver
        method = "updateDiscreteStates" if self.job.fmi3 else "newDiscreteStates"
        for _ in range(_MAX_ITERATIONS):
            again, ended, new_nominals, _, timed, event_time = self.instance.through_fmpy(method)
            rescale = rescale or new_nominals
            if ended:
                raise Ended()
            if not again:
                break
        else:
            raise Fault(f"an event did not settle in {_MAX_ITERATIONS:,} iterations")
        # Some FMUs go on announcing the event that has just been handled.
        self._next_event = event_time if timed and event_time > self._time else math.inf
        self.instance.call("EnterContinuousTimeMode")
        self._get("GetContinuousStates", self._solver.states, self._nx)
        if self._nz.value:
            self._get("GetEventIndicators", self._indicators, self._nz)
            self._on_zero = np.flatnonzero(self._indicators == 0)
        if rescale:
            self._solver.set_tolerances(self._tolerance, self._tolerance * _SMALL * self._scales())
        self._solver.restart(self._time)

    def _scales(self) -> Floats:
        nominals = np.ones(max(self._nx.value, 1))
        self._get("GetNominalsOfContinuousStates", nominals, self._nx)
        # Some FMUs give a nominal value of zero, on which CVODE stops.
        return np.where(np.isfinite(nominals) & (nominals != 0), np.abs(nominals), 1.0)

    def _get(self, name: str, values: Floats, count: c_size_t) -> None:
        if count.value:
            self.instance.call(name, c_void_p(values.ctypes.data), count)

    def _move_to(self, time: float, states: int) -> int:
        component = self.instance.component
        status = self._set_time(component, c_double(time))
        if status <= WARNING and self._nx:
            return self._set_states(component, c_void_p(states), self._nx)
        return status

    def _derivatives(self, time: float, states: int, result: int) -> int:
        if not self._nx:
            c_double.from_address(result).value = 0.0
            return 0
        status = self._move_to(time, states)
        if status <= WARNING:
            status = self._get_derivatives(self.instance.component, c_void_p(result), self._nx)
        if status <= DISCARD:
            return status == DISCARD
        self._fault = self.instance.fault(self._get_derivatives_name, status)
        return -1

    def _root_functions(self, time: float, states: int, result: int) -> int:
        status = self._move_to(time, states)
        if status <= WARNING:
            status = self._get_indicators(self.instance.component, c_void_p(result), self._nz)
        if status > WARNING:
            self._fault = self.instance.fault("GetEventIndicators", status)
            return -1
        # CVODE overlooks an indicator that starts on zero, so its leaving zero is made the root.
        for index in self._on_zero.tolist():
            indicator = c_double.from_address(result + 8 * index)
            indicator.value = 1.0 if indicator.value else -1.0
        return 0
