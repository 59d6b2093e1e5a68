"""A run's log as a recording, for `cosim thd` and for replay."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Any

from cosim.recordings import ReadOptions, Recording, read_recording
from cosim.recordings.source import Spelling, as_flag
from cosim.results.folder import SIGNALS, UNCOMPENSATED
from cosim.results.summary import find_summary

_MEASURED_AS = {SIGNALS: "after", UNCOMPENSATED: "before"}


def open_recording(
    path: str | os.PathLike[str], options: ReadOptions, *, spell: Spelling = as_flag
) -> Recording:
    """Any recording. A result folder, or a log in one, has the run's units and settings."""
    path = Path(path)
    if path.is_dir() and (path / SIGNALS).is_file():
        path /= SIGNALS
    summary = find_summary(path.parent) if path.name in _MEASURED_AS else None
    if summary is None:
        return read_recording(path, options, spell=spell)
    log = read_recording(path, replace(options, time_unit=options.time_unit or "s"), spell=spell)
    units = {name: unit for name, unit in summary["units"].items() if isinstance(unit, str)}
    measured = "quality", _MEASURED_AS[path.name]
    orders = _entry(summary, int, *measured, "orders") or 0
    settings = {
        "nominal": _entry(summary, int | float, "scenario", "simulation", "frequency"),
        "window": "last",
        "cycles": _entry(summary, int, *measured, "window", "cycles"),
        "orders": orders if orders > 1 else None,
        "method": _entry(summary, str, *measured, "method"),
    }
    pairs = {
        current: voltage
        for power in (_entry(summary, dict, *measured, "power") or {}).values()
        for current, voltage in zip(
            *(_entry(power, list, key) or () for key in ("currents", "voltages")), strict=False
        )
    }
    partial = ["The run stopped before its end, so these signals are partial."]
    return replace(
        log,
        units=log.units | {name: unit for name, unit in units.items() if unit},
        notes=(*log.notes, *(partial if summary.get("partial") else ())),
        settings={name: value for name, value in settings.items() if value} | {"pairs": pairs},
        ratios={},
    )


def _entry(value: Any, kind: Any, *keys: str) -> Any:
    for key in keys:
        value = value.get(key) if isinstance(value, dict) else None
    return value if isinstance(value, kind) else None
