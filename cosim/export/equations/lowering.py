"""From a flat model to scalar equations, discrete assignments and checks."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import cycle

import casadi as ca

from cosim.errors import BuildError
from cosim.export.analysis.graphs import match
from cosim.export.equations import values
from cosim.export.equations.dae import (
    Check,
    Choices,
    Dae,
    Discrete,
    Equation,
    Moment,
    Scalar,
    Signal,
    key,
    symbols_in,
)
from cosim.export.equations.evaluator import Scope
from cosim.export.equations.interpreter import Interpreter, dotted
from cosim.export.equations.values import Value, is_symbolic
from cosim.export.equations.variables import is_free
from cosim.language.frontend import syntax as s


def lower(model: s.FlatModel, choices: Choices) -> Dae:
    """It starts again whenever another parameter turns out to shape the equations."""
    frozen = choices.frozen
    while True:
        before = len(frozen)
        lowering = _Lowering(model, choices)
        lowering.read_parameters()
        if len(frozen) == before:
            lowering.read_equations()
        if len(frozen) == before:
            return lowering.finish()


def _targets(
    statements: Sequence[s.Statement], in_when: bool = False
) -> Iterator[tuple[s.Expression, bool]]:
    """What the statements assign to, and whether they do so inside a when-clause."""
    for statement in statements:
        match statement:
            case s.Assign(s.Results(targets)):
                yield from ((target, in_when) for target in targets if target)
            case s.Assign(target):
                yield target, in_when
            case s.If() | s.When():
                for _, body in statement.branches:
                    yield from _targets(body, in_when or isinstance(statement, s.When))
                yield from _targets(getattr(statement, "otherwise", ()), in_when)
            case s.For() | s.While():
                yield from _targets(statement.body, in_when)


class _Lowering:
    def __init__(self, model: s.FlatModel, choices: Choices) -> None:
        self.model, self.dae = model, Dae(model.name, model.description)
        blocks = [model.running.clauses, *model.running.algorithms]
        set_by_when = {
            name
            for block in blocks
            for target, in_when in _targets(block)
            if in_when
            for name in self.assigned_by(target)
        }
        self.interpreter = Interpreter(model, self.dae, choices, set_by_when)
        self.variables = self.interpreter.variables
        self.free: dict[int, Discrete] = {}

    def assigned_by(self, target: s.Expression) -> list[str]:
        """The declared variables that a target is, is part of, or holds."""
        name = dotted(target)
        while name not in self.model.declarations and isinstance(target, s.Index):
            name = dotted(target := target.base)
        if name and name.endswith("]") and name not in self.model.declarations:
            name = name[: name.rindex("[")]
        found = (
            [name]
            if name in self.model.declarations
            else [field for field in self.model.declarations if field.startswith(f"{name}.")]
        )
        if not found:
            raise s.Unsupported(f"this assignment to '{name or 'an array of components'}'")
        return found

    def read_parameters(self) -> None:
        for name, item in self.model.declarations.items():
            if name in self.model.structural and item.variability == "parameter":
                self.variables.lookup(name)

    def read_equations(self) -> None:
        for item in self.model.declarations.values():
            if item.type != "String" or item.variability not in ("constant", "parameter"):
                self.declare(item)
        self.dae.equations += self.section(self.model.running, Scope())
        start = Scope(events=False, moment=Moment.OF_START)
        self.dae.initial_equations += self.section(self.model.initial, start)

    def declare(self, item: s.Declaration) -> None:
        signals = list(self.variables.signals(item))
        self.dae.signals += signals
        if item.variability in ("constant", "parameter") and not is_free(item):
            self.limit(item, signals)
        elif not self.variables.is_input(item):
            symbols = [signal.value for signal in signals]
            self.read_attributes(item, symbols)
            if item.binding:
                bound = zip(symbols, self.variables.attribute(item, item.binding), strict=True)
                equations = self.dae.initial_equations if is_free(item) else self.dae.equations
                equations += [Equation(*pair, item.place) for pair in bound]

    def read_attributes(self, item: s.Declaration, symbols: list[Scalar]) -> None:
        starts = self.variables.attribute(item, item.attributes.get("start"))
        nominals = self.variables.attribute(item, item.attributes.get("nominal"))
        fixed = cycle(item.fixed or [False])
        for symbol, start, nominal, pinned in zip(symbols, starts, nominals, fixed, strict=False):
            if discrete := self.variables.discretes.get(key(symbol)):
                discrete.start, discrete.initial_pre = start, start if pinned else None
                if is_free(item):
                    self.free[key(symbol)] = discrete
            else:
                unknown = self.dae.by_symbol[key(symbol)]
                unknown.start, unknown.fixed, unknown.place = start, pinned, item.place
                unknown.nominal = abs(self.variables.default(nominal)) or self.scale_of(start)
                unknown.is_potential = item.is_potential
                unknown.preference = item.state_select + 0.5 * pinned + 0.25 * unknown.has_start

    def scale_of(self, start: Scalar) -> float:
        """A start value far below 1 tells a variable's scale, unless it is a rounded zero."""
        known = self.variables.depends_on_parameters_only(start)
        size = abs(self.variables.default(start)) if known else 0.0
        return min(1e4 * size, 1.0) if size > 2e-13 else 1.0

    def limit(self, item: s.Declaration, signals: list[Signal]) -> None:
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

    def section(self, section: s.Section, scope: Scope) -> Iterator[Equation]:
        for equality in section.equations:
            try:
                yield from self.equality(equality, replace(scope, locals=dict(equality.indices)))
            except s.Unsupported as refusal:
                refusal.place = refusal.place or equality.place
                raise
        for clause in section.clauses:
            yield from self.clause(clause, scope)
        for algorithm in section.algorithms:
            yield from self.algorithm(algorithm, scope)

    def equality(self, equality: s.Equality, scope: Scope) -> Iterator[Equation]:
        for target, right in self.interpreter.paired(equality.left, equality.right, scope):
            yield from _elementwise(self.interpreter.value(target, scope), right, equality.place)

    def clause(self, clause: s.Statement, scope: Scope) -> Iterator[Equation]:
        """An assertion or when-equation. Unlike an algorithm's, its lines hold all at once."""
        targets = {_apart(t): self.interpreter.value(t, scope) for t, _ in _targets([clause])}
        pre = self.interpreter.temporal.pre
        scope = replace(scope, locals={name: values.each(pre, v) for name, v in targets.items()})
        self.interpreter.run([_renamed(clause)], scope)
        for name, symbols in targets.items():
            yield from _elementwise(symbols, scope.locals[name], clause.place)

    def algorithm(self, statements: Sequence[s.Statement], scope: Scope) -> Iterator[Equation]:
        """Its variables begin at their start values; discrete ones at their previous values."""

        def beginning(symbol: Scalar) -> Value:
            if discrete := self.variables.discretes.get(key(symbol)):
                return discrete.start if scope.moment == Moment.OF_START else discrete.pre
            return self.dae.by_symbol[key(symbol)].start

        names = [name for target, _ in _targets(statements) for name in self.assigned_by(target)]
        outputs = {name: self.variables.lookup(name) for name in names}
        scope = replace(scope, locals={n: values.each(beginning, v) for n, v in outputs.items()})
        self.interpreter.run(statements, scope)
        for name, symbols in outputs.items():
            yield from _elementwise(symbols, scope.locals[name], statements[0].place)

    def finish(self) -> Dae:
        self.assign_discretes()
        self.assign_initial_values()
        for discrete in self.dae.discretes:
            if discrete.value is None:
                message = f"No equation gives '{discrete.name}' its value."
                raise BuildError(s.located(discrete.place, message))
        return self.dae

    def sides(
        self, equation: Equation, candidates: dict[int, Discrete]
    ) -> list[tuple[Discrete, Scalar]]:
        """The ways to read the equation as an assignment to one of the candidates."""
        pairs = (equation.left, equation.right), (equation.right, equation.left)
        return [
            (candidates[key(a)], b) for a, b in pairs if is_symbolic(a) and key(a) in candidates
        ]

    def assign_discretes(self) -> None:
        """Take out the equations that assign to discrete variables. Connections go either way."""
        candidates = {
            number: discrete
            for number, discrete in self.variables.discretes.items()
            if discrete.value is None and number not in self.free
        }
        columns = {discrete: number for number, discrete in enumerate(candidates.values())}
        options = [self.sides(equation, candidates) for equation in self.dae.equations]
        for ways in options:  # `x = d` with a continuous x defines x
            ways[:] = [way for way in ways if not self.is_plain_unknown(way[1])]
        chosen = match(
            [[columns[discrete] for discrete, _ in ways] for ways in options], len(columns)
        )
        for ways, number in zip(options, chosen, strict=True):
            for discrete, value in ways:
                if columns[discrete] == number:
                    discrete.value = value
        self.dae.equations = [e for e, n in zip(self.dae.equations, chosen, strict=True) if n < 0]

    def is_plain_unknown(self, value: Scalar) -> bool:
        """Whether a continuous variable acts on it directly, and not through a when-clause."""
        used = {key(symbol) for symbol in symbols_in(value)}
        return bool(self.dae.unknowns_in(value)) and key(self.dae.initial) not in used

    def assign_initial_values(self) -> None:
        """Take out the initial equations that set a discrete variable or its pre()."""
        settable = {
            key(symbol): discrete
            for discrete in self.variables.discretes.values()
            for symbol in (discrete.symbol, discrete.pre)
        }
        types = {signal.name: signal.declaration.type for signal in self.dae.signals}
        for number, discrete in self.free.items():
            discrete.value = discrete.pre
            if types[discrete.name] == "Real":
                discrete.value = discrete.initial_pre = discrete.symbol
                self.dae.free_parameters.append(discrete)
                del settable[number]
        remaining = []
        for equation in self.dae.initial_equations:
            ways = [way for way in self.sides(equation, settable) if way[0].initial_pre is None]
            sets_unknown = (
                is_symbolic(equation.left)
                and key(equation.left) not in settable
                and (
                    equation.left.is_symbolic()
                    and not self.variables.depends_on_parameters_only(equation.left)
                )
            )
            if ways and not sets_unknown:
                ways[0][0].initial_pre = ways[0][1]
                self.dae.checks.append(holds_at_start(equation))
            else:
                remaining.append(equation)
        self.dae.initial_equations = remaining


