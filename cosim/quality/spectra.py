"""The harmonics of every channel in every window."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cosim.arrays import Complexes, Floats
from cosim.quality.drift import low_bins, remove_drift
from cosim.quality.fourier import Windows, cut, mean, series
from cosim.quality.grouping import grouping
from cosim.quality.results import Method
from cosim.quality.synchronise import whole_cycles


@dataclass(frozen=True)
class Spectra:
    """Arrays shaped (channel, window, …), NaN where a value in the window is missing."""

    power: Floats  # the mean square of each order from 0
    interharmonics: Floats  # that between each order and the next; empty unless asked for
    fundamental: Complexes  # its peak phasor at the window's start
    mean: Floats
    mean_square: Floats
    floor: Floats  # the power below which a fundamental is only noise, leakage or rounding
    between: Floats  # the power of the strongest low bin that is no order
    rest: Floats  # the mean square of all but the mean and the fundamental's own bin
    minimum: Floats
    maximum: Floats
    drift: Floats  # the mean square of the drifting offset that was removed
    phases: Floats  # (channel, order), in the first window that has all its values


def measure(
    columns: Sequence[Floats],
    windows: Windows,
    support: Windows,
    orders: int,
    method: Method,
    interharmonics: bool = False,
) -> Spectra:
    """Measure `orders` harmonics. Drift is fitted in `support`, which has two cycles or more."""
    shape = (len(columns), len(windows))
    by_window: dict[str, Any] = {
        each.name: np.empty(shape) for each in fields(Spectra) if each.name != "phases"
    }
    by_window |= {"power": np.empty((*shape, orders + 1)), "fundamental": np.empty(shape, complex)}
    by_window["interharmonics"] = np.empty((*shape, orders * interharmonics))
    spectra = Spectra(**by_window, phases=np.full((len(columns), orders + 1), np.nan))
    together = max(int(1_000_000 / windows.length.max()), 1)
    for first in range(0, len(columns), together):
        group = slice(first, first + together)
        for batch in windows.batches(len(columns[group])):
            found = _measure_batch(
                columns[group], windows[batch], support[batch], orders, method, interharmonics
            )
            for name in by_window:
                getattr(spectra, name)[group, batch] = getattr(found, name)
            np.copyto(spectra.phases[group], found.phases, where=np.isnan(spectra.phases[group]))
    return spectra


def thd_percent(power: Floats, floor: Floats) -> Floats:
    """THD over the last axis of `power`, and NaN where there is no fundamental or no harmonic."""
    defined: NDArray[np.bool_] = (power[..., 1] > floor) & (power.shape[-1] > 2)
    return np.where(defined, 100 * np.sqrt(power[..., 2:].sum(axis=-1) / power[..., 1]), np.nan)


def _measure_batch(
    columns: Sequence[Floats],
    windows: Windows,
    support: Windows,
    orders: int,
    method: Method,
    interharmonics: bool,
) -> Spectra:
    block = cut(columns, windows)
    level, mean_square = mean(block, windows), mean(block * block, windows)
    recorded = block.copy()
    strongest_between = _level_out(block, columns, windows, support)
    last_bin = int((windows.length.min() - 0.999) / 2)
    bins, shares = grouping(windows.cycles, orders, last_bin, method, interharmonics)
    phasors, between = series(block, windows, orders, bins)
    grouped = np.abs(between) ** 2 / 2 @ shares
    power = np.abs(phasors) ** 2 / 2
    noise = mean(block * block, windows) - power.sum(axis=-1) - power[..., 0]
    noise /= np.maximum(windows.length / 2 - orders, 1)
    floor = np.max(
        [1e-4 * (mean_square - level**2), 1e-12 * mean_square, 12 * noise, 0.6 * strongest_between],
        axis=0,
    )
    power[..., 0] = level**2
    power[..., 1:] += grouped[..., :orders]
    floor += grouped[..., 0]
    power[~np.isfinite(mean_square)] = np.nan
    inside = np.arange(block.shape[-1]) < windows.rows[:, None]
    rest = _variance((recorded - _sinusoid(phasors[..., 1], windows)) * inside, windows, inside)
    turns = (windows.start - windows.centre) / windows.period
    phasors *= np.exp(2j * np.pi * turns[:, None] * np.arange(orders + 1))
    first_whole = np.argmax(np.isfinite(mean_square), axis=1)
    phases = np.angle(phasors[np.arange(len(columns)), first_whole])
    return Spectra(
        power,
        grouped[..., orders:],
        phasors[..., 1],
        level,
        mean_square,
        floor,
        strongest_between,
        rest,
        minimum=recorded.min(axis=-1, where=inside, initial=np.inf),
        maximum=recorded.max(axis=-1, where=inside, initial=-np.inf),
        drift=_variance(recorded - block, windows, inside),
        phases=phases,
    )


def _sinusoid(phasors: Complexes, windows: Windows) -> Floats:
    """The fundamental at each row, from its peak phasors at the windows' centres."""
    rows = (windows.first - windows.centre)[:, None] + np.arange(windows.rows.max())
    angle = 2 * np.pi * rows / windows.period[:, None]
    return phasors.real[..., None] * np.cos(angle) - phasors.imag[..., None] * np.sin(angle)


def _variance(block: Floats, windows: Windows, inside: NDArray[np.bool_]) -> Floats:
    centred = (block - mean(block, windows)[..., None]) * inside
    return mean(centred * centred, windows)


def _level_out(
    block: Floats, columns: Sequence[Floats], windows: Windows, support: Windows
) -> Floats:
    """Remove any drift from `block`. Return the power of the strongest low bin that is no order."""
    if windows.cycles > 1:
        low = low_bins(block, windows)
        remove_drift(block, windows, low.drift, windows)
        return np.abs(low.between).max(axis=-1) ** 2 / 2
    roomy = np.flatnonzero(whole_cycles(support.high - support.low, support.period) >= 2)
    if len(roomy) and support.highest_order() >= 1:
        # The other cycle of the pair may hold a transient, so the drift has to be beyond doubt.
        pairs, part = support[roomy], block[:, roomy]
        drift = low_bins(cut(columns, pairs), pairs, unexplained=0.1).drift
        remove_drift(part, windows[roomy], drift, pairs)
        block[:, roomy] = part
    return np.zeros(block.shape[:2])
