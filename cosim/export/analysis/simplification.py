"""Simplifications that let the analysis see a circuit as it really is."""

from cosim.export.equations.dae import (
    Dae,
    Equation,
    Scalar,
    Unknown,
    column,
    key,
    numbered,
    substitute,
    symbols_in,
)
from cosim.export.equations.tape import Tape
from cosim.export.equations.values import is_symbolic

_MAX_CHAIN = 20


def drop_false_states(dae: Dae) -> None:
    """A derivative that is only ever multiplied by zero, as with L = 0, makes no state."""
    uses = [equation.residual for equation in (*dae.equations, *dae.initial_equations)]
    uses += [switch.indicator for switch in dae.switches] + [d.value for d in dae.discretes]
    uses += [check.condition for check in dae.checks] + list(dae.reinits.values())
    uses += [part for delay in dae.delays for part in (delay.value, delay.time)]
    used = set(dae.unknowns_in(column(uses + [value for _, value in dae.memories])))
    for unknown in reversed(dae.states):
        if (rate := unknown.derivative) and rate not in used and not rate.is_state:
            dae.unknowns.remove(rate)
            unknown.is_state, unknown.derivative = False, None


def insert_constant_factors(dae: Dae) -> None:
    """A factor, such as a resistor's R_actual, may be a variable that its equation holds fixed."""
    parameters = {key(setting.symbol) for setting in dae.parameters}
    definitions = {
        dae.by_symbol[key(equation.left)]: equation
        for equation in dae.equations
        if is_symbolic(equation.left) and key(equation.left) in dae.by_symbol
    }
    constants: dict[Unknown, Scalar | None] = {}

    def with_constants(value: Scalar, depth: int) -> Scalar:
        known = [u for u in dae.unknowns_in(value) if constant(u, depth) is not None]
        if not known:
            return value
        return substitute([value], [u.symbol for u in known], [constants[u] for u in known])[0]

    def constant(unknown: Unknown, depth: int) -> Scalar | None:
        if unknown not in constants:
            constants[unknown] = None
            if unknown in definitions and depth < _MAX_CHAIN and not unknown.is_state:
                value = with_constants(definitions[unknown].right, depth + 1)
                if parameters.issuperset(map(key, symbols_in(value))):
                    constants[unknown] = value
        return constants[unknown]

    unknowns = list(dae.unknowns)
    residuals = [equation.residual for equation in dae.equations]
    forms = Tape(residuals).forms(numbered(unknown.symbol for unknown in unknowns))
    for number, form in enumerate(forms):
        factors = [unknowns[c] for c in sorted(form.weighted)] if len(form.weighted) > 1 else []
        equation = dae.equations[number]
        if any(constant(u, 0) is not None for u in factors) and not any(
            definitions.get(u) is equation and constant(u, 0) is not None
            for u in dae.unknowns_in(equation.left)
        ):
            dae.equations[number] = Equation(
                with_constants(equation.residual, 0), 0, equation.place
            )
