"""Run statements on symbols. Branches merge into if-expressions, and loops are written out."""

from abc import ABC
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial, reduce

from cosim.export.equations import strings, subscripts, values
from cosim.export.equations.dae import Moment, Scalar, key
from cosim.export.equations.evaluator import Evaluator
from cosim.export.equations.scope import Scope
from cosim.export.equations.values import Value, both, either, is_symbolic, negation, select
from cosim.language import flat

MAX_PASSES = 100_000
MIN_OPEN_PASSES = 50
MAX_SEARCHED_ROWS = 100  # where each pass costs as much as the array is long

_WARNING = 1


def new_value_of(symbol: Scalar) -> str:
    """The local that a when-equation assigns to."""
    return f"new {key(symbol)}"


class Interpreter(Evaluator, ABC):
    passes = 0

    def run(self, statements: Sequence[flat.Statement], scope: Scope) -> None:
        for statement in statements:
            if scope.path is False:
                return
            try:
                self.execute(statement, scope)
            except (flat.Unsupported, flat.Invalid) as refusal:
                refusal.place = refusal.place or statement.place
                if not (isinstance(refusal, values.Impossible) and self.is_avoidable(scope)):
                    raise
                self.require(False, str(refusal).rstrip("."), scope)
                scope.path = False

    def is_avoidable(self, scope: Scope) -> bool:
        """Whether an earlier break or return may keep the run from this code."""
        known = self.variables.is_known(scope.path)
        return bool(scope.exits) and not (known and self.variables.number(scope.path))

    def execute(self, statement: flat.Statement, scope: Scope) -> None:
        match statement:
            case flat.Assign(target, value):
                for place, result in self.paired(target, value, scope):
                    self.store(place, result, scope)
            case flat.If(branches, otherwise):
                tests = [(partial(self.value, test), body) for test, body in branches]
                self.branch(tests, otherwise, scope)
            case flat.When(branches):
                active = [(partial(_given, self.trigger(c, scope)), body) for c, body in branches]
                self.branch(active, (), replace(scope, events=False, moment=Moment.IN_EVENT))
            case flat.For():
                self.count(statement, scope)
            case flat.While(condition, body):
                self.repeat(lambda _: self.value(condition, scope), body, statement.place, scope)
            case flat.Leave(what):
                scope.leave(what)
            case flat.Assert():
                self.check(statement, scope)
            case flat.Terminate(message):
                self.require(False, self.value(message, scope), scope, ends=True)
            case flat.Reinit(target, value):
                states = self.variable(target, scope)
                values.each(partial(self.reinit, scope), states, self.value(value, scope))

    def paired(
        self, left: flat.Expression, right: flat.Expression, scope: Scope
    ) -> list[tuple[flat.Expression, Value]]:
        """Each target of an assignment or equation, with its value."""
        if not isinstance(left, flat.Results):
            return [(left, self.value(right, scope))]
        if isinstance(right, flat.Call | flat.Apply):
            results = self.call(right, scope)
        else:
            results = [self.value(right, scope)]
        return [(to, result) for to, result in zip(left.targets, results, strict=False) if to]

    def store(self, target: flat.Expression, value: Value, scope: Scope) -> None:
        if scope.simultaneous:

            def assign(symbol: Scalar, new: Value) -> None:
                scope.locals[new_value_of(symbol)] = new

            values.each(assign, self.value(target, scope), value)
            return
        match target:
            case flat.Name(name):
                scope.locals[name] = value
            case flat.Index(base, written):
                at, guard = self.subscripts(written, scope), partial(self.guard, scope)
                whole = subscripts.replaced(self.value(base, scope), at, value, guard)
                self.store(base, whole, scope)
            case flat.Field(base, name):
                self.store(base, _with_field(self.value(base, scope), name, value), scope)
            case flat.Record(fields):
                for name, field in fields:
                    self.store(field, value[name], scope)
            case flat.Builtin("{}", elements):
                for element, item in zip(elements, value, strict=True):
                    self.store(element, item, scope)

    def branch(
        self,
        branches: Sequence[tuple[Callable[[Scope], Value], Sequence[flat.Statement]]],
        last: Sequence[flat.Statement],
        scope: Scope,
    ) -> None:
        if not branches:
            return self.run(last, scope)
        test, body = branches[0]
        rest = partial(self.branch, branches[1:], last)
        return self.split(test(scope), partial(self.run, body), rest, scope)

    def split(
        self,
        condition: Value,
        taken: Callable[[Scope], None],
        skipped: Callable[[Scope], None],
        scope: Scope,
    ) -> None:
        def after(side: Callable[[Scope], None], inner: Scope) -> Scope:
            side(inner)
            return inner

        def joined(condition: Value, first: Scope, second: Scope) -> Scope:
            second.join(first.path, first.locals, condition)
            return second

        exits, path = len(scope.exits), scope.path
        result = self.fork(
            condition, (partial(after, taken), partial(after, skipped)), scope, joined
        )
        scope.locals.update(result.locals)
        scope.path = result.path if len(scope.exits) > exits else path

    def count(self, loop: flat.For, scope: Scope) -> None:
        try:
            items = self.value(loop.values, scope)
        except values.NotYet:
            if not (isinstance(loop.values, flat.Builtin) and loop.values.name == ":"):
                raise
            start, step, stop = (self.value(bound, scope) for bound in loop.values.arguments)

            def goes_on(done: int) -> Value:
                scope.locals[loop.index] = start + done * step
                return (stop - scope.locals[loop.index]) * step >= 0

            self.repeat(goes_on, loop.body, loop.place, scope)
        else:
            exits, path = len(scope.exits), scope.path
            for item in items:
                scope.locals[loop.index] = item
                self.spend()
                self.run(loop.body, scope)
            scope.collect("break", exits, path)
        scope.locals.pop(loop.index, None)

    def repeat(
        self,
        goes_on: Callable[[int], Value],
        body: Sequence[flat.Statement],
        place: flat.Place,
        scope: Scope,
    ) -> None:
        """A loop whose end is not known yet is written out, with passes enough to search the
        longest array. Should they not be enough, the run stops."""
        sizes = (len(value) for value in scope.locals.values() if isinstance(value, list))
        most = max(1 + max(sizes, default=0), MIN_OPEN_PASSES)
        exits, path, guards = len(scope.exits), scope.path, self.guards
        done = open_passes = 0
        while scope.path is not False:
            before = len(scope.exits)
            try:
                again = goes_on(done)
            except values.Impossible as error:
                if not self.is_avoidable(scope):
                    raise
                self.require(False, str(error).rstrip("."), scope)
                break
            if not self.variables.is_known(again):
                self.split(again, lambda _: None, lambda ended: ended.leave("break"), scope)
            elif not self.decided(again, scope):
                break
            if most > MAX_SEARCHED_ROWS and self.guards > guards and len(scope.exits) > exits:
                what = f"a loop that searches {MAX_SEARCHED_ROWS} rows or more from a varying one"
                raise flat.Unsupported(f"{what} (for a long TimeTable, take a CombiTimeTable)")
            if open_passes >= most:
                if self.variables.is_known(scope.path) and self.variables.number(scope.path):
                    raise flat.Unsupported(f"a loop of more than {most} passes that break may end")
                message = f"the loop at {place} takes more passes than the exporter supports"
                self.require(False, message, scope)
                break
            self.spend()
            self.run(body, scope)
            done += 1
            open_passes += len(scope.exits) > before
        scope.collect("break", exits, path)

    def decided(self, condition: Value, scope: Scope) -> bool:
        """Freezes its parameters. The locals forget them too, or each pass would take longer."""
        before = len(self.variables.frozen)
        holds = bool(self.variables.number(condition))
        if len(self.variables.frozen) > before:
            scope.locals.update(values.each(self.variables.refreshed, scope.locals))
        return holds

    def spend(self, passes: int = 1) -> None:
        self.passes += passes
        if self.passes > MAX_PASSES:
            raise flat.Unsupported("this many passes through loops and recursive calls")

    def trigger(self, condition: flat.Expression, scope: Scope) -> Value:
        """Whether a when-clause is active: when its condition turns true, or at initial()."""
        active: Value = False
        match condition:
            case flat.Builtin("initial"):
                return self.dae.initial
            case flat.Builtin("{}", parts):
                return reduce(either, (self.trigger(part, scope) for part in parts), False)
            case flat.Builtin("or", parts, place) if flat.Builtin("initial", ()) in parts:
                advice = (
                    "`when initial() or c` does not act at the start; `when {initial(), c}` does."
                )
                if (warning := flat.located(place, advice)) not in self.model.warnings:
                    self.model.warnings.append(warning)
        for value in values.scalars(self.value(condition, scope)):
            held = self.dae.add_discrete("a when-condition", "")
            held.value = value
            rising = both(held.symbol, negation(held.pre))
            active = either(active, both(rising, negation(self.dae.initial)))
        return active

    def reinit(self, scope: Scope, symbol: Scalar, value: Value) -> None:
        unknown = self.dae.by_symbol.get(key(symbol)) if is_symbolic(symbol) else None
        if unknown is None:
            raise flat.Invalid(f"reinit sets only states, and '{symbol}' is none.")
        before = self.dae.reinits.get(unknown, symbol)
        self.dae.reinits[unknown] = select(scope.reached, value, before)

    def check(self, statement: flat.Assert, scope: Scope) -> None:
        holds = self.value(statement.condition, scope)
        if not is_symbolic(holds) and holds:
            return
        try:
            message = self.value(statement.message, replace(scope, events=False, called=False))
        except (flat.Unsupported, values.Impossible):
            message = "an assertion failed"
        where = f" (assertion at {statement.place})" if statement.place else ""
        warns = self.value(statement.level, scope) == _WARNING if statement.level else False
        message = strings.join(message, where)
        self.require(either(holds, warns), message, scope)
        self.require(either(holds, negation(warns)), message, scope, warning=True)


def _given(value: Value, scope: Scope) -> Value:
    return value


def _with_field(record: Value, name: str, value: Value) -> Value:
    if isinstance(record, list):
        return [_with_field(r, name, v) for r, v in zip(record, value, strict=True)]
    return {**record, name: value}
