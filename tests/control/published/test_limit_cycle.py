import numpy as np
import pytest
from scipy.integrate import solve_ivp

from cosim import Hopf, NeimarkSacker

CYCLE = NeimarkSacker(mu=0.05, alpha=-0.05, phi=2 * np.pi * 50 * 2e-4)


def radius_after(steps, start):
    x = np.array([start, 0.0])
    for _ in range(steps):
        x = CYCLE.step(x)
    return np.hypot(*x)


@pytest.mark.parametrize("start", [0.1, 3.0])
def test_hopf_follows_its_closed_form(start):
    hopf = Hopf(mu=2.0, alpha=0.7, omega=3.0)
    end = solve_ivp(lambda _, x: hopf.derivative(x), (0, 1), [start, 0], rtol=1e-11, atol=1e-12)
    radius = hopf.rho / np.sqrt(1 + (2 / start**2 - 1) * np.exp(-2 * 0.7 * 2))
    assert end.y[:, -1] == pytest.approx([radius * np.cos(3), radius * np.sin(3)])


def test_the_three_radii_divide_the_orbits():
    assert (CYCLE.rho, CYCLE.rho_zero**2, CYCLE.rho_infinity**2) == pytest.approx((1, 21, 41))
    for start in (0.01, 2.0, 0.999 * CYCLE.rho_infinity):
        assert radius_after(600, start) == pytest.approx(CYCLE.rho)
    assert radius_after(1, CYCLE.rho_zero) < 1e-14
    assert radius_after(6, 1.001 * CYCLE.rho_infinity) > 1e3


@pytest.mark.parametrize("make", [lambda: Hopf(1, -1, 1), lambda: NeimarkSacker(0.1, 0.1, 1)])
def test_an_unstable_cycle_is_refused(make):
    with pytest.raises(ValueError, match="stable limit cycle"):
        make()


@pytest.mark.parametrize("seed", range(5))
def test_the_kernel_cost_equals_the_printed_matrix_form(seed):
    rng = np.random.default_rng(seed)
    cycle = NeimarkSacker(rng.uniform(0.01, 0.5), -rng.uniform(0.01, 0.5), rng.uniform(0, 1))
    horizon = rng.integers(2, 30)
    x = rng.normal(size=(horizon, 2))
    growth, alpha, eye = 1 + cycle.mu, cycle.alpha, np.eye(2)
    R = np.array([[np.cos(cycle.phi), -np.sin(cycle.phi)], [np.sin(cycle.phi), np.cos(cycle.phi)]])
    but_last, but_first = np.diag([1] * (horizon - 1) + [0]), np.diag([0] + [1] * (horizon - 1))
    below = np.kron(np.eye(horizon, k=-1), R)
    Q2 = np.kron(growth**2 * but_last + but_first, eye) - growth * (below + below.T)
    L = np.kron(but_last, np.ones((2, 2)))
    Q4 = growth * np.kron(but_last, eye) - below
    X = x.ravel()
    XX = np.outer(X, X)
    printed = (
        X @ Q2 @ X + 2 * alpha * X @ (L * (XX @ Q4)) @ X + alpha**2 * X @ (L * (XX @ (L * XX))) @ X
    )
    assert cycle.cost(x) == pytest.approx(printed, rel=1e-12)


def test_the_jacobian_matches_differences():
    x = np.random.default_rng(0).normal(size=(7, 2))
    columns = [(CYCLE.step(x + d) - CYCLE.step(x - d)) / 2e-6 for d in 1e-6 * np.eye(2)]
    assert CYCLE.jacobian(x) == pytest.approx(np.stack(columns, axis=-1), abs=1e-8)
