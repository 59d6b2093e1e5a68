"""A first estimate of one channel's fundamental frequency."""

from dataclasses import dataclass

import numpy as np

from cosim.arrays import Floats

MAINS = (42.5, 69.0)  # Hz: 50 and 60, each ± 15 %
SEARCH = 0.15
_MAX_ROWS = 2**16
_MIN_OVERLAP = 0.15  # of a cycle, for a record's end to be matched with its start
_BAND = 0.07  # around a frequency, within which power is held to be at that frequency
_CYCLES = np.geomspace(0.05, _MAX_ROWS, 1000)


@dataclass(frozen=True, eq=False)
class Tone:
    """The fundamental of one channel."""

    channel: str
    frequency: float
    purity: float  # its share of the alternating power
    share: float  # its share of all power
    cycles: float  # in the rows that were looked at
    size: float  # the RMS of the channel's alternating part
    changes_sign: bool
    below: Floats  # the share of the alternating power below each of _CYCLES

    def support(self, frequency: float) -> float:
        """How far the channel speaks for that fundamental, from 0 to 1. A DC signal hardly does."""
        cycles = self.cycles * frequency / self.frequency
        reach = max(_BAND * cycles, min(2.0, 0.5 * cycles))
        low, high = np.interp([cycles - reach, cycles + reach], _CYCLES, self.below)
        # However distorted a channel is, it speaks for its own fundamental.
        least = 0.5 if abs(cycles - self.cycles) < _BAND * cycles and self.purity > 0.02 else 0.0
        return float(max(high - low, least) * np.sqrt(self.share / self.purity))