def holds_at_start(equation: Equation, what: str = "") -> Check:
    """A check for an initial condition that the others already decide."""
    left, right = equation.left, equation.right
    close = ca.fabs(left - right) <= 1e-6 * (1e-3 + ca.fabs(left) + ca.fabs(right))
    what = what or f"the initial equation at {equation.place}"
    message = (f"{what} contradicts the other equations, as ", left, " is not ", right)
    return Check(close, message, Moment.OF_START)


def _elementwise(left: Value, right: Value, place: s.Place) -> list[Equation]:
    equations: list[Equation] = []
    if values.shape(right) and values.shape(left) != values.shape(right):
        if not [*values.scalars(left), *values.scalars(right)]:
            return []
        raise s.Unsupported("an equation whose sides differ in size", place)
    values.each(lambda a, b: equations.append(Equation(a, b, place)), left, right)
    return equations


def _apart(target: s.Expression) -> str:
    return f"new {dotted(target) or target}"


def _renamed(statement: s.Statement) -> s.Statement:
    """The statement with its targets apart from the variables that it reads."""

    def rename(target: s.Expression | None) -> s.Expression | None:
        if isinstance(target, s.Results):
            return s.Results(tuple(map(rename, target.targets)))
        return target and s.Name(_apart(target))

    if isinstance(statement, s.Assign):
        return replace(statement, target=rename(statement.target) or statement.target)
    if isinstance(statement, s.If):
        statement = replace(statement, otherwise=tuple(map(_renamed, statement.otherwise)))
    if isinstance(statement, s.If | s.When):
        branches = tuple((c, tuple(map(_renamed, body))) for c, body in statement.branches)
        return replace(statement, branches=branches)
    return statement
