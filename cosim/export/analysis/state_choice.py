"""Choose the states that give way to constraints, so that the equations stay solvable for good."""

import math
from dataclasses import dataclass

import casadi as ca

from cosim.export.analysis import rank
from cosim.export.analysis.diagnosis import listed
from cosim.export.analysis.residues import PRIME
from cosim.export.equations.dae import (
    Dae,
    Equation,
    Scalar,
    Unknown,
    column,
    key,
    numbered,
    substitute,
)
from cosim.export.equations.tape import CURVED, Tape
from cosim.language.flat import Unsupported


@dataclass
class Constraint:
    weights: rank.Row  # of the equations that make it up, by their numbers
    own: int  # the one of them that is part of no other constraint
    states: list[Unknown]
    demoted: Unknown


def find_constraints(
    dae: Dae,
    echelon: rank.Echelon,
    dependent: list[int],
    rows: list[rank.Row],
    full: list[rank.Row],
    observed: set[Unknown],
) -> list[Constraint]:
    all_weights = [rank.add_multiple({n: 1}, -1, echelon.combination(rows[n])) for n in dependent]
    numbers = sorted({number for weights in all_weights for number in weights})
    unsteady, bent = _unsteady(dae, numbers) - observed, _bent(dae, numbers)

    def choice(unsteady_cost: float, bent_cost: float) -> list[Constraint]:
        costs = {
            state: state.preference
            - 10 * (state in observed)
            + unsteady_cost * (state in unsteady)
            + bent_cost * (state in bent)
            for state in dae.states
        }
        return _choose(dae, dict(zip(dependent, all_weights, strict=True)), full, costs)

    def demoting(found: list[Constraint], states: set[Unknown]) -> list[Constraint]:
        return [c for c in found if c.demoted in states and len(c.states) > 1]

    # Best is a choice that is sure to last: with as few varying factors as possible, or else with
    # all of them, which in a machine puts every state into the stator's frame.
    for found in (choice(*costs) for costs in ((10, 30), (-5, 30))):
        if not demoting(found, unsteady | bent) or _stays_solvable(dae, found):
            return found
    # Else a curve is inverted, which holds for as long as it keeps rising or falling.
    if not (risky := demoting(found := choice(10, 5), unsteady)):
        return found
    names = listed(state.name for state in risky[0].states)
    what = f"the nonlinear constraint on {names}, for which no one choice of states lasts"
    raise Unsupported(what, dae.equations[risky[0].own].place)


def _choose(
    dae: Dae, weights: dict[int, rank.Row], full: list[rank.Row], costs: dict[Unknown, float]
) -> list[Constraint]:
    """Each constraint demotes the cheapest state that the earlier ones left it."""
    everything = [*dae.algebraics, *dae.states]
    selection = rank.Echelon(
        lambda c: costs.get(everything[c], 0) + 100 * (everything[c] in dae.reinits)
    )
    found = []
    for number, own in weights.items():
        gradient: rank.Row = {}
        for other, weight in own.items():
            rank.add_multiple(gradient, weight, full[other])
        pivot = selection.add(gradient, number)
        if pivot is None:
            raise Unsupported("these dependent equations", dae.equations[number].place)
        if everything[pivot] in dae.reinits:
            raise Unsupported(
                f"reinit of '{everything[pivot].name}', which other equations determine"
            )
        states = [everything[c] for c in sorted(gradient)]
        found.append(Constraint(own, number, states, everything[pivot]))
    return found


def _stays_solvable(dae: Dae, constraints: list[Constraint]) -> bool:
    """Whether the determinant is constant although factors vary, as when a rotation is solved for
    both of its currents."""
    numbers = sorted({number for constraint in constraints for number in constraint.weights})
    residuals = _with_sines_inserted(dae, [dae.equations[number] for number in numbers])
    symbols = [u.symbol for u in (*(c.demoted for c in constraints), *dae.algebraics)]
    here = rank.Echelon(lambda position: position >= len(constraints))
    for number, row in enumerate(rank.evaluate(residuals, symbols)):
        here.add(row, number)
    there = rank.Echelon(lambda position: here.step_of.get(position, len(numbers)))
    moved = [dae.time, *(u.symbol for u in dae.unknowns), *(i.symbol for i in dae.inputs)]
    for number, row in enumerate(rank.evaluate(residuals, symbols, moved)):
        there.add(row, number)
    squares = {math.prod(row[p] for p, row, _, _ in e.steps) ** 2 % PRIME for e in (here, there)}
    return len(squares) == 1


def _with_sines_inserted(dae: Dae, equations: list[Equation]) -> list[Scalar]:
    """A rotation matrix is often a variable, whose entries would pass for independent numbers."""
    entries, others = {}, []
    for equation in equations:
        left, right = ca.SX(equation.left), ca.SX(equation.right)
        function = right.dep() if right.is_op(ca.OP_NEG) else right
        is_sine = function.is_op(ca.OP_SIN) or function.is_op(ca.OP_COS)
        unknown = dae.by_symbol.get(key(left)) if is_sine and left.is_symbolic() else None
        if unknown and not unknown.is_state and unknown not in entries:
            entries[unknown] = right
        else:
            others.append(equation.residual)
    return substitute(others, [unknown.symbol for unknown in entries], list(entries.values()))


def _unsteady(dae: Dae, numbers: list[int]) -> set[Unknown]:
    """The states with a varying factor in these equations. It may pass through zero, where the
    equations could not be solved for that state."""
    states = dae.states
    residuals = column(dae.equations[number].residual for number in numbers)
    jacobian = ca.jacobian(residuals, column(state.symbol for state in states))
    return {
        states[position]
        for position, factor in zip(jacobian.sparsity().get_col(), jacobian.nonzeros(), strict=True)
        if dae.unknowns_in(factor) or ca.depends_on(factor, dae.time)
    }


def _bent(dae: Dae, numbers: list[int]) -> set[Unknown]:
    """The unknowns that these equations take a curved function of, as of a rotor's angle, and those
    that plain sums tie to them. To solve for one would be to invert that function."""
    residuals = [dae.equations[number].residual for number in numbers]
    unknowns = dae.unknowns_in(column(residuals))
    recorded = Tape(residuals)
    forms = list(recorded.forms(numbered(unknown.symbol for unknown in unknowns)))
    bent = {c for form in forms for c in form.curved}
    degrees = recorded.degrees(unknown.symbol for unknown in unknowns)
    sums = [
        form.variables
        for form, output in zip(forms, recorded.outputs, strict=True)
        if degrees[output] != CURVED
    ]
    while tied := [members for members in sums if members & bent and not members <= bent]:
        bent = bent.union(*tied)
    return {unknowns[c] for c in bent}
