"""Estimate, from measurements alone, what the shaped signals would do without the filter.

The prediction error (measured minus modelled) is split into a periodic disturbance and a
transient of the plant's own modes. Model error ends up in the disturbance, so it leaves no offset,
and the model is driven by the inputs that were really applied, so nothing winds up at a limit.
"""

from dataclasses import dataclass

import numpy as np

from cosim.arrays import Complexes, Floats
from cosim.control.fourier import (
    Period,
    advanced,
    as_real,
    as_spectrum,
    nominal_angle,
    nominal_steps,
    watched_orders,
)
from cosim.control.frequency import FrequencyTracker, measure_angle
from cosim.control.interface import Measurement, Setup
from cosim.control.model import Model
from cosim.control.response import Sensor

_RETUNE = 3e-5  # the relative change of frequency at which the Fourier basis is made anew
_KEPT_PERIODS = 4
_LEAST_GAIN = 0.2
_EVENT = 0.01  # the least surprise, as a share of the signals, that counts as an event
_OWN_SLIP = 4.0  # radians by which a unit of unmodelled response may seem to shift the mains


@dataclass(frozen=True)
class Window:
    """The last measured period, up to the injected orders, referred to phase 0 of the mains."""

    inputs: Complexes  # (q, harmonics + 1)
    signals: Complexes  # (r, harmonics + 1) as measured
    disturbance: Complexes  # (r, harmonics + 1) from this period alone
    input_weights: Floats  # (q, harmonics + 1) turn an input into a share of the signals
    signal_weights: Floats  # (r, 1) turn each signal into such a share


@dataclass(frozen=True)
class Forecast:
    """What is expected of the period that starts at the step to be planned."""

    period: Period  # the same object for as long as the frequency stays
    phase: float  # of the mains at the period's centre, from an arbitrary origin
    disturbance: Complexes  # (r, harmonics + 1) the periodic part of the signals without input
    state: Floats  # of the model, at the first step
    calm: int  # periods since one that was unlike those before it


