"""The functions and tables that the runtime's `Model` needs, still as CasADi expressions."""

from collections.abc import Sequence
from dataclasses import dataclass

import casadi as ca

from cosim.export.analysis.diagnosis import check_solvable
from cosim.export.analysis.elimination import Reduced, eliminate
from cosim.export.analysis.graphs import column_order
from cosim.export.analysis.index_reduction import degenerate_parameters, reduce_index
from cosim.export.analysis.initialisation import plan_start, share_start_values
from cosim.export.analysis.simplification import drop_false_states, insert_constant_factors
from cosim.export.equations import tape
from cosim.export.equations.dae import (
    Choices,
    Dae,
    Discrete,
    Moment,
    Scalar,
    Signal,
    Switch,
    SwitchKind,
    Unknown,
    column,
    key,
    symbols_in,
)
from cosim.export.equations.lowering import lower
from cosim.export.equations.tape import Tape
from cosim.language.flat import Declaration, FlatModel, Place, Unsupported

# The operations with a limited domain, and which of their operands it limits.
_LIMITED = dict.fromkeys([ca.OP_SQRT, ca.OP_LOG, ca.OP_ASIN, ca.OP_ACOS, ca.OP_INV], 0)
_LIMITED |= {ca.OP_POW: 0, ca.OP_CONSTPOW: 0, ca.OP_EXP: 0, ca.OP_DIV: 1}
_TIME = Declaration(
    "time", "Real", "continuous", "local", (), None, {}, [], 0, "s", "", False, False, ""
)


@dataclass
class System:
    unknowns: Sequence[Unknown | Discrete]
    residual: list[Scalar]
    jacobian: list[Scalar]  # its entries, by columns
    column_starts: list[int]
    rows: list[int]
    order: list[int]
    linear: bool


@dataclass
class Program:
    dae: Dae
    states: list[Unknown]
    unknowns: list[Unknown]  # the states first
    dynamics: System
    start: System
    switches: list[Switch]  # the watched ones first
    n_watched: int
    checks_vary: bool
    fastest_rate: Scalar
    functions: dict[str, list[Scalar]]  # by the names in model.h
    signals: list[Scalar]


def translate(model: FlatModel) -> Program:
    choices = Choices()
    while True:
        dae = lower(model, choices)
        dae.signals = dae.signals or [Signal("time", dae.time, _TIME, "local")]  # FMI wants one
        insert_constant_factors(dae)
        drop_false_states(dae)
        check_solvable(dae)
        reduce_index(dae)
        if degenerate := degenerate_parameters(dae):
            choices.frozen |= degenerate
            continue
        program = _assemble(dae, eliminate(dae))
        if not (guarding := _guarding_kinks(program)):
            return program
        choices.exact_kinks |= guarding


def _guarding_kinks(program: Program) -> set[Place]:
    """Those that keep a function in its domain, as in sqrt(max(x, 0)), cannot lag for an event."""
    kinks = {key(s.symbol): s.place for s in program.switches if s.kind == SwitchKind.KINK}
    if not kinks:
        return set()
    recorded = Tape(
        [*program.dynamics.residual, *program.functions["indicators"], *program.signals]
    )
    limited = [node.operands[_LIMITED[node.op]] for node in recorded.nodes if node.op in _LIMITED]
    used = (recorded.nodes[number] for number in recorded.needed_by(limited))
    return {
        kinks[int(node.value)] for node in used if node.op == ca.OP_INPUT and node.value in kinks
    }


