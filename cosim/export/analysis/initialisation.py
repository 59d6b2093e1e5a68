"""Choose the equations that give the model its first values."""

from dataclasses import dataclass

import casadi as ca

from cosim.errors import BuildError
from cosim.export.analysis import rank
from cosim.export.analysis.diagnosis import listed
from cosim.export.analysis.elimination import Reduced
from cosim.export.equations.dae import Dae, Discrete, Equation, Scalar, Unknown, key, numbered
from cosim.export.equations.lowering import holds_at_start
from cosim.export.equations.tape import Tape


@dataclass
class Start:
    """A square system. It is empty where the states simply take their start values."""

    unknowns: list[Unknown | Discrete]
    residuals: list[Scalar]


def share_start_values(dae: Dae, reduced: Reduced) -> None:
    """An unknown without a start value takes that of a variable which is plus or minus itself."""
    for symbol, formula in zip(reduced.symbols, reduced.formulas, strict=True):
        alias, sign = dae.by_symbol[key(symbol)], 1
        if not alias.has_start:
            continue
        while formula.is_op(ca.OP_NEG):
            formula, sign = formula.dep(), -sign
        unknown = dae.by_symbol.get(key(formula)) if formula.is_symbolic() else None
        if unknown and not unknown.has_start and not unknown.fixed:
            unknown.start = sign * alias.start


def plan_start(dae: Dae, reduced: Reduced) -> Start:
    """Initial equations and fixed starts come first. Those that the others decide become checks,
    and start values fill in for whatever states are left open."""
    demanded = [(equation, "") for equation in dae.initial_equations] + [
        (
            Equation(unknown.symbol, unknown.start, unknown.place),
            f"the fixed start of '{unknown.name}'",
        )
        for unknown in sorted(dae.unknowns, key=lambda unknown: not unknown.is_state)
        if unknown.fixed
    ]
    if not (dae.initial_equations or dae.free_parameters or any(u.fixed for u in dae.algebraics)):
        return Start([], [])

    optional = [state.symbol - state.start for state in _in_order_of_fixing(reduced)]
    candidates = reduced.resolve([*(equation.residual for equation, _ in demanded), *optional])
    unknowns: list[Unknown | Discrete] = [*reduced.unknowns, *dae.free_parameters]
    residuals = list(reduced.constraints)
    rows = rank.evaluate([*residuals, *candidates], [unknown.symbol for unknown in unknowns])
    echelon, _ = rank.factorise(rows[: len(residuals)], rows[len(residuals) :])
    for number, row in enumerate(rows[len(residuals) :]):
        if echelon.add(row, number) is not None:
            residuals.append(candidates[number])
        elif number < len(demanded):
            dae.checks.append(holds_at_start(*demanded[number]))
    if len(residuals) < len(unknowns):
        loose = [unknowns[column] for column in echelon.undetermined(len(unknowns))]
        names = listed(item.name for item in [i for i in loose if isinstance(i, Discrete)] or loose)
        raise BuildError(f"The initial equations of {dae.name} do not determine {names}.")
    return Start(unknowns, residuals)


def _in_order_of_fixing(reduced: Reduced) -> list[Unknown]:
    """After those with start values come the states that the equations are curved in, such as a
    rotor's angle: with them known, the rest is often linear, and has one solution."""
    states = reduced.states
    forms = Tape(reduced.constraints).forms(numbered(state.symbol for state in states))
    curved = {states[position] for form in forms for position in form.curved}
    return sorted(states, key=lambda s: (not s.has_start, s not in curved, -s.preference))
