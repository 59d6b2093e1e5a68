"""`cosim thd` from the outside."""

import json

import numpy as np
import pytest
from quality.waveforms import record
from typer.testing import CliRunner

import cosim
from cosim.commands.app import app
from cosim.errors import InputError


@pytest.fixture
def bench(tmp_path):
    """A voltage within EN 50160 and a current far above IEEE 519."""
    signals = record(49.9, voltage={5: 0.04}, current={3: 0.3, 5: 0.4})
    signals.assign(voltage=325 * signals["voltage"]).to_csv(tmp_path / "bench.csv", index=False)
    return tmp_path / "bench.csv"


def thd(*arguments):
    return CliRunner().invoke(app, ["thd", *map(str, arguments)], catch_exceptions=False)


def figures(*arguments):
    return json.loads(thd(*arguments, "--json").stdout)


def test_json_and_the_exit_statuses(command, bench):
    above = command("thd", bench, "--json", "--check", "ieee519")
    found = json.loads(above.stdout)
    assert (above.returncode, above.stderr, found["check"]["within"]) == (3, "", False)
    assert found["frequency_hz"] == pytest.approx(49.9)
    assert found["channels"]["current"]["thd_percent"] == pytest.approx(50)
    assert found["channels"]["voltage"]["fundamental_rms"] == pytest.approx(325 / 2**0.5)
    missing = command("thd", "bnech.csv")
    assert (missing.returncode, missing.stdout) == (2, "")
    assert missing.stderr == "Error: bnech.csv: there is no such file. Did you mean 'bench.csv'?\n"


def test_the_table_states_the_window_the_orders_and_the_worst_order(bench):
    shown = thd(bench, "--check", "en50160", "--harmonics", "--periods")
    assert shown.exit_code == 0
    lines = [" ".join(line.split()) for line in shown.stdout.splitlines()]
    assert lines[0].startswith("Orders 2 to 40 as harmonic subgroups, in one window of 10 cycles")
    assert "voltage within 4.00 % 8 % 5 4.00 % 6 % +2.00 points" in lines
    assert {"5 4.00 40.00", "0 49.9 4.00 50.00", "Within the limits of EN 50160:2010."} <= set(
        lines
    )


def test_options_reach_the_measurement(bench):
    found = figures(
        *(bench, "--channel", "Current", "--orders", 4, "--cycles", 3, "--window", "last"),
        *("--stop", 0.3, "--demand-current", 10, "--periods"),
    )
    assert (list(found["channels"]), found["frequency_from"]) == (["current"], "voltage")
    assert (found["window"]["cycles"], found["window"]["stop_s"]) == (3, pytest.approx(0.3))
    assert found["channels"]["current"]["tdd_percent"] == pytest.approx(3 / 2**0.5)
    assert found["periods"]["thd_percent"]["current"] == pytest.approx([30] * 14, abs=1e-3)


def test_power_all_distortion_and_a_dc_signal_are_shown(tmp_path):
    signals = record(CH1={}, CH2={5: 0.3, 60: 0.4})
    signals = signals.assign(
        CH1=100 * signals["CH1"], link=800 + np.cos(600 * np.pi * signals["time"])
    )
    signals.to_csv(tmp_path / "a.csv", index=False)
    shown = thd(tmp_path / "a.csv", "--power", "CH1,CH2", "--interharmonics").stdout
    assert {
        "CH2 other 30.00 % 30.00 to 30.00 % 50.00 % 0.70711 0.79057",
        "link other 800 799 801",
        "CH2 CH1 50 W 0 var 55.902 VA 1.000 0.894",
        "4 and 5 0.00 0.00",
    } <= {" ".join(line.split()) for line in shown.splitlines()}


def test_a_report_replaces_only_its_own_files(bench, tmp_path):
    (tmp_path / "report.html").write_text("mine")
    with pytest.raises(InputError, match=r"report\.html"):
        thd(bench, "--report", tmp_path)
    assert (tmp_path / "report.html").read_text() == "mine"


def test_a_channel_of_unknown_kind_has_to_be_marked_for_a_check(bench):
    bench.write_text(bench.read_text().replace("voltage,current", "CH1,CH2"))
    with pytest.raises(InputError, match="--voltage NAME"):
        thd(bench, "--check", "ieee519")
    assert thd(bench, "--check", "ieee519", "--voltage", "CH1").exit_code == 0
    assert thd(bench, "--check", "ieee519", "--current", "ch2").exit_code == 3


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--channel", "curent"], "Did you mean 'current'"),
        (["--check", "iec"], "en50160, ieee519"),
        (["--start", 9], "runs from 0 s to 0.4 s"),
        (["--stop", 0.012], "--frequency"),
        (["--demand-current", 0], "positive"),
        (["--voltage-level", 400], "need --check"),
    ],
)
def test_bad_options_are_refused(bench, arguments, message):
    with pytest.raises(InputError, match=message):
        thd(bench, *arguments)


def test_a_report_is_written(bench, tmp_path):
    thd(bench, "--channel", "voltage", "--report", tmp_path / "page")
    assert "4.00" in (tmp_path / "page" / "report.html").read_text(encoding="utf-8")


def test_a_result_folder_gives_the_runs_own_figures(tmp_path):
    cosim.run(cosim.load_scenario("paper")).save(tmp_path, report=False)
    summary = json.loads((tmp_path / "summary.json").read_text(encoding="utf-8"))
    for path, when in ((tmp_path, "after"), (tmp_path / "uncompensated.csv", "before")):
        found, stored = figures(path), summary["quality"][when]
        assert found["window"] == pytest.approx(stored["window"], abs=1e-8)
        for name, channel in stored["channels"].items():
            assert found["channels"][name]["unit"] == channel["unit"]
            assert (found["channels"][name]["thd_percent"] or -1) == pytest.approx(
                channel["thd_percent"] or -1, abs=1e-4
            )
    (tmp_path / "summary.json").write_text(json.dumps(summary | {"partial": True}))
    assert "partial" in figures(tmp_path)["notes"][0]
    (tmp_path / "summary.json").write_text(json.dumps(summary | {"format_version": 2}))
    with pytest.raises(InputError, match="later release"):
        thd(tmp_path)
