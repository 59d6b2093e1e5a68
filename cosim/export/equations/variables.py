"""The model's variables as symbols, made when they are first used."""

import math
import re
from collections.abc import Callable, Iterator
from typing import Any

import casadi as ca

from cosim.errors import BuildError
from cosim.export.equations import values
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
from cosim.export.equations.values import Value
from cosim.language.frontend.syntax import Declaration, Expression, FlatModel, Unsupported, located

MAX_VARIABLES = 100_000

_PART = re.compile(r"('(?:[^'\\]|\\.)*'|[^.\[]+)(?:\[([\d, ]+)\])?\.?")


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
        self.fields: dict[str, dict[str, None]] = {}
        self.sizes: dict[str, tuple[int, ...]] = {}
        for name in model.declarations:
            self._note_components(name)
        if sum(math.prod(item.shape) for item in model.declarations.values()) > MAX_VARIABLES:
            raise Unsupported(f"models of more than {MAX_VARIABLES} variables")

    def _note_components(self, name: str) -> None:
        prefix = ""
        for part in _PART.finditer(name):
            self.fields.setdefault(prefix, {})[part[1]] = None
            path = f"{prefix}.{part[1]}" if prefix else part[1]
            if part[2]:
                position = tuple(map(int, part[2].split(",")))
                self.sizes[path] = tuple(map(max, position, self.sizes.get(path, position)))
                path = element_name(path, position)
            prefix = path

    def lookup(self, name: str) -> Value:
        """A variable, an enumeration's literal, or a component as a record."""
        if name not in self.known:
            self.known[name] = self._resolve(name)
        return self.known[name]

    def _resolve(self, name: str) -> Value:
        if declaration := self.model.declarations.get(name):
            if name in self.under_way:
                cycle = " → ".join([*self.under_way[self.under_way.index(name) :], name])
                raise BuildError(
                    located(declaration.place, f"Parameters define each other: {cycle}.")
                )
            self.under_way.append(name)
            try:
                return self._create(declaration)
            except Unsupported as refusal:
                refusal.place = refusal.place or declaration.place
                raise
            finally:
                self.under_way.pop()
        if name in self.sizes:
            positions = values.subscripts_of(self.sizes[name])
            elements = [self.lookup(element_name(name, position)) for position in positions]
            return values.reshape(elements, self.sizes[name])
        if name in self.fields:
            return {field: self.lookup(f"{name}.{field}") for field in self.fields[name]}
        if name in self.model.enumerations:
            return self.model.enumerations[name]
        if found := re.fullmatch(r"(.+)\[([\d, ]+)\]", name):
            value = self.lookup(found[1])
            for position in found[2].split(","):
                value = value[int(position) - 1]
            return value
        owner, _, field = name.rpartition(".")
        if owner in self.sizes or "." in owner:
            return field_of(self.lookup(owner), field)
        raise Unsupported(f"this use of '{name}'")

    def attribute(self, declaration: Declaration, expression: Expression | None) -> list[Value]:
        """A binding or attribute, element by element."""
        value = self.evaluate(expression) if expression else 0.0
        given = values.shape(value)
        if 0 in declaration.shape:
            return []
        if given != declaration.shape[len(declaration.shape) - len(given) :]:
            raise Unsupported(f"a value of size {list(given)} for '{declaration.name}'")
        repeats = declaration.shape[: len(declaration.shape) - len(given)]
        return list(values.scalars(values.fill(value, *repeats)))

    def _create(self, item: Declaration) -> Value:
        if item.type == "object":
            raise Unsupported(f"the external object '{item.name}'")
        names = element_names(item)
        if is_free(item):
            elements = [self._discrete(name, item) for name in names]
        elif item.variability in ("constant", "parameter"):
            given = self.attribute(item, item.binding or item.attributes.get("start"))
            elements = [self._parameter(*pair, item) for pair in zip(names, given, strict=True)]
        elif item.type == "String":
            raise Unsupported(f"the String variable '{item.name}'")
        elif self.is_input(item):
            given = self.attribute(item, item.binding or item.attributes.get("start"))
            elements = [self._input(*pair, item) for pair in zip(names, given, strict=True)]
        elif is_discrete(item) or item.name in self.set_by_when:
            elements = [self._discrete(name, item) for name in names]
        else:
            elements = [self.dae.add_unknown(name).symbol for name in names]
            self.continuous.update(map(key, elements))
        return values.reshape(elements, item.shape)

    def is_input(self, item: Declaration) -> bool:
        if item.causality != "input" or item.variability in ("constant", "parameter"):
            return False
        given = values.scalars(self.evaluate(item.binding)) if item.binding else ()
        return all(map(self.depends_on_parameters_only, given))

    def _parameter(self, name: str, value: Value, item: Declaration) -> Value:
        if item.name in self.model.structural and item.type != "String":
            return self.number(value)
        settable = item.variability == "parameter" and not item.sealed and item.type != "String"
        if values.is_symbolic(value) or not settable or name in self.frozen:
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
        self.discretes[key(discrete.symbol)] = discrete
        return discrete.symbol

    def depends_on_parameters_only(self, value: Value) -> bool:
        return all(key(symbol) in self.parameters for symbol in symbols_in(value))

    def is_continuous(self, value: Value) -> bool:
        return any(
            key(symbol) in self.continuous or key(symbol) in self.dae.by_symbol
            for symbol in symbols_in(value)
        )

    def default(self, value: Value) -> Value:
        """The value with the parameters' defaults put in."""
        if not values.is_symbolic(value):
            return value
        if not self.depends_on_parameters_only(value):
            raise Unsupported("a size, range or loop condition that changes while the model runs")
        used = symbols_in(value)
        return float(substitute([value], used, [self.parameters[key(s)].default for s in used])[0])

    def number(self, value: Value) -> Value:
        """A value that the equations' structure depends on. Its parameters become frozen."""
        result = self.default(value)
        self.frozen.update(self.parameters[key(symbol)].name for symbol in symbols_in(value))
        return result

    def signals(self, item: Declaration) -> Iterator[Signal]:
        for name, value in zip(
            element_names(item), values.scalars(self.lookup(item.name)), strict=True
        ):
            if setting := self.settings.get(name):
                role: Any = "parameter" if item.variability == "parameter" else "input"
                yield Signal(name, setting.symbol, item, role, setting.default)
            elif item.variability in ("constant", "parameter"):
                yield Signal(name, value, item, "calculatedParameter")
            else:
                yield Signal(name, value, item, "output" if item.causality == "output" else "local")


def is_free(item: Declaration) -> bool:
    """Whether it is a parameter that the initial equations determine."""
    if item.variability != "parameter" or all(item.fixed):
        return False
    if any(item.fixed):
        raise Unsupported(f"the partly fixed parameter '{item.name}'", item.place)
    return True


def is_discrete(item: Declaration) -> bool:
    return item.type != "Real" or item.variability == "discrete"


def element_name(name: str, position: tuple[int, ...]) -> str:
    return f"{name}[{','.join(map(str, position))}]" if position else name


def element_names(item: Declaration) -> list[str]:
    return [element_name(item.name, position) for position in values.subscripts_of(item.shape)]


def field_of(value: Value, name: str) -> Value:
    if isinstance(value, list):
        return [field_of(item, name) for item in value]
    if not isinstance(value, dict) or name not in value:
        raise Unsupported(f"this use of '.{name}'")
    return value[name]
