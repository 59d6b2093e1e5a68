"""What a component is: its type, sizes, binding, attributes and instances (4.4, 7.2 and 10.1)."""

from __future__ import annotations

from dataclasses import replace

from cosim.language import flat
from cosim.language.evaluation import arrays
from cosim.language.flat import Invalid
from cosim.language.instances import inheritance, lookup, restrictions
from cosim.language.instances.elements import Class, Component, Instance, Role, Variability, once
from cosim.language.instances.inheritance import Ancestry, Dimension
from cosim.language.instances.modifiers import Layer, Layers, Pick, binding_layer, inside
from cosim.language.typed import expressions, overloading, recurrence, structure, terms
from cosim.language.typed.terms import BOOLEAN, INTEGER, Shape, Site, Term, Type


@once("class")
def ancestry(component: Component) -> Ancestry:
    found = inheritance.ancestry(inheritance.class_of(component))
    restrictions.check_component(component, found)
    return found


def is_structured(component: Component) -> bool:
    found = ancestry(component)
    return not found.primitive and found.base.kind != "function"


def causality(component: Component) -> str:
    own = component.declaration.causality or ancestry(component).causality
    around = component.owner.component
    return own or (causality(around) if around else "")


@once("type")
def simple_type(cls: Class) -> Type:
    """Of a class that has no components."""
    found = inheritance.ancestry(cls)
    if found.primitive in terms.PRIMITIVE:
        return terms.PRIMITIVE[found.primitive]
    return Type(found.primitive or "function", found.base, found.literals or ())


@once("type")
def type_of(component: Component) -> Type:
    if not is_structured(component):
        return simple_type(inheritance.class_of(component))
    is_model = component.owner.role == Role.MODEL
    instance = (instances(component) if is_model else None) or [sample(component)]
    fields = {c.name: (type_of(c), shape(c)) for c in instance[0].components if is_present(c)}
    return Type("record", inheritance.class_of(component), fields=fields)


@once("condition")
def is_present(component: Component) -> bool:
    if (condition := component.declaration.condition) is None:
        return True
    term = expressions.condition(condition, Site(component.home, component.place))
    return bool(structure.required(term, component.world, f"The condition of '{component.path}'"))


def dimensions(component: Component) -> tuple[Dimension, ...]:
    own = ((size, component.dimensions_scope) for size in component.declaration.dimensions)
    return (*own, *ancestry(component).dimensions)


@once("size")
def dimension(component: Component, axis: int) -> tuple[Term | None, Type]:
    """The size as it is declared, or None for a colon, and the type of its subscripts."""
    node, scope = dimensions(component)[axis]
    if node is None:
        return None, INTEGER
    site = Site(scope, component.place)
    if kind := expressions.type_as_range(node, site):
        return terms.constant(len(kind.literals) or 2), kind
    term = expressions.typed(node, site)
    if term.type.kind != "Integer" or term.shape:
        raise Invalid(f"A size of '{component.path}' must be an Integer, but is {term}.")
    return term, INTEGER


@once("size")
def size(component: Component, axis: int) -> int | None:
    world, role = component.world, component.owner.role
    term, result = dimension(component, axis)[0], None
    if term and role == Role.MODEL:
        result = structure.required(term, world, f"The size of '{component.path}'")
    elif term:
        result = structure.known(term, world)
    elif role != Role.FUNCTION or component.variability == Variability.CONSTANT:
        given = binding(component) or _start_that_sizes(component)
        if given and given.rank != len(dimensions(component)):
            raise Invalid(f"'{component.path}' has another number of dimensions than its {given}.")
        result = structure.sized(given, world).shape[axis] if given else None
        if result is None and role == Role.MODEL:
            raise Invalid(f"The size of '{component.path}' is ':', and no value tells it.")
    if result is not None and result < 0:
        raise Invalid(f"The size of '{component.path}' is {result}, which is negative.")
    return result


def _start_that_sizes(component: Component) -> Term | None:
    layer = None if is_structured(component) else _attribute_layer(component, "start")
    return _value(layer, component, None) if layer and not layer.modification.each else None


