"""Nothing of the user's is lost: only what cosim wrote is replaced or removed."""

import shutil
import sqlite3
import zipfile
from contextlib import closing
from pathlib import Path

import pytest

import cosim
from cosim.files import RECEIPT, require_replaceable, require_writable, staged

FIRST_RELEASE = Path(__file__).parent / "stored" / "v1"


@pytest.fixture(scope="module")
def result():
    return cosim.run("paper")


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


def write(folder, outdates=(), **files):
    with staged(folder, outdates) as staging:
        for name, text in files.items():
            (staging / name).write_text(text)


def test_only_our_own_unchanged_files_go(tmp_path):
    (tmp_path / "theirs").write_text("mine")
    write(tmp_path, a="1", b="1", c="1")
    (tmp_path / "c").write_text("edited")
    write(tmp_path, ["b", "c", "theirs"], a="2")
    kept = contents(tmp_path)
    assert {**kept, RECEIPT: b""} == {"a": b"2", "c": b"edited", "theirs": b"mine", RECEIPT: b""}
    for name, reason in (("c", "changed since"), ("theirs", "did not write")):
        with pytest.raises(cosim.InputError, match=reason):
            write(tmp_path, a="3", **{name: "3"})
    assert contents(tmp_path) == kept


def test_a_write_that_died_between_the_receipt_and_the_files_can_be_repeated(tmp_path):
    write(tmp_path, a="1")
    write(tmp_path, a="2")
    (tmp_path / "a").write_text("1")
    write(tmp_path, a="3")
    assert (tmp_path / "a").read_text() == "3"


@pytest.mark.parametrize("text", ["", "[]", '{"format_version": 1, "sha256": 3}'])
def test_a_damaged_receipt_is_named(tmp_path, text):
    (tmp_path / RECEIPT).write_text(text)
    with pytest.raises(cosim.InputError, match="is damaged"):
        require_writable(tmp_path)


def test_a_figure_that_the_run_does_not_draw_stays(result, tmp_path):
    (tmp_path / "model.png").write_text("my model")
    (tmp_path / "report.html").write_text("my report")
    for _ in range(2):
        result.save(tmp_path, report=False)
    assert (
        contents(tmp_path).items() > {"model.png": b"my model", "report.html": b"my report"}.items()
    )


@pytest.mark.parametrize(
    ("arguments", "name"),
    [
        (["run", "paper", "--no-report", "--out"], "summary.json"),
        (["run", "paper", "--out"], "spectra.svg"),
        (["sweep", "paper", "--vary", "controller.seed=1", "--out"], "sweep.png"),
        (["compare", "paper", "--out"], "compare.csv"),
        (["thd", FIRST_RELEASE / "result", "--report"], "report.html"),
    ],
    ids=lambda value: value if isinstance(value, str) else value[0],
)
def test_a_command_refuses_before_it_starts(command, tmp_path, arguments, name):
    (tmp_path / name).write_text('{"format_version": 1}')
    done = command(*arguments, ".")
    assert (done.returncode, done.stdout) == (2, "")
    assert f"{name} would be replaced" in done.stderr
    assert contents(tmp_path) == {name: b'{"format_version": 1}'}


@pytest.mark.parametrize("replayed", ["signals.csv", "."])
def test_a_result_never_replaces_what_it_replayed(result, tmp_path, replayed):
    result.save(tmp_path, report=False)
    earlier = contents(tmp_path)
    replay = {"file": str(tmp_path / replayed), "column": "i_c"}
    keys = {"controller.type": "none", "plant.input": [], "plant.replay.i_c": replay}
    with pytest.raises(cosim.InputError, match="is an input"):
        cosim.run(cosim.load_scenario("paper", keys)).save(tmp_path, report=False)
    assert contents(tmp_path) == earlier


def test_a_foreign_database_is_left_alone(tmp_path):
    with closing(sqlite3.connect(tmp_path / "study.sqlite")) as database:
        database.execute("CREATE TABLE patients (name TEXT)")
    earlier = contents(tmp_path)
    with pytest.raises(cosim.InputError, match="cosim did not write"):
        cosim.run_sweep("paper", vary={"controller.seed": [1]}, out=tmp_path)
    assert contents(tmp_path) == earlier


@pytest.mark.parametrize("kind", ["result", "report", "sweep", "compare"])
def test_the_first_releases_folders_are_ours_but_not_what_was_put_there(tmp_path, kind):
    folder = shutil.copytree(FIRST_RELEASE / kind, tmp_path / kind)
    names = sorted(contents(folder).keys() - {"study.sqlite"})
    require_writable(folder, names)
    for name in names:
        original = (folder / name).read_bytes()
        (folder / name).write_text("time,mine\n0,1\n")
        with pytest.raises(cosim.InputError, match="did not write"):
            require_writable(folder, [name])
        (folder / name).write_bytes(original)
    write(folder, other="")  # the first receipt takes them in
    require_writable(folder, names)


def test_an_fmu_is_replaced_only_if_cosim_made_it(tmp_path):
    require_replaceable(FIRST_RELEASE / "Paper.fmu")
    theirs = tmp_path / "theirs.fmu"
    with zipfile.ZipFile(theirs, "w") as archive:
        archive.writestr("modelDescription.xml", '<fmiModelDescription generationTool="Dymola"/>')
    with pytest.raises(cosim.InputError, match="did not write"):
        cosim.build("Cosim.Grids.Paper", output=theirs)
    require_replaceable(theirs, [shutil.copy(theirs, tmp_path / "twin.fmu")])
