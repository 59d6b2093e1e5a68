"""`cosim export`: the controller and the whole loop, under masters that are not ours."""

import importlib.util
import io
import sys
import zipfile
from pathlib import Path

import fmpy
import numpy as np
import pytest
from fmpy.fmi1 import FMICallException
from fmpy.validation import validate_fmu
from lxml import etree
from master.other_masters import initialise, slave, with_fmpy, with_libcosim

import cosim
from cosim.master.standalone.packing import export_controller

STOP, ROW = 0.24, 1e-5

ECHO = """
import numpy as np
from gains import GAIN

class Echo:
    def __init__(self, setup):
        print("a controller may print")
        self.probed = setup.experiment(np.ones((5, 1))).means[-1, 0]
        self.history = 0.0

    def update(self, seen):
        self.history += seen.rows[:, :, 1].sum() / 1e3 + seen.rows[:, :, 2].sum() / 1e4
        angle = self.probed + GAIN * self.history + seen.inputs.sum() / 10
        return np.full((3, 1), 0.5 * np.sin(angle))
"""


def thd(signal, step, cycles=5):
    """Of orders 2 to 40, over the last cycles at 50 Hz."""
    spectrum = np.abs(np.fft.rfft(signal[-round(cycles / 50 / step) :]))[cycles::cycles]
    return 100 * np.linalg.norm(spectrum[1:40]) / spectrum[0]


def exported(folder, source, name, **overrides):
    scenario = cosim.load_scenario(source, {"simulation.stop": STOP, **overrides})
    export_controller(scenario, folder / name)
    return scenario, folder / name


@pytest.fixture(scope="module", params=["paper-from-rest", "rectifier", "six-pulse"])
def loop(request, tmp_path_factory):
    """An SSP system, unpacked beside itself, and the THD of cosim's own run."""
    scenario, ssp = exported(tmp_path_factory.mktemp("loop"), request.param, "loop.ssp")
    zipfile.ZipFile(ssp).extractall(ssp.parent)
    signals = cosim.run(scenario).signals
    own = {name: thd(signals[name].to_numpy(), ROW) for name in scenario.controller.shape}
    assert max(own.values()) < 3
    return scenario, ssp, own


@pytest.fixture(scope="module")
def integrator(tmp_path_factory):
    folder = tmp_path_factory.mktemp("integrator")
    return exported(folder, "resonant", "c.fmu", **{"controller.type": "integrator"})[1]


def test_other_masters_reach_the_same_thd(loop):
    scenario, ssp, own = loop
    parts = (ssp.parent / f"resources/{name}.fmu" for name in ("plant", "controller"))
    runs = [with_fmpy(*parts, ssp.parent, ROW, STOP, scenario.plant.parameters)]
    if importlib.util.find_spec("libcosimpy"):  # it has no wheel for macOS
        runs.append(with_libcosim(ssp, list(own)))
    for signals in runs:
        assert {name: thd(signals[name], ROW) for name in own} == pytest.approx(own, abs=0.2)
    schema = Path(fmpy.__file__).parent / "ssp/schema/SystemStructureDescription.xsd"
    etree.XMLSchema(file=str(schema)).assertValid(etree.parse(ssp.parent / "SystemStructure.ssd"))
    assert validate_fmu(str(ssp.parent / "resources/controller.fmu")) == []


@pytest.mark.parametrize("per_step", [1, 4, 12])
def test_any_step_that_divides_the_control_step_serves(integrator, tmp_path, per_step):
    step = 1e-4 / per_step
    signals = with_fmpy(cosim.build("Cosim.Grids.Resonant"), integrator, tmp_path, step, 0.3)
    assert thd(signals["i_g"], step, cycles=1) < 0.5  # from 22 %


def test_a_signal_that_jumps_with_the_input_is_controlled_from_one_sample_a_step(tmp_path):
    _, fmu = exported(tmp_path, "paper-from-rest", "c.fmu", **{"controller.shape": ["i_g"]})
    plant, step = cosim.build("Cosim.Grids.Paper"), 1e-4
    signals = with_fmpy(plant, fmu, tmp_path, step, STOP, {"from_rest": True})
    # i_g = i_l - i_c - i_d, and i_l hardly follows i_c. So the input must cancel i_d's harmonics.
    disturbance = (signals["i_d"][1:] + signals["i_d"][:-1]) / 2  # the mean over each step
    left = np.fft.rfft((signals["i_c"][:-1] + disturbance)[-200:])[2:41] / 100
    assert np.linalg.norm(left) < 0.01 * np.hypot(2, 3)


