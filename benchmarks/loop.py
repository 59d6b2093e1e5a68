"""The closed loop against fmpy's open loop, growth with a run's length, and the command's time."""

import subprocess
import sys
import tempfile
import tracemalloc
from collections.abc import Callable
from functools import partial
from statistics import median
from time import perf_counter

import fmpy
import numpy as np

import cosim

REPEATS = 7


def seconds(work: Callable[[], object]) -> float:
    began = perf_counter()
    work()
    return perf_counter() - began


def paper(stop: float) -> cosim.Scenario:
    return cosim.load_scenario("paper", {"simulation.stop": stop, "simulation.substeps": 1})


def against_fmpy(stop: float = 10.0) -> None:
    """fmpy gets the FMU unpacked and parsed, logs the same outputs, and is run with no input."""
    outputs = ["i_l", "v_c", "i_d", "v_s", "v_pcc", "i_g"]
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        fmpy.extract(cosim.build("Cosim.Grids.Paper"), folder)
        open_loop = partial(
            fmpy.simulate_fmu,
            folder,
            stop_time=stop,
            output_interval=2e-4,
            output=outputs,
            validate=False,
            model_description=fmpy.read_model_description(folder),
        )
        pairs = [
            (cosim.run(paper(stop)).summary["timing"]["loop_s"], seconds(open_loop))
            for _ in range(REPEATS)
        ]
    ours, theirs = np.median(pairs, axis=0) / (stop / 2e-4) * 1e6
    print(f"Closed loop {ours:.2f} µs a step, fmpy open loop {theirs:.2f} µs: {ours / theirs:.2f}")


def growth() -> None:
    short, long = (
        median(seconds(partial(cosim.run, paper(stop))) for _ in range(3)) for stop in (20.0, 200.0)
    )
    tracemalloc.start()
    result = cosim.run(paper(200.0))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    logs = result.signals.to_numpy().nbytes + result.uncompensated.to_numpy().nbytes
    print(f"Ten times the run: {long / short:.1f} times the time; memory {peak / logs:.2f} × logs")


def command_times() -> None:
    with tempfile.TemporaryDirectory() as folder:
        for arguments in (["run", "paper"], ["--help"]):
            command = [sys.executable, "-m", "cosim", *arguments]
            call = partial(subprocess.run, command, cwd=folder, check=True, capture_output=True)
            print(f"cosim {' '.join(arguments)}: {median(seconds(call) for _ in range(5)):.2f} s")


if __name__ == "__main__":
    against_fmpy()
    growth()
    command_times()
