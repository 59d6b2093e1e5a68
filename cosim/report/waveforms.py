"""Signals against time: the whole record, and its last periods where it is too long to read."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cosim.report import scales
from cosim.report.page import Picture
from cosim.report.panels import FULL_WIDTH, Key, Panel, Place, lay_out
from cosim.report.record import Record
from cosim.report.style import GUIDE, LIMIT, Pen
from cosim.report.thinning import envelope, thinned

_READABLE_PERIODS = 8
_DISTINCT_PERIODS = 24
_CLOSE_UP_PERIODS = 2


@dataclass(frozen=True)
class Curve:
    record: Record
    name: str
    pen: Pen


@dataclass(frozen=True)
class Row:
    """Curves that share a panel, the last one on top. `limit` is drawn on either side of zero."""

    title: str
    curves: Sequence[Curve]
    limit: float | None = None


def titled(name: str, unit: str) -> str:
    return f"{name} ({unit})" if unit else name


def waveforms(
    record: Record, rows: Sequence[Row], key: Key, switch_on: float = 0.0, remark: str = ""
) -> Picture | None:
    """One row of panels for each of `rows`, over the time that `record` spans."""
    if not rows or not len(record.time):
        return None
    first, last, period = float(record.time[0]), float(record.time[-1]), record.period
    periods = (last - first) / period if period else 0.0
    banded = periods > _DISTINCT_PERIODS
    views = {"": (first, last)}
    if period and periods > _READABLE_PERIODS:
        close_up = (record.end - _CLOSE_UP_PERIODS * period, record.end)
        views = {"whole record": (first, last), "last two periods": close_up}
    marked = first < switch_on < last
    key = [*key, ("switch-on", GUIDE)] if marked else key
    figure, places = lay_out(FULL_WIDTH, 1.2, len(rows), (1,) * len(views), key)
    for row, beside in zip(rows, places, strict=True):
        for place, (view, span) in zip(beside, views.items(), strict=True):
            panel = draw_row(
                place,
                row,
                span,
                period,
                remark=view if row is rows[0] else "",
                lowest=row is rows[-1],
            )
            if marked:
                panel.instant(switch_on, GUIDE)
    caption = "The logged signals against time."
    if banded:
        caption += " On the left, each band spans a signal's lowest and highest values."
    return Picture("waveforms", figure, f"{caption} {remark}".strip())


def draw_row(
    place: Place,
    row: Row,
    span: tuple[float, float],
    period: float | None,
    remark: str = "",
    lowest: bool = True,
) -> Panel:
    """The curves within `span`, as bands if it has too many periods to tell apart."""
    banded = period is not None and (span[1] - span[0]) / period > _DISTINCT_PERIODS
    traces = [_trace(curve, span, period or np.inf, banded) for curve in row.curves]
    bounds = [-row.limit, row.limit] if row.limit else []
    y = scales.around([bounds, *(values for trace in traces for values in trace[1:])])
    x = scales.linear(*span, intervals=_intervals(place, span))
    panel = Panel(
        place, x if lowest else x.unlabelled(), y, row.title, remark, "time (s)" if lowest else ""
    )
    for curve, (time, *edges) in zip(row.curves, traces, strict=True):
        if banded:
            panel.band(time, edges[0], edges[1], curve.pen.colour, alpha=0.16)
        for values in edges:
            panel.line(
                time, values, curve.pen if len(time) > 1 else Pen(curve.pen.colour, 0, (), "o")
            )
    for bound in bounds:
        panel.level(bound, LIMIT)
    return panel


def _trace(
    curve: Curve, span: tuple[float, float], period: float, banded: bool
) -> tuple[np.ndarray, ...]:
    time = curve.record.time
    first, last = np.searchsorted(time, span)
    rows = slice(max(0, first - 1), last + 1)
    time, values = time[rows], curve.record.values(curve.name)[rows]
    return envelope(time, values, period) if banded else thinned(time, values, gap=period / 4)


def _intervals(place: Place, span: tuple[float, float]) -> int:
    """As many as leave room for the tick labels, which are long far from time zero."""
    longest = max(map(len, scales.linear(*span, intervals=10).ticks.values()), default=1)
    return int(np.clip(place.box.width / (0.075 * longest + 0.25), 2, 9))
