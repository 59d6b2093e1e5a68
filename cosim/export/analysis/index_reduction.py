"""Remove the states that other states determine, as those of inductors in series.

Where some equations together say nothing about the algebraic unknowns, they constrain the states.
That constraint is differentiated and one of its states becomes algebraic (Mattsson and Söderlind's
dummy derivatives), so the constraint itself keeps holding exactly.
"""

import math
import random
from collections.abc import Sequence

import casadi as ca

from cosim.export.analysis import rank
from cosim.export.analysis.diagnosis import impulse_error, listed
from cosim.export.analysis.residues import PRIME
from cosim.export.analysis.state_choice import Constraint, find_constraints
from cosim.export.equations.dae import (
    Check,
    Dae,
    Equation,
    Moment,
    Scalar,
    Unknown,
    column,
    key,
    numbered,
    substitute,
    symbols_in,
)
from cosim.export.equations.tape import STEPWISE, Tape
from cosim.export.equations.values import folded, is_symbolic
from cosim.language.flat import Unsupported

MAX_INDEX = 8


def reduce_index(dae: Dae) -> None:
    sources: dict[Equation, Unknown] = {}  # each new equation, and the state that it replaced
    used = set(dae.unknowns_in(column(equation.residual for equation in dae.equations)))
    # A state only since its derivative is looked at, as by the equations of a steady start.
    observed = {state for state in dae.states if state.derivative not in used}
    for _ in range(MAX_INDEX):
        algebraics, states = dae.algebraics, dae.states
        symbols = [unknown.symbol for unknown in (*algebraics, *states)]
        full = rank.evaluate([equation.residual for equation in dae.equations], symbols)
        rows = [{c: v for c, v in row.items() if c < len(algebraics)} for row in full]
        echelon, dependent = rank.factorise(rows)
        if not dependent and len(rows) == len(algebraics):
            return _guard_against_impulses(dae, echelon, sources)
        if not dependent:
            break
        for constraint in find_constraints(dae, echelon, dependent, rows, full, observed):
            for equation, held in _to_differentiate(dae, constraint, rows, algebraics):
                if inputs := dae.inputs_in(equation.residual):
                    raise impulse_error(
                        (i.name for i in inputs), (s.name for s in constraint.states)
                    )
                equation.differentiated = True
                dae.equations.append(
                    Equation(_rate(dae, equation.residual, held), 0, equation.place)
                )
                sources[dae.equations[-1]] = constraint.demoted
            constraint.demoted.is_state = False
    raise Unsupported(f"the constraints between the states of {dae.name}")


def _to_differentiate(
    dae: Dae, constraint: Constraint, rows: list[rank.Row], algebraics: Sequence[Unknown]
) -> list[tuple[Equation, list[Scalar]]]:
    """The constraint as one equation where that is easy, and else all that make it up. Each comes
    with the unknowns whose rates cancel in it."""
    numbers = [*(n for n in sorted(constraint.weights) if n != constraint.own), constraint.own]
    equations = [dae.equations[number] for number in numbers]
    used = [algebraics[c].symbol for c in sorted({c for number in numbers for c in rows[number]})]
    residuals = column(equation.residual for equation in equations)
    weights, divided = _null_vector(ca.jacobian(residuals, column(used)))
    in_unknowns = any(rank.evaluate(weights, used)) or _steps_with(residuals.elements(), used)
    if len(used) == len(equations) - 1 and (divided or in_unknowns):
        return [(equation, []) for equation in equations if not equation.differentiated]
    if in_unknowns and not _divides_by(weights, used):
        combined = sum(w * r for w, r in zip(weights, residuals.elements(), strict=True))
        return [(Equation(combined, 0, equations[-1].place), used)]
    if in_unknowns:
        names = listed(state.name for state in constraint.states)
        raise Unsupported(f"the nonlinear constraint on {names}", equations[-1].place)
    # The unknowns cancel, so any values will do for them.
    weights = substitute(weights, used, [1 + math.pi / (9 + n) for n in range(len(used))])
    without = substitute(residuals.elements(), used, [0] * len(used))
    combined = sum(weight * residual for weight, residual in zip(weights, without, strict=True))
    dae.equations[constraint.own] = Equation(combined, 0, equations[-1].place)
    return [(dae.equations[constraint.own], [])]


def _rate(dae: Dae, residual: Scalar, held: list[Scalar]) -> Scalar:
    if not held:
        return dae.time_derivative(residual)
    still = [ca.SX.sym("held") for _ in held]
    return substitute([dae.time_derivative(substitute([residual], held, still)[0])], still, held)[0]


