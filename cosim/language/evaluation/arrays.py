"""Modelica's array functions, on nested lists of anything."""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from cosim.language.flat import Invalid, Unsupported

Value = Any

MAX_ELEMENTS = 100_000


class Empty(list[Value]):
    """An array without rows, which still knows its other sizes."""

    def __init__(self, rest: Sequence[int] = ()) -> None:
        super().__init__()
        self.rest = tuple(rest)


def shape(value: Value) -> tuple[int, ...]:
    if not isinstance(value, list):
        return ()
    return (len(value), *(shape(value[0]) if value else getattr(value, "rest", ())))


def scalars(value: Value) -> Iterator[Value]:
    if isinstance(value, list):
        for item in value:
            yield from scalars(item)
    else:
        yield value


def copied(value: Value) -> Value:
    if isinstance(value, dict):
        return {name: copied(item) for name, item in value.items()}
    return [copied(item) for item in value] if isinstance(value, list) and value else value


def check_size(sizes: Sequence[int]) -> None:
    if min(sizes, default=0) < 0:
        raise Invalid(f"An array cannot have the size {min(sizes)}.")
    if math.prod(size or 1 for size in sizes) > MAX_ELEMENTS:
        raise Unsupported(f"arrays of more than {MAX_ELEMENTS} elements")


def reshape(items: Sequence[Value], sizes: Sequence[int]) -> Value:
    if not sizes:
        return items[0]
    if not sizes[0]:
        return Empty(sizes[1:])
    step = len(items) // sizes[0]
    return [reshape(items[k * step : (k + 1) * step], sizes[1:]) for k in range(sizes[0])]


def positions(sizes: Sequence[int]) -> Iterator[tuple[int, ...]]:
    return itertools.product(*(range(1, size + 1) for size in sizes))


def fill(value: Value, *sizes: int) -> Value:
    check_size((*sizes, *shape(value)))
    if 0 in sizes:
        return reshape([], (*sizes, *shape(value)))
    return reshape([value] * math.prod(sizes), sizes)


def each(function: Callable[..., Value], *values: Value) -> Value:
    """Apply `function` element by element; a scalar goes with every element of an array."""
    arrays = [value for value in values if isinstance(value, list)]
    if not arrays:
        return function(*values)
    if any(len(array) != len(arrays[0]) for array in arrays):
        raise Invalid(f"The sizes {len(arrays[0])} and {len(arrays[-1])} do not agree.")
    columns = [value if isinstance(value, list) else itertools.repeat(value) for value in values]
    return [each(function, *row) for row in zip(*columns, strict=False)] or arrays[0]


def at(array: list[Value], position: int) -> int:
    if not 1 <= position <= len(array):
        raise Invalid(f"The subscript {position} is outside 1:{len(array)}.")
    return position - 1


def index(array: Value, subscripts: Sequence[Value]) -> Value:
    if not subscripts:
        return array
    first, rest = subscripts[0], subscripts[1:]
    if isinstance(first, int):
        return index(array[at(array, first)], rest)
    rows = array if first is None else [array[at(array, position)] for position in first]
    if rows:
        return [index(row, rest) for row in rows]
    pairs = itertools.zip_longest(shape(array)[1:], rest)
    return Empty([n if sub is None else len(sub) for n, sub in pairs if not isinstance(sub, int)])


def span(start: float, step: float, stop: float) -> list[Value]:
    if not step or not math.isfinite(steps := (stop - start) / step):
        raise Invalid(f"There is no range {start}:{step}:{stop}.")
    count = max(math.floor(steps + 1e-10) + 1, 0)
    check_size([count])
    return [start + step * k for k in range(count)]


def transpose(matrix: Value) -> Value:
    rows, columns, *rest = shape(matrix)
    if not rows or not columns:
        return reshape([], (columns, rows, *rest))
    return [list(column) for column in zip(*matrix, strict=True)]


def product(a: Value, b: Value) -> Value:
    if not (isinstance(a, list) and isinstance(b, list)):
        return each(lambda x, y: x * y, a, b)
    if len(shape(a)) == 2:
        return [product(row, b) for row in a] or Empty(shape(b)[1:])
    if len(shape(b)) == 2:
        return [product(a, column) for column in transpose(b)]
    return sum(each(lambda x, y: x * y, a, b))


def diagonal(entries: list[Value]) -> Value:
    size = len(entries)
    check_size((size, size))
    return [[entry if i == j else 0 for j in range(size)] for i, entry in enumerate(entries)]


def concatenate(axis: int, *arrays: Value) -> Value:
    shapes = [shape(array) for array in arrays]
    if len({sizes[: axis - 1] + sizes[axis:] for sizes in shapes if 0 not in sizes}) > 1:
        raise Invalid("The arrays that are joined differ in size.")
    sizes = list(shapes[0])
    sizes[axis - 1 : axis] = [sum(sum(other[axis - 1 : axis]) for other in shapes)]
    check_size(sizes)
    if axis == 1:
        return [item for array in arrays for item in array] or Empty(sizes[1:])
    rows = zip(*([array for array in arrays if array] or arrays), strict=True)
    return [concatenate(axis - 1, *row) for row in rows] or Empty(sizes[1:])


def promoted(axis: int, *values: Value) -> Value:
    """`[a, b]` and `[a; b]`."""
    rank = max(2, *(len(shape(value)) for value in values))
    padded = (reshape(list(scalars(v)), (*shape(v), *[1] * rank)[:rank]) for v in values)
    return concatenate(axis, *padded)
