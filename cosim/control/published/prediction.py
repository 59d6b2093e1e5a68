"""The lifted prediction X = Ψ x + Θ U + Γ V and the Fourier basis of U."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import expm

from cosim.arrays import Floats


@dataclass(frozen=True)
class Dynamics:
    """dx/dt = A x + B u + F v."""

    A: Floats
    B: Floats
    F: Floats

    def transformed(self, to_new: Floats) -> "Dynamics":
        """The same system in the state `to_new @ x`."""
        return Dynamics(to_new @ self.A @ np.linalg.inv(to_new), to_new @ self.B, to_new @ self.F)


def held_response(A: Floats, step: float) -> tuple[Floats, Floats]:
    """e^(Aτ), and the integral of e^(As) over a step, through which a held input acts."""
    n = len(A)
    exponential = expm(np.block([[A, np.eye(n)], [np.zeros((n, 2 * n))]]) * step)
    return exponential[:n, :n], exponential[:n, n:]


def periodic_push(A: Floats, F: Floats, step: float, period: int, held: bool = False) -> Floats:
    """How a sample of a periodic v moves the state in each later step, as (period, n, d).

    Between its samples v is taken as the sum of its harmonics, each of which is integrated
    exactly. With `held` it is taken as constant, which is half a step late for a real source.
    """
    n, d = F.shape
    if held:
        by_lag = np.zeros((period, n, d))
        by_lag[0] = held_response(A, step)[1] @ F
        return by_lag
    angles = 2 * np.pi * np.arange(period // 2 + 1) / period
    blocks = np.zeros((len(angles), n + d, n + d), dtype=complex)
    blocks[:, :n, :n], blocks[:, :n, n:] = A * step, F * step
    blocks[:, n:, n:] = 1j * angles[:, None, None] * np.eye(d)
    return np.fft.irfft(expm(blocks)[:, :n, n:], period, axis=0)


def circulant(push: Floats) -> Floats:
    """A `periodic_push` from every sample to every step, as (step, n, sample, d)."""
    index = np.arange(len(push))
    return push[(index[:, None] - index) % len(push)].transpose(0, 2, 1, 3)


def fourier_basis(horizon: int, harmonics: int, phi: float, inputs: int) -> Floats:
    """M ⊗ I, (horizon · inputs, 2 · harmonics · inputs): all sines, then all cosines."""
    angles = phi * np.outer(np.arange(horizon), np.arange(1, harmonics + 1))
    return np.kron(np.hstack([np.sin(angles), np.cos(angles)]), np.eye(inputs))


@dataclass(frozen=True)
class Prediction:
    """The next H_p states, stacked: X = psi x + theta P + gamma V.

    P are the input's Fourier coefficients, so `theta` is the paper's Θ (M ⊗ I). V is the last
    period of v, which is taken to repeat.
    """

    psi: Floats  # (H_p n, n)
    theta: Floats  # (H_p n, len(P))
    gamma: Floats  # (H_p n, period · d)
    push: Floats  # the `periodic_push` that gamma is made of

    def free_response(self, state: Floats, disturbance: Floats) -> Floats:
        """X without input, from the state (n,) and the last period of v (period, d)."""
        return self.psi @ state + self.gamma @ disturbance.ravel()


def lift(plant: Dynamics, step: float, basis: Floats, push: Floats) -> Prediction:
    """Lift `plant` over the horizon of `basis`, with the disturbance's `periodic_push`."""
    n, m = plant.B.shape
    horizon, period = len(basis) // m, len(push)
    A, integral = held_response(plant.A, step)
    by_input = integral @ plant.B @ basis.reshape(horizon, m, -1)
    by_disturbance = circulant(push).reshape(period, n, -1)[np.arange(horizon) % period]

    def propagate(start: Floats, pushes: Floats) -> Floats:
        states = np.empty_like(pushes)
        for k, pushed in enumerate(pushes):
            states[k] = start = A @ start + pushed
        return states.reshape(horizon * n, -1)

    return Prediction(
        psi=propagate(np.eye(n), np.zeros((horizon, n, n))),
        theta=propagate(np.zeros_like(by_input[0]), by_input),
        gamma=propagate(np.zeros_like(by_disturbance[0]), by_disturbance),
        push=push,
    )
