"""Design the feedback and the memory's gains, as brisk as the model's measured error allows.

The law u = −F [x̂; w; u⁻] is the first move that minimises Σ |y|² + |ρ Δu|² over the horizon, where
w forecasts the residual e, and the state is predicted beyond the delay. The input has no part in e
but for the model's error Δ. So the only loop is u = −Q(z) e, e = Δ u, which is stable while
|Q Δ| < 1 at every frequency.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from cosim.arrays import Complexes, Floats
from cosim.control.fourier import nominal_angle, nominal_steps, watched_orders
from cosim.control.identification import band_sums, windowed_spectrum
from cosim.control.interface import Setup
from cosim.control.lcmpc.objective import EFFORT
from cosim.control.model import Model
from cosim.control.response import Response
from cosim.control.riccati import predictor, regulator

_HORIZON_PERIODS = 4  # by default
# The feedback withstands the larger of these errors.
_MEASURED = 4.0  # times the measured RMS: a bridge's error is twice that while it conducts
_ASSUMED = 0.4  # of the plant's gain, as when the grid's inductance is 30 % less than at the probe
_CLEAR = math.radians(135)  # 1 − T stays this near the positive axis, so any lower gain is stable
# The values of ρ that are tried, briskest first, for 200 steps a period. A gentler law is no use.
_EFFORTS = 0.05 * 2 ** (np.arange(11) / 2)
_LEAST_EFFORT = 0.07  # on u itself: the feedback does not force what the plant hardly follows
# In orders of the mains:
_CORNERS = 3, 15  # of a surprise's spectrum, which is that of a six-pulse load, roughly
_BANDWIDTH = 55  # of its forecast, just past the orders that standards count
_JUDGED = 200  # the loop's gain is checked up to here, and falls beyond
_LEARNING = 0.95  # γ for a good model: a step of the load is gone within three periods
_ERRORS, _TURNS = (0.15, 0.5), (0.0, math.radians(55))  # γ's angle, between these errors


@dataclass(frozen=True)
class Law:
    """u = −(on_state x̂ + on_forecast w + on_pending η + on_last u⁻), in the plant's units."""

    forecast: Response  # from e to w
    on_state: Floats  # (q, n) as measured, a delay ago
    on_forecast: Floats  # (q, 2 p)
    on_pending: Floats  # (q, n) what the inputs since then add to the state
    on_last: Floats  # (q, q) the input of the step before

    def on_input(self, by_input: Complexes, angles: Floats) -> Complexes:
        """The feedback (angles, q, q) on a periodic input that moves x̂ by `by_input`."""
        return self.on_pending @ by_input + self.on_last * np.exp(-1j * angles)[:, None, None]

    def on_residual(self, by_residual: Complexes, angles: Floats) -> Complexes:
        """The feedback (angles, q, p) on a periodic residual that moves x̂ by `by_residual`."""
        return self.on_state @ by_residual + self.on_forecast @ self.forecast.steady_states(angles)


