"""A study's folder: it resumes after any interruption, and is never mixed with another."""

import os
import shutil
import signal
import sqlite3
import sys
from contextlib import closing

import numpy as np
import pandas as pd
import psutil
import pytest
from studies.harness import TIMING, read_results, start_command, started, wait_for, write_controller

import cosim
from cosim import InputError, load_scenario
from cosim.studies.sweep.study import run_sweep

N = "controller.options.n"


def running(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")
@pytest.mark.parametrize("name", ["SIGINT", "SIGKILL"])
def test_an_interrupted_sweep_resumes(name, tmp_path):
    fixed = {
        "controller.type": write_controller(tmp_path),
        "controller.options.marks": str(tmp_path),
        "controller.options.gate": 3,
    }
    settings = [word for key, value in fixed.items() for word in ("--set", f"{key}={value}")]
    study = {"vary": {N: range(6)}, "jobs": 1, "out": tmp_path / "out"}
    arguments = ("sweep", "paper", "--vary", f"{N}=0,1,2,3,4,5", "--jobs", 1, "--out", "out")
    with start_command(tmp_path, *arguments, *settings) as sweep:
        try:
            wait_for(lambda: len(started(tmp_path)) == 4)
            with pytest.raises(InputError, match="in use by a sweep"):
                run_sweep(load_scenario("paper", fixed), **study)
            helpers = psutil.Process(sweep.pid).children(recursive=True)
            os.killpg(sweep.pid, getattr(signal, name))
            _, message = sweep.communicate(timeout=60)
        finally:
            sweep.kill()
    wait_for(lambda: not any(map(running, helpers)), 30)
    if name == "SIGINT":
        assert sweep.returncode == 130 and "resume" in message and "Traceback" not in message
        assert list(read_results(tmp_path / "out")["status"]) == ["ok"] * 3 + ["not run yet"] * 3

    (tmp_path / "open").touch()
    table = run_sweep(load_scenario("paper", fixed), **study)
    assert [case for case, *_ in started(tmp_path)] == [0, 1, 2, 3, 3, 4, 5]
    assert list(table["status"]) == ["ok"] * 6
    assert list(table["filter_peak.i_c"]) == [0.01 * n for n in range(6)]
    same = table.columns.drop([*TIMING, "warnings"])
    pd.testing.assert_frame_equal(read_results(tmp_path / "out")[same], table[same])


def sweep_in(folder, scenario=None, **study):
    scenario = load_scenario(folder / "scenario.toml", scenario)
    study = {"draw": {N: "integer(1, 99)"}, "cases": 2, "jobs": 1, **study}
    return run_sweep(scenario, out=folder / "out", **study)


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    folder = tmp_path_factory.mktemp("original")
    write_controller(folder)
    shutil.copy(cosim.build("Cosim.Grids.PaperReplay"), folder / "grid.fmu")
    time = np.arange(600) * 1e-4
    pd.DataFrame({"time": time, "i": np.sin(942.5 * time)}).to_csv(folder / "i.csv", index=False)
    (folder / "scenario.toml").write_text("""
        plant = {model = "grid.fmu", input = "i_c", replay.i_d.file = "i.csv"}
        controller = {type = "moody.py:Moody", shape = "i_l"}
        simulation = {stop = 0.05, substeps = 1}
    """)
    return folder, sweep_in(folder)


@pytest.fixture
def moved(original, tmp_path):
    return shutil.copytree(original[0], tmp_path / "moved")


def content(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_a_finished_study_is_read_back_wherever_it_is_moved(original, moved, monkeypatch):
    monkeypatch.setattr("cosim.studies.sweep.store.VERSION", "99.0")
    (moved / "out" / "results.csv").unlink()
    pd.testing.assert_frame_equal(sweep_in(moved), original[1])  # the timings too, so nothing ran
    assert content(moved / "out")["results.csv"] == content(original[0] / "out")["results.csv"]


@pytest.mark.parametrize(
    ("study", "edited", "words"),
    [
        ({"seed": 1}, None, "other keys, values or draws"),
        ({"cases": 3}, None, "other keys, values or draws"),
        ({"scenario": {"simulation.stop": 0.04}}, None, "another scenario"),
        ({}, "grid.fmu", "other content"),
        ({}, "i.csv", "other content"),
        ({}, "moody.py", "other content"),
        ({}, "beside.py", "other content"),
    ],
)
def test_a_different_study_is_refused(moved, study, edited, words):
    if edited:
        with (moved / edited).open("ab") as file:
            file.write(b"\n")
    before = content(moved / "out")
    with pytest.raises(InputError, match=f"different study, with {words}"):
        sweep_in(moved, **study)
    assert content(moved / "out") == before


@pytest.mark.parametrize(
    ("statements", "words"),
    [
        ("PRAGMA user_version = 2", "format version 2"),
        (
            "DELETE FROM rows WHERE number = 1; REPLACE INTO study VALUES ('release', '0.0')",
            "cosim 0.0 began",
        ),
    ],
)
def test_the_state_of_another_release_is_left_alone(moved, statements, words):
    with closing(sqlite3.connect(moved / "out" / "study.sqlite")) as database:
        database.executescript(statements)
    with pytest.raises(InputError, match=words):
        sweep_in(moved)


def test_damaged_state_and_a_foreign_table_are_refused(moved):
    (moved / "out" / "study.sqlite").write_text("not a database " * 100)
    with pytest.raises(InputError, match="is damaged"):
        sweep_in(moved)
    (moved / "out" / "study.sqlite").unlink()
    before = content(moved / "out")
    with pytest.raises(InputError, match="not of this study"):
        sweep_in(moved)
    assert content(moved / "out") == before


def test_a_file_that_changes_midway_stops_the_study(moved):
    def edit(stage, share):
        if share:
            (moved / "beside.py").write_text("GAIN = 0.002")

    shutil.rmtree(moved / "out")
    with pytest.raises(InputError, match="changed while the study ran"):
        sweep_in(moved, cases=30, progress=edit)
    table = read_results(moved / "out").query("status == 'ok'")
    assert 0 < len(table) < 30
    assert list(table["filter_peak.i_c"]) == pytest.approx(list(0.01 * table[N]))
