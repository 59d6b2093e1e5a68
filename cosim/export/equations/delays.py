"""delay(): read a value's past from the cubics that runtime/history.c keeps."""

import math
from enum import IntEnum

import casadi as ca

from cosim.export.equations.dae import (
    Check,
    Delay,
    Moment,
    Scalar,
    SwitchKind,
    read,
)
from cosim.export.equations.temporal import Temporal
from cosim.export.equations.values import both, folded, is_symbolic, select
from cosim.language.flat import Invalid, Place

# A shorter delay is mostly there to break a loop, and should not bound the step.
_SHORT = 1e-6
_NEVER = 1e300
_NODES = (0, (4 - math.sqrt(6)) / 10, (4 + math.sqrt(6)) / 10)


class _Field(IntEnum):
    START = 0
    RATE = 1
    STRETCH = 2
    CUBIC = 4
    NEXT_STRETCH = 8
    END = 9


def delayed(
    temporal: Temporal, place: Place, value: Scalar, time: Scalar, longest: Scalar = None
) -> Scalar:
    variables, dae = temporal.variables, temporal.dae
    fixed = variables.depends_on_parameters_only(time)
    longest = time if longest is None else longest
    if variables.is_continuous(longest):
        raise Invalid("A delay time that varies needs a maximum: delay(u, time, maximum).", place)
    inside = folded(both(time >= -1e-9 * longest, time <= longest * (1 + 1e-9)))
    if variables.depends_on_parameters_only(inside) and not variables.default(inside):
        raise Invalid("The delay time must lie between zero and its maximum.", place)
    if variables.depends_on_parameters_only(value) or (fixed and not variables.default(time)):
        if not variables.depends_on_parameters_only(value):
            variables.number(time)
        return value
    bridged = not fixed or variables.default(time) < _SHORT
    if is_symbolic(inside):
        message = (f"the delay at {place} is ", time, " s, but must lie between 0 and ", longest)
        usable = inside if bridged else both(inside, time > 0)
        dae.checks.append(Check(usable, message, Moment.ALWAYS))
    dae.delays.append(Delay(value, time, longest, bridged))
    return _Past(temporal, len(dae.delays) - 1, place).value(fixed)


class _Past:
    def __init__(self, temporal: Temporal, number: int, place: Place) -> None:
        self.temporal, self.dae, self.place = temporal, temporal.dae, place
        self.number, self.delay = number, temporal.dae.delays[number]

    def field(self, field: int, time: Scalar) -> Scalar:
        return read(1 + self.number * (_Field.END + 1) + field, time)

    def value(self, fixed: bool) -> Scalar:
        now, delay = self.dae.time, self.delay
        then = now - delay.time
        begin, end = self.stretch(then, fixed)
        name = f"the start of the delay at {self.place}"  # which stands for all times before it
        first = self.dae.add_free_parameter(name, delay.value, self.place).symbol
        if not delay.bridged:
            return select(begin > -_NEVER, self.cubic(then, begin, end), first)
        # From the last step on, a straight line leads to the present value.
        known = self.field(_Field.END, now)
        beyond = then > known
        past = select(begin > -_NEVER, self.cubic(select(beyond, known, then), begin, end), first)
        share = select(beyond, (then - known) / ca.fmax(now - known, 1 / _NEVER), 0)
        return past + select(delay.time > 0, share, 1) * (delay.value - past)

    def stretch(self, then: Scalar, fixed: bool) -> tuple[Scalar, Scalar]:
        """The ends of the smooth part of the past that is being read. Leaving it is an event."""
        begin = self.dae.add_discrete(f"the delay at {self.place}", self.place)
        rounding = 4e-12 * ca.fmax(ca.fabs(self.dae.time), 1e-3)  # more than the runtime's instant
        begin.start, begin.value = -_NEVER, self.field(_Field.STRETCH, then + rounding)
        end = self.field(_Field.NEXT_STRETCH, begin.symbol)
        if fixed:
            self.temporal.switch(SwitchKind.AT_LEAST, then - end, self.place)
        else:
            scale = ca.fmax(self.delay.longest, 1e-15)
            for gap in (then - end, begin.symbol - then - 2 * rounding):
                self.temporal.switch(SwitchKind.AT_LEAST, ca.fmax(gap / scale, -10), self.place)
        return begin.symbol, end

    def cubic(self, then: Scalar, begin: Scalar, end: Scalar) -> Scalar:
        at = ca.fmax(begin, ca.fmin(then, end - 1e-15 * ca.fabs(end) - 1 / _NEVER))
        part = (then - self.field(_Field.START, at)) * self.field(_Field.RATE, at)
        result = self.field(_Field.CUBIC + 3, at)
        for order in (2, 1, 0):
            result = self.field(_Field.CUBIC + order, at) + (part - _NODES[order]) * result
        return result
