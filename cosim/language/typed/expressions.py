"""Give an expression its type and size, and make it flat (specification, chapters 3 and 10)."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from cosim.language import flat
from cosim.language.evaluation import arrays
from cosim.language.flat import Invalid, Unsupported
from cosim.language.instances import lookup
from cosim.language.instances.elements import Class
from cosim.language.parsing import tree
from cosim.language.typed import (
    array_functions,
    calls,
    components,
    operators,
    overloading,
    references,
    structure,
    terms,
)
from cosim.language.typed.terms import INTEGER, REAL, Site, Term, Type


def placed(node: tree.Expression, site: Site) -> Term:
    """As `typed`, and a fault that has no place yet is given the site's."""
    try:
        return typed(node, site)
    except (Invalid, Unsupported) as error:
        error.place = error.place or site.place
        raise


def typed(node: tree.Expression, site: Site) -> Term:
    match node:
        case tree.Reference():
            try:
                return references.typed(node, site)
            except Invalid as error:
                error.place = error.place or node.place
                raise
        case tree.Literal(value):
            return terms.constant(value)
        case tree.Chain(first, rest):
            operands = [(operator, typed(operand, site)) for operator, operand in rest]
            return operators.chain(typed(first, site), operands, site.place)
        case tree.Call():
            return calls.typed(node, site)
        case tree.Unary(operator, operand):
            return operators.unary(operator, typed(operand, site), site.place)
        case tree.Array(items):
            return terms.array(overloading.alike([typed(i, site) for i in items], site.place))
        case tree.Choice(branches, otherwise):
            return _choice(branches, otherwise, site)
        case tree.Range():
            return _range(node, site)
        case tree.Matrix(rows):
            return array_functions.matrix_of([[typed(i, site) for i in r] for r in rows], site)
        case tree.Comprehension(body, indices, False):
            return comprehension(body, indices, site)
        case tree.Selection(base, subscripts, member):
            term = typed(base, site)
            if member:
                return references.field(term, member, "There is no such field")
            return terms.index(term, references.subscripts(subscripts, term, None, site))
        case tree.Given(term):
            return term
        case tree.End():
            if site.end is None:
                raise Invalid("'end' has a value only inside a subscript.")
            return site.end
        case tree.Comprehension():
            raise Invalid("Only sum, product, min, max and array take 'for'. Put it in braces.")
    raise Invalid("A list of results can stand only on the left of a function's call.")


def scalar(node: tree.Expression, site: Site, kind: Type, what: str) -> Term:
    term = typed(node, site)
    if term.shape or not kind.accepts(term.type):
        raise Invalid(f"{what} must be {kind}, but is {term}.")
    return term


def condition(node: tree.Expression, site: Site) -> Term:
    return scalar(node, site, terms.BOOLEAN, "A condition")


def _choice(
    branches: Sequence[tuple[tree.Expression, tree.Expression]], last: tree.Expression, site: Site
) -> Term:
    if not branches:
        return typed(last, site)
    test = condition(branches[0][0], site)

    @structure.branches
    def side(which: bool) -> Term:
        return typed(branches[0][1], site) if which else _choice(branches[1:], last, site)

    if test.constant is not None:
        return side(test.constant)
    try:
        chosen, otherwise = overloading.alike([side(True), side(False)], site.place)
        is_function = site.scope.cls.kind == "function" and chosen.rank == otherwise.rank
        if not (is_function or terms.agree(chosen.shape, otherwise.shape)):
            raise Invalid(f"The branches of an if differ in size: {chosen} and {otherwise}.")
    except (Invalid, Unsupported):
        # The branch that the parameters rule out need not make sense, nor have the other's size.
        taken = structure.known(test, site.scope.instance.world)
        if taken is None:
            raise
        return side(taken)
    kind = terms.common_type([chosen, otherwise], "The branches of an if")
    return terms.choice(test, chosen, otherwise, kind, terms.shared(chosen.shape, otherwise.shape))


