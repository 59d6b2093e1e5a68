"""Measure the plant's response: run a scratch instance with and without a probe, and subtract."""

import math
from dataclasses import dataclass

import numpy as np

from cosim.arrays import Floats
from cosim.control.fourier import nominal_steps, watched_orders
from cosim.control.interface import Setup
from cosim.control.response import Sensor
from cosim.errors import InputError, SimulationError

_LEAD_PERIODS = 2  # left to the plant's start-up
_PROBE_PERIODS = 8
_AIM = 0.01  # the response's RMS as a share of the signal's
_ROUNDING = 1e-7  # a smaller share is no response
_CLARKE = np.array([[2, -1, -1], [0, math.sqrt(3), -math.sqrt(3)], [math.sqrt(2)] * 3]).T / 6**0.5


@dataclass(frozen=True)
class Probe:
    """A record of the response to small inputs along the directions that have an effect."""

    directions: Floats  # (m, q) orthonormal columns; three wires leave out the common mode
    inputs: Floats  # (n, q) along those directions
    outputs: Floats  # (n, r) what they changed in the shaped signals


def probe(setup: Setup) -> Probe:
    """Probe near time 0, and again at the switch-on time if the input has no effect before it."""
    lead = _LEAD_PERIODS * nominal_steps(setup)
    try:
        return _Bench(setup, lead).probe()
    except InputError:
        if setup.start <= lead:
            raise
    return _Bench(setup, setup.start + lead).probe()


def _unmoved(setup: Setup, name: str) -> InputError:
    return InputError(
        f"controller.shape: '{name}' does not respond to {', '.join(setup.inputs)}. Shape a signal "
        "that the filter can change. If the filter is connected later, set controller.start."
    )


class _Bench:
    """Experiments that probe from step `lead` on."""

    def __init__(self, setup: Setup, lead: int) -> None:
        self._setup, self._lead, self._steps = setup, lead, nominal_steps(setup)
        inputs = len(setup.inputs)
        self._noise = _noise(self._steps, watched_orders(setup), inputs)
        self._base = self._run(np.zeros_like(self._noise))
        self._check_alternating()
        size = self._base[-2 * self._steps :].std(axis=0)
        self._size = np.where(size > 0, size, size.max() or 1.0)
        if inputs == len(setup.shape) == 3:
            self._size[:] = self._size.max()

    def probe(self) -> Probe:
        directions, amplitudes = self._directions()
        inputs = self._noise[:, : len(amplitudes)] * amplitudes
        outputs = self._response(inputs @ directions.T)
        for name, share in zip(self._setup.shape, self._shares(outputs), strict=True):
            if not share > _ROUNDING:
                raise _unmoved(self._setup, name)
        return Probe(directions, inputs, outputs)

    def _directions(self) -> tuple[Floats, Floats]:
        """The input directions that have an effect, and a probe amplitude for each."""
        inputs = len(self._setup.inputs)
        if inputs == len(self._setup.shape) == 3:
            # The common mode may meet an open circuit, so it never gets more than the others.
            directions, (amplitude, share) = _CLARKE, self._scale(_CLARKE[:, 0])
            shares = np.array([share, *(self._trial(amplitude * d) for d in _CLARKE.T[1:])])
            amplitudes = amplitude * _AIM / np.maximum(shares, _AIM)
            useful = shares > max(_ROUNDING, 0.01 * shares[:2].max())
        else:
            directions = np.eye(inputs)
            amplitudes, shares = np.array([self._scale(d) for d in directions]).T
            useful = shares > max(_ROUNDING, 0.01 * shares.max())
        if not useful.any():
            raise _unmoved(self._setup, self._setup.shape[0])
        return directions[:, useful], amplitudes[useful]

    def _scale(self, direction: Floats) -> tuple[float, float]:
        """An amplitude with a response near the aim, found from below, and that response."""
        rating = self._setup.limit or self._setup.rms_limit
        largest = 100 * rating if rating else 1e7 * self._size.max()
        amplitude = min(1e-4 * self._size.min(), 1e-3 * largest)
        share = self._trial(amplitude * direction)
        for _ in range(6):
            wanted = min(amplitude * _AIM / max(share, 1e-3 * _AIM), largest)
            if 0.5 < wanted / amplitude < 2:
                break
            try:
                found = self._trial(wanted * direction)
            except SimulationError:
                break
            # Too little more means saturation, unless the smaller response was the solver's noise.
            falls_short = wanted > amplitude and found / wanted < 0.3 * share / amplitude
            if falls_short and self._trial(amplitude / 2 * direction) < 0.6 * share:
                break
            amplitude, share = wanted, found
        return amplitude, share

    def _trial(self, amplitudes: Floats) -> float:
        inputs = self._noise[: self._steps, :1] * amplitudes
        return float(self._shares(self._response(inputs)).max())

    def _shares(self, outputs: Floats) -> Floats:
        return np.sqrt(np.mean(outputs**2, axis=0)) / self._size

    def _response(self, inputs: Floats) -> Floats:
        return self._run(inputs) - self._base[: len(inputs)]

    def _run(self, inputs: Floats) -> Floats:
        seen = self._setup.experiment(np.vstack([np.zeros((self._lead, inputs.shape[1])), inputs]))
        return Sensor().read(seen.rows[:, :, : len(self._setup.shape)])[self._lead :]

    def _check_alternating(self) -> None:
        """Refuse a signal that is there, but with next to nothing near the nominal frequency."""
        halves = self._base.reshape(2, -1, len(self._setup.shape))
        power = np.abs(np.fft.rfft(halves * np.hanning(halves.shape[1])[:, None], axis=1)) ** 2
        near = _PROBE_PERIODS // 2 + np.arange(-1, 2)
        fundamental, total = power[:, near].sum(axis=1), power.sum(axis=1)
        if len(self._setup.shape) == 3:  # balancing gives an idle phase its fundamental
            fundamental, total = (x @ np.ones((3, 3)) for x in (fundamental, total))
        absences = (fundamental < 1e-4 * total).all(axis=0)
        for name, absent in zip(self._setup.shape, absences, strict=True):
            if absent:
                raise InputError(
                    f"controller.shape: '{name}' has no fundamental near "
                    f"{self._setup.frequency:g} Hz, so there is no cycle to shape it to. "
                    "Name an alternating signal, or correct simulation.frequency."
                )


def _noise(steps: int, orders: int, channels: int) -> Floats:
    """Repeatable noise of unit RMS that is flat up to harmonic `orders` and falls beyond."""
    length = _PROBE_PERIODS * steps
    order = np.arange(length // 2 + 1)[:, None] / _PROBE_PERIODS
    phases = np.random.default_rng(0).uniform(0, 2 * np.pi, (len(order), channels))
    noise = np.fft.irfft(np.exp(1j * phases) / np.hypot(1, (order / orders) ** 2), length, axis=0)
    return noise / noise.std(axis=0)
