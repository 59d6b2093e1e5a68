"""Type a call of a function or of a constructor (specification, 12.4, 12.6 and 12.9)."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from cosim.errors import suggest
from cosim.language import flat
from cosim.language.flat import Invalid, Place, Unsupported
from cosim.language.instances import inheritance, lookup
from cosim.language.instances.elements import Class, Component, Instance, Role, Scope, Variability
from cosim.language.instances.modifiers import binding_layer, written
from cosim.language.parsing import tree
from cosim.language.typed import (
    builtins,
    components,
    expressions,
    functions,
    overloading,
    references,
    structure,
    terms,
)
from cosim.language.typed.terms import INTEGER, Site, Term, Type

Named = dict[str, Term]


def typed(node: tree.Call, site: Site) -> Term:
    found = results(node, site)
    if not found:
        raise Invalid(f"'{node.function}' has no output, so its call has no value.")
    return found[0]


def callee(node: tree.Call, site: Site) -> Class | Component | None:
    """None stands for a built-in function."""
    if builtins.exists(node.name):
        try:
            found = lookup.first(node.function, site.scope)
        except Invalid:  # a variable of an enclosing class
            return None
        is_own = isinstance(found, Class) and found.kind == "function"
        if not (is_own or (isinstance(found, Component) and _holds_function(found))):
            return None
    return references.class_through_components(node.function, site)


def _holds_function(component: Component) -> bool:
    return inheritance.class_of(component).kind == "function"


def results(node: tree.Call, site: Site) -> list[Term]:
    """A term for each output. All have the one call as their expression."""
    target = callee(node, site)
    if target is None:
        return [builtins.typed(node, site)]
    positional = [expressions.typed(item, site) for item in node.arguments]
    named = {name: expressions.typed(item, site) for name, item in node.named.items()}
    if isinstance(target, Component):
        if not _holds_function(target):
            raise Invalid(f"'{node.function}' is a variable, and no function.")
        if node.is_partial:
            return [_rebound(target, named)]
        return _applied(target, positional, named, site.place)
    if node.is_partial:
        return [closure(target, named)]
    found = inheritance.ancestry(target)
    if found.primitive == "enumeration":
        return [_literal_at(components.simple_type(target), positional, site)]
    if found.primitive == "object":
        target = lookup.class_named(tree.name("constructor"), _inside(found.base))
    elif found.base.kind == "record":
        return [_constructed(target, positional, named, site.place)]
    elif target.kind != "function":
        raise Invalid(f"'{node.function}' is a {target.kind}, which cannot be called.")
    if functions.is_resource_loader(target) and len(given := [*positional, *named.values()]) == 1:
        uri = structure.required(given[0], target.world, "The name of a resource")
        return [terms.constant(target.world.locate(str(uri)).as_posix())]
    return invoke(target, positional, named, site.place)


def _inside(cls: Class) -> Scope:
    return inheritance.as_package(cls).scopes[-1]


def alone(node: tree.Call, site: Site) -> flat.Expression | None:
    """A call that stands by itself, unless it can have no effect."""
    target = callee(node, site)
    if not (isinstance(target, Class) and target.kind == "function"):
        found = results(node, site)
        return next((t.expression for t in found if isinstance(t.expression, flat.Apply)), None)
    positional = [expressions.typed(item, site) for item in node.arguments]
    named = {name: expressions.typed(item, site) for name, item in node.named.items()}
    given = _matched(target, functions.signature(target).inputs, positional, named)
    return _call(target, _converted(target, given, site.place), site.place)[0]


def _literal_at(kind: Type, arguments: Sequence[Term], site: Site) -> Term:
    if len(arguments) != 1 or arguments[0].type.kind != "Integer":
        raise Invalid(f"{kind}() takes one Integer.")
    number = arguments[0].constant
    if number is not None and not 1 <= number <= len(kind.literals):
        raise Invalid(f"{kind} has no literal number {number}.")
    return Term(arguments[0].expression, kind, arguments[0].shape)


def _matched(
    cls: Class, inputs: Sequence[Component], positional: Sequence[Term], named: Named
) -> Named:
    names = [item.name for item in inputs]
    if len(positional) > len(names):
        raise Invalid(f"'{cls.name}' takes {len(names)} arguments, but is given {len(positional)}.")
    given = dict(zip(names, positional, strict=False))
    for name in named:
        if name not in names:
            raise Invalid(f"'{cls.name}' has no input '{name}'. {suggest(name, names)}")
        if name in given:
            raise Invalid(f"'{cls.name}' is given '{name}' twice.")
    return given | named


def _has_default(item: Component) -> bool:
    if binding_layer(item.layers, item.name):
        return True
    return components.is_structured(item) and any(
        layer.modification.arguments for layer in item.layers
    )


def fits(cls: Class, positional: Sequence[Term], named: Named) -> bool:
    inputs = functions.signature(cls).inputs
    try:
        given = _matched(cls, inputs, positional, named)
    except Invalid:
        return False
    return all(
        components.type_of(item).accepts(term.type)
        and terms.agree(components.shape(item), term.shape)
        if (term := given.get(item.name))
        else _has_default(item)
        for item in inputs
    )


def invoke(cls: Class, positional: Sequence[Term], named: Named, place: Place) -> list[Term]:
    signature = functions.signature(cls)
    given = _matched(cls, signature.inputs, positional, named)
    ranks = {item.name: len(components.dimensions(item)) for item in signature.inputs}
    extra = [term.rank - ranks[name] for name, term in given.items()]
    if max(extra, default=0) <= 0:
        return _call(cls, _converted(cls, given, place), place)[1]
    if len(signature.outputs) != 1 or len(set(extra) - {0}) > 1:
        shown = ", ".join(map(str, given.values()))
        raise Invalid(f"'{cls.name}' cannot be applied element by element to {shown}.")

    def once_for(row: list[Term]) -> Term:
        return invoke(cls, [], dict(zip(given, row, strict=True)), place)[0]

    return [spread(once_for, list(given.values()), [more > 0 for more in extra], place)]


def spread(
    function: Callable[[list[Term]], Term], operands: list[Term], over: list[bool], place: Place
) -> Term:
    """An array of the function's values, for each row of the operands that `over` marks."""
    arrays = [term for term, marked in zip(operands, over, strict=True) if marked]
    counts = {term.shape[0] for term in arrays} - {None}
    if len(counts) > 1:
        raise Invalid(f"The arguments differ in size: {' and '.join(map(str, arrays))}.")

    def at(position: Term) -> Term:
        pairs = zip(operands, over, strict=True)
        return function([terms.index(t, [position]) if marked else t for t, marked in pairs])

    if count := next(iter(counts), None):
        return terms.array([at(terms.constant(k + 1)) for k in range(count)])
    index = f"row#{sum(term.rank for term in arrays)}"
    one = at(Term(flat.Name(index), INTEGER))
    if count == 0:
        return terms.empty(one.type, (0, *one.shape))
    bounds = [terms.constant(1), terms.constant(1), terms.size(arrays[0], 0)]
    values = terms.builtin(":", bounds, INTEGER, (None,), place).expression
    return Term(
        flat.Comprehension(one.expression, ((index, values),)), one.type, (None, *one.shape)
    )


