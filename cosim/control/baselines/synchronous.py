"""What the baselines that act at every step share: moving averages, a PLL and a DC link's loop."""

import cmath
import math
import statistics
from collections import deque
from typing import Any

import numpy as np

from cosim.arrays import Complexes, Floats
from cosim.control.cycles import Cycles
from cosim.control.fourier import Period, nominal_angle
from cosim.control.interface import Setup
from cosim.control.response import Sensor
from cosim.errors import InputError

_SPACING = 1 + math.sqrt(2)  # of the symmetric optimum, for a phase margin of 45°
_LOCK_RANGE = 0.25  # of the nominal frequency
_IDLE_PERIODS = 5  # for the plant's own start to fade before it is measured
_LINK_PROBE = 0.2  # of the rating: well above an inverter's ripple and dead time


class History:
    """The last values of a signal, read at any fraction of a step. Before the first it is zero."""

    def __init__(self, length: int) -> None:
        self._values: list[Any] = [0.0] * (length + 2)
        self._newest = 0

    def add(self, value: Any) -> None:
        self._newest = (self._newest + 1) % len(self._values)
        self._values[self._newest] = value

    def ago(self, steps: float) -> Any:
        whole = int(steps)
        later = self._values[self._newest - whole]
        return later + (steps - whole) * (self._values[self._newest - whole - 1] - later)


class MovingAverage:
    """The mean over a window that may follow the frequency, of up to a period at its lowest."""

    def __init__(self, setup: Setup) -> None:
        self._sums = History(longest_period(setup))
        self._sum: Any = 0.0

    def __call__(self, value: Any, window: float) -> Any:
        self._sum = self._sum + value
        self._sums.add(self._sum)
        return (self._sum - self._sums.ago(window)) / window


def longest_period(setup: Setup) -> int:
    return math.ceil(2 * math.pi / nominal_angle(setup) / (1 - _LOCK_RANGE))


class Pi:
    """PI control of an integrator behind a lag of T steps, by the symmetric optimum.

    The plant is x⁺ = x + slope · u. K_p = 1 / (a T slope) and K_i = K_p / (a² T).
    """

    def __init__(self, slope: float, lag: float) -> None:
        self._proportional = 1 / (_SPACING * lag * slope)
        self._integrating = self._proportional / (_SPACING**2 * lag)
        self._integral = 0.0

    def __call__(self, error: float, bound: float) -> float:
        self._integral = min(max(self._integral + self._integrating * error, -bound), bound)
        return min(max(self._integral + self._proportional * error, -bound), bound)


class Idle:
    """The spectra of the plant with its filter off, from which a baseline is commissioned."""

    def __init__(self, setup: Setup) -> None:
        self.period, self._experiment = (
            Period(nominal_angle(setup), setup.harmonics),
            setup.experiment,
        )
        self.spectra = self.under(np.zeros((len(setup.inputs), 1), dtype=complex))
        self.shaped = self.spectra[: len(setup.shape)]
        # Each signal's turn against the first, if the shaped signals are three phases.
        cycles = Cycles.among(self.shaped[:, 1])
        self.turns = cycles.balanced[:, 0] if cycles.counts.tolist() == [3] else None

    def under(self, inputs: Complexes) -> Complexes:
        """The spectra of all signals in the last period, under inputs with these spectra."""
        sensed = Sensor().read(self._experiment(self.waves(inputs)).rows)
        return self.period.analyse(sensed[-self.period.steps :])

    def waves(self, spectra: Complexes) -> Floats:
        """An experiment's inputs, from their spectra about the centre of its last period."""
        steps = self.period.steps
        angles = self.period.angle * (
            np.arange((1 - _IDLE_PERIODS) * steps, steps) - self.period.centre
        )
        return (np.exp(1j * np.outer(angles, np.arange(spectra.shape[1]))) @ spectra.T).real


