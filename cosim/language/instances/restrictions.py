"""What each kind of class may hold and extend (specification, 4.7, 6.4, 7.1.3 and 12.2)."""

from __future__ import annotations

from typing import TYPE_CHECKING

from cosim.language.flat import Invalid
from cosim.language.instances import inheritance, lookup
from cosim.language.instances.elements import Class, Component, Element, Instance, Role, once
from cosim.language.instances.modifiers import Layers, refuse_unknown
from cosim.language.parsing import tree

if TYPE_CHECKING:
    from cosim.language.instances.inheritance import Ancestry

# Any class may extend a `class`, and a `class` may extend any.
_BASES = {
    "package": {"package"},
    "operator": {"operator"},
    "function": {"function"},
    "type": {"type"},
    "record": {"record"},
    "connector": {"connector", "record", "type"},
    "block": {"block", "record"},
    "model": {"model", "block", "record"},
}
_DATA = ("type", "record", "connector", "class")


def check_base(cls: Class, base: Class, clause: tree.Extends) -> None:
    place, definition = clause.base.place, cls.definition
    if base.kind != "class" and base.kind not in _BASES.get(cls.kind, {base.kind}):
        raise Invalid(f"The {cls.kind} '{cls.name}' cannot extend a {base.kind}.", place)
    if clause is definition.short:
        return
    if base.prefixes.replaceable and not base.prefixes.redeclare and len(clause.base.parts) == 1:
        raise Invalid(f"'{base.name}' is replaceable, so it cannot be extended.", place)


def check_simple(cls: Class, bases: list[Ancestry]) -> None:
    """Of a class that extends a number, an array or a class with a prefix."""
    filled = [b for b in bases if b.primitive or inheritance.as_package(b.base).components]
    if len(filled) > 1 or any(isinstance(e, tree.Component) for e in cls.definition.elements):
        raise Invalid(f"'{cls.name}' extends a simple type or an array, and can hold nothing else.")


def check_redeclared_element(
    item: tree.Modification, element: Element | None, inherited: set[str]
) -> None:
    new = item.redeclared
    assert new
    if element is None or new.name not in inherited:
        raise Invalid(f"'{new.name}' is redeclared, but no base class has it.", new.place)
    if element.protected != new.prefixes.protected:
        was = "protected" if element.protected else "public"
        raise Invalid(f"'{new.name}' is {was}, and a redeclaration must keep it so.", new.place)


def check_component(component: Component, found: Ancestry) -> None:
    item, name, around = component.declaration, component.path, component.owner.component
    cls = inheritance.class_of(component)
    if cls.kind in ("package", "operator") or (
        cls.kind == "function" and component.owner.cls.kind != "function"
    ):
        raise Invalid(f"'{name}' cannot be declared of '{cls.name}', which is a {cls.kind}.")
    if found.is_partial and component.owner.role == Role.MODEL and not item.prefixes.outer:
        raise Invalid(f"'{name}' is declared of '{cls.name}', which is partial.")
    if (prefix := item.connection or item.variability or item.causality) and cls.kind not in (
        *_DATA,
        "function",
    ):
        raise Invalid(f"'{name}' is a {cls.kind}, which cannot be declared {prefix}.")
    if item.connection and found.primitive not in ("", "Real"):
        raise Invalid(f"'{name}' is declared {item.connection}, so it must be Real.")
    if around and item.connection and around.connection:
        raise Invalid(
            f"'{name}' is {item.connection} inside something that is {around.connection}."
        )
    if around and around.owner.role == Role.MODEL and (own := item.causality or found.causality):
        outer = inheritance.ancestry(inheritance.class_of(around)).causality
        if outer := around.declaration.causality or outer:
            raise Invalid(f"'{name}' is declared {own} inside an {outer}.")
    if (
        item.connection == "flow"
        and around
        and "expandable" in component.owner.cls.definition.qualities
    ):
        raise Invalid(f"'{name}' is in an expandable connector, which can hold no flow of its own.")
    if item.causality and found.causality and item.causality != found.causality:
        raise Invalid(f"'{name}' is declared {item.causality}, but its class is {found.causality}.")
    if component.owner.role == Role.MODEL:
        check_constraints(component, cls)


