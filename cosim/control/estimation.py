"""Estimate, from measurements alone, what the shaped signals would do without the filter.

The prediction error (measured minus modelled) is split into a periodic disturbance and a
transient of the plant's own modes. Model error ends up in the disturbance, so it leaves no offset,
and the model is driven by the inputs that were really applied, so nothing winds up at a limit.
"""

import math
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
    norm,
    watched_orders,
)
from cosim.control.frequency import Comparison, FrequencyTracker
from cosim.control.interface import Measurement, Setup
from cosim.control.lcmpc.slip import OwnSlip
from cosim.control.lcmpc.surprise import AdaptiveGain, missed_state
from cosim.control.model import Model
from cosim.control.response import Sensor

_RETUNE = 3e-5  # the relative change of frequency at which the Fourier basis is made anew
_KEPT_PERIODS = 4


@dataclass(frozen=True)
class Window:
    """The last measured period, up to the injected orders, referred to phase 0 of the mains."""

    inputs: Complexes  # (q, harmonics + 1)
    signals: Complexes  # (r, harmonics + 1) as measured
    disturbance: Complexes  # (r, harmonics + 1) from this period alone
    input_weights: Floats  # (q, harmonics + 1) turn an input into a share of the signals
    signal_weights: Floats  # (r, 1) turn each signal into such a share

    def slip_since(self, earlier: "Window") -> float:
        """The angle by which the disturbance's fundamental has moved ahead."""
        shares = (x.disturbance[:, 1] * self.signal_weights[:, 0] for x in (earlier, self))
        return float(np.angle(np.vdot(*shares)))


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
        self._setup, self._model, self._response = setup, model, model.response
        self._injected = slice(setup.harmonics + 1)
        self._sensor, self._gain, self._slip = Sensor(), AdaptiveGain(), OwnSlip()
        self.tracker = FrequencyTracker(nominal_angle(setup))
        self.window: Window | None = None
        self.measured = 0  # steps

        # The last few periods of the prediction errors, the signals and the inputs, up to step
        # `_end`, and the state there due to the inputs alone.
        self._kept, self._end = _KEPT_PERIODS * nominal_steps(setup), 0
        self._record = np.zeros((0, 2 * signals + model.directions.shape[1]))
        self._state = np.zeros(states)

        # The estimates, for the period that starts at step `_first`.
        self._first, self._centre, self._phase = 0, 0.0, 0.0
        self._disturbance = np.zeros((signals, watched_orders(setup) + 1), dtype=complex)
        self._transient = np.zeros(states)
        self._weights = np.ones((signals, 1))

        self._gains = np.abs(self._response.gains(nominal_angle(setup), setup.harmonics))
        self._gains[0] = np.minimum(self._gains[0], self._gains[1])  # within a period
        self._modes = self._response.free_responses(3 * nominal_steps(setup))
        period = Period(nominal_angle(setup), watched_orders(setup))
        self._comparison = Comparison(period, self._modes)

    @property
    def period(self) -> Period:
        return self._comparison.period

    @property
    def record(self) -> tuple[Floats, Floats]:
        """The last few periods of the inputs (n, q) and of the sensed signals (n, r)."""
        r = len(self._weights)
        return self._record[:, 2 * r :], self._record[:, r : 2 * r]

    def update(self, seen: Measurement) -> None:
        """Take in the steps that were measured since the last call."""
        if not len(seen.inputs):
            return
        inputs = seen.inputs @ self._model.directions
        signals = self._sensor.read(seen.rows[:, :, : len(self._weights)])
        modelled, self._state = self._response.simulate(self._state, inputs)
        latest = np.concatenate([signals - modelled, signals, inputs], axis=1)
        self._record = np.concatenate([self._record, latest])[-self._kept :]
        self._end = seen.first + len(inputs)
        self.measured += len(inputs)
        if 2 * len(inputs) > self.period.steps and len(self._record) >= 2 * self.period.steps:
            self._track()
        if len(self._record) >= self.period.steps:
            self._estimate()

    def forecast(self, unseen: Floats) -> Forecast | None:
        """The period after the inputs (delay, m) that are applied but not yet measured.

        There is none until a whole period has been measured.
        """
        if self.window is None:
            return None
        step = self._end + len(unseen)
        _, driven = self._response.simulate(self._state, unseen @ self._model.directions)
        state = driven + self._response.transition(step - self._first) @ self._transient
        turn = self.tracker.angle(1) * (step + self.period.centre - self._centre)
        disturbance = advanced(self._disturbance[:, self._injected], turn)
        return Forecast(self.period, self._phase + turn, disturbance, state, self._gain.calm)

    def idle_steps(self, step: int) -> int:
        """A period, or what makes the next update see a whole one or fall on the switch-on."""
        steps = self.period.steps + (0 if step else self._setup.delay)
        remaining = self._setup.start - step
        return remaining if step and 0 < remaining < steps else steps

    def _track(self) -> None:
        errors = self._record[:, : len(self._weights)]
        angle, variance = self._comparison.measure_angle(errors, self._weights)
        self.tracker.update(angle, variance, self._own_slip() / self.period.steps)
        tolerance = _RETUNE + min(self.tracker.deviation, 4 * _RETUNE)
        if abs(self.tracker.angle(1) / self.period.angle - 1) > tolerance:
            period = Period(self.tracker.angle(1), self.period.orders)
            self._comparison = Comparison(period, self._modes)

    def _own_slip(self) -> float:
        if self._model.may_be_linear:  # its error is noise, and it has no pulses to shift
            return 0.0
        before, now = (x[:, self._injected] for x in self._comparison.spectra(self.record[0]))
        if self.window is None or not now.any():
            return 0.0
        change = norm((now - before) * self.window.input_weights)
        return self._model.error * self._slip.next(change, self._gain.calm < 2 or not before.any())

    def _estimate(self) -> None:
        period, r = self.period, len(self._weights)
        first = self._end - period.steps
        spectra = period.analyse(self._record[-period.steps :])
        measured = spectra[:r].copy()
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
        spectra[:r] -= self._spectrum_of(self._transient)
        spectra = advanced(spectra[:, self._injected], -self._phase)
        input_weights = np.sqrt(self._weights[:, 0] ** 2 @ self._gains**2).T
        self.window = Window(
            spectra[2 * r :], spectra[r : 2 * r], spectra[:r], input_weights, self._weights
        )

    def _spectrum_of(self, state: Floats) -> Complexes:
        return as_spectrum(state @ as_real(self._comparison.earlier), len(self._weights))

    def _correct(self, measured: Complexes) -> None:
        """Give the plant's modes what they explain of the surprise, the disturbance the rest."""
        surprise = measured - self._disturbance - self._spectrum_of(self._transient)
        gain = self._gain.next(surprise[:, 1:] * self._weights)
        modes = self._comparison
        shares = (as_real(x * self._weights) for x in (surprise, modes.changes, modes.earlier))
        missed = gain * missed_state(*shares)
        self._transient = self._transient + self._response.transition(self.period.steps) @ missed
        explained = as_spectrum(missed @ as_real(modes.later), len(measured))
        self._disturbance = self._disturbance + gain * surprise - explained


def _shares(disturbance: Complexes) -> Floats:
    """Factors (r, 1) that give the signals, together, an alternating part of size 1."""
    sizes = [norm(spectrum) for spectrum in disturbance[:, 1:]]
    if len(sizes) == 3:
        sizes = [max(sizes)] * 3
    factors = [1 / size if size > 1e-100 else 1.0 for size in sizes]
    return np.array(factors, dtype=float)[:, None] / math.sqrt(len(sizes))
