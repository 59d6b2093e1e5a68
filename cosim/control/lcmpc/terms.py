"""The terms around the kernel, scaled to the plant so that one tuning serves every grid."""

import numpy as np

from cosim.arrays import Complexes, Floats
from cosim.control.estimation import Forecast
from cosim.control.fourier import as_real
from cosim.control.interface import Setup
from cosim.control.kernel import THIRDS, Cycle, Kernel
from cosim.control.lcmpc.adaptation import Coupling
from cosim.control.lcmpc.problem import Problem
from cosim.control.model import Model

# Weights, against 1 for distortion. Those on the input are in units of the plant's typical gain.
_ANCHOR = 10.0  # on the injected fundamental, or on the distance from a set amplitude
_DC_EFFORT = 0.3
_EFFORT = 2e-3  # gives up an order that the input hardly reaches
_MOVE = 0.015  # on the change from the last period; it slows, and leaves no offset
_WARY_MOVE = 0.15  # after an event, which leaks into every order
_MOVE_PER_MISFIT = 1.0
_LEARNABLE = 0.93  # the share of that weight which goes in a direction that has been explored


class Terms:
    """The parts of a period's `Problem` that last for as long as they `suit`."""

    def __init__(
        self,
        setup: Setup,
        model: Model,
        forecast: Forecast,
        cycle: Cycle,
        coupling: Coupling | None,
    ) -> None:
        period = self.period = forecast.period
        self._proportions, self._coupling = cycle.proportions, coupling
        self._wary = forecast.calm < 2
        self._kernel = Kernel(setup.mu, setup.alpha, period.angle, setup.harmonics)
        gains = model.response.gains(period.angle, setup.harmonics)
        to_cycle = cycle.amplitudes[0] * cycle.components @ gains
        orders, _, q = gains.shape
        sizes = np.linalg.norm(to_cycle, axis=(1, 2)) / np.sqrt(q)
        self.typical_gain = float(max(sizes[1], np.median(sizes[1:10])))

        doubt = np.tile(np.repeat(_MOVE_PER_MISFIT * model.misfit[:orders] * sizes, 2), q)
        move = _WARY_MOVE if self._wary else _MOVE
        self._move = np.diag((move * self.typical_gain) ** 2 + doubt**2)
        if coupling is not None:
            self._move -= _LEARNABLE * np.outer(doubt, doubt) * coupling.explored
        effort = np.full((q, orders, 2), _EFFORT * self.typical_gain)
        effort[:, 0] = _DC_EFFORT * self.typical_gain
        self._effort = np.diag(effort.ravel() ** 2)

        modelled = _unit_responses(gains)
        self._anchor = 0.0 if setup.amplitude is None else _ANCHOR**2
        if setup.amplitude is None:
            injected = _injected_fundamental(to_cycle[1, 0], model.directions, cycle, orders)
            self._effort += (_ANCHOR * self.typical_gain) ** 2 * injected
            # What balancing does to the fundamental becomes the plant's own.
            along_cycle = np.outer(cycle.components[0], cycle.wanted)
            modelled[:, :, 1] -= (modelled[:, :, 1] - injected @ modelled[:, :, 1]) @ along_cycle
        self._forced = as_real(modelled if coupling is None else modelled + coupling.responses)

    def suit(self, forecast: Forecast, cycle: Cycle, coupling: Coupling | None) -> bool:
        same = forecast.period is self.period and coupling is self._coupling
        same &= self._wary == (forecast.calm < 2)
        return same and bool(np.abs(self._proportions / cycle.proportions - 1).max() < 0.01)

    def problem(self, cycle: Cycle, disturbance: Complexes, last: Complexes) -> Problem:
        if self._coupling is not None:  # the disturbance has the last input's share in it
            disturbance = disturbance - np.tensordot(as_real(last), self._coupling.responses, 1)
        return Problem(
            kernel=self._kernel,
            components=cycle.components,
            free=disturbance,
            forced=self._forced,
            anchor=self._anchor,
            unit=cycle.amplitudes[0] ** 2,
            effort=self._effort,
            move=self._move,
            last=as_real(last),
        )


def _unit_responses(gains: Complexes) -> Complexes:
    """The signals' spectrum (2 q orders, r, orders) for each coefficient of the input."""
    count, r, q = gains.shape
    orders = np.arange(count)
    responses = np.zeros((q, count, 2, r, count), dtype=complex)
    responses[:, orders, 0, :, orders] = gains.swapaxes(1, 2)
    responses[:, orders[1:], 1, :, orders[1:]] = 1j * gains[1:].swapaxes(1, 2)
    return responses.reshape(-1, r, count)


def _injected_fundamental(
    forward: Complexes, directions: Floats, cycle: Cycle, orders: int
) -> Floats:
    """The projection of a flat input spectrum on the part that moves the cycle itself.

    `forward` (q,) is how far the fundamental of each input direction moves it.
    """
    injected = forward.conj() / (np.linalg.norm(forward) + 1e-300)
    if len(directions) == len(cycle.phasors) == 3:
        # That is one of the two sequences, however an unbalanced load blurs the model.
        sequences = np.array([THIRDS, THIRDS.conj()]) @ directions / np.sqrt(3)
        matches = np.abs(sequences.conj() @ injected)
        if matches.max() > 0.8:
            injected = sequences[matches.argmax()] / np.linalg.norm(sequences[matches.argmax()])
    rows = np.zeros((2, len(forward), orders), dtype=complex)
    rows[:, :, 1] = np.outer([1, 1j], injected)
    return as_real(rows).T @ as_real(rows)
