"""The built-in operators that involve time: derivatives, previous values and events."""

import math
import operator
from collections.abc import Hashable

import casadi as ca

from cosim.errors import BuildError
from cosim.export.equations import values
from cosim.export.equations.dae import Scalar, Switch, SwitchKind, key, substitute, symbols_in
from cosim.export.equations.tape import Tape
from cosim.export.equations.variables import Variables
from cosim.language.frontend.syntax import Place, located

RELATIONS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
OPERATORS = {
    *RELATIONS,
    *("floor", "integer", "ceil", "div", "mod", "rem", "semiLinear", "sin", "cos"),
    *("abs", "min", "max", "asin", "acos"),
    *("der", "pre", "edge", "change", "sample", "initial", "terminal"),
}


class Temporal:
    def __init__(self, variables: Variables, exact_kinks: set[Place]) -> None:
        self.variables, self.dae, self.exact_kinks = variables, variables.dae, exact_kinks
        self.switches: dict[Hashable, Switch] = {}

    def apply(self, name: str, events: bool, place: Place, *x: Scalar) -> Scalar:
        """One of OPERATORS on scalars. With `events`, a discontinuity becomes a switch."""
        if name in RELATIONS:
            return self.compare(name, x[0], x[1], events, place)

        def floor(value: Scalar) -> Scalar:
            if events and self.variables.is_continuous(value):
                return self.switch(SwitchKind.FLOOR, value, place).symbol
            return ca.floor(value)

        def truncate(value: Scalar) -> Scalar:
            positive = self.compare(">=", value, 0, events, place)
            return values.select(positive, floor(value), -floor(-value))

        match name:
            case "floor" | "integer":
                return floor(x[0])
            case "ceil":
                return -floor(-x[0])
            case "div":
                return truncate(values.divide(*x))
            case "mod" | "rem":
                return x[0] - (floor if name == "mod" else truncate)(values.divide(*x)) * x[1]
            case "semiLinear":
                return x[0] * values.select(self.compare(">=", x[0], 0, events, place), x[1], x[2])
            case "abs" | "min" | "max":
                return self.kink(name, events and place not in self.exact_kinks, place, *x)
            case "sin" | "cos":
                self.dae.angles += [x[0]] if self.variables.is_continuous(x[0]) else []
                return getattr(ca, name)(x[0])
            case "asin" | "acos":
                if events and values.is_symbolic(x[0]) and x[0].op() in (ca.OP_SIN, ca.OP_COS):
                    floor(x[0].dep() / (math.pi / 2))  # events at the corners of a triangle wave
                return getattr(ca, name)(x[0])
            case "der":
                return self.derivative(x[0], place)
            case "pre":
                return self.pre(x[0])
            case "edge":
                return values.both(x[0], values.negation(self.pre(x[0])))
            case "change":
                return x[0] != self.pre(x[0])
            case "sample":
                ticks = self.switch(SwitchKind.TICK, (self.dae.time - x[0]) / x[1], place)
                due = ca.logic_and(ticks.symbol > ticks.pre, ticks.symbol >= 0)
                return ca.logic_and(due, ca.logic_not(self.dae.initial))
        # The FMU is never told when the run ends.
        return self.dae.initial if name == "initial" else False

    def compare(self, name: str, a: Scalar, b: Scalar, events: bool, place: Place) -> Scalar:
        if not (events and (self.variables.is_continuous(a) or self.variables.is_continuous(b))):
            return RELATIONS[name](a, b)
        kind = SwitchKind.ABOVE if name in (">", "<=") else SwitchKind.AT_LEAST
        held = self.switch(kind, a - b, place).symbol
        return held if name in (">", ">=") else ca.logic_not(held)

    def kink(self, name: str, events: bool, place: Place, *x: Scalar) -> Scalar:
        """Modelica asks for no event here, but with one a limiter is linear between its corners,
        and no brief excursion past a corner is stepped over."""
        gap = x[0] if name == "abs" else x[0] - x[1]
        if not (events and self.variables.is_continuous(gap)):
            return getattr(ca, f"f{name}")(*x)
        above = self.switch(SwitchKind.KINK, gap, place).symbol
        if name == "abs":
            return values.select(above, gap, -gap)
        return values.select(above, *(x if name == "max" else x[::-1]))

    def switch(self, kind: SwitchKind, indicator: Scalar, place: Place) -> Switch:
        """A comparison that is written twice is one switch, so that the two cannot disagree."""
        identity = kind, tuple(Tape([indicator]).nodes), place if kind == SwitchKind.KINK else ""
        if identity not in self.switches:
            name = f"switch{len(self.switches)}"
            switch = Switch(kind, indicator, ca.SX.sym(name), ca.SX.sym(f"pre({name})"), place)
            self.switches[identity] = switch
            self.dae.switches.append(switch)
        return self.switches[identity]

    def derivative(self, value: Scalar, place: Place) -> Scalar:
        for setting in self.dae.inputs_in(value):
            raise BuildError(
                located(
                    place,
                    f"The model differentiates the input '{setting.name}', which is held between "
                    "steps and jumps. Pass it through a first-order lag first.",
                )
            )
        moving = self.dae.unknowns_in(value)
        for unknown in moving:
            unknown.is_state = True
        if moving or self.variables.is_continuous(value):
            return self.dae.time_derivative(value)
        return 0.0

    def pre(self, value: Scalar) -> Scalar:
        if not values.is_symbolic(value):
            return value
        if self.variables.is_continuous(value):
            return self.dae.remember(value)
        used = [self.variables.discretes.get(key(symbol)) for symbol in symbols_in(value)]
        pairs = [(discrete.symbol, discrete.pre) for discrete in used if discrete]
        return substitute([value], [now for now, _ in pairs], [pre for _, pre in pairs])[0]
