"""Read and replace parts of arrays. A subscript is None for a colon, a scalar or a list."""

from collections.abc import Callable, Sequence

from cosim.export.equations.values import Empty, Impossible, Value, is_symbolic, select, shape

Guard = Callable[[Value, int], None]  # told of each subscript that varies, and of the size for it


def picked(items: Sequence[Value], position: Value, first: int = 1) -> Value:
    """The item at a position that varies, where the first item is at `first`."""
    if len(items) == 1:
        return items[0]
    half = len(items) // 2
    low, high = picked(items[:half], position, first), picked(items[half:], position, first + half)
    return select(position < first + half, low, high)


def part(array: Value, subscripts: Sequence[Value], guard: Guard) -> Value:
    if not subscripts:
        return array
    first, rest = subscripts[0], subscripts[1:]
    if first is None:
        return [part(item, rest, guard) for item in array] or _empty(array, rest)
    if isinstance(first, list):
        return [part(array, [at, *rest], guard) for at in first] or _empty(array, rest)
    if is_symbolic(first) and array:
        guard(first, len(array))
        return part(picked(array, first), rest, guard)
    return part(array[_offset(first, array)], rest, guard)


def replaced(array: Value, subscripts: Sequence[Value], value: Value, guard: Guard) -> Value:
    """A copy of `array` with `value` in the subscripted part."""
    if not subscripts:
        return value
    first, rest = subscripts[0], subscripts[1:]
    if first is None or isinstance(first, list):
        positions = range(1, len(array) + 1) if first is None else first
        if len(positions) != len(value):
            raise Impossible(f"{len(value)} values are assigned to {len(positions)} elements.")
        pairs = list(zip(positions, value, strict=True))
    else:
        pairs = [(first, value)]
    array = list(array) or array
    for position, new in pairs:
        if is_symbolic(position):
            guard(position, len(array))
            array = [
                select(position == at, replaced(old, rest, new, guard), old)
                for at, old in enumerate(array, 1)
            ]
        else:
            at = _offset(position, array)
            array[at] = replaced(array[at], rest, new, guard)
    return array


def _offset(position: Value, array: list[Value]) -> int:
    if not array or not 1 <= position <= len(array):
        raise Impossible(f"The subscript {position} is outside an array of size {len(array)}.")
    return position - 1


def _empty(array: Value, rest: Sequence[Value]) -> Empty:
    sizes = shape(array)[1:]
    kept = [
        size if subscript is None else len(subscript)
        for size, subscript in zip(sizes, rest, strict=False)
        if subscript is None or isinstance(subscript, list)
    ]
    return Empty(*kept, *sizes[len(rest) :])
