"""The life of worker processes: shared by many instances, and never left behind."""

import gc
import multiprocessing
import os
import select
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from bench_fmus import QUIRKS, binary, exact_rows, library_name, model_description, write_fmu

from cosim.plant import PlantFailure, PlantSetup, describe, open_plant, pool

posix = pytest.mark.skipif(os.name != "posix", reason="needs fork")
linux = pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")

# With no __main__ guard, as users write them.
SCRIPT = """
import sys, numpy
from cosim.plant import PlantSetup, open_plant
given = {"quirk": int(sys.argv[2]), "marker": sys.argv[3]}
with open_plant(sys.argv[1], PlantSetup((), (), 1e-3, given, interface="co-simulation")) as plant:
    print(plant._worker._process.pid, flush=True)
    while True:
        plant.advance(numpy.zeros((10**5, 0)))
"""


def last_current(fmu, R1=100.0, kind="co-simulation", **parameters):
    setup = PlantSetup(("i_c",), ("i_l",), 1e-4, {"R1": R1, **parameters}, interface=kind)
    with open_plant(fmu, setup) as plant:
        return plant.advance(np.ones((5, 1)))[-1, 0]


def expected(R1=100.0):
    return pytest.approx(exact_rows(np.ones(5), 1e-4, R1)[-1, 0], abs=1e-6)


def eventually(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def is_running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False


def test_over_a_thousand_instances_leave_nothing_behind(benches):
    unpacked = Path(os.environ["COSIM_CACHE"]) / "unpacked"
    first = last_current(benches[2])
    assert all(last_current(benches[2]) == first for _ in range(1100))
    assert not pool._busy and len(pool._idle) <= 4
    assert len(list(unpacked.glob(f"{describe(benches[2]).archive.digest}*"))) == 1


@linux
def test_a_workers_memory_is_flat(benches, kind):
    def resident_kib(count):
        for _ in range(count):
            last_current(benches[2], kind=kind)
        (lease,) = pool._idle
        return 4 * int(Path(f"/proc/{lease.worker._process.pid}/statm").read_text().split()[1])

    pool.shut_down()
    warm = resident_kib(60)
    assert resident_kib(150) - warm < 1024


def test_instances_in_threads_are_independent(benches):
    resistances = [10.0 * k for k in range(1, 13)]
    with ThreadPoolExecutor(3) as threads:
        currents = list(threads.map(lambda R1: last_current(benches[2], R1), resistances))
    assert currents == [expected(R1) for R1 in resistances]


def test_an_fmu_that_allows_one_instance_in_a_process(tmp_path):
    xml = model_description(flags='canBeInstantiatedOnlyOncePerProcess="true"')
    files = {library_name(): binary(2, ("-DONLY_ONCE",))}
    fmu = write_fmu(tmp_path / "once.fmu", xml=xml, files=files)
    assert [last_current(fmu), last_current(fmu)] == [expected(), expected()]


def test_the_instance_is_freed_after_a_failure_and_when_it_is_dropped(benches, tmp_path):
    marker = tmp_path / "marker"
    with pytest.raises(PlantFailure):
        last_current(benches[2], quirk=QUIRKS["fails"], marker=str(marker))
    open_plant(benches[2], PlantSetup((), (), 1e-4, {"marker": str(marker)}))
    gc.collect()
    assert marker.read_text().split() == ["freed", "freed"]


def test_an_idle_worker_that_died_is_replaced(benches):
    last_current(benches[2])
    for lease in pool._idle:
        lease.worker._kill()
    assert last_current(benches[2]) == expected()


def test_the_way_of_waiting_on_windows(benches, monkeypatch):
    pool.shut_down()
    monkeypatch.delattr(select, "poll", raising=False)
    assert last_current(benches[2]) == expected()
    with pytest.raises(PlantFailure, match="last words"):
        last_current(benches[2], quirk=QUIRKS["crashes"])


@posix
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_forked_daemons_get_workers_of_their_own(benches):
    assert last_current(benches[2]) == expected()
    with multiprocessing.get_context("fork").Pool(1) as daemons:
        assert daemons.apply(last_current, (benches[2], 30.0)) == expected(30.0)
    assert last_current(benches[2]) == expected()


@linux
@pytest.mark.parametrize(
    ("quirk", "sent", "marks"),
    [
        ("tireless", "SIGINT", ["running", "freed"]),
        ("tireless", "SIGKILL", ["running", "freed"]),
        ("hangs", "SIGINT", ["hanging"]),
        ("hangs", "SIGKILL", ["hanging"]),
    ],
)
def test_the_worker_ends_with_its_parent(benches, tmp_path, quirk, sent, marks):
    marker, script = tmp_path / "marker", tmp_path / "script.py"
    script.write_text(SCRIPT)
    with subprocess.Popen(
        [sys.executable, script, benches[2], str(QUIRKS[quirk]), marker],
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # CI may ignore it
    ) as parent:
        try:
            worker = int(parent.stdout.readline())
            eventually(marker.exists)
            parent.send_signal(getattr(signal, sent))
            parent.wait(60)
        finally:
            parent.kill()
    eventually(lambda: not is_running(worker))
    assert marker.read_text().split() == marks
