"""Track the mains frequency from how far the waveform slips between two periods."""

import cmath
import math

import numpy as np

from cosim.arrays import Complexes, Floats
from cosim.control.fourier import Period, advanced, norm

RANGE = 0.25  # the largest deviation from nominal that is followed
# Standard deviations of the frequency and of its change in a period, as shares of the nominal one.
_AT_FIRST = np.diag([1e-2, 0]) ** 2  # EN 50160 allows 1 %
_WANDER = np.diag([1e-4, 3e-5]) ** 2  # in each period; a ramp of 0.5 Hz/s is 2e-4
# A load that takes up the input follows its phase, and so confirms any frequency. Then a slow
# filter rings with the memory, a ramp overshoots, and a gain near 1 jitters. If it follows fully:
_QUICKER = 40.0  # times that wander, and no ramp
_RESTRAINT = 3.0  # the measurement's least variance, against the filter's own
_MOTION = np.array([[1, 1], [0, 0.95]])  # a ramp lasts for some 20 periods
_OUTLIER = 5.0  # standard deviations
_NEIGHBOURS = 5  # orders, from 0
_SMALL_SLIP = 0.003  # radians; at more, the fundamental leaks into the harmonics


def measure_angle(record: Floats, period: Period, by_harmonics: bool) -> tuple[float, float]:
    """The mains' angle in one step, and its variance, from the last two periods of a record."""
    for attempt in range(4):
        earlier, later = period.analyse(record[-2 * period.steps :].reshape(2, period.steps, -1))
        earlier = advanced(earlier, period.angle * period.steps)
        slip, variance = _slip(earlier, later, by_harmonics)
        angle = period.angle + slip / period.steps
        fits = angle > 0 and 2 * round(math.tau / angle) <= len(record)
        if abs(slip) < _SMALL_SLIP or variance > slip**2 / 9 or not fits or attempt == 3:
            break
        period = Period(angle, period.orders)
    return angle, variance / period.steps**2


def _slip(earlier: Complexes, later: Complexes, by_harmonics: bool) -> tuple[float, float]:
    """The angle by which `later` is ahead of `earlier`, and its variance.

    Whatever else moves the fundamental, be it noise or a load, changes the orders around it by
    about as much. Order n slips n times as far, so steady harmonics refine it.
    """
    overlap = np.vdot(earlier[:, 1], later[:, 1])
    slip = cmath.phase(overlap)
    change = later - advanced(earlier, slip)
    variance = (np.mean(abs(change[:, :_NEIGHBOURS]) ** 2) + 1e-200) / (abs(overlap) + 1e-200)
    if not by_harmonics:
        return slip, variance
    orders = np.arange(later.shape[1])
    turning = 1j * orders * (orders > 1) * (later - change / 2)
    power = norm(turning) ** 2 + 1e-200
    more = np.vdot(turning, change).real / power
    left = change - more * turning
    doubt = (norm(left * turning) ** 2 / power + np.mean(abs(left[:, 2:]) ** 2)) / power
    doubt += max(more**2 - 9 * variance, 0)  # an interharmonic slips too, but not with the mains
    share = variance / (variance + doubt)
    return slip + share * more, (1 - share) * variance


class FrequencyTracker:
    """A Kalman filter for the frequency and its rate of change, updated once a period."""

    def __init__(self, nominal: float) -> None:
        self._nominal = nominal
        self._state = np.array([1.0, 0.0])
        self._covariance = _AT_FIRST
        self._outlier = 0.0

    @property
    def deviation(self) -> float:
        """The frequency's standard deviation, as a share of the nominal one."""
        return math.sqrt(abs(self._covariance[0, 0]))

    def angle(self, periods: float = 0) -> float:
        """The angle of one step, that many periods after the last measured instant."""
        ratio = float(self._state[0] + periods * self._state[1])
        return self._nominal * min(max(ratio, 1 - RANGE), 1 + RANGE)

    def update(self, angle: float, variance: float, follows: float = 0.0) -> None:
        """Take in a measured angle of one step, a period after the last.

        `follows`, from 0 to 1, is how far the load's phase goes with the input's.
        An outlier is a jump of phase and is passed over, unless the next one repeats it.
        """
        self._state = _MOTION @ self._state
        wander = _WANDER * ((1 + _QUICKER * follows**2) * np.array([1, (1 - follows) ** 3])) ** 2
        self._covariance = covariance = _MOTION @ self._covariance @ _MOTION.T + wander
        surprise, noise = angle / self._nominal - self._state[0], variance / self._nominal**2
        last, self._outlier = self._outlier, 0.0
        if surprise**2 > _OUTLIER**2 * (covariance[0, 0] + noise):
            if abs(surprise - last) > abs(surprise) / 2:
                self._outlier = surprise
                return
            covariance[0, 0] = surprise**2
        gain = covariance[0] / (covariance[0, 0] * (1 + _RESTRAINT * follows) + noise)
        self._state = self._state + gain * surprise
        self._covariance = covariance - gain[:, None] * covariance[0]
