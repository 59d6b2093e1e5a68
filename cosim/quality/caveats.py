"""Sentences on what an analysis could not cover, and on what makes its figures mislead."""

from collections.abc import Iterator

import numpy as np

from cosim.quality.fourier import Windows
from cosim.quality.results import Channel
from cosim.quality.sampling import Sampled
from cosim.quality.spectra import Spectra

_NOTED_DRIFT = 1e-3  # of the fundamental; left in, it would make 0.01 % of THD in ten cycles
_STEADY_FREQUENCY = 0.02
_STEADY_FUNDAMENTAL = 0.15  # its range over the windows, as a share of the signal
_STEADY_BETWEEN = 0.05  # the strongest bin between the low orders, likewise


def on_orders(sampled: Sampled, windows: Windows, orders: int, covered: int) -> Iterator[str]:
    rate = f"The rate of {1 / sampled.source_step:.6g} S/s"
    if covered < 2:
        yield f"{rate} covers no harmonic, so THD is undefined."
    elif covered < orders:
        yield f"{rate} covers orders up to {covered}, not {orders}."
    # With four rows to its cycle, a spline loses about 1.5 % of a sine.
    faithful = int(windows.period.min() * sampled.step / sampled.source_step / 4)
    if sampled.resampled and faithful < min(orders, covered):
        yield f"Orders above {faithful} read low, as the steps are long for them."


def on_channels(channels: dict[str, Channel], spectra: Spectra) -> Iterator[str]:
    undefined = {name: c for name, c in channels.items() if c.thd_percent is None}
    if names := [name for name, c in undefined.items() if len(c.spectrum) > 2 and not c.is_dc]:
        yield f"No fundamental, and so no THD: {_listed(names)}."
    if names := [name for name, channel in undefined.items() if channel.rms is None]:
        yield f"No window with all its values, and so no THD: {_listed(names)}."
    measured = [(at, name) for at, name in enumerate(channels) if name not in undefined]
    if names := [name for at, name in measured if _drifts(spectra, at)]:
        yield f"A drifting offset was removed, and is not in the THD: {_listed(names)}."
    if names := [name for at, name in measured if _is_unsteady(spectra, at)]:
        yield f"Not steady, so the figures mix different states: {_listed(names)}."


def on_frequency(sampled: Sampled, windows: Windows) -> Iterator[str]:
    lowest, highest = 1 / (sampled.step * np.array([windows.period.max(), windows.period.min()]))
    if highest > (1 + _STEADY_FREQUENCY) * lowest:
        yield f"The frequency of the windows ranges from {lowest:.4g} Hz to {highest:.4g} Hz."


def _drifts(spectra: Spectra, at: int) -> bool:
    return bool((spectra.drift[at] > _NOTED_DRIFT**2 * np.nanmean(spectra.power[at, :, 1])).any())


def _is_unsteady(spectra: Spectra, at: int) -> bool:
    whole = np.isfinite(spectra.mean_square[at])
    size = np.sqrt(np.mean(spectra.mean_square[at, whole] - spectra.mean[at, whole] ** 2))
    swing = np.ptp(np.sqrt(spectra.power[at, whole, 1]))
    between = np.sqrt(spectra.between[at, whole].max())
    return bool(swing > _STEADY_FUNDAMENTAL * size or between > _STEADY_BETWEEN * size)


def _listed(names: list[str]) -> str:
    more = f" and {len(names) - 8} more" if len(names) > 8 else ""
    return ", ".join(f"'{name}'" for name in names[:8]) + more
