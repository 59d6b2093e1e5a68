"""Evaluate flat expressions and run flat functions on numbers (specification, chapter 12).

Scalars are Python's own, arrays are nested lists, and records are dicts.
"""

from collections.abc import Callable, Mapping, Sequence

from cosim.language import flat
from cosim.language.evaluation import arrays, operations
from cosim.language.evaluation.arrays import Value
from cosim.language.evaluation.externals import EXTERNALS
from cosim.language.evaluation.lapack import ROUTINES
from cosim.language.flat import Invalid, Unsupported

MAX_CALL_DEPTH = 200
MAX_PASSES = 300_000  # through loops and functions, for one value

_BLANK = {"Real": 0.0, "Integer": 0, "Boolean": False, "String": ""}
_WARNING = 1

Locals = dict[str, Value]


def call(
    functions: Mapping[str, flat.Function], name: str, arguments: Sequence[Value]
) -> list[Value]:
    """All outputs of a function."""
    return Interpreter(functions.__getitem__).call(name, arguments)


def _unknown(name: flat.Name) -> Value:
    raise Invalid(f"'{name.name}' is used before it has a value.")


class Interpreter:
    """`outside` gives the value of a name that is no local."""

    def __init__(
        self,
        function: Callable[[str], flat.Function],
        outside: Callable[[flat.Name], Value] = _unknown,
    ) -> None:
        self.function, self.outside = function, outside
        self.depth = self.passes = 0

    def value(self, expression: flat.Expression, known: Locals) -> Value:
        match expression:
            case flat.Constant(value):
                return value
            case flat.Name(name):
                return known[name] if name in known else self.outside(expression)
            case flat.Builtin("and" | "or" as name, (left, right)):
                first = self.value(left, known)
                if first is (name == "or"):  # libraries count on the second being left alone
                    return first
                return operations.apply(name, [first, self.value(right, known)])
            case flat.Builtin(name, arguments):
                return operations.apply(name, [self.value(item, known) for item in arguments])
            case flat.Index(base, subscripts):
                return arrays.index(self.value(base, known), self.optional(subscripts, known))
            case flat.Field(base, name):
                return arrays.each(lambda record: record[name], self.value(base, known))
            case flat.Record(fields):
                return {name: self.value(item, known) for name, item in fields}
            case flat.Choice(branches, otherwise):
                taken = (item for condition, item in branches if self.value(condition, known))
                return self.value(next(taken, otherwise), known)
            case flat.Comprehension(body, ranges):
                return self.comprehend(body, ranges, known)
            case flat.Closure(name, arguments):
                return name, self.optional(arguments, known)
        return self.results(expression, known)[0]

    def optional(self, items: Sequence[flat.Expression | None], known: Locals) -> list[Value]:
        return [None if item is None else self.value(item, known) for item in items]

    def comprehend(
        self, body: flat.Expression, ranges: Sequence[tuple[str, flat.Expression]], known: Locals
    ) -> Value:
        if not ranges:
            self.count_pass()
            return self.value(body, known)
        name, over = ranges[-1]
        return [
            self.comprehend(body, ranges[:-1], {**known, name: item})
            for item in self.value(over, known)
        ]

    def results(self, expression: flat.Expression, known: Locals) -> list[Value]:
        assert isinstance(expression, flat.Call | flat.Apply)
        name, arguments = expression.name, self.optional(expression.arguments, known)
        if isinstance(expression, flat.Apply):
            name, bound = known[name] if name in known else self.outside(flat.Name(name))
            given = iter(arguments)
            arguments = [next(given) if item is None else item for item in bound]
        return self.call(name, arguments)

    def call(self, name: str, arguments: Sequence[Value]) -> list[Value]:
        function = self.function(name)
        if self.depth >= MAX_CALL_DEPTH:
            raise Unsupported(f"calls of {name} nested more than {MAX_CALL_DEPTH} deep")
        self.count_pass()
        known = {local.name: value for local, value in zip(function.inputs, arguments, strict=True)}
        self.depth += 1
        try:
            for local in function.order:
                known[local.name] = self.beginning(local, known)
            if function.external:
                self.run_external(name, function, function.external, known)
            self.run(function.body, known)
        finally:
            self.depth -= 1
        return [known[local.name] for local in function.outputs]

    def beginning(self, local: flat.Local, known: Locals) -> Value:
        if local.default:
            return arrays.copied(self.value(local.default, known))
        sizes = [size or 0 for size in self.optional(local.shape, known)]
        return arrays.fill(_BLANK.get(local.type), *sizes)

    def run_external(
        self, name: str, function: flat.Function, external: flat.External, known: Locals
    ) -> None:
        if routine := ROUTINES.get(external.name):
            for position, value in routine(*self.optional(external.arguments, known)).items():
                self.store(external.arguments[position], value, known)
            return
        if external.name not in EXTERNALS:
            raise Unsupported(f"the external function {name}")
        outputs = [flat.Name(local.name) for local in function.outputs]
        given = [self.value(item, known) for item in external.arguments if item not in outputs]
        result = EXTERNALS[external.name](*given)
        if external.result:
            known[external.result] = result
        else:
            written = (item for item in external.arguments if item in outputs)
            for target, value in zip(written, result, strict=True):
                self.store(target, value, known)

    def count_pass(self) -> None:
        self.passes += 1
        if self.passes > MAX_PASSES:
            raise Unsupported(f"more than {MAX_PASSES} passes through loops and functions")

    def run(self, body: Sequence[flat.Statement], known: Locals) -> str:
        """Returns "break" or "return" if the statements are left by one."""
        for statement in body:
            try:
                if left_by := self.execute(statement, known):
                    return left_by
            except (Invalid, Unsupported) as error:
                error.place = error.place or statement.place
                raise
        return ""

    def execute(self, statement: flat.Statement, known: Locals) -> str:
        match statement:
            case flat.Assign(flat.Results(targets), value):
                for target, result in zip(targets, self.results(value, known), strict=False):
                    if target:
                        self.store(target, result, known)
            case flat.Assign(target, value):
                self.store(target, self.value(value, known), known)
            case flat.If(branches, otherwise):
                taken = (body for condition, body in branches if self.value(condition, known))
                return self.run(next(taken, otherwise), known)
            case flat.For(index, values, body):
                for item in list(self.value(values, known)):
                    known[index] = item
                    self.count_pass()
                    if left_by := self.run(body, known):
                        return left_by if left_by == "return" else ""
            case flat.While(condition, body):
                while self.value(condition, known):
                    self.count_pass()
                    if left_by := self.run(body, known):
                        return left_by if left_by == "return" else ""
            case flat.Leave(what):
                return what
            case flat.Assert(condition, message, level):
                warns = level is not None and self.value(level, known) == _WARNING
                if not warns and not self.value(condition, known):
                    raise Invalid(f"An assertion fails: {self.value(message, known)}")
            case _:
                raise Unsupported("this statement in a function")
        return ""

    def store(self, target: flat.Expression, value: Value, known: Locals) -> None:
        match target:
            case flat.Name(name):
                known[name] = arrays.copied(value)
            case flat.Field(base, name):
                _set_field(self.value(base, known), name, arrays.copied(value))
            case flat.Index(base, subscripts):
                whole = self.value(base, known)
                _set_part(whole, self.optional(subscripts, known), arrays.copied(value))
                if not isinstance(base, flat.Name):
                    self.store(base, whole, known)


def _set_field(records: Value, name: str, value: Value) -> None:
    if isinstance(records, dict):
        records[name] = value
    else:
        for record, item in zip(records, _of_length(value, len(records)), strict=True):
            _set_field(record, name, item)


def _set_part(array: list[Value], subscripts: list[Value], value: Value) -> None:
    first, rest = subscripts[0], subscripts[1:]
    if isinstance(first, int):
        first, value = [first], [value]
    positions = range(1, len(array) + 1) if first is None else first
    for position, item in zip(positions, _of_length(value, len(positions)), strict=True):
        if rest:
            _set_part(array[arrays.at(array, position)], rest, item)
        else:
            array[arrays.at(array, position)] = item


def _of_length(value: list[Value], length: int) -> list[Value]:
    if len(value) != length:
        raise Invalid(f"An array of size {len(value)} is assigned to one of size {length}.")
    return value
