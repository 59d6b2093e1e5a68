"""What to make of a surprise: the difference between a measured period and the expected one."""

import numpy as np

from cosim.arrays import Complexes, Floats
from cosim.control.fourier import norm

_LEAST_GAIN = 0.2
_EVENT = 0.01  # the least surprise, as a share of the signals, that counts as an event


def missed_state(surprise: Floats, changes: Floats, shown: Floats) -> Floats:
    """The state, a period ago, whose change since then best explains the surprise.

    A mode that hardly decays must be huge to explain anything, so its size is penalised, and the
    more so the more of the surprise no mode can explain.
    """
    normal, size, pull = changes @ changes.T, shown @ shown.T, changes @ surprise
    normal += 1e-6 * size
    normal.flat[:: len(normal) + 1] = normal.diagonal() * (1 + 1e-10) + 1e-200
    unexplained = norm(surprise - np.linalg.solve(normal, pull) @ changes)
    doubt = unexplained * (10 + 0.1 / (norm(surprise) + 1e-300))
    normal += doubt**2 * size
    return np.linalg.solve(normal, pull).astype(float)


class AdaptiveGain:
    """The share of a surprise to believe: all after a sudden change, little of steady noise.

    Surprises that repeat call for more, and those that alternate for less.
    """

    def __init__(self) -> None:
        self._gain = 1.0
        self._last: Complexes | None = None
        self._usual = 0.0
        self.calm = 1  # periods since the last event, which the start is too

    def next(self, surprise: Complexes) -> float:
        power = float(np.vdot(surprise, surprise).real)
        self.calm += 1
        if self._last is not None and power > 0:
            last_power = float(np.vdot(self._last, self._last).real)
            alike = float(np.vdot(self._last, surprise).real) / max(power, last_power)
            sudden = power > 6 * max(self._usual, last_power)
            self.calm = 0 if sudden and power > _EVENT**2 else self.calm
            self._gain = 1.0 if sudden else min(1.0, max(_LEAST_GAIN, self._gain + 0.5 * alike))
        self._last, self._usual = surprise, (self._usual + power) / 2
        return self._gain
