"""Evaluate expressions on symbols, which turns them into formulas."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial, reduce

from cosim.export.equations import temporal, values
from cosim.export.equations.dae import Choices, Dae, Moment
from cosim.export.equations.values import Value, both, is_symbolic, negation, select
from cosim.export.equations.variables import Variables, field_of
from cosim.language.frontend import syntax as s


@dataclass(frozen=True)
class Scope:
    """Where code runs. Assignments go to `locals`, which hide the model's variables."""

    locals: dict[str, Value] = field(default_factory=dict)
    events: bool = True  # whether discontinuities become events
    reached: Value = True  # the condition on which this code runs
    moment: Moment = Moment.ALWAYS  # at which its assertions are checked
    depth: int = 0

    def given(self, condition: Value) -> "Scope":
        return replace(self, locals=dict(self.locals), reached=both(self.reached, condition))


class Evaluator(ABC):
    def __init__(self, model: s.FlatModel, dae: Dae, choices: Choices, set_by_when: set[str]):
        self.model, self.dae = model, dae
        self.variables = Variables(
            model, dae, choices.frozen, set_by_when, lambda e: self.value(e, Scope())
        )
        self.temporal = temporal.Temporal(self.variables, choices.exact_kinks)

    @abstractmethod
    def call(self, call: s.Call, scope: Scope) -> list[Value]:
        """All outputs of a function."""

    def value(self, expression: s.Expression, scope: Scope) -> Value:
        match expression:
            case s.Constant(value):
                return value
            case s.Name(name):
                return self.named(name, scope)
            case s.Field(base, name):
                return field_of(self.value(base, scope), name)
            case s.Index(base, subscripts):
                return self.index(self.value(base, scope), self.subscripts(subscripts, scope))
            case s.Choice(branches, otherwise):
                return self.choose(branches, otherwise, scope)
            case s.Comprehension(body, ranges):
                return self.comprehend(body, ranges, scope)
            case s.Builtin() | s.Call():
                try:
                    if isinstance(expression, s.Builtin):
                        return self.builtin(expression, scope)
                    return self.call(expression, scope)[0]
                except s.Unsupported as refusal:
                    refusal.place = refusal.place or expression.place
                    raise
        raise s.Unsupported("a list of results inside an expression")

    def named(self, name: str, scope: Scope) -> Value:
        if name in scope.locals:
            return scope.locals[name]
        owner, _, last = name.rpartition(".")
        if owner and name.partition(".")[0] in scope.locals:
            return field_of(self.named(owner, scope), last)
        return self.variables.lookup(name)

    def whole(self, value: Value) -> int:
        return round(self.variables.number(value))

    def subscripts(self, subscripts: Sequence[s.Expression | None], scope: Scope) -> list[Value]:
        def settle(value: Value) -> Value:
            return self.whole(value) if self.variables.depends_on_parameters_only(value) else value

        return [item and values.each(settle, self.value(item, scope)) for item in subscripts]

    def index(self, array: Value, subscripts: list[Value]) -> Value:
        if not subscripts:
            return array
        first, rest = subscripts[0], subscripts[1:]
        if not isinstance(array, list):
            raise s.Unsupported("more subscripts than the array has dimensions")
        if first is None:
            return [self.index(item, rest) for item in array]
        if isinstance(first, list):
            return [self.index(array, [position, *rest]) for position in first]
        if is_symbolic(first):
            result = values.each(lambda _: math.nan, self.index(array[0], rest))
            for position, item in enumerate(array, 1):
                result = select(first == position, self.index(item, rest), result)
            return result
        if not 1 <= first <= len(array):
            raise s.Unsupported(f"the subscript {first} on an array of size {len(array)}")
        return self.index(array[first - 1], rest)

    def choose(
        self,
        branches: Sequence[tuple[s.Expression, s.Expression]],
        last: s.Expression,
        scope: Scope,
    ) -> Value:
        if not branches:
            return self.value(last, scope)
        condition = self.value(branches[0][0], scope)
        if is_symbolic(condition):
            try:
                chosen = self.value(branches[0][1], scope.given(condition))
                otherwise = self.choose(branches[1:], last, scope.given(negation(condition)))
                return select(condition, chosen, otherwise)
            except s.Unsupported:
                # The branch that parameters rule out need not make sense.
                if not self.variables.depends_on_parameters_only(condition):
                    raise
                condition = self.variables.number(condition)
        return (
            self.value(branches[0][1], scope)
            if condition
            else self.choose(branches[1:], last, scope)
        )

    def comprehend(
        self, body: s.Expression, ranges: Sequence[tuple[str, s.Expression]], scope: Scope
    ) -> Value:
        if not ranges:
            return self.value(body, scope)
        name, over = ranges[-1]  # the last index is the outermost dimension
        return [
            self.comprehend(body, ranges[:-1], replace(scope, locals={**scope.locals, name: item}))
            for item in self.value(over, scope)
        ]

    def builtin(self, call: s.Builtin, scope: Scope) -> Value:
        name = call.name
        if name == "noEvent":
            return self.value(call.arguments[0], replace(scope, events=False))
        if name == "size":
            return self.size(call.arguments, scope)
        if name not in (*values.PURE, *values.SIZED, *temporal.OPERATORS, ":"):
            raise s.Unsupported(f"{name}()")
        arguments = [self.value(argument, scope) for argument in call.arguments]
        if name in values.PURE:
            return values.PURE[name](*arguments)
        if name in values.SIZED:
            sizes, function = values.SIZED[name]
            arguments[sizes] = map(self.whole, arguments[sizes])
            return function(*arguments)
        if name == ":":
            start, step, stop = map(self.variables.number, arguments)
            count = max(math.floor((stop - start) / step + 1e-10) + 1, 0)
            return [start + step * i for i, _ in enumerate(values.fill(0, count))]
        apply = partial(self.temporal.apply, name, scope.events, call.place)
        if name in ("min", "max"):
            items = list(values.scalars(arguments)) or [math.inf if name == "min" else -math.inf]
            return values.folded(reduce(apply, items))
        return values.each(apply, *arguments)

    def size(self, arguments: Sequence[s.Expression], scope: Scope) -> Value:
        array = arguments[0]
        name = array.name if isinstance(array, s.Name) and array.name not in scope.locals else ""
        declared = self.model.declarations.get(name)
        sizes = declared.shape if declared else values.shape(self.value(array, scope))
        if len(arguments) == 1:
            return list(sizes)
        return self.index(list(sizes), [self.whole(self.value(arguments[1], scope))])
