"""cosim's own FMUs, stepped in this process, against the same FMU stepped by single FMI calls."""

import shutil
import threading
import zipfile
from dataclasses import replace

import numpy as np
import pytest

import cosim
from cosim.plant import PlantFailure, PlantSetup, open_plant
from cosim.plant.direct import DirectPlant

MODEL = """
model Probe
  input Real u;
  input Integer count;
  input Boolean enable;
  parameter Real growth = -100;
  parameter Real w = 300;
  parameter Real most = 1e300;
  output Real x(start = 1, fixed = true);
  output Real y = x + u;
  output Integer echo = if enable then count else -1;
  Real z(start = 0, fixed = true);
  Real speed(start = 1, fixed = true);
equation
  der(x) = growth * x + u;
  der(z) = if time > 0.0105 then w * speed else 0;
  der(speed) = if time > 0.0105 then -w * sin(z) else 0;
  assert(x < most, "x is 100% over limit #1");
end Probe;
"""
SETUP = PlantSetup(("u", "count", "enable"), ("y", "echo", "x", "z"), 1e-3)


@pytest.fixture(scope="module")
def fmus(tmp_path_factory):
    """The FMU, and a copy whose seal is broken."""
    folder = tmp_path_factory.mktemp("direct")
    (folder / "Probe.mo").write_text(MODEL)
    own, plain = cosim.build(folder / "Probe.mo"), folder / "plain.fmu"
    shutil.copy(own, plain)
    with zipfile.ZipFile(plain, "a") as archive:
        archive.writestr("sources/patch.c", "")
    return own, plain


def inputs(rows):
    return np.random.default_rng(0).uniform([-3, -3, 0], [3, 3, 1], (rows, 3))


def failure(fmu, rows, **changes):
    with pytest.raises(PlantFailure) as caught, open_plant(fmu, replace(SETUP, **changes)) as plant:
        plant.advance(rows[:5])
        plant.advance(rows[5:])
    return caught.value


def test_a_block_gives_the_rows_of_single_calls(fmus):
    found = {}
    for fmu in fmus:
        table = np.zeros((51, 9))
        table[:, 1:4] = inputs(51)
        with open_plant(fmu, replace(SETUP, stop=0.05)) as plant:
            fill = plant.filler(table[:, 1:4], table[:, 4:8])
            for row, steps in [(0, 0), (0, 1), (1, 30), (31, 19), (50, 0)]:
                fill(row, steps)
        found[isinstance(plant, DirectPlant)] = table
    np.testing.assert_allclose(found[True], found[False], rtol=1e-12)
    np.testing.assert_allclose(table[:, 4], table[:, 6] + table[:, 1], atol=1e-12)


@pytest.mark.parametrize(
    ("parameters", "bad_row", "words"),
    [
        ({"growth": 2000.0}, None, "t = 0.018 s: it diverged, and 'y' reached"),
        ({"growth": 100.0, "most": 3.0}, None, "x is 100% over limit #1"),
        ({}, 7, "input 'u' was given the value inf"),
    ],
)
def test_a_failure_is_the_same_as_in_a_worker(fmus, parameters, bad_row, words):
    rows = inputs(40)
    if bad_row:
        rows[bad_row, 0] = np.inf
    direct, isolated = (failure(fmu, rows, parameters=parameters) for fmu in fmus)
    assert words in str(direct)
    assert str(direct).startswith(str(isolated))
    np.testing.assert_allclose(direct.rows, isolated.rows, rtol=1e-12)


def test_a_step_that_takes_too_long_is_a_hang(fmus):
    error = failure(fmus[0], inputs(40), parameters={"w": 1e11}, timeout=0.1)
    assert "t = 0.01 s: it hung" in str(error)
    assert len(error.rows) == 6


def test_another_thread_can_cancel(fmus):
    for fmu in fmus:
        with open_plant(fmu, SETUP) as plant:
            canceller = threading.Timer(0.05, plant.cancel)
            canceller.start()
            with pytest.raises(PlantFailure):
                while True:
                    plant.advance(inputs(10_000))
            canceller.join()


def test_the_working_folder_never_changes(fmus, tmp_path, monkeypatch):
    fresh = shutil.copy(fmus[0], tmp_path)
    with zipfile.ZipFile(fresh, "a") as archive:
        archive.writestr("documentation/new", "so that its library is loaded anew")
    monkeypatch.setattr("os.chdir", pytest.fail)
    with open_plant(fresh, SETUP) as plant:
        assert isinstance(plant, DirectPlant)
        assert plant.read([1, 0, 0])[0] == 2


def test_rows_outside_the_table_are_refused(fmus):
    with open_plant(fmus[0], SETUP) as plant, pytest.raises(IndexError):
        plant.filler(inputs(5), np.zeros((5, 4)))(0, 5)
