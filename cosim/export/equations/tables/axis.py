"""Interpolation along one axis of a table, as weights for the two points around a value."""

from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

import casadi as ca

from cosim.export.equations.dae import Scalar
from cosim.export.equations.site import Site
from cosim.export.equations.tables.cells import Cells
from cosim.export.equations.tables.slopes import Smoothness
from cosim.export.equations.values import both, either, folded, select


class Extrapolation(IntEnum):
    HOLD = 1
    STRAIGHT = 2
    PERIODIC = 3
    NONE = 4


class Term(NamedTuple):
    row: Scalar
    of_slope: bool  # or else of the value
    weight: Scalar


@dataclass(frozen=True)
class Axis:
    table: str  # as messages call it
    points: Cells
    smoothness: Smoothness
    extrapolation: Extrapolation
    may_repeat: bool = False  # a point, for a jump

    @property
    def first(self) -> Scalar:
        return self.points.items[0]

    @property
    def last(self) -> Scalar:
        return self.points.items[-1]

    @property
    def is_periodic(self) -> bool:
        return self.extrapolation == Extrapolation.PERIODIC and len(self.points) > 1

    def locate(self, site: Site, u: Scalar) -> tuple[Scalar, Scalar]:
        """`u` within the first period, and the last point before it. Jumps make events."""
        if len(self.points) == 1:
            return u, 0
        self.require_inside(site, u)
        if self.is_periodic:
            period = self.last - self.first
            u = u - period * site.floor((u - self.first) / period)
        row = self.points.last_before(u)
        if self.smoothness == Smoothness.CONSTANT:
            at, share, _ = self.segment(u, row)
            row = site.floor(ca.fmin(ca.fmax(at + share, -0.5), len(self.points) - 0.5))
        return u, row

    def require_inside(self, site: Site, u: Scalar) -> None:
        if self.extrapolation == Extrapolation.NONE and len(self.points) > 1:
            rounding = 1e-9 * (self.last - self.first)
            site.require(
                both(u >= self.first - rounding, u <= self.last + rounding),
                *(f"{self.table} is read at ", u, ", but it spans only ", self.first),
                *(" to ", self.last, " and has NoExtrapolation"),
            )

    def segment(self, u: Scalar, row: Scalar) -> tuple[Scalar, Scalar, Scalar]:
        """The nearest segment's first point, how far along it `u` is, and its width."""
        at = folded(ca.fmin(ca.fmax(row, 0), len(self.points) - 2))
        start = self.points.at(at)
        width = self.points.at(at + 1) - start
        if not self.may_repeat:
            return at, (u - start) / width, width
        return at, select(width > 0, (u - start) / (width + (width <= 0)), row > at), width

    def sides(self, row: Scalar) -> tuple[Scalar, Scalar]:
        """Whether the row is before the table, and whether it is past it."""
        if self.is_periodic or len(self.points) == 1:
            return False, False
        return row < 0, row >= len(self.points) - 1

    def is_outside(self, row: Scalar) -> Scalar:
        return either(*self.sides(row))

    def terms(self, u: Scalar, row: Scalar, outside: Scalar) -> list[Term]:
        """Constant segments go on in a straight line where any axis is `outside`."""
        if len(self.points) == 1:
            return [Term(0, False, 1)]
        at, share, width = self.segment(u, row)
        before, past = self.sides(row)
        inner = select(before, 0, select(past, 1, share))
        straight = self.extrapolation == Extrapolation.STRAIGHT
        if self.smoothness == Smoothness.LINEAR:
            second = inner if self.extrapolation == Extrapolation.HOLD else share
        elif self.smoothness == Smoothness.CONSTANT:
            second = select(both(outside, straight), share, select(past, 1, 0))
        else:
            second = inner**2 * (3 - 2 * inner)
        terms = [Term(at, False, 1 - second), Term(at + 1, False, second)]
        if self.smoothness.is_cubic:
            beyond = share - inner if straight else 0
            rising = inner * (1 - inner) ** 2 + select(before, beyond, 0)
            falling = inner**2 * (inner - 1) + select(past, beyond, 0)
            terms += [Term(at, True, width * rising), Term(at + 1, True, width * falling)]
        return terms
