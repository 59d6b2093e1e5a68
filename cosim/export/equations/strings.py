"""Strings, which exist only at build time and in messages."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from cosim.export.equations.values import (
    Alternative,
    NotYet,
    Text,
    Value,
    both,
    is_symbolic,
    negation,
    select,
)


@dataclass(frozen=True, eq=False)
class Joined(Text):
    parts: tuple[str | Text, ...]


@dataclass(frozen=True, eq=False)
class Printed(Text):
    """A number that is known only when the model runs."""

    value: Value
    format: str


@dataclass(eq=False)
class Variable(Text):
    """A String variable, which has its value once its equation has been read."""

    name: str
    value: str | Text | None = None

    def read(self) -> str | Text:
        if self.value is None:
            raise NotYet(f"the String '{self.name}' without an equation that gives its value")
        return self.value


def is_string(value: Value) -> bool:
    return isinstance(value, str | Text)


def join(*parts: str | Text) -> str | Text:
    known = [part for part in parts if isinstance(part, str)]
    return "".join(known) if len(known) == len(parts) else Joined(parts)


def printed(value: Value, format: str = "g") -> str | Text:
    if format.endswith("s") and not is_string(value):
        value = select(value, "true", "false")
    if isinstance(value, Alternative):
        sides = printed(value.chosen, format), printed(value.otherwise, format)
        return Alternative(value.condition, *sides)
    if isinstance(value, Text):
        return value
    if is_symbolic(value):
        return Printed(value, format)
    return f"%{format}" % (round(value) if format[-1] in "diouxXc" else value)


def spelt(text: str | Text, number: Callable[[Value], Value]) -> str:
    """The string itself, given a way to know its numbers and conditions."""
    match text:
        case Variable():
            return spelt(text.read(), number)
        case Alternative(condition, chosen, otherwise):
            return spelt(chosen if number(condition) else otherwise, number)
        case Joined(parts):
            return "".join(spelt(part, number) for part in parts)
        case Printed(value, format):
            return spelt(printed(number(value), format), number)
    return str(text)


def cases(text: str | Text) -> Iterator[tuple[Value, tuple[str | Printed, ...]]]:
    """The wordings that a string can have, each with the condition for it."""
    match text:
        case Variable():
            yield from cases(text.read())
        case Alternative(condition, chosen, otherwise):
            for holds, side in ((condition, chosen), (negation(condition), otherwise)):
                yield from ((both(holds, inner), pieces) for inner, pieces in cases(side))
        case Joined(parts):
            found: list[tuple[Value, tuple[str | Printed, ...]]] = [(True, ())]
            for part in parts:
                found = [(both(a, b), x + y) for a, x in found for b, y in cases(part)]
            yield from found
        case str() | Printed():
            yield True, (text,)


def compare(
    relation: Callable[[str, str], bool], a: Value, b: Value, number: Callable[[Value], Value]
) -> Value:
    result: Value = False
    for first, left in cases(a):
        for second, right in cases(b):
            holds = relation(spelt(Joined(left), number), spelt(Joined(right), number))
            result = select(both(first, second), holds, result)
    return result
