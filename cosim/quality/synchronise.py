"""Lay windows over a record so that each holds whole cycles of the actual frequency."""

from dataclasses import dataclass, replace

import numpy as np

from cosim.arrays import Floats
from cosim.quality.drift import LowBins, low_bins
from cosim.quality.fourier import Integers, Windows, cut

# A record may lack this share of a cycle and still count as holding it.
SHORTFALL = 0.005
_PULL_IN = 0.2
_ITERATIONS = 16
_TOLERANCE = 2e-8
_TRACKING_CYCLES = 4
_CLEAR = 0.2  # the most unrest at which a period is a guess for its neighbours
_HANDOVERS = 20


@dataclass(frozen=True)
class Clock:
    """A first guess at the period in rows, and the signal to refine it on, unless it is fixed."""

    period: float
    reference: Floats | None = None


def whole_cycles(rows: int | Integers, period: float | Floats) -> Integers:
    return np.floor((rows + 0.5) / period + SHORTFALL).astype(np.int64)


def edge_window(clock: Clock, stretches: Integers, cycles: int, at_end: bool) -> Windows | None:
    """The first or last window of `cycles` periods, or of as many as an unbroken stretch holds."""
    sizes = stretches[:, 1] - stretches[:, 0]
    most = min(cycles, int(sizes.max() / clock.period * 1.03 + 0.1))
    for count in range(most, 0, -1):
        roomy = stretches[sizes >= min(sizes.max(), 1.03 * count * clock.period)]
        low, high = roomy[-1:].T if at_end else roomy[:1].T
        start = high - 1.0 if at_end else low.astype(float)
        window = Windows(count, start, np.array([clock.period]), low, high)
        period = lock(clock, widen(window, 0.0), anchor=float(at_end))[0]
        if whole_cycles(high - low, period)[0] >= count:
            return replace(window, period=period, start=start - at_end * count * period)
    return None


def all_windows(clock: Clock, stretches: Integers, cycles: int) -> Windows:
    """Windows one after the other, from the start of each stretch for as long as they fit."""
    stretches = stretches[stretches[:, 1] - stretches[:, 0] >= 0.8 * cycles * clock.period]
    probes = _probes(clock, stretches, max(cycles, _TRACKING_CYCLES))
    periods = _track(clock, probes)
    starts, lengths, bounds = [], [], []
    for low, high in stretches:
        inside = slice(*np.searchsorted(probes.low, [low, high]))
        edges = _cycle_edges(low, high, probes.centre[inside], periods[inside], cycles)
        starts.append(edges[:-1])
        lengths.append(np.diff(edges))
        bounds.append(np.tile([low, high], (len(edges) - 1, 1)))
    period = np.concatenate(lengths) / cycles
    return Windows(cycles, np.concatenate(starts), period, *np.concatenate(bounds).T)


def widen(windows: Windows, back: float | Floats) -> Windows:
    """Single cycles as pairs that start `back` cycles earlier: one cycle alone shows no change."""
    if windows.cycles > 1:
        return windows
    return replace(windows, cycles=2, start=windows.start - back * windows.period)


def refine(clock: Clock, windows: Windows) -> tuple[Windows, Windows]:
    """Each window at its own frequency, and the window of two cycles or more that told it.

    A single cycle is paired with the steadier of its neighbours, so that a step in one period
    does not spill into the next.
    """
    support = widen(windows, 1.0)
    period, unrest = lock(clock, support)
    if windows.cycles == 1:
        later_period, later_unrest = lock(clock, widen(windows, 0.0))
        later = later_unrest < 0.5 * unrest
        period = np.where(later, later_period, period)
        support = widen(windows, np.where(later, 0.0, 1.0))
    fits = whole_cycles(windows.high - windows.low, period) >= windows.cycles
    period = np.where(fits, period, windows.period)
    return replace(windows, period=period), replace(support, period=period)


def lock(clock: Clock, windows: Windows, anchor: float = 0.0) -> tuple[Floats, Floats]:
    """The period in each window, and how much of the reference there is not periodic.

    The window's start stays put or, with an `anchor` of 1, `start` is where it ends. A window in
    which the reference has no steady fundamental keeps its period, and its unrest is infinite.
    """
    period, unrest = windows.period.copy(), np.full(len(windows), np.inf)
    if clock.reference is None or not len(windows):
        return period, unrest
    for batch in windows.batches(1):
        period[batch], unrest[batch] = _lock_batch(clock.reference, windows[batch], anchor)
    return period, unrest


