"""Give expandable connectors the members that are connected to them (specification, 9.1.3)."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

from cosim.language.connections import ports
from cosim.language.connections.ports import Absent, Port, Ports, Undeclared
from cosim.language.evaluation import arrays
from cosim.language.flat import Invalid
from cosim.language.instances.elements import Component, Instance
from cosim.language.parsing import tree
from cosim.language.typed import components, expressions, structure
from cosim.language.typed.statements import located
from cosim.language.typed.terms import Site

Connect = tuple[tree.Connect, Site]


class Buses:
    def __init__(self) -> None:
        self.present: set[Component] = set()  # the members that something is connected to
        self.added: set[Component] = set()
        self.links: list[tuple[Instance, Instance]] = []

    def elaborate(self, connects: list[Connect]) -> None:
        pending = connects
        while pending:
            wanted: dict[tuple[Instance, str], tuple[Component, tuple[int, ...]]] = {}
            waiting = [item for item in pending if not self.examine(*item, wanted)]
            for (bus, name), (model, sizes) in wanted.items():
                self.add(bus, name, model, sizes)
            if not self.share() and not wanted and waiting:
                clause = waiting[0][0]
                message = f"Neither '{clause.left}' nor '{clause.right}' is declared."
                raise Invalid(message, clause.place)
            pending = waiting

    def examine(
        self,
        clause: tree.Connect,
        site: Site,
        wanted: dict[tuple[Instance, str], tuple[Component, tuple[int, ...]]],
    ) -> bool:
        """Returns whether both sides exist. What is missing is noted, with its size so far."""
        found: list[Ports] = []
        missing: list[Undeclared] = []
        with located(clause.place), suppress(Absent):
            for side in (clause.left, clause.right):
                try:
                    found.append(ports.named(side, site))
                except Undeclared as lack:
                    missing.append(lack)
            if len(missing) == 1 and (models := list(arrays.scalars(found[0]))):
                bus, ((name, subscripts), *deeper) = missing[0].bus, missing[0].parts
                assert bus.component
                model = bus.component if deeper else models[0].component
                sizes = _sizes(subscripts, () if deeper else arrays.shape(found[0]), site)
                _, before = wanted.get((bus, name), (model, sizes))
                if len(before) != len(sizes):
                    raise Invalid(f"'{name}' is connected with different numbers of dimensions.")
                wanted[bus, name] = model, tuple(map(max, sizes, before))
            if missing:
                return not (len(missing) == 2 or models)
            self.note(*found)
        return True

    def note(self, left: Ports, right: Ports) -> None:
        for port in (*arrays.scalars(left), *arrays.scalars(right)):
            component = port.component
            while component:
                self.present.add(component)
                component = component.owner.component
        for a, b in zip(arrays.scalars(left), arrays.scalars(right), strict=False):
            if _is_bus(a) and _is_bus(b):
                self.links.append((a.instance, b.instance))

    def share(self) -> bool:
        """Connected buses get each other's members. Returns whether any was new."""
        before, count = len(self.present), -1
        while count != len(self.present):
            count = len(self.present)
            for a, b in self.links:  # which grows, with the buses inside these
                for own, other in ((a, b), (b, a)):
                    for member in [each for each in own.components if each in self.present]:
                        self.pass_on(member, other)
        return len(self.present) > before

    def pass_on(self, member: Component, bus: Instance) -> None:
        if not ports.is_sized(bus.elements.get(member.name)):
            self.add(bus, member.name, member, components.sizes(member))
        twin = bus.elements[member.name]
        assert isinstance(twin, Component)
        ours, theirs = components.sizes(member), components.sizes(twin)
        if twin in self.added and len(ours) == len(theirs) and any(map(int.__gt__, ours, theirs)):
            twin = self.add(bus, member.name, twin, tuple(map(max, ours, theirs)))
        self.present.add(twin)
        pairs = (arrays.scalars(ports.elements(each)) for each in (member, twin))
        for a, b in zip(*pairs, strict=False):
            if _is_bus(a) and _is_bus(b):
                link = a.instance, b.instance
                self.links += [link] * (link not in self.links and link[::-1] not in self.links)

    def add(self, bus: Instance, name: str, model: Component, sizes: tuple[int, ...]) -> Component:
        """A new member, of the class of the one that it is connected to."""
        own = sizes[: len(sizes) - len(components.ancestry(model).dimensions)]
        declaration = replace(
            model.declaration,
            name=name,
            prefixes=tree.Prefixes(),
            dimensions=tuple(map(tree.Literal, own)),
            causality="",
            condition=None,
        )
        keeps_modifiers = components.is_structured(model) and not _is_bus(Port(model, ()))
        layers = model.layers if keeps_modifiers else ()
        member = replace(
            model, name=name, declaration=declaration, owner=bus, layers=layers, memo={}
        )
        member.protected = False
        bus.components[:] = [*(each for each in bus.components if each.name != name), member]
        bus.elements[name] = member
        self.added.add(member)
        bus.world.spend(1)
        return member


def _is_bus(port: Port) -> bool:
    return components.ancestry(port.component).is_expandable


def _sizes(subscripts: tree.Subscripts, other: tuple[int, ...], site: Site) -> tuple[int, ...]:
    """Those of an array that has these subscripts, which leave it with the `other` sizes."""
    sizes, left = [], list(other)
    for node in subscripts:
        if node is None:
            sizes.append(left.pop(0) if left else 0)
            continue
        term = expressions.typed(node, site)
        value = structure.required(term, site.scope.instance.world, "A subscript in connect()")
        if term.type.kind != "Integer":
            raise Invalid(f"A subscript of a bus's new member must be Integer, but is {term}.")
        sizes.append(max(arrays.scalars(value), default=0))
        del left[: term.rank]
    return (*sizes, *left)
