"""The QP under a peak and an RMS limit together, against SLSQP."""

import numpy as np
import pytest
from scipy.linalg import block_diag
from scipy.optimize import minimize

from cosim.control.fourier import Period
from cosim.control.solver import LimitedQp, Limits

ORDERS = 6


def excess_cost(seed):
    """Over SLSQP's, for two problems in a row with one or three limited signals."""
    rng, qp = np.random.default_rng(seed), LimitedQp()
    signals, q = [(1, 1), (3, 2), (3, 3)][seed % 3]
    directions = np.linalg.qr(rng.standard_normal((signals, q)))[0]
    maps = np.kron(directions[:, None, None], np.eye(2)).repeat(ORDERS + 1, axis=1)
    maps[:, 0, 1] = 0
    roots = rng.standard_normal((ORDERS + 1, 2 * q, 4 * q)) * 10 ** rng.uniform(-2, 0, (7, 1, 1))
    hessian, basis = roots @ roots.swapaxes(1, 2), Period(2 * np.pi / 40, ORDERS).basis(ORDERS)
    peaks = rng.uniform(1, 4) * rng.uniform(0.8, 1.2, signals)
    rms = peaks * rng.uniform(0.4, 0.95)
    qp.prepare(hessian, Limits(maps, basis, peaks, rms))

    H, spectra = block_diag(*hessian), np.array([block_diag(*each) for each in maps])
    samples = np.vstack(basis @ spectra / peaks[:, None, None])
    samples, squares = np.vstack([samples, -samples]), np.append(1, np.full(13, 0.5))
    forms = spectra.swapaxes(1, 2) * squares @ spectra / rms[:, None, None] ** 2
    constraints = [
        {"type": "ineq", "fun": lambda x: 1 - samples @ x, "jac": lambda x: -samples},
        {"type": "ineq", "fun": lambda x: 1 - forms @ x @ x, "jac": lambda x: -2 * forms @ x},
    ]
    worst = 0.0
    for wanted in 2 * rng.standard_normal((2, ORDERS + 1, 2 * q)):

        def cost(x, wanted=wanted):
            gradient = H @ (x - wanted.ravel())
            return gradient @ (x - wanted.ravel()) / 2, gradient

        ours = qp.minimise(0 * wanted, wanted).ravel()
        assert min(each["fun"](ours).min() for each in constraints) >= 0
        options = {"ftol": 1e-9, "maxiter": 300}
        best = minimize(cost, ours, jac=True, constraints=constraints, options=options)
        worst = max(worst, cost(ours)[0] / (best.fun + 1e-12) - 1)
    return worst


@pytest.mark.parametrize("seed", range(30))
def test_both_limits_cost_no_more_than_they_must(seed):
    assert excess_cost(seed) < 5e-3
