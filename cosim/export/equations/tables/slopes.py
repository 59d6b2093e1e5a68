"""The slopes that cubic interpolation gives a table's points, down each column of a matrix."""

from enum import IntEnum

import casadi as ca

from cosim.export.equations.tables.cells import Matrix


class Smoothness(IntEnum):
    LINEAR = 1
    AKIMA = 2  # J. ACM 17(4), 1970
    CONSTANT = 3
    FRITSCH_BUTLAND = 4  # SIAM J. Sci. Stat. Comput. 5(2), 1984
    STEFFEN = 5  # Astron. Astrophys. 239, 1990
    MODIFIED_AKIMA = 6  # MATLAB's makima

    @property
    def is_cubic(self) -> bool:
        return self not in (Smoothness.LINEAR, Smoothness.CONSTANT)


def slopes(kind: Smoothness, x: Matrix, y: Matrix) -> Matrix:
    if x.size1() == 1:
        return 0 * y
    d = _secants(x, y)
    if kind in (Smoothness.AKIMA, Smoothness.MODIFIED_AKIMA):
        return _blended(d, _akima_shares(d, kind == Smoothness.MODIFIED_AKIMA))
    if x.size1() == 2:
        return ca.vertcat(d, d)
    widths = ca.repmat(ca.diff(x), 1, y.size2())
    before, after, left, right = d[:-1, :], d[1:, :], widths[:-1, :], widths[1:, :]
    if kind == Smoothness.FRITSCH_BUTLAND:
        inner = 3 * (left + right) / ((left + 2 * right) / before + (2 * left + right) / after)
    else:
        parabola = (before * right + after * left) / (left + right)
        steepest = 2 * ca.fmin(ca.fabs(before), ca.fabs(after))
        inner = ca.sign(before) * ca.fmin(ca.fabs(parabola), steepest)
    return ca.vertcat(d[0, :], ca.if_else(before * after > 0, inner, 0), d[-1, :])


def twists(x: Matrix, y: Matrix, z: Matrix) -> Matrix:
    """The mixed derivatives of Akima's surface (Commun. ACM 17(1), 1974). x runs down z."""
    if 1 in z.shape:
        return 0 * z
    down, across = _secants(x, z), _secants(y, z.T)
    corners = _extended(_extended(_secants(y, down.T)).T)[1:-1, 1:-1]
    a, b = _akima_shares(down, False), _akima_shares(across, False).T
    upper = (1 - b) * corners[:-1, :-1] + b * corners[:-1, 1:]
    lower = (1 - b) * corners[1:, :-1] + b * corners[1:, 1:]
    return (1 - a) * upper + a * lower


def _secants(x: Matrix, y: Matrix) -> Matrix:
    return (y[1:, :] - y[:-1, :]) / ca.repmat(x[1:] - x[:-1], 1, y.size2())


def _extended(d: Matrix) -> Matrix:
    """With two more secants at each end, as if a parabola went on there."""
    if d.size1() == 1:
        return ca.repmat(d, 5, 1)
    first, last = d[0, :], d[-1, :]
    back, on = first - d[1, :], last - d[-2, :]
    return ca.vertcat(first + 2 * back, first + back, d, last + on, last + 2 * on)


def _akima_shares(d: Matrix, modified: bool) -> Matrix:
    """The share of the secant after each point in its slope. The calmer side counts more."""
    d = _extended(d)
    unrest = ca.fabs(d[1:, :] - d[:-1, :])
    if modified:
        unrest += ca.fabs(d[1:, :] + d[:-1, :]) / 2
    before, after = unrest[:-2, :], unrest[2:, :]
    return ca.if_else(before + after > 0, before / (before + after), 0.5)


def _blended(d: Matrix, shares: Matrix) -> Matrix:
    d = _extended(d)[1:-1, :]
    return (1 - shares) * d[:-1, :] + shares * d[1:, :]
