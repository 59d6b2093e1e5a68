"""Long signals cut down to what a figure can show, without losing a peak or hiding a gap."""

import numpy as np

from cosim.arrays import Floats

_BINS = 700


def thinned(time: Floats, values: Floats, gap: float = np.inf) -> tuple[Floats, Floats]:
    """The lowest and highest sample of each stretch, with NaN where time jumps by over `gap`."""
    values = np.where(np.isfinite(values), values, np.nan)
    jumps = np.flatnonzero(np.diff(time) > gap)[:_BINS] + 1
    time, values = np.insert(time, jumps, time[jumps]), np.insert(values, jumps, np.nan)
    if len(time) <= 2 * _BINS:
        return time, values
    size = -(-len(time) // _BINS)
    blocks = np.pad(values, (0, -len(values) % size), mode="edge").reshape(-1, size)
    missing = np.isnan(blocks)
    chosen = [
        np.where(missing, np.inf, blocks).argmin(axis=1),
        np.where(missing, -np.inf, blocks).argmax(axis=1),
        missing.argmax(axis=1),
    ]
    chosen[2] = np.where(missing.any(axis=1), chosen[2], chosen[0])
    rows = np.unique([0, len(time) - 1, *(chosen + size * np.arange(len(blocks))).ravel()])
    rows = rows[rows < len(time)]
    return time[rows], values[rows]


def envelope(time: Floats, values: Floats, period: float) -> tuple[Floats, Floats, Floats]:
    """Times, and steps through the lowest and highest value of stretches of a period or more."""
    if not len(time):
        return time, values, values
    count = int(np.clip((time[-1] - time[0]) / period + 1e-6, 1, _BINS))
    edges = np.linspace(time[0], time[-1], count + 1)
    firsts = np.searchsorted(time, edges[:-1])
    empty = np.diff(firsts, append=len(time)) == 0
    values = np.where(np.isfinite(values), values, np.nan)
    low, high = (
        np.where(empty, np.nan, extreme.reduceat(values, firsts)).repeat(2)
        for extreme in (np.fmin, np.fmax)
    )
    return edges.repeat(2)[1:-1], low, high
