"""Type the built-in functions of arrays (specification, 10.3 and 10.4)."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import reduce

from cosim.language import flat
from cosim.language.flat import Invalid, Unsupported
from cosim.language.instances.elements import Role
from cosim.language.parsing import tree
from cosim.language.typed import (
    builtins,
    components,
    expressions,
    operators,
    overloading,
    references,
    structure,
    terms,
)
from cosim.language.typed.terms import INTEGER, REAL, Shape, Site, Term

_REDUCTIONS = ("sum", "product", "min", "max")
_OF_ANY_COUNT = ("array", "fill", "zeros", "ones", "cat")
_INPUTS = {
    **dict.fromkeys(("ndims", "scalar", "vector", "matrix", "transpose", "symmetric"), "A"),
    **{"identity": "n", "diagonal": "v", "linspace": "x1 x2 n", "skew": "x"},
    **{"outerProduct": "x y", "cross": "x y"},
}
NAMES = {"size", *_REDUCTIONS, *_OF_ANY_COUNT, *_INPUTS}


def typed(name: str, node: tree.Call, site: Site) -> Term:
    if name == "size":
        return _size(node, site)
    match node.arguments:
        case (tree.Comprehension(body, indices, True),) if name in (*_REDUCTIONS, "array"):
            if name == "array":
                return expressions.comprehension(body, indices, site)
            return _reduced_loop(name, body, indices, site)
    if name in _REDUCTIONS:
        nodes = builtins.arranged(node, "A" if name in ("sum", "product") else "x y?")
    elif name in _INPUTS:
        nodes = builtins.arranged(node, _INPUTS[name])
    elif node.named or len(nodes := list(node.arguments)) < 1 + (name in ("fill", "cat")):
        raise Invalid(f"{name}() is given too few arguments, or named ones.")
    arguments = [expressions.typed(item, site) for item in nodes if item is not None]
    if name in _REDUCTIONS:
        return _reduced(name, arguments, site)
    if name in ("fill", "zeros", "ones"):
        value = arguments.pop(0) if name == "fill" else terms.constant(int(name == "ones"))
        sizes = [_count(name, term, site) for term in arguments]
        shape = (*(size.constant for size in sizes), *value.shape)
        return terms.builtin("fill", [value, *sizes], value.type, shape, site.place)
    if name == "array":
        return terms.array(arguments)
    if name == "cat":
        axis = _count(name, arguments[0], site).constant
        if axis is None:
            raise Invalid("The first argument of cat() must be a parameter or a constant.")
        return _joined("cat", axis, arguments[1:], site)
    return _reshaping(name, arguments, site)


def _count(name: str, term: Term, site: Site) -> Term:
    builtins.require(name, [term], lambda t: t.type is INTEGER and not t.shape, "an Integer size")
    term = structure.settled(term, site.scope.instance.world)
    if (term.constant or 0) < 0:
        raise Invalid(f"{name}() is given the size {term.constant}, which is negative.")
    return term


def _size(node: tree.Call, site: Site) -> Term:
    array, which = builtins.arranged(node, "A i?")
    world = site.scope.instance.world
    axis = which and structure.settled(
        expressions.scalar(which, site, INTEGER, "A dimension"), world
    )
    owner = references.declared(array, site)
    if owner and axis and 1 <= (axis.constant or 0) <= len(components.dimensions(owner)):
        # One size may be declared in terms of another, as in `A[:, size(A, 1)]`.
        if (size := components.size(owner, axis.constant - 1)) is not None:
            return terms.constant(size)
        if owner.owner.role == Role.FUNCTION and not owner.owner.component:
            arguments = flat.Name(owner.name), axis.expression
            return Term(flat.Builtin("size", arguments), INTEGER)
        if owner.owner.role == Role.CALL and (given := components.binding(owner)):
            return terms.size(given, axis.constant - 1)
    term = structure.sized(expressions.typed(array, site), world)
    sizes = [terms.size(term, number) for number in range(term.rank)]
    if not axis:
        return terms.array(sizes) if sizes else terms.empty(INTEGER, (0,))
    if not sizes or not (axis.constant is None or 1 <= axis.constant <= term.rank):
        raise Invalid(f"size() asks for dimension {axis.constant} of {term}, which has none such.")
    return terms.index(terms.array(sizes), [axis])


def _reduced_loop(
    name: str, body: tree.Expression, indices: Sequence[tree.LoopIndex], site: Site
) -> Term:
    """One index at a time, as the range of one may depend on another."""
    inner = tree.Comprehension(body, list(indices[:-1]), True)
    if len(indices) > 1:
        values = indices[-1][1] or tree.Given(expressions.loop_values(indices[-1], body, site))
        body, indices = tree.Call(tree.name(name), (inner,), {}), [(indices[-1][0], values)]
    items = expressions.comprehension(body, indices, site)
    if items.rank == 1:
        return _reduced(name, [items], site)
    if name != "sum":
        raise Invalid(f"{name}() with 'for' takes scalars, but is given arrays.")
    if items.shape[0] is None:
        if items.rank > 2:
            raise Unsupported("a sum of matrices over a range whose size is open")
        ones = terms.builtin(
            "fill", [terms.constant(1), terms.size(items, 0)], INTEGER, (None,), ""
        )
        return operators.binary("*", ones, items, site.place)
    first, *rest = terms.rows(items) or [terms.empty(items.type, items.shape[1:])]
    return operators.chain(first, [("+", row) for row in rest], site.place) if rest else first


def _reduced(name: str, arguments: list[Term], site: Site) -> Term:
    kind = terms.common_type(arguments, f"The arguments of {name}()")
    array = arguments[0]
    if len(arguments) == 2:
        builtins.require(name, arguments, lambda term: not term.shape, "two scalars, or one array")
    else:
        builtins.require(name, arguments, lambda term: term.shape, "an array")
    if kind.kind == "record" and name == "sum" and None not in array.shape:
        items = [array]
        while items and items[0].shape:
            items = [row for item in items for row in terms.rows(item)]
        return overloading.total(items, kind, site.place)
    is_ordered = name in ("min", "max") and kind.kind in ("Boolean", "enumeration")
    builtins.require(name, arguments, lambda _: kind.is_number or is_ordered, "numbers")
    if 0 in array.shape:
        largest = {"Real": math.nextafter(math.inf, 0), "Integer": 2**31 - 1, "Boolean": True}
        most = largest.get(kind.kind, len(kind.literals))
        least = {"Boolean": False, "enumeration": 1}.get(kind.kind, -most)
        return terms.literal({"sum": 0, "product": 1, "min": most, "max": least}[name], kind)
    return terms.builtin(name, arguments, kind, (), site.place)


def matrix_of(rows: list[list[Term]], site: Site) -> Term:
    """`[a, b; c, d]`."""
    if not any(item.shape for row in rows for item in row):
        if len({len(row) for row in rows}) > 1:
            raise Invalid("The rows of a matrix differ in length.")
        return terms.array([terms.array(overloading.alike(row, site.place)) for row in rows])
    joined = [_joined("[,]", 2, row, site) for row in rows]
    return joined[0] if len(joined) == 1 else _joined("[;]", 1, joined, site)


def _joined(name: str, axis: int, parts: list[Term], site: Site) -> Term:
    kind = terms.common_type(parts, "The arrays that are joined")
    shapes = [part.shape for part in parts]
    if name != "cat":
        rank = max(2, *map(len, shapes))
        shapes = [(*shape, *[1] * rank)[:rank] for shape in shapes]
    others = [shape[: axis - 1] + shape[axis:] for shape in shapes]
    if not all(1 <= axis <= len(shape) for shape in shapes) or not all(
        terms.agree(others[0], other) for other in others
    ):
        shown = " and ".join(dict.fromkeys(map(str, parts)))
        raise Invalid(f"{shown} cannot be joined along dimension {axis}.")
    lengths, rest = [shape[axis - 1] for shape in shapes], reduce(terms.merged, others)
    length = None if None in lengths else sum(filter(None, lengths))
    shape = (*rest[: axis - 1], length, *rest[axis - 1 :])
    if name == "cat" and axis == 1 and length and all(map(_is_listed, parts)):
        return terms.array([row for part in parts for row in terms.rows(part)])
    filled = [part for part, size in zip(parts, lengths, strict=True) if size != 0] or parts
    operands = [terms.constant(axis), *filled] if name == "cat" else filled
    return terms.builtin(name, operands, kind, shape, site.place)


def _is_listed(term: Term) -> bool:
    """Whether its rows can be had singly. One may then depend on another without a circle."""
    match term.expression:
        case flat.Builtin("{}" | "fill") | flat.Name() | flat.Index(flat.Name()):
            return True
    return False


def _reshaping(name: str, arguments: list[Term], site: Site) -> Term:
    first = arguments[0]
    kind, sizes = first.type, first.shape
    if name == "ndims":
        return terms.constant(first.rank)
    if name not in ("scalar", "vector", "matrix", "transpose"):
        builtins.require(name, arguments, lambda term: term.type.is_number, "numbers")
        kind = terms.common_type(arguments, "The arguments")
    shape: Shape | None = None
    match name, [term.rank for term in arguments]:
        case "scalar", _ if set(sizes) <= {1, None}:
            shape = ()
        case "vector", _ if sum(size not in (1, None) for size in sizes) <= 1:
            shape = (None if None in sizes else math.prod(size or 0 for size in sizes),)
        case "matrix", _ if set(sizes[2:]) <= {1, None}:
            shape = (*sizes, 1, 1)[:2]
        case "transpose", [rank] if rank >= 2:
            shape = (sizes[1], sizes[0], *sizes[2:])
        case "symmetric", [2] if terms.agree(sizes[:1], sizes[1:]):
            shape = sizes
        case "identity", [0]:
            arguments = [_count(name, first, site)]
            shape = (arguments[0].constant,) * 2
        case "diagonal", [1]:
            shape = sizes * 2
        case "linspace", [0, 0, 0]:
            arguments[2] = count = _count(name, arguments[2], site)
            kind, shape = REAL, None if count.constant in (0, 1) else (count.constant,)
        case "outerProduct", [1, 1]:
            shape = sizes + arguments[1].shape
        case ("cross", [1, 1]) | ("skew", [1]) if all(t.shape[0] in (3, None) for t in arguments):
            shape = (3,) if name == "cross" else (3, 3)
    if shape is None:
        raise Invalid(f"{name}() cannot be applied to {' and '.join(map(str, arguments))}.")
    return terms.builtin(name, arguments, kind, shape, site.place)
