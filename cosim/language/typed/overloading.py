"""Operators of operator records, such as Complex (specification, chapter 14)."""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce

from cosim.language import flat
from cosim.language.flat import Invalid, Place
from cosim.language.instances import inheritance
from cosim.language.instances.elements import Class, once
from cosim.language.typed import calls, components, functions, operators, terms
from cosim.language.typed.terms import Term, Type


@once("operator")
def overloads(cls: Class, operator: str) -> list[Class]:
    """The functions of an operator, from the record that defines it."""
    name = f"'{operator}'"
    for scope in inheritance.as_package(cls).scopes:
        if name in scope.names:
            found = inheritance.as_package(scope.cls).elements[name]
            if not isinstance(found, Class):
                break
            inner = [found] if found.kind == "function" else None
            members = inner or inheritance.as_package(found).elements.values()
            chosen = [f for f in members if isinstance(f, Class) and f.kind == "function"]
            for function in chosen:
                _check(function, operator, scope.cls)
            return chosen
    return []


def _check(function: Class, operator: str, owner: Class) -> None:
    signature = functions.signature(function)
    results = [components.type_of(output) for output in signature.outputs]
    if len(results) != 1:
        raise Invalid(f"'{function.path}' must have one output.", function.place)
    wanted = {"constructor": owner.name, "String": "String"}.get(operator)
    if wanted and results[0].kind != ("String" if operator == "String" else "record"):
        raise Invalid(f"The output of '{function.path}' must be {wanted}.", function.place)


def _candidates(operator: str, operands: Sequence[Term]) -> list[Class]:
    owners = [term.type.cls for term in operands if term.type.kind == "record" and term.type.cls]
    return list(dict.fromkeys(f for owner in owners for f in overloads(owner, operator)))


def resolved(
    candidates: Sequence[Class], positional: Sequence[Term], named: dict[str, Term], place: Place
) -> Term | None:
    """The call of the one function that takes these arguments as they are."""
    fitting = [each for each in candidates if calls.fits(each, positional, named)]
    if len(fitting) > 1:
        raise Invalid(f"Both '{fitting[0].path}' and '{fitting[1].path}' fit these operands.")
    return calls.invoke(fitting[0], positional, named, place)[0] if fitting else None


def applied(
    operator: str, operands: Sequence[Term], named: dict[str, Term], at: Place
) -> Term | None:
    return resolved(_candidates(operator, operands[:2]), operands, named, at)


def converted(term: Term, kind: Type, place: Place) -> Term | None:
    """The term as a value of this type, through a constructor if need be."""
    if kind.accepts(term.type):
        if kind.kind == "Real" and term.constant is not None:
            return terms.literal(term.constant, kind)
        return term if kind.kind == "record" else Term(term.expression, kind, term.shape)
    if kind.kind != "record" or kind.cls is None or None in term.shape:
        return None
    if not term.shape:
        return resolved(overloads(kind.cls, "constructor"), [term], {}, place)
    found = [converted(row, kind, place) for row in terms.rows(term)]
    if not found:
        return terms.empty(kind, term.shape)
    return terms.array([row for row in found if row]) if all(found) else None


def alike(items: list[Term], place: Place) -> list[Term]:
    """Numbers among operator records become such records."""
    kind = next((item.type for item in items if item.type.kind == "record"), None)
    return [converted(item, kind, place) or item for item in items] if kind else items


def unary(operator: str, operand: Term, place: Place) -> Term:
    if found := applied(operator, [operand], {}, place):
        return found
    if not operand.shape:
        raise Invalid(f"'{operator}' cannot be applied to {operand}.")
    return calls.spread(lambda row: unary(operator, row[0], place), [operand], [True], place)


def binary(operator: str, a: Term, b: Term, place: Place) -> Term:
    plain = operator.lstrip(".")
    may_be_overloaded = operator == plain or not (a.shape or b.shape)
    if may_be_overloaded and (found := applied(plain, [a, b], {}, place)):
        return found
    if not a.shape and not b.shape:
        pairs = (converted(a, b.type, place), b), (a, converted(b, a.type, place))
        for left, right in pairs:
            if left and right and (found := applied(plain, [left, right], {}, place)):
                return found
    elif operator == "*" and a.shape and b.shape:
        return _matrix_product(a, b, place)
    elif _is_elementwise(operator, a, b):
        over = [bool(a.shape), bool(b.shape)]
        return calls.spread(
            lambda row: operators.binary(operator, row[0], row[1], place), [a, b], over, place
        )
    raise operators.mismatch(operator, a, b)


def _is_elementwise(operator: str, a: Term, b: Term) -> bool:
    if a.shape and b.shape:
        return terms.agree(a.shape, b.shape) and (operator[0] == "." or operator in "+-")
    return operator[0] == "." or operator == "*" or (operator == "/" and not b.shape)


def _matrix_product(a: Term, b: Term, place: Place) -> Term:
    if max(a.rank, b.rank) > 2 or not terms.agree(a.shape[-1:], b.shape[:1]):
        raise operators.mismatch("*", a, b)
    if None in a.shape + b.shape:
        raise flat.Unsupported("a product of matrices of records whose sizes are open")
    if a.rank == 2:
        return terms.array([_matrix_product(row, b, place) for row in terms.rows(a)])
    pairs = zip(terms.rows(a), terms.rows(b), strict=True)
    kind = a.type if a.type.kind == "record" else b.type
    return total([operators.binary("*", x, y, place) for x, y in pairs], kind, place)


def total(items: Sequence[Term], kind: Type, place: Place) -> Term:
    if items:
        return reduce(lambda a, b: operators.binary("+", a, b, place), items)
    if zero := resolved(overloads(kind.cls, "0") if kind.cls else [], [], {}, place):
        return zero
    raise Invalid(f"An empty sum of {kind} needs the operator '0'.")
