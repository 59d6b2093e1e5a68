"""Type the arithmetic, logical and relational operators (specification, 3.4, 3.5 and 10.6)."""

from __future__ import annotations

from collections.abc import Sequence

from cosim.language.flat import Invalid, Place
from cosim.language.typed import overloading, terms
from cosim.language.typed.terms import BOOLEAN, REAL, Shape, Term, Type

_SUMS = ("+", "-", ".+", ".-")
_RELATIONS = ("<", "<=", ">", ">=", "==", "<>")
_ORDERED = ("Real", "Integer", "Boolean", "String", "enumeration")


def unary(operator: str, operand: Term, place: Place) -> Term:
    if operand.type.kind == "record":
        return operand if operator == "+" else overloading.unary(operator, operand, place)
    if not (operand.type.kind == "Boolean" if operator == "not" else operand.type.is_number):
        raise Invalid(f"'{operator}' cannot be applied to {operand}.")
    if operator == "+":
        return operand
    name = "not" if operator == "not" else "negate"
    return terms.builtin(name, [operand], operand.type, operand.shape, place)


def chain(first: Term, rest: Sequence[tuple[str, Term]], place: Place) -> Term:
    has_records = any(term.type.kind == "record" for term in (first, *(term for _, term in rest)))
    if rest[0][0] in _SUMS and not has_records:
        return _sum(first, rest, place)
    for operator, operand in rest:
        first = binary(operator, first, operand, place)
    return first


def _sum(first: Term, rest: Sequence[tuple[str, Term]], place: Place) -> Term:
    """All terms in one node, so that a busbar's long sum is no deep tree."""
    total, operands = Term(first.expression, first.type, first.shape), [first]
    for operator, term in rest:
        kind = terms.common(total.type, term.type)
        if not kind or not (kind.is_number or (kind.kind == "String" and "+" in operator)):
            raise mismatch(operator, total, term)
        total.type, total.shape = kind, _elementwise(operator, total, term, operator[0] == ".")
        operands.append(unary("-", term, place) if "-" in operator and len(rest) > 1 else term)
    name = "-" if len(rest) == 1 and "-" in rest[0][0] else "+"
    return terms.builtin(name, operands, total.type, total.shape, place)


def binary(operator: str, a: Term, b: Term, place: Place) -> Term:
    if "record" in (a.type.kind, b.type.kind):
        return overloading.binary(operator, a, b, place)
    if operator in _SUMS:
        return _sum(a, [(operator, b)], place)
    kind = terms.common(a.type, b.type)
    if kind is None:
        raise mismatch(operator, a, b)
    if operator in _RELATIONS and kind.kind in _ORDERED and not a.shape and not b.shape:
        return terms.builtin(operator, [a, b], BOOLEAN, (), place)
    if operator in ("and", "or") and kind.kind == "Boolean":
        return terms.builtin(operator, [a, b], kind, _elementwise(operator, a, b, False), place)
    if operator in (*_RELATIONS, "and", "or") or not kind.is_number:
        raise mismatch(operator, a, b)
    name, kind, shape = _arithmetic(operator, a, b, kind)
    if name == "*" and a.shape and b.shape and a.shape[-1] == 0 and None not in shape:
        return terms.empty(kind, shape)  # sums without terms
    return terms.builtin(name, [a, b], kind, shape, place)


def _arithmetic(operator: str, a: Term, b: Term, kind: Type) -> tuple[str, Type, Shape]:
    match operator:
        case "*" if not a.shape or not b.shape:
            return "*", kind, a.shape or b.shape
        case "*" if max(a.rank, b.rank) <= 2 and terms.agree(a.shape[-1:], b.shape[:1]):
            return "*", kind, a.shape[:-1] + b.shape[1:]
        case "/" if not b.shape:
            return "/", REAL, a.shape
        case "^" if not a.shape and not b.shape:
            return "^", REAL, ()
        case "^" if a.rank == 2 and terms.agree(a.shape[:1], a.shape[1:]) and not b.shape:
            if b.type.kind == "Integer" and (b.constant or 0) >= 0:
                return "^", a.type, a.shape
        case ".*":
            return ".*", kind, _elementwise(operator, a, b, True)
        case "./" | ".^":
            return operator.replace("./", "/"), REAL, _elementwise(operator, a, b, True)
    raise mismatch(operator, a, b)


def _elementwise(operator: str, a: Term, b: Term, spreads_scalars: bool) -> Shape:
    if terms.agree(a.shape, b.shape):
        return terms.merged(a.shape, b.shape)
    if spreads_scalars and not (a.shape and b.shape):
        return a.shape or b.shape
    raise mismatch(operator, a, b)


def mismatch(operator: str, a: Term, b: Term) -> Invalid:
    hint = ""
    if a.type.is_number and b.type.is_number and operator in ("+", "-", "*", "/", "^"):
        elementwise = a.shape == b.shape or not (a.shape and b.shape)
        hint = f" '.{operator}' acts element by element." if elementwise else ""
    return Invalid(f"'{operator}' cannot be applied to {a} and {b}.{hint}")
