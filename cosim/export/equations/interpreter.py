"""Run functions, algorithms and when-clauses on symbols. Branches merge into if-expressions."""

import itertools
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from cosim.export.equations import values
from cosim.export.equations.dae import Check, Moment, Scalar, key
from cosim.export.equations.evaluator import Evaluator, Scope
from cosim.export.equations.values import Text, Value, both, either, is_symbolic, negation, select
from cosim.language.frontend import syntax as s

MAX_CALL_DEPTH = 40
MAX_LOOP_PASSES = 100_000
MIN_OPEN_PASSES, MAX_OPEN_PASSES = 50, 100

_RETURNED, _BROKEN = "return", "break"  # kept among the locals, as no variable can be called so
_WARNING = 1


class Interpreter(Evaluator):
    passes = 0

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
            self.repeat(statement, scope)
        scope.locals.pop(_BROKEN, None)

    def repeat(self, loop: s.While, scope: Scope) -> None:
        """A loop whose end is not known yet is written out, with passes enough to search the
        longest array. Should they not be enough, the run stops."""
        sizes = (len(value) for value in scope.locals.values() if isinstance(value, list))
        passes_left = max(1 + max(sizes, default=0), MIN_OPEN_PASSES)
        while True:
            left = either(scope.locals.get(_RETURNED, False), scope.locals.get(_BROKEN, False))
            again = both(negation(left), self.value(loop.condition, scope))
            if self.variables.depends_on_parameters_only(again):
                if not self.variables.number(again):
                    return
                self.run_pass(loop.body, scope)
            elif not 0 < passes_left <= MAX_OPEN_PASSES:
                break
            else:
                passes_left -= 1
                self.branch([(again, loop.body)], (), scope)
        if passes_left:
            raise s.Unsupported(f"a while-loop over more than {MAX_OPEN_PASSES} rows")
        ended = either(negation(scope.reached), negation(again))
        message = f"the while-loop at {loop.place} takes more passes than the exporter supports"
        self.dae.checks.append(Check(ended, [message], scope.moment))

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
        unknown = self.dae.by_symbol.get(key(symbol)) if is_symbolic(symbol) else None
        if unknown is None:
            raise s.Unsupported(f"reinit of '{symbol}', which is not a state")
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
