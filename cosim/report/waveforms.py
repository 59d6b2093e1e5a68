"""Signals against time: the whole record, and its last periods where it is too long to read."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from cosim.arrays import Floats
from cosim.report import scales
from cosim.report.page import Picture, Section
from cosim.report.panels import FULL_WIDTH, Key, Panel, Place, draw_key, lay_out
from cosim.report.record import Record
from cosim.report.style import AFTER, BEFORE, BLUE, GUIDE, LIMIT, SERIES, Pen, fitted
from cosim.report.thinning import envelope, thinned
from cosim.report.wording import listed, titled

MOST_SIGNAL_ROWS = 6
_READABLE_PERIODS = 8
_DISTINCT_PERIODS = 16
_ROW_KEY_LEFT = 4.4  # inches

Span = tuple[float, float]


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


def signal_row(after: Record, before: Record | None, name: str) -> Row:
    curves = [Curve(before, name, BEFORE)] if before else []
    return Row(titled(name, after.unit(name)), [*curves, Curve(after, name, AFTER)])


def shared_row(record: Record, title: str, names: Sequence[str], limit: float | None = None) -> Row:
    """Up to three signals in one panel."""
    units = ", ".join(dict.fromkeys(filter(None, map(record.unit, names))))
    curves = [Curve(record, name, pen) for name, pen in zip(names, SERIES, strict=False)]
    return Row(titled(title, units), curves, limit)


def waveforms_section(
    record: Record, rows: Sequence[Row], key: Key, left_out: Sequence[str], switch_on: float = 0.0
) -> Section:
    """One row of panels for each of `rows`, over the time that `record` spans."""
    if not rows or not len(record.time):
        return Section("Waveforms", [])
    whole, period = (float(record.time[0]), float(record.time[-1])), record.period
    views, shares = {"time (s)": whole}, [1]
    if period and whole[1] - whole[0] > _READABLE_PERIODS * period:
        close_up = (record.end - 2 * period, record.end)
        views, shares = {"time (s), whole record": whole, "time (s), close-up": close_up}, [2, 3]
    marked = whole[0] < switch_on < whole[1]
    key = [*key, ("switch-on", GUIDE)] if marked else key
    figure, places = lay_out(FULL_WIDTH, 1.25, len(rows), shares, key)
    for row, beside in zip(rows, places, strict=True):
        for place, (view, span) in zip(beside, views.items(), strict=True):
            untitled = replace(row, title="")
            panel = draw_row(
                place, row if span is whole else untitled, span, view * (row is rows[-1])
            )
            if marked:
                panel.instant(switch_on, GUIDE)
        if len(names := {curve.name: curve.pen for curve in row.curves}) > 1:
            entries = [(fitted(name, 1.0), pen) for name, pen in names.items()]
            draw_key(figure, entries, _ROW_KEY_LEFT, beside[0].box.y1 + 0.08)
    sentences = []
    if _banded(whole, period):
        sentences.append("On the left, a band spans each signal's lowest and highest values.")
    if left_out:
        sentences.append(f"Not drawn: {listed(left_out)}.")
    return Section("Waveforms", [Picture("waveforms", figure, " ".join(sentences))])


def draw_row(place: Place, row: Row, span: Span, time_name: str) -> Panel:
    """The curves within `span`. Without a `time_name`, the time axis has no labels."""
    period = row.curves[-1].record.period
    traces = [_trace(curve, span, period) for curve in row.curves]
    bounds = [-row.limit, row.limit] if row.limit else []
    y = scales.around([bounds, *(values for trace in traces for values in trace[1:])])
    x = place.time_scale(*span)
    panel = Panel(place, x if time_name else x.unlabelled(), y, row.title, x_name=time_name)
    for curve, (time, *edges) in zip(row.curves, traces, strict=True):
        if len(edges) == 2:
            panel.band(time, edges[0], edges[1], BLUE, alpha=0.07)
        for values in edges:
            panel.line(time, values, replace(curve.pen, marker="o" * (len(time) == 1)))
    for bound in bounds:
        panel.level(bound, LIMIT)
    return panel


def _banded(span: Span, period: float | None) -> bool:
    return period is not None and span[1] - span[0] > _DISTINCT_PERIODS * period


def _trace(curve: Curve, span: Span, period: float | None) -> tuple[Floats, ...]:
    """Times and values, or times and the two edges of a band."""
    time = curve.record.time
    first, last = np.searchsorted(time, span)
    rows = slice(max(0, first - 1), last + 1)
    time, values = time[rows], curve.record.values(curve.name)[rows]
    if period and _banded(span, period):
        return envelope(time, values, period)
    return thinned(time, values, gap=period / 2 if period else np.inf)
