"""THD period by period, for transients."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from cosim.arrays import Floats
from cosim.quality.channels import Kind
from cosim.quality.evidence import Channels
from cosim.quality.spectra import measure, thd_percent
from cosim.quality.survey import (
    Survey,
    Unmeasurable,
    kinds_of,
    require_settings,
    split_time,
    survey,
)
from cosim.quality.synchronise import all_windows, refine

if TYPE_CHECKING:
    import pandas as pd

_PERIODS_AT_ONCE = 4096


@dataclass(frozen=True, eq=False)
class Periods:
    """Arrays with an element for each whole period. A figure that is undefined is NaN."""

    start: Floats  # s
    stop: Floats  # s
    frequency: Floats  # Hz
    thd_percent: dict[str, Floats]
    amplitude: dict[str, Floats]  # the fundamental's peak
    orders: int
    distortion_percent: dict[str, Floats]  # all but the fundamental and the mean
    peak: dict[str, Floats]  # the largest size that the signal reaches
    mean: dict[str, Floats]
    rms: dict[str, Floats]

    def __len__(self) -> int:
        return len(self.start)


def thd_by_period(
    signals: "pd.DataFrame",
    *,
    units: Mapping[str, str] | None = None,
    nominal: float | None = None,
    frequency: float | None = None,
    orders: int = 40,
    kinds: Mapping[str, Kind] | None = None,
) -> Periods:
    """THD and amplitude in each period of the actual frequency, from the first row on.

    The parameters are those of `analyse`. A record without a whole period gives empty arrays.
    """
    require_settings(nominal, frequency, orders)
    time, columns = split_time(signals)
    known = Channels(kinds_of(list(columns), units or {}, kinds or {}), units or {})
    try:
        with np.errstate(all="ignore"):
            return _periods(survey(time, columns, known, nominal, frequency, "all", []), orders)
    except Unmeasurable:
        none = np.empty(0)
        blank = dict.fromkeys(columns, none)
        return Periods(none, none, none, blank, blank, 0, blank, blank, blank, blank)


def _periods(found: Survey, orders: int) -> Periods:
    sampled = found.sampled
    if np.diff(sampled.stretches).max() < 0.8 * found.clock.period:
        raise Unmeasurable
    laid = all_windows(found.clock, sampled.stretches, 1)
    if not len(laid):
        raise Unmeasurable
    windows, support = refine(found.clock, laid)
    orders = min(orders, found.covered_orders(windows))
    columns = list(sampled.columns.values())
    thd, amplitude, distortion, peak, level, rms = np.empty((6, len(columns), len(windows)))
    for first in range(0, len(windows), _PERIODS_AT_ONCE):
        part = slice(first, first + _PERIODS_AT_ONCE)
        spectra = measure(columns, windows[part], support[part], orders, "bins")
        thd[:, part] = thd_percent(spectra.power, spectra.floor)
        amplitude[:, part] = np.sqrt(2 * spectra.power[..., 1])
        rest = 100 * np.sqrt(spectra.rest / spectra.power[..., 1])
        distortion[:, part] = np.where(np.isnan(thd[:, part]), np.nan, rest)
        peak[:, part] = np.maximum(spectra.maximum, -spectra.minimum)
        level[:, part], rms[:, part] = spectra.mean, np.sqrt(spectra.mean_square)

    def by_name(values: Floats) -> dict[str, Floats]:
        return dict(zip(sampled.columns, values, strict=True))

    start = sampled.time_at(laid.start, laid.low)
    return Periods(
        start,
        start + laid.period * sampled.step,
        1 / (windows.period * sampled.step),
        by_name(thd),
        by_name(amplitude),
        orders,
        *map(by_name, (distortion, peak, level, rms)),
    )