def _divides_by(expressions: list[Scalar], symbols: list[Scalar]) -> bool:
    recorded = Tape(expressions)
    degrees = recorded.degrees(symbols)
    return any(n.op in (ca.OP_DIV, ca.OP_INV) and degrees[n.operands[-1]] for n in recorded.nodes)


def _steps_with(expressions: list[Scalar], symbols: list[Scalar]) -> bool:
    """Whether the symbols pick a branch or a table's row without an event. No slope shows that."""
    recorded, keys = Tape(expressions), numbered(symbols)
    steps = recorded.needed_by(n for n, node in enumerate(recorded.nodes) if node.op in STEPWISE)
    return any(
        recorded.nodes[n].op == ca.OP_INPUT and recorded.nodes[n].value in keys for n in steps
    )


def _null_vector(jacobian: Scalar) -> tuple[list[Scalar], bool]:
    """The weights with which the rows sum to zero, and whether it took a division by a symbol."""
    count = jacobian.size1()
    rows: list[dict[int, Scalar]] = [{-1 - number: 1.0} for number in range(count)]
    for row, position, entry in zip(
        *jacobian.sparsity().get_triplet(), jacobian.nonzeros(), strict=True
    ):
        if not entry.is_zero():
            rows[row][position] = folded(entry)
    divided = False
    while len(rows) > 1:
        candidates = [
            (is_symbolic(entry), len(row), number, position)
            for number, row in enumerate(rows)
            for position, entry in row.items()
            if position >= 0
        ]
        symbolic, _, number, position = next(
            c for c in sorted(candidates) if not c[0] or not _vanishes(rows[c[2]][c[3]])
        )
        divided |= symbolic
        pivot_row = rows.pop(number)
        pivot = pivot_row.pop(position)
        for row in (row for row in rows if position in row):
            factor = row.pop(position) / pivot
            for other, entry in pivot_row.items():
                before = row.get(other, 0.0)
                after = row[other] = folded(before - factor * entry)
                rounding = 0.0 if is_symbolic(before) else 1e-14 * abs(before)
                if not is_symbolic(after) and abs(after) <= rounding:
                    del row[other]
    return [rows[0].get(-1 - number, 0.0) for number in range(count)], divided


def _vanishes(expression: Scalar) -> bool:
    probe = ca.SX.sym("probe")
    return not rank.evaluate([expression * probe], [probe])[0]


def _guard_against_impulses(
    dae: Dae, echelon: rank.Echelon, sources: dict[Equation, Unknown]
) -> None:
    """If a demoted state jumps at an event, an impulse should move the others. Stop there."""
    if not sources or not (dae.switches or dae.discretes):
        return
    draw, position = random.Random(0), {unknown: n for n, unknown in enumerate(dae.algebraics)}
    rates = [position[s.derivative] for s in dae.states if s.derivative in position]
    felt = echelon.combination({rate: draw.randrange(1, PRIME) for rate in rates})
    for unknown in dict.fromkeys(sources.get(dae.equations[number]) for number in sorted(felt)):
        if unknown:
            before, after = dae.remember(unknown.symbol), unknown.symbol
            smooth = ca.fabs(after - before) <= 1e-6 * (unknown.nominal + ca.fabs(before))
            message = (
                f"an event makes '{unknown.name}' jump from ",
                before,
                " to ",
                after,
                ", which takes an infinite impulse. Make the source that forces it continuous, or "
                "add a shunt branch (for a voltage, a series resistor)",
            )
            dae.checks.append(Check(ca.logic_or(dae.initial, smooth), message, Moment.IN_EVENT))


def degenerate_parameters(dae: Dae) -> set[str]:
    """The parameters whose default values, such as L = 0, change the kind of the equations."""
    residuals = [equation.residual for equation in dae.equations]
    symbols = [unknown.symbol for unknown in dae.algebraics]
    settings = {key(setting.symbol): setting for setting in dae.parameters}
    old, new = [s.symbol for s in dae.parameters], [s.default for s in dae.parameters]
    rows = rank.evaluate(substitute(residuals, old, new), symbols)
    echelon, dependent = rank.factorise(rows)
    if not dependent:
        return set()
    culprits: set[str] = set()
    generic = rank.evaluate(residuals, symbols)
    for number in {n for own in dependent for n in (own, *echelon.combination(rows[own]))}:
        for lost in generic[number].keys() - rows[number].keys():
            factor = ca.jacobian(residuals[number], symbols[lost])
            used = [settings[key(s)] for s in symbols_in(factor) if key(s) in settings]
            culprits.update(s.name for s in [s for s in used if s.default == 0] or used)
    return culprits
