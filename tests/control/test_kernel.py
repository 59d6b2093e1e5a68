"""The cost against the paper's kernel, and its optimum against IPOPT's."""

import casadi as ca
import numpy as np
import pytest
from kernel_nlp import cost, ipopt, recorded_solves
from mains_periods import THIRDS, run_scenario
from numpy_grids import close_loop, paper

from cosim import NeimarkSacker
from cosim.control.cycles import Cycles
from cosim.control.fourier import Period, advanced
from cosim.control.kernel import Kernel

ANGLE = 2 * np.pi / 200


def distorted(rng, fundamental, size, orders=7):
    spectrum = size * rng.standard_normal((len(fundamental), orders + 1, 2)).view(complex)[..., 0]
    spectrum[:, 0], spectrum[:, 1] = 0, fundamental
    return spectrum


@pytest.mark.parametrize(("mu", "alpha"), [(0.01, -0.01), (0.05, -0.2)])
def test_it_is_the_papers_residual_divided_by_its_gain_at_each_order(mu, alpha):
    spectrum = distorted(np.random.default_rng(0), np.array([1, -1j]), 0.1)
    normal_form = NeimarkSacker(mu, alpha, ANGLE)
    angles = ANGLE * np.arange(201)
    x = (np.exp(1j * np.outer(angles, np.arange(8))) @ spectrum.T).real
    residuals = normal_form.residuals(normal_form.rho * x) / normal_form.rho
    turning = (residuals @ [1, 1j]) * np.exp(-1j * angles[1:])
    orders = np.arange(-8, 9)
    analysis = np.exp(-1j * np.outer(orders, angles[:-1])) / 200
    step = np.exp(1j * orders * ANGLE) - 1
    expected = np.sum(np.abs(analysis @ turning.real / (step + 2 * mu)) ** 2)
    expected += np.sum(np.abs(analysis[orders != 0] @ turning.imag / step[orders != 0]) ** 2)
    parts = np.array([[1, 1j], [1, -1j]]) @ spectrum / 2  # forward and backward
    assert Kernel(mu, alpha, ANGLE, 7).cost(parts)[0] == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize(
    "fundamental", [[3j], 7j * THIRDS, 7j * THIRDS.conj()], ids=["one", "three", "other sequence"]
)
def test_near_the_cycle_it_is_the_squared_thd(fundamental):
    fundamental = np.array(fundamental, complex)
    spectrum = np.abs(fundamental)[:, None] * distorted(
        np.random.default_rng(1), 0 * fundamental, 1e-5
    )
    squared_thd = np.mean(np.sum(np.abs(spectrum.T / fundamental) ** 2, axis=0))
    spectrum[:, 1] = fundamental
    parts = Cycles.among(fundamental).components @ spectrum
    parts /= parts[0, 1]
    assert Kernel(0.01, -0.01, ANGLE, 7).cost(parts)[0] == pytest.approx(squared_thd, rel=1e-3)


@pytest.mark.parametrize("steps", [200, 197.04, 66.6])
def test_analysis_is_exact_when_a_period_is_not_a_whole_number_of_steps(steps):
    period = Period(2 * np.pi / steps, 25)
    k = np.arange(period.steps) - period.centre
    wave = 0.5 + 2 * np.cos(period.angle * k + 1) + np.sin(25 * period.angle * k)
    expected = np.zeros((1, 26), complex)
    expected[0, [0, 1, 25]] = 0.5, 2 * np.exp(1j), -1j
    assert period.analyse(wave[:, None]) == pytest.approx(expected, abs=1e-5)
    later = period.synthesise(advanced(expected, 3 * period.angle))
    assert later[:-3, 0] == pytest.approx(wave[3:])


def three_phases():
    changes = {"simulation__stop": 0.16, "simulation__substeps": 2, "controller__harmonics": 13}
    run_scenario("six-pulse", controller__limit=8.0, **changes)


CASES = {
    "one signal far from the cycle": (1.0, lambda: close_loop(paper(["i_l"]), 6, limit=1.0)),
    "a pair with an amplitude": (
        4.0,
        lambda: close_loop(paper(), 6, limit=4.0, amplitude=(3.8, 1.2)),
    ),
    "three phases": (8.0, three_phases),
}


@pytest.mark.parametrize("case", CASES)
def test_ipopt_finds_the_same_cost_gradient_and_optimum(case):
    limit, run = CASES[case]
    solves = recorded_solves(run)
    for solve in (solves[0], solves[-1]):
        optimum = solve.optimum.ravel()
        p = ca.MX.sym("p", len(optimum))
        formula = ca.Function("formula", [p], [f := cost(solve, p), ca.gradient(f, p)])
        value, gradient = solve.problem.cost(solve.optimum)
        expected, expected_gradient = formula(optimum)
        assert value == pytest.approx(float(expected), rel=1e-6)
        assert gradient.ravel() == pytest.approx(expected_gradient.full().ravel(), abs=1e-7)
        best = ipopt(solve, tol=1e-7)(x0=0, lbg=-limit, ubg=limit)
        assert value == pytest.approx(float(best["f"]), rel=2e-3)
        assert limit * 0.999 < np.abs(solve.samples @ optimum).max() <= limit
