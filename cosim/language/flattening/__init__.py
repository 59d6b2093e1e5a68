"""From a class to the flat model (specification, 5.6)."""

import math
import sys
from collections.abc import Iterator
from functools import partial
from typing import Any

from cosim.language import flat
from cosim.language.connections import queries
from cosim.language.connections.equations import connection_equations, open_ends
from cosim.language.connections.sets import Connections
from cosim.language.flat import Invalid, Unsupported
from cosim.language.flattening import equations
from cosim.language.flattening.declarations import declaration, missing_values
from cosim.language.instances import inheritance, lookup, restrictions
from cosim.language.instances.elements import Class, Component, Instance, Role, Variability
from cosim.language.instances.world import World
from cosim.language.parsing import tree
from cosim.language.parsing.classes import annotated
from cosim.language.source.choice import open_class
from cosim.language.source.gathering import Sources
from cosim.language.typed import components, functions, statements, structure, terms
from cosim.language.typed.statements import located
from cosim.language.typed.terms import Site
from cosim.language.walking import walk

MAX_VARIABLES = 100_000
_RECURSION_LIMIT = 5000  # Python's own 1000 is used up by a hundred brackets


def flatten(sources: Sources, class_name: str) -> flat.FlatModel:
    sys.setrecursionlimit(max(sys.getrecursionlimit(), _RECURSION_LIMIT))
    world = World(sources)
    try:
        model = _flattened(open_class(world, class_name), class_name)
    except Invalid as error:
        error.message = "\n".join([error.message, *world.conflicts()])
        raise
    except RecursionError:
        raise Unsupported(f"expressions or definitions nested as deep as in {class_name}") from None
    model.warnings[:0] = world.conflicts()
    return model


def _flattened(cls: Class, name: str) -> flat.FlatModel:
    world = cls.world
    if inheritance.ancestry(cls).is_partial or cls.kind not in ("model", "block", "class"):
        raise Invalid(f"'{name}' is partial, or no model, so it cannot be simulated.", cls.place)
    world.model = root = Instance("", Role.MODEL, cls)
    inheritance.fill(root, cls, ())
    instances = [root, *(item for item in _below(root) if isinstance(item, Instance))]
    for instance in instances:
        restrictions.check_classes(instance)
    world.connections = connections = Connections(instances)
    world.ask = partial(queries.typed, connections)
    variables = [item for item in _below(root) if isinstance(item, Component)]
    if sum(math.prod(components.sizes(variable)) for variable in variables) > MAX_VARIABLES:
        raise Unsupported(f"models of more than {MAX_VARIABLES} variables")
    declarations = {}
    for variable in variables:
        with located(variable.place):
            declarations[variable.path] = declaration(variable)
    running, initial = flat.Section([], [], []), flat.Section([], [], [])
    for instance in instances:
        own = flat.Section([], [], [])
        _add_sections(instance, own, initial)
        running.equations += [*own.equations, *open_ends(connections, instance, own)]
        running.clauses += own.clauses
        running.algorithms += own.algorithms
    running.equations += connection_equations(connections, variables)
    running.clauses += [*connections.assertions, *world.assumptions]
    model = flat.FlatModel(name, cls.definition.description, declarations, running, initial, {})
    missing = list(missing_values(variables, model))
    _settle(model, variables, world)
    model.warnings, model.experiment = [*world.warnings, *missing], _experiment(root)
    model.locate, model.data_files = world.locate, world.data_files
    return model


def _below(instance: Instance) -> Iterator[Instance | Component]:
    """The instances and variables inside one, in the order of their declarations."""
    world = instance.world
    for component in instance.components:  # to which a missing inner may be added meanwhile
        with located(component.place):
            if not components.is_present(component):
                continue
            if world.connections and not world.connections.exists(component):
                continue
            if component.prefixes.outer:
                _check_outer(component)
                if not component.prefixes.inner:
                    continue
            if not components.is_structured(component):
                yield component
                continue
            for part in world.repeating(components.instances(component)):
                yield part
                yield from _below(part)


def _check_outer(outer: Component) -> None:
    inner = lookup.actual(outer)
    assert isinstance(inner, Component)
    restrictions.check_outer(outer, inner)
    is_sized = all(node is not None for node, _ in components.dimensions(outer))
    if is_sized and components.shape(outer) != components.shape(inner):
        raise Invalid(f"The outer '{outer.path}' does not have the size of its inner.")


def _add_sections(instance: Instance, running: flat.Section, initial: flat.Section) -> None:
    for scope in instance.scopes:
        for section in scope.cls.definition.sections:
            site, target = Site(scope, section.place), initial if section.is_initial else running
            if not section.is_algorithm:
                found = equations.flattened(section.clauses, site, section.is_initial)
                target.equations += (row.equality() for row in found.rows)
                target.clauses += found.clauses
            elif block := statements.block(
                section.clauses, site, *["initial"] * section.is_initial
            ):
                target.algorithms.append(block)


def _settle(model: flat.FlatModel, variables: list[Component], world: World) -> None:
    """Add the functions that are called, and put in the values of the frozen parameters."""
    pending: list[Any] = [
        [(item.binding, *item.attributes.values()) for item in model.declarations.values()],
        [model.running, model.initial],
    ]
    while pending:
        for node in walk(pending.pop()):
            if isinstance(node, flat.Call | flat.Closure) and node.name not in model.functions:
                model.functions[node.name] = functions.compiled(node.name, world)
                pending.append(model.functions[node.name])
            elif (
                isinstance(node, flat.Name) and node.origin and node.name not in model.declarations
            ):
                message = f"'{node.name}' is used, but nothing is connected to it."
                raise Invalid(message, node.origin.place)
    for variable in variables:
        if variable.path in world.structural:
            value = structure.value_and_uses(variable)[0]
            literal = terms.literal(value, components.type_of(variable))
            model.declarations[variable.path].binding = literal.expression
            if variable.variability == Variability.PARAMETER:
                model.structural.add(variable.path)


def _experiment(root: Instance) -> dict[str, float]:
    found = {}
    for definition in (*(scope.cls.definition for scope in root.scopes), root.cls.definition):
        entry = annotated(definition.annotation, "experiment")
        for name, (item, *_) in entry.arguments.items() if entry else ():
            match item.value:
                case tree.Literal(int(value) | float(value)):
                    found[name] = float(value)
                case tree.Unary("-", tree.Literal(int(value) | float(value))):
                    found[name] = -float(value)
    return found