def _converted(cls: Class, given: Named, place: Place) -> Named:
    found = {}
    for item in functions.signature(cls).inputs:
        if (term := given.get(item.name)) is None:
            if not _has_default(item):
                raise Invalid(f"'{cls.name}' is given no value for its input '{item.name}'.")
            continue
        kind, shape = components.type_of(item), components.shape(item)
        converted = overloading.converted(term, kind, place)
        if converted is None or not terms.agree(shape, term.shape):
            wanted = terms.described(kind, shape)
            raise Invalid(f"The input '{item.name}' of '{cls.name}' is {wanted}, but gets {term}.")
        found[item.name] = _narrowed(term, kind) if kind.kind == "function" else converted
    return found


def bound(cls: Class, given: Named) -> Instance:
    """An instance whose components stand for these values, and the others for their defaults."""
    arguments = {name: [tree.Modification(value=tree.Given(t))] for name, t in given.items()}
    holder = cls.home.instance
    instance = Instance(cls.path, Role.CALL, cls, holder, depth=holder.depth + 1)
    scope = Scope(cls, instance)
    return inheritance.fill(instance, cls, written(tree.Modification(arguments), scope))


def _member(instance: Instance, item: Component) -> Component:
    found = instance.elements[item.name]
    assert isinstance(found, Component)
    return found


