"""The external functions of the Modelica Standard Library that we implement, by their C names.

Each takes its `Site` and the external call's arguments. It returns the result, or, where the call
has none, the new values of its arguments by their positions.
"""

from collections.abc import Callable
from functools import partial

from cosim.export.equations import operators
from cosim.export.equations.site import Site
from cosim.export.equations.tables.library import TABLE_FUNCTIONS
from cosim.export.equations.values import Value
from cosim.language.evaluation.lapack import ROUTINES

__all__ = ["FUNCTIONS", "Site"]


def _solve(routine: str, at: int, site: Site, *arguments: Value) -> dict[int, Value]:
    """The matrix must be known at build time, while the right side, at `at`, may vary."""
    right = arguments[at]
    unit = operators.PURE["diagonal"]([1.0] * len(right))
    changed = ROUTINES[routine](*site.known(list(arguments[:at])), unit)
    return {**changed, at: operators.product(changed[at], right)}


FUNCTIONS: dict[str, Callable[..., Value]] = {
    **TABLE_FUNCTIONS,
    "ModelicaError": lambda site, message: site.require(False, message),
    "ModelicaInternal_print": lambda *_: None,
    "dgetrs": partial(_solve, "dgetrs", 6),
    "dgesv": partial(_solve, "dgesv", 5),
}
