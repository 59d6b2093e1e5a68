"""Fourier series over many windows at once, exact also where a window is no whole number of rows.

The harmonics are fitted by least squares, with the weights of the trapezoid rule around the closed
window. On a whole number of rows that is the plain DFT. Otherwise it is what the DFT would give
had the sampling been synchronised, with no interpolation between rows.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from cosim.arrays import Complexes, Floats

Integers = NDArray[np.int64]

_BATCH_VALUES = 200_000


@dataclass(frozen=True)
class Windows:
    """Windows of `cycles` periods, each an element of the arrays. All positions are in rows."""

    cycles: int
    start: Floats
    period: Floats
    low: Integers  # the first row of the unbroken stretch that holds the window
    high: Integers  # one past its last row

    def __len__(self) -> int:
        return len(self.start)

    def __getitem__(self, which: slice | Integers) -> "Windows":
        parts = (self.start[which], self.period[which], self.low[which], self.high[which])
        return Windows(self.cycles, *parts)

    @property
    def length(self) -> Floats:
        return self.cycles * self.period

    @property
    def rows(self) -> Integers:
        """The nearest whole number, so that no row counts whose step lies mostly outside."""
        return np.minimum(np.rint(self.length).astype(np.int64), self.high - self.low)

    @property
    def first(self) -> Integers:
        return np.clip(np.rint(self.start).astype(np.int64), self.low, self.high - self.rows)

    @property
    def centre(self) -> Floats:
        return self.first + (self.rows - 1) / 2

    @property
    def end_weight(self) -> Floats:
        """The first and last rows share the step that closes the window on itself."""
        return (self.length - self.rows + 2) / 2

    def highest_order(self) -> int:
        """The last order that lies, with its upper neighbour, below half the sampling rate."""
        neighbour = 1 if self.cycles > 1 else 0
        return max(int(((self.length.min() - 0.999) / 2 - neighbour) / self.cycles), 0)

    def batches(self, channels: int) -> Iterator[slice]:
        """Slices of few enough windows for their rows to stay in the processor's cache."""
        size = max(_BATCH_VALUES // (channels * max(int(self.length.max()), 400)), 1)
        return (slice(at, at + size) for at in range(0, len(self), size))


def cut(columns: Sequence[Floats], windows: Windows) -> Floats:
    """The rows of each window, shaped (channel, window, row) and padded with zeros."""
    offsets = np.arange(windows.rows.max())
    rows = windows.first[:, None] + offsets
    block = np.stack([column.take(rows, mode="clip") for column in columns])
    shortest = windows.rows.min()
    block[..., shortest:][:, offsets[shortest:] >= windows.rows[:, None]] = 0.0
    return block


def mean(block: Floats, windows: Windows) -> Floats:
    """The mean over each window, shaped (channel, window)."""
    ends = block[..., 0] + block[:, np.arange(len(windows)), windows.rows - 1]
    return (block.sum(axis=-1) + (windows.end_weight - 1) * ends) / windows.length


def series(
    block: Floats, windows: Windows, orders: int, between: tuple[int, ...] = ()
) -> tuple[Complexes, Complexes]:
    """Peak phasors of the orders 0 to `orders`, and of the DFT bins `between` the harmonics.

    Both are shaped (channel, window, bin). A phase is that of a cosine at the window's centre.
    """
    bins, spans, below, above = _layout(windows.cycles, orders, between)
    sums = _sums(block, windows, bins).transpose(1, 2, 0)
    kernel = _kernel(windows, spans)
    near, far = kernel[:, below], kernel[:, above]
    cosines, sines = near + far, near - far
    sines[:, 0, 0] = 1.0  # order 0 has no sine
    count = orders + 1
    real = np.linalg.solve(cosines[:, :count], sums.real[:, :count])
    imaginary = np.linalg.solve(sines[:, :count], sums.imag[:, :count])
    rest = sums[:, count:] - cosines[:, count:] @ real - 1j * (sines[:, count:] @ imaginary)
    return (real + 1j * imaginary).transpose(2, 0, 1), rest.transpose(2, 0, 1)


@lru_cache(maxsize=64)
def _layout(
    cycles: int, orders: int, between: tuple[int, ...]
) -> tuple[Integers, Integers, Integers, Integers]:
    """All bins; their distinct distances from ± each harmonic; and where to look each one up."""
    harmonics = cycles * np.arange(orders + 1)
    bins = np.concatenate([harmonics, np.array(between, dtype=np.int64)])
    distances = np.abs([bins[:, None] - harmonics, bins[:, None] + harmonics])
    spans, where = np.unique(distances, return_inverse=True)
    below, above = where.reshape(distances.shape)
    return bins, spans, below, above


def _kernel(windows: Windows, spans: Integers) -> Floats:
    """The weighted mean of a cosine of `spans` turns: 1 for none, and else nearly 0."""
    length, rows = windows.length[:, None], windows.rows[:, None]
    half = np.pi * spans[1:] / length
    sums = np.sin(rows * half) / np.sin(half)
    sums += 2 * (windows.end_weight[:, None] - 1) * np.cos((rows - 1) * half)
    return np.concatenate([np.ones_like(length), sums / length], axis=1)


def _sums(block: Floats, windows: Windows, bins: Integers) -> Complexes:
    """The weighted DFT. Folding the rows into a square leaves only 2√n powers to work out."""
    channels, count, rows = block.shape
    width = min(2 * math.isqrt(rows) + 1, rows)
    height = -(-rows // width)
    folded = np.zeros((channels, count, height * width))
    folded[..., :rows] = block
    folded[..., 0] *= windows.end_weight
    folded[:, np.arange(count), windows.rows - 1] *= windows.end_weight
    angle = -2 * np.pi * bins / windows.length[:, None]
    turn = np.exp(1j * angle)
    across = _powers(np.ones_like(turn), turn, width)
    at_first_row = np.exp(-0.5j * angle * (windows.rows[:, None] - 1)) * 2 / windows.length[:, None]
    down = _powers(at_first_row, across[:, -1] * turn, height)
    lines = folded.reshape(channels, count, height, width) @ across.view(np.float64)
    return (lines.view(np.complex128) * down).sum(axis=2)


def _powers(first: Complexes, ratio: Complexes, count: int) -> Complexes:
    """first · ratioⁿ for n below `count`, along a new middle axis, by repeated doubling."""
    table = np.empty((len(first), count, first.shape[1]), dtype=np.complex128)
    table[:, 0] = first
    done = 1
    while done < count:
        more = min(done, count - done)
        np.multiply(table[:, :more], ratio[:, None], out=table[:, done : done + more])
        done, ratio = done + more, ratio * ratio
    return table
