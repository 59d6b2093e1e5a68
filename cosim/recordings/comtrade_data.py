"""The samples of a COMTRADE record, and the time of each."""

import io
import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, BinaryIO

import numpy as np
import pandas as pd

from cosim.arrays import Floats
from cosim.recordings.decoding import encoding_of
from cosim.recordings.source import Source

if TYPE_CHECKING:
    from comtrade import Cfg

BINARY_TYPES = {"BINARY": "<i2", "BINARY32": "<i4", "FLOAT32": "<f4"}
_NO_STAMP = 0xFFFFFFFF
_TRACKING = 0.05  # how far a recorder's rate moves as it follows the mains


@dataclass(frozen=True)
class Samples:
    numbers: Floats
    stamps: Floats  # in the configuration's unit; NaN where there is none
    counts: list[Floats]  # for each analogue channel, not yet scaled; NaN where one is missing


def read_samples(data: BinaryIO, cfg: "Cfg", source: Source) -> Samples:
    """As many as the data hold, up to the number that is stated."""
    read = _binary if cfg.ft.upper() in BINARY_TYPES else _ascii
    numbers, stamps, *counts = read(data, cfg, source)
    found, stated = len(numbers), cfg.sample_rates[-1][1]
    if not found:
        raise source.error("there are no samples in its data.")
    if found != stated:
        source.notes.append(
            f"The configuration states {stated} samples, but the data hold {found}. "
            f"The first {min(found, stated)} are read."
        )
    stamps[stamps == _NO_STAMP] = np.nan
    return Samples(numbers[:stated], stamps[:stated], [values[:stated] for values in counts])


def _binary(data: BinaryIO, cfg: "Cfg", source: Source) -> list[Floats]:
    value = np.dtype(BINARY_TYPES[cfg.ft.upper()])
    status = "status", "<u2", (math.ceil(cfg.status_count / 16),)
    row = np.dtype([("head", "<u4", (2,)), ("counts", value, (cfg.analog_count,)), status])
    content = data.read()
    rows = np.frombuffer(content, row, len(content) // row.itemsize)
    numbers, stamps = rows["head"].T.astype(float)
    if len(rows) > 3 and np.mean(np.abs(np.diff(numbers[:1000])) <= 1) < 0.5:
        raise source.error(
            f"the data are not rows of {row.itemsize} bytes, as the configuration's channels and "
            f"type ({cfg.ft}) make them. Do the two files belong together?"
        )
    counts = [column.astype(float) for column in rows["counts"].T]
    for values, channel in zip(counts, cfg.analog_channels, strict=True):
        if cfg.rev_year == "1991":  # it reserves FFFF, which recorders write for −1 too
            values[(values == -1) & (channel.cmin >= 0)] = np.nan
        elif value.kind == "i":
            values[values == np.iinfo(value).min] = np.nan
    return [numbers, stamps, *counts]


def _ascii(data: BinaryIO, cfg: "Cfg", source: Source) -> list[Floats]:
    content = data.read()
    if (encoding := encoding_of(content[:2000])) not in ("utf-8", "cp1252"):
        content = content.decode(encoding, errors="replace").encode()
    width, wanted = 2 + cfg.analog_count + cfg.status_count, 2 + cfg.analog_count
    lines = [line for line in content.splitlines() if line.strip(b" \t,\0\x1a")]
    short = [at for at, line in enumerate(lines) if line.count(b",") < width - 1]
    if short and (short[0] < len(lines) - 1 or len(lines) == 1):
        raise source.error(f"row {short[0] + 1} of the data has fewer than {width} values.")
    if not lines:
        return [np.empty(0)] * wanted
    content = b"\n".join(lines[: len(lines) - len(short)]).replace(b" ", b"").rstrip(b"\0\x1a")
    try:
        table = pd.read_csv(io.BytesIO(content), header=None, usecols=range(wanted), dtype=float)
    except ValueError as error:
        raise source.error(f"the data do not match the configuration ({error}).") from None
    numbers, stamps, *counts = (column.to_numpy(copy=True) for _, column in table.items())
    for values in counts:
        values[values == (999999 if cfg.rev_year == "1991" else 99999)] = np.nan
    return [numbers, stamps, *counts]


def sample_times(samples: Samples, cfg: "Cfg", source: Source) -> tuple[slice, Floats]:
    """The rows that hold waveforms, and their times."""
    rows = len(samples.numbers)
    if cfg.timestamp_critical or not any(rate > 0 for rate, _ in cfg.sample_rates):
        time = samples.stamps * cfg.time_base * cfg.timemult
        if np.isfinite(time).all() and time[-1] > time[0]:
            return slice(0, rows), _evened(time, cfg.time_base * cfg.timemult, source)
        if not (source.options.rate or cfg.sample_rates[0][0] > 0):
            raise source.error(f"it has neither a rate nor times. Give {source.spell('rate')}.")
    rates = np.zeros(rows)
    for rate, end in reversed(cfg.sample_rates):
        rates[: max(end, 0)] = rate
    if not rates.any():
        rates[:] = source.options.rate
    kept = _fastest_rows(rates, source)
    steps = 1 / np.where(rates > 0, rates, np.inf)[1:]
    start, steps = steps[: kept.start].sum(), steps[kept.start : kept.stop - 1]
    if not len(steps):
        return kept, np.array([start])
    if steps.min() == steps.max():
        time = start + np.arange(len(steps) + 1) * steps[0]
    else:
        time = _evened(start + np.concatenate([[0.0], np.cumsum(steps)]), 0.0, source)
    lost = np.maximum(
        _lost(np.diff(samples.numbers[kept])), _lost(np.diff(samples.stamps[kept]) / steps)
    )
    time[1:] += np.cumsum(lost * steps)
    return kept, time


def _fastest_rows(rates: Floats, source: Source) -> slice:
    """Fault recorders slow down after the event, to rates that hold no waveform."""
    edges = np.flatnonzero(np.diff(rates >= 0.8 * rates.max(), prepend=False, append=False))
    start, stop = max(edges.reshape(-1, 2).tolist(), key=lambda run: run[1] - run[0])
    if stop - start < len(rates):
        source.notes.append(
            f"The record has several rates. Samples {start + 1} to {stop} are read: "
            f"the longest run at the fastest, {rates.max():g} S/s."
        )
    return slice(start, stop)


def _lost(advances: Floats) -> Floats:
    """How many samples are missing after each, by a count or clock that otherwise moves steadily.

    Recorders fill in what they do not need with anything. So the unit is not relied on, a coarse
    clock's ticks are no gaps, and neither is a counter that starts again.
    """
    sound = advances[advances >= 0]
    if len(sound) < 0.9 * len(advances) or (usual := np.quantile(sound, 0.95, method="lower")) <= 0:
        return np.zeros(len(advances))
    step = sound[sound <= 1.5 * usual].mean()
    return np.where(advances > 1.5 * usual, advances / step - 1, 0.0)


def _evened(time: Floats, tick: float, source: Source) -> Floats:
    """A rate that follows the mains keeps samples in step with the cycles; splines would not."""
    steps = np.diff(time)
    gaps = steps > 1.5 * np.median(steps)
    within = steps[~gaps]
    if not 2.5 * tick < np.ptp(within) < 2 * _TRACKING * within.mean():
        return time
    source.notes.append(
        f"The rate follows the mains, from {1 / within.max():.6g} to {1 / within.min():.6g} S/s. "
        "The samples are taken as evenly spaced, at the mean rate."
    )
    return time[0] + np.concatenate([[0.0], np.cumsum(np.where(gaps, steps, within.mean()))])
