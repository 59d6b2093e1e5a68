"""A real dask scheduler and two workers on the loopback interface."""

import json
import os
import shutil
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import psutil
import pytest
from paper_circuit import OMEGA, phasor
from studies.harness import started, wait_for, write_controller

import cosim
from cosim import InputError, Scenario, SimulationError
from cosim.studies.sweep.study import run_sweep

pytest.importorskip("distributed")

N = "controller.options.n"
# dask opens a port for HTTP even without a dashboard, so that is put on the loopback too.
SCHEDULER = """
import asyncio, distributed
async def main():
    async with distributed.Scheduler(
        host="127.0.0.1", port=0, dashboard=False, dashboard_address="127.0.0.1:0",
        scheduler_file="scheduler.json",
    ) as scheduler:
        await scheduler.finished()
asyncio.run(main())
"""
WORKER = """
import asyncio, distributed, sys
async def main():
    async with distributed.Worker(
        sys.argv[1], host="127.0.0.1", nthreads=1, local_directory=".", death_timeout=60,
        dashboard=False, dashboard_address="127.0.0.1:0",
    ) as worker:
        await worker.finished()
asyncio.run(main())
"""


class Cluster:
    """Each member has a working folder and a cache of its own."""

    def __init__(self, folder):
        self.folder, self.members = folder, {}

    def start(self, name, program, *arguments):
        home = self.folder / name
        home.mkdir()
        with (home / "log").open("w") as log:
            self.members[name] = subprocess.Popen(
                [sys.executable, "-c", program, *arguments],
                cwd=home,
                env={**os.environ, "COSIM_CACHE": str(home / "cache")},
                stderr=log,
            )

    @property
    def address(self):
        file = self.folder / "scheduler" / "scheduler.json"
        wait_for(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
        return json.loads(file.read_text())["address"]


@pytest.fixture
def cluster(tmp_path):
    cluster = Cluster(tmp_path)
    cluster.start("scheduler", SCHEDULER)
    yield cluster
    for member in cluster.members.values():
        member.kill()
        member.wait()


def write_comtrade(path, peak):
    """A third harmonic of this peak, in A."""
    counts = np.round(30_000 * np.sin(3 * OMEGA * np.arange(6000) / 50_000)).astype(int)
    stamp = "01/01/2024,00:00:00.000000"
    channel = f"1,i,,,A,{peak / 30_000},0,0,-32767,32767,1,1,P"
    lines = ["a,b,1999", "1,1A,0D", channel, "50", "1", "50000,6000", stamp, stamp, "ASCII", "1"]
    path.write_text("\n".join(lines) + "\n")
    rows = (f"{k + 1},{20 * k},{count}\n" for k, count in enumerate(counts))
    path.with_suffix(".dat").write_text("".join(rows))
    return path


def test_workers_get_the_files_and_one_may_end_midway(cluster, tmp_path):
    for name in ("one", "two"):
        cluster.start(name, WORKER, cluster.address)
    home, marks = tmp_path / "client", tmp_path / "marks"
    marks.mkdir()
    scenario = Scenario(
        plant={"model": home / "grid.fmu", "input": "i_c"},
        controller={
            "type": write_controller(home),
            "shape": "i_l",
            "options": {"marks": str(marks), "gate": 1},
        },
        simulation={"stop": 0.1},
        quality={"cycles": 1},
    )
    shutil.copy(cosim.build("Cosim.Grids.PaperReplay"), home / "grid.fmu")
    recordings = [write_comtrade(home / f"{peak}.cfg", peak) for peak in (2, 4)]
    vary = {N: range(4), "plant.replay.i_d.file": recordings}
    with ThreadPoolExecutor(1) as thread:
        sweep = thread.submit(run_sweep, scenario, vary=vary, scheduler=cluster.address, timeout=90)
        try:
            wait_for(lambda: sweep.done() or sum(n > 0 for n, *_ in started(marks)) == 2)
            assert not sweep.done(), sweep.result()
            orphans = psutil.Process(cluster.members["one"].pid).children(recursive=True)
            cluster.members["one"].kill()
        finally:
            (marks / "open").touch()
        table = sweep.result()

    assert list(table["status"]) == ["ok"] * 8
    assert len(started(marks)) == 9 and orphans  # the lost case, and only that, ran twice
    assert list(table["filter_peak.i_c"]) == list(0.01 * table[N])
    exact = 100 * abs(phasor(3)[1] / phasor(1)[1])  # for 2 A
    assert list(table["thd_before_percent.i_l"]) == pytest.approx([exact, 2 * exact] * 4, rel=1e-3)
    shipped = {path.name for path in (tmp_path / "two").glob("dask*/*/cosim-*/*")}
    assert shipped >= {"grid.fmu", "moody.py", "beside.py", "2.cfg", "2.dat", "4.cfg", "4.dat"}
    assert any((tmp_path / "two" / "cache" / "unpacked").iterdir())


def test_a_cluster_without_workers_or_that_ends_is_reported(cluster, tmp_path):
    study = {"vary": {"plant.parameters.R1": [70]}, "scheduler": cluster.address}
    with pytest.raises(SimulationError, match="has had no worker for 1 s"):
        run_sweep("paper", timeout=1, **study)

    def end_scheduler(stage, share):
        if stage.startswith("Waiting"):
            cluster.members["scheduler"].kill()

    with pytest.raises(SimulationError, match="connection to its scheduler was lost"):
        run_sweep("paper", progress=end_scheduler, out=tmp_path / "out", **study)
    assert "not run yet" in (tmp_path / "out" / "results.csv").read_text()


def test_an_unreachable_scheduler_gets_a_plain_message(command, tmp_path):
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))  # ours, and not listening
        address = f"tcp://127.0.0.1:{held.getsockname()[1]}"
        done = command("sweep", "paper", "--vary", "controller.mu=0.01", "--scheduler", address)
    assert done.returncode == 2
    assert done.stderr.startswith(f"Error: --scheduler: no dask scheduler answers at {address}")
    assert not (tmp_path / "results").exists()


def test_an_address_needs_a_port():
    with pytest.raises(InputError, match="tcp://HOST:PORT"):
        run_sweep("paper", vary={"controller.mu": [0.01]}, scheduler="127.0.0.1")


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    monkeypatch.delitem(sys.modules, "cosim.studies.sweep.cluster", raising=False)
    with pytest.raises(InputError, match="'cluster' extra"):
        run_sweep("paper", vary={"controller.mu": [0.01]}, scheduler="unused")
