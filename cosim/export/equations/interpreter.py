"""Run expressions, functions and algorithms on symbols, which turns them into formulas."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial

from cosim.export.equations import temporal, values
from cosim.export.equations.dae import Check, Dae, Moment, Scalar, key
from cosim.export.equations.values import Text, Value, both, either, is_symbolic, negation, select
from cosim.export.equations.variables import Variables, field_of
from cosim.export.frontend import syntax as s

MAX_CALL_DEPTH = 40
MAX_LOOP_PASSES = 100_000

_RETURNED, _BROKEN = "return", "break"  # kept among the locals, as no variable can be called so
_WARNING = 1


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


class Interpreter:
    def __init__(self, model: s.FlatModel, dae: Dae, frozen: set[str], set_by_when: set[str]):
        self.model, self.dae = model, dae
        self.variables = Variables(
            model, dae, frozen, set_by_when, lambda e: self.value(e, Scope())
        )
        self.temporal = temporal.Temporal(self.variables)
        self.passes = 0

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
        return values.each(partial(self.temporal.apply, name, scope.events, call.place), *arguments)

    def size(self, arguments: Sequence[s.Expression], scope: Scope) -> Value:
        array = arguments[0]
        name = array.name if isinstance(array, s.Name) and array.name not in scope.locals else ""
        declared = self.model.declarations.get(name)
        sizes = declared.shape if declared else values.shape(self.value(array, scope))
        if len(arguments) == 1:
            return list(sizes)
        return self.index(list(sizes), [self.whole(self.value(arguments[1], scope))])

    def call(self, call: s.Call, scope: Scope) -> list[Value]:
        function = self.model.functions.get(call.name)
        if function is None or function.kind == "external":
            raise s.Unsupported(f"the external function {call.name}", call.place)
        if scope.depth > MAX_CALL_DEPTH:
            raise s.Unsupported(f"calls of {call.name} nested more than {MAX_CALL_DEPTH} deep")
        return self.apply(function, [self.value(item, scope) for item in call.arguments], scope)

    def apply(self, function: s.Function, arguments: list[Value], outer: Scope) -> list[Value]:
        """All outputs. An array in the place of a scalar calls the function on each element."""
        if len(arguments) > len(function.inputs):
            raise s.Unsupported("this way of passing a record to a function")
        pairs = list(zip(function.inputs, arguments, strict=False))
        spread = [len(values.shape(value)) > len(local.shape) for local, value in pairs]
        if any(spread):
            columns = [
                a if more else itertools.repeat(a)
                for a, more in zip(arguments, spread, strict=True)
            ]
            return [
                [self.apply(function, list(row), outer)[0] for row in zip(*columns, strict=False)]
            ]
        given = {local.name: value for local, value in pairs}
        scope = replace(outer, locals=given, events=False, depth=outer.depth + 1)
        self.declare(
            [*function.inputs[len(arguments) :], *function.outputs, *function.protected], scope
        )
        if function.kind == "record":
            return [{local.name: given[local.name] for local in function.inputs}]
        self.run(function.body, scope)
        return [given[local.name] for local in function.outputs]

    def declare(self, declared: list[s.Local], scope: Scope) -> None:
        """Defaults may use each other in any order, so those that fail wait for the rest."""
        while declared:
            waiting, refusal = [], None
            for local in declared:
                try:
                    scope.locals[local.name] = self.initial_value(local, scope)
                except s.Unsupported as error:
                    waiting.append(local)
                    refusal = error
            if refusal and len(waiting) == len(declared):
                raise refusal
            declared = waiting

    def initial_value(self, local: s.Local, scope: Scope) -> Value:
        if local.default:
            return self.value(local.default, scope)
        sizes = [self.whole(self.value(size, scope)) if size else 0 for size in local.shape]
        return values.fill({} if local.is_record else 0.0, *sizes)

    def run(self, statements: Sequence[s.Statement], scope: Scope) -> None:
        for number, statement in enumerate(statements):
            left = either(scope.locals.get(_RETURNED, False), scope.locals.get(_BROKEN, False))
            if is_symbolic(left):
                rest = scope.given(negation(left))
                rest.locals.update({_RETURNED: False, _BROKEN: False})
                self.run(statements[number:], rest)
                self.merge(left, dict(scope.locals), rest.locals, scope)
            if is_symbolic(left) or left:
                return
            try:
                self.execute(statement, scope)
            except s.Unsupported as refusal:
                refusal.place = refusal.place or statement.place
                raise

    def execute(self, statement: s.Statement, scope: Scope) -> None:
        match statement:
            case s.Assign(target, value):
                for place, result in self.paired(target, value, scope):
                    self.store(place, result, scope)
            case s.If(branches, otherwise):
                self.branch(
                    [(self.value(c, scope), body) for c, body in branches], otherwise, scope
                )
            case s.When(branches):
                inside = replace(scope, events=False, moment=Moment.IN_EVENT)
                self.branch([(self.trigger(c, scope), body) for c, body in branches], (), inside)
            case s.For() | s.While():
                self.loop(statement, scope)
            case s.Leave(what):
                scope.locals[what] = True
            case s.Assert():
                self.check(statement, scope)
            case s.Reinit(target, value):
                values.each(
                    partial(self.reinit, scope), self.value(target, scope), self.value(value, scope)
                )

    def paired(
        self, left: s.Expression, right: s.Expression, scope: Scope
    ) -> list[tuple[s.Expression, Value]]:
        """Each target of an assignment or equation, with its value."""
        if not isinstance(left, s.Results):
            return [(left, self.value(right, scope))]
        if not isinstance(right, s.Call):
            raise s.Unsupported("a list of results that do not come from a function")
        results = zip(left.targets, self.call(right, scope), strict=False)
        return [(target, result) for target, result in results if target]

    def store(self, target: s.Expression, value: Value, scope: Scope) -> None:
        if name := self.model_name(target, scope):
            scope.locals[name] = value
        elif isinstance(target, s.Index):
            subscripts = self.subscripts(target.subscripts, scope)
            self.store(
                target.base, _updated(self.value(target.base, scope), subscripts, value), scope
            )
        elif isinstance(target, s.Field):
            self.store(target.base, {**self.value(target.base, scope), target.name: value}, scope)

    def model_name(self, target: s.Expression, scope: Scope) -> str | None:
        """The name under which a target is kept, unless it is a part of something else."""
        if isinstance(target, s.Name):
            return target.name
        return name if (name := dotted(target)) in scope.locals else None

    def branch(
        self,
        branches: Sequence[tuple[Value, Sequence[s.Statement]]],
        last: Sequence[s.Statement],
        scope: Scope,
    ) -> None:
        if not branches:
            return self.run(last, scope)
        condition, body = branches[0]
        if is_symbolic(condition):
            taken, skipped = scope.given(condition), scope.given(negation(condition))
            try:
                self.run(body, taken)
                self.branch(branches[1:], last, skipped)
                return self.merge(condition, taken.locals, skipped.locals, scope)
            except s.Unsupported:
                if not self.variables.depends_on_parameters_only(condition):
                    raise
                condition = self.variables.number(condition)
        return self.run(body, scope) if condition else self.branch(branches[1:], last, scope)

    def merge(
        self, condition: Value, taken: dict[str, Value], skipped: dict[str, Value], scope: Scope
    ) -> None:
        scope.locals.update(
            {
                name: select(condition, taken.get(name, False), skipped.get(name, False))
                for name in {**taken, **skipped}
            }
        )

    def loop(self, statement: s.For | s.While, scope: Scope) -> None:
        if isinstance(statement, s.For):
            hidden = {n: v for n, v in scope.locals.items() if n == statement.index}
            for item in self.value(statement.values, scope):
                scope.locals[statement.index] = item
                self.run_pass(statement.body, scope)
            scope.locals.pop(statement.index, None)
            scope.locals.update(hidden)
        else:
            number = self.variables.number
            while not any(number(scope.locals.get(flag, False)) for flag in (_RETURNED, _BROKEN)):
                if not number(self.value(statement.condition, scope)):
                    break
                self.run_pass(statement.body, scope)
        scope.locals.pop(_BROKEN, None)

    def run_pass(self, body: Sequence[s.Statement], scope: Scope) -> None:
        self.passes += 1
        if self.passes > MAX_LOOP_PASSES:
            raise s.Unsupported(f"more than {MAX_LOOP_PASSES} passes through loops")
        self.run(body, scope)

    def trigger(self, condition: s.Expression, scope: Scope) -> Value:
        """Whether a when-clause is active: when its condition turns true, or at initial()."""
        active: Value = False
        for value in values.scalars(self.value(condition, scope)):
            if is_symbolic(value) and key(value) == key(self.dae.initial):
                active = either(active, value)
                continue
            held = self.dae.add_discrete("a when-condition", "")
            held.value = value
            rising = both(held.symbol, negation(held.pre))
            active = either(active, both(rising, negation(self.dae.initial)))
        return active

    def reinit(self, scope: Scope, symbol: Scalar, value: Value) -> None:
        (unknown,) = self.dae.unknowns_in(symbol)
        self.dae.reinits[unknown] = select(
            scope.reached, value, self.dae.reinits.get(unknown, symbol)
        )

    def check(self, statement: s.Assert, scope: Scope) -> None:
        holds = either(negation(scope.reached), self.value(statement.condition, scope))
        if not is_symbolic(holds) and holds:
            return
        try:
            message = self.value(statement.message, scope)
        except s.Unsupported:
            message = "an assertion failed"
        level = self.variables.number(self.value(statement.level, scope)) if statement.level else 0
        pieces = message.pieces if isinstance(message, Text) else (message,)
        static = scope.moment == Moment.ALWAYS and self.variables.depends_on_parameters_only(holds)
        moment = Moment.OF_PARAMETERS if static else scope.moment
        where = f" (assertion at {statement.place})" if statement.place else ""
        self.dae.checks.append(Check(holds, (*pieces, where), moment, level == _WARNING))


def dotted(target: s.Expression) -> str | None:
    """The flat name that a reference spells, if its subscripts are plain numbers."""
    match target:
        case s.Name(name):
            return name
        case s.Field(base, name) if owner := dotted(base):
            return f"{owner}.{name}"
        case s.Index(base, subscripts) if owner := dotted(base):
            numbers = [str(item.value) for item in subscripts if isinstance(item, s.Constant)]
            return f"{owner}[{','.join(numbers)}]" if len(numbers) == len(subscripts) else None
    return None


def _updated(array: Value, subscripts: list[Value], value: Value) -> Value:
    """A copy of `array` with the subscripted part replaced."""
    if not subscripts:
        return value
    first, rest = subscripts[0], subscripts[1:]
    if is_symbolic(first):
        return [
            select(first == i, _updated(item, rest, value), item) for i, item in enumerate(array, 1)
        ]
    positions = range(1, len(array) + 1) if first is None else first
    pairs = [(first, value)] if isinstance(positions, int) else zip(positions, value, strict=True)
    array = list(array)
    for position, item in pairs:
        if not 1 <= position <= len(array):
            raise s.Unsupported(f"the subscript {position} on an array of size {len(array)}")
        array[position - 1] = _updated(array[position - 1], rest, item)
    return array
