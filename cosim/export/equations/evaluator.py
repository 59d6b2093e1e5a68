"""Evaluate expressions on symbols, which turns them into formulas."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial, reduce

import casadi as ca

from cosim.export.equations import operators, strings, subscripts, temporal, values
from cosim.export.equations.dae import Check, Choices, Dae, Moment
from cosim.export.equations.delays import delayed
from cosim.export.equations.scope import Scope
from cosim.export.equations.values import Impossible, Value, both, either, is_symbolic, negation
from cosim.export.equations.variables import Variables
from cosim.language import flat

_PASSED_ON = {"smooth": 1, "pure": 0}  # the argument that is the result
_LONGEST_MENU = 30
_OF_VARIABLES = ("der", "pre", "edge", "change")


@dataclass(frozen=True, eq=False)
class Bound:
    """A function as a value. Its open arguments are None."""

    name: str
    arguments: list[Value]


class Evaluator(ABC):
    guards = 0  # how many subscripts have varied

    def __init__(self, model: flat.FlatModel, dae: Dae, choices: Choices, set_by_when: set[str]):
        self.model, self.dae = model, dae
        self.variables = Variables(
            model, dae, choices.frozen, set_by_when, lambda e: self.value(e, Scope())
        )
        self.temporal = temporal.Temporal(self.variables, choices.exact_kinks)

    @abstractmethod
    def call(self, call: flat.Call | flat.Apply, scope: Scope) -> list[Value]:
        """All outputs of a function."""

    def value(self, expression: flat.Expression, scope: Scope) -> Value:
        match expression:
            case flat.Constant(value):
                return value
            case flat.Name(name):
                return scope.locals[name] if name in scope.locals else self.variables.lookup(name)
            case flat.Builtin() | flat.Call() | flat.Apply():
                try:
                    if isinstance(expression, flat.Builtin):
                        return self.builtin(expression, scope)
                    return self.call(expression, scope)[0]
                except (flat.Unsupported, flat.Invalid) as refusal:
                    refusal.place = refusal.place or expression.place
                    raise
            case flat.Index(base, written):
                return self.part(self.value(base, scope), written, scope)
            case flat.Field(base, name):
                return values.field_of(self.value(base, scope), name)
            case flat.Record(fields):
                return {name: self.value(item, scope) for name, item in fields}
            case flat.Choice(branches, otherwise):
                return self.choose(branches, otherwise, scope)
            case flat.Comprehension(body, ranges):
                return self.comprehend(body, ranges, scope)
            case flat.Closure(name, arguments):
                return Bound(name, [item and self.value(item, scope) for item in arguments])
        raise flat.Unsupported("a list of results inside an expression")

    def variable(self, expression: flat.Expression, scope: Scope) -> Value:
        """The model's own variable, not what an algorithm has assigned to it so far."""
        if isinstance(expression, flat.Index):
            return self.part(self.variable(expression.base, scope), expression.subscripts, scope)
        declared = self.model.declarations if not scope.callers else ()
        indices = {name: value for name, value in scope.locals.items() if name not in declared}
        return self.value(expression, replace(scope, locals=indices))

    def part(self, array: Value, written: Sequence[flat.Expression | None], scope: Scope) -> Value:
        guard = partial(self.guard, scope)
        if len(written) == 1 and written[0]:
            position = self.value(written[0], scope)
            settled = position if self.is_menu(array, position) else self.settled(position)
            return subscripts.part(array, [settled], guard)
        return subscripts.part(array, self.subscripts(written, scope), guard)

    def is_menu(self, array: Value, position: Value) -> bool:
        """Whether a parameter chooses among a few fixed values, and so can stay settable."""
        fixed = self.variables.depends_on_parameters_only
        return (
            is_symbolic(position)
            and fixed(position)
            and 1 <= self.variables.default(position) <= len(array) <= _LONGEST_MENU
            and all(isinstance(item, str | int | float | ca.SX) and fixed(item) for item in array)
        )

    def subscripts(self, written: Sequence[flat.Expression | None], scope: Scope) -> list[Value]:
        return [item and self.settled(self.value(item, scope)) for item in written]

    def settled(self, subscript: Value) -> Value:
        if isinstance(subscript, list):
            return [self.settled(item) for item in subscript]
        fixed = self.variables.depends_on_parameters_only(subscript)
        return self.variables.whole(subscript) if fixed else subscript

    def guard(self, scope: Scope, position: Value, size: int) -> None:
        self.guards += 1
        message = ("the subscript ", strings.printed(position), f" is outside 1 to {size}")
        self.require(both(position >= 1, position <= size), strings.join(*message), scope)

    def require(self, condition: Value, message: Value, scope: Scope, **kind: bool) -> None:
        """Where this code is reached and the condition fails, the run stops with the message."""
        holds = values.folded(either(negation(scope.reached), condition))
        if not is_symbolic(holds) and holds:
            return
        for applies, pieces in strings.cases(message):
            shown = [piece if isinstance(piece, str) else piece.value for piece in pieces]
            test = either(negation(applies), holds)
            static = scope.moment == Moment.ALWAYS and not kind.get("ends")
            static = static and self.variables.depends_on_parameters_only(test)
            moment = Moment.OF_PARAMETERS if static else scope.moment
            self.dae.checks.append(Check(test, shown, moment, **kind))

    def fork(
        self,
        condition: Value,
        sides: tuple[Callable[[Scope], Value], Callable[[Scope], Value]],
        scope: Scope,
        join: Callable[[Value, Value, Value], Value] = values.select,
    ) -> Value:
        """Both sides of a condition, joined. If parameters decide it, the side that they rule out
        need not make sense, and a recursion ends by them; they are then frozen."""
        known = partial(self.variables.is_known, condition)
        if is_symbolic(condition) and not (scope.is_recursive and known()):
            checks, exits = len(self.dae.checks), len(scope.exits)
            try:
                results = []
                for side, holds in zip(sides, (condition, negation(condition)), strict=True):
                    try:
                        results.append(side(scope.given(holds)))
                    except Impossible as error:
                        if known() or (holds is not condition and not results):
                            raise
                        self.require(negation(holds), str(error).rstrip("."), scope)
                return join(condition, *results) if len(results) == 2 else results[0]
            except (flat.Unsupported, flat.Invalid):
                if not known():
                    raise
                del self.dae.checks[checks:], scope.exits[exits:]
        return sides[not self.variables.number(condition)](scope)

    def choose(
        self,
        branches: Sequence[tuple[flat.Expression, flat.Expression]],
        last: flat.Expression,
        scope: Scope,
    ) -> Value:
        if not branches:
            return self.value(last, scope)
        condition, chosen = branches[0]
        sides = partial(self.value, chosen), partial(self.choose, branches[1:], last)
        return self.fork(self.value(condition, scope), sides, scope)

    def comprehend(
        self, body: flat.Expression, ranges: Sequence[tuple[str, flat.Expression]], scope: Scope
    ) -> Value:
        if not ranges:
            return self.value(body, scope)
        name, over = ranges[-1]
        return [
            self.comprehend(body, ranges[:-1], replace(scope, locals={**scope.locals, name: item}))
            for item in self.value(over, scope)
        ]

    def builtin(self, call: flat.Builtin, scope: Scope) -> Value:
        name, written = call.name, call.arguments
        if name == "noEvent":
            quiet = replace(scope, events=False)
            if scope.events and (limiter := _limiter(written[0])):
                signal = self.value(limiter[0], quiet)
                bounds = [(side, self.value(bound, quiet)) for side, bound in limiter[1]]
                return self.temporal.limited(signal, bounds, call.place)
            return self.value(written[0], quiet)
        if name in _PASSED_ON:
            return self.value(written[_PASSED_ON[name]], scope)
        if name in _OF_VARIABLES:
            own = self.variable(written[0], scope)
            now = self.value(written[0], scope) if name in ("edge", "change") else own
            return values.each(partial(self.temporal.of_variable, name, call.place), own, now)
        if name in ("and", "or"):
            return self.logic(name, *written, scope=scope)
        arguments = [self.value(argument, scope) for argument in written]
        if name == "homotopy":
            return values.each(
                partial(self.temporal.homotopy, scope.reached, call.place), *arguments
            )
        if name in operators.PURE:
            return operators.PURE[name](*arguments)
        if name in operators.SIZED:
            sizes, function = operators.SIZED[name]
            arguments[sizes] = map(self.variables.whole, arguments[sizes])
            return function(*arguments)
        if name in temporal.OPERATORS:
            apply = partial(self.temporal.apply, name, scope.events, call.place)
            if name in ("min", "max"):
                none = math.inf if name == "min" else -math.inf
                return values.folded(reduce(apply, list(values.scalars(arguments)) or [none]))
            return values.each(apply, *arguments)
        return self.special(name, arguments, call.place)

    def logic(self, name: str, *operands: flat.Expression, scope: Scope) -> Value:
        """The second operand counts only where it matters, as in `k <= n and x[k] > 0`."""
        first, second = self.value(operands[0], scope), partial(self.value, operands[1])
        combine = both if name == "and" else either
        if isinstance(first, list):
            return values.each(combine, first, second(scope))
        matters = first if name == "and" else negation(first)
        sides = second, lambda _: name == "or"
        return self.fork(matters, sides, scope, lambda _, value, __: combine(first, value))

    def special(self, name: str, arguments: list[Value], place: flat.Place) -> Value:
        whole = self.variables.whole
        match name, arguments:
            case "^", [list() as matrix, exponent]:
                return operators.power(matrix, whole(exponent))
            case "^", _:
                return values.each(ca.power, *arguments)
            case "size", [array]:
                return list(values.shape(array))
            case "size", [array, axis]:
                sizes = values.shape(array)
                lost = 0 in sizes and whole(axis) > len(sizes)
                return 0 if lost else subscripts.part(list(sizes), [whole(axis)], lambda *_: None)
            case ":", _:
                start, step, stop = map(self.variables.number, arguments)
                if not step or not math.isfinite(span := (stop - start) / step):
                    raise Impossible(f"The range {start:g}:{step:g}:{stop:g} has no end.")
                count = len(values.fill(0, max(math.floor(span + 1e-10) + 1, 0)))
                return [start + step * i for i in range(count)]
            case "delay", _:
                return values.each(partial(delayed, self.temporal, place), *arguments)
        raise flat.Unsupported(f"{name}()")


def _limiter(
    expression: flat.Expression,
) -> tuple[flat.Expression, list[tuple[int, flat.Expression]]] | None:
    """Of `if u > high then high elseif u < low then low else u`: u, and the bounds with sides."""
    branches: list[tuple[flat.Expression, flat.Expression]] = []
    while isinstance(expression, flat.Choice):
        branches += expression.branches
        expression = expression.otherwise
    bounds = [
        (1 if condition.name[0] == ">" else -1, bound)
        for condition, bound in branches
        if isinstance(condition, flat.Builtin)
        and condition.name in ("<", "<=", ">", ">=")
        and condition.arguments == (expression, bound)
    ]
    return (expression, bounds) if bounds and len(bounds) == len(branches) else None
