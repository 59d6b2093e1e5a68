import numpy as np
import pytest
from scipy.integrate import solve_ivp

from cosim.control.published.prediction import Dynamics, fourier_basis, lift, periodic_push


@pytest.mark.parametrize("seed", range(3))
def test_the_lifted_prediction_matches_an_ode_solver_with_two_inputs(seed):
    rng = np.random.default_rng(seed)
    step, period, horizon, harmonics = 0.05, 16, 24, 3
    omega = 2 * np.pi / (period * step)
    plant = Dynamics(rng.normal(size=(2, 2)) - 2 * np.eye(2), *rng.normal(size=(2, 2, 2)))
    sines, cosines = coefficients = rng.normal(size=(2, harmonics, 2))
    phasors = rng.normal(size=(8, 2)) + 1j * rng.normal(size=(8, 2))

    def v(t):
        return np.real(np.exp(1j * omega * t * np.arange(8)) @ phasors)

    states = [rng.normal(size=2)]
    for k in range(horizon):
        angles = omega * k * step * np.arange(1, harmonics + 1)
        u = np.sin(angles) @ sines + np.cos(angles) @ cosines
        solved = solve_ivp(
            lambda t, x, u=u: plant.A @ x + plant.B @ u + plant.F @ v(t),
            (k * step, (k + 1) * step),
            states[-1],
            rtol=1e-11,
            atol=1e-12,
        )
        states.append(solved.y[:, -1])

    basis = fourier_basis(horizon, harmonics, omega * step, 2)
    lifted = lift(plant, step, basis, periodic_push(plant.A, plant.F, step, period))
    last_period = np.ravel([v(k * step) for k in range(-period, 0)])
    X = lifted.psi @ states[0] + lifted.theta @ coefficients.ravel() + lifted.gamma @ last_period
    assert pytest.approx(np.ravel(states[1:]), abs=1e-8) == X