def _call(cls: Class, given: Named, place: Place) -> tuple[flat.Call, list[Term]]:
    signature = functions.signature(cls)
    inputs, outputs = signature.inputs, signature.outputs
    shapes = [components.shape(item) for item in outputs]
    if len(given) < len(inputs) or signature.has_dependent_sizes:
        instance = bound(cls, given)
        try:
            given = {item.name: components.whole(_member(instance, item)) for item in inputs}
        except Invalid as error:
            error.place = place
            raise
        shapes = [_declared_shape(_member(instance, item)) for item in outputs]
    arguments = tuple(given[item.name].expression for item in inputs)
    call = flat.Call(functions.name_of(cls), arguments, place)
    pairs = zip(outputs, shapes, strict=True)
    return call, [Term(call, components.type_of(item), shape) for item, shape in pairs]


def _declared_shape(output: Component) -> terms.Shape:
    sizes = enumerate(components.dimensions(output))
    return tuple(None if node is None else components.size(output, n) for n, (node, _) in sizes)


def closure(cls: Class, named: Named) -> Term:
    inputs = functions.signature(cls).inputs
    given = _matched(cls, inputs, [], named)
    for item in inputs:
        if item.name in given and not components.type_of(item).accepts(given[item.name].type):
            raise Invalid(f"The input '{item.name}' of '{cls.name}' cannot be {given[item.name]}.")
    arguments = tuple(given[i.name].expression if i.name in given else None for i in inputs)
    return Term(flat.Closure(functions.name_of(cls), arguments), Type("function", cls))


def _rebound(holder: Component, named: Named) -> Term:
    """Binds arguments of a function that is itself an argument, through one that passes them on."""
    interface = inheritance.class_of(holder)
    bound = closure(interface, named).expression
    assert isinstance(bound, flat.Closure)
    arguments = components.whole(holder).expression, *bound.arguments
    return Term(flat.Closure(functions.forwarder(interface), arguments), Type("function"))


def _narrowed(term: Term, expected: Type) -> Term:
    """A function may have more inputs than its user gives it, if they have defaults."""
    function, interface = term.type.cls, expected.cls
    if not (isinstance(term.expression, flat.Closure) and function and interface):
        return term
    arguments, inputs = list(term.expression.arguments), functions.signature(function).inputs
    unbound = [number for number, argument in enumerate(arguments) if argument is None]
    count = len(functions.signature(interface).inputs)
    if len(unbound) < count or not all(_has_default(inputs[n]) for n in unbound[count:]):
        raise Invalid(f"'{function.name}' does not take the inputs of '{interface.name}'.")
    given = {
        item.name: Term(argument, components.type_of(item), components.shape(item))
        for item, argument in zip(inputs, arguments, strict=True)
        if argument
    }
    for number in unbound[count:]:
        default = components.whole(_member(bound(function, given), inputs[number]))
        arguments[number] = default.expression
    return Term(flat.Closure(term.expression.name, tuple(arguments)), term.type)


def _applied(holder: Component, positional: list[Term], named: Named, place: Place) -> list[Term]:
    interface = inheritance.class_of(holder)
    given = _matched(interface, functions.signature(interface).inputs, positional, named)
    match components.whole(holder).expression:
        case flat.Name(name):
            call, outputs = _call(interface, _converted(interface, given, place), place)
            applied = flat.Apply(name, call.arguments, place)
            return [Term(applied, output.type, output.shape) for output in outputs]
    raise Unsupported("a call of a function that is an argument, in a default or a size")


def _constructed(cls: Class, positional: list[Term], named: Named, place: Place) -> Term:
    if found := overloading.resolved(
        overloading.overloads(cls, "constructor"), positional, named, place
    ):
        return found
    inputs = [item for item in inheritance.as_package(cls).components if _is_settable(item)]
    if len(positional) == 1 and _is_model(whole := positional[0]):  # it is cast to the record
        shared = (item.name for item in inputs if item.name in whole.type.fields)
        positional, named = [], {name: terms.field_of(whole, name) for name in shared}
    instance = bound(cls, _matched(cls, inputs, positional, named))
    try:
        return components.record(instance)
    except Invalid as error:
        error.place = place
        raise


def _is_model(term: Term) -> bool:
    cls = term.type.cls if term.type.kind == "record" and not term.shape else None
    return cls is not None and inheritance.ancestry(cls).base.kind != "record"


def _is_settable(item: Component) -> bool:
    is_fixed = item.variability == Variability.CONSTANT or item.prefixes.final
    is_fixed = is_fixed or any(layer.modification.final for layer in item.layers)
    return not item.protected and not (is_fixed and binding_layer(item.layers, item.name))
