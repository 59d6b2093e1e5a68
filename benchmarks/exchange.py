"""The time for a row of Model Exchange on the tests' FMU of the paper's circuit."""

import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from time import perf_counter

import numpy as np

from cosim.arrays import Floats
from cosim.plant import PlantSetup, open_plant

STEP, ROWS, REPEATS = 2e-5, 5000, 5


def least_us_a_row(work: Callable[[], object]) -> float:
    times = []
    for _ in range(REPEATS):
        began = perf_counter()
        work()
        times.append(perf_counter() - began)
    return min(times) / ROWS * 1e6


def ours(fmu: Path, inputs: Floats) -> None:
    with open_plant(fmu, PlantSetup(("i_c",), ("i_l",), STEP, interface="model-exchange")) as plant:
        plant.advance(inputs)


if __name__ == "__main__":
    sys.path.append(str(Path(__file__).parents[1] / "tests"))
    from bench_fmus import write_fmu

    with tempfile.TemporaryDirectory() as folder:
        fmu = write_fmu(Path(folder, "bench.fmu"))
        jumps = np.random.default_rng(0).uniform(-4, 4, (ROWS, 1))
        for name, inputs in (("a new input", jumps), ("the same input", 0 * jumps)):
            print(f"A row with {name}: {least_us_a_row(partial(ours, fmu, inputs)):.1f} µs")
