"""Make a function flat (specification, 12.2 and 12.9)."""

from __future__ import annotations

from dataclasses import dataclass, replace
from graphlib import CycleError, TopologicalSorter

from cosim.language import flat
from cosim.language.evaluation.operations import MATHEMATICAL
from cosim.language.flat import Invalid, Unsupported
from cosim.language.instances import inheritance, restrictions
from cosim.language.instances.elements import Class, Component, Instance, Role, Scope, once
from cosim.language.instances.world import World
from cosim.language.parsing import tree
from cosim.language.parsing.classes import is_set
from cosim.language.typed import components, expressions, statements, structure, terms
from cosim.language.typed.terms import Site
from cosim.language.walking import names_in, rewritten

_C_LIBRARY = {**{name: name for name in (*MATHEMATICAL, "atan2")}, "fabs": "abs", "pow": "^"}


@dataclass
class Signature:
    instance: Instance
    inputs: list[Component]
    outputs: list[Component]

    @property
    def has_dependent_sizes(self) -> bool:
        return any(
            node is not None and components.size(item, axis) is None
            for item in (*self.inputs, *self.outputs)
            for axis, (node, _) in enumerate(components.dimensions(item))
        )


@once("definition")
def signature(cls: Class) -> Signature:
    instance = Instance(cls.path, Role.FUNCTION, cls, cls.home.instance)
    inheritance.fill(instance, cls, ())
    roles = {item: components.causality(item) for item in instance.components}
    restrictions.check_function(instance, roles)
    inputs, outputs = ([c for c in roles if roles[c] == role] for role in ("input", "output"))
    return Signature(instance, inputs, outputs)


@once("name")
def name_of(cls: Class) -> str:
    """A class that is part of several packages or components may differ in each."""
    known = cls.world.functions
    name = cls.path if cls.path not in known else f"{cls.path}#{len(known)}"
    known[name] = cls
    return name


def is_resource_loader(cls: Class) -> bool:
    scopes = signature(cls).instance.scopes
    return any(scope.cls.path.endswith("ExternalReferences.loadResource") for scope in scopes)


def compiled(name: str, world: World) -> flat.Function:
    return world.made[name] if name in world.made else _compiled(world.functions[name])


@once("definition")
def forwarder(interface: Class) -> str:
    """Names a function that calls its first argument, which has this interface, with the others."""
    found, held = signature(interface), flat.Local("#function", (), None, "function")
    inputs = tuple(_local(item, True) for item in found.inputs)
    outputs = tuple(_local(item, False) for item in found.outputs)
    call = flat.Apply(held.name, tuple(flat.Name(local.name) for local in inputs))
    results = flat.Results(tuple(flat.Name(local.name) for local in outputs))
    name, body = f"{name_of(interface)}#forwarded", (flat.Assign(results, call, interface.place),)
    interface.world.made[name] = flat.Function((held, *inputs), outputs, (), body, order=outputs)
    return name


def one_output(call: flat.Call, number: int, world: World) -> flat.Call:
    """A call whose value is a later output of the function."""
    name, function = f"{call.name}#output{number + 1}", compiled(call.name, world)
    world.made[name] = replace(function, outputs=function.outputs[number : number + 1])
    return replace(call, name=name)


@once("definition")
def _compiled(cls: Class) -> flat.Function:
    found = signature(cls)
    if inheritance.ancestry(cls).is_partial:
        raise Invalid(f"The function '{cls.path}' is partial, so it cannot be called.")
    declared = {item: _local(item, item in found.inputs) for item in found.instance.components}
    inputs, outputs = (
        tuple(declared.pop(c) for c in side) for side in (found.inputs, found.outputs)
    )
    body: tuple[flat.Statement, ...] = ()
    external = None
    for scope in found.instance.scopes:
        for section in scope.cls.definition.sections:
            body += statements.block(section.clauses, Site(scope, section.place), "function")
        if clause := scope.cls.definition.external:
            external = _external(clause, scope, found)
    if external and external.name in _C_LIBRARY and external.result:
        value = flat.Builtin(_C_LIBRARY[external.name], external.arguments, cls.place)
        body, external = (flat.Assign(flat.Name(external.result), value, cls.place),), None
    protected = tuple(declared.values())
    events = any(
        is_set(s.cls.definition.annotation, "GenerateEvents") for s in found.instance.scopes
    )
    order = _in_order([*outputs, *protected], cls)
    function = flat.Function(inputs, outputs, protected, body, external, order, events)
    if any(name.origin for name in names_in(function)):
        return rewritten(function, _without_variable)
    return function


def _without_variable(name: object) -> flat.Expression | None:
    """A function that is declared in a model may use that model's constants."""
    if not isinstance(name, flat.Name) or name.origin is None:
        return None
    term = components.whole(name.origin)
    value = structure.required(term, name.origin.world, f"'{name.name}', which a function uses,")
    return terms.literal(value, term.type).expression


def _local(item: Component, is_input: bool) -> flat.Local:
    kind = components.type_of(item).kind
    declared = (components.dimension(item, axis)[0] for axis in range(len(components.shape(item))))
    default = None
    if not is_input:
        default = components.checked_binding(item)
        if default is None and kind in ("record", "enumeration"):
            default = components.blank(item)
    return flat.Local(
        item.name,
        tuple(map(terms.expression_of, declared)),
        terms.expression_of(default),
        "Integer" if kind == "enumeration" else kind,
    )


def _in_order(declared: list[flat.Local], cls: Class) -> tuple[flat.Local, ...]:
    by_name = {local.name: local for local in declared}
    uses = {
        local.name: [n.name for n in names_in(local.default or local.shape) if n.name in by_name]
        for local in declared
    }
    try:
        return tuple(by_name[name] for name in TopologicalSorter(uses).static_order())
    except CycleError as error:
        raise Invalid(f"'{error.args[1][0]}' in '{cls.name}' depends on itself.") from None


def _external(clause: tree.External, scope: Scope, found: Signature) -> flat.External:
    if clause.language not in ("C", "builtin", "FORTRAN 77") and clause.language[:1] != "C":
        raise Unsupported(f'external functions in "{clause.language}"')
    if clause.name:
        site = Site(scope, scope.cls.place)
        arguments = tuple(expressions.typed(item, site).expression for item in clause.arguments)
        result = str(clause.result) if clause.result else None
        return flat.External(clause.language, clause.name, arguments, result)
    returned = found.outputs[0] if len(found.outputs) == 1 else None
    returned = None if returned and components.shape(returned) else returned
    implied: list[flat.Expression] = []
    for item in found.instance.components:
        if item is not returned:
            term = components.whole(item)
            implied += [
                term.expression,
                *(terms.size(term, n).expression for n in range(term.rank)),
            ]
    return flat.External(
        clause.language, scope.cls.name, tuple(implied), returned.name if returned else None
    )
