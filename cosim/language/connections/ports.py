"""What the two sides of a connect() name."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from cosim.language import flat
from cosim.language.evaluation import arrays
from cosim.language.flat import Invalid
from cosim.language.instances import lookup
from cosim.language.instances.elements import Component, Instance, Role
from cosim.language.instances.lookup import Parts
from cosim.language.parsing import tree
from cosim.language.typed import components, references, structure, terms
from cosim.language.typed.terms import Site, Term


@dataclass(frozen=True, slots=True)
class Port:
    """One element of a connector, or of a component in one."""

    component: Component
    position: tuple[int, ...]

    @property
    def name(self) -> str:
        return components.element_name(self.component.path, self.position)

    @property
    def term(self) -> Term:
        return terms.element(components.whole(self.component), *self.position)

    @property
    def instance(self) -> Instance:
        number = 0
        for position, size in zip(self.position, components.sizes(self.component), strict=True):
            number = number * size + position - 1
        return components.instances(self.component)[number]


Ports = Any  # a Port, or nested lists of them


class Absent(Exception):
    """A conditional component is not there, and neither are its connections."""


@dataclass
class Undeclared(Exception):
    """An expandable connector does not have this member yet."""

    bus: Instance
    parts: Parts


def is_expandable(instance: Instance) -> bool:
    return bool(instance.component and components.ancestry(instance.component).is_expandable)


def in_connector(component: Component | None) -> bool:
    while component and not components.ancestry(component).is_connector:
        component = component.owner.component
    return component is not None


def head(reference: tree.Reference, site: Site) -> Component:
    found = lookup.first(reference, site.scope)
    if found is None:
        raise lookup.undeclared(reference, site.scope)
    if not isinstance(found, Component) or found.owner.role != Role.MODEL:
        raise Invalid(f"'{reference}' is no connector.")
    return found


def named(reference: tree.Reference, site: Site) -> Ports:
    own = site.scope.instance.elements.get(reference.parts[0][0])
    if isinstance(own, Component) and not components.is_present(own):
        raise Absent
    return _descend(head(reference, site), reference.parts, reference, site)


def _descend(component: Component, parts: Parts, reference: tree.Reference, site: Site) -> Ports:
    if not components.is_present(component):
        raise Absent
    ports = arrays.index(elements(component), positions(component, parts[0][1], site))
    if len(parts) == 1:
        return ports
    if not components.is_structured(component):
        raise Invalid(f"'{reference}' is not declared: '{component.path}' has no parts.")

    def member(port: Port) -> Ports:
        instance = port.instance
        if is_expandable(instance) and not is_sized(instance.elements.get(parts[1][0])):
            raise Undeclared(instance, parts[1:])
        found = lookup.member(instance, parts[1][0], reference)
        if not isinstance(found, Component):
            raise Invalid(f"'{reference}' is no connector.")
        return _descend(found, parts[1:], reference, site)

    def if_present(port: Port) -> Ports:
        with suppress(Absent):
            return member(port)

    found = arrays.each(if_present, ports)
    absent = {port is None for port in arrays.scalars(found)}
    if len(absent) > 1:
        raise flat.Unsupported(f"'{reference}' where only some elements exist; write a for-loop")
    if True in absent:
        raise Absent
    return found


def is_sized(member: object) -> bool:
    return isinstance(member, Component) and None not in member.declaration.dimensions


def positions(component: Component, nodes: tree.Subscripts, site: Site) -> list[Any]:
    if not nodes:
        return []
    outline = Term(flat.Name(component.path), terms.INTEGER, components.shape(component))
    chosen = references.subscripts(nodes, outline, components.index_types(component), site)
    what = "A subscript in connect()"
    return [each and structure.required(each, component.world, what) for each in chosen]


def elements(component: Component) -> Ports:
    if elements not in component.memo:
        sizes = components.sizes(component)
        ports = [Port(component, position) for position in arrays.positions(sizes)]
        component.memo[elements] = arrays.reshape(ports, sizes)
    return component.memo[elements]


def members(instance: Instance) -> Iterator[Component]:
    return (each for each in instance.components if components.is_present(each))


def scalars(port: Port) -> Iterator[Port]:
    """The variables in a connector, element by element."""
    if not components.is_structured(port.component):
        yield port
        return
    for member in members(port.instance):
        for inner in arrays.scalars(elements(member)):
            yield from scalars(inner)