class Design:
    """For shaped signals with these `weights` (r,). `caution` multiplies the errors allowed for.

    law: the feedback, unless that is off or no law is safe.
    learning: γ at each order of the memory.
    margins: by what factor the measured error near each order may grow, for both loops together.
    """

    def __init__(self, setup: Setup, model: Model, weights: Floats, caution: float = 1.0) -> None:
        self._setup, self._model = setup, model
        (outputs, inputs), plant = model.scales, model.innovations
        orders = max(min(_JUDGED, nominal_steps(setup) // 2), watched_orders(setup))
        self._angles = nominal_angle(setup) * np.arange(orders + 1)
        states = plant.steady_states(self._angles)
        self._by_input, self._by_residual = np.split(states, [len(inputs)], axis=2)
        gains, colour = np.split(plant.C @ states + plant.D, [len(inputs)], axis=2)
        # From here on, in the units in which the typical gain is 1.
        own = np.linalg.solve(colour, gains) * inputs / outputs[:, None]  # N = M G
        error = _measured_error(model, orders)

        # A signal's distortion counts against its fundamental, which the gain there stands for.
        weights = weights * (outputs / np.linalg.norm(gains[1] * inputs, axis=1))[: len(weights)]
        self.law, Q = None, 0 * own.swapaxes(1, 2)
        for law in self._laws(weights / weights.max()) if setup.feedback else ():
            trial = self._response_of(law)
            worst = max(_MEASURED * _size(trial @ error).max(), _ASSUMED * _size(trial @ own).max())
            # Behind a limit of the plant's, its gain is anything down to 0.
            saturates = np.abs(np.angle(1 - np.linalg.eigvals(trial @ own))).max() < _CLEAR
            if caution * worst < 1 and saturates:
                self.law, Q = law, trial
                break
        spread = float(np.median((_size(error) / _size(own))[1 : setup.harmonics + 1]))
        self.learning = self._learning(gains * inputs / outputs[:, None], Q @ own, spread) / caution

        # Between the harmonics the memory turns Q into anything up to Q ± (N⁻¹ − Q).
        adjoint = own.conj().swapaxes(1, 2)
        inverse = np.linalg.solve(adjoint @ own + EFFORT**2 * np.eye(len(inputs)), adjoint)
        inverse[setup.harmonics + 1 :] = inverse[0] = 0
        self.margins = 1 / (_size(Q @ error) + _size((inverse - Q) @ error) + 1e-2)

    def _laws(self, weights: Floats) -> Iterator[Law]:
        setup, plant, (outputs, inputs) = self._setup, self._model.innovations, self._model.scales
        n, p, q = plant.states, len(outputs), len(inputs)
        surprise, forecast = _surprise_model(nominal_angle(setup), p)
        free = np.block([[plant.A, plant.B[:, q:] @ forecast.C], [np.zeros((2 * p, n)), surprise]])
        ahead = np.linalg.matrix_power(free, setup.delay)
        # The state is [x; w; u⁻], and the unknown is the move Δu.
        B = np.vstack([plant.B[:, :q] * inputs, np.zeros((2 * p, q)), np.eye(q)])
        A = np.hstack([np.vstack([free, np.zeros((q, len(free)))]), B])
        cost = np.eye(len(weights), p) * weights[:, None] / outputs
        D = np.vstack([cost @ plant.D[:, :q] * inputs, _LEAST_EFFORT * np.eye(q)])
        C = np.hstack([np.vstack([cost @ np.hstack([plant.C, forecast.C]), 0 * A[-q:, :-q]]), D])
        horizon = setup.horizon or _HORIZON_PERIODS * nominal_steps(setup)
        for effort in _EFFORTS:
            F = regulator(A, B, C, D, effort * nominal_steps(setup) / 200, horizon)
            if np.abs(np.linalg.eigvals(A - B @ F)).max() < 1:  # a finite horizon need not be
                F, on_last = np.split(F * inputs[:, None], [-q], axis=1)
                on_last = on_last / inputs - np.eye(q)
                yield Law(forecast, F @ ahead[:, :n], F @ ahead[:, n:], F[:, :n], on_last)

    def _response_of(self, law: Law) -> Complexes:
        """Q (orders + 1, q, p)."""
        outputs, inputs = self._model.scales
        late = np.exp(-1j * self._setup.delay * self._angles)[:, None, None]
        loop = np.eye(len(inputs)) + law.on_input(self._by_input, self._angles)
        Q = np.linalg.solve(loop, law.on_residual(self._by_residual, self._angles) * late)
        return Q * outputs / inputs[:, None]

    def _learning(self, gains: Complexes, complementary: Complexes, spread: float) -> Complexes:
        """γ, for a memory whose error is multiplied by about 1 − γ G̃ / G in each period.

        A load that takes up the input is an admittance beside the grid's impedance. Whatever it
        is, it can only make the true G̃ lag the model's G where the grid is inductive, and only
        make it lead beyond a bank's resonance. So for a poor model γ is turned to meet that. And
        where G̃ switches between 0 and its most, with this relative `spread` about its mean G, that
        most is G (1 + spread²).
        """
        turn = np.interp(self._model.error, _ERRORS, _TURNS)
        shaped = gains[:, : len(self._setup.shape)]
        lag = (
            np.angle(np.sum(shaped * shaped[1].conj(), axis=(1, 2))) + self._angles
        )  # but a step's
        inductive = np.where(np.arange(len(lag)) > 1, np.cos(lag), 0)
        # The feedback's T = Q N magnifies an error δ of the gain, and γ must be below this.
        least = np.linalg.eigvals(complementary).real.min(axis=1)
        stable = 2 * (1 + _ASSUMED * least) / (1 + _ASSUMED)
        learning = np.minimum(_LEARNING / (1 + spread**2), 0.8 * stable) * np.exp(1j * turn * inductive)
        return learning[: watched_orders(self._setup) + 1]


def _size(matrices: Complexes) -> Floats:
    return np.linalg.norm(matrices, 2, axis=(1, 2))


def _surprise_model(angle: float, signals: int) -> tuple[Floats, Response]:
    """How a surprise goes on, as white noise through two lags, and the predictor of its state."""
    slow, fast = (math.exp(-order * angle) for order in _CORNERS)
    A, B, C = np.array([[slow, 1], [0, fast]]), np.array([[0.0], [1]]), np.array([[1.0, 0]])
    L = predictor(A, B, C, np.zeros((1, 1)), (_BANDWIDTH * angle) ** -2, round(100 / angle))
    A, L, C = (np.kron(each, np.eye(signals)) for each in (A, L, C))
    return A, Response(A - L @ C, L, C, np.zeros((signals, signals)))


def _measured_error(model: Model, orders: int) -> Complexes:
    """Δ (orders + 1, p, p): a root of the residual's spectrum under the probe, over the probe's."""
    outputs, scale = model.scales
    if model.trial is None:
        return np.zeros((1, len(outputs), 1), dtype=complex)
    inputs, measured, _ = model.trial
    known = np.hstack([inputs, measured])
    residuals, _ = model.observer.simulate(np.zeros(model.response.states), known)
    e, u = windowed_spectrum(residuals / outputs), windowed_spectrum(inputs / scale)
    periods = len(inputs) / nominal_steps(model.setup)
    spectra = band_sums(e[:, :, None] * e[:, None].conj(), periods, orders)
    power = band_sums(np.mean(np.abs(u) ** 2, axis=1), periods, orders)
    values, vectors = np.linalg.eigh(spectra / power[:, None, None])
    return vectors * np.sqrt(np.abs(values))[:, None]
