"""Call functions: on numbers where the arguments are known, and else by writing out the body."""

from contextlib import suppress
from dataclasses import replace

from cosim.export.equations import externals, values
from cosim.export.equations.dae import Choices, Dae
from cosim.export.equations.evaluator import Bound
from cosim.export.equations.interpreter import MAX_PASSES, Interpreter
from cosim.export.equations.scope import Scope
from cosim.export.equations.values import Impossible, Value
from cosim.language import evaluation, flat

MAX_RECURSION = 40
MAX_RECURSIVE_CALLS = 2000

_BLANK = {"String": "", "Boolean": False, "Integer": 0}


class Caller(Interpreter):
    def __init__(self, model: flat.FlatModel, dae: Dae, choices: Choices, set_by_when: set[str]):
        super().__init__(model, dae, choices, set_by_when)
        self.results: dict[object, list[Value]] = {}

    def call(self, call: flat.Call | flat.Apply, scope: Scope) -> list[Value]:
        if isinstance(call, flat.Apply):
            bound: Bound = scope.locals[call.name]
            given = (self.value(item, scope) for item in call.arguments)
            arguments = [next(given) if item is None else item for item in bound.arguments]
            return self.apply(bound.name, arguments, call.place, scope)
        # Each field of a record that is bound to a call repeats that call.
        shared = not scope.locals and scope.reached is True
        if shared and (known := self.results.get((call, scope.events, scope.moment))):
            return known
        arguments = [self.value(item, scope) for item in call.arguments]
        results = self.apply(call.name, arguments, call.place, scope)
        if shared:
            self.results[call, scope.events, scope.moment] = results
        return results

    def apply(
        self, name: str, arguments: list[Value], place: flat.Place, scope: Scope
    ) -> list[Value]:
        """Parameters stay symbols if they can. They are frozen if only numbers get through."""
        leaves = list(values.scalars(arguments))
        if all(isinstance(leaf, int | float | str) for leaf in leaves):
            with suppress(flat.Unsupported):
                return self.on_numbers(name, arguments)
            return self.on_symbols(name, arguments, place, scope)
        if name in scope.callers and all(map(self.is_known, leaves)):
            return self.apply(name, values.each(self.variables.number, arguments), place, scope)
        checks, passes = len(self.dae.checks), self.passes
        try:
            return self.on_symbols(name, arguments, place, scope)
        except flat.Unsupported:
            if not all(map(self.is_known, leaves)):
                raise
        del self.dae.checks[checks:]
        self.passes = passes
        return self.apply(name, values.each(self.variables.number, arguments), place, scope)

    def is_known(self, leaf: Value) -> bool:
        if values.is_symbolic(leaf):
            return self.variables.is_known(leaf)
        return isinstance(leaf, int | float | str | values.Text)

    def on_numbers(self, name: str, arguments: list[Value]) -> list[Value]:
        pairs = zip(self.model.functions[name].inputs, arguments, strict=True)
        typed = [_typed(value, local.type) for local, value in pairs]
        try:
            return evaluation.call(self.model.functions, name, typed)
        except flat.Invalid as error:
            raise Impossible(error.message, error.place) from None

    def on_symbols(
        self, name: str, arguments: list[Value], place: flat.Place, outer: Scope
    ) -> list[Value]:
        function = self.model.functions[name]
        if name in outer.callers:
            self.spend(MAX_PASSES // MAX_RECURSIVE_CALLS)
            if outer.callers.count(name) >= MAX_RECURSION:
                raise Impossible(f"{name} calls itself more than {MAX_RECURSION} deep.", place)
        given = {local.name: value for local, value in zip(function.inputs, arguments, strict=True)}
        events = outer.events and function.events
        scope = Scope(given, events, outer.moment, (*outer.callers, name), outer.reached)
        self.check_sizes(name, function.inputs, scope)
        for local in function.order:
            given[local.name] = self.initial_value(local, scope)
        if function.external:
            self.external(name, function.external, place, replace(scope, events=outer.events))
        else:
            self.run(function.body, scope)
            scope.collect("return", 0, True)
            self.check_sizes(name, function.outputs, scope)
        return [given[local.name] for local in function.outputs]

    def initial_value(self, local: flat.Local, scope: Scope) -> Value:
        sizes = [self.variables.whole(self.value(n, scope)) if n else 0 for n in local.shape]
        value = self.value(local.default, scope) if local.default else _BLANK.get(local.type, 0.0)
        given = values.shape(value)
        missing = [] if 0 in given else sizes[: len(sizes) - len(given)]
        return values.fill(value, *missing)

    def check_sizes(self, name: str, declared: tuple[flat.Local, ...], scope: Scope) -> None:
        for local in declared:
            for size, found in zip(
                local.shape, values.shape(scope.locals[local.name]), strict=False
            ):
                if size and (wanted := self.variables.whole(self.value(size, scope))) != found:
                    raise Impossible(
                        f"'{local.name}' of {name} has {found} for a size of {wanted}."
                    )

    def external(self, name: str, clause: flat.External, place: flat.Place, scope: Scope) -> None:
        if clause.name not in externals.FUNCTIONS:
            raise flat.Unsupported(f"the external function {name}", place)
        site = externals.Site(self.temporal, scope, place, self.require)
        result = externals.FUNCTIONS[clause.name](
            site, *(self.value(argument, scope) for argument in clause.arguments)
        )
        if clause.result:
            scope.locals[clause.result] = result
        else:
            for position, value in (result or {}).items():
                self.store(clause.arguments[position], value, scope)


def _typed(value: Value, kind: str) -> Value:
    """CasADi makes every number a float."""
    if kind == "record":
        return values.each(
            lambda x: int(x) if isinstance(x, float) and x.is_integer() else x, value
        )
    if kind in ("Integer", "Boolean"):
        return values.each(round if kind == "Integer" else bool, value)
    return value
