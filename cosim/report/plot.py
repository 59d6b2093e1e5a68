"""One figure of a run on ordinary matplotlib axes, for scripts and notebooks to change."""

from collections.abc import Sequence

import numpy as np
from matplotlib import pyplot
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cosim.errors import InputError, suggest
from cosim.report.record import FILTER_OFF, Record
from cosim.report.run import run_records, waveform_rows
from cosim.report.style import GRID, LIMIT, label
from cosim.report.trend import OFF, staircases, trend_pens
from cosim.report.waveforms import READABLE_PERIODS, Row, Span, signal_rows, trace
from cosim.results.run import Run
from cosim.results.summary import checked

_LAST_PERIODS = 3


def plot_run(
    run: Run, names: Sequence[str] | None, start: float | None, stop: float | None
) -> Figure:
    summary = checked(run.summary)
    names = [element for name in names or () for element in _elements(name, list(summary.units))]
    if len(run.signals) < 2:
        raise InputError("This result has no signals to plot.")
    after, before = run_records(run, summary)
    if names:
        rows = signal_rows(after, before, names)
    else:
        rows = waveform_rows(after, before, summary, run.scenario, others=not summary.signals.shape)
    leading = names or summary.signals.shape or after.periodic(summary.units)
    span = _span(after, start, stop)
    trend = bool(after.periodic(leading))
    count = len(rows) + trend
    figure, panels = pyplot.subplots(
        count, squeeze=False, figsize=(8, 0.4 + 1.9 * count), layout="constrained"
    )
    for axes, row in zip(panels[:, 0], rows, strict=False):
        _draw_waveforms(axes, row, span)
    if trend:
        _draw_trend(panels[-1, 0], after, before, leading)
    panels[-1, 0].set_xlabel("time (s)")
    return figure


def _elements(name: str, logged: list[str]) -> list[str]:
    if found := [each for each in logged if name in (each, each.rpartition("[")[0])]:
        return found
    raise InputError(f"'{name}' is not logged. {suggest(name, logged)}")


def _span(record: Record, start: float | None, stop: float | None) -> Span:
    first, last = float(record.time[0]), float(record.time[-1])
    period = record.period or np.inf
    if start is None and stop is None and last - first > READABLE_PERIODS * period:
        return last - _LAST_PERIODS * period, last
    span = first if start is None else max(start, first), last if stop is None else min(stop, last)
    if not span[0] < span[1]:
        raise InputError(f"start and stop must span some of the run, {first:g} s to {last:g} s.")
    return span


def _draw_waveforms(axes: Axes, row: Row, span: Span) -> None:
    subject = row.curves[-1].record
    for curve in row.curves:
        name = curve.name if curve.record is subject else FILTER_OFF
        axes.plot(*trace(curve, span, None), label=label(name), **curve.pen.keywords())
    for limit in row.limits:
        for bound in (-limit, limit):
            axes.axhline(bound, label="limit", **LIMIT.keywords())
    axes.set_xlim(span)
    _finish(axes, row.title)


def _draw_trend(axes: Axes, after: Record, before: Record | None, names: Sequence[str]) -> None:
    now = staircases(after, names)
    for steps in staircases(before, list(now)).values() if before else ():
        axes.plot(*steps, label=FILTER_OFF, **OFF.keywords())
    for name, pen in trend_pens(now).items():
        axes.plot(*now[name], label=label(name), **pen.keywords())
    axes.set(yscale="log", xlim=(after.time[0], after.time[-1]))
    axes.yaxis.set_major_formatter("{x:g}")
    low, high = axes.get_ylim()
    axes.yaxis.set_minor_formatter("{x:g}" if high < 10 * low else "")
    _finish(axes, "THD in each period (%)")


def _finish(axes: Axes, title: str) -> None:
    axes.set_title(label(title, 70), loc="left", fontsize="medium", parse_math=False)
    axes.grid(color=GRID)
    axes.spines[["top", "right"]].set_visible(False)
    lines = {str(line.get_label()): line for line in axes.lines}
    key = axes.legend(
        lines.values(), lines, loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize=9
    )
    for text in key.get_texts():
        text.set_parse_math(False)
