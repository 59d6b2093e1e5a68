"""One figure of a study: THD and the filter's peak against each varied key."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.axis import Axis as Scale
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator

from cosim.arrays import Floats
from cosim.report.style import GREY, RED, SERIES, label, save_figure, styled
from cosim.studies.sweep.cases import OK
from cosim.studies.sweep.plan import Axis, Plan
from cosim.studies.sweep.table import is_number, signals_with, spelled

_KEYS_ACROSS = 6
_MOST_KEYS = 18
_MOST_TICKS = 20
_MANY_POINTS = 2000
_MARKERS = "osD^vP"
_HUGE = 1e100
_LOG_SPAN = 30.0


@dataclass(frozen=True)
class _Figure:
    label: str
    after: Floats
    before: Floats | None = None


def write_plot(
    table: pd.DataFrame, plan: Plan, signals: Sequence[str], units: Mapping[str, str], folder: Path
) -> None:
    """Write sweep.png and sweep.svg."""
    with styled():
        save_figure(draw(table, plan, signals, units), folder, "sweep")


def draw(
    table: pd.DataFrame, plan: Plan, signals: Sequence[str], units: Mapping[str, str]
) -> Figure:
    """A column of panels for each key, and a row for each figure."""
    varying = [axis for axis in plan.axes if len(axis.levels) != 1] or plan.axes[:1]
    telling = [axis for axis in varying if axis.path != ("controller", "seed")] or varying
    keys, figures = telling[:_MOST_KEYS], _figures(table, signals, units)
    blocks = math.ceil(len(keys) / _KEYS_ACROSS)
    across = math.ceil(len(keys) / blocks)
    size = (max(6.5, 0.8 + 2.8 * across), 1.2 + 2.0 * blocks * len(figures))
    page = Figure(figsize=size)
    panels = page.subplots(blocks * len(figures), across, sharey="row", squeeze=False)
    for at in range(blocks * across):
        block, column = divmod(at, across)
        stack = panels[block * len(figures) : (block + 1) * len(figures), column]
        if at < len(keys):
            others = [axis for axis in varying if axis is not keys[at]]
            _draw_key(list(stack), table, keys[at], others, figures)
            unit = units.get(keys[at].path[-1]) if "parameters" in keys[at].path else None
            stack[-1].set_xlabel(_with_unit(keys[at].key, unit))
        else:
            for panel in stack:
                panel.set_visible(False)
    good = int((table["status"] == OK).sum())
    cut = f"; the first {len(keys)} of {len(telling)} keys" if len(telling) > len(keys) else ""
    page.suptitle(f"{good:,} of {len(table):,} cases ran to their end{cut}")
    ConstrainedLayoutEngine().execute(page)  # once, not for each file
    return page


def _figures(
    table: pd.DataFrame, signals: Sequence[str], units: Mapping[str, str]
) -> list[_Figure]:
    controlled = bool((table["verdict"].dropna() != "uncontrolled").any())
    figures = [
        _Figure(
            f"THD of {label(name, 24)} (%)",
            table[f"thd_after_percent.{name}"].to_numpy(),
            table[f"thd_before_percent.{name}"].to_numpy() if controlled else None,
        )
        for name in signals
    ]
    if controlled and (inputs := signals_with(table, "filter_peak")):
        peak = table[[f"filter_peak.{name}" for name in inputs]].max(axis=1)
        figures.append(_Figure(_with_unit("Filter's peak", units.get(inputs[0])), peak.to_numpy()))
    return figures or [_Figure("Time of the loop (s)", table["loop_s"].to_numpy())]


def _draw_key(
    panels: Sequence[Axes],
    table: pd.DataFrame,
    axis: Axis,
    others: Sequence[Axis],
    figures: Sequence[_Figure],
) -> None:
    x, names = _positions(table[axis.key])
    by = next((o for o in others if not o.drawn and len(o.levels) <= len(_MARKERS)), None)
    groups = table[by.key].map(spelled) if by else pd.Series("filter on", table.index)
    joined = not names and not axis.drawn and all(other is by for other in others)
    failed = (table["status"] != OK).to_numpy()
    style: dict[str, Any] = {
        "markersize": 4 if len(x) <= 100 else 2,
        "rasterized": len(x) > _MANY_POINTS,
    }
    for panel, figure in zip(panels, figures, strict=True):
        if panel is not panels[0]:
            panel.sharex(panels[0])
        if figure.before is not None:
            panel.plot(x, figure.before, "o", color=GREY, mfc="none", label="filter off", **style)
        for group, pen, marker in zip(groups.unique(), SERIES, _MARKERS, strict=False):
            rows = np.flatnonzero(groups == group)
            rows = rows[np.argsort(x[rows])]
            name = label(f"{by.path[-1]} = {group}", 30) if by else group
            look = replace(pen, marker=marker, width=pen.width * joined).keywords()
            panel.plot(x[rows], figure.after[rows], label=name, **look, **style)
        if failed.any():
            place: dict[str, Any] = {
                "transform": panel.get_xaxis_transform(),
                "clip_on": False,
                **style,
            }
            panel.plot(x[failed], np.zeros(failed.sum()), "x", color=RED, label="failed", **place)
        _frame(panel, figure)
        panel.tick_params(labelbottom=panel is panels[-1])
    if by or failed.any() or figures[0].before is not None:
        panels[0].legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, fontsize=7)
    _mark_values(panels[-1], x, names)


def _positions(values: pd.Series) -> tuple[Floats, list[str]]:
    """Numbers as they are; anything else in the order given, with the names of those places."""
    if all(is_number(value) and abs(value) < _HUGE for value in values.tolist()):
        return values.to_numpy(float), []
    places, names = pd.factorize(values.map(spelled))
    return places.astype(float), list(names)


def _frame(panel: Axes, figure: _Figure) -> None:
    shown = figure.after if figure.before is None else np.append(figure.after, figure.before)
    if _spans_decades(shown):
        panel.set_yscale("log")
        _plain_numbers(panel.yaxis)
    else:
        panel.update_datalim([(0, 0)], updatex=False)
    if panel.get_subplotspec().is_first_col():  # type: ignore[union-attr]
        panel.set_ylabel(figure.label)
    panel.grid(alpha=0.3)


def _with_unit(text: str, unit: str | None) -> str:
    return label(text) + (f" ({label(unit, 12)})" if unit else "")


def _mark_values(panel: Axes, x: Floats, names: Sequence[str]) -> None:
    if names:
        every = math.ceil(len(names) / _MOST_TICKS)
        labels = [label(name, 24) for name in names[::every]]
        panel.set_xticks(range(0, len(names), every), labels, rotation=30, ha="right")
        panel.set_xlim(-0.5, len(names) - 0.5)
    elif _spans_decades(x) and np.median(x) < x.max() / 4:
        panel.set_xscale("log")
        _plain_numbers(panel.xaxis)
    else:
        panel.xaxis.set_major_locator(MaxNLocator(4, integer=bool((x % 1 == 0).all())))


def _spans_decades(values: Floats) -> bool:
    finite = values[np.isfinite(values)]
    return bool(len(finite) and 0 < _LOG_SPAN * finite.min() < finite.max())


def _plain_numbers(axis: Scale) -> None:
    axis.set_major_locator(LogLocator(numticks=6))
    axis.set_major_formatter("{x:g}")
    axis.set_minor_locator(NullLocator())
