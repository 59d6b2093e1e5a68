"""Merge modifiers and apply redeclarations (specification, 7.2 and 7.3).

The modifiers of an element are kept as layers, the outermost first, each with the scope in which it
was written. The first layer that gives a value wins.
"""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass, replace

from cosim.errors import suggest
from cosim.language.flat import Invalid
from cosim.language.instances.elements import (
    Class,
    Component,
    Constraint,
    Element,
    Instance,
    Scope,
)
from cosim.language.parsing import tree

_NOTHING = tree.Modification()


@dataclass(frozen=True, slots=True)
class Pick:
    """An array of components hands each of them one element of a modifier's value."""

    position: int
    size: int


@dataclass(slots=True)
class Layer:
    modification: tree.Modification
    scope: Scope
    source: object  # shared by the layers that come from one pair of brackets
    picks: tuple[Pick, ...] = ()
    fresh: int = 0  # how many of the last picks belong to the nearest array, which `each` undoes
    record: Instance | None = None  # if set, the value is a field of this record's binding
    is_default: bool = False  # of a constraining class: it yields to a short class's own modifiers

    @property
    def binds(self) -> bool:
        own = self.modification
        return own.value is not None or own.unbinds or self.record is not None

    def picking(self, picks: tuple[Pick, ...]) -> Layer:
        return replace(self, picks=self.picks + picks, fresh=len(picks)) if picks else self


Layers = tuple[Layer, ...]


def written(modification: tree.Modification | None, scope: Scope) -> Layers:
    return (Layer(modification, scope, modification),) if modification else ()


def inside(layers: Layers, name: str, record: Instance | None = None) -> Layers:
    """The layers of the element `name`. A binding of a whole `record` binds each of its fields."""
    found = []
    for layer in layers:
        if record and layer.binds:
            if not layer.modification.unbinds:
                found.append(Layer(_NOTHING, layer.scope, layer.source, record=record))
            record = None
        for item in layer.modification.arguments.get(name, ()):
            picks, fresh = layer.picks, layer.fresh
            if item.each and fresh:
                picks, fresh = picks[:-fresh], 0
            found.append(Layer(item, layer.scope, layer.source, picks, fresh))
    return tuple(found)


def binding_layer(layers: Layers, name: str) -> Layer | None:
    """The layer that gives the value. It may not override one that is final."""
    chosen = None
    for layer in layers:
        own = layer.modification
        if own.final and chosen and chosen.source is not layer.source:
            if chosen.record and layer.binds:
                return layer  # a final field has the same value in every record of its class
            if not chosen.record and chosen.modification.value != own.value:
                raise _final(name, chosen)
        chosen = chosen or (layer if layer.binds else None)
    return None if chosen and chosen.modification.unbinds else chosen


def refuse_unknown(layers: Layers, known: Collection[str], owner: str) -> None:
    for layer in layers:
        for name, items in layer.modification.arguments.items():
            if name not in known:
                message = f"'{owner}' has no '{name}' to modify. {suggest(name, sorted(known))}"
                raise Invalid(message, items[0].place)


def declared(node: tree.Element, scope: Scope, outer: Layers, protected: bool) -> Element:
    """The element that a declaration becomes under the modifiers from outside."""
    element: Element
    if isinstance(node, tree.Class):
        element = Class(node.name, node, scope.instance.world, scope, protected=protected)
    else:
        element = Component(node.name, node, scope.instance, scope, scope, scope, (), protected)
    lasting = _constrain(element, node, scope, is_first=True)  # what a redeclaration leaves
    element.layers = _own(node, scope) + _constraining(node, scope)
    for layer in reversed(outer):
        if new := layer.modification.redeclared:
            _check_redeclaration(element, new, layer)
            element = _redeclared(element, new, layer.scope)
            own = tuple(
                replace(item, picks=layer.picks, fresh=layer.fresh)
                for item in _own(new, layer.scope)
            )
            lasting = _constrain(element, new, layer.scope, is_first=False) + lasting
            element.layers = own + lasting
        else:
            if layer.modification.arguments or (layer.binds and isinstance(element, Class)):
                _check_modification(element, layer)
            element.layers, lasting = (layer, *element.layers), (layer, *lasting)
    return element


