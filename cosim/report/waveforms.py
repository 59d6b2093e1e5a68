"""Signals against time: the whole record, and its last periods where it is too long to read."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from matplotlib.figure import Figure

from cosim.arrays import Floats
from cosim.report import scales
from cosim.report.page import Picture, Section
from cosim.report.panels import FULL_WIDTH, Key, Panel, Place, draw_key, lay_out
from cosim.report.record import Record
from cosim.report.style import AFTER, BEFORE, BLUE, GUIDE, LIMIT, SERIES, Pen, fitted
from cosim.report.thinning import envelope, thinned
from cosim.report.wording import listed, titled

MOST_SIGNAL_ROWS = 6
READABLE_PERIODS = 8
_DISTINCT_PERIODS = 16
_ROW_KEY_LEFT = 4.4  # inches
PHASES_BEFORE = replace(BEFORE, width=0.7)
SHADE = Pen("#fbe9c0", 8.0)

Span = tuple[float, float]


@dataclass(frozen=True)
class Curve:
    record: Record
    name: str
    pen: Pen


@dataclass(frozen=True)
class Row:
    """Curves that share a panel, the last one on top. `limits` are drawn on both sides of zero."""

    title: str
    curves: Sequence[Curve]
    limits: Sequence[float] = ()


def signal_row(after: Record, before: Record | None, name: str) -> Row:
    curves = [Curve(before, name, BEFORE)] if before else []
    return Row(titled(name, after.unit(name)), [*curves, Curve(after, name, AFTER)])


def shared_row(
    record: Record, title: str, names: Sequence[str], limits: Sequence[float] = ()
) -> Row:
    """Up to three signals in one panel."""
    units = ", ".join(dict.fromkeys(filter(None, map(record.unit, names))))
    curves = [Curve(record, name, pen) for name, pen in zip(names, SERIES, strict=False)]
    return Row(titled(title, units), curves, limits)


def signal_rows(after: Record, before: Record | None, names: Sequence[str]) -> list[Row]:
    """A row for each of the first few signals. Three phases in the same unit share one."""
    sets = {
        phase: (title, found.phases)
        for record in filter(None, (before, after))
        for title, found in record.analysis.unbalance.items()
        for phase in found.phases
        if {*found.phases} <= {*names} and len({*map(after.unit, found.phases)}) == 1
    }
    rows = []
    for title, group in [*dict.fromkeys(sets.get(n, (n, (n,))) for n in names)][:MOST_SIGNAL_ROWS]:
        if len(group) == 1:
            rows.append(signal_row(after, before, title))
        else:
            row = shared_row(after, title, group)
            behind = [Curve(before, name, PHASES_BEFORE) for name in group] if before else []
            rows.append(replace(row, curves=[*behind, *row.curves]))
    return rows


def close_up(rows: Sequence[Row], key: Key, span: Span, marked: Span) -> Figure:
    """The rows within `span`, with a stretch of it shaded."""
    figure, places = lay_out(FULL_WIDTH, 1.25, len(rows), key=[*key, ("worst period", SHADE)])
    for row, [place] in zip(rows, places, strict=True):
        draw_row(place, row, span, "time (s)" * (row is rows[-1]), marked)
        _name_curves(row, place)
    return figure


def waveforms_section(
    record: Record,
    rows: Sequence[Row],
    key: Key,
    left_out: Sequence[str],
    switch_on: float = 0.0,
    worst: Span | None = None,
) -> Section:
    """One row of panels for each of `rows`, over the time that `record` spans."""
    if not rows or not len(record.time):
        return Section("Waveforms", [])
    whole, period = (float(record.time[0]), float(record.time[-1])), record.period
    views, shares = {"time (s)": whole}, [1]
    if period and not is_readable(record):
        end = (record.end - 2 * period, record.end)
        views, shares = {"time (s), whole record": whole, "time (s), close-up": end}, [2, 3]
    marked = whole[0] < switch_on < whole[1]
    key = [*key, ("switch-on", GUIDE)] if marked else key
    key = [*key, ("worst period", SHADE)] if worst else key
    figure, places = lay_out(FULL_WIDTH, 1.25, len(rows), shares, key)
    for row, beside in zip(rows, places, strict=True):
        for place, (view, span) in zip(beside, views.items(), strict=True):
            untitled = replace(row, title="")
            panel = draw_row(
                place, row if span is whole else untitled, span, view * (row is rows[-1]), worst
            )
            if marked:
                panel.instant(switch_on, GUIDE)
        _name_curves(row, beside[0])
    sentences = []
    if _banded(whole, period):
        sentences.append("On the left, a band spans each signal's lowest and highest values.")
    if left_out:
        sentences.append(f"Not drawn: {listed(left_out)}.")
    return Section("Waveforms", [Picture("waveforms", figure, " ".join(sentences))])


def is_readable(record: Record) -> bool:
    """Whether single periods can be told apart in a figure of the whole record."""
    return not record.period or record.time[-1] - record.time[0] <= READABLE_PERIODS * record.period


def _name_curves(row: Row, place: Place) -> None:
    if len(names := {curve.name: curve.pen for curve in row.curves}) > 1:
        entries = [(fitted(name, 1.0), pen) for name, pen in names.items()]
        draw_key(place.figure, entries, _ROW_KEY_LEFT, place.box.y1 + 0.08)


def draw_row(
    place: Place, row: Row, span: Span, time_name: str, shaded: Span | None = None
) -> Panel:
    """The curves within `span`. Without a `time_name`, the time axis has no labels."""
    period = row.curves[-1].record.period
    traces = [trace(curve, span, period) for curve in row.curves]
    bounds = [sign * limit for limit in row.limits for sign in (-1, 1)]
    y = scales.around([bounds, *(values for trace in traces for values in trace[1:])])
    x = place.time_scale(*span)
    panel = Panel(place, x if time_name else x.unlabelled(), y, row.title, x_name=time_name)
    if shaded:
        panel.band(np.array(shaded), np.full(2, y.low), np.full(2, y.high), SHADE.colour, 0.6)
    for curve, (time, *edges) in zip(row.curves, traces, strict=True):
        if len(edges) == 2:
            panel.band(time, edges[0], edges[1], BLUE, alpha=0.14 / max(2, len(traces)))
        for values in edges:
            panel.line(time, values, replace(curve.pen, marker="o" * (len(time) == 1)))
    for bound in bounds:
        panel.level(bound, LIMIT)
    return panel


def _banded(span: Span, period: float | None) -> bool:
    return period is not None and span[1] - span[0] > _DISTINCT_PERIODS * period


def trace(curve: Curve, span: Span, period: float | None) -> tuple[Floats, ...]:
    """Times and values, or times and the two edges of a band."""
    time = curve.record.time
    first, last = np.searchsorted(time, span)
    rows = slice(max(0, first - 1), last + 1)
    time, values = time[rows], curve.record.values(curve.name)[rows]
    if period and _banded(span, period):
        return envelope(time, values, period)
    return thinned(time, values, gap=period / 2 if period else np.inf)
