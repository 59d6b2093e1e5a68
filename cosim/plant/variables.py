"""An FMU's variables as scalars, whichever FMI version declared them."""

import itertools
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

Scalar = bool | int | float | str

MAX_VARIABLES = 1_000_000
_FLOATS = ("Real", "Float32", "Float64")
_OPAQUE = ("String", "Binary", "Clock")


@dataclass(frozen=True)
class Address:
    """Where the FMI functions find a scalar. An FMI 3 array is got and set only as a whole."""

    accessor: str  # the X of fmi2GetX or fmi3GetX
    reference: int
    index: int = 0
    size: int = 1  # of the whole array


@dataclass(frozen=True)
class Variable:
    """One scalar of the model. Elements of arrays are named as in Modelica: `i[1]`, `A[1,2]`."""

    name: str
    causality: str  # FMI's word: input, output, parameter, calculatedParameter, local, ...
    variability: str
    type: str  # Real, Integer, Boolean, Enumeration, String, Binary or Clock
    unit: str
    description: str
    start: Scalar | None
    settable: bool  # before initialisation
    address: Address
    minimum: float = -math.inf
    maximum: float = math.inf
    nominal: float = 1.0
    items: Mapping[str, int] = field(default_factory=dict)  # of an enumeration
    clocked: bool = False

    @property
    def is_signal(self) -> bool:
        """Whether it has a numeric value at every time, and so can be logged or driven."""
        return self.type not in _OPAQUE and not self.clocked

    def admits(self, value: float) -> bool:
        """Whether `value` is within the declared range, or is an item of the enumeration."""
        return value in self.items.values() if self.items else self.minimum <= value <= self.maximum


def read_variables(model: Any) -> dict[str, Variable]:
    """The scalars of fmpy's model description, by name."""
    if sum(math.prod(declared.shape or ()) for declared in model.modelVariables) > MAX_VARIABLES:
        raise ValueError(f"it has more than {MAX_VARIABLES:,} variables")
    fmi2 = model.fmiVersion.startswith("2")
    return {
        variable.name: variable
        for declared in model.modelVariables
        for variable in _scalars(declared, fmi2)
    }


def element_names(name: str, shape: tuple[int, ...]) -> list[str]:
    """The names of an array's elements in row-major order, or a scalar's own name."""
    if not shape:
        return [name]
    if 0 in shape:
        return []
    subscripts = itertools.product(*(range(1, size + 1) for size in shape))
    return [f"{name}[{','.join(map(str, subscript))}]" for subscript in subscripts]


def _scalars(declared: Any, fmi2: bool) -> Iterator[Variable]:
    names = element_names(declared.name, tuple(declared.shape or ()))
    kind, accessor = _kind(declared.type), declared.type
    if kind == "Enumeration":
        accessor = "Integer" if fmi2 else "Int64"
    starts = _starts(declared.start, kind, len(names))
    lowest, highest = _representable(accessor)
    items = getattr(declared.declaredType, "items", None) or ()
    for index, name in enumerate(names):
        yield Variable(
            name=name,
            causality=declared.causality,
            variability=declared.variability,
            type=kind,
            unit=_inherited(declared, "unit") or "",
            description=declared.description or "",
            start=starts[index],
            settable=_is_settable(declared),
            address=Address(accessor, declared.valueReference, index, len(names)),
            minimum=max(lowest, _number(_inherited(declared, "min"), lowest)),
            maximum=min(highest, _number(_inherited(declared, "max"), highest)),
            nominal=_number(_inherited(declared, "nominal"), 1.0),
            items={item.name: int(item.value) for item in items},
            clocked=bool(declared.clocks),
        )


def _kind(fmi_type: str) -> str:
    if fmi_type in _FLOATS:
        return "Real"
    return "Integer" if "Int" in fmi_type else fmi_type


def _representable(accessor: str) -> tuple[float, float]:
    if "Int" not in accessor:
        return -math.inf, math.inf
    bits = 32 if accessor == "Integer" else int(accessor.partition("Int")[2])
    return (0, 2**bits - 1) if accessor[0] == "U" else (-(2 ** (bits - 1)), 2 ** (bits - 1) - 1)


def _is_settable(declared: Any) -> bool:
    if declared.variability == "constant" or declared.type in ("Binary", "Clock"):
        return False
    if declared.causality in ("parameter", "structuralParameter", "input"):
        return True
    return declared.causality in ("local", "output") and declared.initial == "exact"


def _inherited(declared: Any, attribute: str) -> str | None:
    return getattr(declared, attribute, None) or getattr(declared.declaredType, attribute, None)


def _number(text: str | None, default: float) -> float:
    try:
        return float(text) if text else default
    except ValueError:
        return default


def _starts(text: str | None, kind: str, count: int) -> tuple[Scalar | None, ...]:
    """A start value for each element; None where the FMU states none that can be read."""
    unknown = (None,) * count
    if text is None or kind in _OPAQUE:
        return (text,) if count == 1 else unknown
    convert: Any = {"Real": float, "Boolean": lambda word: word in ("true", "1")}.get(kind, int)
    try:
        values = tuple(convert(word) for word in text.split())
    except ValueError:
        return unknown
    if len(values) == 1:
        return values * count
    return values if len(values) == count else unknown
