"""From a flat model to scalar equations, discrete assignments and checks."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import cycle

from cosim.export.equations import strings, values
from cosim.export.equations.calls import Caller
from cosim.export.equations.dae import Check, Choices, Dae, Equation, Moment, Scalar, Signal, key
from cosim.export.equations.discretes import assign_discretes, holds_at_start
from cosim.export.equations.interpreter import new_value_of
from cosim.export.equations.scope import Scope
from cosim.export.equations.values import NotYet, Value, is_symbolic
from cosim.export.equations.variables import element_names, is_fixed, is_free
from cosim.language import flat

__all__ = ["holds_at_start", "lower"]

_Sides = list[tuple[Value, Value]]
_RUNNING, _INITIAL = Scope(), Scope(events=False, moment=Moment.OF_START)


def lower(model: flat.FlatModel, choices: Choices) -> Dae:
    """It starts again whenever another parameter turns out to shape the equations."""
    frozen = choices.frozen
    while True:
        before = len(frozen)
        lowering = _Lowering(model, choices)
        lowering.read_parameters()
        if len(frozen) == before:
            lowering.read_equations()
        if len(frozen) == before:
            assign_discretes(lowering.interpreter.temporal)
            return lowering.dae


def _targets(
    statements: Sequence[flat.Statement], in_when: bool = False
) -> Iterator[tuple[flat.Expression, bool]]:
    """What the statements assign to, and whether they do so inside a when-clause."""
    for statement in statements:
        match statement:
            case flat.Assign(flat.Results(targets)):
                yield from ((target, in_when) for target in targets if target)
            case flat.Assign(target):
                yield target, in_when
            case flat.If() | flat.When():
                for _, body in statement.branches:
                    yield from _targets(body, in_when or isinstance(statement, flat.When))
                yield from _targets(getattr(statement, "otherwise", ()), in_when)
            case flat.For() | flat.While():
                yield from _targets(statement.body, in_when)


def _names(target: flat.Expression) -> list[str]:
    """The declared variables that a target is, is part of, or holds."""
    match target:
        case flat.Name(name):
            return [name]
        case flat.Index(base) | flat.Field(base):
            return _names(base)
        case flat.Record(fields):
            return [name for _, field in fields for name in _names(field)]
        case flat.Builtin("{}", elements):
            return [name for element in elements for name in _names(element)]
    return []


class _Lowering:
    def __init__(self, model: flat.FlatModel, choices: Choices) -> None:
        self.model, self.dae = model, Dae(model.name, model.description)
        blocks = [model.running.clauses, *model.running.algorithms]
        targets = [target for block in blocks for target, in_when in _targets(block) if in_when]
        set_by_when = {name for target in targets for name in _names(target)}
        self.interpreter = Caller(model, self.dae, choices, set_by_when)
        self.variables = self.interpreter.variables
        self.waiting: list[Callable[[], None]] = []

    def read_parameters(self) -> None:
        for name, item in self.model.declarations.items():
            if name in self.model.structural and item.variability == "parameter":
                values.each(self.variables.number, self.variables.lookup(name))

    def read_equations(self) -> None:
        for item in self.model.declarations.values():
            if item.type not in ("String", "object"):
                self.declare(item)
        for section, scope in ((self.model.running, _RUNNING), (self.model.initial, _INITIAL)):
            for equality in section.equations:
                self.read(partial(self.equality, equality), equality.place, scope)
            for clause in section.clauses:
                self.read(partial(self.clause, clause), clause.place, scope)
            for algorithm in filter(None, section.algorithms):
                self.read(partial(self.algorithm, algorithm), algorithm[0].place, scope)
        while tasks := self.waiting:
            self.waiting = []
            for task in tasks:
                task()
            if len(self.waiting) == len(tasks):
                raise self.reason_to_wait
        self.show_strings()

    def read(self, sides: Callable[[Scope], _Sides], place: flat.Place, scope: Scope) -> None:
        """Add the equations of one piece of the model, or put it off if it needs a later one."""
        checks = len(self.dae.checks)
        try:
            pairs = [
                pair
                for both in sides(replace(scope, locals={}, exits=[]))
                for pair in _scalars(*both)
            ]
            for left, right in pairs:
                if strings.is_string(left):
                    _define_string(left, right)
        except (flat.Unsupported, flat.Invalid) as refusal:
            refusal.place = refusal.place or place
            if not isinstance(refusal, NotYet):
                raise
            del self.dae.checks[checks:]
            self.waiting.append(partial(self.read, sides, place, scope))
            self.reason_to_wait = refusal
            return
        found = [Equation(*pair, place) for pair in pairs if not strings.is_string(pair[0])]
        (self.dae.initial_equations if scope is _INITIAL else self.dae.equations).extend(found)
        for equation in found if scope is _RUNNING else ():
            if is_symbolic(equation.left) and equation.left.is_symbolic():
                self.variables.definitions.setdefault(key(equation.left), equation.right)

    def declare(self, item: flat.Declaration) -> None:
        signals = list(self.variables.signals(item))
        self.dae.signals += signals
        if is_fixed(item) and not is_free(item):
            self.limit(item, signals)
        elif self.variables.is_input(item):
            self.show_range(item, signals)
        else:
            symbols = [signal.value for signal in signals]
            self.read_attributes(item, symbols)
            if item.binding:
                self.read(
                    lambda _: [(symbols, self.variables.attribute(item, item.binding))],
                    item.place,
                    _INITIAL if is_free(item) else _RUNNING,
                )

    def read_attributes(self, item: flat.Declaration, symbols: list[Scalar]) -> None:
        starts = self.variables.attribute(item, item.attributes.get("start"))
        nominals = self.variables.attribute(item, item.attributes.get("nominal"))
        fixed = cycle(item.fixed or [False])
        for symbol, start, nominal, pinned in zip(symbols, starts, nominals, fixed, strict=False):
            if discrete := self.variables.discretes.get(key(symbol)):
                discrete.start = start if "start" in item.attributes else discrete.start
                discrete.initial_pre = discrete.start if pinned else None
            else:
                unknown = self.dae.by_symbol[key(symbol)]
                unknown.start, unknown.fixed, unknown.place = start, pinned, item.place
                unknown.nominal = self.size_of(nominal) or _scale_of(self.size_of(start))
                unknown.is_potential = item.is_potential
                unknown.preference = item.state_select + 0.5 * pinned + 0.25 * unknown.has_start

    def size_of(self, value: Scalar) -> float:
        known = self.variables.depends_on_parameters_only(value)
        return abs(self.variables.default(value)) if known else 0.0

    def limit(self, item: flat.Declaration, signals: list[Signal]) -> None:
        """Parameters that are set out of their range stop the run before it starts."""
        for side, sign in (("min", 1), ("max", -1)):
            if side not in item.attributes:
                continue
            bounds = self.variables.attribute(item, item.attributes[side])
            for signal, bound in zip(signals, bounds, strict=True):
                inside = sign * (signal.value - bound) >= 0
                static = is_symbolic(inside) and self.variables.depends_on_parameters_only(inside)
                if static and self.variables.default(inside):
                    message = (
                        f"the parameter '{signal.name}' is ",
                        signal.value,
                        f", but its {side}imum is ",
                        bound,
                    )
                    self.dae.checks.append(Check(inside, message, Moment.OF_PARAMETERS))
                    if signal.causality == "parameter" and not is_symbolic(bound):
                        signal.limits[side] = bound

    def show_range(self, item: flat.Declaration, signals: list[Signal]) -> None:
        """An input's range is advice to the master, where no parameter can change it."""
        for side in filter(item.attributes.__contains__, ("min", "max")):
            bounds = self.variables.attribute(item, item.attributes[side])
            for signal, bound in zip(signals, bounds, strict=True):
                if not is_symbolic(bound):
                    signal.limits[side] = bound

    def show_strings(self) -> None:
        """The FMU shows the public String parameters, which it cannot set."""
        for item in self.model.declarations.values():
            if item.type == "String" and is_fixed(item) and not item.sealed:
                texts = values.scalars(self.variables.lookup(item.name))
                pairs = zip(element_names(item), texts, strict=True)
                self.dae.strings += [(n, text, item) for n, text in pairs if isinstance(text, str)]

    def equality(self, equality: flat.Equality, scope: Scope) -> _Sides:
        pairs = self.interpreter.paired(equality.left, equality.right, scope)
        return [(self.interpreter.value(target, scope), right) for target, right in pairs]

    def clause(self, clause: flat.Statement, scope: Scope) -> _Sides:
        """An assertion or when-equation. Unlike an algorithm's, its lines hold all at once."""
        targets = [self.interpreter.value(target, scope) for target, _ in _targets([clause])]
        symbols = {new_value_of(symbol): symbol for symbol in values.scalars(targets)}
        scope.locals.update(values.each(self.interpreter.temporal.pre, symbols))
        self.interpreter.run([clause], replace(scope, simultaneous=True))
        return [(symbol, scope.locals[name]) for name, symbol in symbols.items()]

    def algorithm(self, statements: Sequence[flat.Statement], scope: Scope) -> _Sides:
        """Its variables begin at their start values; discrete ones at their previous values."""

        def beginning(symbol: Value) -> Value:
            if strings.is_string(symbol):
                return ""
            if is_symbolic(symbol) and key(symbol) in self.dae.by_symbol:
                return self.dae.by_symbol[key(symbol)].start
            if is_symbolic(symbol) and (discrete := self.variables.discretes.get(key(symbol))):
                return discrete.start if scope.moment == Moment.OF_START else discrete.pre
            raise flat.Invalid("An algorithm assigns to an input or a fixed parameter.")

        names = [name for target, _ in _targets(statements) for name in _names(target)]
        outputs = {name: self.variables.lookup(name) for name in names}
        scope.locals.update(values.each(beginning, outputs))
        self.interpreter.run(statements, scope)
        return [(symbols, scope.locals[name]) for name, symbols in outputs.items()]


def _scale_of(start: float) -> float:
    """A start value far below 1 tells a variable's scale, unless it is a rounded zero."""
    return min(1e4 * start, 1.0) if start > 2e-13 else 1.0


def _scalars(left: Value, right: Value) -> _Sides:
    sizes = values.shape(left), values.shape(right)
    if not values.same_shape(*sizes):
        raise flat.Invalid(f"The sides have the sizes {list(sizes[0])} and {list(sizes[1])}.")
    pairs: _Sides = []
    if 0 not in sizes[0]:
        values.each(lambda a, b: pairs.append((a, b)), left, right)
    return pairs


def _define_string(left: Value, right: Value) -> None:
    for variable, value in ((left, right), (right, left)):
        if isinstance(variable, strings.Variable) and variable.value in (None, value):
            list(strings.cases(value))  # waits for the variables in it
            variable.value = value
            return
    raise flat.Invalid("This equation gives a String a second value.")
