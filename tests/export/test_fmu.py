"""The FMU as other tools and masters meet it."""

import ctypes
import re
import shutil
import zipfile
from pathlib import Path

import fmpy
import numpy as np
import paper_circuit
import pytest
from export.exporting import Failure, export, instantiated, simulate, variables, wires
from fmpy.validation import validate_fmu
from numpy.testing import assert_allclose, assert_array_equal

from cosim import native
from cosim.export import BUNDLED_CLASS, build, bundled_fmu, fingerprint, has_fingerprint
from cosim.language.source.gathering import bundled_class, gather

COUNTER = """input Real u(unit="V") "Drive <&>"; output Real x(unit="V.s"); output Integer n;
    output Boolean high = u > 1; parameter Boolean b = true; parameter String s = "text";
    Real 'odd name', m[2, 2] = identity(2);
    equation der(x) = u - x^3; 'odd name' = -x;
    when high then n = pre(n) + 1; reinit(x, 0); end when;"""


def test_the_bundled_fmu_is_that_of_the_present_sources():
    guid = fingerprint(gather(bundled_class(BUNDLED_CLASS), []), None)
    assert has_fingerprint(bundled_fmu(), guid), "Renew it: python -m cosim.export.bundle"


def test_the_bundled_fmu_loads_on_old_linuxes_and_holds_no_path():
    with zipfile.ZipFile(bundled_fmu()) as archive:
        content = b"".join(map(archive.read, archive.namelist()))
        assert "binaries/linux64/Cosim_Grids_Paper.so" in archive.namelist()
    assert max(map(int, re.findall(rb"GLIBC_2\.(\d+)", content))) <= 17
    assert not re.search(rb"/(tmp|home|root|work|usr)/|libpython", content)


@pytest.mark.parametrize("step", [5e-6, 2e-4, 2.3e-4, 2.7e-4, 1e-3, 0.0137, 0.1])
def test_the_papers_grid_is_within_a_microampere_at_any_step(step):
    rows = min(round(0.1 / step), 2000) + 1
    inputs = np.random.default_rng(1).uniform(-5, 5, rows)
    found = simulate(
        build(BUNDLED_CLASS), np.arange(rows) * step, "i_l v_c", inputs={"i_c": inputs}
    )
    assert_allclose(found.T, paper_circuit.exact_outputs(inputs, step), rtol=0, atol=1e-6)


def test_a_tolerance_from_the_master_is_met():
    exact = paper_circuit.exact_outputs(np.zeros(2), 0.1)[1, 0]
    for tolerance in (1e-5, 1e-8, 1e-11):
        found = simulate(build(BUNDLED_CLASS), [0, 0.1], "i_l", tolerance=tolerance)[1]
        assert abs(found - exact) < 5 * tolerance


def test_plain_fmpy_runs_it_with_other_parameters():
    values = {"R1": 70.0, "L2": 0.13, "amplitudes[1]": 0.0, "amplitudes[2]": 0.0}
    result = fmpy.simulate_fmu(build(BUNDLED_CLASS), stop_time=0.1, start_values=values)
    turning = np.exp(1j * paper_circuit.OMEGA * result["time"])
    exact = np.imag(paper_circuit.phasor(1, R1=70, L2=0.13)[1] * turning)
    assert_allclose(result["i_l"], exact, atol=1e-6)


def test_descriptions_are_valid_and_complete():
    for fmu in (build(BUNDLED_CLASS), export(COUNTER)):
        assert validate_fmu(str(fmu)) == []
        assert fmpy.read_model_description(fmu).generationTool.startswith("cosim")
    found = variables(export(COUNTER))
    assert (found["u"].causality, found["u"].unit, found["u"].description) == (
        "input",
        "V",
        "Drive <&>",
    )
    assert (found["n"].type, found["n"].variability) == ("Integer", "discrete")
    assert (found["b"].type, found["b"].start) == ("Boolean", "true")
    assert found["m[2,1]"].causality == found["'odd name'"].causality == "local"


def test_the_sources_in_it_are_enough_to_compile_it_again(tmp_path):
    folder = tmp_path / "unpacked"
    fmpy.extract(export(COUNTER), folder)
    listed = (
        fmpy.read_model_description(folder).buildConfigurations[0].sourceFileSets[0].sourceFiles
    )
    (library,) = folder.glob("binaries/*/*")
    library.unlink()
    headers = f"-I{fmpy.__path__[0]}/c-code"
    native.compile_library(
        [folder / "sources" / name for name in listed],
        library,
        ["-O0", "-DDISABLE_PREFIX", headers],
    )
    again = shutil.make_archive(str(tmp_path / "again"), "zip", folder)
    result = fmpy.simulate_fmu(again, stop_time=20, start_values={"u": 0.125})
    assert result["x"][-1] == pytest.approx(0.5, abs=1e-5)


