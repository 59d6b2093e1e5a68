"""What each release stored still opens, and means the same."""

import json
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pandas as pd
import pytest

import cosim

VERSIONS = sorted((Path(__file__).parent / "stored").glob("v*"))
pytestmark = pytest.mark.parametrize("stored", VERSIONS, ids=lambda folder: folder.name)


def test_the_scenario_and_the_fmu_give_the_stored_signals(stored):
    then, now = cosim.load_result(stored / "result"), cosim.run(stored / "scenario.toml")
    assert list(now.signals) == list(then.signals)
    assert now.signals.to_numpy() == pytest.approx(then.signals.to_numpy(), abs=1e-4)
    assert now.thd == pytest.approx(then.thd, abs=1e-3)
    assert then.summary.keys() <= now.summary.keys()
    assert then.scenario.controller == now.scenario.controller


def test_the_result_is_redrawn_and_measured(stored, command, tmp_path):
    folder = shutil.copytree(stored / "result", tmp_path / "result")
    assert command("report", folder).returncode == 0
    assert "Cosim.Grids.Paper" in (folder / "report.html").read_text(encoding="utf-8")
    measured = json.loads(command("thd", folder, "--json").stdout)["channels"]["i_l"]
    assert measured["thd_percent"] == pytest.approx(cosim.load_result(folder).thd["i_l"], abs=1e-3)


def test_a_finished_sweep_gives_its_table_again(stored, tmp_path):
    folder = shutil.copytree(stored / "sweep", tmp_path / "sweep")
    cosim.run_sweep(stored / "scenario.toml", out=folder)
    then, now = (pd.read_csv(each / "results.csv") for each in (stored / "sweep", folder))
    pd.testing.assert_frame_equal(then, now)


def test_an_unfinished_sweep_resumes_only_in_its_own_release(stored, tmp_path):
    folder = shutil.copytree(stored / "sweep", tmp_path / "sweep")
    with closing(sqlite3.connect(folder / "study.sqlite")) as database, database:
        database.execute("DELETE FROM rows WHERE number = 1")
        (release,) = database.execute("SELECT value FROM study WHERE name = 'release'").fetchone()
    if release == cosim.__version__:
        table = cosim.run_sweep(stored / "scenario.toml", jobs=1, out=folder)
        assert list(table["status"]) == ["ok", "ok"]
    else:
        with pytest.raises(cosim.InputError, match="rows of two releases are not mixed"):
            cosim.run_sweep(stored / "scenario.toml", out=folder)
        assert (folder / "results.csv").read_bytes() == (stored / "sweep/results.csv").read_bytes()


def test_the_result_may_be_replaced(stored, tmp_path):
    folder = shutil.copytree(stored / "result", tmp_path / "result")
    cosim.load_result(folder).save(folder, report=False)
    assert cosim.load_result(folder).summary == cosim.load_result(stored / "result").summary
