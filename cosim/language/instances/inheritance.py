"""Instantiate a class: gather its own and its inherited elements (specification, 5.6 and 7.1)."""

from dataclasses import dataclass, replace

from cosim.language.flat import Invalid, Unsupported
from cosim.language.instances import lookup, restrictions
from cosim.language.instances.elements import (
    Class,
    Component,
    Element,
    Instance,
    Role,
    Scope,
    once,
)
from cosim.language.instances.modifiers import (
    Layer,
    Layers,
    binding_layer,
    declared,
    inside,
    refuse_unknown,
    written,
)
from cosim.language.parsing import tree

MAX_DEPTH = 60  # of components in components, and of classes that extend classes

Dimension = tuple[tree.Expression | None, Scope]


@dataclass(frozen=True)
class Ancestry:
    """Where a chain of short class definitions ends, and what it gathers on the way."""

    base: Class
    primitive: str = ""  # Real, Integer, Boolean, String, enumeration or object
    layers: tuple[tuple[Layer, int], ...] = ()  # with how many of the last dimensions each sees
    dimensions: tuple[Dimension, ...] = ()
    causality: str = ""
    is_partial: bool = False
    is_connector: bool = False
    is_expandable: bool = False

    @property
    def literals(self) -> tuple[str, ...] | None:
        return self.base.definition.literals


@once("class")
def class_of(component: Component) -> Class:
    name, scope = component.declaration.type, component.scope
    if name.parts[0][0] in scope.names:
        return lookup.class_named(name, scope)
    if id(name) not in scope.cls.memo:  # what lies outside a class is the same for all instances
        scope.cls.memo[id(name)] = lookup.class_named(name, scope)
    return scope.cls.memo[id(name)]


@once("definition")
def ancestry(cls: Class) -> Ancestry:
    definition = cls.definition
    if definition.unsupported:
        raise Unsupported(definition.unsupported)
    own: Layers = ()
    if definition.short:
        base = lookup.class_named(definition.short.base, cls.home)
        restrictions.check_base(cls, base, definition.short)
        found, own = ancestry(base), written(definition.short.modification, cls.home)
    elif simple := _simple_base(cls):
        found, own = simple
    elif definition.literals is not None:
        found = Ancestry(cls, "enumeration")
    else:
        found = Ancestry(cls, cls.name if cls is cls.world.predefined.get(cls.name) else "")
    if found.primitive == "ExternalObject" and found.base is not cls:
        found = Ancestry(cls, "object")
    if definition.causality and found.causality:
        raise Invalid(f"'{cls.name}' is declared {definition.causality}, but its base already is.")
    dimensions = (*((size, cls.home) for size in definition.dimensions), *found.dimensions)
    return Ancestry(
        found.base,
        found.primitive,
        (*((layer, len(dimensions)) for layer in _with_own(cls.layers, own)), *found.layers),
        dimensions,
        definition.causality or found.causality,
        "partial" in definition.qualities or (found.is_partial and definition.short is not None),
        cls.kind == "connector" or (found.is_connector and cls.kind == "class"),
        "expandable" in definition.qualities or found.is_expandable,
    )


def _with_own(layers: Layers, own: Layers) -> Layers:
    if not own:
        return layers
    return tuple(sorted((*layers, *own), key=lambda layer: layer.is_default))


def _simple_base(cls: Class) -> tuple[Ancestry, Layers] | None:
    """A long definition that extends a number, an array or a class with a prefix."""
    clauses = [clause for clause in cls.definition.elements if isinstance(clause, tree.Extends)]
    if not clauses or cls.kind in ("package", "function", "operator"):
        return None
    scope = as_package(cls).scopes[-1]
    bases = [ancestry(lookup.class_named(clause.base, scope)) for clause in clauses]
    for clause, found in zip(clauses, bases, strict=True):
        if found.primitive or found.dimensions or found.causality:
            restrictions.check_simple(cls, bases)
            return found, written(clause.modification, scope)
    return None


def as_package(cls: Class) -> Instance:
    """The class for itself, to look names up in. It is there while its own bases are looked up."""
    if as_package not in cls.memo:
        cls.memo[as_package] = package = Instance(cls.path, Role.PACKAGE, cls, cls.home.instance)
        try:
            fill(package, cls, ())
        except BaseException:
            del cls.memo[as_package]
            raise
    return cls.memo[as_package]


def fill(instance: Instance, cls: Class, layers: Layers, with_own: bool = True) -> Instance:
    """Give a new instance the elements of `cls`. `with_own` adds the class's own modifiers."""
    if instance.depth > MAX_DEPTH:
        message = f"Components nest more than {MAX_DEPTH} deep. Does '{cls.name}' contain itself?"
        raise Invalid(message, instance.place)
    _Filling(instance).add(cls, layers, False, with_own)
    instance.world.spend(len(instance.components))
    return instance


