"""The built-in operators that involve time: derivatives, previous values and events."""

import math
import operator
from collections.abc import Hashable

import casadi as ca

from cosim.export.equations import operators, strings, values
from cosim.export.equations.dae import Scalar, Switch, SwitchKind, key, substitute, symbols_in
from cosim.export.equations.tape import Tape
from cosim.export.equations.variables import Variables
from cosim.language.flat import Invalid, Place, Unsupported

RELATIONS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
RELATIONS |= {"==": operator.eq, "<>": operator.ne}
OPERATORS = {
    *RELATIONS,
    *("floor", "integer", "ceil", "div", "mod", "rem", "semiLinear", "sin", "cos"),
    *("abs", "min", "max", "asin", "acos"),
    *("sample", "initial", "terminal"),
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
            return self.floor(value, events, place)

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
                return operators.elementary(name, x[0])
            case "sample":
                if not values.is_symbolic(x[1]) and x[1] <= 0:
                    raise values.Impossible(f"sample needs a positive interval, not {x[1]:g}.")
                ticks = self.switch(SwitchKind.TICK, (self.dae.time - x[0]) / x[1], place)
                due = ca.logic_and(ticks.symbol > ticks.pre, ticks.symbol >= 0)
                return ca.logic_and(due, ca.logic_not(self.dae.initial))
        # The FMU is never told when the run ends.
        return self.dae.initial if name == "initial" else False

    def of_variable(self, name: str, place: Place, variable: Scalar, now: Scalar) -> Scalar:
        """der, pre, edge or change. In an algorithm, `now` is what was assigned so far."""
        if name == "der":
            return self.derivative(variable, place)
        if isinstance(variable, values.Text):
            raise Unsupported(f"{name}() of a String")
        before = self.pre(variable)
        if name == "edge":
            return values.both(now, values.negation(before))
        return before if name == "pre" else now != before

    def homotopy(self, reached: Scalar, place: Place, actual: Scalar, simplified: Scalar) -> Scalar:
        """The simplified form enters as an offset, so that only the initial equations hold it."""
        dae, gap = self.dae, simplified - actual
        if not dae.unknowns_in(actual) or not values.is_symbolic(values.folded(gap)):
            return actual
        if dae.homotopy is None:
            dae.homotopy = dae.add_discrete("homotopy", place)
            dae.homotopy.value = dae.homotopy.symbol
        share = dae.homotopy.symbol
        wanted = values.select(values.both(reached, share > 0), share * gap, 0)
        offset = dae.add_free_parameter(f"the homotopy at {place}", wanted, place)
        offset.value = values.select(dae.initial, offset.symbol, 0)
        return actual + offset.symbol

    def floor(self, value: Scalar, events: bool, place: Place) -> Scalar:
        if events and self.variables.is_continuous(value):
            return self.switch(SwitchKind.FLOOR, value, place).symbol
        return values.folded(ca.floor(value))

    def compare(self, name: str, a: Scalar, b: Scalar, events: bool, place: Place) -> Scalar:
        if strings.is_string(a):
            return strings.compare(RELATIONS[name], a, b, self.variables.number)
        events = events and name not in ("==", "<>")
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

    def limited(self, signal: Scalar, bounds: list[tuple[int, Scalar]], place: Place) -> Scalar:
        """A limiter inside noEvent has corners like those of min and max. A side is 1 or -1."""
        result = signal
        for side, bound in reversed(bounds):
            gap = side * (signal - bound)
            if place not in self.exact_kinks and self.variables.is_continuous(gap):
                result = values.select(
                    self.switch(SwitchKind.KINK, gap, place).symbol, bound, result
                )
            else:
                result = values.select(gap > 0, bound, result)
        return result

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
            raise Invalid(
                f"The model differentiates the input '{setting.name}', which is held between "
                "steps and jumps. Pass it through a first-order lag first.",
                place,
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
