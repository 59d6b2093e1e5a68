"""The models in cases/, each of which says in a comment what it must give."""

import re
from pathlib import Path

import pytest
from export.exporting import export, instantiated, simulate, variables
from numpy import sin
from numpy.testing import assert_allclose

from cosim.errors import BuildError
from cosim.export import build, build_warnings
from cosim.language.source.versions import Shelf, version_of
from cosim.plant import describe
from cosim.plant.parameters import resolve_parameters

CASES = Path(__file__).with_name("cases")

PLAIN = {
    "ClassExtendsSegfault": {"y": 200},
    "ConditionalInside": {"y": -5},
    "ConnectBusTable": {"y1": 15, "y2": 5},
    "ConnectIfEnum": {"y": 1},
    "ConnectIfOthers": dict.fromkeys(("y1", "y2", "y3", "y4", "y5"), 0),
    "InnerWithOuter": {"y": 60},
    "NamedBuiltinArguments": {"y1": 4, "y2": 2},
    "PackageConstantLeaks": {"y1": 50, "y2": 60},
    "PreInWhenAlgorithm": {"y": 1},
    "RecordOverride": {"y1": 7, "y2": 2},
    "RecordSetIgnored": {"y": 5},
    "RedeclareBinding": {"y1": 5, "y2": 600},
    "RedeclareClassModifier": {"y": 600},
    "RedeclareNested": {"y": 600},
    "ShortClassScope": {"y": 3},
    "SkippedResult": {"y": 2},
    "WhenComprehension": {"y": sin(1)},
}

# The major version of MSL that each needs, and its y at 1 s.
WITH_MSL = {
    "CombiTimeTable": ("4", 2),
    "ConnectEnd": ("4", 25),
    "ConnectModDelta": ("4", -1),
    "LimPID": ("4", 3),
    "SixPhaseHelper": ("4", 1),
    "Msl3ComplexMath": ("3", 5),
    "Msl3Sine": ("3", 10),
}


def msl(major):
    copies = Shelf(CASES, [], CASES.parent).copies["Modelica"]
    found = [copy.path for copy in copies if version_of(copy.path).startswith(major)]
    return found[:1] or pytest.skip(f"MODELICAPATH does not lead to MSL {major}")


@pytest.fixture(scope="module")
def together():
    """One FMU holds them all, each in a package of its own."""
    parts = (
        f"package P{n}\n{(CASES / f'{n}.mo').read_text()} end P{n}; P{n}.{n} {n};" for n in PLAIN
    )
    return export("\n".join(parts))


@pytest.mark.parametrize("case", PLAIN)
def test_a_case(together, case):
    names = " ".join(f"{case}.{name}" for name in PLAIN[case])
    found = simulate(together, [0, 1], names, {"RecordSetIgnored.cable.R": 5})
    assert_allclose(found[..., -1], list(PLAIN[case].values()), atol=1e-9)


@pytest.mark.parametrize("case", WITH_MSL)
def test_a_case_with_the_standard_library(case):
    major, expected = WITH_MSL[case]
    fmu = build(CASES / f"{case}.mo", libraries=msl(major))
    assert simulate(fmu, [0, 1], "y")[-1] == pytest.approx(expected, rel=1e-5)


def test_a_transformer_of_ratio_one():
    fmu = build(CASES / "TransformerDy.mo", libraries=msl("4"))
    peak = max(simulate(fmu, [k * 2e-4 for k in range(101)], "y"))
    assert peak == pytest.approx(100, rel=1e-3)


def test_each_misspelt_modifier_is_refused(tmp_path):
    text = (CASES / "MisspeltModifier.mo").read_text()
    for fault in re.finditer("r=5", text):
        alone = text[: fault.start()].replace("r=5", "R=5") + "r=5"
        (tmp_path / "A.mo").write_text(alone + text[fault.end() :].replace("r=5", "R=5"))
        with pytest.raises(BuildError, match=rf"A\.mo:{len(alone.splitlines())}: .*'r'.*mean 'R'"):
            build(tmp_path / "A.mo", class_name="MisspeltModifier")


def test_a_warning_reaches_the_user_from_the_cache_too(command):
    source = CASES / "ParameterWithoutValue.mo"
    (warning,) = build_warnings(build(source))
    assert "ParameterWithoutValue.mo:4: The parameter 'line.R' has no value" in warning
    for name in ("build", "inspect"):
        assert "'line.R' has no value" in command(name, source).stderr


def test_an_enumeration_is_set_by_name():
    fmu = build(CASES / "EnumerationByName.mo")
    chosen = resolve_parameters({"group": "Delta"}, describe(fmu).variables, {})
    with instantiated(fmu) as instance:
        instance.fmi.setInteger([instance.variables["group"].valueReference], [chosen["group"]])
        instance.start()
        assert instance.get("y") == 3


def test_an_enumeration_that_picks_from_a_table_can_be_set():
    fmu = export(
        """type Feed = enumeration(Weak, Strong); parameter Feed feed = Feed.Weak;
        parameter Real R[Feed] = {1, 0.1}; parameter Integer row = 1;
        Real y = R[feed] + R[Feed(row)];"""
    )
    assert simulate(fmu, [0], "y", {"row": 2, "R[2]": 0.5}) == 1.5
    assert variables(fmu)["feed"].causality == "parameter"
