"""A period's problem written out again in CasADi, from the kernel's formula, for IPOPT."""

from dataclasses import dataclass
from time import thread_time
from unittest import mock

import casadi as ca
import numpy as np
from scipy.linalg import block_diag

from cosim.control.fourier import nominal_angle
from cosim.control.lcmpc.planner import Planner
from cosim.control.lcmpc.problem import Problem


@dataclass(frozen=True)
class Solve:
    problem: Problem
    samples: np.ndarray  # from the coefficients to every sample of every input
    angle: float
    start: np.ndarray
    optimum: np.ndarray
    seconds: float  # of CPU time


def recorded_solves(run):
    """Call `run()`, and return the kernel problems that the controller solved in it."""
    solves, plan = [], Planner.solve

    def recording(planner, problem, forecast, last):
        began = thread_time()
        best = plan(planner, problem, forecast, last)
        seconds = thread_time() - began
        waves = forecast.period.basis(best.shape[1] - 1).reshape(forecast.period.steps, -1, 2)
        samples = np.einsum("mq,knc->mknqc", planner._directions, waves)
        start, optimum = (np.ascontiguousarray(x.T).view(float) for x in (last, best))
        samples, angle = samples.reshape(-1, optimum.size), nominal_angle(planner._setup)
        solves.append(Solve(problem, samples, angle, start, optimum, seconds))
        return best

    with mock.patch.object(Planner, "solve", recording):
        run()
    return solves


def cost(solve, p):
    """The cost over the flat coefficients `p`."""
    problem = solve.problem
    (count, _, q), size = problem.forced.shape, p.shape[0]
    phasors = np.kron(np.eye(count * q), [1, 1j]).reshape(count, q, size)
    affine = np.dstack([np.einsum("nrq,nqp->rnp", problem.forced, phasors), problem.free])

    def of_p(rows):
        return [ca.DM(x) @ ca.vertcat(p, 1) for x in (rows.real, rows.imag)]

    total = 0
    for group in problem.groups:
        parts = np.vstack([affine[group], np.zeros((2, count, size + 1))])[:3]
        parts[0, 1] = np.eye(size + 1)[-1]  # the unit circle
        total += len(affine[group]) * kernel(parts, of_p, solve.angle)
    total += ca.sumsqr(of_p(np.column_stack([problem.rows @ phasors[1], -problem.values]))[0])
    neutral = np.zeros((count, q), complex)
    neutral[1] = problem.neutral
    return total + ca.sumsqr(problem.effort.repeat(2) * (p - neutral.view(float).ravel()))


def kernel(parts, of_p, angle, mu=0.01):
    forward, backward, zero = parts
    count = len(forward)
    points = 4 * count
    theta, orders = 2 * np.pi * np.arange(points) / points, np.arange(1, count)

    def state(angles):
        waves = np.exp(1j * np.outer(angles, orders))
        circling = waves @ forward[1:] + (waves @ backward[1:]).conj()
        return of_p(circling * np.exp(-1j * angles)[:, None])

    (x, y), (next_x, next_y) = state(theta), state(theta + angle)
    gain = 1 + mu - mu * (x**2 + y**2)
    orders = np.arange(-count, count + 1)
    analysis = np.exp(-1j * np.outer(orders, theta)) / points
    step = np.exp(1j * orders * angle) - 1
    radial = analysis / (step + 2 * mu)[:, None]
    tangential = analysis[orders != 0] / step[orders != 0, None]
    total = sum(
        ca.sumsqr(ca.DM(np.vstack([weights.real, weights.imag])) @ residual)
        for weights, residual in ((radial, next_x - gain * x), (tangential, next_y - gain * y))
    )
    return total + ca.sumsqr(ca.vertcat(*of_p(np.vstack([forward[:1], backward[:1], zero]))))


def ipopt(solve, **options):
    """IPOPT for that cost, with the controller's Hessian, and the samples as its constraints."""
    p, factor = ca.MX.sym("p", solve.optimum.size), ca.MX.sym("factor")
    hessian = ca.triu(ca.sparsify(ca.DM(block_diag(*solve.problem.hessian())), 1e-14))
    unused = ca.MX.sym("parameters", 0), ca.MX.sym("duals", len(solve.samples))
    settings = {"print_level": 0, "sb": "yes", "jac_d_constant": "yes", **options}
    return ca.nlpsol(
        "kernel",
        "ipopt",
        {"x": p, "f": cost(solve, p), "g": ca.sparsify(ca.DM(solve.samples), 1e-14) @ p},
        {
            "hess_lag": ca.Function(
                "hessian", [p, unused[0], factor, unused[1]], [factor * hessian]
            ),
            "ipopt": settings,
            "print_time": False,
            "error_on_fail": True,
        },
    )
