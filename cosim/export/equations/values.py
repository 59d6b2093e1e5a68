"""Modelica's values while a model is turned into formulas.

A scalar is a Python number or string where it is known at build time, and else a CasADi
expression or a `Text`. Arrays are nested lists, and records are dicts.
"""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import casadi as ca

from cosim.language.flat import Invalid, Unsupported

Value = Any

MAX_ELEMENTS = 100_000


class Impossible(Invalid):
    """Code that cannot run. Where only a condition leads to it, it stops the run, not the build."""


class NotYet(Unsupported):
    """A value is needed at build time. An equation that is still to be read may give it."""


class Empty(list[Value]):
    """An array without rows, which still has its other sizes."""

    def __init__(self, *sizes: int) -> None:
        self.sizes = sizes


class Text:
    """A string that is not known at build time."""


@dataclass(frozen=True, eq=False)
class Alternative(Text):
    condition: Value
    chosen: str | Text
    otherwise: str | Text


def is_symbolic(value: Value) -> bool:
    return isinstance(value, ca.SX)


def folded(value: Value) -> Value:
    return float(value) if is_symbolic(value) and value.is_constant() else value


def shape(value: Value) -> tuple[int, ...]:
    if not isinstance(value, list):
        return ()
    return (len(value), *(shape(value[0]) if value else getattr(value, "sizes", ())))


def same_shape(a: Sequence[int], b: Sequence[int]) -> bool:
    """The sizes after a zero are often lost, and do not matter."""
    return tuple(a) == tuple(b) or (0 in a and 0 in b)


def scalars(value: Value) -> Iterator[Value]:
    if isinstance(value, list | dict):
        for item in value.values() if isinstance(value, dict) else value:
            yield from scalars(item)
    else:
        yield value


def each(function: Callable[..., Value], *values: Value) -> Value:
    """Apply `function` element by element; a scalar goes with every element of an array."""
    if arrays := [value for value in values if isinstance(value, list)]:
        if len(sizes := {len(array) for array in arrays}) > 1:
            raise Impossible(f"Arrays of {min(sizes)} and {max(sizes)} elements are combined.")
        if not arrays[0]:
            return arrays[0]
        columns = [v if isinstance(v, list) else itertools.repeat(v) for v in values]
        return [each(function, *row) for row in zip(*columns, strict=False)]
    if records := [value for value in values if isinstance(value, dict)]:
        return {
            key: each(function, *(v[key] if isinstance(v, dict) else v for v in values))
            for key in records[0]
        }
    return folded(function(*values))


def fill(value: Value, *sizes: int) -> Value:
    if not sizes:
        return value
    if min(sizes) < 0:
        raise Impossible(f"An array cannot have the size {min(sizes)}.")
    if max(*sizes, math.prod(sizes) * math.prod(shape(value))) > MAX_ELEMENTS:
        raise Unsupported(f"arrays of more than {MAX_ELEMENTS} elements")
    return [fill(value, *sizes[1:])] * sizes[0] or Empty(*sizes[1:], *shape(value))


def subscripts_of(sizes: Sequence[int]) -> Iterator[tuple[int, ...]]:
    return itertools.product(*(range(1, size + 1) for size in sizes))


def reshape(items: Sequence[Value], sizes: Sequence[int]) -> Value:
    remaining = iter(items)
    return each(lambda _: next(remaining), fill(0, *sizes))


def field_of(value: Value, name: str) -> Value:
    return [field_of(item, name) for item in value] if isinstance(value, list) else value[name]


def select(condition: Value, chosen: Value, otherwise: Value) -> Value:
    if not is_symbolic(condition := folded(condition)):
        return chosen if condition else otherwise
    if chosen is otherwise:
        return chosen
    if not same_shape(shape(chosen), shape(otherwise)):
        raise Unsupported("an array whose size depends on a condition")
    if isinstance(chosen, list | dict):
        return each(partial(select, condition), chosen, otherwise)
    if not is_symbolic(chosen) and not is_symbolic(otherwise) and chosen == otherwise:
        return chosen
    if isinstance(chosen, str | Text):
        return Alternative(condition, chosen, otherwise)
    if not isinstance(chosen, ca.SX | int | float):
        raise Unsupported("a function or an external object that depends on a condition")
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


def divide(a: Value, b: Value) -> Value:
    return a / b if is_symbolic(b) or b else ca.SX(a) / ca.SX(b)
