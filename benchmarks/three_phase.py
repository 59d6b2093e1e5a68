"""A three-phase solve with 25 harmonics and an active limit, against the period and IPOPT.

The problems are those of the six-pulse scenario in closed loop, with 1 % noise so that each period
brings a new one. IPOPT is started from the primal and dual optimum of the period before, is given
the same constant Hessian, and is not charged for building its functions. Times are CPU times.
"""

import os
import sys
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from time import thread_time

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

import numpy as np
from kernel_nlp import Solve, ipopt, recorded_solves

import cosim
from cosim.control.lcmpc.controller import Lcmpc

LIMIT = 9.0
SETTLING_PERIODS = 10
COMPARED = 8
RAMP = """
model Ramp
  extends Cosim.Grids.SixPulse(source(each angle=2*Cosim.Units.pi*(50*time + 0.25*time^2)));
end Ramp;
"""
WARM = {
    "tol": 1e-4,
    "mu_init": 1e-7,
    "warm_start_init_point": "yes",
    "warm_start_bound_push": 1e-8,
    "warm_start_slack_bound_push": 1e-8,
    "warm_start_mult_bound_push": 1e-8,
}


def scenario(changes: dict[str, object]) -> cosim.Scenario:
    task = {"controller.limit": LIMIT, "controller.noise": 0.01, "simulation.stop": 1.5}
    task["controller.harmonics"] = 25
    return cosim.load_scenario("six-pulse", task | changes)


def whole_updates(mains: str, changes: dict[str, object]) -> None:
    """The work of a period's first step, with estimation and frequency tracking."""
    seconds = []

    class Timed(Lcmpc):
        def _begin_period(self, seen: cosim.Measurement) -> np.ndarray:
            began = thread_time()
            inputs = super()._begin_period(seen)
            seconds.append(thread_time() - began)
            return inputs

    report = cosim.run(scenario(changes), controller=Timed).summary["controller"]
    middle, high = np.percentile(seconds[SETTLING_PERIODS:], [50, 95]) * 1e3
    print(
        f"{mains}, limit active in {report['limited_solves']} of {len(seconds)} periods: "
        f"update {middle:.2f} ms ({middle / 20:.0%} of the period), 95th percentile {high:.2f} ms"
    )


def with_ipopt(before: Solve, now: Solve) -> tuple[float, float]:
    """IPOPT's time for `now`, and the controller's cost as a multiple of IPOPT's."""
    bounds = {"lbg": -LIMIT, "ubg": LIMIT}
    duals = ipopt(before)(x0=before.optimum.ravel(), **bounds)["lam_g"]
    solver = ipopt(now, **WARM)
    began = thread_time()
    found = solver(x0=now.start.ravel(), lam_g0=duals, **bounds)
    seconds = thread_time() - began
    return seconds, now.problem.cost(now.optimum)[0] / float(found["f"])


def against_ipopt() -> None:
    solves = recorded_solves(lambda: cosim.run(scenario({})))[SETTLING_PERIODS:]
    ours = median(solve.seconds for solve in solves)
    pairs = zip(solves[-COMPARED - 1 :], solves[-COMPARED:], strict=False)
    seconds, costs = zip(*(with_ipopt(*pair) for pair in pairs), strict=True)
    theirs = median(seconds)
    print(
        f"Solve {ours * 1e3:.2f} ms, IPOPT {theirs * 1e3:.0f} ms: {theirs / ours:.0f} times "
        f"faster, at {min(costs):.5f} to {max(costs):.5f} times IPOPT's cost"
    )


if __name__ == "__main__":
    whole_updates("At 50 Hz", {})
    whole_updates("At 50.2 Hz", {"plant.parameters.f": 50.2})
    with TemporaryDirectory() as folder:
        source = Path(folder, "Ramp.mo")
        source.write_text(RAMP, encoding="utf-8")
        whole_updates("On a ramp of 0.5 Hz/s", {"plant.model": str(source)})
    against_ipopt()
