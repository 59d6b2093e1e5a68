"""The table of results: a row for each case, in the plan's order."""

import csv
import json
import math
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from cosim.studies.sweep.cases import Row
from cosim.studies.sweep.plan import Plan
from cosim.tables import as_text

NOT_RUN = "not run yet"
_LAST = ("within_limits", "verdict", "solve_median_s", "solve_p99_s", "loop_s", "warnings", "notes")
_NOT_NUMBERS = ("within_limits", "verdict", "warnings", "notes")


def collect(plan: Plan, rows: Iterable[tuple[int, Row]]) -> pd.DataFrame:
    """The columns are `case`, the varied keys, the figures, and `status`."""
    count = len(plan)
    status = [NOT_RUN] * count
    figures: dict[str, Any] = {}
    for number, row in rows:
        status[number] = row.status
        for name, value in row.figures.items():
            if name not in figures:
                figures[name] = np.full(count, None if name in _NOT_NUMBERS else np.nan)
            figures[name][number] = value
    values = zip(*map(plan.values, range(count)), strict=True)
    keys = {axis.key: _column(each) for axis, each in zip(plan.axes, values, strict=True)}
    ordered = {name: figures[name] for name in sorted(figures, key=_place)}
    return pd.DataFrame({"case": range(count), **keys, **ordered, "status": status})


def _place(name: str) -> int:
    return (
        3 + _LAST.index(name)
        if name in _LAST
        else 2
        if name.startswith(("worst_", "stability_"))
        else int(name.startswith("filter_"))
    )


def _column(values: tuple[Any, ...]) -> pd.Series:
    return pd.Series(values, dtype=None if all(map(is_number, values)) else object)


def is_number(value: Any) -> bool:
    return type(value) is float or (type(value) is int and abs(value) < 2**63)


def signals_with(table: pd.DataFrame, figure: str) -> list[str]:
    """The signals for which the table has a value of `figure`."""
    names = [name for name in table if name.startswith(f"{figure}.") and table[name].notna().any()]
    return [name.removeprefix(f"{figure}.") for name in names]


def spelled(value: Any) -> str:
    """`value` as `--set` would take it. One that is missing is empty."""
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return ""
    if isinstance(value, dict):
        entries = (f"{json.dumps(name)} = {_quoted(entry)}" for name, entry in value.items())
        return f"{{{', '.join(entries)}}}"
    if isinstance(value, list):
        return f"[{', '.join(map(_quoted, value))}]"
    return str(value).lower() if isinstance(value, bool) else str(value)


def _quoted(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False) if isinstance(value, str) else spelled(value)


def write_table(table: pd.DataFrame, path: Path) -> None:
    with path.open("w", encoding="utf-8", errors="replace", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(map(as_text, table.columns))
        for row in table.itertuples(index=False, name=None):
            writer.writerow(
                as_text(cell) if isinstance(cell, str) else spelled(cell) for cell in row
            )
