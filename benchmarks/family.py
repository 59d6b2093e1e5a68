"""LCMPC against the tuned harmonic integrator, on 200 seeded plants that move and then rest.

    python benchmarks/family.py [FIRST_SEED [COUNT [DELAY [NOISE]]]]

It takes some minutes. Seeds below 8000 and from 9000 to 11600 were used in the design.
"""

import os
import sys
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

import numpy as np
from moving_grids import outcome, random_plant


def main(first: int = 8000, count: int = 200, delay: int = 0, noise: float = 0.0) -> None:
    rows = []
    for seed in range(first, first + count):
        scenario = random_plant(seed, delay=delay, noise=noise)
        found = outcome(scenario)
        faults = {
            "worse than the integrator": not found.no_worse_than_the_integrator,
            "above filter off": found.above_filter_off,
            "grows again": found.grows_again,
        }
        means = [each.mean() for each in (found.off, found.integrator, found.ours)]
        rows.append([*means, *faults.values()])
        print(
            f"{seed} {scenario.description}, fit {found.report['model']['fit_percent']:.0f} %: "
            "mean THD off {:.2f}, integrator {:.2f}, LCMPC {:.2f}".format(*means),
            *(f"[{fault}]" for fault, happened in faults.items() if happened),
            flush=True,
        )
    means, counts = np.median(rows, axis=0)[:3], np.sum(rows, axis=0)[3:]
    print("Medians: off {:.2f}, integrator {:.2f}, LCMPC {:.2f}".format(*means))
    print(
        *(f"{fault}: {n:.0f} of {count}" for fault, n in zip(faults, counts, strict=True)), sep="\n"
    )


if __name__ == "__main__":
    main(*(kind(text) for kind, text in zip((int, int, int, float), sys.argv[1:], strict=False)))
