"""The equations of the connection sets (specification, 9.2)."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from cosim.language import flat
from cosim.language.connections import ports, streams
from cosim.language.connections.overconstrained import Partition
from cosim.language.connections.ports import Port
from cosim.language.connections.sets import Connections, End
from cosim.language.evaluation import arrays
from cosim.language.flat import Invalid
from cosim.language.instances.elements import Component, Instance, Variability
from cosim.language.typed import components, terms
from cosim.language.typed.statements import located
from cosim.language.walking import names_in


def connection_equations(
    connections: Connections, variables: Sequence[Component]
) -> Iterator[flat.Equality]:
    yield from connections.equations
    for ends in connections.sets:
        with located(connections.places[ends[0]]):
            yield from _of_set(ends, connections)
    for variable in variables:
        if variable.connection == "flow" and ports.in_connector(variable):
            elements = arrays.scalars(ports.elements(variable))
            yield from (_zero(p) for p in elements if (p, False) not in connections.set_of)
    yield from map(_zero, _gaps(connections, variables))


def _of_set(ends: list[End], connections: Connections) -> Iterator[flat.Equality]:
    place, kind = connections.places[ends[0]], ends[0][0].component.connection
    values = [port.term.expression for port, _ in ends]
    if kind == "flow":
        signed = (
            flat.Builtin("negate", (value,)) if is_outside else value
            for value, (_, is_outside) in zip(values, ends, strict=True)
        )
        yield flat.Equality(flat.Builtin("+", tuple(signed), place), flat.Constant(0), place)
    elif kind == "stream":
        for (port, is_outside), value in zip(ends, values, strict=True):
            if is_outside:
                mixture = streams.mixture((port, is_outside), connections)
                yield flat.Equality(value, mixture.expression, place)
    else:
        sources = [port.name for port, is_outside in ends if _is_source(port, is_outside)]
        if len(sources) > 1:
            raise Invalid(f"'{sources[0]}' and '{sources[1]}' both give one signal its value.")
        for end, value in zip(ends[1:], values[1:], strict=True):
            yield flat.Equality(values[0], value, connections.places[end])


def _is_source(port: Port, is_outside: bool) -> bool:
    component: Component | None = port.component
    causality = components.causality(port.component)
    while causality and component and ports.in_connector(component):
        if ports.is_expandable(component.owner) or component.protected:
            return False
        component = component.owner.component
    return causality == ("input" if is_outside else "output")


def _gaps(connections: Connections, variables: Sequence[Component]) -> Iterator[Port]:
    """The elements of a bus's array that nothing but other buses is connected to."""
    added, signals = connections.buses.added, Partition[Port]()
    for variable in (each for each in variables if each in added):
        for port in arrays.scalars(ports.elements(variable)):
            signals.root(port)
            for is_outside in (False, True):
                for other, _ in connections.set_of.get((port, is_outside), ()):
                    signals.join(port, other)
    return (same[0] for same in signals.sets() if all(port.component in added for port in same))


def open_ends(
    connections: Connections, instance: Instance, own: flat.Section
) -> list[flat.Equality]:
    """No flow through a model's connector if its absent parts were all that used it.

    The specification leaves such a model an equation short. `own` are its other equations.
    """
    if instance not in connections.dangling or instance.parent is None:
        return []
    used = {name.name for name in names_in(own)}

    def is_idle(port: Port) -> bool:
        variable = port.component
        is_used = (port, True) in connections.set_of or variable.path in used
        return variable.variability <= Variability.PARAMETER or not (
            is_used or components.binding(variable)
        )

    flows: dict[Port, None] = {}
    for connector in connections.dangling[instance]:
        head = connector.component
        while head.owner is not instance and head.owner.component:
            head = head.owner.component
        inside = list(ports.scalars(connector))
        if head.owner is instance and ports.in_connector(head) and all(map(is_idle, inside)):
            flows |= {port: None for port in inside if port.component.connection == "flow"}
    return [_zero(port) for port in flows]


def _zero(port: Port) -> flat.Equality:
    zero = terms.blank(port.term.type).expression
    return flat.Equality(port.term.expression, zero, port.component.place)
