"""A solver's uneven steps, brought onto an even grid."""

import numpy as np
from numpy.typing import NDArray

from cosim.arrays import Floats
from cosim.quality.fourier import Integers


def resample(
    time: Floats, columns: dict[str, Floats], gaps: Integers, step: float
) -> tuple[Floats, dict[str, Floats], Integers]:
    """The new time, columns and gaps.

    Each new row is the mean of a cubic spline over its step. So a jump counts from the instant at
    which it happened, and fast switching does not alias onto the harmonics.
    """
    firsts, lasts = np.concatenate([[0], gaps + 1]), np.concatenate([gaps, [len(time) - 1]])
    cells = ((time[lasts] - time[firsts]) / step + 1e-6).astype(np.int64)
    left = np.concatenate(
        [time[a] + step * np.arange(n) for a, n in zip(firsts, cells, strict=True)]
    )
    steps = np.diff(time)
    # Across an event, or a step so short that rounding hides the slope, the spline starts anew.
    around = np.pad(steps, 1)
    smooth = steps > 1e-3 * np.maximum(around[:-2], around[2:])
    smooth[gaps] = False
    edges = [_locate(time, steps, at) for at in (left, left + step)]
    means = {
        name: _integrate(column, steps, smooth, edges) / step for name, column in columns.items()
    }
    ends = np.unique(np.cumsum(cells))
    return left + step / 2, means, ends[(ends > 0) & (ends < len(left))] - 1


def _locate(time: Floats, steps: Floats, at: Floats) -> tuple[Integers, Floats]:
    """The step that holds each instant, and how far through it the instant is."""
    row = np.clip(np.searchsorted(time, at, side="right") - 1, 0, len(steps) - 1)
    return row, np.clip((at - time[row]) / np.where(steps[row] > 0, steps[row], 1.0), 0, 1)


def _integrate(
    column: Floats, steps: Floats, smooth: NDArray[np.bool_], edges: list[tuple[Integers, Floats]]
) -> Floats:
    """The spline's integral between the two sets of `edges`; NaN where it meets a missing value."""
    present = np.isfinite(column)
    known = present[1:] & present[:-1]
    values = np.where(present, column, 0.0)
    rise = np.diff(values)
    smooth = smooth & known
    slopes = _slopes(rise, steps, smooth)
    leaving = np.where(smooth, slopes[:-1] * steps, rise)
    arriving = np.where(smooth, slopes[1:] * steps, rise)
    powers = steps * np.array(
        [values[:-1], leaving / 2, rise - (2 * leaving + arriving) / 3, (leaving + arriving) / 4]
    )
    powers[3] -= steps * rise / 2
    before = np.concatenate([[0.0], np.cumsum(powers.sum(axis=0))])

    def integral(row: Integers, part: Floats) -> Floats:
        inner = powers[1, row] + part * (powers[2, row] + part * powers[3, row])
        return before[row] + part * (powers[0, row] + part * inner)

    unknown = np.concatenate([[0], np.cumsum(~known)])
    spoilt = unknown[edges[1][0] + 1] > unknown[edges[0][0]]
    return np.where(spoilt, np.nan, integral(*edges[1]) - integral(*edges[0]))


def _slopes(rise: Floats, steps: Floats, smooth: NDArray[np.bool_]) -> Floats:
    """The slope at each row of natural splines through every run of `smooth` steps."""
    from scipy.linalg import solve_banded

    coupling = np.divide(1.0, steps, out=np.zeros_like(steps), where=smooth)
    before, after = np.pad(coupling, (1, 0)), np.pad(coupling, (0, 1))
    diagonal = 2 * (before + after)
    diagonal[diagonal == 0] = 1.0
    pull = 3 * rise * coupling**2
    bands = np.array([before, diagonal, after])
    return solve_banded(
        (1, 1), bands, np.pad(pull, (1, 0)) + np.pad(pull, (0, 1)), check_finite=False
    )
