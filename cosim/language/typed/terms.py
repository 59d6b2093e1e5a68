"""A flat expression together with its type and size."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import reduce
from typing import Any

from cosim.language import flat
from cosim.language.evaluation import arrays, operations
from cosim.language.flat import Invalid, Place
from cosim.language.instances.elements import Class, Scope

Shape = tuple[int | None, ...]  # None is a size that is known only when a function runs


@dataclass(frozen=True, eq=False)
class Type:
    kind: str  # Real, Integer, Boolean, String, enumeration, record, object or function
    cls: Class | None = None
    literals: tuple[str, ...] = ()
    fields: dict[str, tuple[Type, Shape]] = field(default_factory=dict)

    def __str__(self) -> str:
        return self.cls.name if self.cls else self.kind

    @property
    def is_number(self) -> bool:
        return self.kind in ("Real", "Integer")

    def accepts(self, other: Type) -> bool:
        """Whether a value of the other type can stand where this one is expected."""
        if self.kind != other.kind:
            return (self.kind, other.kind) == ("Real", "Integer")
        if self.kind == "record":
            return self.fields.keys() == other.fields.keys() and all(
                kind.accepts(other.fields[name][0]) and agree(shape, other.fields[name][1])
                for name, (kind, shape) in self.fields.items()
            )
        if self.kind == "object":
            return bool(self.cls and other.cls and self.cls.path == other.cls.path)
        return self.literals == other.literals or not self.literals


REAL, INTEGER, BOOLEAN, STRING = map(Type, ("Real", "Integer", "Boolean", "String"))
PRIMITIVE = {kind.kind: kind for kind in (REAL, INTEGER, BOOLEAN, STRING)}
_BLANK: dict[str, Any] = {"Real": 0.0, "Boolean": False, "String": "", "enumeration": 1}


@dataclass(slots=True)
class Term:
    expression: flat.Expression
    type: Type
    shape: Shape = ()

    def __str__(self) -> str:
        return described(self.type, self.shape)

    @property
    def rank(self) -> int:
        return len(self.shape)

    @property
    def constant(self) -> Any:
        """The value of a literal, and else None."""
        return self.expression.value if isinstance(self.expression, flat.Constant) else None


@dataclass(slots=True)
class Site:
    """Where an expression stands."""

    scope: Scope
    place: Place
    indices: dict[str, Term] = field(default_factory=dict)  # of the loops around it
    end: Term | None = None

    def given(self, index: str, value: Term) -> Site:
        return Site(self.scope, self.place, {**self.indices, index: value}, self.end)

    def at(self, place: Place) -> Site:
        return Site(self.scope, place, self.indices)


def expression_of(term: Term | None) -> flat.Expression | None:
    return term.expression if term else None


def described(kind: Type, shape: Shape) -> str:
    sizes = ", ".join(":" if size is None else str(size) for size in shape)
    return f"{kind}[{sizes}]" if shape else str(kind)


def agree(a: Shape, b: Shape) -> bool:
    return a == b or (
        len(a) == len(b) and all(x == y or None in (x, y) for x, y in zip(a, b, strict=True))
    )


def merged(a: Shape, b: Shape) -> Shape:
    """What is known of two shapes that agree."""
    return tuple(y if x is None else x for x, y in zip(a, b, strict=True))


def shared(a: Shape, b: Shape) -> Shape:
    """What is known of a value that has one shape or the other."""
    return tuple(x if x == y else None for x, y in zip(a, b, strict=True))


def common(a: Type, b: Type) -> Type | None:
    if a.kind == b.kind == "record" and a is not b and a.fields.keys() == b.fields.keys():
        fields = {}
        for name, (kind, shape) in a.fields.items():
            both = common(kind, b.fields[name][0])
            if both is None or len(shape) != len(b.fields[name][1]):
                return None
            fields[name] = both, shared(shape, b.fields[name][1])
        return replace(a, fields=fields)
    return a if a.accepts(b) else b if b.accepts(a) else None


def common_type(terms: Sequence[Term], what: str) -> Type:
    def join(kind: Type, term: Term) -> Type:
        if not (both := kind if kind is term.type else common(kind, term.type)):
            raise Invalid(f"{what} differ in type: {kind} and {term.type}.")
        return both

    return reduce(join, terms, terms[0].type)


def constant(value: Any) -> Term:
    kind = {bool: BOOLEAN, int: INTEGER, float: REAL, str: STRING}[type(value)]
    return Term(flat.Constant(value), kind)


def literal(value: Any, kind: Type) -> Term:
    """A value of the evaluator as a term."""
    if isinstance(value, list):
        rows = [literal(item, kind) for item in value]
        return array(rows) if rows else empty(kind, arrays.shape(value))
    if isinstance(value, dict):
        return record(
            kind.cls, {name: literal(value[name], kind.fields[name][0]) for name in value}
        )
    return Term(flat.Constant(float(value) if kind.kind == "Real" else value), kind)


def blank(kind: Type) -> Term:
    if kind.kind == "record":
        fields = kind.fields.items()
        return record(kind.cls, {n: filled(blank(k), [s or 0 for s in z]) for n, (k, z) in fields})
    return Term(flat.Constant(_BLANK.get(kind.kind, 0)), kind)


def filled(value: Term, sizes: Sequence[int]) -> Term:
    if not sizes:
        return value
    arguments = value.expression, *map(flat.Constant, sizes)
    return Term(flat.Builtin("fill", arguments), value.type, (*sizes, *value.shape))


def empty(kind: Type, shape: Shape) -> Term:
    return filled(blank(kind), [size or 0 for size in shape])


def builtin(name: str, operands: Sequence[Term], kind: Type, shape: Shape, place: Place) -> Term:
    """An operation. That on literals is done at once."""
    arguments = tuple(operand.expression for operand in operands)
    if shape:
        if 0 in shape and None not in shape:
            return empty(kind, shape)
        arrays.check_size([size or 0 for size in shape])
    elif operations.is_timeless(name) and all(type(a) is flat.Constant for a in arguments):
        values = [operand.constant for operand in operands]
        if not (name in ("/", "div", "mod", "rem") and not values[1]):  # it may never be reached
            return literal(operations.apply(name, values), kind)
    return Term(flat.Builtin(name, arguments, place), kind, shape)


def array(rows: Sequence[Term]) -> Term:
    shape = rows[0].shape
    for row in rows:
        if not agree(shape, row.shape):
            raise Invalid(f"The elements of an array differ in size: {rows[0]} and {row}.")
        shape = merged(shape, row.shape)
    kind = common_type(rows, "The elements of an array")
    return Term(
        flat.Builtin("{}", tuple(row.expression for row in rows)), kind, (len(rows), *shape)
    )


def nested(items: Any) -> Term:
    """Nested lists of terms, none of them empty, as one term."""
    return array([nested(item) for item in items]) if isinstance(items, list) else items


def record(cls: Class | None, fields: dict[str, Term]) -> Term:
    kind = Type("record", cls, fields={name: (t.type, t.shape) for name, t in fields.items()})
    return Term(flat.Record(tuple((name, t.expression) for name, t in fields.items())), kind)


def index(term: Term, subscripts: Sequence[Term | None]) -> Term:
    """The subscripts are Integers or vectors of them, which are known to be in range."""
    shape: Shape = ()
    for size, subscript in zip(term.shape, subscripts, strict=False):
        shape += (size,) if subscript is None else subscript.shape
    shape += term.shape[len(subscripts) :]
    if 0 in shape and None not in shape:
        return empty(term.type, shape)
    positions = tuple(map(expression_of, subscripts))
    return Term(_indexed(term.expression, positions), term.type, shape)


def _indexed(base: flat.Expression, at: tuple[flat.Expression | None, ...]) -> flat.Expression:
    if all(position is None for position in at):
        return base
    match base, at[0]:
        case flat.Builtin("{}", rows), flat.Constant(int(position)):
            return _indexed(rows[position - 1], at[1:])
        case flat.Builtin("{}", rows), None:
            return flat.Builtin("{}", tuple(_indexed(row, at[1:]) for row in rows))
        case flat.Builtin("{}"), flat.Builtin("{}", positions):
            return flat.Builtin("{}", tuple(_indexed(base, (p, *at[1:])) for p in positions))
        case flat.Builtin("fill", (value, _, *sizes)), flat.Constant():
            return _indexed(flat.Builtin("fill", (value, *sizes)) if sizes else value, at[1:])
        case flat.Builtin(":", (flat.Constant(a), flat.Constant(step), _)), flat.Constant(int(k)):
            return flat.Constant(a + step * (k - 1))  # type: ignore[operator]
        case flat.Index(inner, before), _ if all(type(b) is flat.Constant for b in before):
            return flat.Index(inner, before + at)
        case flat.Index(inner, (flat.Builtin("{}", positions),)), flat.Constant(int(position)):
            return flat.Index(inner, (positions[position - 1], *at[1:]))
    return flat.Index(base, at)


def element(term: Term, *position: int) -> Term:
    return index(term, [constant(number) for number in position])


def rows(term: Term) -> list[Term]:
    """Of an array whose first size is known."""
    return [element(term, number + 1) for number in range(term.shape[0] or 0)]


def mapped(function: Callable[[Term], Term], term: Term) -> Term:
    return array([mapped(function, row) for row in rows(term)]) if term.shape else function(term)


def field_of(term: Term, name: str) -> Term:
    kind, shape = term.type.fields[name]
    if 0 in term.shape and None not in term.shape:
        return empty(kind, term.shape + shape)
    return Term(_field(term.expression, name), kind, term.shape + shape)


def _field(base: flat.Expression, name: str) -> flat.Expression:
    match base:
        case flat.Record(fields):
            return dict(fields)[name]
        case flat.Builtin("{}", items):
            return flat.Builtin("{}", tuple(_field(item, name) for item in items))
        case flat.Choice(branches, otherwise):
            chosen = tuple((condition, _field(value, name)) for condition, value in branches)
            return flat.Choice(chosen, _field(otherwise, name))
    return flat.Field(base, name)


def scalars(term: Term) -> Iterator[Term]:
    """The elements of an array and the fields of a record, all of whose sizes are known."""
    if term.shape:
        parts = rows(term)
    elif term.type.kind == "record":
        parts = [field_of(term, name) for name in sorted(term.type.fields)]
    else:
        yield term
        return
    for part in parts:
        yield from scalars(part)


def size(term: Term, axis: int) -> Term:
    """`axis` counts from 0."""
    if (known := term.shape[axis]) is not None:
        return constant(known)
    return Term(flat.Builtin("size", (term.expression, flat.Constant(axis + 1))), INTEGER)


def choice(condition: Term, chosen: Term, otherwise: Term, kind: Type, shape: Shape) -> Term:
    branches, last = ((condition.expression, chosen.expression),), otherwise.expression
    if isinstance(last, flat.Choice):
        return Term(flat.Choice(branches + last.branches, last.otherwise), kind, shape)
    return Term(flat.Choice(branches, last), kind, shape)


def all_values(kind: Type) -> Term:
    """Of Boolean or of an enumeration, in their order."""
    values = range(1, len(kind.literals) + 1) if kind.literals else (False, True)
    return literal(list(values), kind)
