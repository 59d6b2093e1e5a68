"""Evenly spaced rows for the analysis, with whatever is irregular about the record reported."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from cosim.arrays import Floats
from cosim.errors import InputError
from cosim.quality.fourier import Integers
from cosim.quality.resample import resample
from cosim.quality.spacing import even_spacing, find_gaps, rows_on_grid

_OVERSAMPLING = 8
_MAX_RESAMPLED_VALUES = 20_000_000


@dataclass(frozen=True)
class Sampled:
    """Columns at a fixed `step`, which holds within each of the `stretches` of rows."""

    time: Floats
    columns: dict[str, Floats]
    step: float
    stretches: Integers  # a row for each: its first row, and one past its last
    source_step: float  # of the rows as they came, which bounds the orders that they can show
    resampled: bool

    def time_at(self, row: Floats, low: Integers) -> Floats:
        return self.time[low] + (row - low) * self.step


def sample_evenly(time: Floats, columns: dict[str, Floats], notes: list[str]) -> Sampled:
    """Break a record of two rows or more at gaps and missing values; resample uneven steps."""
    _require_advancing(time)
    notes += _missing_values(time, columns)
    spacing = even_spacing(time, list(columns.values()))
    if spacing is None and (kept := rows_on_grid(time)) is not None:
        time, columns = time[kept], {name: column[kept] for name, column in columns.items()}
        spacing = even_spacing(time, list(columns.values()))
    gaps = spacing.gaps if spacing else find_gaps(np.diff(time))
    if len(gaps):
        notes.append(
            f"The time has {_count(len(gaps), 'gap')}, the first from {time[gaps[0]]:.9g} s to "
            f"{time[gaps[0] + 1]:.9g} s. No window spans a gap."
        )
    if spacing is None:
        return _resampled(time, columns, gaps, notes)
    if spacing.wander > 0.1:
        notes.append(
            f"The time stamps are rounded or jitter, by up to {spacing.wander:.2g} steps. "
            f"The rows are taken as evenly spaced, at {1 / spacing.step:.6g} S/s."
        )
    stretches = _stretches(_usable_rows(columns, len(time)), gaps)
    return Sampled(time, columns, spacing.step, stretches, spacing.step, resampled=False)


def _require_advancing(time: Floats) -> None:
    if not np.isfinite(time).all():
        raise InputError(f"The time is missing in row {np.argmin(np.isfinite(time)) + 1}.")
    if (falls := time[1:] < time[:-1]).any():
        at = int(np.argmax(falls))
        raise InputError(f"Time runs backwards, from {time[at]:.9g} s to {time[at + 1]:.9g} s.")
    if time[-1] == time[0]:
        raise InputError(f"Time stands still: every row is at {time[0]:.9g} s.")


def _resampled(
    time: Floats, columns: dict[str, Floats], gaps: Integers, notes: list[str]
) -> Sampled:
    steps = np.delete(np.diff(time), gaps)
    duration = float(steps.sum())
    affordable = max(_MAX_RESAMPLED_VALUES // max(len(columns), 5), len(steps))
    step = duration / min(_OVERSAMPLING * len(steps), affordable)
    notes.append(
        f"The time steps are uneven, up to {steps.max():.3g} s. The signals are resampled at "
        f"{1 / step:.6g} S/s by cubic splines that break at repeated times."
    )
    time, columns, gaps = resample(time, columns, gaps, step)
    stretches = _stretches(_usable_rows(columns, len(time)), gaps)
    return Sampled(time, columns, step, stretches, float(steps @ steps / duration), resampled=True)


def _count(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"


def _missing_values(time: Floats, columns: dict[str, Floats]) -> list[str]:
    notes = []
    for name, column in columns.items():
        present = np.isfinite(column)
        if not present.all():
            notes.append(
                f"'{name}' has {_count(len(column) - int(present.sum()), 'missing value')} (empty, "
                f"NaN or infinite), the first at {time[np.argmin(present)]:.9g} s. "
                "No window with a missing value is used."
            )
    return notes


def _usable_rows(columns: dict[str, Floats], rows: int) -> NDArray[np.bool_]:
    """Where every channel has a value, leaving out those so patchy as to spoil the rest."""
    masks = [np.isfinite(column) for column in columns.values()]
    counts = [int(mask.sum()) for mask in masks]
    pieces = [np.diff(np.flatnonzero(~mask), prepend=-1, append=rows).max() - 1 for mask in masks]
    most, longest = max(counts), max(pieces)
    usable = np.ones(rows, dtype=bool)
    for mask, count, piece in zip(masks, counts, pieces, strict=True):
        if count and count >= 0.98 * most and piece >= 0.1 * longest:
            usable &= mask
    return usable


def _stretches(usable: NDArray[np.bool_], gaps: Integers) -> Integers:
    joined = usable[1:] & usable[:-1]
    joined[gaps] = False
    firsts = np.flatnonzero(usable & np.concatenate([[True], ~joined]))
    lasts = np.flatnonzero(usable & np.concatenate([~joined, [True]]))
    return np.stack([firsts, lasts + 1], axis=1) if len(firsts) else np.array([[0, 1]])
