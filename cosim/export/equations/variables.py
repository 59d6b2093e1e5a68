"""The model's variables as symbols, made when they are first used."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import casadi as ca

from cosim.export.equations import strings, values
from cosim.export.equations.dae import (
    Dae,
    Discrete,
    Scalar,
    Setting,
    Signal,
    key,
    substitute,
    symbols_in,
)
from cosim.export.equations.values import NotYet, Value, is_symbolic
from cosim.language.flat import Declaration, Expression, FlatModel, Invalid, Unsupported

MAX_VARIABLES = 100_000


class Variables:
    """`frozen` names the parameters that count as numbers, and gains those that have to."""

    def __init__(
        self,
        model: FlatModel,
        dae: Dae,
        frozen: set[str],
        set_by_when: set[str],
        evaluate: Callable[[Expression], Value],
    ) -> None:
        self.model, self.dae, self.frozen = model, dae, frozen
        self.set_by_when, self.evaluate = set_by_when, evaluate
        self.known: dict[str, Value] = {"time": dae.time}
        self.under_way: list[str] = []
        self.parameters: dict[int, Setting] = {}
        self.discretes: dict[int, Discrete] = {}
        self.continuous = {key(dae.time)}
        self.settings: dict[str, Setting] = {}
        self.definitions: dict[int, Value] = {}  # the right side of each `variable = ...` so far
        if sum(math.prod(item.shape) for item in model.declarations.values()) > MAX_VARIABLES:
            raise Unsupported(f"models of more than {MAX_VARIABLES} variables")

    def lookup(self, name: str) -> Value:
        if name not in self.known:
            declaration = self.model.declarations[name]
            if name in self.under_way:
                cycle = " → ".join([*self.under_way[self.under_way.index(name) :], name])
                raise Invalid(f"Parameters define each other: {cycle}.", declaration.place)
            self.under_way.append(name)
            try:
                self.known[name] = self._create(declaration)
            except (Unsupported, Invalid) as refusal:
                refusal.place = refusal.place or declaration.place
                raise
            finally:
                self.under_way.pop()
        return self.known[name]

    def attribute(self, item: Declaration, expression: Expression | None) -> list[Value]:
        """A binding or attribute, element by element."""
        if 0 in item.shape:
            return []
        value = self.evaluate(expression) if expression else "" if item.type == "String" else 0.0
        given = values.shape(value)
        if given != item.shape[len(item.shape) - len(given) :]:
            raise Invalid(
                f"'{item.name}' has the size {list(item.shape)}, but its value has {list(given)}.",
                item.place,
            )
        return list(values.scalars(values.fill(value, *item.shape[: len(item.shape) - len(given)])))

    def _create(self, item: Declaration) -> Value:
        names = element_names(item)
        if item.type in ("String", "object"):
            elements = self._opaque(item, names)
        elif is_free(item):
            elements = [self._discrete(name, item) for name in names]
        elif is_fixed(item):
            given = self.attribute(item, item.binding or item.attributes.get("start"))
            elements = [self._parameter(*pair, item) for pair in zip(names, given, strict=True)]
        elif self.is_input(item):
            given = self.attribute(item, item.binding or item.attributes.get("start"))
            elements = [self._input(*pair, item) for pair in zip(names, given, strict=True)]
        elif is_discrete(item) or item.name in self.set_by_when:
            elements = [self._discrete(name, item) for name in names]
        else:
            elements = [self.dae.add_unknown(name).symbol for name in names]
            self.continuous.update(map(key, elements))
        return values.reshape(elements, item.shape)

    def _opaque(self, item: Declaration, names: list[str]) -> list[Value]:
        """Strings and external objects have no symbols; they stand for their values."""
        if item.binding or (is_fixed(item) and not is_free(item)):
            return self.attribute(item, item.binding or item.attributes.get("start"))
        if item.causality == "input" or item.name in self.set_by_when:
            raise Unsupported(f"the String '{item.name}', which an input or a when-clause sets")
        return [strings.Variable(name) for name in names]

    def is_input(self, item: Declaration) -> bool:
        if item.causality != "input" or is_fixed(item):
            return False
        given = values.scalars(self.evaluate(item.binding)) if item.binding else ()
        return all(map(self.depends_on_parameters_only, given))

    def _parameter(self, name: str, value: Value, item: Declaration) -> Value:
        if item.name in self.model.structural:
            return self.number(value)
        if is_symbolic(value) or item.variability == "constant" or item.sealed:
            return value
        if name in self.frozen:
            return value
        self.settings[name] = setting = Setting(name, ca.SX.sym(name), float(value))
        self.dae.parameters.append(setting)
        self.parameters[key(setting.symbol)] = setting
        return setting.symbol

    def _input(self, name: str, start: Value, item: Declaration) -> Scalar:
        self.settings[name] = setting = Setting(name, ca.SX.sym(name), float(self.number(start)))
        self.dae.inputs.append(setting)
        if not is_discrete(item):
            self.continuous.add(key(setting.symbol))
            return setting.symbol
        symbol = self._discrete(name, item)  # a copy, so that it has a pre()
        copy = self.discretes[key(symbol)]
        copy.value = copy.initial_pre = setting.symbol
        return symbol

    def _discrete(self, name: str, item: Declaration) -> Scalar:
        discrete = self.dae.add_discrete(name, item.place)
        discrete.start = int(item.enumeration is not None)
        self.discretes[key(discrete.symbol)] = discrete
        return discrete.symbol

    def depends_on_parameters_only(self, value: Value) -> bool:
        return all(key(symbol) in self.parameters for symbol in symbols_in(value))

    def is_continuous(self, value: Value) -> bool:
        return any(
            key(symbol) in self.continuous or key(symbol) in self.dae.by_symbol
            for symbol in symbols_in(value)
        )

    def _in_parameters(self, value: Value, within: tuple[int, ...] = ()) -> Value | None:
        """The value without the variables that equations hold fixed; None if others remain."""
        others = [symbol for symbol in symbols_in(value) if key(symbol) not in self.parameters]
        if any(key(symbol) in within or key(symbol) not in self.definitions for symbol in others):
            return None
        found = []
        for symbol in others:
            inner = self._in_parameters(self.definitions[key(symbol)], (*within, key(symbol)))
            if inner is None:
                return None
            found.append(inner)
        return values.folded(substitute([value], others, found)[0]) if others else value

    def is_known(self, value: Value) -> bool:
        """Whether `number` can give it."""
        return self._in_parameters(value) is not None

    def default(self, value: Value) -> Value:
        """A value of the parameters, with their defaults put in."""
        if not is_symbolic(value):
            return value
        used = symbols_in(value)
        return float(substitute([value], used, [self.parameters[key(s)].default for s in used])[0])

    def number(self, value: Value) -> Value:
        """A value that the equations' structure depends on. Its parameters become frozen."""
        if isinstance(value, values.Text):
            return strings.spelt(value, self.number)
        if not is_symbolic(value):
            return value
        if (value := self._in_parameters(value)) is None:
            raise NotYet("a size, a range or a string that changes while the model runs")
        self.frozen.update(self.parameters[key(symbol)].name for symbol in symbols_in(value))
        return self.default(value)

    def whole(self, value: Value) -> int:
        if not math.isfinite(number := self.number(value)):
            raise values.Impossible(f"A size or a subscript is {number}.")
        return round(number)

    def refreshed(self, value: Value) -> Value:
        """With numbers for the parameters that were frozen since it was computed."""
        used = [self.parameters.get(key(symbol)) for symbol in symbols_in(value)]
        if not (frozen := [item for item in used if item and item.name in self.frozen]):
            return value
        return substitute([value], [s.symbol for s in frozen], [s.default for s in frozen])[0]

    def signals(self, item: Declaration) -> Iterator[Signal]:
        elements = values.scalars(self.lookup(item.name))
        for name, value in zip(element_names(item), elements, strict=True):
            if setting := self.settings.get(name):
                role: Any = "parameter" if item.variability == "parameter" else "input"
                yield Signal(name, setting.symbol, item, role, setting.default)
            elif is_fixed(item):
                yield Signal(name, value, item, "calculatedParameter")
            else:
                yield Signal(name, value, item, "output" if item.causality == "output" else "local")


def is_fixed(item: Declaration) -> bool:
    return item.variability in ("constant", "parameter")


def is_free(item: Declaration) -> bool:
    """Whether it is a parameter that the initial equations determine."""
    if item.variability != "parameter" or all(item.fixed):
        return False
    if any(item.fixed):
        raise Unsupported(f"the partly fixed parameter '{item.name}'", item.place)
    return True


def is_discrete(item: Declaration) -> bool:
    return item.type != "Real" or item.variability == "discrete"


def element_names(item: Declaration) -> list[str]:
    if not item.shape:
        return [item.name]
    return [f"{item.name}[{','.join(map(str, at))}]" for at in values.subscripts_of(item.shape)]