def _range(node: tree.Range, site: Site) -> Term:
    world = site.scope.instance.world
    step = typed(node.step, site) if node.step else terms.constant(1)
    bounds = [typed(node.start, site), step, typed(node.stop, site)]
    kind = terms.common_type(bounds if node.step else bounds[::2], "The ends of a range")
    is_ordinal = kind.kind in ("Boolean", "enumeration") and not node.step
    if any(bound.shape for bound in bounds) or not (kind.is_number or is_ordinal):
        raise Invalid(f"A range cannot run from {bounds[0]} to {bounds[2]}.")
    values: list[Any] = [None]
    if all(map(structure.is_static, bounds)):
        values = [structure.known(bound, world) for bound in bounds]
    if None in values:
        if kind.kind == "Boolean":
            raise Unsupported("a range of Booleans that is not known before the run")
        return terms.builtin(":", bounds, kind, (None,), site.place)
    items = arrays.span(*values)
    if kind.kind == "Boolean":
        return terms.literal([bool(item) for item in items], kind)
    bounds = [terms.literal(value, REAL if kind.kind == "Real" else INTEGER) for value in values]
    return terms.builtin(":", bounds, kind, (len(items),), site.place)


def type_as_range(node: tree.Expression, site: Site) -> Type | None:
    """Boolean or an enumeration, if the expression is its name."""
    if not isinstance(node, tree.Reference) or node.parts[0][0] in (*site.indices, "time"):
        return None
    found, parts = lookup.through_classes(node, site.scope)
    if not isinstance(found, Class) or len(parts) > 1 or found.kind != "type":
        return None
    kind = components.simple_type(found)
    return kind if kind.literals or kind.kind == "Boolean" else None


def loop_values(index: tree.LoopIndex, body: object, site: Site) -> Term:
    name, node = index
    values = _implied(name, body, site) if node is None else typed(node, site)
    if values.rank != 1:
        raise Invalid(f"'{name}' must run over a vector, and not over {values}.")
    return structure.sized(values, site.scope.instance.world)


def _implied(name: str, body: object, site: Site) -> Term:
    """In `for k loop`, k runs over the dimensions for which it is the subscript."""
    found: list[Term] = []
    for node in tree.walk(body):
        for depth, (part, subscripts) in enumerate(getattr(node, "parts", ())):
            for axis in (n for n, item in enumerate(subscripts) if item == tree.name(name)):
                before = ((each, (tree.Literal(1),) * len(own)) for each, own in node.parts[:depth])
                array = replace(node, parts=(*before, (part, ())))
                owner = references.declared(array, site)
                kinds = components.index_types(owner) if owner else []
                if axis < len(kinds) and kinds[axis].kind != "Integer":
                    found.append(terms.all_values(kinds[axis]))
                else:
                    size = tree.Call(tree.name("size"), (array, tree.Literal(axis + 1)), {})
                    found.append(typed(tree.Range(tree.Literal(1), None, size), site))
    if not found:
        raise Invalid(f"'{name}' has no range, and is no subscript from which one would follow.")
    if not all(terms.agree(found[0].shape, other.shape) for other in found):
        raise Invalid(f"'{name}' has no range, and is the subscript of arrays of different sizes.")
    return found[0]


def comprehension(body: tree.Expression, indices: Sequence[tree.LoopIndex], site: Site) -> Term:
    """It is written out where its size is known. The last index is the outermost dimension."""
    if not indices:
        return typed(body, site)
    world, name = site.scope.instance.world, indices[-1][0]
    values = loop_values(indices[-1], body, site)
    if count := values.shape[0]:
        sites = (
            site.given(name, terms.element(values, k + 1)) for k in world.repeating(range(count))
        )
        return terms.array([comprehension(body, indices[:-1], each) for each in sites])
    index = world.index_name(name)
    try:
        one = comprehension(
            body, indices[:-1], site.given(name, Term(flat.Name(index), values.type))
        )
    except Invalid:
        if count is None:
            raise
        return terms.empty(REAL, (0,) * len(indices))
    if count == 0:
        return terms.empty(one.type, (0, *one.shape))
    loop = flat.Comprehension(one.expression, ((index, values.expression),))
    return Term(loop, one.type, (None, *one.shape))
