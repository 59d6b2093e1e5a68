"""A first estimate of the fundamental frequency, and the channel that shows it best."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np

from cosim.arrays import Floats

MAINS = (42.5, 69.0)  # Hz: 50 and 60, each ± 15 %
_SEARCH = 0.15
_MAX_ROWS = 2**16
_MIN_OVERLAP = 0.15  # of a cycle, for a record's end to be matched with its start


@dataclass(frozen=True)
class Tone:
    """The fundamental of one channel."""

    channel: str
    frequency: float
    purity: float  # its share of the alternating power
    share: float  # its share of all power
    cycles: float  # in the rows that were looked at


def find_fundamental(
    columns: Mapping[str, Floats], step: float, voltages: Collection[str], nominal: float | None
) -> Tone | None:
    """The fundamental near `nominal`, or anywhere: that of a voltage if one has it clearly."""

    def merit(tone: Tone) -> tuple[bool, bool, float]:
        mains = not nominal and MAINS[0] <= tone.frequency <= MAINS[1] and tone.purity > 0.02
        return mains, tone.channel in voltages and tone.share > 0.5, tone.purity + tone.share

    tones = [_tone(name, column, step, nominal) for name, column in columns.items()]
    return max(filter(None, tones), key=merit, default=None)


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
    return float(lags[10]) * factor


def _tone(name: str, column: Floats, step: float, nominal: float | None) -> Tone | None:
    factor = max(int(1 / (64 * nominal * step)), 1) if nominal else -(-len(column) // _MAX_ROWS)
    values, step = _block_means(column, factor), step * factor
    largest = np.abs(values).max(initial=0.0)
    if len(values) < 5 or not 0 < largest < np.inf:
        return None
    values = values / largest
    offset = values.mean()
    values = values - offset
    if values.std() < 1e-9:
        return None
    duration = len(values) * step
    cycles, power = _spectrum(values)
    if nominal and nominal * duration < 3:
        return _short_tone(name, values, offset, duration, nominal * duration, _SEARCH)
    peak = _peak_near(cycles, power, nominal * duration) if nominal else None
    if not nominal:
        peak = _lowest_peak(cycles, power, duration)
        if cycles[peak] < 3:
            return _short_tone(name, values, offset, duration, 1.9, 0.7)
    if peak is None or power[peak] < 30 * np.median(power) or power[peak] < 1e-4 * values.var():
        return None
    left, top, right = np.log(power[peak - 1 : peak + 2] + 1e-300)
    shift = 0.5 * (left - right) / min(left - 2 * top + right, -1e-12)
    found = cycles[peak] + np.clip(shift, -1, 1) * cycles[1]
    sine = float(_sine_powers(values, 2 * np.pi * np.array([found]) / len(values))[0])
    total = values.var()
    return Tone(name, float(found / duration), sine / total, sine / (total + offset**2), found)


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


def _peak_near(cycles: Floats, power: Floats, expected: float, span: float = _SEARCH) -> int | None:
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


def _short_tone(
    name: str, values: Floats, offset: float, duration: float, cycles: float, span: float
) -> Tone | None:
    """The best-fitting sine within `span` of `cycles`: too few cycles make no spectral peak."""
    total = values.var()
    factor = max(len(values) // 128, 1)
    means = _block_means(values, factor)
    trials = cycles * np.linspace(1 - span, 1 + span, 31 if span < 0.5 else 201)
    power = _sine_powers(means, 2 * np.pi * trials * factor / len(values))
    best = int(np.argmax(power))
    if power[best] < 0.05 * total or (span > 0.5 and best == 0):
        return None
    found = cycles if best in (0, len(trials) - 1) and span < 0.5 else float(trials[best])
    purity = power[best] / total
    return Tone(name, found / duration, purity, power[best] / (total + offset**2), found)


def _sine_powers(values: Floats, speeds: Floats) -> Floats:
    """The power of the best-fitting sine at each of `speeds`, in radians a row."""
    angles = np.outer(speeds, np.arange(len(values)))
    waves = np.stack([np.cos(angles), np.sin(angles)], axis=1)
    waves -= waves.mean(axis=2, keepdims=True)
    overlap = waves @ values
    gram = waves @ waves.transpose(0, 2, 1) + 1e-12 * np.eye(2)
    return (np.linalg.solve(gram, overlap[..., None])[..., 0] * overlap).sum(axis=1) / len(values)
