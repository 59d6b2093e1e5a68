"""The built-in operators and functions, on numbers."""

import math
import operator
import re
from collections.abc import Callable
from functools import partial, reduce

from cosim.language.evaluation import arrays
from cosim.language.evaluation.arrays import Value, each, scalars, shape
from cosim.language.flat import Invalid, Unsupported

_LARGEST_INTEGER = 2**63
_LONGEST_STRING = 1_000_000


def _bounded(value: Value) -> Value:
    """Python's integers and strings would grow without end."""
    if isinstance(value, str) and len(value) > _LONGEST_STRING:
        raise Unsupported(f"strings of more than {_LONGEST_STRING} characters")
    if isinstance(value, int) and abs(value) > _LARGEST_INTEGER:
        raise OverflowError
    return value


def _power(a: Value, b: Value) -> Value:
    if not isinstance(a, list):
        return math.pow(a, b)
    if not 0 <= b <= arrays.MAX_ELEMENTS:
        raise ValueError
    return reduce(arrays.product, [a] * b, arrays.diagonal([1] * len(a)))


def _quotient(a: float, b: float) -> float:
    if isinstance(a, int) and isinstance(b, int):
        return abs(a) // abs(b) * (1 if (a < 0) == (b < 0) else -1)
    return float(math.trunc(a / b))


def _text(value: Value, form: str) -> str:
    found = re.fullmatch(r"[-+ #0]*\d{0,4}(\.\d{0,4})?([diouxXeEfFgGsc])", form)
    if not found:
        raise Invalid(f"'{form}' is no format for String().")
    if isinstance(value, bool):
        value = str(value).lower()
    return f"%{form}" % (int(value) if found[2] in "diouxXc" else value)


def _extreme(choose: Callable[..., Value], of_none: float, *values: Value) -> Value:
    return choose(scalars(list(values)), default=of_none)


def _size(array: Value, axis: int | None = None) -> Value:
    sizes = list(shape(array))
    return sizes if axis is None else sizes[arrays.at(sizes, axis)]


def _cross(a: Value, b: Value) -> Value:
    return [a[i] * b[j] - a[j] * b[i] for i, j in ((1, 2), (2, 0), (0, 1))]


def _linspace(start: float, stop: float, count: int) -> Value:
    return [start + (stop - start) * k / (count - 1) for k in arrays.span(0, 1, count - 1)]


MATHEMATICAL = (
    *("sqrt", "exp", "log", "log10", "sin", "cos", "tan", "asin", "acos", "atan"),
    *("sinh", "cosh", "tanh"),
)

ON_SCALARS: dict[str, Callable[..., Value]] = {
    **{name: getattr(math, name) for name in (*MATHEMATICAL, "atan2")},
    **{"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge},
    **{"==": operator.eq, "<>": operator.ne, "-": operator.sub, "negate": operator.neg},
    **{"and": operator.and_, "or": operator.or_, "not": operator.not_, "abs": abs},
    **{"/": operator.truediv, ".^": math.pow, "integer": math.floor, "String": _text},
    **{"div": _quotient, "mod": operator.mod},
    "+": lambda *terms: _bounded(reduce(operator.add, terms)),
    ".*": lambda a, b: _bounded(a * b),
    "rem": lambda a, b: a - _quotient(a, b) * b,
    "sign": lambda a: (a > 0) - (a < 0),
    "floor": lambda a: float(math.floor(a)),
    "ceil": lambda a: float(math.ceil(a)),
    "semiLinear": lambda x, above, below: x * (above if x >= 0 else below),
}

_ON_ARRAYS: dict[str, Callable[..., Value]] = {
    "*": lambda a, b: each(_bounded, arrays.product(a, b)),
    "^": _power,
    ":": arrays.span,
    "{}": lambda *items: list(items),
    "[,]": partial(arrays.promoted, 2),
    "[;]": partial(arrays.promoted, 1),
    "cat": arrays.concatenate,
    "fill": arrays.fill,
    "zeros": partial(arrays.fill, 0),
    "ones": partial(arrays.fill, 1),
    "identity": lambda size: arrays.diagonal(arrays.fill(1, size)),
    "diagonal": arrays.diagonal,
    "linspace": _linspace,
    "size": _size,
    "min": partial(_extreme, min, math.inf),
    "max": partial(_extreme, max, -math.inf),
    "sum": lambda array: sum(scalars(array)),
    "product": lambda array: _bounded(math.prod(scalars(array))),
    "scalar": lambda array: next(scalars(array)),
    "vector": lambda array: list(scalars(array)),
    "matrix": lambda array: arrays.reshape(list(scalars(array)), (*shape(array), 1, 1)[:2]),
    "transpose": arrays.transpose,
    "outerProduct": lambda a, b: arrays.product([[item] for item in a], [b]),
    "symmetric": lambda m: [
        [m[min(i, j)][max(i, j)] for j in range(len(m))] for i in range(len(m))
    ],
    "cross": _cross,
    "skew": lambda x: [[0, -x[2], x[1]], [x[2], 0, -x[0]], [-x[1], x[0], 0]],
    "noEvent": lambda value: value,
    "smooth": lambda _, value: value,
    "homotopy": lambda actual, _: actual,
}


def is_timeless(name: str) -> bool:
    """Whether its value follows from its arguments, unlike that of der() or sample()."""
    return name in ON_SCALARS or name in _ON_ARRAYS


def apply(name: str, values: list[Value]) -> Value:
    try:
        if function := ON_SCALARS.get(name):
            return each(function, *values)
        if name not in _ON_ARRAYS:
            raise Unsupported(f"{name}() in a function")
        return _ON_ARRAYS[name](*values)
    except ZeroDivisionError:
        raise Invalid("A division by zero.") from None
    except (ValueError, OverflowError) as error:
        shown = ", ".join(f"{v:g}" if isinstance(v, float) else str(v)[:40] for v in values)
        fault = "too large" if isinstance(error, OverflowError) else "not defined"
        raise Invalid(f"The value of '{name}' for {shown} is {fault}.") from None