def _assemble(dae: Dae, reduced: Reduced) -> Program:
    for unknown in dae.reinits.keys() - set(reduced.states):
        raise Unsupported(f"reinit of '{unknown.name}', which is not a state", unknown.place)
    share_start_values(dae, reduced)
    start = plan_start(dae, reduced)
    resolve, unknowns = reduced.resolve, reduced.unknowns
    symbols, inputs = [u.symbol for u in unknowns], [setting.symbol for setting in dae.inputs]
    rates = resolve([state.derivative.symbol for state in reduced.states if state.derivative])

    indicators = resolve([switch.indicator for switch in dae.switches])
    in_time, in_unknowns = _degrees(indicators, [dae.time]), _degrees(indicators, symbols)
    timed = [
        a <= tape.LINEAR and b == tape.CONSTANT for a, b in zip(in_time, in_unknowns, strict=True)
    ]
    order = sorted(range(len(timed)), key=timed.__getitem__)
    lasting = resolve([check.condition for check in dae.checks if check.moment == Moment.ALWAYS])

    functions = {
        "guess": [d.start for d in dae.discretes] + [unknown.start for unknown in unknowns],
        "start_pre": [d.start if d.initial_pre is None else d.initial_pre for d in dae.discretes],
        "assign": [discrete.value for discrete in dae.discretes],
        "remember": [value for _, value in dae.memories],
        "reinit": list(dae.reinits.values()),
        "delay_values": [x for d in dae.delays for x in (d.value, d.time, d.longest, d.bridged)],
        "check_values": [
            piece
            for check in dae.checks
            for piece in (check.condition, *check.message)
            if not isinstance(piece, str)
        ],
    }
    functions = {name: resolve(expressions) for name, expressions in functions.items()}
    functions["indicators"] = [indicators[number] for number in order if not timed[number]]
    clocks = [indicators[number] for number in order if timed[number]]
    slopes = _rates(clocks, dae)
    functions["clocks"] = [x for pair in zip(clocks, slopes, strict=True) for x in pair]
    return Program(
        dae=dae,
        states=reduced.states,
        unknowns=unknowns,
        dynamics=_system(unknowns, [*rates, *reduced.constraints], len(rates), [dae.time]),
        start=_system(start.unknowns, start.residuals, 0, []),
        switches=[dae.switches[number] for number in order],
        n_watched=timed.count(False),
        checks_vary=any(_degrees(lasting, [*symbols, *inputs, dae.time])),
        fastest_rate=_fastest_rate(dae, resolve(dae.angles), [*symbols, *inputs]),
        functions=functions,
        signals=resolve([signal.value for signal in dae.signals]),
    )


def _degrees(
    expressions: list[Scalar], variables: list[Scalar], moving: Sequence[Scalar] = ()
) -> list[int]:
    recorded = Tape(expressions)
    degrees = recorded.degrees(variables, moving)
    return [degrees[output] for output in recorded.outputs]


def _rates(expressions: list[Scalar], dae: Dae) -> list[Scalar]:
    return (
        ca.densify(ca.jtimes(column(expressions), dae.time, ca.SX(1))).elements()
        if expressions
        else []
    )


def _fastest_rate(dae: Dae, angles: list[Scalar], varying: list[Scalar]) -> Scalar:
    excluded = {key(symbol) for symbol in varying}
    angles = [a for a in angles if excluded.isdisjoint(map(key, symbols_in(a)))]
    return ca.mmax(ca.fabs(column([0, *_rates(angles, dae)])))


def _system(
    unknowns: Sequence[Unknown | Discrete],
    residual: list[Scalar],
    n_states: int,
    moving: list[Scalar],
) -> System:
    """The states' diagonal is always in the pattern, since the integrator adds to it."""
    size, symbols = len(unknowns), [unknown.symbol for unknown in unknowns]
    jacobian = ca.jacobian(column(residual), column(symbols)) if size else ca.SX(0, 0)
    diagonal = ca.Sparsity.triplet(size, size, list(range(n_states)), list(range(n_states)))
    jacobian = ca.project(jacobian, jacobian.sparsity() + diagonal)
    pattern: list[list[int]] = [[] for _ in range(size)]
    for row, position in zip(*jacobian.sparsity().get_triplet(), strict=True):
        pattern[row].append(position)
    return System(
        unknowns,
        residual,
        list(jacobian.nonzeros()),
        list(jacobian.colind()),
        list(jacobian.row()),
        column_order(pattern),
        linear=tape.CURVED not in _degrees(residual, symbols, moving),
    )
