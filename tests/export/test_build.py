"""Finding the sources and the class, the cache, and the command."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from importlib.util import find_spec

import fmpy
import pytest
from export.exporting import simulate

from cosim.errors import BuildError, InputError
from cosim.export import build, bundled_fmu
from cosim.language.source.choice import needed_roots
from cosim.language.source.gathering import gather


def model(name, value):
    return f"model {name}\n  output Real y = {value};\nend {name};\n"


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text, encoding="utf-8")


def value(*source, **options):
    return simulate(build(*source, **options), [0], "y")


@pytest.fixture
def package(tmp_path):
    write(
        tmp_path / "Feeders 1.2",
        {
            "package.mo": "package Feeders constant Real c = 5; end Feeders;",
            "Rural.mo": "within Feeders;\n" + model("Rural", "c"),
            "Towns/package.mo": "within Feeders; package Towns end Towns;",
            "Towns/Urban.mo": "// A comment\nwithin Feeders.Towns;\n" + model("Urban", "2*c"),
            "Faulty.mo": "within Feeders;\n" + model("Faulty", "unknown"),
        },
    )
    return tmp_path / "Feeders 1.2"


def test_a_package_by_its_folder_its_package_file_or_a_file_inside(package):
    assert value(package, class_name="Feeders.Rural") == 5
    assert value(package / "package.mo", class_name="Urban") == 10
    assert value(package / "Towns" / "Urban.mo") == value(package / "Towns") == 10


def test_several_models_are_listed_and_a_misspelt_one_is_corrected(package):
    with pytest.raises(InputError, match=r"--class.*Feeders\.Rural, Feeders\.Towns\.Urban"):
        build(package)
    with pytest.raises(InputError, match=r"Did you mean 'Feeders\.Rural'"):
        build(package, class_name="Feeders.Rurel")
    with pytest.raises(InputError, match="is a package"):
        build(package, class_name="Feeders.Towns")
    with pytest.raises(InputError, match=r"Did you mean 'Cosim\.Grids\.Paper'"):
        build("Cosim.Grids.Papr")


def test_the_one_model_that_is_no_part_of_another_is_chosen(tmp_path):
    text = """connector Pin Real v; flow Real i; end Pin;
        model Spare Pin p; equation p.v = 0; end Spare;
        model Inner Real x = 3; end Inner;
        model Whole Inner part; output Real y = part.x; end Whole;"""
    write(tmp_path, {"my grid (2).mo": text})
    assert value(tmp_path / "my grid (2).mo") == 3


def test_libraries_come_from_the_option_the_path_or_the_same_folder(tmp_path, package, monkeypatch):
    write(tmp_path / "elsewhere", {"User.mo": model("User", "Feeders.c + Near.d")})
    write(tmp_path / "elsewhere", {"Near.mo": "package Near constant Real d = 1; end Near;"})
    source = tmp_path / "elsewhere" / "User.mo"
    assert value(source, libraries=[package]) == value(source, libraries=[tmp_path]) == 6
    with pytest.raises(BuildError, match=r"'Feeders\.c' is not declared"):
        build(source)
    monkeypatch.setenv("MODELICAPATH", str(tmp_path))
    assert value(source) == 6
    write(package, {"package.mo": "package Feeders constant Real c = 7; end Feeders;"})
    assert value(source) == 8


def test_a_misnamed_file_in_a_package_is_pointed_out(package):
    write(package, {"Copy.mo": "within Feeders;" + model("Coastal", 1)})
    with pytest.raises(InputError, match=r"must be Coastal\.mo"):
        build(package / "Copy.mo")


def test_omc_is_given_the_libraries_that_the_model_reaches(tmp_path, package):
    text = 'model User "Not of Feeders" Cosim.Components.Ground ground; end User;'
    write(tmp_path, {"User.mo": text})
    roots = needed_roots(gather(tmp_path / "User.mo", [package]))
    assert [root.name for root in roots] == ["Cosim", "User.mo"]


def test_the_cache_goes_by_content(tmp_path):
    source = tmp_path / "Cached.mo"
    source.write_text(model("Cached", "1 /* ± */"), encoding="utf-8")
    first = build(source)
    made = first.stat().st_mtime_ns
    for encoding in ("utf-8-sig", "utf-16", "cp1252"):
        source.write_text(model("Cached", "1 /* ± */"), encoding=encoding, newline="\r\n")
        assert build(source) == first
    assert first.stat().st_mtime_ns == made
    first.write_bytes(b"damaged")
    assert value(source) == 1
    source.write_text(model("Cached", 2), encoding="utf-8")
    assert value(source) == 2


def test_a_cached_fmu_is_found_without_importing_a_compiler():
    build("Cosim.Grids.Paper")
    code = (
        "import sys; from cosim.export import build; build('Cosim.Grids.Paper');"
        "sys.exit(any(name in sys.modules for name in ('casadi', 'scipy')))"
    )
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        ("Rurel.mo", {}, "does not exist. Did you mean 'Rural.mo'"),
        ("gone.fmu", {}, "does not exist"),
        ("notes.txt", {}, "is not a model"),
        ("Empty.mo", {}, "holds no model"),
        (".", {}, "has no package.mo"),
        ("Rural.mo", {"libraries": ["nowhere"]}, "library 'nowhere' does not exist"),
        ("Rural.mo", {"compiler": "omx"}, "Did you mean 'omc'"),
        ("Rural.mo", {"output": "Rural.mo"}, r"ends in \.fmu"),
    ],
)
def test_bad_input(tmp_path, monkeypatch, source, options, message):
    write(tmp_path, {"Rural.mo": model("Rural", 1), "notes.txt": "", "Empty.mo": ""})
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match=message):
        build(source, **options)


def test_the_command_writes_the_fmu_even_when_several_run_at_once(command, tmp_path):
    write(tmp_path, {"Shared.mo": model("Shared", 4)})
    with ThreadPoolExecutor() as pool:
        runs = list(
            pool.map(lambda o: command("build", "Shared.mo", *o), [(), ("-o", "out/b.fmu")])
        )
    assert [(run.returncode, run.stderr) for run in runs] == [(0, ""), (0, "")]
    assert value(tmp_path / "Shared.fmu") == value(tmp_path / "out" / "b.fmu") == 4


def test_a_failed_build_keeps_the_old_output(command, tmp_path):
    write(tmp_path, {"Bad.mo": model("Bad", "1 +"), "Good.mo": model("Good", 1)})
    precious = build(tmp_path / "Good.mo", output=tmp_path / "old.fmu").read_bytes()
    run = command("build", "Bad.mo", "-o", "old.fmu")
    assert run.returncode == 1
    assert "Bad.mo:2: syntax error" in run.stderr
    assert "Traceback" not in run.stderr
    assert (tmp_path / "old.fmu").read_bytes() == precious


def test_the_paper_needs_no_compiler_and_other_models_ask_for_one(command, tmp_path):
    if build("Cosim.Grids.Paper") != bundled_fmu() or find_spec("ziglang"):
        pytest.skip("the bundled FMU is for Linux x86-64, and ziglang is a compiler too")
    bare = {"PATH": str(tmp_path), "CC": "", "COSIM_CACHE": str(tmp_path / "cache")}
    assert command("build", "Cosim.Grids.Paper", env=bare).returncode == 0
    assert fmpy.read_model_description(tmp_path / "Paper.fmu").modelName == "Cosim.Grids.Paper"
    write(tmp_path, {"Other.mo": model("Other", 1)})
    assert "pip install ziglang" in command("build", "Other.mo", env=bare).stderr
