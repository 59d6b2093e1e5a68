"""Check the values that a user gives to parameters, and spread lists over arrays."""

import math
import numbers
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from cosim.errors import InputError, suggest
from cosim.plant.protocol import ParameterValue
from cosim.plant.variables import Scalar, Variable

Arrays = Mapping[str, Mapping[tuple[int, ...], str]]

_ELEMENT = re.compile(r"(.+)\[(\d+(?:, ?\d+)*)\]")
_EXPECTED = {
    "Real": "a finite number",
    "Integer": "a whole number",
    "Boolean": "true or false",
    "String": "text",
}


def find_arrays(names: Iterable[str]) -> Arrays:
    """For each array among scalar `names`, its elements' names by subscript, in order."""
    arrays: dict[str, dict[tuple[int, ...], str]] = {}
    for name in names:
        if match := _ELEMENT.fullmatch(name):
            arrays.setdefault(match[1], {})[tuple(map(int, match[2].split(",")))] = name
    return {name: dict(sorted(elements.items())) for name, elements in arrays.items()}


def resolve_parameters(
    given: Mapping[str, ParameterValue], variables: Mapping[str, Variable], arrays: Arrays
) -> dict[str, Scalar]:
    """The checked value of each scalar that `given` sets. An element overrides its array."""
    values = {}
    for key in sorted(given, key=lambda key: key in variables):
        if key in variables:
            pairs = [(key, given[key])]
        elif key in arrays:
            pairs = list(_spread(key, given[key], arrays[key]))
        else:
            known = [name for name, variable in variables.items() if variable.settable]
            known = [name for name in known if variables[name].causality == "parameter"] or known
            raise _refusal(key, f"the model has no such parameter. {suggest(key, known)}")
        for name, value in pairs:
            _require_settable(variables[name], variables)
            values[name] = _converted(variables[name], value)
    return values


def _refusal(name: str, reason: str) -> InputError:
    return InputError(f"plant.parameters.{name}: {reason}")


def _is_list(value: object) -> bool:
    return isinstance(value, Sequence | np.ndarray) and not isinstance(value, str)


def _spread(
    name: str, value: Any, elements: Mapping[tuple[int, ...], str]
) -> Iterator[tuple[str, Any]]:
    axes = [sorted(set(axis)) for axis in zip(*elements, strict=False)]
    size = " × ".join(str(len(axis)) for axis in axes)
    for subscript, element in elements.items():
        entry = value
        for axis, index in zip(axes, subscript, strict=False):
            if not _is_list(entry) or len(entry) != len(axis):
                found = f"a list of {len(entry)}" if _is_list(entry) else repr(entry)
                nested = ", nested by rows" if len(axes) > 1 else ""
                raise _refusal(
                    name,
                    f"this array takes a list of {size} values{nested}, not {found}. "
                    "An array's size is fixed when the FMU is built.",
                )
            entry = entry[axis.index(index)]
        yield element, entry


def _require_settable(variable: Variable, variables: Mapping[str, Variable]) -> None:
    if variable.settable:
        return
    if variable.type in ("Binary", "Clock"):
        reason = f"{variable.type} variables are not supported."
    elif variable.variability == "constant":
        reason = "it was fixed when the FMU was built. Change it in the model."
    elif variable.causality == "calculatedParameter":
        reason = (
            "the FMU calculates it, or it was fixed when the FMU was built. "
            "Set the parameters that it depends on, or change it in the model."
        )
        *around, own = variable.name.split(".")
        namesakes = (".".join([*around[:n], own]) for n in reversed(range(len(around))))
        if found := [name for name in namesakes if name in variables and variables[name].settable]:
            reason += f" Did you mean '{found[0]}'?"  # as MSL's sources hand down `final f=f`
    else:
        reason = "it is not a parameter but a variable that the model computes."
    raise _refusal(variable.name, f"this cannot be set: {reason}")


def _converted(variable: Variable, value: Any) -> Scalar:
    if isinstance(value, np.generic):
        value = value.item()
    if variable.items:
        return _enumerated(variable, value)
    if not _has_type(variable.type, value):
        expected = _EXPECTED.get(variable.type, "a whole number")
        raise _refusal(variable.name, f"expected {expected}, not {value!r}.")
    if variable.type in ("Boolean", "String"):
        return value
    unit = f" {variable.unit}" if variable.unit else ""
    if value < variable.minimum:
        raise _refusal(variable.name, f"{value} is below the minimum, {variable.minimum:g}{unit}.")
    if value > variable.maximum:
        raise _refusal(variable.name, f"{value} is above the maximum, {variable.maximum:g}{unit}.")
    return float(value) if variable.type == "Real" else int(value)


def _has_type(kind: str, value: Any) -> bool:
    if kind == "String":
        return isinstance(value, str) and "\0" not in value
    if kind == "Boolean" or isinstance(value, bool):
        return kind == "Boolean" and isinstance(value, bool)
    try:
        finite = isinstance(value, numbers.Real) and math.isfinite(value)
    except OverflowError:
        return False
    return finite and (kind == "Real" or value == int(value))


def _enumerated(variable: Variable, value: Any) -> int:
    if isinstance(value, str):
        for item in (value, value.rpartition(".")[2]):  # Modelica writes Init.SteadyState
            if item in variable.items:
                return variable.items[item]
    elif _has_type("Integer", value) and value in variable.items.values():
        return int(value)
    choices = ", ".join(f"'{item}' ({number})" for item, number in variable.items.items())
    raise _refusal(variable.name, f"expected one of {choices}, not {value!r}.")
