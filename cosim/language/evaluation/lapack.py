"""The LAPACK routines behind the standard library's solve(), inv(), det() and eigenValues().

Each takes all of the routine's arguments, and returns those that it changes, by their positions.
"""

from collections.abc import Callable
from typing import Any

from cosim.language.evaluation.arrays import Value
from cosim.language.flat import Invalid

Changed = dict[int, Value]


def _run(routine: str, *arguments: Value, **options: Value) -> list[Value]:
    import numpy as np
    from scipy.linalg import lapack

    given: list[Any] = [np.array(argument) for argument in arguments]
    if not all(array.size and np.isfinite(array).all() for array in given):
        raise Invalid(f"LAPACK's {routine} is given a matrix that is empty or not finite.")
    return [np.asarray(result).tolist() for result in getattr(lapack, routine)(*given, **options)]


def _shifted(pivots: list[int], by: int) -> list[int]:
    """scipy counts from 0."""
    if by < 0 and not all(1 <= pivot <= len(pivots) for pivot in pivots):
        raise Invalid("LAPACK is given pivots that are out of range.")
    return [pivot + by for pivot in pivots]


def _factorise(rows: int, columns: int, matrix: Value, *_: Value) -> Changed:
    factors, pivots, info = _run("dgetrf", matrix)
    return {2: factors, 4: _shifted(pivots, 1), 5: info}


def _invert(size: int, factors: Value, leading: int, pivots: Value, *_: Value) -> Changed:
    return dict(zip((1, 6), _run("dgetri", factors, _shifted(pivots, -1)), strict=True))


def _solve_factorised(*arguments: Value) -> Changed:
    how, _, _, factors, _, pivots, right, *_ = arguments
    found = _run("dgetrs", factors, _shifted(pivots, -1), right, trans=int(how != "N"))
    return dict(zip((6, 8), found, strict=True))


def _solve(*arguments: Value) -> Changed:
    _, _, matrix, _, _, right, *_ = arguments
    factors, pivots, solution, info = _run("dgesv", matrix, right)
    return {2: factors, 4: _shifted(pivots, 1), 5: solution, 7: info}


def _eigenvalues(left: str, right: str, size: int, matrix: Value, *_: Value) -> Changed:
    real, imaginary, left_vectors, right_vectors, info = _run("dgeev", matrix)
    vectors = {
        at: v for at, v, job in ((7, left_vectors, left), (9, right_vectors, right)) if job == "V"
    }
    return {5: real, 6: imaginary, 13: info, **vectors}


ROUTINES: dict[str, Callable[..., Changed]] = {
    "dgetrf": _factorise,
    "dgetri": _invert,
    "dgetrs": _solve_factorised,
    "dgesv": _solve,
    "dgeev": _eigenvalues,
}