class _Filling:
    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self.under_way: list[tree.Class] = []
        self.entered: set[str] = set()

    def add(self, cls: Class, outer: Layers, protected: bool, with_own: bool = True) -> set[str]:
        """Returns the names of the class's elements."""
        definition = cls.definition
        if definition.unsupported:
            raise Unsupported(definition.unsupported, cls.place)
        if any(definition is other for other in self.under_way):
            raise Invalid(f"'{cls.name}' extends itself.", cls.place)
        if len(self.under_way) > MAX_DEPTH:
            raise Unsupported(f"inheritance more than {MAX_DEPTH} deep", cls.place)
        self.under_way.append(definition)
        layers = cls.layers if with_own else ()
        if definition.short:
            base = lookup.class_named(definition.short.base, cls.home)
            own = written(definition.short.modification, cls.home)
            names = self.add(base, outer + _with_own(layers, own), protected)
            self.check_names(layers + own, names, base)
        else:
            names = self.add_long(cls, outer + layers, protected)
            self.check_names(layers, names, cls)
        self.under_way.pop()
        return names

    def check_names(self, layers: Layers, names: set[str], cls: Class) -> None:
        """A type's modifiers are attributes, which are checked on its variables."""
        if layers and cls.kind != "type" and (names or cls.kind not in ("connector", "class")):
            refuse_unknown(layers, names, cls.name)

    def add_long(self, cls: Class, layers: Layers, protected: bool) -> set[str]:
        instance, definition = self.instance, cls.definition
        scope = Scope(cls, instance)
        redeclared: dict[str, list[tree.Modification]] = {}
        own: dict[str, Element] = {}
        for node in definition.elements:
            if isinstance(node, tree.Extends):
                continue
            if node.name in scope.names:
                raise Invalid(f"'{node.name}' is declared twice in '{cls.name}'.", node.place)
            scope.names.add(node.name)
            if node.prefixes.redeclare or getattr(node, "extension", None):
                redeclared[node.name] = [tree.Modification(redeclared=node, place=node.place)]
                continue
            record = instance if isinstance(node, tree.Component) and instance.component else None
            outer = inside(layers, node.name, record)
            element = declared(node, scope, outer, protected or node.prefixes.protected)
            own[node.name] = element
            instance.elements.setdefault(node.name, element)
        for name, path in definition.stored.items():
            if name not in scope.names:
                scope.names.add(name)
                outer = inside(layers, name)
                stored: Element = Class(name, path, cls.world, scope, protected=protected)
                if outer:
                    stored = declared(cls.world.read_member(path, name), scope, outer, protected)
                instance.elements.setdefault(name, stored)
        for_bases = layers + written(tree.Modification(redeclared) if redeclared else None, scope)
        inherited: set[str] = set()
        if cls.replaced:
            inherited |= self.inherit(
                cls.replaced, definition.extension, scope, for_bases, protected
            )
            scope.names |= inherited
        bases = {
            id(node): lookup.class_named(node.base, scope)
            for node in definition.elements
            if isinstance(node, tree.Extends)
        }
        for node in definition.elements:
            if isinstance(node, tree.Extends):
                base, hidden = bases[id(node)], protected or node.protected
                restrictions.check_base(cls, base, node)
                inherited |= self.inherit(base, node.modification, scope, for_bases, hidden)
            elif node.name in own:
                self.enter(own[node.name])
        for name, (item,) in redeclared.items():
            restrictions.check_redeclared_element(item, instance.elements.get(name), inherited)
        scope.names |= inherited
        if all(definition is not other.cls.definition for other in instance.scopes):
            instance.scopes.append(scope)
        return scope.names

    def inherit(
        self,
        base: Class,
        modification: tree.Modification | None,
        scope: Scope,
        layers: Layers,
        protected: bool,
    ) -> set[str]:
        own = written(modification, scope)
        names = self.add(base, layers + own, protected)
        self.check_names(own, names, base)
        return names

    def enter(self, element: Element) -> None:
        """An element that is inherited twice counts once, if both say the same."""
        kept = self.instance.elements[element.name]
        if kept is not element and _essence(kept) != _essence(element):
            raise Invalid(
                f"'{element.name}' is declared here and, differently, at {kept.place}.",
                element.place,
            )
        if isinstance(kept, Component) and kept.name not in self.entered:
            self.entered.add(kept.name)
            self.instance.components.append(kept)


def _essence(element: Element) -> object:
    if isinstance(element, Class):
        return replace(element.definition, prefixes=tree.Prefixes())
    layer = binding_layer(element.layers, element.name)
    item = element.declaration
    return (
        item.type.parts[-1],
        item.variability,
        item.dimensions,
        layer and layer.modification.value,
        [each.modification.arguments for each in element.layers if each.modification.arguments],
    )
