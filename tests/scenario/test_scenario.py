import numpy as np
import pytest

from cosim import InputError, Scenario, load_scenario
from cosim.scenario import bundled_scenarios
from cosim.scenario.keys import parse_assignments

TEXT = """\
description = "Netz für 230 V"

[plant]
model = "grid.mo"
input = ["i_c"]

[plant.parameters]
load.R = 7.5

[controller]
shape = ["i_g"]
"""


@pytest.fixture
def file(tmp_path):
    path = tmp_path / "study" / "grid.toml"
    path.parent.mkdir()
    path.write_text(TEXT, encoding="utf-8")
    return path


@pytest.mark.parametrize("name", bundled_scenarios())
def test_a_resolved_scenario_resolves_to_itself(name):
    tables = load_scenario(name).to_dict()
    assert tables["description"]
    assert Scenario(**tables).to_dict() == tables


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_files_from_windows_editors_load(file, encoding):
    clean = load_scenario(file)
    file.write_bytes(TEXT.replace("\n", "\r\n").encode(encoding))
    assert load_scenario(file) == clean


def test_paths_are_relative_to_the_file_and_overrides_to_the_working_folder(file, monkeypatch):
    monkeypatch.chdir(file.parent.parent)
    assert load_scenario("study/grid.toml").plant.model == str(file.with_name("grid.mo"))
    changed = load_scenario(file, {"plant.model": "other.fmu"})
    assert changed.plant.model == str(file.parent.parent / "other.fmu")


def test_set_takes_toml_values_and_bare_words(file):
    overrides = parse_assignments(
        [
            "simulation.stop=4",
            "controller.type=none",
            "controller.shape=v[1]",
            'simulation.log=["a", "b"]',
            "plant.parameters.load.R=3",
            "plant.parameters.load.on=true",
        ]
    )
    scenario = load_scenario(file, overrides)
    assert (scenario.simulation.stop, scenario.simulation.log) == (4.0, ["a", "b"])
    assert (scenario.controller.type, scenario.controller.shape) == ("none", ["v[1]"])
    assert scenario.plant.parameters == {"load.R": 3, "load.on": True}


def test_defaults_follow_the_frequency_and_numpy_values_are_taken(file):
    tables = load_scenario(file).updated({"simulation.frequency": np.int64(60)}).to_dict()
    assert tables["simulation"]["step"] == pytest.approx(1 / 12000)
    assert tables["controller"]["harmonics"] == 50


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("simulation.stpo", 1, "simulation.stpo: unknown key. Did you mean 'stop'"),
        ("controller.stop", 1, "Did you mean 'simulation.stop'"),
        ("plant.replay.i_d.fiel", "x", "plant.replay.i_d.fiel: unknown key. Did you mean 'file'"),
        ("simulation.step", 0, "simulation.step: must be greater than 0"),
        ("simulation.step", float("nan"), "simulation.step"),
        ("simulation.step", 1e-320, "simulation.step"),
        ("simulation.step", "1e-4", "simulation.step"),
        ("simulation.substeps", True, "simulation.substeps"),
        ("simulation.stop", 1e9, "simulation.stop: the log would have"),
        ("simulation.stop", 1e-5, "simulation.stop: .* shorter than one"),
        ("simulation.stop.x", 1, "simulation.stop is a value"),
        ("controller.harmonics", 50, "controller.harmonics: .* half the sampling rate"),
        ("controller.type", "lcmcp", "controller.type: .* Did you mean 'lcmpc'"),
        ("controller.shape", [], "controller.shape"),
        ("controller.start", 0.1, "controller.start"),
        ("plant.parameters.R1", float("inf"), "plant.parameters: R1 must be a finite"),
        ("format_version", 2, "Upgrade cosim"),
    ],
)
def test_a_bad_key_is_named(key, value, message):
    with pytest.raises(InputError, match=message):
        load_scenario("paper", {key: value})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[plant\n", "line 1"),
        ('[plant]\nmodel = "C:\\Users\\grid.mo"', "single quotes"),
        ("a = " + "[" * 5000 + "]" * 5000, "nested at most"),
        ("a" + ".a" * 100 + " = 1", "nested at most"),
        ("#" * 5_000_000, "at most"),
        ("a =\u00a01", "plain quotes and spaces"),
        ("", "plant: this key is required"),
    ],
    ids=["syntax", "backslash", "lists", "tables", "size", "pasted", "empty"],
)
def test_a_bad_file_is_named(file, text, message):
    file.write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=f"grid.toml.*{message}"):
        load_scenario(file)
