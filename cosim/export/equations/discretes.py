"""Find the equations that are assignments to discrete variables, and take them out."""

import casadi as ca

from cosim.export.analysis.graphs import match
from cosim.export.equations.dae import (
    Check,
    Discrete,
    Equation,
    Moment,
    Scalar,
    SwitchKind,
    key,
    symbols_in,
)
from cosim.export.equations.temporal import Temporal
from cosim.export.equations.values import is_symbolic
from cosim.export.equations.variables import is_free
from cosim.language.flat import Invalid

_Way = tuple[Discrete, Scalar]


def assign_discretes(temporal: Temporal) -> None:
    dae, declared = temporal.dae, temporal.variables.discretes
    items = {signal.name: signal.declaration for signal in dae.signals}
    free = {number: d for number, d in declared.items() if is_free(items[d.name])}
    unassigned = {n: d for n, d in declared.items() if d.value is None and n not in free}
    _assign(temporal, unassigned, strictly=True)
    whole = {
        n: d for n, d in unassigned.items() if d.value is None and items[d.name].type != "Real"
    }
    _assign(temporal, whole, strictly=False)
    for discrete in unassigned.values():
        if discrete.value is None:
            raise Invalid(f"No equation gives '{discrete.name}' its value.", discrete.place)
        if items[discrete.name].type != "Real" and _drifts(temporal, discrete.value):
            # As the result of a function, it would otherwise change unnoticed.
            temporal.switch(SwitchKind.FLOOR, discrete.value + 0.5, discrete.place)

    settable = {key(symbol): d for d in declared.values() for symbol in (d.symbol, d.pre)}
    for number, discrete in free.items():
        discrete.value = discrete.pre
        if items[discrete.name].type == "Real":
            discrete.value = discrete.initial_pre = discrete.symbol
            dae.free_parameters.append(discrete)
            del settable[number]
    _assign_initial_values(temporal, settable)


def _ways(equation: Equation, candidates: dict[int, Discrete]) -> list[_Way]:
    """The ways to read the equation as an assignment to one of the candidates."""
    pairs = (equation.left, equation.right), (equation.right, equation.left)
    return [(candidates[key(a)], b) for a, b in pairs if is_symbolic(a) and key(a) in candidates]


def _drifts(temporal: Temporal, value: Scalar) -> bool:
    """Whether something continuous acts on it directly, and not through a when-clause."""
    in_when = any(key(symbol) == key(temporal.dae.initial) for symbol in symbols_in(value))
    return not in_when and temporal.variables.is_continuous(value)


def _assign(temporal: Temporal, candidates: dict[int, Discrete], strictly: bool) -> None:
    """Connections go either way. `x = d` with a continuous x defines x."""

    def defines(value: Scalar) -> bool:
        return not _drifts(temporal, value) or not (strictly or value.is_symbolic())

    if not candidates:
        return
    dae = temporal.dae
    columns = {discrete: number for number, discrete in enumerate(candidates.values())}
    options = [[w for w in _ways(e, candidates) if defines(w[1])] for e in dae.equations]
    chosen = match([[columns[discrete] for discrete, _ in ways] for ways in options], len(columns))
    for ways, number in zip(options, chosen, strict=True):
        for discrete, value in ways:
            if columns[discrete] == number:
                discrete.value = value
    dae.equations = [e for e, number in zip(dae.equations, chosen, strict=True) if number < 0]


def _assign_initial_values(temporal: Temporal, settable: dict[int, Discrete]) -> None:
    """Take out the initial equations that set a discrete variable or its pre()."""
    dae, remaining = temporal.dae, []
    for equation in dae.initial_equations:
        left = equation.left
        ways = [way for way in _ways(equation, settable) if way[0].initial_pre is None]
        sets_unknown = (
            is_symbolic(left)
            and left.is_symbolic()
            and key(left) not in settable
            and not temporal.variables.depends_on_parameters_only(left)
        )
        if ways and not sets_unknown:
            ways[0][0].initial_pre = ways[0][1]
            dae.checks.append(holds_at_start(equation))
        else:
            remaining.append(equation)
    dae.initial_equations = remaining


def holds_at_start(equation: Equation, what: str = "") -> Check:
    """A check for an initial condition that the others already decide."""
    left, right = equation.left, equation.right
    close = ca.fabs(left - right) <= 1e-6 * (1e-3 + ca.fabs(left) + ca.fabs(right))
    what = what or f"the initial equation at {equation.place}"
    message = (f"{what} contradicts the other equations, as ", left, " is not ", right)
    return Check(close, message, Moment.OF_START)
