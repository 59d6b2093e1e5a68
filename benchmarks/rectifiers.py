"""LCMPC and the harmonic integrator on random rectifier grids, for 200 periods each.

Figures are the distortion of the injected orders, 2 to 25, in per cent. It takes a few minutes.

    python benchmarks/rectifiers.py [FIRST_SEED [CONTROLLER ...]]
"""

import os
import sys
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

import numpy as np
from rectifier_grids import KINDS, distortion, first_active_period, random_rectifier, run_rectifier

from cosim.errors import SimulationError

COUNT, PERIODS, LAST = 40, 200, 20


def figures(seed: int, controller: str) -> list[float]:
    """In periods 10 and 40; the most at the end; the peak THD against no filter; any warning."""
    try:
        run, off = run_rectifier(
            *random_rectifier(seed), PERIODS, controller__type=controller, controller__harmonics=25
        )
    except SimulationError:
        return [np.inf] * 4 + [0]
    left, first = distortion(run), first_active_period(run)
    peak = distortion(run, 40)[first:].max() / distortion(off, 40)[first:].max()
    warned = bool(run.report["summary"]["warnings"])
    return [left[10], left[40], left[-LAST:].max(), peak, warned]


def compare(controller: str, seeds: range) -> None:
    for first, kind in enumerate(KINDS):
        early, later, end, peak, warned = np.array(
            [figures(seed, controller) for seed in seeds[first :: len(KINDS)]]
        ).T
        medians = ", ".join(f"{np.median(x):.2f}" for x in (early, later, end))
        print(
            f"{controller}, {kind}: medians {medians}; {np.sum(end < 1)} of {len(end)} end under "
            f"1, the worst at {end.max():.2f}; {warned.sum():.0f} warned; peak {peak.max():.2f}",
            flush=True,
        )


if __name__ == "__main__":
    names = sys.argv[1:]
    first_seed = int(names.pop(0)) if names and names[0].isdigit() else 100
    for name in names or ["lcmpc", "integrator"]:
        compare(name, range(first_seed, first_seed + COUNT))