@once("size")
def shape(component: Component) -> Shape:
    result = tuple(size(component, axis) for axis in range(len(dimensions(component))))
    arrays.check_size([each or 0 for each in result])
    return result


def sizes(component: Component) -> tuple[int, ...]:
    """Of a model's component, whose sizes are all known."""
    return tuple(each or 0 for each in shape(component))


def index_types(component: Component) -> list[Type]:
    return [dimension(component, axis)[1] for axis in range(len(dimensions(component)))]


@once("instance")
def instances(component: Component) -> list[Instance]:
    """One for each element, row by row."""
    positions = component.world.repeating(list(arrays.positions(sizes(component))))
    return [instantiate(component, position, component.owner.role) for position in positions]


@once("instance")
def sample(component: Component) -> Instance:
    """An element that tells the type, also of an array that is empty or whose size is open."""
    bare = replace(component, layers=_without_values(component.layers), memo={})
    return instantiate(bare, (), Role.FUNCTION)


def _without_values(layers: Layers) -> Layers:
    return tuple(
        replace(layer, modification=replace(layer.modification, value=None), record=None)
        for layer in layers
    )


def instantiate(component: Component, position: tuple[int, ...], role: Role) -> Instance:
    found, owner = ancestry(component), component.owner
    picks = tuple(map(Pick, position, sizes(component))) if position else ()
    own = tuple(layer.picking(picks) for layer in component.layers)
    layers = own + tuple(
        layer.picking(picks[len(picks) - seen :] if picks else ()) for layer, seen in found.layers
    )
    name = element_name(component.path, position)
    instance = Instance(name, role, found.base, owner, component, position, depth=owner.depth + 1)
    inheritance.fill(instance, found.base, layers, with_own=False)
    restrictions.check_instance(instance, own, layers)
    return instance


def element_name(name: str, position: tuple[int, ...]) -> str:
    return f"{name}[{','.join(map(str, position))}]" if position else name


@once("value")
def binding(component: Component) -> Term | None:
    layer = binding_layer(component.layers, component.path)
    return _value(layer, component, len(dimensions(component))) if layer else None


@once("value")
def checked_binding(component: Component) -> Term | None:
    if (term := binding(component)) is None:
        return None
    kind, expected = type_of(component), shape(component)
    converted = overloading.converted(term, kind, component.place)
    if converted is None or not terms.agree(expected, term.shape):
        layer = binding_layer(component.layers, component.path)
        raise Invalid(
            f"'{component.path}' is {terms.described(kind, expected)}, but its value is {term}.",
            layer.modification.place if layer else "",
        )
    term = Term(converted.expression, converted.type, terms.merged(expected, term.shape))
    return recurrence.unfolded(term, component) if recurrence.recurs(term, component) else term


def _value(layer: Layer, component: Component, rank: int | None) -> Term:
    """What a layer gives this component. `rank` is that of the value, if it is certain."""
    if instance := layer.record:
        assert instance.component
        whole = binding(instance.component)
        if whole and whole.type.kind != "record":
            whole = overloading.converted(whole, type_of(instance.component), instance.place)
        own = shape(instance.component)
        if not (whole and component.name in whole.type.fields and terms.agree(whole.shape, own)):
            kind = f"{instance.cls.name}{list(own) or ''}"
            given = binding(instance.component)
            message = f"'{instance.component.path}' is {kind}, but its value is {given}."
            raise Invalid(message, instance.place)
        return terms.field_of(terms.element(whole, *instance.position), component.name)
    modification, picks = layer.modification, layer.picks
    assert modification.value is not None
    site, key = Site(layer.scope, modification.place or component.place), id(modification.value)
    if key not in layer.scope.memo:  # the elements of an array share it
        layer.scope.memo[key] = modification.value, expressions.placed(modification.value, site)
    term: Term = layer.scope.memo[key][1]
    if not picks or term.rank == rank or term.rank < len(picks):
        return term
    if not terms.agree(term.shape[: len(picks)], expected := tuple(pick.size for pick in picks)):
        raise Invalid(
            f"'{component.path}' is in an array of size {list(expected)}, but is given {term}. "
            "Give one value for each element, or write 'each'.",
            site.place,
        )
    term = structure.sized(term, component.world)
    if not terms.agree(term.shape[: len(picks)], expected):
        raise Invalid(f"The size of the value for '{component.path}' is wrong.", site.place)
    return terms.element(term, *(pick.position for pick in picks))