class Pll:
    """Finds the phase of `voltage`, or else of the shaped signals, by a moving average.

    Their fundamental is V Re(`along` e^(jθ)). θ turns at the median frequency of the last five
    periods, so a phase jump leaves it alone and is in `along` after one period.
    """

    def __init__(self, setup: Setup, idle: Idle) -> None:
        self.turns = np.ones(1, dtype=complex) if idle.turns is None else idle.turns
        self.columns = setup.columns(setup.voltage or setup.shape)[: len(self.turns)]
        self.theta = 0.0  # at the start of the newest step that was measured
        self.angle = self._nominal = nominal_angle(setup)  # of one step
        self.along, self.locked = complex(1), False
        self._mean, self._late = MovingAverage(setup), (1 - 1 / setup.substeps) / 2
        self._angles = deque([self.angle] * 2, maxlen=5)
        self._steps, self._last = 0, (0.0, 0)  # the last period's phase, and its steps

    @property
    def period(self) -> float:
        """In steps."""
        return 2 * math.pi / self.angle

    def update(self, means: Floats) -> None:
        self.theta += self.angle
        vector = complex(np.vdot(self.turns, means[self.columns]))
        frame = cmath.exp(1j * (self.theta + self._late * self.angle))
        phase = cmath.phase(self._mean(vector / frame, self.period))
        self.along = cmath.exp(1j * phase)
        self._steps += 1
        if self._steps >= round(self.period):
            self._end_period(self.theta + phase - self.angle * (self._steps - 1) / 2)

    def _end_period(self, phase: float) -> None:
        """`phase` is that of the fundamental in the middle of the period."""
        if self.locked:
            apart = (self._steps + self._last[1]) / 2
            slip = math.remainder(phase - self._last[0] - self.angle * apart, 2 * math.pi)
            self._angles.append(self.angle + slip / apart)
        share = statistics.median(self._angles) / self._nominal
        self.angle = self._nominal * min(max(share, 1 - _LOCK_RANGE), 1 + _LOCK_RANGE)
        self.locked, self._steps, self._last = True, 0, (phase, self._steps)


class LinkLoop:
    """Holds a signal's mean by an input in phase with the PLL, as a filter holds its DC link.

    The signal's slope under such an input is measured on the plant, and tunes the PI.
    """

    def __init__(self, setup: Setup, idle: Idle, pll: Pll, rating: float, window: float) -> None:
        """`rating` is a typical size of the input, and `window` the average's share of a period."""
        (name, self._wanted), *others = setup.hold.items()
        if others or len(setup.inputs) != len(pll.turns):
            raise InputError(
                "controller.hold: this controller holds one signal, with one input for one phase "
                "or three for three."
            )
        (self._column,), steps = setup.columns([name]), idle.period.steps
        size = min(_LINK_PROBE * rating, *setup.limits)
        phase = np.angle(np.vdot(pll.turns, idle.spectra[pll.columns, 1]))
        pushed = idle.waves(np.outer(pll.turns, [0, size * np.exp(1j * phase)]))
        pushed[:-steps] = 0
        moved, free = (setup.experiment(u).means[-1, self._column] for u in (pushed, 0 * pushed))
        if not abs(moved - free) > 1e-6 * abs(free):
            raise InputError(f"controller.hold: an active current does not move '{name}'.")
        self._pi = Pi((moved - free) / (size * steps), window * steps / 2 + setup.delay + 2)
        self._mean, self._window, self._pll = MovingAverage(setup), window, pll
        self._bound = float(setup.limits.min())

    def __call__(self, means: Floats, acting: bool) -> float:
        """The peak of the input that is wanted."""
        mean = self._mean(float(means[self._column]), self._window * self._pll.period)
        return self._pi(self._wanted - mean, self._bound) if acting else 0.0


class Limiter:
    """Scales the inputs down while their RMS over a period is too high, and clips their peaks."""

    def __init__(self, setup: Setup) -> None:
        self._peaks, self._rms = setup.limits, setup.rms_limits
        self._squares = None if setup.rms_limit is None else MovingAverage(setup)

    def __call__(self, inputs: Floats, period: float) -> Floats:
        if self._squares:
            excess = (self._squares(inputs**2, period) / self._rms**2).max()
            inputs = inputs / math.sqrt(max(excess, 1))
        return np.maximum(np.minimum(inputs, self._peaks), -self._peaks)


def wanted_angle(setup: Setup) -> complex:
    """The fundamental that `power_factor` asks for, over its active part."""
    reactive = math.tan(math.acos(setup.power_factor or 1.0))
    return complex(1, reactive if setup.leading else -reactive)
