"""What each release stored still opens, and means the same."""

import json
import shutil
from pathlib import Path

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
