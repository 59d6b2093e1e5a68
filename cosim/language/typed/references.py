"""Type a mention of a component, with its subscripts (specification, 10.5)."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from cosim.errors import suggest
from cosim.language import flat
from cosim.language.evaluation import arrays
from cosim.language.flat import Invalid
from cosim.language.instances import inheritance, lookup
from cosim.language.instances.elements import Class, Component, Instance
from cosim.language.instances.lookup import Parts
from cosim.language.parsing import tree
from cosim.language.typed import calls, components, expressions, structure, terms
from cosim.language.typed.terms import INTEGER, REAL, Site, Term, Type

TIME = Term(flat.Name("time"), REAL)


def typed(node: tree.Reference, site: Site) -> Term:
    name = node.parts[0][0]
    if name in site.indices and not node.is_global:
        return _selected(site.indices[name], node.parts, None, node, site)
    if node.parts == (("time", ()),) and "time" not in site.scope.names:
        if site.scope.cls.kind not in ("model", "block", "class", "package"):
            raise Invalid(f"'time' is not known in a {site.scope.cls.kind}.")
        return TIME
    element, parts = lookup.through_classes(node, site.scope)
    if isinstance(element, Component):
        return _descend(element, parts, node, site)
    kind = components.simple_type(element) if element.kind in ("type", "function") else None
    if kind and len(parts) == 2 and not parts[1][1]:
        literal = parts[1][0]
        if literal not in kind.literals:
            raise Invalid(f"'{element.name}' has no '{literal}'. {suggest(literal, kind.literals)}")
        return terms.literal(kind.literals.index(literal) + 1, kind)
    if element.kind == "function":
        return calls.closure(element, {})
    if kind and len(parts) == 1 and (kind.literals or kind.kind == "Boolean"):
        return terms.all_values(kind)
    raise Invalid(f"'{node}' is a {element.kind}, and has no value.")


def _descend(component: Component, parts: Parts, node: tree.Reference, site: Site) -> Term:
    if not components.is_present(component):
        raise Invalid(
            f"'{node}' is used, but '{component.path}' does not exist, as its condition is false."
        )
    own = parts[0][1]
    if len(parts) == 1 or components.is_opaque(component):
        kinds = components.index_types(component) if own else None
        return _selected(components.whole(component), parts, kinds, node, site)

    def member(instance: Instance) -> Term:
        found = lookup.member(instance, parts[1][0], node)
        if isinstance(found, Class):
            raise Invalid(f"'{node}' reaches the class '{found.name}' through a component.")
        return _descend(found, parts[1:], node, site)

    sizes = components.sizes(component)
    if not sizes and not own:
        return member(components.instances(component)[0])
    outline = Term(flat.Name(component.path), INTEGER, sizes)
    chosen = subscripts(own, outline, components.index_types(component), site)
    shape = terms.index(outline, chosen).shape
    if 0 in shape or 0 in sizes:
        one = member(components.sample(component))
        return terms.empty(one.type, shape + one.shape)
    grid = arrays.reshape(components.instances(component), sizes) if len(sizes) > 1 else None
    grid = grid or components.instances(component)
    positions = [each and structure.known(each, component.world) for each in chosen]
    if all(a is None or b is not None for a, b in zip(chosen, positions, strict=True)):
        return terms.nested(arrays.each(member, arrays.index(grid, positions)))
    return terms.index(terms.nested(arrays.each(member, grid)), chosen)


def _selected(
    term: Term, parts: Parts, kinds: Sequence[Type] | None, node: tree.Reference, site: Site
) -> Term:
    if own := parts[0][1]:
        is_table = not term.type.fields and term.type.kind != "String" and structure.is_static(term)
        term = terms.index(term, subscripts(own, term, kinds, site, is_table))
    for name, own in parts[1:]:
        outer = term.rank
        term = field(term, name, f"'{node}' is not declared")
        if own:
            inner = terms.element(term, *[1] * outer) if 0 not in term.shape[:outer] else term
            term = terms.index(term, [None] * outer + subscripts(own, inner, None, site))
    return term


def field(term: Term, name: str, complaint: str) -> Term:
    if name not in term.type.fields:
        hint = suggest(name, term.type.fields) if term.type.fields else ""
        raise Invalid(f"{complaint}: {term.type} has no '{name}'. {hint}".rstrip())
    return terms.field_of(term, name)


def subscripts(
    nodes: tree.Subscripts,
    array: Term,
    kinds: Sequence[Type] | None,
    site: Site,
    is_table: bool = False,
) -> list[Term | None]:
    """As Integers, and as literals where they are known. `kinds` are those that are declared.

    A parameter that picks a value from a table of parameters shapes nothing, and stays settable.
    """
    name = f"'{array.expression.name}'" if isinstance(array.expression, flat.Name) else "the value"
    if len(nodes) > array.rank:
        raise Invalid(f"Too many subscripts: {name} has {array.rank or 'no'} dimensions.")
    found: list[Term | None] = []
    for axis, node in enumerate(nodes):
        if node is None:
            found.append(None)
            continue
        kind, last = kinds[axis] if kinds else None, terms.size(array, axis)
        if kind and kind.kind != "Integer":
            last = terms.rows(terms.all_values(kind))[-1]
        term = expressions.typed(node, replace(site, end=last))
        ordinal = term.type.kind in ("Integer", "Boolean", "enumeration")
        is_colon = kind is INTEGER and term.type.kind != "Integer" and _is_colon(array, axis)
        if not ordinal or term.rank > 1 or (kind and not kind.accepts(term.type) and not is_colon):
            raise Invalid(f"A subscript of {name} must be {kind or 'Integer'}, but is {term}.")
        found.append(_position(term, array.shape[axis], name, site, is_table))
    return found


def _is_colon(array: Term, axis: int) -> bool:
    """A colon takes the type of its subscripts from the binding."""
    origin = getattr(array.expression, "origin", None)
    return origin is None or components.dimension(origin, axis)[0] is None


def _position(term: Term, size: int | None, name: str, site: Site, is_table: bool) -> Term:
    world = site.scope.instance.world
    if term.type.kind == "Boolean":
        one, two = terms.constant(1), terms.constant(2)
        term = terms.mapped(lambda flag: terms.choice(flag, two, one, INTEGER, ()), term)
    stays_settable = is_table and not term.shape and not structure.is_frozen(term, world)
    value = structure.known(term, world, freezing=not stays_settable)
    for position in () if value is None else arrays.scalars(value):
        if position < 1 or (size is not None and position > size):
            bounds = "begin at 1" if size is None else f"run from 1 to {size}"
            raise Invalid(f"The subscript {position} is out of range: those of {name} {bounds}.")
    if value is None or stays_settable:
        return Term(term.expression, INTEGER, term.shape)
    return terms.literal(value, INTEGER)


def declared(node: tree.Expression, site: Site) -> Component | None:
    """The component that a plain name means."""
    if not isinstance(node, tree.Reference) or len(node.parts) > 1 or node.parts[0][1]:
        return None
    found = None if node.parts[0][0] in site.indices else lookup.first(node, site.scope)
    return found if isinstance(found, Component) else None


def class_through_components(node: tree.Reference, site: Site) -> Class | Component:
    """A function's name may lead through scalar components, as in `world.gravity(r)`."""
    element, parts = lookup.through_classes(node, site.scope)
    seen_class = False
    while len(parts) > 1:
        if isinstance(element, Class):
            holder, seen_class = inheritance.as_package(element), True
        elif seen_class or components.dimensions(element) or not components.is_structured(element):
            raise Invalid(f"'{node}' is no function that can be reached through '{element.name}'.")
        else:
            holder = components.instances(element)[0]
        parts = parts[1:]
        element = lookup.member(holder, parts[0][0], node)
        if isinstance(element, Class) and "operator" in element.definition.qualities:
            raise Invalid(f"The operator '{node}' cannot be called through a component.")
    return element
