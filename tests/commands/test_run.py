import json
import subprocess
import sys

import pytest

import cosim

OWN_CONTROLLER = """\
import numpy as np

class Constant:
    def __init__(self, setup):
        self.level = setup.options["level"]

    def update(self, seen):
        if seen.step >= 300 and self.level < 0:
            raise RuntimeError("gave up")
        return np.full((100, 1), self.level)

    def report(self):
        return {"level": np.float32(self.level), "notes": ["Held still."]}
"""


@pytest.mark.parametrize(
    ("assignment", "words"),
    [
        ("simulation.step=-1", ["simulation.step"]),
        ("plant.parameters.R11=1", ["plant.parameters.R11", "'R1'"]),
        ("simulation.log=v_pc", ["simulation.log", "'v_pcc'"]),
        ("simulation.stop", ["KEY=VALUE"]),
    ],
)
def test_bad_input_exits_with_2_and_writes_nothing(command, tmp_path, assignment, words):
    done = command("run", "paper", "--set", assignment)
    assert done.returncode == 2
    assert all(word in done.stderr for word in words)
    assert len(done.stderr.splitlines()) == 1
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("plant.input", "ic", "plant.input: .* Did you mean 'i_c'"),
        ("controller.shape", ["i_l", "i_l"], "controller.shape: 'i_l' is named twice"),
        ("controller.shape", ["i_c"], "controller.shape: .* own input"),
        ("controller.amplitude", [3.0, 3.0, 3.0], "controller.amplitude"),
        ("controller.model.A", [[1.0]], "controller.model.B"),
        ("controller.model.parameters.R11", 1.0, "controller.model.parameters.R11"),
        ("controller.type", "absent.py:Mine", "controller.type: there is no file"),
        ("quality.units.x", "A", "quality.units"),
    ],
)
def test_what_does_not_fit_the_plant_is_named(key, value, message):
    with pytest.raises(cosim.InputError, match=message):
        cosim.run(cosim.load_scenario("paper", {key: value}))


@pytest.mark.parametrize(("level", "status"), [(0.5, 0), (-0.5, 1)])
def test_a_users_controller_runs_from_its_file(command, tmp_path, level, status):
    (tmp_path / "mine.py").write_text(OWN_CONTROLLER)
    keys = ("controller.type=mine.py:Constant", f"controller.options.level={level}")
    done = command("run", "paper", "--no-report", *(f"--set={key}" for key in keys))
    assert done.returncode == status, done.stderr
    result = cosim.load_result(tmp_path / "results/paper")
    assert (result.signals["i_c"] == level).all()
    assert result.summary["partial"] == bool(status)
    if status:
        assert "t = 0.06 s: RuntimeError: gave up (mine.py, line 9)" in done.stderr
    else:
        assert result.summary["controller"] == {"level": 0.5}
        assert "Held still." in done.stdout


@pytest.mark.parametrize(("kind", "status"), [("published", 0), ("none", 3)])
def test_check_sets_the_exit_status(command, tmp_path, kind, status):
    keys = (f"--set=controller.type={kind}", "--set=simulation.log=[]", "--out=.", "--no-report")
    done = command("run", "paper", "--check", "EN 50160", *keys)
    assert done.returncode == status, done.stderr
    check = json.loads((tmp_path / "summary.json").read_text())["check"]
    assert (check["before"]["within"], check["after"]["within"]) == (False, not status)


def test_list_names_the_bundled_scenarios(command):
    lines = command("list").stdout.splitlines()
    assert {"paper", "laptop"} <= {line.split(" ")[0] for line in lines}


def test_help_imports_no_heavy_library():
    script = "import sys, cosim.commands.app; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert not {"numpy", "pandas", "pydantic", "matplotlib", "fmpy", "rich"} & set(loaded)


def test_every_public_name_exists():
    assert [getattr(cosim, name).__name__ for name in cosim.__all__] == cosim.__all__
