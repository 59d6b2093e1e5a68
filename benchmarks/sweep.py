"""A study's memory as it runs, and its speed on two cores against one.

    python benchmarks/sweep.py [CASES]

Each study is the `cosim sweep` command, timed from its start to its exit and held to its cores
(on Linux and Windows). It needs psutil, which the 'cluster' extra brings, and a quiet machine.
"""

import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import psutil

DRAWS = ("plant.parameters.R1=uniform(70,130)", "plant.parameters.L2=uniform(0.07,0.13)")
SAMPLE_S = 0.25


@dataclass
class Measured:
    seconds: float
    memory: np.ndarray  # MB of all the study's processes, at each sample
    table: pd.DataFrame


def study(cases: int, jobs: int) -> Measured:
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "cosim", "sweep", "paper", "--out", folder]
        command += [f"--cases={cases}", f"--jobs={jobs}", *(f"--draw={draw}" for draw in DRAWS)]
        began, memory = time.perf_counter(), []
        process = psutil.Popen(command, stdout=subprocess.DEVNULL)
        if hasattr(process, "cpu_affinity"):  # its children inherit this
            process.cpu_affinity(process.cpu_affinity()[:jobs])
        while process.poll() is None:
            with suppress(psutil.Error):
                # Only while cases run: a process for each job, and one for its FMU.
                if len(family := process.children(recursive=True)) >= 2 * jobs:
                    memory.append(sum(one.memory_info().rss for one in [process, *family]) / 1e6)
                process.wait(SAMPLE_S)
        seconds = time.perf_counter() - began
        table = pd.read_csv(Path(folder) / "results.csv")
    assert (table["status"] == "ok").all()
    return Measured(seconds, np.array(memory), table.filter(regex="^(thd|amplitude|filter)"))


def main(cases: int = 2000) -> None:
    study(2, 1)  # fills the caches
    one, two = study(cases, 1), study(cases, 2)
    pd.testing.assert_frame_equal(one.table, two.table)
    for cores, run in ((1, one), (2, two)):
        fifths = ", ".join(f"{np.median(part):.0f}" for part in np.array_split(run.memory, 5))
        print(f"{cases} cases on {cores} core(s): {run.seconds:.1f} s; MB in each fifth: {fifths}")
    print(f"Two cores are {one.seconds / two.seconds:.2f} times as fast as one (target 1.7).")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
