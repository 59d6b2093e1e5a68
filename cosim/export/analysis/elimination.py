"""Solve at build time for every unknown that can be had safely, and leave the rest to Newton."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from graphlib import TopologicalSorter

import casadi as ca

from cosim.export.analysis.graphs import blocks
from cosim.export.equations.dae import Dae, Scalar, Unknown, column, numbered, substitute
from cosim.export.equations.tape import Form, Tape

# A formula in more unknowns than this stays an equation, or it would fill the Jacobian.
MAX_FAN_IN = 16
_FILL_LIMITS = (0, 1, 2, 4, 6, 9)


@dataclass
class Reduced:
    """x' = f(x, y), 0 = g(x, y), and formulas for all other unknowns."""

    states: list[Unknown]
    algebraics: list[Unknown]
    constraints: list[Scalar]
    symbols: list[Scalar]
    formulas: list[Scalar]

    @property
    def unknowns(self) -> list[Unknown]:
        return [*self.states, *self.algebraics]

    def resolve(self, expressions: Sequence[Scalar]) -> list[Scalar]:
        return substitute(expressions, self.symbols, self.formulas)


@dataclass
class _Row:
    """Σ summed + rest = 0, within an algebraic loop."""

    summed: dict[int, float]
    rest: Scalar
    weighted: set[int]  # the loop's unknowns that the rest depends on, however indirectly

    def expression(self, symbols: Sequence[Scalar]) -> Scalar:
        return sum((factor * symbols[c] for c, factor in self.summed.items()), self.rest)


def eliminate(dae: Dae) -> Reduced:
    algebraics, states = dae.algebraics, dae.states
    symbols = [unknown.symbol for unknown in algebraics]
    residuals = [equation.residual for equation in dae.equations]
    positions = numbered(symbols)
    forms = list(Tape(residuals).forms(positions))
    formulas: dict[int, Scalar] = {}
    constraints: list[Scalar] = []
    for rows, columns in blocks([form.variables for form in forms]):
        left = [residuals[row] for row in rows]
        straight = columns[0] not in forms[rows[0]].curved
        if len(rows) > 1:
            guessed = {c for c in columns if algebraics[c].has_start}
            loop = _Loop(symbols, set(columns), left, [forms[row] for row in rows])
            found, left = loop.shrink(guessed)
            formulas |= found
            columns = [c for c in columns if c not in found]
            if len(columns) == 1:
                order = _order(found, positions, [])[0]
                left = _substitute_in_turn(
                    [symbols[c] for c in order], [found[c] for c in order], left
                )[1]
                straight = not next(Tape(left).forms(numbered([symbols[columns[0]]]))).curved
        if len(columns) == 1 and straight:
            formulas[columns[0]] = _solved(left[0], symbols[columns[0]])
        else:
            constraints += left

    rates = [state.derivative.symbol for state in states if state.derivative]
    order, dense = _order(
        formulas, numbered([*symbols, *(s.symbol for s in states)]), [*rates, *constraints]
    )
    constraints += [symbols[c] - formulas[c] for c in order if c in dense]
    order = [c for c in order if c not in dense]
    solved = [symbols[c] for c in order]
    final, constraints = _substitute_in_turn(solved, [formulas[c] for c in order], constraints)
    kept = [unknown for c, unknown in enumerate(algebraics) if c not in formulas or c in dense]
    return Reduced(states, kept, constraints, solved, final)


def _solved(residual: Scalar, symbol: Scalar) -> Scalar:
    return -ca.substitute(residual, symbol, ca.SX(0)) / ca.densify(ca.jacobian(residual, symbol))


def _substitute_in_turn(
    symbols: Sequence[Scalar], formulas: Sequence[Scalar], others: Sequence[Scalar]
) -> tuple[list[Scalar], list[Scalar]]:
    if not symbols:
        return [], list(others)
    done = ca.substitute_inplace([column(symbols)], [column(formulas)], [column(others)], False)
    return done[0][0].elements(), done[1][0].elements()


