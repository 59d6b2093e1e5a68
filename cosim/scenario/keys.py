"""Dotted keys, as `--set` takes them, and what they do to a scenario's tables."""

import copy
import math
import re
import tomllib
from collections.abc import Mapping
from typing import Any

from cosim.errors import InputError

MAX_NESTING = 32
# A quoted part keeps its dots, as in TOML.
_PART = re.compile(r'"([^"]+)"|([^."]+)')
_KEY = re.compile(rf"(?:{_PART.pattern})(?:\.(?:{_PART.pattern}))*")
# Below these tables, a dot belongs to the variable's name.
_NAME_TABLES = (
    ["plant", "parameters"],
    ["controller", "model", "parameters"],
    ["controller", "hold"],
    ["quality", "units"],
)


def parse_value(text: str) -> Any:
    """A TOML value; anything else is a string."""
    try:
        parsed = tomllib.loads(f"value = {text}")
    except (tomllib.TOMLDecodeError, RecursionError):
        return text.strip()
    return parsed["value"] if len(parsed) == 1 else text


def parse_assignments(assignments: list[str]) -> dict[str, Any]:
    """The overrides that `--set KEY=VALUE` options give."""
    overrides = {}
    for assignment in assignments:
        key, equals, value = assignment.partition("=")
        if not equals or not value.strip():
            raise InputError(f"--set {assignment}: write KEY=VALUE, such as simulation.stop=0.5.")
        overrides[key.strip()] = parse_value(value)
    return overrides


def split_key(key: str) -> list[str]:
    parts = [quoted or bare for quoted, bare in _PART.findall(key)]
    if not _KEY.fullmatch(key) or len(parts) > MAX_NESTING:
        raise InputError(f"'{key}' is not a dotted key such as simulation.stop.")
    for table in _NAME_TABLES:
        if parts[: len(table)] == table and len(parts) > len(table):
            return [*table, ".".join(parts[len(table) :])]
    return parts


def with_overrides(tables: Mapping[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    """A copy of `tables` with each dotted key set. The value None takes a key out."""
    changed = copy.deepcopy(dict(tables))
    for key, value in overrides.items():
        *path, name = split_key(key)
        table = changed
        for depth, part in enumerate(path, 1):
            if path[:depth] in _NAME_TABLES and isinstance(table.get(part), dict):
                table[part] = _flattened(table[part])
            table = table.setdefault(part, {})
            if not isinstance(table, dict):
                raise InputError(f"{key}: {'.'.join(path[:depth])} is a value, not a table.")
        if value is None:
            table.pop(name, None)
        else:
            table[name] = plain(value)
    return changed


def plain(value: Any) -> Any:
    """`value` with numpy's numbers and arrays as Python's."""
    return value.tolist() if hasattr(value, "tolist") else value


def flat_parameters(table: Any) -> Any:
    """Parameters under their full names: TOML reads `load.R = 1` as a table in a table."""
    if not isinstance(table, dict):
        return table
    return {name: _parameter(name, value) for name, value in _flattened(table).items()}


def flat_names(table: Any) -> Any:
    """A table of signals under their full names."""
    return _flattened(table) if isinstance(table, dict) else table


def _flattened(table: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for name, value in table.items():
        full = f"{prefix}{name}"
        entries = _flattened(value, f"{full}.") if isinstance(value, dict) else {full: value}
        if twice := flat.keys() & entries.keys():
            raise InputError(f"'{twice.pop()}' is set twice.")
        flat |= entries
    return flat


def _parameter(name: str, value: Any) -> Any:
    value = plain(value)
    if isinstance(value, list | tuple):
        return [_parameter(name, element) for element in value]
    if isinstance(value, int | str) or (isinstance(value, float) and math.isfinite(value)):
        return value
    raise ValueError(
        f"{name} must be a finite number, true or false, a string or a list, not {value!r:.60}"
    )


def nesting(value: Any) -> int:
    """How many tables and lists deep `value` goes."""
    depth, level = 0, [value]
    while level := [
        child
        for parent in level
        if isinstance(parent, dict | list)
        for child in (parent.values() if isinstance(parent, dict) else parent)
    ]:
        depth += 1
    return depth
