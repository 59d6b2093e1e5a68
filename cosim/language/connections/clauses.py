"""Collect the connect() and Connections.* clauses, through their loops and conditions."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from cosim.language.flat import Invalid
from cosim.language.instances.elements import Instance
from cosim.language.parsing import tree
from cosim.language.typed import expressions, structure, terms
from cosim.language.typed.statements import located
from cosim.language.typed.terms import Site


@dataclass
class Wiring:
    clause: tree.Connect | tree.Invocation
    site: Site


def is_wiring(clause: tree.Clause) -> bool:
    if isinstance(clause, tree.Invocation):
        return clause.call.name.startswith("Connections.")
    return isinstance(clause, tree.Connect)


def holds_wiring(clauses: Sequence[tree.Clause]) -> bool:
    return any(is_wiring(clause) or any(map(holds_wiring, bodies(clause))) for clause in clauses)


def bodies(clause: tree.Clause) -> list[list[tree.Clause]]:
    match clause:
        case tree.For(_, body):
            return [body]
        case tree.If(branches, otherwise):
            return [*(body for _, body in branches), otherwise]
        case tree.When(branches):
            return [body for _, body in branches]
    return []


def passes(loop: tree.For, site: Site) -> Iterator[Site]:
    """A for-equation's site for each value of its index."""
    values = expressions.loop_values(loop.index, loop.body, site)
    if values.shape[0] is None or not structure.is_static(values):
        raise Invalid("The range of a for-equation must be known before the run.")
    for number in site.scope.instance.world.repeating(range(values.shape[0])):
        yield site.given(loop.index[0], terms.element(values, number + 1))


def wirings(instance: Instance) -> Iterator[Wiring]:
    for scope in instance.scopes:
        for section in scope.cls.definition.sections:
            if not section.is_algorithm and holds_wiring(section.clauses):
                if section.is_initial:
                    raise Invalid("An initial equation cannot connect.", section.place)
                yield from _within(section.clauses, Site(scope, section.place))


def _within(clauses: Sequence[tree.Clause], around: Site) -> Iterator[Wiring]:
    for clause in (clause for clause in clauses if holds_wiring([clause])):
        site = around.at(clause.place)
        with located(clause.place):
            match clause:
                case tree.Connect() | tree.Invocation():
                    yield Wiring(clause, site)
                case tree.For():
                    for inner in passes(clause, site):
                        yield from _within(clause.body, inner)
                case tree.If(branches, otherwise):
                    taken = (body for condition, body in branches if _holds(condition, site))
                    yield from _within(next(taken, otherwise), site)
                case _:
                    raise Invalid("Connections cannot be made inside a when-equation.")


def _holds(condition: tree.Expression, site: Site) -> bool:
    term, world = expressions.condition(condition, site), site.scope.instance.world
    return bool(structure.required(term, world, "A condition on connections"))
