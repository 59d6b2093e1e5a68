"""Join connectors into sets, and check that they fit (specification, 9.2 and 9.3)."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress

from cosim.language import flat
from cosim.language.connections import clauses, expandable, overconstrained, ports
from cosim.language.connections.ports import Absent, Port, Ports
from cosim.language.evaluation import arrays
from cosim.language.flat import Invalid, Place
from cosim.language.instances import inheritance
from cosim.language.instances.elements import Component, Instance, Variability
from cosim.language.parsing import tree
from cosim.language.typed import (
    builtins,
    calls,
    components,
    expressions,
    overloading,
    structure,
    terms,
)
from cosim.language.typed.statements import located
from cosim.language.typed.terms import Site

End = tuple[Port, bool]  # a scalar variable, and whether it is joined as an outside connector
Sides = tuple[bool, bool]


class Connections:
    def __init__(self, instances: Sequence[Instance]) -> None:
        self.partition = overconstrained.Partition[End]()
        self.places: dict[End, Place] = {}
        self.counts: Counter[Port] = Counter()
        self.dangling: dict[Instance, list[Port]] = defaultdict(list)  # their partners are absent
        self.graph, self.buses = overconstrained.Graph(), expandable.Buses()
        self.equations: list[flat.Equality] = []  # in place of the edges that are broken
        self.assertions: list[flat.Statement] = []
        found = [wiring for instance in instances for wiring in clauses.wirings(instance)]
        if any(map(ports.is_expandable, instances)):
            self.buses.elaborate(
                [(w.clause, w.site) for w in found if isinstance(w.clause, tree.Connect)]
            )
        for wiring in found:
            with located(wiring.site.place), suppress(Absent):
                if isinstance(wiring.clause, tree.Connect):
                    self.connect(wiring.clause, wiring.site)
                else:
                    self.extend_graph(wiring.clause.call, wiring.site)
        for edge, is_kept in self.graph.span():
            with located(edge.place):
                if is_kept:
                    for a, b in zip(_elements(edge.a), _elements(edge.b), strict=True):
                        self.join_parts(a, b, edge.sides, edge.place)
                else:
                    self.constrain(edge)
        self.sets = self.partition.sets()
        self.set_of = {end: ends for ends in self.sets for end in ends}

    def connect(self, clause: tree.Connect, site: Site) -> None:
        found_sides = []
        for reference in (clause.left, clause.right):
            with suppress(Absent):
                found_sides.append(ports.named(reference, site))
        if len(found_sides) < 2:
            self.dangling[site.scope.instance] += arrays.scalars(found_sides)
            return
        left, right = found_sides
        for reference, found in ((clause.left, left), (clause.right, right)):
            for port in arrays.scalars(found):
                if not ports.in_connector(port.component):
                    raise Invalid(f"'{reference}' is no connector, so it cannot be connected.")
                self.counts[port] += 1
        outside = [
            components.ancestry(ports.head(reference, site)).is_connector
            for reference in (clause.left, clause.right)
        ]
        try:
            self.join_arrays(left, right, (outside[0], outside[1]), site.place)
        except _Mismatch as reason:
            message = f"'{clause.left}' and '{clause.right}' cannot be connected: {reason}."
            raise Invalid(message) from None

    def join_arrays(self, left: Ports, right: Ports, sides: Sides, place: Place) -> None:
        ours, theirs = list(arrays.scalars(left)), list(arrays.scalars(right))
        if arrays.shape(left) != arrays.shape(right) and (ours or theirs):
            shown = [list(arrays.shape(each)) or "a scalar" for each in (left, right)]
            owner = (ours or theirs)[0].component.name
            raise _Mismatch(f"the sizes of '{owner}' differ, {shown[0]} against {shown[1]}")
        for a, b in zip(ours, theirs, strict=True):
            a.component.world.spend(1)
            if not overconstrained.constraint_of(a.component):
                self.join_parts(a, b, sides, place)
            elif set(a.position[len((node := overconstrained.node_of(a)).position) :]) <= {1}:
                edge = overconstrained.Edge(node, overconstrained.node_of(b), sides, place)
                self.graph.edges.append(edge)

    def join_parts(self, a: Port, b: Port, sides: Sides, place: Place) -> None:
        if not (components.is_structured(a.component) or components.is_structured(b.component)):
            return self.join_scalars(a, b, sides, place)
        if _kind(a) != _kind(b):
            raise _Mismatch(f"'{a.name}' is {_kind(a)}, but '{b.name}' is {_kind(b)}")
        ours, theirs = self.members(a.instance), self.members(b.instance)
        for name in sorted(ours.keys() ^ theirs.keys()):
            raise _Mismatch(f"only '{(a if name in ours else b).name}' has '{name}'")
        if a.component.connection == "flow" and a.component.declaration.connection:
            _check_summable(a.component)
        for name, member in ours.items():
            if member.prefixes.outer and theirs[name].prefixes.outer:
                raise _Mismatch(f"'{name}' is outer in both")
            self.join_arrays(ports.elements(member), ports.elements(theirs[name]), sides, place)
        return None

    def members(self, instance: Instance) -> dict[str, Component]:
        return {each.name: each for each in ports.members(instance) if self.exists(each)}

    def exists(self, component: Component) -> bool:
        """What an expandable connector declares is there only if something is connected to it."""
        return not ports.is_expandable(component.owner) or component in self.buses.present

    def join_scalars(self, a: Port, b: Port, sides: Sides, place: Place) -> None:
        ours, theirs = _nature(a.component), _nature(b.component)
        if ours != theirs:
            raise _Mismatch(f"'{a.name}' is {ours}, but '{b.name}' is {theirs}")
        if a.component.variability <= Variability.PARAMETER:
            equal = flat.Builtin("==", (a.term.expression, b.term.expression), place)
            message = flat.Constant(f"'{a.name}' and '{b.name}' are connected, but differ")
            self.assertions.append(flat.Assert(equal, message, None, place))
            return
        for end in zip((a, b), sides, strict=True):
            self.places.setdefault(end, place)
        self.partition.join((a, sides[0]), (b, sides[1]))

    def extend_graph(self, call: tree.Call, site: Site) -> None:
        name = call.name.removeprefix("Connections.")
        inputs = {"branch": "A B", "root": "A", "potentialRoot": "A priority?"}.get(name)
        if inputs is None:
            raise flat.Unsupported(f"{call.function}()")
        first, *rest = builtins.arranged(call, inputs)
        node = graph_node(first, site)
        if name == "branch":
            self.graph.branches.append((node, graph_node(rest[0], site), site.place))
        elif name == "root":
            self.graph.roots.append(node)
        else:
            term = expressions.scalar(rest[0] or tree.Literal(0), site, terms.INTEGER, "A priority")
            world = site.scope.instance.world
            self.graph.potential_roots[node] = structure.required(term, world, "A priority")

    def constrain(self, edge: overconstrained.Edge) -> None:
        function = overconstrained.constraint_of(edge.a.component)
        assert function
        residue = calls.invoke(function, [edge.a.term, edge.b.term], {}, edge.place)[0]
        if 0 in residue.shape:  # the function may still assert that the two agree
            self.assertions.append(flat.Assign(flat.Results(()), residue.expression, edge.place))
        else:
            zeros = terms.empty(terms.REAL, residue.shape)
            self.equations.append(flat.Equality(residue.expression, zeros.expression, edge.place))


class _Mismatch(Invalid):
    """Why two connectors do not fit."""


def _elements(node: Port) -> Iterator[Port]:
    return arrays.scalars(arrays.index(ports.elements(node.component), node.position))


def _kind(port: Port) -> str:
    if not components.is_structured(port.component):
        return _nature(port.component)
    return "expandable" if ports.is_expandable(port.instance) else "made of parts"


def _nature(component: Component) -> str:
    fixed = component.variability <= Variability.PARAMETER
    prefix = component.variability.name.lower() if fixed else component.connection
    return f"{prefix} {components.type_of(component)}".strip()


def _check_summable(component: Component) -> None:
    cls = inheritance.class_of(component)
    if "operator" in inheritance.ancestry(cls).base.definition.qualities:
        for operator in ("+", "-", "0"):
            if not overloading.overloads(cls, operator):
                raise Invalid(f"'{component.path}' is a flow, so its record needs '{operator}'.")


def graph_node(node: tree.Expression, site: Site) -> str:
    found = list(arrays.scalars(ports.named(node, site) if isinstance(node, tree.Reference) else 0))
    if not found:
        raise Absent
    if isinstance(found[0], Port) and overconstrained.constraint_of(found[0].component):
        name, *others = {overconstrained.node_of(port).name for port in found}
        if not others:
            return name
    raise Invalid(f"'{node}' is no overconstrained variable of a connector.")
