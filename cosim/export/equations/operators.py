"""The operators and built-in functions that depend on their arguments alone."""

import math
import operator
from collections.abc import Callable
from functools import partial, reduce

import casadi as ca

from cosim.export.equations import strings
from cosim.export.equations.values import (
    Empty,
    Impossible,
    Value,
    divide,
    each,
    fill,
    folded,
    is_symbolic,
    negation,
    reshape,
    scalars,
    shape,
)

_DOMAINS: dict[str, Callable[[float], bool]] = {
    "sqrt": lambda x: x >= 0,
    **dict.fromkeys(("log", "log10"), lambda x: x > 0),
    **dict.fromkeys(("asin", "acos"), lambda x: abs(x) <= 1),
}


def elementary(name: str, *x: Value) -> Value:
    if name in _DOMAINS and not is_symbolic(x[0]) and not _DOMAINS[name](x[0]):
        raise Impossible(f"{name}({x[0]:g}) has no value.")
    return getattr(ca, name)(*x)


def _add(*terms: Value) -> Value:
    return strings.join(*terms) if strings.is_string(terms[0]) else reduce(operator.add, terms)


def _dot(a: list[Value], b: list[Value]) -> Value:
    return folded(sum(each(operator.mul, a, b)))


def _transpose(matrix: Value) -> Value:
    rows, columns, *rest = (*shape(matrix), 0)[: max(len(shape(matrix)), 2)]
    if not rows or not columns:
        return fill(0, columns, rows, *rest)
    return [list(column) for column in zip(*matrix, strict=True)]


def product(a: Value, b: Value) -> Value:
    match len(shape(a)), len(shape(b)):
        case (0, _) | (_, 0):
            return each(operator.mul, a, b)
        case 1, 1:
            return _dot(a, b)
        case _, 1:
            return [_dot(row, b) for row in a]
        case 1, _:
            return product(_transpose(b), a)
    columns = _transpose(b)
    return [product(columns, row) for row in a] or Empty(len(columns))


def power(matrix: Value, exponent: int) -> Value:
    if exponent < 0:
        raise Impossible(f"A matrix cannot be raised to the power {exponent}.")
    if exponent < 2:
        return matrix if exponent else _diagonal([1] * len(matrix))
    return product(power(product(matrix, matrix), exponent // 2), power(matrix, exponent % 2))


def _diagonal(entries: list[Value]) -> Value:
    rows = fill(0, len(entries), len(entries))
    return [[*rows[i][:i], entry, *rows[i][i + 1 :]] for i, entry in enumerate(entries)] or rows


def _concatenate(axis: int, *arrays: Value) -> Value:
    filled = [array for array in arrays if array]
    if not filled:
        return arrays[0]
    if axis == 1:
        if len({shape(array)[1:] for array in filled}) > 1:
            raise Impossible("Arrays are joined whose other sizes differ.")
        return [item for array in filled for item in array]
    if len({len(array) for array in filled}) > 1:
        raise Impossible("Arrays are joined whose other sizes differ.")
    return [_concatenate(axis - 1, *rows) for rows in zip(*filled, strict=True)]


def _promote(value: Value, rank: int) -> Value:
    """With sizes of 1 added, up to `rank` of them."""
    if len(shape(value)) >= rank:
        return value
    if not isinstance(value, list):
        return [_promote(value, rank - 1)]
    return [_promote(item, rank - 1) for item in value]


def _block(axis: int, *items: Value) -> Value:
    rank = max(2, *(len(shape(item)) for item in items))
    return _concatenate(axis, *(_promote(item, rank) for item in items))


def _elements(value: Value) -> list[Value]:
    """Unlike `scalars`, this leaves records whole."""
    return [x for item in value for x in _elements(item)] if isinstance(value, list) else [value]


def _cross(a: list[Value], b: list[Value]) -> Value:
    return [folded(a[i] * b[j] - a[j] * b[i]) for i, j in ((1, 2), (2, 0), (0, 1))]


def _linspace(first: Value, last: Value, count: int) -> Value:
    if count < 2:
        raise Impossible(f"linspace needs at least 2 points, not {count}.")
    return [first + (last - first) * i / (count - 1) for i in range(len(fill(0, count)))]


_ELEMENTARY = (
    "sqrt",
    "exp",
    "log",
    "log10",
    "sign",
    "atan2",
    "tan",
    "atan",
    "sinh",
    "cosh",
    "tanh",
)
_ELEMENTWISE: dict[str, Callable[..., Value]] = {
    **{"+": _add, "-": operator.sub, ".*": operator.mul, "/": divide, ".^": ca.power},
    **{"negate": operator.neg, "not": negation},
    "String": strings.printed,
    **{name: partial(elementary, name) for name in _ELEMENTARY},
}

PURE: dict[str, Callable[..., Value]] = {
    **{name: partial(each, function) for name, function in _ELEMENTWISE.items()},
    "*": product,
    "{}": lambda *items: list(items),
    "[,]": partial(_block, 2),
    "[;]": partial(_block, 1),
    "sum": lambda array: folded(sum(scalars(array))),
    "product": lambda array: folded(math.prod(scalars(array))),
    "ndims": lambda array: len(shape(array)),
    "scalar": lambda array: _elements(array)[0],
    "vector": _elements,
    "matrix": lambda array: reshape(_elements(array), (*shape(array), 1, 1)[:2]),
    "transpose": _transpose,
    "diagonal": _diagonal,
    "outerProduct": lambda a, b: [each(operator.mul, item, b) for item in a],
    "symmetric": lambda m: [
        [m[min(i, j)][max(i, j)] for j in range(len(m))] for i in range(len(m))
    ],
    "cross": _cross,
    "skew": lambda x: [[0, -x[2], x[1]], [x[2], 0, -x[0]], [-x[1], x[0], 0]],
}

# These take some arguments, marked by the slice, as whole numbers that are known at build time.
SIZED: dict[str, tuple[slice, Callable[..., Value]]] = {
    "fill": (slice(1, None), fill),
    "zeros": (slice(None), partial(fill, 0)),
    "ones": (slice(None), partial(fill, 1)),
    "identity": (slice(None), lambda n: _diagonal(fill(1, n))),
    "cat": (slice(1), _concatenate),
    "promote": (slice(1, 2), _promote),
    "linspace": (slice(2, 3), _linspace),
}