def check_constraints(element: Element, cls: Class) -> None:
    for constraint in element.constraints:
        limit = lookup.class_named(constraint.name, constraint.scope)
        if lack := what_lacks(cls, limit):
            message = f"'{element.name}' must be compatible with '{limit.name}', but {lack}."
            if constraint.is_stated:
                raise Invalid(message, element.place)
            # Other tools let this pass, so libraries do it. What is missed is refused anyway.
            element.world.warn(message, element.place)


@once("interface")
def what_lacks(cls: Class, limit: Class) -> str:
    """Why `cls` cannot stand where `limit` is expected, or nothing."""
    own, wanted = inheritance.ancestry(cls), inheritance.ancestry(limit)
    if own.base.definition is wanted.base.definition:
        return ""
    if own.primitive != wanted.primitive or own.literals != (wanted.literals or own.literals):
        return f"'{cls.name}' is of another type"
    if own.primitive:
        return ""
    offered = inheritance.as_package(cls).elements
    for name, element in inheritance.as_package(limit).elements.items():
        found = offered.get(name)
        if element.protected:
            continue
        if found is None or found.protected or type(found) is not type(element):
            return f"'{cls.name}' has no '{name}'"
        match found, element:
            case Component() as ours, Component() as theirs if _differ(ours, theirs):
                return f"its '{name}' is of another type"
    return ""


def _differ(a: Component, b: Component) -> bool:
    return a.declaration is not b.declaration and _simple(a) != _simple(b)


def _simple(component: Component) -> tuple[str, int]:
    found = inheritance.ancestry(inheritance.class_of(component))
    return found.primitive, len(found.dimensions) + len(component.declaration.dimensions)


def check_instance(instance: Instance, own: Layers, layers: Layers) -> None:
    """`own` are the component's modifiers, and `layers` those with its class's."""
    refuse_unknown(layers, instance.elements, instance.cls.name)
    for layer in own:
        for name, (item, *_) in layer.modification.arguments.items():
            if instance.elements[name].protected:
                raise Invalid(f"'{name}' is protected, so it cannot be modified.", item.place)
        if layer.binds and instance.cls.kind not in _DATA:
            raise Invalid(f"'{instance.name}' is a {instance.cls.kind}, and takes no value.")
    if instance.cls.kind in ("record", "connector"):
        for section in (s for scope in instance.scopes for s in scope.cls.definition.sections):
            if section.clauses:
                raise Invalid(f"A {instance.cls.kind} cannot have equations.", section.place)


def check_classes(instance: Instance) -> None:
    """Of a model's instance: its replaceable classes meet their constraints."""
    for element in instance.elements.values():
        if isinstance(element, Class) and element.constraints:
            check_constraints(element, element)


def check_outer(outer: Component, inner: Component) -> None:
    if not outer.prefixes.inner and any(
        layer.binds or layer.modification.arguments for layer in outer.layers
    ):
        raise Invalid(f"'{outer.path}' is outer, so only its inner can be modified.", outer.place)
    lack = what_lacks(inheritance.class_of(inner), inheritance.class_of(outer))
    if lack or _differ(inner, outer):
        message = (
            f"The outer '{outer.path}' does not match its inner: {lack or 'the sizes differ'}."
        )
        raise Invalid(message, outer.place)


def check_function(instance: Instance, causalities: dict[Component, str]) -> None:
    name = instance.cls.name
    for item, causality in causalities.items():
        if item.protected == bool(causality):
            rule = "cannot be protected" if causality else "must be input, output or protected"
            raise Invalid(f"'{item.name}' in the function '{name}' {rule}.", item.place)
        if item.prefixes.inner or item.prefixes.outer:
            raise Invalid(f"'{item.name}' in a function cannot be inner or outer.", item.place)
        if (kind := inheritance.class_of(item).kind) in ("model", "block"):
            raise Invalid(f"'{item.name}' in a function cannot be a {kind}.", item.place)
    definitions = [scope.cls.definition for scope in instance.scopes]
    sections = [section for definition in definitions for section in definition.sections]
    for section in sections:
        if section.is_initial or not section.is_algorithm:
            raise Invalid("A function can have no equations and no initial section.", section.place)
    bodies = sum(bool(s.clauses) for s in sections) + sum(bool(d.external) for d in definitions)
    if bodies > 1:
        raise Invalid(f"The function '{name}' has more than one body.", instance.place)
