"""The built-in operators that ask about connections."""

from __future__ import annotations

from cosim.language.connections import ports, sets, streams
from cosim.language.connections.ports import Absent, Port, Undeclared
from cosim.language.evaluation import arrays
from cosim.language.flat import Invalid
from cosim.language.parsing import tree
from cosim.language.typed import builtins, terms
from cosim.language.typed.terms import Site, Term


def typed(connections: sets.Connections, node: tree.Call, site: Site) -> Term:
    name = node.name
    (argument,) = builtins.arranged(node, "v")
    if not isinstance(argument, tree.Reference):
        raise Invalid(f"{name}() takes the name of a connector, or of a variable in one.")
    try:
        found = ports.named(argument, site)
    except (Absent, Undeclared):
        if name == "cardinality":
            return terms.constant(0)
        raise Invalid(f"'{argument}' is used, but does not exist.") from None
    if name.endswith(("isRoot", "rooted")) and 0 in arrays.shape(found):
        return terms.constant(False)
    if name == "Connections.isRoot":
        return terms.constant(sets.graph_node(argument, site) in connections.graph.roots)
    if name.endswith("rooted"):
        return terms.constant(connections.graph.is_rooted(sets.graph_node(argument, site)))

    def answer(port: Port) -> Term:
        if name == "cardinality":
            if not ports.in_connector(port.component):
                raise Invalid(f"cardinality() takes a connector, which '{argument}' is not.")
            return terms.constant(connections.counts[port])
        if port.component.connection != "stream":
            raise Invalid(f"{name}() takes a stream variable, which '{argument}' is not.")
        if name == "inStream":
            return streams.inflowing(port, connections)
        return streams.actual(port, connections, site.place)

    if 0 in arrays.shape(found):
        return terms.empty(terms.REAL, arrays.shape(found))
    return terms.nested(arrays.each(answer, found))
