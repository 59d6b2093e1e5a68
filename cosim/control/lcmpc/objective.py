"""What is wanted of a period: the cycles, their fundamentals, and the weights of the cost.

The cost's unit is a squared share of a signal's fundamental, so one tuning serves every grid.
"""

import math

import numpy as np

from cosim.arrays import Complexes, Floats
from cosim.control.cycles import Cycles
from cosim.control.estimation import Forecast
from cosim.control.fourier import nominal_angle, norm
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
_SMOOTH = 0.04  # times the order and what a limit leaves, or orders that cost nothing would chatter
_FAINT = 0.01  # a fundamental, as a share of the signal's largest order or of its set-point
_FLAT = 0.5  # from order 1 to 5 a current loop keeps more of its gain; a choke keeps 0.2


class Objective:
    """Turns each forecast into a `Problem`."""

    def __init__(self, setup: Setup, model: Model) -> None:
        self._setup, self._model = setup, model
        self._shaped, self._currents = slice(len(setup.shape)), slice(len(setup.shape), None)
        self._hold = Hold(setup, model) if setup.hold else None
        self._cycles = Cycles.among(np.zeros(len(setup.shape), dtype=complex))
        self._kernel = Kernel(setup.mu, setup.alpha, nominal_angle(setup), setup.harmonics)
        self.weights = np.sqrt(setup.weights or np.ones(len(setup.shape)))
        self.weights /= self.weights.max()
        self.effort = EFFORT
        orders = np.arange(setup.harmonics + 1)
        chosen = np.isin(orders, setup.orders or orders)
        self.injected = chosen | (orders == 1)
        # With more buses than filters, balancing them would take a large current and not succeed.
        self._balances = chosen[1] and len(setup.shape) <= max(3, len(setup.inputs))
        # An input that is a current's reference leaves the filter's own loops what they draw.
        currents = model.response.gains(nominal_angle(setup), 5)[:, self._currents]
        self._zero_is_off = norm(currents[5]) >= _FLAT * norm(currents[1])

    def sizes(self, forecast: Forecast, anew: bool = False) -> Floats:
        """The amplitudes (r,) of the plant's own cycles, sorted `anew` or not; 0 if faint."""
        natural = self._natural(forecast.tuning.gains[1]) @ forecast.disturbance[:, 1]
        if anew:
            self._cycles = Cycles.among(natural / self._model.scales[0][self._shaped])
        largest = np.abs(forecast.disturbance[self._shaped, 2:]).max(axis=1, initial=1e-90)
        sizes = np.abs(self._cycles.wanted(natural, None))
        return sizes * (sizes > _FAINT * np.maximum(largest, self._setup.amplitude or 0))

    def free(self, gains: Complexes) -> Complexes:
        """The projection (p, p) of the disturbance's fundamental on the part that is left alone."""
        natural = self._natural(gains)
        free = np.eye(len(gains), dtype=complex) * self._zero_is_off
        kept = self._cycles.wanted(natural, None) if self._balances else natural
        free[self._shaped] = 0 if self._setup.amplitude else kept
        return free

    def problem(self, forecast: Forecast, left: float) -> Problem:
        """`left` is the distortion that a limit left in the last plan."""
        setup, cycles, count = self._setup, self._cycles, len(self.injected)
        gains = forecast.tuning.gains[:count, self._shaped] * self.injected[:, None, None]
        errors = forecast.disturbance[self._shaped, :count] * self.injected

        # The wanted fundamentals: those of a filter that draws only what a held mean needs.
        neutral = self._idling(forecast.tuning.gains[1]) @ forecast.disturbance[:, 1]
        held, rises = np.zeros((0, len(neutral)), dtype=complex), np.zeros(0)
        if self._hold:
            held, rises = self._hold.wanted(forecast, errors[:, 1] + gains[1] @ neutral)
            neutral = neutral + np.linalg.pinv(held) @ (rises - (held @ neutral).real)
        natural = errors[:, 1] + gains[1] @ neutral
        wanted, axes = self._placed(cycles.wanted(natural, setup.amplitude), forecast)
        errors[:, 1] -= (
            wanted if self._balances else wanted + natural - cycles.wanted(natural, None)
        )

        # Each cycle is scaled and turned so that the wanted one is the unit circle.
        forward, (outputs, inputs) = cycles.forward @ wanted, self._model.scales
        parts = cycles.components * self.weights / forward.repeat(cycles.counts)[:, None]
        typical = norm(outputs[self._shaped] * self.weights / wanted) / len(wanted) ** 0.5 / inputs
        prices = [_DC_EFFORT, *np.hypot(self.effort, _SMOOTH * left * np.arange(1, count))]

        # Terms |Re(row u₁) − value|²: each fundamental along its axis and across it, and the means.
        onto = cycles.forward / (axes * np.abs(forward))[:, None]
        moves = np.array([self._in_sequence(row) for row in onto @ gains[1]])
        missing = -onto @ errors[:, 1]
        rows = np.vstack([moves, -1j * moves, held])
        values = np.concatenate([missing.real, missing.imag, rises])
        # A row counts by the input that it asks for, since a voltage hardly shows that.
        weights = _FIRST / np.linalg.norm(rows / typical, axis=1).clip(min=EFFORT)
        if setup.power_factor is not None and setup.priority == "harmonics":
            weights[len(moves) : 2 * len(moves)] *= _LAST / _FIRST
        terms = weights[:, None] * rows, weights * values, np.outer(prices, typical), neutral
        return Problem(self._kernel, cycles.groups, parts @ errors, parts @ gains, *terms)

    def _natural(self, gains: Complexes) -> Complexes:
        """The matrix (r, p) from the disturbance's fundamental to that with an idle filter."""
        return (np.eye(len(gains)) + gains @ self._idling(gains))[self._shaped]

    def _idling(self, gains: Complexes) -> Complexes:
        """The matrix (q, p) from the disturbance's fundamental to the input that draws none."""
        idling = np.zeros_like(gains.T)
        if not self._zero_is_off:
            idling[:, self._currents] = -np.linalg.pinv(gains[self._currents])
        return idling

    def _in_sequence(self, row: Complexes) -> Complexes:
        """Of three phases of inputs, one sequence moves a cycle; the rest is the model's blur."""
        pattern = self._model.directions @ row
        return Cycles.among(pattern).wanted(pattern, None) @ self._model.directions

    def _placed(self, currents: Complexes, forecast: Forecast) -> tuple[Complexes, Complexes]:
        """The fundamentals (r,) at the power factor, for the same active power, and their axes."""
        setup, forward = self._setup, self._cycles.forward
        if setup.power_factor is None:
            return currents, np.exp(1j * np.angle(forward @ currents))
        axes = np.exp(1j * np.angle(forward @ forecast.signals[setup.columns(setup.voltage), 1]))
        reactive = math.tan(math.acos(setup.power_factor)) * (1 if setup.leading else -1)
        active = (forward @ currents / axes).real
        return self._cycles.balanced @ (axes * active * (1 + 1j * reactive)), axes
