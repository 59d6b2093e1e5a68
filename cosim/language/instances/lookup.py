"""Find what a name means (specification, 5.3, 5.4 and 13.2)."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from cosim.errors import suggest
from cosim.language.flat import Invalid
from cosim.language.instances import inheritance
from cosim.language.instances.elements import (
    Class,
    Component,
    Element,
    Instance,
    Role,
    Scope,
    Variability,
    once,
)
from cosim.language.parsing import tree
from cosim.language.source.versions import STANDARD

Parts = tuple[tree.Part, ...]

_RESERVED = ("Real", "Integer", "Boolean", "String")


def simple(name: str, scope: Scope) -> Element | None:
    """The scope's own element, an import, one of an enclosing class, or a top-level class."""
    world = scope.instance.world
    if name in _RESERVED:
        return world.predefined[name]
    for around in _outwards(scope):
        if around is world.top:
            return world.predefined.get(name) or world.top_level(name)
        found = around.instance.elements.get(name) if name in around.names else None
        if found and around is not scope and _varies(found):
            raise Invalid(
                f"'{name}' belongs to the enclosing class '{around.cls.name}' and is no constant. "
                "Hand it down by a modifier or an argument, or with inner and outer."
            )
        if found := found or _imported(name, around):
            return found
    return world.predefined.get(name)


def _outwards(scope: Scope | None) -> Iterator[Scope]:
    while scope:
        yield scope
        scope = None if "encapsulated" in scope.cls.definition.qualities else scope.cls.scope


def _varies(element: Element) -> bool:
    return isinstance(element, Component) and element.variability != Variability.CONSTANT


def _imported(name: str, scope: Scope) -> Element | None:
    imports = scope.cls.definition.imports
    if not imports:
        return None
    if name not in scope.memo:
        named = [_import(item, scope) for item in imports if item.name == name]
        found = named or [
            element
            for item in imports
            if not item.name and (element := _in_whole_import(name, item, scope))
        ]
        if len({id(element) for element in found}) > 1:
            raise Invalid(f"'{name}' is imported twice, from different packages.")
        scope.memo[name] = found[0] if found else None
    return scope.memo[name]


def _import(item: tree.Import, scope: Scope) -> Element:
    *around, (name, _) = item.path.parts
    if around:
        _package(replace(item.path, parts=tuple(around)), scope, name)
    return through_classes(item.path, scope)[0]


def _in_whole_import(name: str, item: tree.Import, scope: Scope) -> Element | None:
    if not scope.instance.world.top_level(item.path.parts[0][0]):
        return None  # a library that is not at hand does no harm until something is missed
    found = inheritance.as_package(_package(item.path, scope)).elements.get(name)
    return found if found and not found.protected else None


def _package(path: tree.Reference, scope: Scope, member: str = "") -> Class:
    cls = class_named(path, scope)
    is_operator = member and "operator" in cls.definition.qualities
    if cls.kind not in ("package", "operator") and not is_operator:
        raise Invalid(f"Only packages can be imported from, and '{path}' is none.", path.place)
    return cls


def first(reference: tree.Reference, scope: Scope) -> Element | None:
    name, world = reference.parts[0][0], scope.instance.world
    try:
        found = simple(name, world.top if reference.is_global else scope)
    except Invalid as error:
        error.place = error.place or reference.place
        raise
    return found and actual(found)


def through_classes(reference: tree.Reference, scope: Scope) -> tuple[Element, Parts]:
    """Follow a name up to its first component, or to an enumeration, or to its end.

    The parts that are returned begin with that of the element.
    """
    element, parts = first(reference, scope), reference.parts
    if element is None:
        raise undeclared(reference, scope)
    while isinstance(element, Class) and len(parts) > 1:
        if parts[0][1]:
            raise Invalid(f"The class '{element.name}' takes no subscripts.", reference.place)
        if element.kind == "type" and inheritance.ancestry(element).literals is not None:
            break
        parts = parts[1:]
        element = _class_member(element, parts[0][0], reference)
    return element, parts


