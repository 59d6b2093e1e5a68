"""What is read from a description, and what is refused before any native code runs."""

import pytest
from bench_fmus import model_description, write_fmu

from cosim.errors import InputError
from cosim.plant import PlantSetup, describe, platforms


def test_both_versions_give_the_same_scalars(bench):
    description = describe(bench)
    assert description.inputs == ("i_c", "u[1]", "u[2]", "u[3]", "count", "enable")
    assert description.expand(["y", "i_l", "other"]) == ("y[1]", "y[2]", "y[3]", "i_l", "other")
    assert "gain[3,2]" in description.parameters and "tau" not in description.parameters
    R1 = description.variables["R1"]
    assert (R1.type, R1.unit, R1.start, R1.minimum, R1.settable) == ("Real", "Ohm", 100, 0, True)
    assert description.variables["u[2]"].start == 7


@pytest.mark.parametrize(
    ("name", "value", "words"),
    [
        ("r1", 1, "Did you mean 'R1'"),
        ("R1", "70", "expected a finite number"),
        ("R1", True, "expected a finite number"),
        ("R1", float("nan"), "expected a finite number"),
        ("R1", 10**400, "expected a finite number"),
        ("R1", [1], "expected a finite number"),
        ("R1", -1, "below the minimum, 0 Ohm"),
        ("R1", 1e4, "above the maximum"),
        ("quirk", 1.5, "expected a whole number"),
        ("quirk", 2**31, "above the maximum"),
        ("disturbed", 1, "expected true or false"),
        ("marker", 1, "expected text"),
        ("mode", 3, r"'single' \(1\), 'double' \(2\)"),
        ("tau", 1, "the FMU calculates it"),
        ("i_g", 1, "not a parameter"),
        ("i_c", 1, "is driven"),
        ("gain", 1, "a list of 3 × 3 values"),
        ("gain", [[1, 2, 3], [1, 2, 3], [1, 2]], "not a list of 2"),
        ("u", [1, 2, 3, 4], "not a list of 4"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_bad_parameter_is_named(bench, name, value, words):
    with pytest.raises(InputError, match=rf"^plant\.parameters\.{name}: .*{words}"):
        describe(bench).check(PlantSetup(("i_c",), (), 1e-4, {name: value}))


@pytest.mark.parametrize(
    ("setup", "words"),
    [
        (PlantSetup(("ic",), (), 1e-4), "no input 'ic'. Did you mean 'i_c'"),
        (PlantSetup(("i_l",), (), 1e-4), "no input 'i_l'"),
        (PlantSetup(("i_c", "i_c"), (), 1e-4), "driven twice"),
        (PlantSetup((), ("levle",), 1e-4), "no signal 'levle'. Did you mean 'level'"),
        (PlantSetup((), ("marker",), 1e-4), "String"),
        (PlantSetup((), (), 0.0), "simulation.step"),
    ],
)
def test_a_bad_setup(benches, setup, words):
    with pytest.raises(InputError, match=words):
        describe(benches[2]).check(setup)


def test_the_choice_of_interface(tmp_path, monkeypatch):
    def described(name, **options):
        return describe(write_fmu(tmp_path / f"{name}.fmu", xml=model_description(**options)))

    both = described("both", tool="OpenModelica Compiler 1.24")
    assert both.interface_for("auto") == "model-exchange"
    assert both.warnings(PlantSetup((), (), 1e-4)) == []
    assert both.interface_for("co-simulation") == "co-simulation"
    assert described("ours", tool="cosim 1.0").interface_for("auto") == "co-simulation"
    with pytest.raises(InputError, match=r"plant\.interface: .* no model-exchange"):
        described("one", kinds=["co-simulation"]).interface_for("model-exchange")
    monkeypatch.setattr(platforms, "has_cvode", lambda: False)
    assert both.interface_for("auto") == "co-simulation"


def test_a_step_that_does_not_fit_a_fixed_internal_one(tmp_path):
    xml = model_description(3, ["co-simulation"], flags='fixedInternalStepSize="1e-4"')
    description = describe(write_fmu(tmp_path / "fixed.fmu", 3, xml))
    assert description.warnings(PlantSetup((), (), 3e-4)) == []
    assert "no multiple" in description.warnings(PlantSetup((), (), 1e-5))[0]


def test_a_clock_that_needs_ticking_rules_out_model_exchange(tmp_path):
    clock = '<Clock name="c" valueReference="99" causality="input" intervalVariability="constant"/>'
    xml = model_description(3).replace("</ModelVariables>", f"{clock}</ModelVariables>")
    description = describe(write_fmu(tmp_path / "clocked.fmu", 3, xml))
    assert description.interface_for("auto") == "co-simulation"
    with pytest.raises(InputError, match="clock 'c'"):
        description.check(PlantSetup((), (), 1e-4, interface="model-exchange"))


def test_a_proposed_start_time_is_not_dropped_silently(tmp_path):
    xml = model_description().replace("<ModelV", '<DefaultExperiment startTime="2"/><ModelV')
    (warning,) = describe(write_fmu(tmp_path / "a.fmu", xml=xml)).warnings(PlantSetup((), (), 1))
    assert "start at 2 s" in warning
