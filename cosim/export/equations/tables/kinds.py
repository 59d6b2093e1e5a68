"""Tables of one input, of two, and of time."""

import sys
from collections.abc import Sequence

import casadi as ca

from cosim.export.equations.dae import Dae, Scalar
from cosim.export.equations.site import Site
from cosim.export.equations.tables.axis import Axis, Extrapolation, Term
from cosim.export.equations.tables.cells import Cells, Matrix
from cosim.export.equations.tables.slopes import Smoothness, slopes, twists
from cosim.export.equations.values import either, folded, select

_NEVER = sys.float_info.max


class Curves:
    """Columns over the first one."""

    def __init__(self, dae: Dae, axis: Axis, x: Matrix, columns: Sequence[Matrix]) -> None:
        self.axis = axis
        cubic = axis.smoothness.is_cubic
        self.columns = [
            [Cells(dae, y), *([Cells(dae, slopes(axis.smoothness, x, y))] if cubic else [])]
            for y in columns
        ]

    def combined(self, column: int, terms: list[Term]) -> Scalar:
        cells = self.columns[column - 1]
        return folded(sum(weight * cells[of_slope].at(row) for row, of_slope, weight in terms))

    def value(self, site: Site, column: int, u: Scalar) -> Scalar:
        u, row = self.axis.locate(site, u)
        return self.combined(column, self.axis.terms(u, row, self.axis.is_outside(row)))


class Surface:
    """The first column and the first row are the axes."""

    def __init__(
        self,
        dae: Dae,
        name: str,
        table: Matrix,
        smoothness: Smoothness,
        extrapolation: Extrapolation,
    ) -> None:
        x, y, z = table[1:, 0], table[0, 1:].T, table[1:, 1:]
        self.axes = [Axis(name, Cells(dae, points), smoothness, extrapolation) for points in (x, y)]
        self.cells = {(False, False): Cells(dae, z)}
        if smoothness.is_cubic:
            self.cells[True, False] = Cells(dae, slopes(smoothness, x, z))
            self.cells[False, True] = Cells(dae, slopes(smoothness, y, z.T).T)
            self.cells[True, True] = Cells(dae, twists(x, y, z))

    def value(self, site: Site, u1: Scalar, u2: Scalar) -> Scalar:
        down, across = self.axes
        (u1, row), (u2, column) = down.locate(site, u1), across.locate(site, u2)
        outside = either(down.is_outside(row), across.is_outside(column))
        rows, columns = down.terms(u1, row, outside), across.terms(u2, column, outside)
        height = len(down.points)
        return folded(
            sum(
                a.weight * b.weight * self.cells[a.of_slope, b.of_slope].at(a.row + height * b.row)
                for a in rows
                for b in columns
            )
        )


class Schedule:
    """Curves over time. The block asks for each next event, and holds it until it comes. So the
    held time tells which piece is in force, also at the very instant of a jump."""

    def __init__(self, curves: Curves, events: Cells, start: Scalar, shift: Scalar) -> None:
        self.curves, self.axis, self.events = curves, curves.axis, events
        self.start, self.shift = start, shift

    def whole_periods(self, time: Scalar) -> Scalar:
        if not self.axis.is_periodic:
            return 0
        period = self.axis.last - self.axis.first
        return period * ca.floor((time - self.axis.first) / period)

    def next_event(self, time: Scalar) -> Scalar:
        ahead = time + 1e-9 * ca.fabs(time) + 1e-12 * self.scale()  # rounding must repeat no event
        count, found = len(self.events), _NEVER
        if len(self.axis.points) > 1:
            periods = self.whole_periods(ahead - self.shift)
            row = self.events.last_before(ahead - self.shift - periods) + 1
            found = self.events.at(ca.fmin(row, count - 1)) + periods + self.shift
            found = found if self.axis.is_periodic else select(row < count, found, _NEVER)
        return select(ahead < self.start, self.start, found)

    def scale(self) -> Scalar:
        return ca.fabs(self.shift) + ca.fabs(self.axis.first)

    def value(self, site: Site, column: int, time: Scalar, next_event: Scalar) -> Scalar:
        started = next_event > self.start
        just_before = next_event - self.shift - 1e-13 * (ca.fabs(next_event) + self.scale())
        periods = self.whole_periods(just_before - sys.float_info.min)
        just_before, u = just_before - periods, time - self.shift - periods
        row = self.axis.points.last_before(just_before, strictly=True)
        if self.events is not self.axis.points:
            began = self.events.at(ca.fmax(self.events.last_before(just_before, strictly=True), 0))
            row = ca.fmin(self.axis.points.last_before(ca.fmax(u, began)), row)
        self.axis.require_inside(site, select(started, u, self.axis.first))
        terms = self.axis.terms(u, row, self.axis.is_outside(row))
        return select(started, self.curves.combined(column, terms), 0)
