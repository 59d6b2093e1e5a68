"""What flows into a stream connector (specification, 15.2 and 15.3)."""

from __future__ import annotations

from typing import TYPE_CHECKING

from cosim.language.connections import ports
from cosim.language.connections.ports import Port
from cosim.language.flat import Invalid
from cosim.language.instances.elements import Component, Instance
from cosim.language.typed import components, operators, terms
from cosim.language.typed.terms import REAL, Term

if TYPE_CHECKING:
    from cosim.language.connections.sets import Connections, End

_SMALL_FLOW = 1e-10  # keeps the mixture defined when nothing flows


def flow_of(stream: Component) -> Component:
    connector: Instance = stream.owner
    while connector.component and connector.component.connection and connector.parent:
        connector = connector.parent
    flows = [each for each in ports.members(connector) if each.connection == "flow"]
    if not ports.in_connector(stream) or len(flows) != 1 or components.shape(flows[0]):
        message = f"The stream '{stream.path}' must be in a connector with one scalar flow."
        raise Invalid(message, stream.place)
    return flows[0]


def inflowing(port: Port, connections: Connections) -> Term:
    return mixture((port, False), connections)


def mixture(own: End, connections: Connections) -> Term:
    """Of what the other connectors in its set deliver."""
    others = [end for end in connections.set_of.get(own, ()) if end != own]
    others = [end for end in others if len(others) == 1 or _can_deliver(*end)]
    values = [inflowing(port, connections) if outside else port.term for port, outside in others]
    if len(values) <= 1:
        return values[0] if values else own[0].term
    weights = []
    for port, is_outside in others:
        flow = components.whole(flow_of(port.component))
        operands = [
            flow if is_outside else operators.unary("-", flow, ""),
            terms.constant(_SMALL_FLOW),
        ]
        weights.append(
            terms.builtin("noEvent", [terms.builtin("max", operands, REAL, (), "")], REAL, (), "")
        )
    carried = [operators.binary("*", *pair, "") for pair in zip(weights, values, strict=True)]
    total, weight = (terms.builtin("+", parts, REAL, (), "") for parts in (carried, weights))
    return operators.binary("/", total, weight, "")


def _can_deliver(port: Port, is_outside: bool) -> bool:
    bound = components.attribute(flow_of(port.component), "max" if is_outside else "min")
    if bound is None or bound.constant is None:
        return True
    return bool(bound.constant > 0 if is_outside else bound.constant < 0)


def actual(port: Port, connections: Connections, place: str) -> Term:
    flow = components.whole(flow_of(port.component))
    enters = operators.binary(">", flow, terms.constant(0), place)
    return terms.choice(enters, inflowing(port, connections), port.term, REAL, ())
