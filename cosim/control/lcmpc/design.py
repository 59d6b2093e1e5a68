"""Design the feedback and the memory's gains, as brisk as the model's measured error allows.

The law u = −F [x̂; w; u⁻] is the first move that minimises Σ |y|² + |ρ Δu|² + |σ u|² over the
horizon, where w forecasts the residual e, and the state is predicted beyond the delay. The input
has no part in e but for the model's error Δ. So the only loop is u = −Q(z) e, e = Δ u, which is
stable while |Q Δ| < 1 at every frequency.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from cosim.arrays import Complexes, Floats
from cosim.control.estimation import Tuning
from cosim.control.fourier import nominal_angle, nominal_steps, watched_orders
from cosim.control.identification import band_sums, windowed_spectrum
from cosim.control.interface import Setup
from cosim.control.lcmpc.objective import EFFORT, Objective
from cosim.control.model import Model
from cosim.control.response import Response
from cosim.control.riccati import predictor, regulator

_HORIZON_PERIODS = 4  # by default
# The feedback withstands the larger of these errors.
_MEASURED = 2.5  # times the measured RMS: a bridge's error is twice that while it conducts
_ASSUMED = 0.4  # of the plant's gain, as when the grid's inductance is 30 % less than at the probe
_CLEAR = math.radians(135)  # 1 − T stays this near the positive axis, so any lower gain is stable
# The weights ρ (for 200 steps a period) and σ that are tried, briskest first. The least σ keeps the
# feedback from forcing what the plant hardly follows.
_EFFORTS = [(0.05 * 2 ** (k / 2), 0.07) for k in range(10)]
_EFFORTS += [(1.0, 2 ** (k / 2)) for k in range(-3, 3)]
_EFFORTS += [(2.0**k, 0.5) for k in range(1, 7)]  # for a gain that rises with the order
# In orders of the mains:
_CORNERS = 3, 15  # of a surprise's spectrum, which is that of a six-pulse load, roughly
_BANDWIDTH = 55  # of its forecast, just past the orders that standards count
_JUDGED = 200  # the loop's gain is checked up to here, and falls beyond
_LEARNING = 0.95  # γ for a good model: a step of the load is gone within three periods
_SMOOTHING = 5.0  # orders, over which the measured error is averaged for γ


@dataclass(frozen=True)
class Law:
    """u = −(on_state x̂ + on_forecast w + on_pending η + on_last u⁻), in the plant's units."""

    forecast: Response  # from e to w
    on_state: Floats  # (q, n) as measured, a delay ago
    on_forecast: Floats  # (q, 2 p)
    on_pending: Floats  # (q, n) what the inputs since then add to the state
    on_last: Floats  # (q, q) the input of the step before

    def gains(self, tuning: Tuning, delay: int) -> tuple[Complexes, Complexes, Complexes]:
        """At each order, the feedback on a periodic input, and on a residual through x̂ and w."""
        angle, orders = tuning.period.angle, tuning.period.orders
        back = np.exp(-1j * angle * np.arange(orders + 1))[:, None, None]  # by a step
        return (
            self.on_pending @ tuning.by_input + self.on_last * back,
            self.on_state @ tuning.by_residual * back**delay,
            self.on_forecast @ self.forecast.steady_states(angle, orders) * back**delay,
        )


