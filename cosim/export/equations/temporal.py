"""The built-in operators that involve time: derivatives, previous values and events."""

import operator
from typing import Any

import casadi as ca

from cosim.errors import BuildError
from cosim.export.equations import values
from cosim.export.equations.dae import Scalar, Switch, SwitchKind, key, substitute, symbols_in
from cosim.export.equations.variables import Variables
from cosim.export.frontend.syntax import Place, located

RELATIONS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
OPERATORS = {
    *RELATIONS,
    *("floor", "integer", "ceil", "div", "mod", "rem", "semiLinear", "sin", "cos"),
    *("der", "pre", "edge", "change", "sample", "initial", "terminal"),
}


class Temporal:
    def __init__(self, variables: Variables) -> None:
        self.variables, self.dae = variables, variables.dae
        self.switches: dict[tuple[SwitchKind, int], Switch] = {}
        self.shapes: dict[Any, int] = {}
        self.seen: dict[int, tuple[int, Scalar]] = {}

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
            case "sin" | "cos":
                self.dae.angles += [x[0]] if self.variables.is_continuous(x[0]) else []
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

    def switch(self, kind: SwitchKind, indicator: Scalar, place: Place) -> Switch:
        """A comparison that is written twice is one switch, so that the two cannot disagree."""
        identity = kind, self.identify(indicator)
        if identity not in self.switches:
            name = f"switch{len(self.switches)}"
            switch = Switch(kind, indicator, ca.SX.sym(name), ca.SX.sym(f"pre({name})"), place)
            self.switches[identity] = switch
            self.dae.switches.append(switch)
        return self.switches[identity]

    def identify(self, node: Scalar) -> int:
        """A number that equal expressions share."""
        if key(node) not in self.seen:
            if node.is_leaf():
                shape: Any = float(node) if node.is_constant() else (key(node),)
            else:
                shape = (node.op(), *(self.identify(node.dep(i)) for i in range(node.n_dep())))
            self.seen[key(node)] = self.shapes.setdefault(shape, len(self.shapes)), node
        return self.seen[key(node)][0]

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
