"""THD period by period."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from cosim.arrays import Floats
from cosim.quality import thd_by_period
from cosim.report import scales
from cosim.report.page import Picture, Section
from cosim.report.panels import HALF_WIDTH, Panel, lay_out
from cosim.report.record import FILTER_OFF, Record
from cosim.report.style import GUIDE, SERIES, Pen
from cosim.report.thinning import thinned
from cosim.report.wording import listed

_FLOOR_PERCENT = 1e-3
OFF = Pen("#b4bac4", 2.0)


def trend_section(
    after: Record, before: Record | None, names: Sequence[str], switch_on: float = 0.0
) -> Section:
    now = staircases(after, names)
    earlier = staircases(before, list(now)) if before else {}
    if not now:
        return Section("THD over time", [])
    pens = trend_pens(now)
    key = [*pens.items(), *([(FILTER_OFF, OFF)] if earlier else [])]
    key += [("switch-on", GUIDE)] if switch_on else []
    figure, [[place]] = lay_out(HALF_WIDTH, 3.0, key=key)
    x = place.time_scale(after.time[0], after.time[-1])
    y = scales.logarithmic([thd for _, thd in (*now.values(), *earlier.values())], _FLOOR_PERCENT)
    if y.low <= _FLOOR_PERCENT:  # so that a curve on the floor does not hide in the frame
        y = replace(y, low=0.8 * y.low)
    panel = Panel(place, x, y, "THD (%)", x_name="time (s)")
    for name, (time, thd) in earlier.items():
        panel.line(time, thd, replace(OFF, dashes=pens[name].dashes))
    for name, (time, thd) in now.items():
        panel.line(time, thd, pens[name])
    if switch_on:
        panel.instant(switch_on, GUIDE)
    caption = f"Orders 2 to {after.analysis.orders} as single bins, in each period by itself."
    if any((thd <= _FLOOR_PERCENT).any() for _, thd in (*now.values(), *earlier.values())):
        caption += f" Lower values are drawn at {_FLOOR_PERCENT:g} %."
    if len(names) > len(SERIES):
        caption += f" Not drawn: {listed(names[len(SERIES) :])}."
    return Section("THD over time", [Picture("thd", figure, caption)])


def trend_pens(names: Iterable[str]) -> dict[str, Pen]:
    return dict(zip(names, (replace(pen, width=1.5) for pen in SERIES), strict=False))


def staircases(record: Record, names: Sequence[str]) -> dict[str, tuple[Floats, Floats]]:
    """A staircase for each of the first few signals that has a THD in some period."""
    analysis, names = record.analysis, names[: len(SERIES)]
    if not names or analysis.orders < 2:
        return {}
    needed = [name for name in analysis.channels if name in (*names, analysis.frequency_from)]
    periods = thd_by_period(
        record.signals[["time", *needed]],
        kinds={name: analysis.channels[name].kind for name in needed},
        nominal=record.nominal,
        frequency=None if record.nominal else analysis.frequency,
        orders=analysis.orders,
    )
    if not len(periods):
        return {}
    time = np.column_stack([periods.start, periods.stop]).ravel()
    gap = 1.5 * float(np.max(periods.stop - periods.start))
    return {
        name: thinned(time, np.maximum(periods.thd_percent[name], _FLOOR_PERCENT).repeat(2), gap)
        for name in names
        if np.isfinite(periods.thd_percent[name]).any()
    }
