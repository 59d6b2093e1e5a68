"""Modelica's values and its pure built-in functions.

A scalar is a Python number or string where it is known at build time, and else a CasADi
expression. Arrays are nested lists, and records are dicts.
"""

import itertools
import math
import operator
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial, reduce
from typing import Any

import casadi as ca

from cosim.language.frontend.syntax import Unsupported

Value = Any

MAX_ELEMENTS = 100_000


@dataclass(frozen=True)
class Text:
    """A string with numbers in it that are known only when the model runs."""

    pieces: tuple[Value, ...]


def is_symbolic(value: Value) -> bool:
    return isinstance(value, ca.SX)


def folded(value: Value) -> Value:
    return float(value) if is_symbolic(value) and value.is_constant() else value


def shape(value: Value) -> tuple[int, ...]:
    if not isinstance(value, list):
        return ()
    return (len(value), *(shape(value[0]) if value else ()))


def scalars(value: Value) -> Iterator[Value]:
    if isinstance(value, list | dict):
        for item in value.values() if isinstance(value, dict) else value:
            yield from scalars(item)
    else:
        yield value


def each(function: Callable[..., Value], *values: Value) -> Value:
    """Apply `function` element by element; a scalar goes with every element of an array."""
    arrays = [value for value in values if isinstance(value, list)]
    records = [value for value in values if isinstance(value, dict)]
    if arrays:
        if len({len(array) for array in arrays}) > 1:
            raise Unsupported("arrays of different sizes in one expression")
        columns = [
            value if isinstance(value, list) else [value] * len(arrays[0]) for value in values
        ]
        return [each(function, *row) for row in zip(*columns, strict=True)]
    if records:
        return {
            key: each(function, *(v[key] if isinstance(v, dict) else v for v in values))
            for key in records[0]
        }
    return folded(function(*values))


def fill(value: Value, *sizes: int) -> Value:
    if math.prod(sizes) > MAX_ELEMENTS:
        raise Unsupported(f"arrays of more than {MAX_ELEMENTS} elements")
    return [fill(value, *sizes[1:]) for _ in range(sizes[0])] if sizes else value


def subscripts_of(sizes: Sequence[int]) -> Iterator[tuple[int, ...]]:
    return itertools.product(*(range(1, size + 1) for size in sizes))


def reshape(items: Sequence[Value], sizes: Sequence[int]) -> Value:
    remaining = iter(items)
    return each(lambda _: next(remaining), fill(0, *sizes))


def select(condition: Value, chosen: Value, otherwise: Value) -> Value:
    if not is_symbolic(condition):
        return chosen if condition else otherwise
    if chosen is otherwise or otherwise is None:
        return chosen
    if chosen is None:
        return otherwise
    if shape(chosen) != shape(otherwise):
        raise Unsupported("an array whose size depends on a condition")
    if isinstance(chosen, list | dict):
        return each(partial(select, condition), chosen, otherwise)
    if isinstance(chosen, str | Text):
        raise Unsupported("a string that depends on a condition")
    if not is_symbolic(chosen) and not is_symbolic(otherwise) and chosen == otherwise:
        return chosen
    return ca.if_else(condition, chosen, otherwise)


def both(a: Value, b: Value) -> Value:
    if is_symbolic(a):
        return ca.logic_and(a, b) if is_symbolic(b) else both(b, a)
    return b if a else False


def either(a: Value, b: Value) -> Value:
    if is_symbolic(a):
        return ca.logic_or(a, b) if is_symbolic(b) else either(b, a)
    return True if a else b


def negation(a: Value) -> Value:
    return ca.logic_not(a) if is_symbolic(a) else not a


def _add(a: Value, b: Value) -> Value:
    if isinstance(a, Text) or isinstance(b, Text):
        return Text(tuple(p for x in (a, b) for p in (x.pieces if isinstance(x, Text) else [x])))
    return a + b


def divide(a: Value, b: Value) -> Value:
    return a / b if is_symbolic(b) or b else ca.SX(a) / ca.SX(b)


def _dot(a: list[Value], b: list[Value]) -> Value:
    return folded(sum(each(operator.mul, a, b)))


