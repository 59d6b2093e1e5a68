"""A warm solve of the paper's problem, against IPOPT and against BFGS with finite differences.

The problems are those of 200 periods in closed loop: once as in the paper, and once with
measurement noise, so that each optimum moves. Ours is timed as the controller's whole update,
prediction included. The peers get the prediction for free, and start from the last optimum.
"""

import contextlib
import tempfile
from collections.abc import Callable
from time import perf_counter

import casadi
import numpy as np
from scipy.optimize import minimize

import cosim
from cosim.arrays import Floats
from cosim.control.published import PublishedLcmpc

Peer = Callable[[Floats, Floats], Floats]  # (free response, start) to the optimum


def recorded_run(noise: float) -> tuple[PublishedLcmpc, list[cosim.Measurement], dict]:
    controllers, shown = [], []

    class Recording(PublishedLcmpc):
        def __init__(self, setup: cosim.Setup) -> None:
            super().__init__(setup)
            controllers.append(PublishedLcmpc(setup))

        def update(self, seen: cosim.Measurement) -> Floats:
            shown.append(seen)
            return super().update(seen)

    scenario = cosim.load_scenario("paper", {"simulation.stop": 4.0, "controller.noise": noise})
    timing = cosim.run(scenario, controller=Recording).summary["timing"]
    return controllers[0], shown, timing


def ipopt(controller: PublishedLcmpc) -> Peer:
    """With the exact Hessian, compiled to C, and at the paper's tolerance."""
    cycle, theta = controller.cycle, controller.prediction.theta
    P, free = casadi.SX.sym("P", theta.shape[1]), casadi.SX.sym("free", len(theta))
    x = casadi.reshape(free + casadi.DM(theta) @ P, 2, -1)
    gain = casadi.repmat(1 + cycle.mu + cycle.alpha * casadi.sum1(x[:, :-1] ** 2), 2, 1)
    cost = casadi.sumsqr(x[:, 1:] - gain * (casadi.DM(cycle.rotation) @ x[:, :-1]))
    options = {
        "print_time": False,
        "calc_lam_p": False,
        "no_nlp_grad": True,
        "jit": True,
        "compiler": "shell",
        "jit_cleanup": False,
        "jit_options": {"flags": ["-O0"], "cleanup": False},
        "ipopt": {"print_level": 0, "sb": "yes", "tol": 1e-6, "nlp_scaling_method": "none"},
    }
    with (
        tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder,
        contextlib.chdir(folder),
    ):
        solver = casadi.nlpsol("peer", "ipopt", {"x": P, "p": free, "f": cost}, options)
    return lambda free, start: solver(x0=start, p=free)["x"].full().ravel()


def bfgs(controller: PublishedLcmpc) -> Peer:
    cycle, theta = controller.cycle, controller.prediction.theta

    def cost(P: Floats, free: Floats) -> float:
        return cycle.cost((free + theta @ P).reshape(-1, 2))

    return lambda free, start: minimize(cost, start, (free,), "BFGS", tol=1e-6).x


def measure(noise: float) -> None:
    controller, shown, timing = recorded_run(noise)
    ours, problems, start = [], [], controller.solver.coefficients.copy()
    for seen in shown:
        began = perf_counter()
        controller.update(seen)
        ours.append(perf_counter() - began)
        solver = controller.solver
        problems.append(
            (controller.prediction.free_response(solver.state, solver.disturbance), start)
        )
        start = controller.solver.coefficients.copy()
    optima = [start for _, start in problems[1:]] + [start]
    print(
        f"Noise {noise:.0%}: median {1e6 * np.median(ours):.0f} µs, 99th percentile "
        f"{1e6 * np.percentile(ours, 99):.0f} µs; inside the closed loop "
        f"{1e6 * timing['solve_median_s']:.0f} µs and {1e6 * timing['solve_p99_s']:.0f} µs"
    )
    for name, peer in (("IPOPT", ipopt(controller)), ("BFGS", bfgs(controller))):
        times, gap = [], 0.0
        for problem, optimum in zip(problems, optima, strict=True):
            began = perf_counter()
            found = peer(*problem)
            times.append(perf_counter() - began)
            gap = max(gap, np.abs(found - optimum).max())
        print(
            f"  {name}: {1e3 * np.median(times):.2f} ms, {np.median(times) / np.median(ours):.0f} "
            f"times ours; optima differ by {gap:.0e} A at most"
        )


if __name__ == "__main__":
    measure(0.0)
    measure(0.01)
