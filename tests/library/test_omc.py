"""The handling of omc's process and script, with a stand-in that replays omc 1.16.5's output."""

import os
import re
import select
import shutil
import socket
import sys
import time
import zipfile

import pytest
from library.circuits import PACKAGE

from cosim.errors import BuildError, InputError
from cosim.export import omc

pytestmark = pytest.mark.skipif(os.name == "nt", reason="the stand-in is a shell script")

MODEL_ERROR = "[/models/Bad.mo:4:2-4:13:writable] Error: Variable y not found in scope Bad."
SUCCESS = 'cp "$HERE/made.fmu" M.fmu; echo true; echo; echo "\\"$PWD/M.fmu\\""'


@pytest.fixture
def home(tmp_path, monkeypatch):
    """An empty installation, in a folder with a space in its name as on Windows."""
    folder = tmp_path / "Open Modelica"
    (folder / "bin").mkdir(parents=True)
    with zipfile.ZipFile(folder / "made.fmu", "w") as archive:
        archive.writestr("modelDescription.xml", "")
    monkeypatch.setenv("OPENMODELICAHOME", str(folder))
    monkeypatch.setenv("HERE", str(folder))
    return folder


@pytest.fixture
def source(tmp_path):
    file = tmp_path / "M.mo"
    file.write_text("model M end M;")
    return file


def install(home, commands):
    program = home / "bin" / "omc"
    program.write_text(f'#!/bin/sh\ncp -- "$1" "$HERE/seen.mos" 2>/dev/null\n{commands}\n')
    program.chmod(0o755)


def script_for(home, sources, class_name="M"):
    install(home, SUCCESS)
    omc.export_with_omc(sources, class_name, home / "out.fmu")
    return (home / "seen.mos").read_text(encoding="utf-8")


def test_sources_load_in_order_and_the_fmu_reaches_its_target(home, source):
    script = script_for(home, [PACKAGE / "package.mo", source], "P.M")
    assert (home / "out.fmu").read_bytes() == (home / "made.fmu").read_bytes()
    assert re.findall(r'loadFile\("(.*?)"\)', script) == [str(PACKAGE / "package.mo"), str(source)]
    assert script.index("isPackage(P)") < script.index('buildModelFMU(P.M, version="2.0"')
    assert 'fmuType="me_cs"' in script
    assert "loadModel" not in script


@pytest.mark.parametrize(
    ("code", "loads"),
    [
        ("Modelica.Blocks.Sources.Sine sine;", True),
        ('import Modelica.Constants; String s = "\\"";', True),
        ('Real x "a Modelica.Units angle"; // Modelica.Blocks\n /* Modelica.Math */', False),
        ("MyModelica.Part part;", False),
    ],
)
def test_the_standard_library_is_loaded_only_for_code_that_names_it(home, source, code, loads):
    source.write_text(f"model M {code} end M;")
    head = source.with_name("package.mo")
    head.write_text("package P end P;")
    for given in (source, head):
        assert ("loadModel(Modelica)" in script_for(home, [given])) == loads


def test_a_file_name_stays_inside_its_string(home, source):
    odd = source.rename(source.with_name('é "); exit(7); \\"\n.mo'))
    literal = re.search(r'loadFile\("((?:[^"\\]|\\.)*)"\);', script_for(home, [odd]))[1]
    assert re.sub(r"\\(.)", lambda m: m[1].replace("n", "\n"), literal) == str(odd)


@pytest.mark.parametrize("name", ["", "M); exit(0", "A..B", "M\n", "1M", "'a\"b'", "Mü"])
def test_only_a_class_name_is_taken_as_one(home, source, name):
    with pytest.raises(InputError, match="not a Modelica class name"):
        script_for(home, [source], name)
    assert not (home / "seen.mos").exists()


def test_a_quoted_class_gets_a_plain_file_name(home, source):
    install(home, 'cp "$HERE/made.fmu" M_a_b_c_.fmu')
    omc.export_with_omc([source], "P.'a b;c'", home / "out.fmu")
    assert 'fileNamePrefix="M_a_b_c_"' in (home / "seen.mos").read_text()


