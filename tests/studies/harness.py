"""A controller that misbehaves on request, and ways to watch a sweep from outside."""

import os
import subprocess
import sys
import time

import pandas as pd

# Case `n` leaves a file in `marks` when it starts, and from `gate` on it waits for marks/open.
CONTROLLER = """
import ctypes, os, sys, time, uuid
from pathlib import Path

import numpy as np

from beside import GAIN


class Moody:
    def __init__(self, setup):
        self.setup, options = setup, setup.options
        self.n, mood = options.get("n", 0), options.get("mood")
        if "marks" in options:
            marks = Path(options["marks"])
            (marks / f"{self.n}-{os.getpid()}-{os.getppid()}-{uuid.uuid4().hex}").touch()
            while self.n >= options.get("gate", 1e9) and not (marks / "open").exists():
                time.sleep(0.02)
        if mood == "hang":
            time.sleep(1e4)
        if mood == "crash":
            os.abort()
        if mood == "exit":
            sys.exit(3)
        if mood == "raise":
            raise ValueError("first line\\nsecond line")
        if mood == "chatter":
            print("x" * 300_000)
            os.write(2, b"\\xff" * 300_000)

    def update(self, seen):
        return np.full((100, 1), GAIN * self.n)
"""

TIMING = ["solve_median_s", "solve_p99_s", "loop_s"]


def write_controller(folder, gain=0.01):
    """Return the controller's type. Its filter's peak is `gain` times its option n."""
    folder.mkdir(exist_ok=True)
    (folder / "moody.py").write_text(CONTROLLER)
    (folder / "beside.py").write_text(f"GAIN = {gain}\n")
    return f"{folder / 'moody.py'}:Moody"


def started(marks):
    """The (case, process, parent process) of every start so far."""
    return sorted(tuple(map(int, path.name.split("-")[:3])) for path in marks.glob("*-*"))


def wait_for(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)


def start_command(folder, *arguments):
    return subprocess.Popen(
        [sys.executable, "-m", "cosim", *map(str, arguments)],
        cwd=folder,
        env={**os.environ, "PYTHONUTF8": "1"},
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        encoding="utf-8",
        start_new_session=True,
    )


def read_results(folder):
    return pd.read_csv(folder / "results.csv")
