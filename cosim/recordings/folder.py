"""Our own result folders."""

import json
from dataclasses import replace
from typing import Any

from cosim.recordings.decoding import decode
from cosim.recordings.source import Content, Source
from cosim.recordings.text import read_text

SUMMARY = "summary.json"
LOGS = {"signals.csv": "after", "uncompensated.csv": "before"}
_FORMAT_VERSION = 1


def read_summary(source: Source) -> dict[str, Any] | None:
    """The summary beside a log, if the log is one of ours."""
    path = source.path.with_name(SUMMARY)
    if source.path.name not in LOGS or not path.is_file():
        return None
    try:
        summary = json.loads(decode(path.read_bytes(), path))
    except (ValueError, RecursionError) as error:
        raise replace(source, path=path).error(
            f"this is not JSON ({error}). Run the scenario again, or move {source.path.name} to "
            "another folder to read it alone."
        ) from None
    version = _entry(summary, int, "format_version")
    if version and version > _FORMAT_VERSION:
        raise replace(source, path=path).error(
            f"its format, version {version}, is that of a later cosim. Upgrade to read it."
        )
    return summary if version else None


def read_log(source: Source, summary: dict[str, Any]) -> Content:
    """A run's log, with the settings that give the run's own figures."""
    options = replace(source.options, time_unit=source.options.time_unit or "s")
    content = read_text(replace(source, options=options))
    units = _entry(summary, dict, "units") or {}
    content.units |= {name: unit for name, unit in units.items() if isinstance(unit, str)}
    measured = "quality", LOGS[source.path.name]
    settings = {
        "nominal": _entry(summary, int | float, "scenario", "simulation", "frequency"),
        "window": "last",
        "cycles": _entry(summary, int, *measured, "window", "cycles"),
        "orders": _entry(summary, int, *measured, "orders"),
        "method": _entry(summary, str, *measured, "method"),
    }
    if (settings["orders"] or 0) < 2:
        del settings["orders"]
    content.settings = {name: value for name, value in settings.items() if value}
    if summary.get("partial"):
        source.notes.append("The run stopped before its end, so these signals are partial.")
    return content


def _entry(value: Any, kind: Any, *keys: str) -> Any:
    for key in keys:
        value = value.get(key) if isinstance(value, dict) else None
    return value if isinstance(value, kind) else None