def _own(node: tree.Element, scope: Scope) -> Layers:
    """A short class's own modifiers are part of its definition, and so no layer of the element."""
    if isinstance(node, tree.Class):
        return ()
    if node.prefixes.final:
        return written(replace(node.modification or _NOTHING, final=True), scope)
    return written(node.modification, scope)


def _constraining(node: tree.Element, scope: Scope) -> Layers:
    layers = written(node.constraint.modification, scope) if node.constraint else ()
    return tuple(replace(layer, is_default=True) for layer in layers)


def _constrain(element: Element, node: tree.Element, scope: Scope, is_first: bool) -> Layers:
    """Without a constraining clause, the first declaration is its own (7.3.2)."""
    if node.constraint:
        element.constraints += (Constraint(node.constraint.base, scope, is_stated=True),)
        return _constraining(node, scope)
    if not is_first:
        return ()
    if isinstance(node, tree.Component):
        if node.prefixes.replaceable:
            element.constraints = (Constraint(node.type, scope),)
        return _own(node, scope)
    if node.short and node.prefixes.replaceable:
        element.constraints = (Constraint(node.short.base, scope),)
    layers = written(node.short.modification, scope) if node.short else ()
    return tuple(replace(layer, is_default=True) for layer in layers)


def _redeclared(old: Element, new: tree.Element, scope: Scope) -> Element:
    """What the new declaration leaves unsaid is taken from the old one."""
    if isinstance(old, Class):
        assert isinstance(new, tree.Class)
        replaced = old if new.extension is not None else None
        return Class(old.name, new, old.world, scope, (), old.protected, replaced, old.constraints)
    assert isinstance(new, tree.Component)
    was = old.declaration
    placed = new.prefixes if new.prefixes.inner or new.prefixes.outer else was.prefixes
    merged = replace(
        new,
        prefixes=replace(new.prefixes, inner=placed.inner, outer=placed.outer),
        connection=new.connection or was.connection,
        variability=new.variability or was.variability,
        causality=new.causality or was.causality,
        dimensions=new.dimensions or was.dimensions,
        condition=was.condition,
        description=new.description or was.description,
    )
    sized_in = scope if new.dimensions else old.dimensions_scope
    return replace(old, declaration=merged, scope=scope, dimensions_scope=sized_in, memo={})


def _check_modification(element: Element, layer: Layer) -> None:
    if isinstance(element, Class) and layer.binds:
        raise Invalid(f"'{element.name}' is a class, which has no value.", layer.modification.place)
    finals = (inner for inner in element.layers if inner.modification.final)
    if element.prefixes.final or any(inner.source is not layer.source for inner in finals):
        raise _final(element.name, layer)


def _check_redeclaration(old: Element, new: tree.Element, layer: Layer) -> None:
    place = layer.modification.place
    if isinstance(old, Class) != isinstance(new, tree.Class):
        kinds = ("class", "component") if isinstance(old, Class) else ("component", "class")
        raise Invalid(f"The {kinds[0]} '{old.name}' cannot be redeclared as a {kinds[1]}.", place)
    if old.prefixes.final or any(inner.modification.final for inner in old.layers):
        raise _final(old.name, layer)
    same_class = False
    if isinstance(old, Component) and isinstance(new, tree.Component):
        if old.declaration.variability == "constant":
            raise Invalid(f"The constant '{old.name}' cannot be redeclared.", place)
        same_class = old.declaration.type.parts[-1] == new.type.parts[-1]
    if old.prefixes.replaceable or same_class:
        return
    if old.constraints:  # it was replaceable once; other tools let this pass, so libraries do it
        old.world.warn(f"'{old.name}' is redeclared again, without being replaceable.", place)
    else:
        raise Invalid(f"'{old.name}' is not replaceable, so it cannot be redeclared.", place)


def _final(name: str, layer: Layer) -> Invalid:
    return Invalid(f"'{name}' is final, so it cannot be modified.", layer.modification.place)
