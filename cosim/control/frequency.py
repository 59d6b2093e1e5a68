"""Track the mains frequency from how far the waveform slips between two periods."""

import numpy as np

from cosim.arrays import Complexes, Floats
from cosim.control.fourier import Period, advanced, as_real

RANGE = 0.25  # the largest deviation from nominal that is followed
# Standard deviations, as shares of the nominal frequency, and of that in each period.
_AT_FIRST = np.array([1e-2, 2e-4])
_WANDER = np.array([1e-4, 4e-5])
_RATE_KEPT = 0.98


def measure_angle(period: Period, record: Floats, modes: Floats) -> tuple[float, float]:
    """The mains' angle in one step, and its variance, from the last two periods of a record.

    `modes` (n, steps, signals) are the plant's free responses, which are no slip.
    """
    near = _refine(period, record, modes)
    # A slip of more than a few degrees is out of reach of the harmonics' linear fit.
    earlier, later = period.analyse(period.last_two(record))[:, :, 1]
    slip = np.angle(np.vdot(earlier * np.exp(1j * period.angle * period.steps), later))
    angle = period.angle + slip / period.steps
    if abs(slip) < 0.02 or not _measurable(angle, period, record):
        return near
    return min(near, _refine(Period(angle, period.orders), record, modes), key=lambda fit: fit[1])


def _measurable(angle: float, period: Period, record: Floats) -> bool:
    return abs(angle / period.angle - 1) < RANGE and 2 * round(2 * np.pi / angle) <= len(record)


def _refine(period: Period, record: Floats, modes: Floats) -> tuple[float, float]:
    """Measure again at each result, since a wrong frequency makes the fundamental leak."""
    for _ in range(4):
        pair = np.concatenate([record[None, -2 * period.steps :], modes[:, : 2 * period.steps]])
        earlier, later = map(period.analyse, np.split(pair, 2, axis=1))
        earlier = advanced(earlier, period.angle * period.steps)
        slip, variance = _small_slip(earlier[0], later[0], as_real(later[1:] - earlier[1:]))
        angle, variance = period.angle + slip / period.steps, variance / period.steps**2
        if abs(slip) < 0.003 or not _measurable(angle, period, record):
            break
        period = Period(angle, period.orders)
    return angle, variance


def _small_slip(earlier: Complexes, later: Complexes, transients: Floats) -> tuple[float, float]:
    """The small angle by which `later` is ahead of `earlier`, and its variance.

    A change of shape, as at a load step, takes weight from the orders that it touches.
    """
    signals, orders = later.shape
    slope = as_real(0.5j * np.arange(orders) * (earlier + later))
    columns = np.vstack([slope, transients])
    change = as_real(later - earlier)
    weights = np.ones_like(change)
    for _ in range(3):
        normal = (columns * weights) @ columns.T
        normal += np.diag(1e-9 * normal.diagonal() + 1e-300)
        covariance = np.linalg.inv(normal)
        fitted = covariance @ (columns @ (weights * change))
        left = ((change - fitted @ columns) ** 2).reshape(signals, orders, 2).sum(axis=(0, 2))
        near = np.convolve(left, np.ones(5))[2:-2] + 0.03 * left.sum() + 1e-14
        weights = np.tile(np.repeat(1 / near, 2), signals)
    return float(fitted[0]), float(covariance[0, 0])


class FrequencyTracker:
    """A Kalman filter for the frequency and its rate of change, updated once a period."""

    def __init__(self, nominal: float) -> None:
        self._nominal = nominal
        self._state = np.array([1.0, 0.0])
        self._covariance = np.diag(_AT_FIRST**2)
        self._surprises = [0.0, 0.0, 0.0]

    @property
    def settled(self) -> bool:
        """Whether the frequency is known to a thousandth."""
        return bool(self._covariance[0, 0] < 1e-6)

    def angle(self, periods: float = 0) -> float:
        """The angle of one step, that many periods after the last measured instant."""
        ratio = float(self._state[0] + periods * self._state[1])
        return self._nominal * min(max(ratio, 1 - RANGE), 1 + RANGE)

    def update(self, angle: float, variance: float) -> None:
        """Take in a measured angle of one step, a period after the last."""
        motion = np.array([[1, 1], [0, _RATE_KEPT]])
        state = motion @ self._state
        covariance = motion @ self._covariance @ motion.T + np.diag(_WANDER**2)
        surprise = angle / self._nominal - state[0]
        # A jump of phase shows in two measurements at most, so three alike mean a new frequency.
        self._surprises = [*self._surprises[1:], surprise]
        least, most = min(self._surprises), max(self._surprises)
        if least * most > 0:
            covariance[0, 0] = max(covariance[0, 0], min(least**2, most**2))
        gain = covariance[0] / (covariance[0, 0] + variance / self._nominal**2)
        self._state = state + gain * surprise
        self._covariance = covariance - np.outer(gain, covariance[0])
