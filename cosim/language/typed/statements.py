"""Make an algorithm flat (specification, chapter 11), and the clauses that equations share."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from cosim.language import flat
from cosim.language.flat import Invalid, Place, Unsupported
from cosim.language.instances import lookup
from cosim.language.instances.elements import Component, Role, Variability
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
from cosim.language.typed.terms import Site, Term

Block = tuple[flat.Statement, ...]


@contextmanager
def located(place: Place) -> Iterator[None]:
    try:
        yield
    except (Invalid, Unsupported) as error:
        error.place = error.place or place
        raise


def block(clauses: Sequence[tree.Clause], site: Site, *inside: str) -> Block:
    """`inside` names what is around it: "function", "initial", "when", "for", "while", "if"."""
    found: list[flat.Statement] = []
    for clause in clauses:
        with located(clause.place):
            found += _statement(clause, site.at(clause.place), inside)
    return tuple(found)


def _statement(clause: tree.Clause, site: Site, inside: tuple[str, ...]) -> Block:
    world, place = site.scope.instance.world, site.place
    match clause:
        case tree.Equality(left, right):
            return assignment(left, right, site)
        case tree.Invocation(call):
            return invocation(call, site, inside)
        case tree.If(branches, otherwise):
            return _if(branches, otherwise, site, inside)
        case tree.For(index, body):
            values, name = expressions.loop_values(index, body, site), world.index_name(index[0])
            if values.shape == (0,):
                return ()
            inner = site.given(index[0], Term(flat.Name(name), values.type))
            return (flat.For(name, values.expression, block(body, inner, *inside, "for"), place),)
        case tree.While(condition, body):
            test = expressions.condition(condition, site).expression
            return (flat.While(test, block(body, site, *inside, "while"), place),)
        case tree.When(branches):
            for around in set(inside) - {"for"}:
                raise Invalid(f"A when-statement cannot stand inside '{around}'.")
            parts = ((trigger(c, site), block(body, site, "when")) for c, body in branches)
            return (flat.When(tuple(parts), place),)
        case tree.Leave(what):
            if not set(inside) & ({"for", "while"} if what == "break" else {"function"}):
                needed = "loop" if what == "break" else "function"
                raise Invalid(f"'{what}' can stand only inside a {needed}.")
            return (flat.Leave(what, place),)
    raise Invalid("connect() cannot stand in an algorithm.")


def _if(
    branches: Sequence[tuple[tree.Expression, list[tree.Clause]]],
    last: list[tree.Clause],
    site: Site,
    inside: tuple[str, ...],
) -> Block:
    if not branches:
        return block(last, site, *inside)
    test = expressions.condition(branches[0][0], site)
    clauses = [*last, *(clause for _, body in branches for clause in body)]
    taken, world = test.constant, site.scope.instance.world
    if taken is None and any(isinstance(clause, tree.When) for clause in clauses):
        taken = structure.known(test, world)
    within = (*inside, "if") if taken is None else inside

    @structure.branches
    def side(which: bool) -> Block:
        return (
            block(branches[0][1], site, *within) if which else _if(branches[1:], last, site, within)
        )

    if taken is None:
        try:
            return (joined(test, side(True), side(False), site.place),)
        except (Invalid, Unsupported):
            # The branch that the parameters rule out need not make sense.
            if (taken := structure.known(test, world)) is None:
                raise
    return side(taken)


def joined(test: Term, chosen: Block, otherwise: Block, place: Place) -> flat.If:
    match otherwise:
        case (flat.If(branches, last),):
            return flat.If(((test.expression, chosen), *branches), last, place)
    return flat.If(((test.expression, chosen),), otherwise, place)


def trigger(node: tree.Expression, site: Site) -> flat.Expression:
    term = expressions.typed(node, site)
    if term.type.kind != "Boolean" or term.rank > 1:
        raise Invalid(f"The condition of a when must be Boolean or a vector of them, not {term}.")
    return term.expression


def assignment(left: tree.Expression, right: tree.Expression, site: Site) -> Block:
    if isinstance(left, tree.Results):
        targets, call = results(paired(left, right, site, are_targets=True))
        return (flat.Assign(targets, call, site.place),)
    assigned, value = target(left, site), expressions.typed(right, site)
    converted = overloading.converted(value, assigned.type, site.place)
    if converted is None or not terms.agree(assigned.shape, value.shape):
        raise Invalid(f"'{left}' is {assigned}, but is assigned {value}.")
    if 0 in assigned.shape:
        return ()
    return (flat.Assign(assigned.expression, converted.expression, site.place),)


def target(node: tree.Expression, site: Site) -> Term:
    if not isinstance(node, tree.Reference):
        raise Invalid("The left side must be a variable here.")
    term, first = expressions.typed(node, site), node.parts[0][0]
    found = None if first in site.indices else lookup.first(node, site.scope)
    if not isinstance(found, Component) or found.variability == Variability.CONSTANT:
        raise Invalid(f"'{node}' is no variable, so it cannot be assigned.")
    if found.owner.role == Role.FUNCTION and components.causality(found) == "input":
        raise Invalid(f"'{node}' is an input, so it cannot be assigned.")
    return term


def paired(
    left: tree.Results, right: tree.Expression, site: Site, are_targets: bool = False
) -> list[tuple[Term | None, Term]]:
    """Each target of `(a, , b) = f(x)` with its output. All outputs are the one call."""
    outputs = calls.results(right, site) if isinstance(right, tree.Call) else []
    if not outputs or not isinstance(outputs[0].expression, flat.Call | flat.Apply):
        raise Invalid("A list of results needs the call of a function on its right.")
    if len(left.items) > len(outputs):
        raise Invalid(f"The function has {len(outputs)} outputs, and not {len(left.items)}.")
    pairs = []
    for node, output in zip(left.items, outputs, strict=False):
        term = (target if are_targets else expressions.typed)(node, site) if node else None
        if term and not (term.type.accepts(output.type) and terms.agree(term.shape, output.shape)):
            raise Invalid(f"'{node}' is {term}, but the output that it is given is {output}.")
        pairs.append((term if term and 0 not in term.shape else None, output))
    return pairs


def results(pairs: list[tuple[Term | None, Term]]) -> tuple[flat.Results, flat.Expression]:
    return flat.Results(tuple(terms.expression_of(term) for term, _ in pairs)), pairs[0][
        1
    ].expression


def invocation(node: tree.Call, site: Site, inside: tuple[str, ...]) -> Block:
    """A call that stands by itself."""
    name, place = node.name, site.place
    if name == "assert":
        return (_assertion(node, site),)
    if name == "terminate":
        (message,) = builtins.arranged(node, "message")
        assert message
        text = expressions.scalar(message, site, terms.STRING, "The message")
        return (flat.Terminate(text.expression, place),)
    if name == "reinit":
        if "when" not in inside:
            raise Invalid("reinit() can stand only inside a when-clause.")
        variable, new = builtins.arranged(node, "x expr")
        assert variable
        assert new
        state, value = target(variable, site), expressions.typed(new, site)
        if state.type.kind != "Real" or structure.is_static(state):
            raise Invalid(f"reinit() needs a Real state, which '{variable}' is not.")
        if not (value.type.is_number and terms.agree(state.shape, value.shape)):
            raise Invalid(f"'{variable}' is {state}, but reinit() gives it {value}.")
        return (flat.Reinit(state.expression, value.expression, place),)
    if name.startswith("Connections."):
        raise Invalid(f"{name}() can stand only among equations, and under parameters' conditions.")
    call = calls.alone(node, site)
    return (flat.Assign(flat.Results(()), call, place),) if call else ()


def _assertion(node: tree.Call, site: Site) -> flat.Assert:
    condition, message, level = builtins.arranged(node, "condition message level?")
    assert condition
    assert message
    world, severity = site.scope.instance.world, None
    if level:
        kind = components.simple_type(world.predefined["AssertionLevel"])
        severity = expressions.scalar(level, site, kind, "The level of an assertion")
        if site.scope.instance.role == Role.MODEL and not structure.is_static(severity):
            raise Invalid("The level of an assertion must be a parameter or a constant.")
    return flat.Assert(
        expressions.condition(condition, site).expression,
        expressions.scalar(message, site, terms.STRING, "The message").expression,
        terms.expression_of(severity),
        site.place,
    )