@once("attributes")
def attribute_layers(component: Component) -> Layers:
    own = component.layers
    if dimensions(component):  # then `each` is about this array, and not about one around it
        own = tuple(replace(layer, fresh=0) if layer.fresh else layer for layer in own)
    return (*own, *(layer for layer, _ in ancestry(component).layers))


def _attribute_layer(component: Component, name: str) -> Layer | None:
    return binding_layer(inside(attribute_layers(component), name), f"{component.path}.{name}")


def attribute(component: Component, name: str) -> Term | None:
    """Of the component's size, or of its last sizes."""
    if (layer := _attribute_layer(component, name)) is None:
        return None
    term, own = _value(layer, component, None), shape(component)
    if name in ("start", "min", "max", "nominal"):
        kind = type_of(component)
    elif name == "stateSelect":
        kind = simple_type(component.world.predefined["StateSelect"])
    else:
        kind = BOOLEAN if name in ("fixed", "unbounded") else terms.STRING
    if not (kind.accepts(term.type) and terms.agree(own[len(own) - term.rank :], term.shape)):
        raise Invalid(
            f"'{name}' of '{component.path}' must be {terms.described(kind, own)}, but is {term}.",
            layer.modification.place,
        )
    return term


def is_opaque(component: Component) -> bool:
    """Whether its members are reached through its value, rather than through its instances."""
    role = component.owner.role
    if role == Role.MODEL:
        return not is_structured(component)
    if not is_structured(component) or role == Role.FUNCTION or None in shape(component):
        return True
    for layer in component.layers:
        if layer.binds or layer.modification.arguments:
            return layer.binds
    return False


@once("value")
def whole(component: Component) -> Term:
    """What a mention of the component stands for."""
    role = component.owner.role
    if not is_opaque(component):
        if not (found := instances(component)):
            return terms.empty(type_of(component), shape(component))
        return terms.nested(arrays.reshape([record(each) for each in found], sizes(component)))
    if role == Role.MODEL:
        return Term(flat.Name(component.path, component), type_of(component), shape(component))
    is_constant = component.variability == Variability.CONSTANT
    if role == Role.FUNCTION and not (is_constant and binding(component)):
        name = component.path if component.owner.component else component.name
        return Term(flat.Name(name), type_of(component), shape(component))
    if term := checked_binding(component):
        return structure.settled(term, component.world) if is_constant else term
    if role == Role.BLANK or 0 in shape(component):
        return blank(component)
    if not is_structured(component) and (start := attribute(component, "start")):
        return terms.filled(start, sizes(component)[: len(shape(component)) - start.rank])
    raise Invalid(f"'{component.path}' is given no value.")


def record(instance: Instance) -> Term:
    present = [lookup.actual(each) for each in instance.components if is_present(each)]
    cls = inheritance.class_of(instance.component) if instance.component else instance.cls
    return terms.record(cls, {c.name: whole(c) for c in present if isinstance(c, Component)})


def blank(component: Component) -> Term:
    """The value of a function's variable before anything is assigned to it."""
    if not is_structured(component):
        one = terms.blank(type_of(component))
    elif None in shape(component) or 0 in shape(component):
        one = record(instantiate(component, (), Role.BLANK))
    else:
        positions = arrays.positions(sizes(component))
        records = [record(instantiate(component, position, Role.BLANK)) for position in positions]
        return terms.nested(arrays.reshape(records, sizes(component)))
    declared = [dimension(component, axis)[0] for axis in range(len(shape(component)))]
    operands = [one, *(term or terms.constant(0) for term in declared)]
    return terms.builtin("fill", operands, one.type, shape(component), "") if declared else one
