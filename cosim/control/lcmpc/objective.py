"""What is wanted of a period: the cycles, their fundamentals, and the weights of the cost.

The cost's unit is a squared share of a signal's fundamental, so one tuning serves every grid.
"""

import math
from functools import cached_property

import numpy as np

from cosim.arrays import Complexes, Floats
from cosim.control.cycles import Cycles
from cosim.control.estimation import Forecast
from cosim.control.fourier import nominal_angle
from cosim.control.interface import Setup
from cosim.control.kernel import Kernel
from cosim.control.lcmpc.hold import Hold
from cosim.control.lcmpc.problem import Problem
from cosim.control.model import Model

# Weights on errors, against 1 for distortion. A factor of 10 is 100 in the cost: a priority.
_FIRST = 10.0  # a fundamental, and a held mean
_LAST = 0.05  # the power factor, unless it has priority
# Weights on the input, in units of the plant's typical gain.
EFFORT = 2e-3  # gives up an order at which the plant's gain is less
_DC_EFFORT = 0.3  # a grid takes no lasting offset
_FAINT = 0.01  # a fundamental, as a share of the signal's largest order or of its set-point
_FLAT = 0.5  # from order 1 to 5 a current loop keeps more of its gain; a choke keeps 0.2


class Objective:
    """Turns each forecast into a `Problem`."""

    def __init__(self, setup: Setup, model: Model) -> None:
        self._setup, self._model = setup, model
        self._shaped, self._currents = slice(len(setup.shape)), slice(len(setup.shape), None)
        self.hold = Hold(setup, model) if setup.hold else None
        self.cycles = Cycles.among(np.zeros(len(setup.shape), dtype=complex))
        self._kernel = Kernel(setup.mu, setup.alpha, nominal_angle(setup), setup.harmonics)
        self.weights = np.sqrt(setup.weights or np.ones(len(setup.shape)))
        self.weights /= self.weights.max()
        orders = np.arange(setup.harmonics + 1)
        chosen = np.isin(orders, setup.orders or orders)
        self.injected = chosen | (orders == 1)
        # With more buses than filters, balancing them would take a large current and not succeed.
        self._balances = chosen[1] and len(setup.shape) <= max(3, len(setup.inputs))

    @cached_property
    def _zero_is_off(self) -> bool:
        """Whether the input is a current's reference, so that its own loops draw what they need."""
        gains = self._model.response.gains(nominal_angle(self._setup), 5)[:, self._currents]
        return bool(np.linalg.norm(gains[5]) >= _FLAT * np.linalg.norm(gains[1]))

    def natural(self, gains: Complexes) -> Complexes:
        """The matrix (r, p) from the disturbance's fundamental to that of an idle filter."""
        return np.eye(*gains.shape[:1])[self._shaped] + gains[self._shaped] @ self._idling(gains)

    def _idling(self, gains: Complexes) -> Complexes:
        """The matrix (q, p) from the disturbance's fundamental to the input that draws none."""
        idling = np.zeros_like(gains.T)
        if not self._zero_is_off:
            idling[:, self._currents] = -np.linalg.pinv(gains[self._currents])
        return idling

    def sort(self, forecast: Forecast) -> None:
        """Find the cycles among the signals as they are now."""
        natural = self.natural(forecast.tuning.gains[1]) @ forecast.disturbance[:, 1]
        self.cycles = Cycles.among(natural / self._model.scales[0][self._shaped])

    def sizes(self, forecast: Forecast) -> Floats:
        """The amplitudes (r,) of the plant's own cycles; 0 for a signal that has next to none."""
        natural = self.natural(forecast.tuning.gains[1]) @ forecast.disturbance[:, 1]
        largest = np.abs(forecast.disturbance[self._shaped, 2:]).max(axis=1, initial=1e-90)
        sizes = np.abs(self.cycles.wanted(natural, None))
        return sizes * (sizes > _FAINT * np.maximum(largest, self._setup.amplitude or 0))

    def free(self, gains: Complexes) -> Complexes:
        """The projection (p, p) of the disturbance's fundamental on the part that is left alone."""
        free = np.eye(len(gains), dtype=complex) * self._zero_is_off
        free[self._shaped] = 0 if self._setup.amplitude else self._kept @ self.natural(gains)
        return free

    @property
    def _kept(self) -> Complexes:
        """Of the natural fundamentals: all, or all but their unbalance."""
        cycles = self.cycles
        return cycles.balanced @ cycles.forward if self._balances else np.eye(len(self.weights))

    def problem(self, forecast: Forecast) -> Problem:
        setup, cycles, count = self._setup, self.cycles, len(self.injected)
        gains = forecast.tuning.gains[:count, self._shaped] * self.injected[:, None, None]
        disturbance = forecast.disturbance[self._shaped, :count]
        neutral = self._idling(forecast.tuning.gains[1]) @ forecast.disturbance[:, 1]
        if self.hold:
            held, rates = self.hold.wanted(forecast, disturbance[:, 1] + gains[1] @ neutral)
            neutral = neutral + np.linalg.pinv(held) @ (rates - (held @ neutral).real)
        natural = disturbance[:, 1] + gains[1] @ neutral
        balanced = cycles.wanted(natural, setup.amplitude)
        axes, across = np.exp(1j * np.angle(cycles.forward @ balanced)), _FIRST
        if setup.power_factor is not None:
            balanced, axes = self._displaced(balanced, forecast)
            across = _FIRST if setup.priority == "power_factor" else _LAST
        wanted = balanced + (self._kept - cycles.balanced @ cycles.forward) @ natural

        # Each cycle is scaled and turned so that the wanted one is the unit circle.
        forward = cycles.forward @ balanced
        parts = (
            cycles.components
            * self.weights
            / np.repeat(forward, cycles.counts.astype(int))[:, None]
        )
        errors = disturbance * self.injected
        errors[:, 1] -= wanted
        shares = np.abs(self._model.scales[0][self._shaped] * self.weights / balanced)
        typical = math.sqrt(np.mean(shares**2)) / self._model.scales[1]
        effort = np.outer(np.where(np.arange(count), EFFORT, _DC_EFFORT), typical)

        # Rows R and values v of the terms |Re(R u₁) − v|² on the fundamental.
        onto = cycles.forward / (axes * np.abs(forward))[:, None]
        moves, off = (
            np.array([self._in_sequence(row) for row in onto @ gains[1]]),
            onto @ errors[:, 1],
        )
        # A voltage hardly shows the fundamental's current, which is to weigh as much as any other.
        reach = np.linalg.norm(moves / typical, axis=1) * np.sqrt(cycles.counts)
        stiffness = np.sqrt(cycles.counts) / np.clip(reach, EFFORT, 1)
        weights = np.concatenate([_FIRST * stiffness, -1j * across * stiffness])
        rows, values = weights[:, None] * np.tile(moves, (2, 1)), -(weights * np.tile(off, 2)).real
        if self.hold:
            weights = _FIRST / np.linalg.norm(held / typical, axis=1)
            rows, values = np.vstack([rows, weights[:, None] * held]), [*values, *weights * rates]
        return Problem(
            kernel=self._kernel,
            groups=cycles.groups,
            wanted=wanted,
            free=parts @ errors,
            forced=parts @ gains,
            rows=rows,
            values=np.asarray(values),
            effort=effort,
            neutral=neutral,
        )

    def _in_sequence(self, row: Complexes) -> Complexes:
        """Of three phases of inputs, one sequence moves a cycle; the rest is the model's blur."""
        pattern = self._model.directions @ row
        return Cycles.among(pattern).wanted(pattern, None) @ self._model.directions

    def _displaced(self, currents: Complexes, forecast: Forecast) -> tuple[Complexes, Complexes]:
        """The currents (r,) of the same active power at the power factor, and their voltages."""
        setup, cycles = self._setup, self.cycles
        voltages = forecast.signals[setup.columns(setup.voltage), 1]
        axes = np.exp(1j * np.angle(cycles.forward @ voltages))
        reactive = math.tan(math.acos(setup.power_factor or 1e-9)) * (1 if setup.leading else -1)
        active = (cycles.forward @ currents / axes).real
        return cycles.balanced @ (axes * active * (1 + 1j * reactive)), axes
