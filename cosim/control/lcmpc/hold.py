"""Keep the means of signals such as a DC link's voltage, by the input's fundamental.

A store gains what the fundamental brings in: in a period its level changes by Re(b u₁) + w, where
u₁ is referred to the phase of the voltage, b comes from the probe, and w are the losses.
"""

import math

import numpy as np

from cosim.arrays import Complexes, Floats
from cosim.control.estimation import Forecast
from cosim.control.fourier import Period, nominal_angle
from cosim.control.interface import Setup
from cosim.control.model import Model
from cosim.errors import InputError

# These put the loop's poles at 0.5 and 0.7 a period, and keep it stable for b from 0 to over twice.
_APPROACH = 0.5  # the share of the level's error that is made up in a period
_LEARNING = 0.3  # the share of a surprise that is put down to the losses
_POOR_FIT = 0.7  # the share of the probe's effect on the level that b may leave unexplained


class Hold:
    """Says each period how much each level is to rise."""

    def __init__(self, setup: Setup, model: Model) -> None:
        self._setup, self._columns = setup, setup.columns(list(setup.hold))
        self._voltages = setup.columns(setup.voltage)
        self._gains, self._pattern = _measure(setup, model)
        self._losses, self._learning = np.zeros(len(setup.hold)), 1.0
        self._last: tuple[Floats, Floats] | None = None  # the levels, and the input's part in them

    def wanted(self, forecast: Forecast, natural: Complexes) -> tuple[Complexes, Floats]:
        """Rows (h, q) that turn u₁ into each level's rise, and the rise that is wanted."""
        reference = forecast.signals[self._voltages, 1] if self._voltages else natural
        rows = self._gains * np.exp(-1j * np.angle(np.vdot(self._pattern, reference)))
        levels, risen = forecast.signals[self._columns, 0].real, (rows @ forecast.inputs[:, 1]).real
        if self._last is not None:  # a mean over the period shows half of that period's rise
            surprise = levels - self._last[0] - (risen + self._last[1]) / 2 - self._losses
            self._losses = self._losses + self._learning * surprise
            self._learning = _LEARNING
        self._last = levels, risen
        error = list(self._setup.hold.values()) - (levels + (risen + self._losses) / 2)
        return rows, _APPROACH * error - self._losses


def _measure(setup: Setup, model: Model) -> tuple[Complexes, Complexes]:
    """b (h, q) for the phase at which the reference signals' fundamentals are the pattern (r,)."""
    if model.probe is None or model.trial is None:
        raise InputError("controller.hold: needs a probe of the plant, and that failed.")
    period, inputs = Period(nominal_angle(setup), 1), model.trial[0]
    base = model.probe.base[:, setup.columns(setup.voltage or setup.shape)]
    fundamentals = period.analyse(base.reshape(-1, period.steps, base.shape[1]))[:, :, 1]
    pattern, centres = fundamentals[-1], period.centre + period.steps * np.arange(len(fundamentals))
    slips = np.unwrap(np.angle(fundamentals @ pattern.conj() / np.exp(1j * period.angle * centres)))
    steps = np.arange(len(inputs))
    angles = period.angle * steps + np.interp(steps, centres, slips)
    brought = np.cumsum(inputs * np.exp(-1j * angles)[:, None], axis=0) * period.angle / math.pi
    gains = []
    for name in setup.hold:
        change = model.probe.changes[:, setup.columns([name])[0]]
        columns = np.column_stack([brought.view(np.float64), np.cumsum(change) - change])  # a leak
        sizes = np.linalg.norm(columns, axis=0) + 1e-300
        fitted = np.linalg.lstsq(columns / sizes, change)[0] / sizes
        if not np.linalg.norm(change - columns @ fitted) < _POOR_FIT * np.linalg.norm(change):
            raise InputError(
                f"controller.hold: '{name}' does not build up with the fundamental of "
                f"{', '.join(setup.inputs)}, as a DC link's voltage does. Name such a signal, and "
                "turn off any loop that the model has on it."
            )
        gains.append(fitted[:-1].view(np.complex128).conj())
    return np.array(gains), pattern