def _class_member(cls: Class, name: str, reference: tree.Reference) -> Element:
    package = inheritance.as_package(cls)
    found = member(package, name, reference)
    encapsulated = isinstance(found, Class) and "encapsulated" in found.definition.qualities
    if cls.kind != "package" and not encapsulated and any(map(_varies, package.components)):
        raise Invalid(
            f"'{reference}' reaches into the {cls.kind} '{cls.name}', which is a class and no "
            "package. Declare a component of it, and use that.",
            reference.place,
        )
    if _varies(found):
        raise Invalid(f"'{reference}' is in a package, so it must be a constant.", reference.place)
    return found


def member(instance: Instance, name: str, reference: tree.Reference) -> Element:
    """An element as it is seen from outside, after a dot."""
    found = instance.elements.get(name)
    if found is None:
        public = [key for key, element in instance.elements.items() if not element.protected]
        hint = suggest(name, public)
        owner = instance.name or instance.cls.name
        message = f"'{reference}' is not declared: '{owner}' has no '{name}'. {hint}"
        raise Invalid(message, reference.place)
    if found.protected:
        raise Invalid(f"'{reference}' cannot be used: '{name}' is protected.", reference.place)
    return actual(found)


def class_named(reference: tree.Reference, scope: Scope) -> Class:
    found, parts = through_classes(reference, scope)
    if not isinstance(found, Class) or len(parts) > 1:
        raise Invalid(f"'{reference}' is no class, but is used as one.", reference.place)
    return found


def undeclared(reference: tree.Reference, scope: Scope, also: Iterable[str] = ()) -> Invalid:
    world, name = scope.instance.world, reference.parts[0][0]
    known = {*also, *world.predefined, *world.top.instance.elements, *world.unread}
    hint = _missing_library(reference)
    for around in _outwards(scope):
        known |= around.names
        for item in around.cls.definition.imports:
            known.add(item.name)
            if not item.name and not world.top_level(item.path.parts[0][0]):
                hint = hint or _missing_library(item.path)
    outside: Scope | None = scope
    while outside and name not in outside.names:
        outside = outside.cls.scope
    if (outside or name in known) and not reference.is_global:
        hint = "An encapsulated class must import what it uses from outside."
    if not hint and not (hint := suggest(name, sorted(known - {"", name}))).startswith("Did"):
        hint = "Check its spelling, or name its library with --library."
    return Invalid(f"'{reference}' is not declared. {hint}", reference.place)


def _missing_library(reference: tree.Reference) -> str:
    if reference.parts[0][0] not in STANDARD:
        return ""
    return (
        "Name the folder of the Modelica Standard Library with --library, the scenario's key "
        "plant.library, or MODELICAPATH."
    )


def actual(element: Element) -> Element:
    """An outer element stands for the nearest inner one of its name."""
    return _inner(element) if element.prefixes.outer else element


def _holder(element: Element) -> Instance:
    return element.owner if isinstance(element, Component) else element.home.instance


@once("inner element")
def _inner(outer: Element) -> Element:
    instance = _holder(outer)
    while instance.parent:
        instance = instance.parent
        found = instance.elements.get(outer.name)
        if found and found.prefixes.inner:
            if isinstance(found, Class) != isinstance(outer, Class):
                raise Invalid(f"The inner and the outer '{outer.name}' are of different kinds.")
            return found
    if outer.prefixes.inner or _holder(outer).role == Role.PACKAGE:
        return outer
    return _added_inner(outer, outer.world.model or instance)


def _added_inner(outer: Element, model: Instance) -> Element:
    taken = model.elements.get(outer.name)
    if taken and not taken.prefixes.outer:
        raise Invalid(f"'{outer.path}' is outer, so the model's '{outer.name}' must be inner.")
    if isinstance(outer, Class):
        return outer
    if inheritance.ancestry(inheritance.class_of(outer)).is_partial:
        raise Invalid(f"'{outer.path}' is outer, but no inner '{outer.name}' is declared.")
    declaration = replace(outer.declaration, prefixes=tree.Prefixes(inner=True), condition=None)
    inner = replace(outer, declaration=declaration, owner=model, layers=(), memo={})
    inner.protected = False
    model.elements[outer.name] = inner
    model.components.append(inner)
    outer.world.warn(
        f"No inner '{outer.name}' is declared, so one with its defaults is added.", outer.place
    )
    return inner
