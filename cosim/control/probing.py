"""Measure the plant's response: run a scratch instance with and without a probe, and subtract."""

import math
from dataclasses import dataclass

import numpy as np

from cosim.arrays import Floats
from cosim.control.fourier import nominal_steps, probed_orders
from cosim.control.interface import Setup
from cosim.control.response import Sensor
from cosim.errors import InputError, SimulationError

_LEAD_PERIODS = 2  # left to the plant's start-up
_PROBE_PERIODS = 8
# Responses, as shares of the signal's RMS.
_AIM = 0.01  # small enough to leave a rectifier's pulses where they are
_LARGEST_AIM = 0.3
_ROUNDING = 1e-7  # a smaller one is no response
_ABOVE_RIPPLE = 10.0  # times the change that any probe makes in an irregular ripple in a period
_USEFUL = 0.01  # a direction's response, against the strongest
_CLARKE = np.array([[2, -1, -1], [0, math.sqrt(3), -math.sqrt(3)], [math.sqrt(2)] * 3]).T / 6**0.5


@dataclass(frozen=True)
class Probe:
    """A record of the response to small inputs along the directions that have an effect."""

    directions: Floats  # (m, q) orthonormal columns; three wires leave out the common mode
    inputs: Floats  # (n, q) along those directions
    changes: Floats  # (n, columns) what they changed in the shaped and the measured signals
    base: Floats  # (n, columns) those signals without the probe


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
        self._shaped = slice(len(setup.shape))
        self._noise = _noise(self._steps, probed_orders(setup), len(setup.inputs))
        self._base = self._run(np.zeros_like(self._noise))
        self._check_alternating()
        size = self._pooled(self._base[-2 * self._steps :, self._shaped].std(axis=0))
        self._size = np.where(size > 0, size, size.max() or 1.0)
        self._ripple = 0.0

    def probe(self) -> Probe:
        directions, amplitudes = self._directions()
        inputs = self._noise[:, : len(amplitudes)] * amplitudes
        changes = self._response(inputs @ directions.T)
        for name, share in zip(self._setup.shape, self._shares(changes), strict=True):
            if not share > _ROUNDING:
                raise _unmoved(self._setup, name)
        return Probe(directions, inputs, changes, self._base)

    @property
    def _aim(self) -> float:
        return min(max(_AIM, _ABOVE_RIPPLE * self._ripple), _LARGEST_AIM)

    def _directions(self) -> tuple[Floats, Floats]:
        """The input directions that have an effect, and a probe amplitude for each."""
        inputs = len(self._setup.inputs)
        in_threes = inputs % 3 == 0 and len(self._setup.shape) % 3 == 0
        directions = np.kron(np.eye(inputs // 3), _CLARKE) if in_threes else np.eye(inputs)
        amplitudes, shares = np.zeros((2, inputs))
        for k, direction in enumerate(directions.T):
            if in_threes and k % 3:
                # The common mode may meet an open circuit, so it never gets more than the others.
                shares[k] = self._trial(amplitudes[k - k % 3] * direction)
                amplitudes[k] = amplitudes[k - k % 3] * self._aim / max(shares[k], self._aim)
            else:
                amplitudes[k], shares[k] = self._scale(direction)
        strongest = min(shares.max(), self._aim)
        useful = shares > max(_ROUNDING, _USEFUL * strongest, 2 * self._ripple)
        if not useful.any():
            raise _unmoved(self._setup, self._setup.shape[0])
        return directions[:, useful], amplitudes[useful]

    def _scale(self, direction: Floats) -> tuple[float, float]:
        """An amplitude with a response near the aim, found from below, and that response."""
        rating = self._setup.limit or self._setup.rms_limit
        largest = 100 * rating if rating else 1e7 * self._size.max()
        amplitude = min(1e-4 * self._size.min(), 1e-3 * largest)
        share = self._trial(amplitude * direction)
        if share > _AIM / _ABOVE_RIPPLE:  # a response turns with the probe; a ripple's does not
            inputs = self._noise[: self._steps, :1] * amplitude * direction
            if self._shares(self._response(inputs) + self._response(-inputs)).max() > share:
                self._ripple = max(self._ripple, share)
        for _ in range(8):
            wanted = min(amplitude * self._aim / max(share, 1e-3 * _AIM), largest)
            if 0.5 < wanted / amplitude < 2 and share > 0.7 * self._aim * bool(self._ripple):
                break
            try:
                found = self._trial(wanted * direction)
            except SimulationError:
                break
            # Too little more means saturation, unless the smaller response was the solver's noise.
            falls_short = wanted > amplitude and found / wanted < 0.3 * share / amplitude
            clear = share > 2 * self._ripple
            if falls_short and clear and self._trial(amplitude / 2 * direction) < 0.6 * share:
                break
            amplitude, share = wanted, found
        return amplitude, share

    def _trial(self, amplitudes: Floats) -> float:
        inputs = self._noise[: self._steps, :1] * amplitudes
        return float(self._shares(self._response(inputs)).max())

    def _shares(self, changes: Floats) -> Floats:
        return np.sqrt(np.mean(changes[:, self._shaped] ** 2, axis=0)) / self._size

    def _response(self, inputs: Floats) -> Floats:
        return self._run(inputs) - self._base[: len(inputs)]

    def _run(self, inputs: Floats) -> Floats:
        seen = self._setup.experiment(np.vstack([np.zeros((self._lead, inputs.shape[1])), inputs]))
        return Sensor().read(seen.rows)[self._lead :]

    def _pooled(self, sizes: Floats) -> Floats:
        """Signals in threes may be phases, and balancing gives an idle one the others' size."""
        if sizes.shape[-1] % 3:
            return sizes
        return sizes.reshape(*sizes.shape[:-1], -1, 3).max(axis=-1).repeat(3, axis=-1)

    def _check_alternating(self) -> None:
        """Refuse a signal that is there, but with next to nothing near the nominal frequency."""
        halves = self._base[:, self._shaped].reshape(2, -1, len(self._setup.shape))
        power = np.abs(np.fft.rfft(halves * np.hanning(halves.shape[1])[:, None], axis=1)) ** 2
        near = _PROBE_PERIODS // 2 + np.arange(-1, 2)
        fundamental, total = (self._pooled(x.sum(axis=1)) for x in (power[:, near], power))
        absences = np.logical_and(*(fundamental < 1e-4 * total))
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
