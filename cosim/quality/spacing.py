"""Whether a record's rows come from an even clock, however its time stamps look."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from cosim.arrays import Floats
from cosim.quality.fourier import Integers

_EXACT = 0.002  # steps by which a row may be off the clock without further question
_NO_GAPS = np.empty(0, dtype=np.int64)


@dataclass(frozen=True)
class Spacing:
    step: float
    gaps: Integers  # the rows after which some are missing
    wander: float  # the furthest that a stamp is off the clock, in steps


def even_spacing(time: Floats, columns: list[Floats]) -> Spacing | None:
    """The clock that explains the stamps, be they exact, jittery or rounded; or None."""
    steps = np.diff(time)
    for supposed in _possible_gaps(steps):
        spacing = _fit(time, supposed)
        if spacing.wander <= _EXACT:
            return spacing
        inside = np.delete(steps, supposed)
        if _jitters(inside, spacing):
            return spacing
        if _is_rounded(inside, spacing) and not _repeats_are_events(steps, columns):
            return spacing
    return None


def find_gaps(steps: Floats) -> Integers:
    """The rows after which some are missing. A solver's longer steps are not gaps."""
    usual, long = _usual_and_long(steps)
    if long < 1.4 * usual:
        return np.flatnonzero(steps > 1.5 * usual)
    wide = np.flatnonzero(steps > 4 * long)
    around = np.pad(steps, 1)
    return wide[steps[wide] > 20 * np.maximum(around[wide], around[wide + 2])]


def rows_on_grid(time: Floats) -> Integers | None:
    """The rows of a solver's output grid, if so few events add rows that they do not matter."""
    steps = np.diff(time)
    usual = float(np.median(steps))
    if usual == 0 or np.count_nonzero(steps < 0.9 * usual) > 3 + len(steps) // 500:
        return None
    count = round((time[-1] - time[0]) / usual)
    if not 3 <= count <= len(time):
        return None
    place = (time - time[0]) * (count / (time[-1] - time[0]))
    on_grid = np.flatnonzero(np.abs(place - np.rint(place)) < 0.01)
    kept = on_grid[np.diff(np.rint(place[on_grid]), append=np.inf) > 0]
    return kept if len(kept) == count + 1 else None


def _usual_and_long(steps: Floats) -> Floats:
    moving = steps[steps > 0] if steps.min() == 0 else steps
    return np.quantile(moving[:: len(moving) // 100_000 | 1], [0.5, 0.95], method="lower")


def _possible_gaps(steps: Floats) -> Iterator[Integers]:
    """Stamps with few digits can feign a gap, as they repeat and then leap, or hide one."""
    gaps = find_gaps(steps)
    if len(gaps) and steps.min() == 0:
        yield _NO_GAPS
    yield gaps
    if len(hidden := np.flatnonzero(steps > 1.2 * _usual_and_long(steps)[1])) > len(gaps):
        yield hidden


def _fit(time: Floats, gaps: Integers) -> Spacing:
    """The step that fits all stretches best, by least squares."""
    firsts = np.concatenate([[0], gaps + 1])
    sizes = np.diff(firsts, append=len(time))
    row = np.arange(len(time), dtype=float)
    row -= np.repeat(firsts + (sizes - 1) / 2, sizes)
    offset = time - np.repeat(time[firsts], sizes)
    offset -= np.repeat(np.add.reduceat(offset, firsts) / sizes, sizes)
    step = float(row @ offset / (row @ row))
    row *= step
    offset -= row
    return Spacing(step, gaps, float(max(offset.max(), -offset.min()) / np.float64(step)))


def _jitters(steps: Floats, spacing: Spacing) -> bool:
    """A solver's steps change smoothly, but a stamp that jitters swings back at once."""
    if not (spacing.wander < 0.35 and steps.min() > 0.3 * spacing.step):
        return False
    swing = steps - spacing.step
    return bool(swing[1:] @ swing[:-1] <= 0.25 * (swing @ swing))


def _is_rounded(steps: Floats, spacing: Spacing) -> bool:
    """Whether no stamp is further off than its last decimal digit allows, and many are off."""
    shortest, spread = steps.min(), np.ptp(steps)
    tick = 10 ** np.floor(np.log10(spread) + 0.005)
    common = np.mean(np.abs(steps - spacing.step) > 0.02 * spacing.step) > 0.02
    decimal = abs(spread / tick - 1) < 0.01 or (shortest > 0 and spread < 2 * tick)
    return bool(common and decimal and spacing.wander * spacing.step < 0.65 * tick)


def _repeats_are_events(steps: Floats, columns: list[Floats]) -> bool:
    """At an event a solver writes the same instant twice, so a continuous signal stands still."""
    repeats, others = np.flatnonzero(steps == 0)[:1000], np.flatnonzero(steps > 0)[:1000]

    def still(column: Floats, rows: Integers) -> float:
        return float(np.mean(column[rows + 1] == column[rows]))

    return len(repeats) > 0 and any(
        still(column, repeats) > 0.95 and still(column, others) < 0.5 for column in columns
    )