def _lock_batch(reference: Floats, windows: Windows, anchor: float) -> tuple[Floats, Floats]:
    period, unrest = windows.period.copy(), np.full(len(windows), np.inf)
    room = (windows.high - windows.low + 0.5) / (windows.cycles - SHORTFALL)
    active = np.flatnonzero(room > 0.97 * period)
    for _ in range(_ITERATIONS):
        if not len(active):
            break
        tried = np.minimum(period, room)
        trial = replace(
            windows, period=tried, start=windows.start - anchor * windows.cycles * tried
        )
        trial = trial[active]
        if trial.highest_order() < 1:
            break
        low = low_bins(cut([reference], trial), trial)
        step = np.clip(_detuning(low, windows.cycles), -0.5, 0.5) / windows.cycles
        before, period[active] = period[active], trial.period / (1 + step)
        unrest[active] = np.abs(low.between[0]).max(axis=-1) / np.abs(low.harmonics[0, :, 1])
        lost = ~(np.abs(period[active] / windows.period[active] - 1) < _PULL_IN)
        unrest[active[lost]] = np.inf
        # What is still to come is smaller than the last step by the rate of convergence.
        settled = np.abs(period[active] / before - 1) < _TOLERANCE * windows.cycles**2
        active = active[~lost & ~settled]
    # A window that cannot fit gives only a rough period, and no better one than the guess.
    locked = (unrest < 0.7) & (np.minimum(period, windows.period) <= room)
    return np.where(locked, period, windows.period), np.where(locked, unrest, np.inf)


def _detuning(low: LowBins, cycles: int) -> Floats:
    """By how many bins the fundamental lies above its own: a Newton step on its two neighbours.

    They are equal when the window is in step, whatever the amplitude does.
    """
    harmonics, between = low.harmonics[0, :, 1:], low.between[0]
    fundamental = harmonics[:, 0]
    tilt = between[:, low.bins.index(cycles + 1)] - between[:, low.bins.index(cycles - 1)]
    order = np.arange(1, harmonics.shape[1] + 1)
    reach = 2 * order * (-1.0) ** ((order - 1) * cycles)
    slope = harmonics @ (reach / (1 - ((order - 1) * cycles) ** 2))
    slope -= harmonics.conj() @ (reach / (1 - ((order + 1) * cycles) ** 2))
    return (tilt / fundamental).real / np.maximum((slope / fundamental).real, 0.5)


def _probes(clock: Clock, stretches: Integers, cycles: int) -> Windows:
    """Windows at the guessed period that cover every stretch."""
    length = cycles * clock.period
    starts = [np.arange(low, high, length) for low, high in stretches]
    low, high = np.repeat(stretches, [len(part) for part in starts], axis=0).T
    return Windows(cycles, np.concatenate(starts), np.full(len(low), clock.period), low, high)


def _track(clock: Clock, probes: Windows) -> Floats:
    """The period at each probe. A median of three keeps a jump in phase from bending the track."""
    period, unrest = lock(clock, probes)
    lost = np.flatnonzero(np.isinf(unrest))
    # Shorter windows pull in from further off, and fit into shorter stretches.
    period[lost], unrest[lost] = lock(clock, replace(probes[lost], cycles=2))
    for _ in range(_HANDOVERS):  # a machine's speed moves on from where it was last seen
        lost, held = np.flatnonzero(unrest > _CLEAR), np.flatnonzero(unrest <= _CLEAR)
        if not (len(lost) and len(held)):
            break
        again = replace(probes[lost], period=np.interp(lost, held, period[held]))
        found, found_unrest = lock(clock, again)
        if not (won := found_unrest <= _CLEAR).any():
            break
        period[lost[won]], unrest[lost[won]] = found[won], found_unrest[won]
    if len(period) >= 3:
        period[1:-1] = np.median([period[:-2], period[1:-1], period[2:]], axis=0)
    return period


def _cycle_edges(low: int, high: int, centres: Floats, periods: Floats, cycles: int) -> Floats:
    """The rows at which the integral of the frequency passes each multiple of `cycles`."""
    end = high + 0.5 + SHORTFALL * periods[-1]
    rows = np.linspace(low, end, 4 * len(centres) + 1)
    rates = np.interp((rows[1:] + rows[:-1]) / 2, centres, 1 / periods)
    turns = np.concatenate([[0.0], np.cumsum(rates * np.diff(rows))])
    return np.interp(np.arange(0, turns[-1], cycles), turns, rows)
