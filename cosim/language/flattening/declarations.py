"""A variable of the instance tree as a declaration of the flat model (4.4 and 4.9)."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

from cosim.language import flat
from cosim.language.connections import ports, streams
from cosim.language.evaluation import arrays
from cosim.language.flat import Invalid
from cosim.language.instances.elements import Component, Variability
from cosim.language.instances.modifiers import binding_layer, refuse_unknown
from cosim.language.parsing.classes import is_set
from cosim.language.typed import components, recurrence, structure, terms
from cosim.language.typed.terms import Term

_COMMON = ("quantity", "start", "fixed")
_ATTRIBUTES = {
    "Real": (*_COMMON, "min", "max", "unit", "displayUnit", "nominal", "unbounded", "stateSelect"),
    "Integer": (*_COMMON, "min", "max"),
    "enumeration": (*_COMMON, "min", "max"),
    "Boolean": _COMMON,
    "String": _COMMON,
    "object": (),
}
_MOST_NAMED = 8
_DEFAULT_STATE_SELECT = 3  # the number of StateSelect.default


def declaration(variable: Component) -> flat.Declaration:
    kind, layers = components.type_of(variable), components.attribute_layers(variable)
    refuse_unknown(layers, _ATTRIBUTES[kind.kind], variable.path)
    mentioned = {name for layer in layers for name in layer.modification.arguments}
    given = {
        name: term
        for name in _ATTRIBUTES[kind.kind]
        if name in mentioned and (term := components.attribute(variable, name))
    }

    def values(name: str) -> list[Any]:
        if name not in given:
            return []
        term, what = given[name], f"'{name}' of '{variable.path}'"
        if name == "stateSelect":  # only advice, so it takes no parameter away
            value = structure.known(term, variable.world, freezing=False)
        else:
            value = structure.asserted(term, variable.world, what, variable.place)
        if value is None:
            value = structure.required(term, variable.world, what)
        return list(arrays.scalars(value))

    if kind.literals:
        given.setdefault("start", given.get("min") or terms.blank(kind))
    if variable.connection == "stream":
        streams.flow_of(variable)
    fixed, binding = values("fixed"), components.checked_binding(variable)
    variability = variable.variability
    if kind.kind == "object":
        variability = Variability.PARAMETER
        if binding is None:
            raise Invalid(f"The external object '{variable.path}' must be given its constructor.")
    elif variability <= Variability.PARAMETER and all(fixed):
        _check_value(variable, binding)
    typed: Any = "Integer" if kind.kind == "enumeration" else kind.kind
    varies: Any = variability.name.lower()
    return flat.Declaration(
        name=variable.path,
        type=typed,
        variability=varies,
        causality=_causality(variable),
        shape=components.sizes(variable),
        binding=terms.expression_of(binding),
        attributes={
            n: given[n].expression for n in ("start", "min", "max", "nominal") if n in given
        },
        fixed=fixed,
        state_select=[*values("stateSelect"), _DEFAULT_STATE_SELECT][0] - _DEFAULT_STATE_SELECT,
        unit=[*values("unit"), ""][0],
        description=variable.declaration.description,
        sealed=_is_sealed(variable) or recurrence.recurs(components.binding(variable), variable),
        is_potential=_is_potential(variable),
        place=variable.place,
        enumeration=flat.Enumeration(kind.cls.path, kind.literals)
        if kind.literals and kind.cls
        else None,
    )


def _check_value(variable: Component, binding: Term | None) -> None:
    kind, name = variable.variability.name.lower(), variable.path
    if binding:
        layer = binding_layer(variable.layers, name)
        allowed = Variability.PARAMETER if layer and layer.record else variable.variability
        if structure.variability(binding.expression) > allowed:
            cause = "a parameter or variable" if kind == "constant" else "a variable"
            message = f"'{name}' is a {kind}, but its value depends on {cause}."
            raise Invalid(message, layer.modification.place if layer else "")
        if _asks_for_evaluation(variable):
            structure.known(components.whole(variable), variable.world)
    elif kind == "constant" and 0 not in components.shape(variable):
        raise Invalid(f"The constant '{name}' is given no value.")


def missing_values(variables: Sequence[Component], model: flat.FlatModel) -> Iterator[str]:
    """One warning for the parameters without a value in each component."""
    missing: dict[flat.Place, list[flat.Declaration]] = defaultdict(list)
    for variable in variables:
        item = model.declarations[variable.path]
        if item.variability == "parameter" and not item.binding and all(item.fixed):
            missing[(variable.owner.component or variable).place] += [item] * (0 not in item.shape)
    for place, items in missing.items():
        names = ", ".join(f"'{item.name}'" for item in items[:_MOST_NAMED])
        names += f" and {len(items) - _MOST_NAMED} more" * (len(items) > _MOST_NAMED)
        if len(items) > 1:
            used = (
                "start values"
                if all("start" in i.attributes for i in items)
                else "start values, or 0,"
            )
            yield f"{place}: The parameters {names} have no value, so their {used} are used."
        elif items:
            yield f"{place}: The parameter {names} has no value, so {_default(items[0])} is used."


def _default(item: flat.Declaration) -> str:
    match item.attributes.get("start"):
        case None:
            return {"Boolean": "false", "String": '""'}.get(item.type, "0")
        case flat.Constant(int(value) | float(value)) if item.type == "Real":
            return f"its start value, {value:g},"
    return "its start value"


def _asks_for_evaluation(variable: Component) -> bool:
    """A final parameter follows those that it is computed from, and leaves them settable."""
    if any(layer.modification.final for layer in variable.layers):
        return False
    return is_set(variable.declaration.annotation, "Evaluate")


def _is_sealed(variable: Component) -> bool:
    """`final part(k=1)` bars further modifiers, but leaves the part's parameters settable."""
    part: Component | None = variable
    while part:
        is_bound = any(layer.binds and layer.modification.final for layer in part.layers)
        if part.protected or part.prefixes.final or is_bound:
            return True
        part = part.owner.component
    return False


def _causality(variable: Component) -> Any:
    """Only the whole model's own inputs and outputs count, and those of its connectors."""
    own, part = components.causality(variable), variable
    connections = variable.world.connections
    while part.owner.component:
        if part in connections.buses.added:
            return "local"
        part = part.owner.component
    is_data = (
        part is variable or components.ancestry(part).is_connector or part.declaration.causality
    )
    if not own or not is_data or (own == "input" and part.protected):
        return "local"
    return own


def _is_potential(variable: Component) -> bool:
    around = variable.owner
    if variable.connection or not around.component or not ports.in_connector(around.component):
        return False
    return any(each.connection == "flow" for each in around.components)