def _order(
    formulas: dict[int, Scalar], positions: Mapping[int, int], dynamics: Sequence[Scalar]
) -> tuple[list[int], set[int]]:
    """The formulas, each after those that it uses; and those that would fill the Jacobian."""
    forms = list(Tape([*formulas.values(), *dynamics]).forms(positions))
    uses = {c: form.variables for c, form in zip(formulas, forms, strict=False)}
    order = [
        c
        for c in TopologicalSorter({c: sorted(u) for c, u in uses.items()}).static_order()
        if c in uses
    ]
    needed = {c for form in forms[len(formulas) :] for c in form.variables}
    for c in reversed(order):
        needed |= uses[c] if c in needed else set()
    reach: dict[int, set[int]] = {}
    dense = set()
    for c in (c for c in order if c in needed):
        reach[c] = {root for used in uses[c] for root in reach.get(used, (used,))}
        if len(reach[c]) > MAX_FAN_IN:
            dense.add(c)
            reach[c] = {c}
    return order, dense


class _Loop:
    """Gaussian elimination on the sums in an algebraic loop, which are mostly Kirchhoff's laws.

    It never divides by a parameter, nor lets weights multiply, since only pivoting at run time can
    keep those steps accurate.
    """

    def __init__(
        self, symbols: Sequence[Scalar], own: set[int], residuals: list[Scalar], forms: list[Form]
    ):
        self.symbols = symbols
        self.rows: dict[int, _Row] = {}
        self.users: dict[int, set[int]] = defaultdict(set)
        for number, (residual, form) in enumerate(zip(residuals, forms, strict=True)):
            plain = {c: f for c, f in form.summed.items() if c in own and c not in form.weighted}
            rest = ca.substitute(
                residual, column(symbols[c] for c in plain), ca.SX.zeros(len(plain))
            )
            weighted = own.intersection(form.weighted)
            self.rows[number] = _Row({c: f for c, f in plain.items() if f}, rest, weighted)
            for c in (*self.rows[number].summed, *weighted):
                self.users[c].add(number)

    def shrink(self, keep: set[int]) -> tuple[dict[int, Scalar], list[Scalar]]:
        """Formulas for some of the unknowns, and the equations that are left for the others."""
        formulas: dict[int, Scalar] = {}
        for limit in _FILL_LIMITS:
            before = -1
            while before != len(formulas):
                before = len(formulas)
                for number in list(self.rows):
                    if (pivot := self.pivot(number, limit, keep)) is not None:
                        formulas[pivot] = self.take(number, pivot)
        return formulas, [row.expression(self.symbols) for row in self.rows.values()]

    def pivot(self, number: int, limit: int, keep: set[int]) -> int | None:
        row = self.rows[number]
        others = len(row.summed.keys() | row.weighted) - 1
        candidates = [
            (len(self.users[c]), c)
            for c in row.summed
            if c not in row.weighted
            and c not in keep
            and (others <= 1 or others * (len(self.users[c]) - 1) <= limit)
            and not (row.weighted and any(c in self.rows[user].weighted for user in self.users[c]))
        ]
        return min(candidates)[1] if candidates and (limit or not row.weighted) else None

    def take(self, number: int, pivot: int) -> Scalar:
        row = self.rows.pop(number)
        coefficient = row.summed.pop(pivot)
        involved = row.summed.keys() | row.weighted
        for c in involved:
            self.users[c].discard(number)
        for user in sorted(self.users.pop(pivot) - {number}):
            other = self.rows[user]
            if factor := other.summed.pop(pivot, 0) / coefficient:
                for c, value in row.summed.items():
                    other.summed[c] = other.summed.get(c, 0) - factor * value
                other.summed = {c: value for c, value in other.summed.items() if abs(value) > 1e-12}
                other.rest -= factor * row.rest
                other.weighted |= row.weighted
            if pivot in other.weighted:
                other.weighted = other.weighted - {pivot} | involved
            for c in involved:
                if c in other.summed or c in other.weighted:
                    self.users[c].add(user)
                else:
                    self.users[c].discard(user)
        return row.expression(self.symbols) / -coefficient
