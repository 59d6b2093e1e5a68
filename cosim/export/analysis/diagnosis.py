"""Find out whether the equations determine the unknowns, and say why not in the user's terms."""

from collections.abc import Iterable, Sequence

from cosim.errors import BuildError
from cosim.export.analysis import rank
from cosim.export.equations.dae import Dae, Equation, Unknown

_RATE = 982_451_653_123  # any number stands for d/dt


def listed(names: Iterable[str], most: int = 6) -> str:
    names = list(dict.fromkeys(names))
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def check_solvable(dae: Dae) -> None:
    """Treat each derivative as a multiple of its state; the system must then have full rank."""
    derived = {state.derivative for state in dae.states}
    roots = [unknown for unknown in dae.unknowns if unknown not in derived]
    in_terms_of: dict[Unknown | None, rank.Row] = {root: {n: 1} for n, root in enumerate(roots)}
    for state in dae.states:
        in_terms_of[state.derivative] = rank.add_multiple({}, _RATE, in_terms_of[state])
    rows: list[rank.Row] = []
    residuals = [equation.residual for equation in dae.equations]
    for gradient in rank.evaluate(residuals, [unknown.symbol for unknown in dae.unknowns]):
        rows.append({})
        for column, value in gradient.items():
            rank.add_multiple(rows[-1], value, in_terms_of[dae.unknowns[column]])
    echelon, surplus = rank.factorise(rows)
    if not surplus and len(rows) == len(roots):
        return
    loose = [roots[column] for column in echelon.undetermined(len(roots))]
    clashing = [surplus[0], *echelon.combination(rows[surplus[0]])] if surplus else []
    raise BuildError(_explain(dae, len(roots), loose, [dae.equations[n] for n in sorted(clashing)]))


def _explain(
    dae: Dae, n_unknowns: int, loose: Sequence[Unknown], clashing: Sequence[Equation]
) -> str:
    count = len(dae.equations)
    pins = [unknown.name.rpartition(".")[0] for unknown in loose if unknown.is_potential]
    involved = [u for equation in clashing for u in dae.unknowns_in(equation.residual)]
    if count == n_unknowns and pins and not any(unknown.is_potential for unknown in involved):
        return (
            f"{dae.name} has a part with no ground: nothing fixes the potential of "
            f"{listed(pins)}.\n"
            "Connect a Ground to it. A current source or an open pin is no path to ground."
        )
    if count == n_unknowns:
        lines = [f"The equations of {dae.name} have no unique solution."]
    else:
        lines = [f"{dae.name} is unbalanced: it has {count} equations for {n_unknowns} unknowns."]
    if loose:
        place = f" (declared at {loose[0].place})" if len(loose) == 1 and loose[0].place else ""
        lines.append(f"Nothing determines {listed(unknown.name for unknown in loose)}{place}.")
    if clashing:
        places = listed(equation.place for equation in clashing if equation.place)
        about = f" on {listed(unknown.name for unknown in involved)}" if involved else ""
        lines.append(f"There is one equation too many{about}: see {places}.")
    if count == n_unknowns:
        lines.append(
            "Look for voltage sources in parallel, current sources in series, or a loop of wires."
        )
    elif count < n_unknowns:
        lines.append("Add an equation, connect an open input, or declare a variable as an input.")
    return "\n".join(lines)


def impulse_error(inputs: Iterable[str], states: Iterable[str]) -> BuildError:
    return BuildError(
        f"The input {listed(inputs)} directly forces {listed(states)}, which cannot jump: it is a "
        "current between inductors, or a voltage across capacitors.\n"
        "An input is held between steps and then jumps, which would take an infinite impulse. "
        "Pass it through a first-order lag, or add a shunt branch (for a voltage, a resistor in "
        "series)."
    )