def test_two_fmus_sources_link_into_one_library_under_their_prefixes(tmp_path):
    """fmpy's header drops the prefix, so the standard's way to form a name is put back."""
    shutil.copytree(f"{fmpy.__path__[0]}/c-code", headers := tmp_path / "headers")
    text = (headers / "fmi2Functions.h").read_text(encoding="utf-8")
    standard = "#define JOIN(a, b) a##b\n#define JOINED(a, b) JOIN(a, b)\n"
    standard += "#define fmi2FullName(name) JOINED(FMI2_FUNCTION_PREFIX, name)"
    text = text.replace("#define fmi2FullName(name) name", standard)
    (headers / "fmi2Functions.h").write_text(text, encoding="utf-8")
    fmus = {"M": export(COUNTER), "Cosim_Grids_Rectifier": build("Cosim.Grids.Rectifier")}
    units = [fmpy.extract(fmu, tmp_path / name) for name, fmu in fmus.items()]
    library = tmp_path / f"both{native.LIBRARY_SUFFIX}"
    native.compile_library([Path(u, "sources/all.c") for u in units], library, [f"-I{headers}"])
    both = ctypes.CDLL(str(library))
    assert all(hasattr(both, f"{name}_fmi2DoStep") for name in fmus)
    assert not hasattr(both, "fmi2DoStep")


def test_a_message_doubles_the_signs_that_fmi_gives_a_meaning():
    with pytest.raises(Failure, match="part ##r1## is at 100%%"):
        simulate('Real x = time; equation assert(x < 1, "part #r1# is at 100%");', [0, 2], "x")


def test_outputs_follow_a_new_input_before_any_step():
    fmu = export(
        "input Real u; Ground g; Voltage s(u=u); Diode d(Ron=0, Goff=0); Resistor r(R=2); equation "
        + wires("s.p d.p", "d.n r.p", "r.n s.n g.p")
    )
    with instantiated(fmu) as instance:
        instance.start()
        for volts in (4, -4, 6, 0, -1):
            instance.set({"u": volts})
            assert instance.get("r.i") == max(volts, 0) / 2


def test_reading_leaves_no_trace():
    def run(peek):
        with instantiated(export(COUNTER)) as instance:
            instance.start()
            for k, u in enumerate([0.5, 0.7, 2, 2, 0.1], 1):
                if peek:
                    instance.set({"u": 5})
                    assert instance.get("high")
                    instance.set({"u": -5})
                    assert not instance.get("high")
                instance.set({"u": u})
                instance.step_to(k / 10)
            return instance.get("x"), instance.get("n")

    assert run(peek=True) == pytest.approx(run(peek=False), rel=1e-9)
    assert run(peek=True)[1] == 1


def test_a_saved_state_repeats_the_run_also_in_another_instance():
    fmu = build("Cosim.Grids.Rectifier")

    def carry_on(instance):
        instance.time = 0.013
        return [(instance.step_to(0.013 + k * 1e-3), instance.get("i_g"))[1] for k in range(1, 30)]

    with instantiated(fmu) as first, instantiated(fmu) as second:
        first.set({"R_dc": 33.0})
        first.start()
        first.step_to(0.013)
        first.set({"i_c": 2.0})
        state = first.fmi.getFMUstate()
        expected = carry_on(first)
        first.fmi.setFMUstate(state)
        assert_array_equal(carry_on(first), expected)
        second.start()
        copy = second.fmi.deSerializeFMUstate(first.fmi.serializeFMUstate(state))
        second.fmi.setFMUstate(copy)
        assert_array_equal(carry_on(second), expected)
        first.fmi.freeFMUstate(state)
        second.fmi.freeFMUstate(copy)


def test_a_reset_restores_the_defaults():
    with instantiated(build(BUNDLED_CLASS)) as instance:
        instance.set({"R1": 5.0})
        instance.start()
        instance.step_to(0.01)
        instance.fmi.reset()
        instance.start()
        assert instance.get("R1") == 100
        assert instance.get("i_l") == pytest.approx(paper_circuit.phasor(1)[1].imag)


def test_outputs_can_be_read_during_initialisation():
    with instantiated(build(BUNDLED_CLASS)) as instance:
        instance.fmi.setupExperiment()
        instance.fmi.enterInitializationMode()
        for resistance in (100.0, 20.0):
            instance.set({"R1": resistance})
            assert instance.get("i_l") == pytest.approx(
                paper_circuit.phasor(1, R1=resistance)[1].imag
            )


@pytest.mark.parametrize(
    ("misuse", "message"),
    [
        (lambda instance: instance.fmi.doStep(5, 0.1), "does not start where the last one ended"),
        (lambda instance: instance.fmi.doStep(0, -0.1), "must be positive"),
        (lambda instance: instance.set({"u": np.nan}), "must be finite"),
        (lambda instance: instance.set({"x": 1}), "the model computes it"),
        (lambda instance: instance.fmi.getReal([10**6]), "value reference 1000000"),
        (lambda instance: instance.fmi.enterInitializationMode(), "not allowed"),
    ],
)
def test_misuse_is_refused_through_the_logger(misuse, message):
    with pytest.raises(Failure, match=message), instantiated(export(COUNTER)) as instance:
        instance.start()
        misuse(instance)


def test_it_steps_to_its_stop_time_despite_rounding_and_no_further():
    with pytest.raises(Failure, match="stop time"), instantiated(export(COUNTER)) as instance:
        instance.fmi.setupExperiment(stopTime=0.3)
        instance.fmi.enterInitializationMode()
        instance.fmi.exitInitializationMode()
        for k in range(3):
            instance.fmi.doStep(k * 0.1, 0.1)
        assert instance.log == []
        instance.fmi.doStep(0.3, 0.001)
