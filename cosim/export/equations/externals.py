"""The external functions of the Modelica Standard Library that we implement, by their C names.

Each takes its `Site` and the external call's arguments. It returns the result, or, where the call
has none, the new values of its arguments by their positions.
"""

from collections.abc import Callable

import numpy as np

from cosim.export.equations import operators
from cosim.export.equations.site import Site
from cosim.export.equations.tables.library import TABLE_FUNCTIONS
from cosim.export.equations.values import Value

__all__ = ["FUNCTIONS", "Site"]


def _factorise(site: Site, m: Value, n: Value, matrix: Value, *_: Value) -> dict[int, Value]:
    from scipy.linalg import lapack

    factors, pivots, info = lapack.dgetrf(np.array(site.known(matrix), float))
    return {2: factors.tolist(), 4: (pivots + 1).tolist(), 5: info}


def _inverse(site: Site, factors: Value, pivots: Value) -> tuple[Value, int]:
    from scipy.linalg import lapack

    order = np.array(site.known(pivots), np.int32) - 1
    inverse, info = lapack.dgetri(np.array(site.known(factors), float), order)
    return inverse.tolist(), info


def _invert(site: Site, n: Value, factors: Value, _: Value, pivots: Value, *rest: Value) -> Value:
    return dict(zip((1, 6), _inverse(site, factors, pivots), strict=True))


def _solve_factorised(site: Site, *arguments: Value) -> dict[int, Value]:
    how, _, _, factors, _, pivots, right, *_ = arguments
    inverse, info = _inverse(site, factors, pivots)
    inverse = inverse if site.known(how) == "N" else np.transpose(inverse).tolist()
    return {6: operators.product(inverse, right), 8: info}


def _solve(site: Site, *arguments: Value) -> dict[int, Value]:
    """The matrix must be known at build time, while the right side may vary."""
    n, _, matrix, _, _, right, *_ = arguments
    done = _factorise(site, n, n, matrix)
    inverse, info = _inverse(site, done[2], done[4])
    return {2: done[2], 4: done[4], 5: operators.product(inverse, right), 7: info}


FUNCTIONS: dict[str, Callable[..., Value]] = {
    **TABLE_FUNCTIONS,
    "ModelicaError": lambda site, message: site.require(False, message),
    "ModelicaInternal_print": lambda *_: None,
    "dgetrf": _factorise,
    "dgetri": _invert,
    "dgetrs": _solve_factorised,
    "dgesv": _solve,
}
