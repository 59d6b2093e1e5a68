"""Studies in local processes, against the circuit's closed form."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from bench_fmus import QUIRKS, write_fmu
from paper_circuit import phasor
from studies.harness import read_results, write_controller

from cosim import InputError, Scenario, SimulationError, load_scenario, run
from cosim.studies.sweep import bundles, local
from cosim.studies.sweep.plot import draw
from cosim.studies.sweep.study import plan_study, run_sweep

R1, L2 = "plant.parameters.R1", "plant.parameters.L2"


def exact_thd(**parameters):
    first, third, fifth = (abs(phasor(order, **parameters)[1]) for order in (1, 3, 5))
    return 100 * np.hypot(third, fifth) / first


def test_the_command_writes_a_row_for_each_case(command, tmp_path):
    done = command(
        *("sweep", "paper", "--vary", f"{R1}=70,-5,130", "--vary", "controller.harmonics=5,=60"),
        *("--set", f"{L2}=0.08", "--jobs", 2),
    )
    assert done.returncode == 0, done.stderr
    assert "2 of 6 cases" in done.stdout and "Failed, case 2: plant.parameters.R1" in done.stdout
    folder = tmp_path / "results" / "paper-sweep"
    table = read_results(folder)
    assert list(table["case"]) == list(range(6))
    assert list(table[R1]) == [70, 70, -5, -5, 130, 130]
    assert list(table["controller.harmonics"]) == ["5", "'=60"] * 3  # no formula
    assert list(table["status"] == "ok") == [True, False, False, False, True, False]
    assert "below the minimum" in table["status"][2]
    assert table.loc[2, "thd_before_percent.i_l":"loop_s"].isna().all()
    for case in (0, 4):
        row = table.loc[case]
        assert row["thd_before_percent.i_l"] == pytest.approx(exact_thd(R1=row[R1], L2=0.08), 1e-4)
    alone = run(load_scenario("paper", {R1: 130, L2: 0.08}))
    assert row["thd_after_percent.v_c"] == pytest.approx(alone.thd["v_c"], rel=1e-9)
    assert row["filter_peak.i_c"] == pytest.approx(alone.signals["i_c"].abs().max(), rel=1e-9)
    assert row["amplitude.i_l"] == pytest.approx(abs(phasor(1, R1=130, L2=0.08)[1]), rel=0.01)
    stored = json.loads((folder / "study.json").read_text())["scenario"]
    assert plan_study(Scenario(**stored), {}, {}).plan.overrides(4)[R1] == 130
    assert (folder / "sweep.png").read_bytes().startswith(b"\x89PNG")


def test_a_script_needs_no_main_guard(tmp_path):
    (tmp_path / "script.py").write_text(
        "import cosim\n"
        "print('started')\n"
        f"table = cosim.run_sweep('paper', draw={{'{R1}': 'uniform(50, 150)'}}, cases=8, jobs=1)\n"
        "table.to_pickle('table.pickle')\n"
    )
    done = subprocess.run(
        [sys.executable, "script.py"], cwd=tmp_path, capture_output=True, text=True, timeout=300
    )
    assert (done.stdout, done.stderr) == ("started\n", "")
    table = pd.read_pickle(tmp_path / "table.pickle")
    exact = [exact_thd(R1=value) for value in table[R1]]
    assert list(table["thd_before_percent.i_l"]) == pytest.approx(exact, rel=1e-4)


def test_a_failing_case_costs_only_its_own_row(tmp_path):
    scenario = load_scenario(
        "paper", {"controller.type": write_controller(tmp_path), "controller.options.n": 2}
    )
    moods = ["calm", "raise", "exit", "chatter", "crash", "calm"]
    table = run_sweep(scenario, vary={"controller.options.mood": moods}, jobs=1)
    status = dict(zip(moods, table["status"], strict=True))
    assert "ValueError: first line second line" in status["raise"]
    assert "exit(3)" in status["exit"]
    assert "The case's process" in status["crash"]
    assert list(table["filter_peak.i_c"].fillna(0)) == [0.02, 0, 0, 0.02, 0, 0.02]


def test_a_failing_fmu_costs_only_its_own_row(tmp_path):
    plant = {"model": write_fmu(tmp_path / "a.fmu", 2), "timeout": 2, "parameters": {"when": 0.01}}
    scenario = Scenario(plant=plant, controller={"type": "none"}, simulation={"stop": 0.05})
    quirks = [QUIRKS["crashes"], QUIRKS["hangs"], 0]
    status = run_sweep(scenario, vary={"plant.parameters.quirk": quirks}, jobs=1)["status"]
    assert "last words" in status[0] and "hung" in status[1] and status[2] == "ok"


def test_a_hang_times_out_and_a_longer_limit_tries_it_again(tmp_path):
    options = {"marks": str(tmp_path), "gate": 1}
    scenario = load_scenario(
        "paper", {"controller.type": write_controller(tmp_path), "controller.options": options}
    )
    study = {"vary": {"controller.options.n": [1, 0]}, "out": tmp_path / "out", "jobs": 1}
    first = run_sweep(scenario, timeout=4, **study)
    assert "timed out after 4 s" in first["status"][0] and first["status"][1] == "ok"
    (tmp_path / "open").touch()
    second = run_sweep(scenario, timeout=60, **study)
    assert list(second["status"]) == ["ok", "ok"]
    assert second["loop_s"][1] == first["loop_s"][1]


def test_files_vary_and_each_model_is_built_once(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    built = []
    build = bundles.build_fmu
    monkeypatch.setattr(bundles, "build_fmu", lambda s: built.append(s.plant.model) or build(s))
    Path("broken.fmu").write_text("no archive")
    controllers = [write_controller(Path(name), gain) for name, gain in (("a", 1), ("b", 2))]
    vary = {
        "plant.model": ["Cosim.Grids.Paper", "broken.fmu"],
        "controller.options.n": [1, 3],
        "controller.type": [*controllers, "absent.py:Moody"],
    }
    table = run_sweep("paper", vary=vary, jobs=1)
    assert built == ["Cosim.Grids.Paper", str(tmp_path / "broken.fmu")]
    # Both controllers import a module `beside`, and each must get its own.
    assert list(table["filter_peak.i_c"].fillna(0)) == [1, 2, 0, 3, 6, 0] + [0] * 6
    assert "absent.py" in table["status"][2] and "broken.fmu" in table["status"][6]


@pytest.mark.parametrize(
    ("vary", "fixed", "words"),
    [
        ({"simulation.stpo": [1]}, {}, "Did you mean 'stop'"),
        ({"harmonics": [3]}, {}, "Did you mean 'controller.harmonics'"),
        ({"R1": [70]}, {}, "plant.parameters.R1"),
        ({"simulation.stop.x": [1]}, {}, "is a value, not a table"),
        ({"plant.replay.i_d.scael": [1]}, {}, "Did you mean 'scale'"),
        ({"sweep.seed": [1]}, {}, "cannot be varied"),
        ({"plant.parameters.R11": [70], "simulation.step": [-1, 1e-4]}, {}, "Did you mean 'R1'"),
        ({"plant.parameters.i_l": [1]}, {}, "cannot be set"),
        ({"controller.model.parameters.L22": [1]}, {}, "controller.model.parameters.L22: "),
        ({R1: [70]}, {"plant.parameters.C22": 1}, "Did you mean 'C2'"),
        ({R1: [70]}, {"controller.shape": ["i_ll"]}, "Did you mean 'i_l'"),
        ({R1: [70]}, {"controller.type": "absent.py:Mine"}, "there is no file"),
    ],
)
def test_what_no_case_knows_is_refused_before_any_work(tmp_path, vary, fixed, words):
    with pytest.raises(InputError, match=words):
        run_sweep(load_scenario("paper", fixed), vary=vary, out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_a_study_without_a_success_fails_and_may_be_corrected(tmp_path):
    study = {"out": tmp_path / "out", "jobs": 1}
    with pytest.raises(InputError, match=r"No case succeeded.*simulation\.step"):
        run_sweep("paper", vary={"simulation.step": [-1, 0]}, **study)
    assert len(read_results(tmp_path / "out")) == 2
    scenario = load_scenario("paper", {"controller.type": write_controller(tmp_path)})
    with pytest.raises(SimulationError, match="No case succeeded"):
        run_sweep(scenario, vary={"controller.options.mood": ["raise"]}, **study)


def test_only_a_few_cases_are_in_flight(monkeypatch):
    most = []
    submit = local.LocalWorkers.submit

    def counting(workers, case):
        submit(workers, case)
        most.append(len(workers._running))

    monkeypatch.setattr(local.LocalWorkers, "submit", counting)
    scenario = load_scenario("paper", {"controller.type": "none", "simulation.substeps": 1})
    table = run_sweep(scenario, vary={R1: range(50, 70)}, jobs=1)
    assert (len(most), max(most)) == (20, 2)
    assert set(table["verdict"]) == {"uncontrolled"}


def test_the_bundled_study_is_robust():
    table = run_sweep("paper-robustness", cases=3, jobs=1)
    assert list(table["status"]) == ["ok"] * 6
    assert (table["thd_before_percent.i_l"] > 30).all()
    assert (table["thd_after_percent.i_l"] < 1).all()


def test_the_plot_shows_each_case_against_each_key():
    vary = {R1: [130, 70, 100], "controller.type": ["$a$", "b"]}
    plan = plan_study("paper", vary, {}).plan
    table = pd.DataFrame([plan.overrides(number) for number in range(6)])
    table["thd_after_percent.i_l"] = [1.0, 2, 3, 4, 5, np.nan]
    table["thd_before_percent.i_l"] = 60.0
    table["verdict"], table["status"] = "improved", ["ok"] * 5 + ["crashed"]
    by_r1, by_type = draw(table, plan, ["i_l"], {"R1": "Ohm"}).axes
    lines = {line.get_label(): line.get_xydata().tolist() for line in by_r1.lines}
    assert lines["type = $a$"] == [[70, 3], [100, 5], [130, 1]]
    assert by_r1.get_xlabel() == "plant.parameters.R1 (Ohm)"
    assert lines["failed"] == [[100, 0]]
    assert [label.get_text() for label in by_type.get_xticklabels()] == ["$a$", "b"]


def test_parallel_cases_do_not_share_the_files_that_an_fmu_writes(tmp_path):
    scenario = Scenario(
        plant={
            "model": write_fmu(tmp_path / "a.fmu", files={"resources/work.txt": ""}),
            "parameters": {"quirk": QUIRKS["keeps_files"]},
        },
        controller={"type": "none"},
        simulation={"stop": 0.6, "substeps": 1, "log": ["i_l", "i_g"]},
    )
    values = [10, 20, 30, 40]
    table = run_sweep(scenario, vary={R1: values}, jobs=2)
    exact = [abs(phasor(1, R1=value)[1]) for value in values]
    assert list(table["amplitude.i_l"]) == pytest.approx(exact, rel=1e-3)
