"""Break the loops among overconstrained connectors, such as a reference angle's (9.4)."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field
from typing import Generic, TypeVar

from cosim.language.connections.ports import Port
from cosim.language.flat import Invalid, Place
from cosim.language.instances import inheritance
from cosim.language.instances.elements import Class, Component
from cosim.language.typed import components, functions

_Item = TypeVar("_Item", bound=Hashable)


class Partition(Generic[_Item]):
    """Disjoint sets."""

    def __init__(self) -> None:
        self.parents: dict[_Item, _Item] = {}

    def root(self, item: _Item) -> _Item:
        parents = self.parents
        parents.setdefault(item, item)
        while parents[item] != item:
            parents[item] = parents[parents[item]]
            item = parents[item]
        return item

    def join(self, a: _Item, b: _Item) -> bool:
        """Returns whether the two were apart."""
        a, b = self.root(a), self.root(b)
        self.parents[b] = a
        return a != b

    def sets(self) -> list[list[_Item]]:
        found = defaultdict(list)
        for item in self.parents:
            found[self.root(item)].append(item)
        return list(found.values())


def constraint_of(component: Component) -> Class | None:
    """The function that stands in for an equality which would close a loop."""
    cls = inheritance.class_of(component)
    if cls.kind == "connector" and not cls.definition.short:
        return None
    found = inheritance.as_package(cls).elements.get("equalityConstraint")
    return found if isinstance(found, Class) else None


def node_of(element: Port) -> Port:
    """If the constraint compares arrays, a whole array is one node of the graph."""
    function = constraint_of(element.component)
    inputs = functions.signature(function).inputs if function else []
    rank = len(components.dimensions(inputs[0])) if inputs else 0
    return Port(element.component, element.position[: max(len(element.position) - rank, 0)])


@dataclass
class Edge:
    a: Port
    b: Port
    sides: tuple[bool, bool]
    place: Place


@dataclass
class Graph:
    """Its nodes are the names of overconstrained variables."""

    edges: list[Edge] = field(default_factory=list)  # from connect(); these may be broken
    branches: list[tuple[str, str, Place]] = field(default_factory=list)
    roots: list[str] = field(default_factory=list)
    potential_roots: dict[str, int] = field(default_factory=dict)
    depths: dict[str, int] = field(default_factory=dict)

    def span(self) -> Iterator[tuple[Edge, bool]]:
        """Each edge, and whether it is kept. One that merely repeats others is left out."""
        forest, connected = Partition[str](), Partition[str]()
        neighbours = defaultdict(list)
        for a, b, place in self.branches:
            if not forest.join(a, b):
                raise Invalid(f"The branch from '{a}' to '{b}' closes a loop of branches.", place)
            neighbours[a].append(b)
            neighbours[b].append(a)
        for root in self.roots:
            forest.join("", root)
        for edge in self.edges:
            a, b = edge.a.name, edge.b.name
            if connected.join(a, b):
                if is_kept := forest.join(a, b):
                    neighbours[a].append(b)
                    neighbours[b].append(a)
                yield edge, is_kept
        for node in sorted(self.potential_roots, key=self.potential_roots.__getitem__):
            self.roots += [node] * forest.join("", node)
        self.depths = dict.fromkeys(self.roots, 0)
        for node in (reached := list(self.depths)):
            for other in neighbours[node]:
                if other not in self.depths:
                    self.depths[other] = self.depths[node] + 1
                    reached.append(other)

    def is_rooted(self, node: str) -> bool:
        """Whether its one branch leads away from the root."""
        ends = [b for a, b, _ in self.branches if a == node]
        ends = ends or [a for a, b, _ in self.branches if b == node]
        if not ends or node not in self.depths:
            raise Invalid(f"rooted() needs a branch at '{node}', and a root that leads there.")
        return self.depths[node] < self.depths[ends[0]]
