"""`cosim inspect` and `cosim init`, and the guesses behind the scenario that init writes."""

import re
import tomllib

import pytest
from bench_fmus import library_name, model_description, write_fmu

from cosim import load_scenario, run
from cosim.plant import describe
from cosim.plant.guess import guess_scenario
from cosim.plant.template import scenario_text


def written(tmp_path, xml, files=None):
    description = describe(write_fmu(tmp_path / "a.fmu", xml=xml, files=files))
    text = scenario_text(description, guess_scenario(description), {"model": "a.fmu"})
    (tmp_path / "a.toml").write_text(text, encoding="utf-8")
    return text


def test_inspect_lists_what_the_fmu_offers(command, benches):
    done = command("inspect", benches[3])
    assert done.returncode == 0
    for pattern in (r"FMI +3\.0", r"model-exchange \(the default\)", r"R1 += 100 +Ohm", r"y\[3\]"):
        assert re.search(pattern, done.stdout)
    assert "der(i_l)" not in done.stdout
    assert "der(i_l)" in command("inspect", benches[3], "--all").stdout


def test_inspect_shows_an_fmu_that_cannot_run_here(command, tmp_path):
    write_fmu(tmp_path / "a.fmu", files={library_name(): None, "binaries/os2/bench.dll": "x"})
    done = command("inspect", "a.fmu")
    assert done.returncode == 0
    assert re.search(r"Platforms +os2\nRuns here +no\.", done.stdout)


def test_a_damaged_file_gets_a_plain_refusal(command, tmp_path):
    (tmp_path / "a.fmu").write_text("not a zip")
    done = command("init", "a.fmu")
    assert done.returncode == 2
    assert "not an intact FMU" in done.stderr and "Traceback" not in done.stderr
    assert not list(tmp_path.glob("*.toml"))


def test_init_writes_paths_relative_to_the_file_and_keeps_an_existing_one(command, tmp_path):
    write_fmu(tmp_path / "my 'grid' ü.fmu", xml=model_description(kinds=["co-simulation"]))
    arguments = ("init", "my 'grid' ü.fmu", "-o", "studies/first.toml")
    assert command(*arguments).returncode == 0
    target = tmp_path / "studies" / "first.toml"
    tables = tomllib.loads(target.read_text(encoding="utf-8"))
    assert tables["plant"] == {"model": "../my 'grid' ü.fmu", "input": ["i_c"], "parameters": {}}
    assert tables["controller"] == {"type": "lcmpc", "shape": ["i_g"], "measure": ["i_l"]}
    target.write_text("mine")
    done = command(*arguments)
    assert (done.returncode, target.read_text()) == (2, "mine") and "--force" in done.stderr


def test_the_scenario_for_a_bundled_class_runs_as_it_is(command, tmp_path):
    assert command("init", "Cosim.Grids.Paper").returncode == 0
    signals = run(tmp_path / "Paper.toml").signals
    assert signals["i_c"].abs().max() > 4  # the disturbance's peak is 4.9 A


def test_three_phases_at_60_hz_are_recognised(command, tmp_path):
    (tmp_path / "Bus.mo").write_text("""model Bus
        input Real temperature;
        input Real inj_a, inj_b, inj_c;
        output Real v_dc = 600 + temperature;
        output Real i[3] = {10*sin(377*time - 2.0944*k) for k in 1:3} - {inj_a, inj_b, inj_c};
        end Bus;""")
    assert command("init", "Bus.mo").returncode == 0
    scenario = load_scenario(tmp_path / "Bus.toml")
    assert scenario.plant.input == ["inj_a", "inj_b", "inj_c"]
    assert scenario.controller.shape == ["i[1]", "i[2]", "i[3]"]
    assert scenario.simulation.frequency == 60


@pytest.mark.parametrize(
    ("edit", "doubt", "column"),
    [
        (lambda xml: xml.replace('"input"', '"local"'), "no input looks like", "i_g"),
        (lambda xml: re.sub('"(in|out)put"', '"local"', xml), "no input looks like", "i_l"),
        (lambda xml: xml.replace('"output"', '"local"', 3), "no output alternates", "y[2]"),
        (lambda xml: xml.replace('"i_c" valueReference="6"', '"i_c" valueReference="18"'),
         "moves none", "i_g"),
    ],
)  # fmt: skip
def test_without_a_sound_guess_the_model_still_runs(tmp_path, edit, doubt, column):
    assert doubt in written(tmp_path, edit(model_description(kinds=["co-simulation"])))
    scenario = load_scenario(tmp_path / "a.toml")
    assert scenario.controller.type == "none"
    assert column in run(scenario).signals


def test_a_model_that_ends_itself_is_stopped_before(tmp_path):
    xml = model_description(kinds=["co-simulation"]).replace('"input"', '"local"')
    xml = xml.replace('guid="bench"', 'guid="bench, short-lived"')
    assert "ended the simulation itself" in written(tmp_path, xml)
    assert 0.4 < run(tmp_path / "a.toml").signals["time"].iloc[-1] <= 0.45


def test_an_fmu_that_cannot_be_tried_still_gets_a_scenario(tmp_path):
    assert "a trial run failed" in written(tmp_path, model_description(), {library_name(): None})
    assert load_scenario(tmp_path / "a.toml").controller.type == "none"


def test_the_models_text_stays_text(tmp_path):
    nasty = "x&#10;[quality]&#13;&#127;&quot;\\ = 1"
    xml = model_description(kinds=["co-simulation"])
    xml = xml.replace('modelName="Bench"', f'modelName="{nasty}" description="{nasty}"')
    xml = xml.replace('name="R1"', f'name="{nasty}" description="{nasty}"')
    text = written(tmp_path, xml.replace('name="v_c"', "name=\"'v &quot;c\\'\""))
    assert "quality" not in tomllib.loads(text)
    assert "'v \"c\\'" in tomllib.loads(text)["simulation"]["log"]
    block = text.partition("[plant.parameters]\n")[2].partition("\n\n")[0]
    parameters = tomllib.loads(re.sub(r"(?m)^# ", "", block))
    assert parameters['x\n[quality]\r\x7f"\\ = 1'] == 100