class Design:
    """`caution` multiplies the errors allowed for.

    law: the feedback, unless that is off or no law is safe.
    learning: γ at each order of the memory.
    margins: by what factor the measured error near each order may grow, for both loops together.
    """

    def __init__(self, setup: Setup, model: Model, objective: Objective, caution: float) -> None:
        self._setup, self._model = setup, model
        outputs, inputs = model.scales
        orders = max(min(_JUDGED, nominal_steps(setup) // 2), watched_orders(setup))
        tuning = Tuning.at(nominal_angle(setup), orders, model)
        # N = M G, Δ and Q are in the units in which the typical gain is 1.
        own = (
            np.linalg.inv(tuning.colour).astype(complex) @ tuning.gains * inputs / outputs[:, None]
        )
        error = _measured_error(model, orders)

        # A signal's distortion counts against its fundamental, which the gain there stands for.
        sizes = np.linalg.norm(tuning.gains[1] * inputs, axis=1) / outputs
        weights = objective.weights / sizes[: len(setup.shape)]
        self.law, Q = None, 0 * own.swapaxes(1, 2)
        for law in self._laws(weights / weights.max()) if setup.feedback else ():
            on_input, *on_residual = law.gains(tuning, setup.delay)
            trial = np.linalg.inv(on_input + np.eye(len(inputs))) @ np.add(*on_residual)
            trial *= outputs / inputs[:, None]
            measured = np.delete(_size(trial @ error), 1).max()  # the fundamental is left alone
            worst = max(_MEASURED * measured, _ASSUMED * _size(trial @ own).max())
            # Behind a limit of the plant's, its gain is anything down to 0.
            clear = np.abs(np.angle(1 - np.linalg.eigvals(trial @ own))).max() < _CLEAR
            if caution * worst < 1 and clear:
                self.law, Q = law, trial
                break
        self.learning = _learning(own, error, Q, model.error)[: watched_orders(setup) + 1] / caution

        # Between the harmonics the memory turns Q into anything up to Q ± (N⁻¹ − Q).
        adjoint = own.conj().swapaxes(1, 2)
        effort = objective.effort**2 * np.eye(len(inputs))
        inverse = np.linalg.solve(adjoint @ own + effort, adjoint)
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
        D = cost @ plant.D[:, :q] * inputs
        C = np.hstack([cost @ plant.C, cost @ forecast.C, D])
        horizon = setup.horizon or _HORIZON_PERIODS * nominal_steps(setup)
        for on_moves, on_size in _EFFORTS:
            size = on_size * np.eye(len(A))[-q:]
            errors = np.vstack([C, size]), np.vstack([D, size[:, -q:]])
            F = regulator(A, B, *errors, on_moves * nominal_steps(setup) / 200, horizon)
            if np.abs(np.linalg.eigvals(A - B @ F)).max() < 1:  # a finite horizon need not be
                F, on_last = np.split(F * inputs[:, None], [-q], axis=1)
                on_last = on_last / inputs - np.eye(q)
                yield Law(forecast, F @ ahead[:, :n], F @ ahead[:, n:], F[:, :n], on_last)


def _learning(own: Complexes, error: Complexes, Q: Complexes, overall: float) -> Floats:
    """γ at each order, for a memory whose error is multiplied by about 1 − γ G̃ / G in a period."""
    # If the true G̃ switches between 0 and its most, with this spread about its mean G, that most
    # is G (1 + spread). What is over 3 G, or thrice the `overall` error, is the probe's noise.
    orders = np.arange(len(own))
    near = np.exp(-(((orders[:, None] - orders[1:]) / _SMOOTHING) ** 2) / 2)
    spread = near @ _size(error[1:]) ** 2 / (near @ _size(own[1:]) ** 2 + EFFORT**2)
    spread = spread.clip(max=min(2, (3 * overall) ** 2))
    # A notch in that mean is no notch of G̃, whose most is there as it is at the orders around.
    least = np.linalg.svd(own, compute_uv=False)[:, -1] + EFFORT
    spread *= np.maximum(near @ least[1:] / near.sum(axis=1) / least, 1)
    # The feedback's T = Q N magnifies an error of the gain. From this γ on, that would be unstable.
    unstable = 2 * (1 + _ASSUMED * np.linalg.eigvals(Q @ own).real.min(axis=1)) / (1 + _ASSUMED)
    return np.minimum(1 / (1 + spread), 0.8 * unstable).clip(max=_LEARNING)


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
        return np.zeros((orders + 1, len(outputs), 1), dtype=complex)
    inputs, measured, _ = model.trial
    residuals, _ = model.observer.simulate(np.hstack([inputs, measured]))
    e, u = windowed_spectrum(residuals / outputs), windowed_spectrum(inputs / scale)
    periods = len(inputs) / nominal_steps(model.setup)
    spectra = band_sums(e[:, :, None] * e[:, None].conj(), periods, orders)
    power = band_sums(np.mean(np.abs(u) ** 2, axis=1), periods, orders)
    values, vectors = np.linalg.eigh(spectra / power[:, None, None])
    return vectors * np.sqrt(np.abs(values))[:, None]