def test_other_steps_and_calls_out_of_turn_are_refused(integrator, tmp_path, capsys):
    with slave(integrator, tmp_path) as controller:
        for steps, reason in (
            ([3e-5], "does not divide the control step, 0.0001 s"),
            ([2e-4], "does not divide"),
            ([1e-5, 2e-5], "must not change"),
        ):
            initialise(controller)
            with pytest.raises(FMICallException):
                for step in steps:
                    controller.doStep(0, step)
            assert reason in capsys.readouterr().out
            controller.reset()
        with pytest.raises(FMICallException):
            controller.doStep(0, 1e-5)


def test_a_missing_python_is_named(integrator, tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("COSIM_PYTHON", str(tmp_path / "nothing"))
    with pytest.raises(Exception, match="instantiate"), slave(integrator, tmp_path):
        pass
    assert "needs Python 3.11 or later with cosim" in capsys.readouterr().out


def test_a_users_class_gives_the_same_inputs_as_in_cosim(command, tmp_path):
    (tmp_path / "echo.py").write_text(ECHO)
    (tmp_path / "gains.py").write_text("GAIN = -2.0")
    overrides = {
        "controller.type": f"{tmp_path / 'echo.py'}:Echo",
        "controller.shape": "i_l",
        "controller.measure": ["i_d", "i_c"],
        "controller.delay": 2,
        "controller.start": 0.001,
        "controller.limit": 0.4,
        "simulation.stop": 0.06,
    }
    settings = [x for key, value in overrides.items() for x in ("--set", f"{key}={value}")]
    done = command("export", "paper-from-rest", "-o", "echo.fmu", *settings)
    assert done.returncode == 0, done.stderr
    own = cosim.run(cosim.load_scenario("paper-from-rest", overrides)).signals["i_c"][:-1]
    for name in ("echo.py", "gains.py"):
        (tmp_path / name).unlink()
    plant = cosim.build("Cosim.Grids.Paper")
    signals = with_fmpy(plant, tmp_path / "echo.fmu", tmp_path, ROW, 0.06, {"from_rest": True})
    assert own.abs().max() == 0.4
    assert own.nunique() > 20
    np.testing.assert_allclose(signals["i_c"], own, atol=1e-7)


def test_a_local_variable_becomes_an_output_of_the_system(tmp_path):
    variables = fmpy.read_model_description(cosim.build("Cosim.Grids.Paper")).modelVariables
    local = next(v.name for v in variables if v.causality == "local" and v.name.endswith(".i"))
    overrides = {"controller.measure": [local], "controller.type": "integrator"}
    _, ssp = exported(tmp_path, "paper-from-rest", "loop.ssp", **overrides)
    plant = io.BytesIO(zipfile.ZipFile(ssp).read("resources/plant.fmu"))
    assert validate_fmu(plant) == []
    assert local in [each.variable.name for each in fmpy.read_model_description(plant).outputs]


def test_what_cannot_be_exported_is_refused_and_nothing_is_written(tmp_path):
    (tmp_path / "random_probe.py").write_text(
        "import numpy as np\n"
        "class C:\n"
        "    def __init__(self, setup): setup.experiment(np.random.default_rng().random((9, 1)))\n"
        "    def update(self, seen): return [[0.0]]\n"
    )
    (tmp_path / "mine.fmu").write_text("the user's")
    for name, kind, reason in (
        ("c.fmu", "none", "no controller to export"),
        ("c.zip", "lcmpc", r"ends in \.fmu or \.ssp"),
        ("mine.fmu", "lcmpc", "did not write it"),
        ("c.fmu", f"{tmp_path / 'random_probe.py'}:C", "seed what is random"),
    ):
        with pytest.raises(cosim.InputError, match=reason):
            exported(tmp_path, "paper-from-rest", name, **{"controller.type": kind})
    assert sorted(path.name for path in tmp_path.iterdir()) == ["mine.fmu", "random_probe.py"]


@pytest.mark.skipif(
    fmpy.platform_tuple != "x86_64-linux", reason="its binaries are for Linux x86-64"
)
def test_a_system_that_an_earlier_release_exported_still_runs(tmp_path, monkeypatch):
    monkeypatch.setenv("COSIM_PYTHON", sys.executable)
    zipfile.ZipFile(Path(__file__).parents[1] / "stored/v2/loop.ssp").extractall(tmp_path)
    parts = (tmp_path / f"resources/{name}.fmu" for name in ("plant", "controller"))
    signals = with_fmpy(*parts, tmp_path, 1.25e-4, 0.2, {"from_rest": True})
    assert thd(signals["i_l"], 1.25e-4, cycles=2) < 4  # from 60 %, with 40 steps a period
