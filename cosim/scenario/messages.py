"""Put pydantic's findings into the words of a scenario file."""

import typing
from typing import Any

from pydantic import BaseModel, ValidationError

from cosim.errors import suggest

_MOST_SHOWN = 5


def explain(error: ValidationError, root: type[BaseModel]) -> str:
    """One line for each key that is wrong."""
    findings = sorted(error.errors(), key=lambda finding: finding["type"] != "extra_forbidden")
    lines: dict[str, str] = {}
    for finding in findings:
        path, table = _locate(finding["loc"], root)
        key = ".".join(path)
        lines.setdefault(key, f"{key}: {_cause(finding, path, table, root)}")
    return "\n".join(list(lines.values())[:_MOST_SHOWN])


def _cause(finding: Any, path: list[str], table: type[BaseModel], root: type[BaseModel]) -> str:
    match finding["type"]:
        case "extra_forbidden":
            homes = [
                f"{name}.{path[-1]}"
                for name, field in keys_of(root).items()
                if (other := table_in(field)) and path[-1] in keys_of(other)
            ]
            hint = f"Did you mean '{homes[0]}'?" if homes else suggest(path[-1], keys_of(table))
            return f"unknown key. {hint}"
        case "missing":
            return "this key is required."
        case "value_error":
            return f"{finding['ctx']['error']}."
        case "model_type" | "dict_type":
            return f"must be a table, not {finding['input']!r:.60}."
    rule = finding["msg"].replace("Input should", "must").replace("a valid ", "of type ")
    return f"{rule}, not {finding['input']!r:.60}."


def _locate(
    location: tuple[int | str, ...], root: type[BaseModel]
) -> tuple[list[str], type[BaseModel]]:
    """The key's parts, without list indices and union members, and the table that holds it."""
    path: list[str] = []
    holder = root
    inner: type[BaseModel] | None = root
    parts = iter(location)
    for part in parts:
        if inner is None:
            break
        holder = inner
        path.append(str(part))
        annotation = keys_of(holder).get(str(part))
        if typing.get_origin(annotation) is dict and (name := next(parts, None)) is not None:
            path.append(str(name))
        inner = table_in(annotation)
    return path, holder


def keys_of(table: type[BaseModel]) -> dict[str, Any]:
    return {field.alias or name: field.annotation for name, field in table.model_fields.items()}


def table_in(annotation: Any) -> type[BaseModel] | None:
    for candidate in (annotation, *typing.get_args(annotation)):
        if isinstance(candidate, type) and issubclass(candidate, BaseModel):
            return candidate
    return None