@pytest.mark.parametrize(
    ("commands", "message"),
    [
        (f"echo true; echo '\"\"'; echo '{MODEL_ERROR}'; exit 1", MODEL_ERROR),
        (f"echo true; echo '\"\"'; echo '{MODEL_ERROR}'; exit 0", MODEL_ERROR),
        ("echo true; echo cut short > M.fmu", "omc gave no reason (exit status 0)."),
        ("kill -TERM $$", "omc was ended by signal 15."),
        (r"printf 'Error: caf\351\n'; exit 1", "Error: caf\ufffd"),
    ],
)
def test_a_failure_is_relayed_and_leaves_the_target_alone(home, source, commands, message):
    install(home, commands)
    target = home / "out.fmu"
    target.write_text("the earlier FMU")
    with pytest.raises(BuildError) as caught:
        omc.export_with_omc([source], "M", target)
    assert str(caught.value) == f"OpenModelica could not export 'M':\n{message}"
    assert target.read_text() == "the earlier FMU"


def test_warnings_are_returned_on_success(home, source):
    said = (
        "[/models/Warn.mo:2:3-2:19:writable] Warning: Parameter R has no value.",
        "Error: Curl error for URL https://example.org/index.json: Couldn't connect",
        "Notification: Automatically loaded package Complex.",
        "Warning: These variables have no start value:",
        "    i",
    )
    (home / "said").write_text("\n".join(said) + "\n")
    install(home, SUCCESS + '; cat "$HERE/said"')
    assert omc.export_with_omc([source], "M", home / "out.fmu") == [
        "OpenModelica: Warn.mo, line 2: Parameter R has no value.",
        "OpenModelica: These variables have no start value: i",
    ]


@pytest.mark.skipif(not shutil.which("curl"), reason="curl stands in for omc's libcurl")
def test_a_missing_library_is_not_downloaded(home, source, monkeypatch):
    monkeypatch.setenv("no_proxy", "*")
    with socket.create_server(("127.0.0.1", 0)) as server:
        download = f"curl -q -s -m 2 https://127.0.0.1:{server.getsockname()[1]}/index.json"
        install(home, f"{download}; echo 'Error: Failed to load package Modelica (4.0.0)'; exit 1")
        with pytest.raises(BuildError, match="Install Modelica with"):
            omc.export_with_omc([source], "M", home / "out.fmu")
        assert not select.select([server], [], [], 0)[0]


def test_a_long_log_is_cut_to_its_ends(home, source):
    install(home, "echo Warning: first; echo Error: building; seq 5000; echo the cause; exit 1")
    with pytest.raises(BuildError, match=r"(?s):\nError: building.*the cause$") as caught:
        omc.export_with_omc([source], "M", home / "out.fmu")
    assert len(str(caught.value).splitlines()) < 25


def test_an_unknown_class_is_bad_input(home, source):
    install(home, "exit 3")
    with pytest.raises(InputError, match=r"no class 'N' in .*M\.mo"):
        omc.export_with_omc([source], "N", home / "out.fmu")
    assert "if not cosim_found then exit(3)" in (home / "seen.mos").read_text()


def test_a_target_that_cannot_be_written_is_bad_input(home, source):
    install(home, SUCCESS)
    with pytest.raises(InputError, match="Cannot write"):
        omc.export_with_omc([source], "M", home / "absent" / "out.fmu")


@pytest.mark.skipif(sys.platform != "linux", reason="relies on a FIFO's end-of-file")
def test_the_time_limit_ends_omc_and_its_children(home, source, monkeypatch):
    monkeypatch.setattr(omc, "_BUILD_LIMIT_S", 1.0)
    os.mkfifo(home / "held")
    install(home, 'sleep 60 > "$HERE/held" & wait')
    with os.fdopen(os.open(home / "held", os.O_RDONLY | os.O_NONBLOCK), "rb", buffering=0) as held:
        with pytest.raises(BuildError, match="did not finish within 1 s"):
            omc.export_with_omc([source], "M", home / "out.fmu")
        deadline = time.monotonic() + 20
        while held.read(1) is None:  # None for as long as the child holds the other end
            assert time.monotonic() < deadline
            time.sleep(0.01)


def test_omc_is_found_by_its_home_or_on_the_path(home, monkeypatch):
    install(home, "echo OpenModelica 1.16.5")
    assert omc.omc_version() == "OpenModelica 1.16.5"
    monkeypatch.setenv("OPENMODELICAHOME", str(home / "elsewhere"))
    monkeypatch.setenv("PATH", str(home / "bin"))
    assert omc.omc_version() == "OpenModelica 1.16.5"
    monkeypatch.setenv("PATH", str(home))
    with pytest.raises(BuildError, match="not found on PATH or under OPENMODELICAHOME"):
        omc.omc_version()


def test_an_omc_that_cannot_run_is_reported(home):
    install(home, "echo libomc.so: cannot open shared object file >&2; exit 127")
    with pytest.raises(BuildError, match=r"libomc\.so"):
        omc.omc_version()
