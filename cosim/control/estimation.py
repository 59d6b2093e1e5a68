"""Estimate, from measurements alone, what the signals would do without the filter.

An observer of the model leaves the residual e = M(z) (y − G(z) u). That is the disturbance with the
plant's ringing taken out, and the input has no part in it as far as the model is right. A memory m
of its harmonics learns once a period, m ← m + γ (e − m), and the disturbance is d = M⁻¹ m. Model
error ends up in d, so it leaves no offset, and u is what was really applied, so nothing winds up.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from cosim.arrays import Complexes, Floats
from cosim.control.fourier import Period, advanced, nominal_angle, norm, watched_orders
from cosim.control.frequency import FrequencyTracker, measure_angle
from cosim.control.interface import Setup
from cosim.control.model import Model
from cosim.control.response import Sensor

_RETUNE = 3e-5  # the relative change of frequency at which the basis is made anew: 0.003 % of THD
_SURE = 1e-4  # the frequency's deviation times the model's squared error, for the filter to start
_FEWEST_PERIODS, _MOST_PERIODS = 2, 5  # measured before that; a frequency takes two
_SEAM = 2.0  # the order at whose pace a jump is faded out: slow enough for the feedback
_DRAGGED = 0.5  # a bridge's shift of phase, against the memory's step and the model's error
_RECORDED = 7  # periods: a survey's four, the two that they are held against, and one to spare
_LEAST_BELIEF = 0.1  # so that 19 periods of noise are averaged


@dataclass(frozen=True)
class Tuning:
    """The model at each order of one frequency, for p signals and q input directions."""

    period: Period
    by_input: Complexes  # (orders + 1, n, q) the observer's state under a periodic input
    by_residual: Complexes  # (orders + 1, n, p) and under a periodic residual
    gains: Complexes  # (orders + 1, p, q) G
    colour: Complexes  # (orders + 1, p, p) M⁻¹

    @classmethod
    def at(cls, angle: float, orders: int, model: Model) -> "Tuning":
        states = model.innovations.steady_states(angle, orders)
        gains, q = model.response.C @ states + model.innovations.D, model.directions.shape[1]
        return cls(Period(angle, orders), *np.split(states, [q], 2), *np.split(gains, [q], 2))


@dataclass(frozen=True)
class Forecast:
    """The period to be planned. Spectra (signals, orders + 1) are referred to its centre."""

    tuning: Tuning  # the same object for as long as the frequency stays
    phase: float  # of the mains at that centre, from an arbitrary origin
    memory: Complexes  # m
    disturbance: Complexes  # d
    # The last measured period, continued.
    residual: Complexes
    inputs: Complexes  # along the model's directions
    signals: Complexes  # all of the measurement's columns

    @property
    def period(self) -> Period:
        return self.tuning.period


def through(gains: Complexes, spectrum: Complexes) -> Complexes:
    """The spectrum (a, orders) that gains (orders, a, b) make of a spectrum (b, orders)."""
    return np.einsum("nab,bn->an", gains[: spectrum.shape[1]], spectrum)


# From the memory, the surprise, the belief in it and whether the filter was on: the new memory.
Rule = Callable[[Complexes, Complexes, Floats, bool], Complexes]


class Estimator:
    """Follows the mains frequency and the periodic disturbance.

    The memory learns by `rule`; by default it takes all of a surprise that is believed.
    """

    def __init__(self, setup: Setup, model: Model) -> None:
        self._setup, self._model = setup, model
        self.rule: Rule | None = None
        self._sensor, self._columns = Sensor(), setup.columns(model.signals)
        self.tracker = FrequencyTracker(nominal_angle(setup))
        self.tuning = Tuning.at(nominal_angle(setup), watched_orders(setup), model)
        self.state = np.zeros(model.response.states)  # the observer's, after the measured steps
        p, q = model.response.D.shape
        self._parts = [p, p + q]
        # The residuals, the inputs and the measured signals, side by side.
        self._record = np.zeros((0, p + q + len(setup.shape + setup.measure)))
        self._measured = self._learnt = 0  # steps: so far, and when the memory last learnt
        # These are referred to the centre of the period that was last learnt.
        self._centre = self._phase = 0.0
        self._last = np.zeros((self._record.shape[1], watched_orders(setup) + 1), dtype=complex)
        self._memory = self._last[:p].copy()  # but this to phase 0 of the mains
        self._even = np.zeros((1, 1), dtype=complex)  # the last surprise's even orders
        self._doubt = np.zeros(2)  # the variance of the memory's even orders, and of its odd ones
        # While the filter is on: the model's error, and the step as a share of the fundamental.
        self._follows = self._stride = 0.0

    @property
    def ready(self) -> bool:
        """Whether the filter may start. A load that follows the input then blurs the frequency."""
        periods = self._measured / self.tuning.period.steps
        sure = self.tracker.deviation * self._model.error**2 < _SURE
        return periods >= (_FEWEST_PERIODS if sure else _MOST_PERIODS) - 0.5

    def update(self, rows: Floats, inputs: Floats) -> None:
        """Take in the log rows (n, substeps, columns) and the inputs (n, m) since the last call."""
        if not len(rows):
            return
        sensed, inputs = self._sensor.read(rows), inputs @ self._model.directions
        known = np.hstack([inputs, sensed[:, self._columns]])
        residuals, self.state = self._model.observer.simulate(known, self.state)
        record = np.concatenate([self._record, np.hstack([residuals, inputs, sensed])])
        self._record = record[-_RECORDED * self.tuning.period.steps :]
        self._measured += len(rows)
        steps = self.tuning.period.steps
        if 2 * (self._measured - self._learnt) > steps and self._measured >= steps:
            if self._measured >= 2 * steps:
                self._track()
            self._learn()

    @property
    def record(self) -> list[Floats]:
        """The last periods' inputs (n, q) and measured signals (n, columns)."""
        return np.split(self._record, self._parts, axis=1)[1:]

    def adopt(self, model: Model) -> None:
        """Go on with another model, as if the record had been read with it."""
        period, (inputs, sensed) = self.tuning.period, self.record
        self._model, self.tuning = model, Tuning.at(period.angle, period.orders, model)
        known = np.hstack([inputs, sensed[:, self._columns]])
        self._record[:, : self._parts[0]], self.state = model.observer.simulate(known)
        self._learnt = 0
        self._learn()

    def forecast(self, step: int) -> Forecast:
        """The period from control step `step` on; all zeros until one has been measured."""
        turn = self.tracker.angle(1) * (step + self.tuning.period.centre - self._centre)
        memory, last = advanced(self._memory, self._phase + turn), advanced(self._last, turn)
        spectra = memory, through(self.tuning.colour, memory), *np.split(last, self._parts)
        return Forecast(self.tuning, self._phase + turn, *spectra)

    def _track(self) -> None:
        period, residuals = self.tuning.period, self._record[:, : len(self._setup.shape)]
        sizes = residuals[-2 * period.steps :].std(axis=0) + 1e-100
        # The harmonics help against noise, unless they are mostly the input's echo.
        by_harmonics = bool(self._setup.noise) and not self._model.poor
        angle, variance = measure_angle(residuals / sizes, period, by_harmonics)
        variance += (_DRAGGED * self._follows * self._stride / period.steps) ** 2
        self.tracker.update(angle, variance, self._follows)
        if abs(self.tracker.angle(1) / period.angle - 1) > _RETUNE:
            self.tuning = Tuning.at(self.tracker.angle(1), period.orders, self._model)

    def _learn(self) -> None:
        period, p = self.tuning.period, self._parts[0]
        centre = self._measured - period.steps + period.centre
        turn = self.tracker.angle() * (centre - self._centre)
        self._centre, self._phase = centre, (self._phase + turn) % math.tau
        self._last = period.analyse(self._record[-period.steps :])
        surprise = advanced(self._last[:p], -self._phase) - self._memory
        acted, before = bool(self._last[p : self._parts[1]].any()), self._memory
        surprise += self._seam()
        belief = self._belief(surprise, acted)
        if self.rule:
            self._memory = self.rule(before, surprise, belief, acted)
        else:
            self._memory = before + belief * surprise
        self._follows = self._model.error * acted
        self._stride = norm((self._memory - before)[:, 2:]) / (norm(self._memory[:, 1]) + 1e-100)
        self._learnt = self._measured

    def _seam(self) -> Complexes | float:
        """What joins the start of the last period's surprise to its end, where the next begins.

        A jump there would be learnt as a spike, which no feedback is quick enough to take out.
        """
        period, p = self.tuning.period, self._parts[0]
        # Each end is a mean over a cycle of the highest order, so that finer ripple is no jump.
        ago = np.arange(round(period.steps / period.orders)) + np.array([[0], [period.steps]])
        if not self._learnt or len(self._record) <= ago.max():
            return 0.0
        angles = self._phase + period.angle * (period.centre - ago[..., None])
        expected = advanced(np.ones_like(self._memory[0]), angles) @ self._memory.T
        now, before = np.mean(self._record[-1 - ago, :p] - expected.real, axis=1)
        fading = np.exp(-_SEAM * period.angle * np.arange(1, period.steps + 1))[:, None]
        return advanced((now - before)[:, None] * period.analyse(fading - fading[-1]), -self._phase)

    def _belief(self, surprise: Complexes, acted: bool) -> Floats:
        """The share (orders + 1,) of a surprise that is taken to last.

        A load's change shows in the odd orders. A spike, an inrush or noise is as large in the even
        ones, so those tell how much of it will pass, unless they repeat the last period's.
        """
        even, odd = (surprise[:, n::2] / self._model.scales[0][:, None] for n in (2, 3))
        passing, self._even = min(norm(even), norm(even - self._even)), even
        chance = 1 + bool(self._setup.noise) * even.size**-0.5  # noise may be so much more
        # The square of the passing share of the power, since a step has some transient too.
        lasting = 1 - (chance * passing / (np.array([norm(even), norm(odd)]) + 1e-50)) ** 4
        # What passed before is still in the memory, and is weighed as a Kalman filter would.
        belief = np.maximum(lasting, self._doubt / (self._doubt + passing**2 + 1e-100))
        belief = belief.clip(_LEAST_BELIEF if acted else 1)
        self._doubt = (1 - belief) ** 2 * self._doubt + (belief * passing) ** 2
        return np.array([belief[n % 2] if n != 1 else 1.0 for n in range(surprise.shape[1])])