def rows_to_search(step: float, nominal: float | None) -> int:
    """How much of a long record `find_fundamental` needs."""
    return round(12 / (nominal * step)) if nominal else max(round(1 / step), _MAX_ROWS // 4)


def match_ends(column: Floats, period: float) -> float | None:
    """The period, in rows, of a record of under two cycles: the lag at which it repeats itself."""
    factor = max(int(period) // 2000, 1)
    values, period = _block_means(column, factor), period / factor
    longest = min(1.1 * period, (len(values) - 1) / (1 + _MIN_OVERLAP / 2))
    if len(values) < (1 + _MIN_OVERLAP) * period or longest <= period:
        return None
    rows = np.arange(len(values))
    shared = int(len(values) - longest)
    lags = np.linspace(0.9 * period, longest, 41)
    for attempt in range(6):
        misfit = np.interp(lags[:, None] + rows[:shared], rows, values) - values[:shared]
        best = int(np.argmin((misfit**2).sum(axis=1)))
        if attempt == 0 and best in (0, len(lags) - 1):
            return None
        lags = np.linspace(lags[max(best - 1, 0)], lags[min(best + 1, len(lags) - 1)], 21)
    start = values[: int(len(values) - lags[10])]
    end = np.interp(lags[10] + rows[: len(start)], rows, values)
    # The flat ends around a pulse match at any lag, but share no shape.
    return float(lags[10]) * factor if 4 * np.mean((end - start) ** 2) < start.var() else None


def tone_of(name: str, column: Floats, step: float, nominal: float | None) -> Tone | None:
    """The fundamental near `nominal`, or anywhere."""
    factor = max(int(1 / (64 * nominal * step)), 1) if nominal else -(-len(column) // _MAX_ROWS)
    values, step = _block_means(column, factor), step * factor
    largest = np.abs(values).max(initial=0.0)
    if len(values) < 5 or not 0 < largest < np.inf:
        return None
    values = values / largest
    offset = values.mean()
    values = values - offset
    if (total := values.var()) < 1e-18:
        return None
    duration = len(values) * step
    cycles, power = _spectrum(values)
    found = _cycles_in(values, cycles, power, duration, nominal)
    if found is None or not (nominal or _repeats(values, len(values) / found)):
        return None
    sine = float(_sine_powers(values, 2 * np.pi * np.array([found]) / len(values))[0]) + 1e-30
    below = np.interp(_CYCLES, cycles, np.cumsum(power) / (power.sum() + 1e-300))
    shares = sine / total, sine / (total + offset**2)
    changes_sign = bool(min(values.max() + offset, -values.min() - offset) > 0.1)
    size = largest * np.sqrt(total)
    return Tone(name, found / duration, *shares, found, size, changes_sign, below)


def _cycles_in(
    values: Floats, cycles: Floats, power: Floats, duration: float, nominal: float | None
) -> float | None:
    """The fundamental's cycles in `values`, whose spectrum is `power` against `cycles`."""
    if nominal and nominal * duration < 3:
        return _few_cycles(values, nominal * duration, SEARCH)
    peak = _peak_near(cycles, power, nominal * duration) if nominal else None
    if not nominal:
        peak = _lowest_peak(cycles, power, duration)
        if cycles[peak] < 3:
            return _few_cycles(values, 1.9, 0.7)
    if peak is None or power[peak] < 30 * np.median(power) or power[peak] < 1e-4 * values.var():
        return None
    left, top, right = np.log(power[peak - 1 : peak + 2] + 1e-300)
    shift = 0.5 * (left - right) / min(left - 2 * top + right, -1e-12)
    return float(cycles[peak] + np.clip(shift, -1, 1) * cycles[1])


def _repeats(values: Floats, period: float) -> bool:
    """Whether each cycle is like the next, which a pulse is not. Too short a record may be.

    Sums over an eighth of a period leave out noise and switching; their change over half a period
    leaves out drift.
    """
    lag, width, half = round(period), max(round(period / 8), 1), max(round(period / 2), 1)
    if len(values) < 1.8 * period:
        return True
    sums = np.cumsum(values)
    smooth = sums[width:] - sums[:-width]
    if len(values) > 3 * period:
        smooth = smooth[half:] - smooth[:-half]
    early, late = smooth[:-lag], smooth[lag:]
    if len(early) < 3:
        return True
    early, late = early - early.mean(), late - late.mean()
    return bool(early @ late > 0.3 * len(early) * smooth.var())


def _block_means(column: Floats, factor: int) -> Floats:
    return column[: len(column) // factor * factor].reshape(-1, factor).mean(axis=1)


def _spectrum(values: Floats) -> tuple[Floats, Floats]:
    """Cycles in the record, and the power of a sine of that many, under a Hann window."""
    position = np.linspace(-1, 1, len(values))
    level = values - position * (position @ values) / (position @ position)
    taper = np.cos(np.pi / 2 * position) ** 2
    size = 1 << (4 * len(values) - 1).bit_length()
    power = 2 * np.abs(np.fft.rfft(level * taper, size) / taper.sum()) ** 2
    return np.arange(len(power)) * len(values) / size, power


def _peak_near(cycles: Floats, power: Floats, expected: float, span: float = SEARCH) -> int | None:
    """The highest peak within `span` of `expected` cycles, unless it is another's side lobe."""
    low, high = np.searchsorted(cycles, [expected * (1 - span), expected * (1 + span)])
    if high >= len(power) - 1:
        return None
    peak = int(low + np.argmax(power[low : high + 1]))
    reach = int(1.5 / cycles[1])
    return peak if power[peak] >= power[max(peak - reach, 0) : peak + reach].max() else None


def _lowest_peak(cycles: Floats, power: Floats, duration: float) -> int:
    """The strongest peak, or a weaker one of which it is a harmonic, as in a neutral current."""
    strongest = int(np.argmax(power[1:-1])) + 1
    if MAINS[0] <= cycles[strongest] / duration <= MAINS[1]:
        return strongest
    best, floor = strongest, 30 * np.median(power)
    for order in range(2, min(int(cycles[strongest] / 1.5), 25) + 1):
        peak = _peak_near(cycles, power, cycles[strongest] / order, 0.01)
        if peak is None or power[peak] < floor:
            continue
        mains = MAINS[0] <= cycles[peak] / duration <= MAINS[1]
        if mains and power[peak] > 1e-3 * power[strongest]:
            return peak
        if power[peak] > 0.04 * power[strongest]:
            best = peak
    return best


def _few_cycles(values: Floats, cycles: float, span: float) -> float | None:
    """Those of the best-fitting sine within `span` of `cycles`: so few make no spectral peak."""
    factor = max(len(values) // 128, 1)
    means = _block_means(values, factor)
    trials = cycles * np.linspace(1 - span, 1 + span, 31 if span < 0.5 else 201)
    power = _sine_powers(means, 2 * np.pi * trials * factor / len(values))
    best = int(np.argmax(power))
    if power[best] < 0.05 * values.var() or (span > 0.5 and best == 0):
        return None
    return cycles if best in (0, len(trials) - 1) and span < 0.5 else float(trials[best])


def _sine_powers(values: Floats, speeds: Floats) -> Floats:
    """The power of the best-fitting sine at each of `speeds`, in radians a row."""
    angles = np.outer(speeds, np.arange(len(values)))
    waves = np.stack([np.cos(angles), np.sin(angles)], axis=1)
    waves -= waves.mean(axis=2, keepdims=True)
    overlap = waves @ values
    gram = waves @ waves.transpose(0, 2, 1) + 1e-12 * np.eye(2)
    return (np.linalg.solve(gram, overlap[..., None])[..., 0] * overlap).sum(axis=1) / len(values)
