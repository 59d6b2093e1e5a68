"""Track the mains frequency from how far the waveform slips between two periods."""

import cmath
import math
from functools import cache

import numpy as np

from cosim.arrays import Complexes, Floats
from cosim.control.fourier import Period, advanced, as_real

_RANGE = 0.25  # the largest deviation from nominal that is followed
# Standard deviations, as shares of the nominal frequency, and of that in each period.
_AT_FIRST = np.diag([1e-2, 0]) ** 2
_WANDER = np.diag([1e-4, 3e-5]) ** 2
_MOTION = np.array([[1, 1], [0, 0.98]])
# No mains moves this far in a period, so only a measurement better than this is believed.
_FAR, _PRECISE = 0.02, 2e-3
_FAINT_RATE = 1e-5  # is kept only while there is news; a start-up transient leaves as much
_PERSISTENCE = 100  # periods for which the input's own slip may keep its sign
_LEAST_WANDER = 1e-4  # the share of it that is allowed for while there is no news


class Comparison:
    """Sets two periods in a row side by side, for one assumed frequency."""

    def __init__(self, period: Period, modes: Floats) -> None:
        """`modes` (n, steps, signals) are the plant's free responses over some periods."""
        self.period, self._modes = period, modes
        # How each state shows in the two periods, and the change that this makes between them.
        halves = np.split(modes[:, : 2 * period.steps], 2, axis=1)
        self.earlier, self.later = map(period.analyse, halves)
        self.changes = self.later - advanced(self.earlier, period.angle * period.steps)

    def spectra(self, record: Floats) -> tuple[Complexes, Complexes]:
        """The last two periods of a record, the earlier one advanced to match the later."""
        period = self.period
        earlier, later = period.analyse(record[-2 * period.steps :].reshape(2, period.steps, -1))
        return advanced(earlier, period.angle * period.steps), later

    def measure_angle(self, record: Floats, weights: Floats) -> tuple[float, float]:
        """The mains' angle in one step, and its variance; `weights` (r, 1) scale the signals."""
        earlier, later = self.spectra(record)
        near = self._refine(record, weights, earlier, later)
        # A slip of more than a few degrees is out of reach of the harmonics' linear fit.
        slip = cmath.phase(np.vdot(earlier[:, 1], later[:, 1] * weights[:, 0] ** 2))
        if abs(slip) < 0.02 or not (far := self._slipped(slip, record)):
            return near
        return min(near, far._refine(record, weights, *far.spectra(record)), key=lambda fit: fit[1])

    def _refine(
        self, record: Floats, weights: Floats, earlier: Complexes, later: Complexes, depth: int = 3
    ) -> tuple[float, float]:
        """Measure again at each result, since a wrong frequency makes the fundamental leak."""
        transients = as_real(self.changes * weights)
        slip, variance = _small_slip(earlier * weights, later * weights, transients)
        if depth and abs(slip) > 0.003 and (nearer := self._slipped(slip, record)):
            return nearer._refine(record, weights, *nearer.spectra(record), depth - 1)
        return self.period.angle + slip / self.period.steps, variance / self.period.steps**2

    def _slipped(self, slip: float, record: Floats) -> "Comparison | None":
        angle = self.period.angle + slip / self.period.steps
        steps = min(len(record), self._modes.shape[1])
        if abs(slip) > 2 * math.pi * _RANGE or 2 * round(2 * math.pi / angle) > steps:
            return None
        return Comparison(Period(angle, self.period.orders), self._modes)


def _small_slip(earlier: Complexes, later: Complexes, transients: Floats) -> tuple[float, float]:
    """The small angle by which `later` is ahead of `earlier`, and its variance.

    The rows of `transients` are changes that the plant's modes explain. Any other change of shape,
    as at a load step, takes weight from the orders that it touches.
    """
    slope = as_real(0.5j * np.arange(later.shape[1]) * (earlier + later))
    change = as_real(later - earlier)
    if change @ change < 1e-12 * (slope @ slope):
        return float(slope @ change / (slope @ slope)), 1e-12
    columns = weighted = np.vstack([slope, transients])
    spread, order = _neighbourhoods(*later.shape)
    for _ in range(3):
        normal = weighted @ columns.T
        normal.flat[:: len(normal) + 1] = normal.diagonal() * (1 + 1e-9) + 1e-200
        covariance = np.linalg.inv(normal)
        fitted = covariance @ (weighted @ change)
        weighted = columns / (spread @ (change - fitted @ columns) ** 2 + 1e-14)[order]
    return float(fitted[0]), float(covariance[0, 0])


@cache
def _neighbourhoods(signals: int, orders: int) -> tuple[Floats, np.ndarray]:
    """How much each entry of a flat spectrum adds to the doubt at each order, and its own order."""
    order = np.tile(np.repeat(np.arange(orders), 2), signals)
    return (np.abs(np.arange(orders)[:, None] - order) <= 2) + 0.03, order


class FrequencyTracker:
    """A Kalman filter for the frequency and its rate of change, updated once a period."""

    def __init__(self, nominal: float) -> None:
        self._nominal = nominal
        self._state = np.array([1.0, 0.0])
        self._covariance = _AT_FIRST
        self._surprises = [0.0, 0.0, 0.0]

    @property
    def deviation(self) -> float:
        """The frequency's standard deviation, as a share of the nominal one."""
        return math.sqrt(abs(self._covariance[0, 0]))

    @property
    def settled(self) -> bool:
        """Whether the frequency is known to a thousandth."""
        return self.deviation < 1e-3

    def angle(self, periods: float = 0) -> float:
        """The angle of one step, that many periods after the last measured instant."""
        ratio = float(self._state[0] + periods * self._state[1])
        return self._nominal * min(max(ratio, 1 - _RANGE), 1 + _RANGE)

    def update(self, angle: float, variance: float, own: float) -> None:
        """Take in a measured angle of one step, a period after the last.

        Up to `own` of it may be the input's doing. A surprise within that is no news of the mains:
        it is only averaged, over a long time, and the estimate does not grow stale meanwhile.
        """
        state = _MOTION @ self._state
        surprise, noise = angle / self._nominal - state[0], variance / self._nominal**2
        if abs(surprise) > _FAR and noise > _PRECISE**2:  # an inrush or an outage
            surprise, noise = 0.0, 1.0
        own /= self._nominal
        news = 1 - own**4 / (own**4 + surprise**4 + 1e-100)
        if news < 0.5 and abs(state[1]) < _FAINT_RATE:
            state[1] = 0
        noise += own**2 * (1 + _PERSISTENCE * (1 - news))
        growth = _MOTION @ self._covariance @ _MOTION.T + _WANDER - self._covariance
        covariance = self._covariance + max(news**2, _LEAST_WANDER) * growth
        self._surprises = [*self._surprises[1:], news * surprise]
        covariance[0, 0] = max(covariance[0, 0], self._jump(covariance[0, 0], noise))
        gain = covariance[0] / (covariance[0, 0] + noise)
        self._state = state + gain * surprise
        self._covariance = covariance - gain[:, None] * covariance[0]

    def _jump(self, expected: float, noise: float) -> float:
        """The variance of a step in frequency that the last surprises speak for."""
        first, second, last = self._surprises
        if last**2 > 25 * (expected + noise) and (second / last < 0.3 or abs(last) > _FAR):
            return last**2  # clear and new, so no matter for the rate of change
        if first * last > 0 and second * last > 0:  # a jump of phase shows in two at most
            return min(first**2, second**2, last**2, noise)
        return 0.0