class Observer:
    """Follows the mains frequency, the periodic disturbance and the plant's state."""

    def __init__(self, setup: Setup, model: Model) -> None:
        signals, states = len(setup.shape), model.response.states
        self._model, self._response = model, model.response
        self._injected = slice(setup.harmonics + 1)
        self._sensor, self._gain = Sensor(), _AdaptiveGain()
        self.tracker = FrequencyTracker(nominal_angle(setup))
        self.window: Window | None = None

        # The last few periods, up to step `_end`, and the state there due to the inputs alone.
        self._kept, self._end = _KEPT_PERIODS * nominal_steps(setup), 0
        self._errors = self._signals = np.zeros((0, signals))
        self._inputs = np.zeros((0, model.directions.shape[1]))
        self._state = np.zeros(states)

        # The estimates, for the period that starts at step `_first`.
        self._first, self._centre, self._phase = 0, 0.0, 0.0
        self._disturbance = np.zeros((signals, watched_orders(setup) + 1), dtype=complex)
        self._transient = np.zeros(states)
        self._weights = np.ones((signals, 1))

        self._gains = np.abs(self._response.gains(nominal_angle(setup), setup.harmonics))
        self._gains[0] = np.minimum(self._gains[0], self._gains[1])  # within a period
        self._free = self._response.free_responses(self._kept)
        self._tune(Period(nominal_angle(setup), watched_orders(setup)))

    @property
    def record(self) -> tuple[Floats, Floats]:
        """The last few periods of the inputs (n, q) and of the sensed signals (n, r)."""
        return self._inputs, self._signals

    def update(self, seen: Measurement) -> None:
        """Take in the steps that were measured since the last call."""
        if not len(seen.inputs):
            return
        inputs = seen.inputs @ self._model.directions
        signals = self._sensor.read(seen.rows[:, :, : len(self._weights)])
        modelled, self._state = self._response.simulate(self._state, inputs)
        self._inputs = np.vstack([self._inputs, inputs])[-self._kept :]
        self._signals = np.vstack([self._signals, signals])[-self._kept :]
        self._errors = np.vstack([self._errors, signals - modelled])[-self._kept :]
        self._end = seen.first + len(inputs)
        if 2 * len(inputs) > self.period.steps and len(self._errors) >= 2 * self.period.steps:
            self._track()
        if len(self._errors) >= self.period.steps:
            self._estimate()

    def forecast(self, unseen: Floats) -> Forecast | None:
        """The period after the inputs (delay, m) that are applied but not yet measured.

        There is none until a whole period has been measured.
        """
        if self.window is None:
            return None
        step = self._end + len(unseen)
        _, state = self._response.simulate(self._state, unseen @ self._model.directions)
        state = state + self._response.transition(step - self._first) @ self._transient
        turn = self.tracker.angle(1) * (step + self.period.centre - self._centre)
        disturbance = advanced(self._disturbance[:, self._injected], turn)
        return Forecast(self.period, self._phase + turn, disturbance, state, self._gain.calm)

    def _tune(self, period: Period) -> None:
        """Work at a new frequency: find how each state shows in two periods in a row."""
        self.period = period
        free = self._free[:, : 2 * period.steps]
        self._shown, self._shown_later = map(period.analyse, np.split(free, 2, axis=1))
        self._changes = self._shown_later - advanced(self._shown, period.angle * period.steps)

    def _track(self) -> None:
        period, weights = self.period, self._weights.T
        angle, variance = measure_angle(period, self._errors * weights, self._free * weights)
        if self.window is not None:
            # A rectifier's pulses shift as the input changes, which is not the mains' doing.
            before, now = period.analyse(period.last_two(self._inputs))[:, :, self._injected]
            change = (now - advanced(before, angle * period.steps)) * self.window.input_weights
            own_slip = _OWN_SLIP * self._model.error * np.linalg.norm(change)
            variance += float(own_slip / period.steps) ** 2
        self.tracker.update(angle, variance)
        if abs(self.tracker.angle(1) / period.angle - 1) > _RETUNE:
            self._tune(Period(self.tracker.angle(1), period.orders))

    def _estimate(self) -> None:
        period = self.period
        first, last = self._end - period.steps, slice(-period.steps, None)
        measured = period.analyse(self._errors[last])
        if self.window is None:
            self._disturbance = measured
        else:
            turn = self.tracker.angle() * (first + period.centre - self._centre)
            self._phase = (self._phase + turn) % (2 * np.pi)
            self._disturbance = advanced(self._disturbance, turn)
            self._transient = self._response.transition(first - self._first) @ self._transient
            self._correct(measured)
        self._first, self._centre = first, first + period.centre
        self._weights = _shares(self._disturbance)
        spectra = period.analyse(self._inputs[last]), period.analyse(self._signals[last])
        inputs, signals, disturbance = (
            advanced(spectrum[:, self._injected], -self._phase)
            for spectrum in (*spectra, measured - self._spectrum_of(self._transient))
        )
        input_weights = np.linalg.norm(self._gains * self._weights, axis=1).T
        self.window = Window(inputs, signals, disturbance, input_weights, self._weights)

    def _spectrum_of(self, state: Floats) -> Complexes:
        return as_spectrum(state @ as_real(self._shown), len(self._weights))

    def _correct(self, measured: Complexes) -> None:
        """Give the plant's modes what they explain of the surprise, the disturbance the rest."""
        surprise = measured - self._disturbance - self._spectrum_of(self._transient)
        gain = self._gain.next(surprise * self._weights)
        shares = (as_real(x * self._weights) for x in (surprise, self._changes, self._shown))
        missed = gain * _missed_state(*shares)
        self._transient = self._transient + self._response.transition(self.period.steps) @ missed
        explained = as_spectrum(missed @ as_real(self._shown_later), len(measured))
        self._disturbance = self._disturbance + gain * surprise - explained


def _shares(disturbance: Complexes) -> Floats:
    """Factors (r, 1) that give the signals, together, an alternating part of size 1."""
    size = np.linalg.norm(disturbance[:, 1:], axis=1, keepdims=True)
    if len(size) == 3:
        size[:] = size.max()
    return 1 / np.where(size > 1e-100, size, 1.0) / np.sqrt(len(size))


def _missed_state(surprise: Floats, changes: Floats, shown: Floats) -> Floats:
    """The state, a period ago, whose change since then best explains the surprise.

    A mode that hardly decays must be huge to explain anything, so its size is penalised, and the
    more so the more of the surprise no mode can explain.
    """
    normal, size, pull = changes @ changes.T, shown @ shown.T, changes @ surprise
    normal += 1e-6 * size + np.diag(1e-10 * normal.diagonal() + 1e-300)
    unexplained = np.linalg.norm(surprise - np.linalg.solve(normal, pull) @ changes)
    doubt = unexplained * (10 + 0.1 / (np.linalg.norm(surprise) + 1e-300))
    return np.linalg.solve(normal + doubt**2 * size, pull)


class _AdaptiveGain:
    """The share of a surprise to believe: all after a sudden change, little of steady noise.

    Surprises that repeat call for more, and those that alternate for less.
    """

    def __init__(self) -> None:
        self._gain = 1.0
        self._last: Complexes | None = None
        self._usual = 0.0
        self.calm = 1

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
