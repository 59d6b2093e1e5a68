"""A period's problem written out again in CasADi, from the kernel's formula, for IPOPT."""

from dataclasses import dataclass
from time import thread_time
from unittest import mock

import casadi as ca
import numpy as np

from cosim.control.lcmpc.problem import Problem
from cosim.control.solver import LimitedQp


@dataclass(frozen=True)
class Solve:
    problem: Problem
    samples: np.ndarray  # from the coefficients to every sample of every input
    angle: float
    optimum: np.ndarray
    seconds: float  # of CPU time


def recorded_solves(run):
    """Call `run()`, and return the kernel problems that the controller solved in it."""
    solves, solve = [], Problem.solve

    def recording(problem, qp: LimitedQp):
        began = thread_time()
        optimum, cost = solve(problem, qp)
        seconds = thread_time() - began
        first, second = qp.basis[:2, 2] - 1j * qp.basis[:2, 3]
        samples = np.kron(qp.directions, qp.basis)
        solves.append(Solve(problem, samples, np.angle(second / first), optimum, seconds))
        return optimum, cost

    with mock.patch.object(Problem, "solve", recording):
        run()
    return solves


def cost(solve, p, mu=0.01):
    """The cost over `p`, in units of the cycle's squared size."""
    problem = solve.problem
    r, count = problem.free.shape
    parts = np.kron(problem.components, np.eye(count))
    forced = np.ascontiguousarray(problem.forced).view(complex)
    affine = parts @ np.column_stack([forced.T, problem.free.ravel()])
    forward, backward, zero = np.vstack(
        [affine, np.zeros(((3 - r) * count, len(affine.T)))]
    ).reshape(3, count, -1)

    def of_p(rows):
        return [ca.DM(x) @ ca.vertcat(p, 1) for x in (rows.real, rows.imag)]

    points = 4 * count
    theta, orders = 2 * np.pi * np.arange(points) / points, np.arange(1, count)

    def state(angles):
        waves = np.exp(1j * np.outer(angles, orders))
        circling = waves @ forward[1:] + (waves @ backward[1:]).conj()
        return of_p(circling * np.exp(-1j * angles)[:, None])

    (x, y), (next_x, next_y) = state(theta), state(theta + solve.angle)
    gain = 1 + mu - mu * (x**2 + y**2)
    orders = np.arange(-count, count + 1)
    analysis = np.exp(-1j * np.outer(orders, theta)) / points
    step = np.exp(1j * orders * solve.angle) - 1
    radial = analysis / (step + 2 * mu)[:, None]
    tangential = analysis[orders != 0] / step[orders != 0, None]
    total = sum(
        ca.sumsqr(ca.DM(np.vstack([weights.real, weights.imag])) @ residual)
        for weights, residual in ((radial, next_x - gain * x), (tangential, next_y - gain * y))
    )
    total += ca.sumsqr(ca.vertcat(*of_p(np.vstack([forward[:1], backward[:1], zero]))))
    along, across = of_p(forward[1:2])
    total += across**2 + problem.anchor * ((along - 1) ** 2 + across**2)
    on_input = ca.bilin(ca.sparsify(ca.DM(problem.effort)), p, p)
    on_move = ca.bilin(ca.sparsify(ca.DM(problem.move)), p - problem.last, p - problem.last)
    return total + (on_input + on_move) / problem.unit


def ipopt(solve, **options):
    """IPOPT for that cost, with the controller's Hessian, and the samples as its constraints."""
    p, factor = ca.MX.sym("p", len(solve.optimum)), ca.MX.sym("factor")
    hessian = ca.triu(ca.sparsify(ca.DM(solve.problem.hessian() / solve.problem.unit), 1e-14))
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
