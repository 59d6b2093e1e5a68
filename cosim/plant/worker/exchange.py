"""Integrate a Model Exchange FMU, stopping exactly at each event and each jump of an input."""

import math
from collections.abc import Callable
from ctypes import byref, c_bool, c_double, c_size_t, c_void_p
from functools import partial

import numpy as np
from fmpy.fmi2 import fmi2EventInfo

from cosim.arrays import Floats
from cosim.plant.channel import DEFAULT_TOLERANCE, Ended, Fault, Job
from cosim.plant.worker.crossing import pass_crossing
from cosim.plant.worker.cvode import stopped
from cosim.plant.worker.march import STEPS_PER_CALL, March, Outcome
from cosim.plant.worker.stepper import Stepper

_SMALL = 0.01  # of a state's nominal value: below this, its error is judged absolutely
_MAX_EVENTS = 10_000  # in one row
_MAX_ITERATIONS = 1000  # at one event


class ModelExchange(Stepper):
    """Between rows the instance is in continuous-time mode, at the row's time and states."""

    def __init__(self, job: Job, inputs: Floats, outputs: Floats) -> None:
        super().__init__(job, inputs, outputs)
        self._next_event = math.inf
        self._update = self._update3 if job.fmi3 else self._update2
        self.change, self.step = self._change, self._step

    def start(self) -> None:
        self._nx = self.instance.count("ContinuousStates", self.job.states)
        nz = self.instance.count("EventIndicators", self.job.indicators)
        self._march = march = March(self.instance, self._nx, nz)
        self._get_states = self._getter("GetContinuousStates", march.solver.states[: self._nx])
        self._get_settled = self._getter("GetEventIndicators", march.settled)
        self._initialise()
        self._settle(rescale=True)

    def free(self) -> None:
        if march := vars(self).pop("_march", None):
            march.solver.free()
        super().free()

    def _change(self, row: int, index: int) -> None:
        # A jump is an event: it may switch a diode, and the integrator's history is void.
        self.instance.call("EnterEventMode")
        self.write(row)
        self._settle()
        self.read(row)

    def _step(self, index: int) -> None:
        state, end = self._march.state, (index + 1) * self.job.step
        rounding = max(1e-9 * self.job.step, 200 * math.ulp(end))
        for _ in range(_MAX_EVENTS):
            # An event within rounding of the row's time belongs to the row, on either side.
            timed = self._next_event <= end + rounding
            outcome = self._integrate(max(self._next_event if timed else end, state.time))
            if outcome or timed:
                self._handle_event(outcome)
            if state.time >= end - rounding and self._next_event > end + rounding:
                return
        raise Fault(f"it chatters, with over {_MAX_EVENTS:,} events in one step")

    def _integrate(self, stop: float) -> int:
        """Go to `stop`, or until the outcome is CROSSED or STEP_EVENT."""
        march, state = self._march, self._march.state
        if stop - state.time <= 8 * math.ulp(stop):  # too near for CVODE
            state.reached = stop
            if march.look() >= Outcome.REFUSED:
                raise march.fault()
            return self._accept()
        state.stop = stop
        while True:
            began, outcome = state.time, march.march()
            if 0 <= outcome < Outcome.REFUSED and (outcome or state.stop == stop):
                return outcome
            state.stop = self._next_stop(outcome, began, stop)

    def _next_stop(self, outcome: int, began: float, stop: float) -> float:
        """Where to aim after a march from `began` that fell short of `stop`, if there is hope."""
        march, time, least_step = self._march, self._march.state.time, 100 * math.ulp(stop)
        if outcome < 0:
            raise stopped(time, outcome)
        if outcome == Outcome.BUSY and time - began < STEPS_PER_CALL * least_step:
            raise stopped(time, None)
        if outcome in (Outcome.REACHED, Outcome.BUSY):
            return stop
        half = (march.state.reached - time) / 2
        if outcome == Outcome.FAILED or half < least_step:
            raise march.fault()
        march.solver.interpolate(time)  # the step was refused: take it again, half as long
        march.solver.restart(time)
        return time + half

    def _accept(self) -> int:
        if (outcome := self._march.accept_step()) == Outcome.FAILED:
            raise self._march.fault()
        return outcome

    def _handle_event(self, outcome: int) -> None:
        march, late = self._march, 0.0
        if outcome == Outcome.CROSSED:
            late = pass_crossing(march, self.job.step, self._next_event)
            self._accept()
        if march.state.ended:
            raise Ended
        before = march.solver.states.copy()
        self.instance.call("EnterEventMode")
        self._settle()
        if late and (reset := march.solver.states != before).any():
            self._catch_up(late * reset)

    def _catch_up(self, lateness: Floats) -> None:
        """States that a late event has reset go as far as they would have gone since the root."""
        march, slopes = self._march, np.zeros(self._nx)
        self._getter(march.derivatives_name, slopes)()
        march.solver.states += lateness * slopes
        if march.look() >= Outcome.REFUSED:
            raise march.fault()
        march.solver.restart(march.state.time)

    def _settle(self, rescale: bool = False) -> None:
        """Iterate in event mode until nothing changes, and restart the integrator from there."""
        march = self._march
        for _ in range(_MAX_ITERATIONS):
            again, ended, new_nominals, timed, event_time = self._update()
            rescale = rescale or new_nominals
            if ended:
                raise Ended
            if not again:
                break
        else:
            raise Fault(f"an event did not settle in {_MAX_ITERATIONS:,} iterations")
        # Some FMUs go on announcing the event that has just been handled.
        self._next_event = event_time if timed and event_time > march.state.time else math.inf
        self.instance.call("EnterContinuousTimeMode")
        self._get_states()
        self._get_settled()
        if rescale:
            self._rescale()
        march.solver.restart(march.state.time)

    def _update2(self) -> tuple[bool, bool, bool, bool, float]:
        info = fmi2EventInfo()
        self.instance.call("NewDiscreteStates", byref(info))
        return (
            info.newDiscreteStatesNeeded,
            info.terminateSimulation,
            info.nominalsOfContinuousStatesChanged,
            info.nextEventTimeDefined,
            info.nextEventTime,
        )

    def _update3(self) -> tuple[bool, bool, bool, bool, float]:
        flags, time = (c_bool * 5)(), c_double()
        self.instance.call(
            "UpdateDiscreteStates", *[byref(flags, k) for k in range(5)], byref(time)
        )
        again, ended, new_nominals, _, timed = flags
        return again, ended, new_nominals, timed, time.value

    def _rescale(self) -> None:
        scales, tolerance = self._march.scales, self.job.tolerance or DEFAULT_TOLERANCE
        self._getter("GetNominalsOfContinuousStates", scales[: self._nx])()
        # Some FMUs give a nominal value of zero, on which CVODE stops.
        scales[:] = np.where(np.isfinite(scales) & (scales != 0), np.abs(scales), 1.0)
        self._march.solver.set_tolerances(tolerance, tolerance * _SMALL * scales)

    def _getter(self, name: str, values: Floats) -> Callable[[], None]:
        if not len(values):
            return lambda: None
        return partial(
            self.instance.call, name, c_void_p(values.ctypes.data), c_size_t(len(values))
        )
