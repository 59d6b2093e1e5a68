"""The table functions that MSL's blocks call, from version 3.2.3 on."""

from collections.abc import Callable
from functools import reduce

import casadi as ca
import numpy as np

from cosim.export.equations import values
from cosim.export.equations.site import Site
from cosim.export.equations.tables.axis import Axis, Extrapolation
from cosim.export.equations.tables.cells import Cells, Matrix
from cosim.export.equations.tables.files import read_table
from cosim.export.equations.tables.kinds import Curves, Schedule, Surface
from cosim.export.equations.tables.slopes import Smoothness
from cosim.export.equations.values import Value, is_symbolic
from cosim.language.flat import Invalid

MAX_SETTABLE = 200  # entries; the time to read a table of parameters grows with its size
_AT_EVERY_POINT = 1


def _name(site: Site) -> str:
    """The block's name says more than a line in the library."""
    owners = [name.rpartition(".")[0] or name for name in site.temporal.variables.under_way]
    return f"the table of '{owners[-1]}'" if owners else f"the table at {site.place}"


def _matrix(
    site: Site, file: Value, name: Value, table: Value, layout: tuple[Value, ...]
) -> Matrix:
    """`layout` is a CSV file's delimiter and its number of header lines, since MSL 4.1."""
    file, name = site.known([file, name])
    if file.strip() not in ("", "NoName"):
        path = site.temporal.variables.model.locate(file)
        return ca.DM(read_table(path, name, *site.known(list(layout))))
    if name.strip() not in ("", "NoName"):
        raise Invalid(f"For {_name(site)}, a tableName is given but no fileName.")
    entries = list(values.scalars(table))
    if not entries:
        raise Invalid(f"Nothing is in {_name(site)}. Give `table`, or tableOnFile and a file.")
    if len(entries) > MAX_SETTABLE or not any(map(is_symbolic, entries)):
        return ca.DM(np.array(site.known(table), float))
    return ca.blockcat([[ca.SX(entry) for entry in row] for row in table])


def _require_rising(site: Site, points: Matrix, what: str, strictly: bool = True) -> None:
    if points.numel() < 2:
        return
    steps = points[1:] - points[:-1]
    rising = steps > 0 if strictly else steps >= 0
    rule = f"{what} must {'rise' if strictly else 'not fall'}"
    if is_symbolic(rising):
        variables, tests = site.temporal.variables, rising.elements()
        site.require(reduce(values.both, tests), f"in {_name(site)}, {rule}")
        fixed = variables.depends_on_parameters_only
        rising = ca.DM([not fixed(test) or variables.default(test) for test in tests])
    for at in np.flatnonzero(rising.full() == 0)[:1]:
        raise Invalid(f"In {_name(site)}, {rule}, but entry {at + 2} breaks that.")


def _kinds(site: Site, smoothness: Value, extrapolation: Value) -> tuple[Smoothness, Extrapolation]:
    return Smoothness(site.known(smoothness)), Extrapolation(site.known(extrapolation))


def _curves(site: Site, table: Matrix, columns: Value, *kinds: Value, timed: bool) -> Curves:
    smoothness, extrapolation = _kinds(site, *kinds)
    numbers = [round(number) for number in site.known(columns)]
    for number in numbers:
        if not 1 <= number <= table.size2():
            raise Invalid(f"There is no column {number} in {_name(site)}, only {table.size2()}.")
    x, dae = table[:, 0], site.temporal.dae
    jumps = timed and not (smoothness.is_cubic and x.numel() > 2)
    _require_rising(site, x, "the first column", strictly=not jumps)
    axis = Axis(_name(site), Cells(dae, x), smoothness, extrapolation, may_repeat=jumps)
    if axis.is_periodic:
        _require_rising(site, ca.vertcat(axis.first, axis.last), "the ends of the period")
    return Curves(dae, axis, x, [table[:, number - 1] for number in numbers])


def _new_curves(site: Site, *arguments: Value) -> Curves:
    file, name, table, _, _, columns, _, smoothness, extrapolation, _, *layout = arguments
    matrix = _matrix(site, file, name, table, tuple(layout))
    return _curves(site, matrix, columns, smoothness, extrapolation, timed=False)


def _new_schedule(site: Site, *arguments: Value) -> Schedule:
    file, name, table, _, _, start, columns, _, *rest = arguments
    smoothness, extrapolation, shift, which_events, _, *layout = rest
    matrix = _matrix(site, file, name, table, tuple(layout))
    curves = _curves(site, matrix, columns, smoothness, extrapolation, timed=True)
    events = curves.axis.points
    if site.known(which_events) != _AT_EVERY_POINT and not events.settable:
        x = np.array(events.items)
        ends_and_jumps = np.unique([x[0], *x[1:][np.diff(x) == 0], x[-1]])
        events = Cells(site.temporal.dae, ca.DM(ends_and_jumps))
    return Schedule(curves, events, start, shift)


def _new_surface(site: Site, *arguments: Value) -> Surface:
    file, name, table, _, _, smoothness, extrapolation, _, *layout = arguments
    matrix = _matrix(site, file, name, table, tuple(layout))
    if min(matrix.shape) < 2:
        raise Invalid(f"With two inputs, {_name(site)} needs at least two rows and two columns.")
    _require_rising(site, matrix[1:, 0], "the first column, below its corner,")
    _require_rising(site, matrix[0, 1:].T, "the first row, after its corner,")
    kinds = _kinds(site, smoothness, extrapolation)
    if kinds[0] > Smoothness.CONSTANT:
        raise Invalid(f"With two inputs, {_name(site)} can be linear, constant or Akima's only.")
    return Surface(site.temporal.dae, _name(site), matrix, *kinds)


def _column(site: Site, number: Value) -> int:
    return round(site.known(number))


_KINDS: dict[str, dict[str, Callable[..., Value]]] = {
    "CombiTimeTable": {
        **dict.fromkeys(("init2", "init3"), _new_schedule),
        "getValue": lambda site, table, column, time, next_event, _: table.value(
            site, _column(site, column), time, next_event
        ),
        "nextTimeEvent": lambda _, table, time: table.next_event(time),
        "minimumTime": lambda _, table: table.axis.first,
        "maximumTime": lambda _, table: table.axis.last,
    },
    "CombiTable1D": {
        **dict.fromkeys(("init2", "init3"), _new_curves),
        "getValue": lambda site, table, column, u: table.value(site, _column(site, column), u),
        "minimumAbscissa": lambda _, table: table.axis.first,
        "maximumAbscissa": lambda _, table: table.axis.last,
    },
    "CombiTable2D": {
        **dict.fromkeys(("init2", "init3"), _new_surface),
        "getValue": lambda site, table, u1, u2: table.value(site, u1, u2),
        "minimumAbscissa": lambda _, table, __: {1: [axis.first for axis in table.axes]},
        "maximumAbscissa": lambda _, table, __: {1: [axis.last for axis in table.axes]},
    },
}

TABLE_FUNCTIONS = {
    f"ModelicaStandardTables_{kind}_{name}": function
    for kind, functions in _KINDS.items()
    for name, function in functions.items()
}