def transpose(matrix: list[list[Value]]) -> list[list[Value]]:
    return [list(column) for column in zip(*matrix, strict=True)]


def _product(a: Value, b: Value) -> Value:
    match len(shape(a)), len(shape(b)):
        case (0, _) | (_, 0):
            return each(operator.mul, a, b)
        case 1, 1:
            return _dot(a, b)
        case 1, 2:
            return [_dot(a, column) for column in transpose(b)]
    return [_product(row, b) for row in a]


def _power(a: Value, b: Value) -> Value:
    if not isinstance(a, list):
        return each(ca.power, a, b)
    if is_symbolic(b) or b < 0:
        raise Unsupported("a power of a matrix whose exponent is not a fixed whole number")
    return reduce(_product, [a] * int(b), _diagonal([1] * len(a)))


def _diagonal(entries: list[Value]) -> Value:
    return [
        [entry if i == j else 0 for j in range(len(entries))] for i, entry in enumerate(entries)
    ]


def concatenate(axis: int, *arrays: Value) -> Value:
    if axis == 1:
        return [item for array in arrays for item in array]
    filled = [array for array in arrays if array] or arrays
    return [concatenate(axis - 1, *rows) for rows in zip(*filled, strict=True)]


def _matrix(value: Value) -> Value:
    rows = value if isinstance(value, list) else [value]
    return [row if isinstance(row, list) else [row] for row in rows]


def _cross(a: list[Value], b: list[Value]) -> Value:
    return [folded(a[i] * b[j] - a[j] * b[i]) for i, j in ((1, 2), (2, 0), (0, 1))]


def _text(value: Value) -> Value:
    if is_symbolic(value):
        return Text((value,))
    return str(value).lower() if isinstance(value, bool) else f"{value:g}"


_ELEMENTWISE: dict[str, Callable[..., Value]] = {
    **{"-": operator.sub, ".*": operator.mul, "/": divide, ".^": ca.power},
    **{"negate": operator.neg, "keep": lambda a: a, "and": both, "or": either, "not": negation},
    **{"==": operator.eq, "<>": operator.ne, "String": _text},
    **{name: getattr(ca, name) for name in ("sqrt", "exp", "log", "log10", "sign", "atan2")},
    **{name: getattr(ca, name) for name in ("tan", "atan", "sinh", "cosh", "tanh")},
}

PURE: dict[str, Callable[..., Value]] = {
    **{name: partial(each, function) for name, function in _ELEMENTWISE.items()},
    "+": lambda *terms: reduce(partial(each, _add), terms),
    "*": _product,
    "^": _power,
    "{}": lambda *items: list(items),
    "[,]": lambda *items: concatenate(2, *map(_matrix, items)),
    "[;]": lambda *items: concatenate(1, *map(_matrix, items)),
    "sum": lambda array: folded(sum(scalars(array))),
    "product": lambda array: folded(math.prod(scalars(array))),
    "ndims": lambda array: len(shape(array)),
    "scalar": lambda array: next(scalars(array)),
    "vector": lambda array: list(scalars(array)),
    "matrix": lambda array: reshape(list(scalars(array)), (*shape(array), 1, 1)[:2]),
    "transpose": transpose,
    "diagonal": _diagonal,
    "outerProduct": lambda a, b: [each(operator.mul, item, b) for item in a],
    "symmetric": lambda m: [
        [m[min(i, j)][max(i, j)] for j in range(len(m))] for i in range(len(m))
    ],
    "cross": _cross,
    "skew": lambda x: [[0, -x[2], x[1]], [x[2], 0, -x[0]], [-x[1], x[0], 0]],
    "smooth": lambda _, value: value,
    "homotopy": lambda actual, _: actual,
}

# These take some arguments, marked by the slice, as whole numbers that are known at build time.
SIZED: dict[str, tuple[slice, Callable[..., Value]]] = {
    "fill": (slice(1, None), fill),
    "zeros": (slice(None), partial(fill, 0)),
    "ones": (slice(None), partial(fill, 1)),
    "identity": (slice(None), lambda n: _diagonal(fill(1, n))),
    "cat": (slice(1), concatenate),
    "linspace": (slice(2, 3), lambda a, b, n: [a + (b - a) * i / (n - 1) for i in range(n)]),
}
