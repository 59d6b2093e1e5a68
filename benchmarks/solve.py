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

_TURN = 10  # problems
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
    solver, problems, optima = controller.solver, [], []
    for seen in shown:
        start = solver.coefficients.copy()
        controller.update(seen)
        free = controller.prediction.free_response(solver.state, solver.disturbance)
        problems.append((free, start))
        optima.append(solver.coefficients.copy())

    peers = {"IPOPT": ipopt(controller), "BFGS": bfgs(controller)}
    times: dict[str, list[float]] = {name: [] for name in ("ours", *peers)}
    gaps = dict.fromkeys(peers, 0.0)
    # Taking turns spreads the machine's slow spells over all three.
    for first in range(0, len(shown), _TURN):
        for seen in shown:
            timed(times["ours"], controller.update, seen)
        for name, peer in peers.items():
            for at in range(first, min(first + _TURN, len(shown))):
                found = timed(times[name], peer, *problems[at])
                gaps[name] = max(gaps[name], np.abs(found - optima[at]).max())

    ours, slowest = np.percentile(times["ours"], [50, 99])
    print(
        f"Noise {noise:.0%}: median {1e6 * ours:.0f} µs, 99th percentile {1e6 * slowest:.0f} µs; "
        f"inside the closed loop {1e6 * timing['solve_median_s']:.0f} µs and "
        f"{1e6 * timing['solve_p99_s']:.0f} µs"
    )
    for name, gap in gaps.items():
        theirs = np.median(times[name])
        print(
            f"  {name}: {1e3 * theirs:.2f} ms, {theirs / ours:.0f} times ours; optima differ by "
            f"{gap:.0e} A at most"
        )


def timed(times: list[float], work: Callable[..., Floats], *arguments: object) -> Floats:
    began = perf_counter()
    result = work(*arguments)
    times.append(perf_counter() - began)
    return result


if __name__ == "__main__":
    measure(0.0)
    measure(0.01)
