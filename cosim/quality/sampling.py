"""Evenly spaced rows for the analysis, with whatever is irregular about the record reported."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from cosim.arrays import Floats
from cosim.errors import InputError
from cosim.quality.fourier import Integers

_OVERSAMPLING = 8
_MAX_RESAMPLED_ROWS = 4_000_000


@dataclass(frozen=True)
class Sampled:
    """Columns at a fixed `step`, which holds within each of the `stretches` of rows."""

    time: Floats
    columns: dict[str, Floats]
    step: float
    stretches: Integers  # a row for each: its first row, and one past its last
    source_step: float  # of the rows as they came, which bounds the orders that they can show
    notes: tuple[str, ...]

    def time_at(self, row: Floats, low: Integers) -> Floats:
        return self.time[low] + (row - low) * self.step


def sample_evenly(time: Floats, columns: dict[str, Floats]) -> Sampled:
    """Break a record of two rows or more at gaps and missing values; resample uneven steps."""
    steps = np.diff(time)
    if not np.isfinite(time).all():
        raise InputError(f"The time is missing in row {np.argmin(np.isfinite(time)) + 1}.")
    if steps.min() < 0:
        at = int(np.argmax(steps < 0))
        raise InputError(f"Time runs backwards, from {time[at]:.9g} s to {time[at + 1]:.9g} s.")
    if time[-1] == time[0]:
        raise InputError(f"Time stands still: every row is at {time[0]:.9g} s.")
    notes: list[str] = []
    gaps = _gaps(steps)
    if len(gaps):
        notes.append(
            f"The time has {_count(len(gaps), 'gap')}, the first from {time[gaps[0]]:.9g} s to "
            f"{time[gaps[0] + 1]:.9g} s. No window spans a gap."
        )
    notes += _missing_values(time, columns)
    step, wander = _fit_step(time, steps, gaps)
    source_step = step
    if wander > 0.02 and _only_stamps_are_off(steps, gaps, step, wander):
        notes.append(
            f"The time stamps are rounded or jitter, by up to {wander:.2g} steps. "
            f"The rows are taken as evenly spaced, at {1 / step:.6g} S/s."
        )
    elif wander > 0.02:
        from cosim.quality.resample import resample

        inside = np.delete(steps, gaps)
        source_step = float(inside @ inside / inside.sum())
        step = max(step / _OVERSAMPLING, min(inside.sum() / _MAX_RESAMPLED_ROWS, step))
        notes.append(
            f"The time steps are uneven, up to {inside.max():.3g} s. The signals are resampled at "
            f"{1 / step:.6g} S/s by cubic splines that break at repeated times."
        )
        time, columns, gaps = resample(time, columns, gaps, step)
    stretches = _stretches(_usable_rows(columns, len(time)), gaps)
    return Sampled(time, columns, step, stretches, source_step, tuple(notes))


def _count(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"


def _gaps(steps: Floats) -> Integers:
    """The rows after which some are missing. A solver's longer steps are not gaps."""
    moving = steps[steps > 0] if steps.min() == 0 else steps
    sample = moving[:: max(len(moving) // 100_000, 1) | 1]
    usual, long = np.quantile(sample, [0.5, 0.95], method="lower")
    if long < 1.4 * usual:
        return np.flatnonzero(steps > 1.5 * usual)
    candidates = np.flatnonzero(steps > 4 * long)
    around = np.pad(steps, 1)
    return candidates[
        steps[candidates] > 20 * np.maximum(around[candidates], around[candidates + 2])
    ]


def _fit_step(time: Floats, steps: Floats, gaps: Integers) -> tuple[float, float]:
    """The step that fits all stretches best, and the furthest that a row is off it, in steps."""
    firsts = np.concatenate([[0], gaps + 1])
    sizes = np.diff(firsts, append=len(time))
    row = np.arange(len(time), dtype=float)
    row -= np.repeat(firsts + (sizes - 1) / 2, sizes)
    offset = time - np.repeat(time[firsts], sizes)
    offset -= np.repeat(np.add.reduceat(offset, firsts) / sizes, sizes)
    step = float(row @ offset / (row @ row)) or float(steps.max())
    row *= step
    offset -= row
    return step, float(max(offset.max(), -offset.min()) / step)


def _only_stamps_are_off(steps: Floats, gaps: Integers, step: float, wander: float) -> bool:
    """Whether an even clock explains the times: they jitter, or are printed with few digits."""
    inside = np.delete(steps, gaps)
    shortest, longest = inside.min(), inside.max()
    if wander < 0.35 and shortest > 0.3 * step:
        # A solver's steps change smoothly; those of a jittering stamp swing back at once.
        swing = inside - step
        return bool(swing[1:] @ swing[:-1] <= 0.25 * (swing @ swing))
    tick = longest - shortest
    two_sizes = np.minimum(inside - shortest, longest - inside).max() < 0.01 * tick
    short_share = np.mean(inside < shortest + tick / 2)
    # Rows repeated at a few events also give steps of two sizes, and so does a repeat of each row.
    regular = short_share > 0.02 and abs(tick / step - 2) > 1e-3
    decimal = abs(np.log10(tick) - round(np.log10(tick))) < 0.005 if tick else False
    return bool(two_sizes and regular and decimal and wander * step < 0.6 * tick)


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
    usable = np.ones(rows, dtype=bool)
    for mask, count in zip(masks, counts, strict=True):
        if count and count >= 0.98 * max(counts):
            usable &= mask
    return usable


def _stretches(usable: NDArray[np.bool_], gaps: Integers) -> Integers:
    joined = usable[1:] & usable[:-1]
    joined[gaps] = False
    firsts = np.flatnonzero(usable & np.concatenate([[True], ~joined]))
    lasts = np.flatnonzero(usable & np.concatenate([~joined, [True]]))
    return np.stack([firsts, lasts + 1], axis=1) if len(firsts) else np.array([[0, 1]])
