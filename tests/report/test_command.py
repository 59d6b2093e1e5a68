"""Reports of real runs, through the command, and the scripts that draw."""

import os
import runpy
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from PIL import Image
from report.drawn_results import Page, filtered

import cosim

ROOT = Path(__file__).parents[2]
FIGURES = ["waveforms", "spectra", "thd", "portrait", "solver"]


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_the_papers_report_is_one_offline_file_that_repeats_the_run(tmp_path):
    result = cosim.run("paper")
    result.save(tmp_path)
    page = Page(tmp_path)
    assert page.texts["h2"][:7] == [
        "The filter lowered the distortion.",
        "Signals",
        "Waveforms",
        "The worst period",
        "Spectra against the limits",
        "THD over time",
        "Phase portrait",
    ]
    assert page.rows_of("i_l")[0][:2] == ["59.65 %", f"{result.thd['i_l']:.2f} %"]
    assert page.rows_of("i_l")[0][-2] == "3.4992 A"
    assert page.rows_of("v_c")[0][0] == "15.91 %"
    assert not page.tags & {"script", "link", "iframe"}
    assert page.figures == [(tmp_path / f"{name}.svg").read_bytes() for name in FIGURES]
    for name in FIGURES:
        with Image.open(tmp_path / f"{name}.png") as image:
            assert image.width > 600
    again = cosim.run(cosim.Scenario(**tomllib.loads(page.texts["pre"][0])))
    assert again.signals.equals(result.signals)


def test_redrawing_needs_no_model_and_leaves_the_results_alone(command, tmp_path):
    folder = tmp_path / "out"
    filtered().save(folder)  # its feeder.fmu does not exist
    saved = contents(folder)
    for name in ("report.html", "spectra.png", "thd.svg"):
        (folder / name).unlink()
    (tmp_path / "matplotlibrc").write_text("text.usetex: True\nbackend: TkAgg\nfont.size: 40\n")
    done = command("report", "out")
    assert (done.returncode, done.stderr) == (0, "")
    redrawn = contents(folder)
    assert redrawn.keys() == saved.keys()
    for name in ("signals.csv", "uncompensated.csv", "summary.json", "solver.png"):
        assert redrawn[name] == saved[name]
    assert Page(folder).rows_of("i_g")[0][:2] == ["50.00 %", "0.50 %"]


def test_a_folder_without_results_is_refused(command, tmp_path):
    done = command("report", "nowhere")
    assert done.returncode == 2
    assert "nowhere is no result folder" in done.stderr
    assert not list(tmp_path.iterdir())


def test_the_normal_forms_example(tmp_path):
    done = subprocess.run(
        [sys.executable, ROOT / "examples" / "normal_forms.py"],
        cwd=tmp_path,
        env={**os.environ, "MPLBACKEND": "agg", "PYTHONUTF8": "1"},
        capture_output=True,
        encoding="utf-8",
        check=True,
    )
    *ends, diverged = (float(line.split()[-1].rstrip(".")) for line in done.stdout.splitlines())
    assert ends == pytest.approx([1, 1, 0], abs=1e-3)
    assert diverged > 1.2 * (2.05 / 0.05) ** 0.5
    assert (tmp_path / "normal_forms.png").stat().st_size > 20_000


def test_the_readmes_picture_can_be_redrawn(tmp_path):
    runpy.run_path(str(ROOT / "docs" / "draw_paper.py"))["draw"](tmp_path / "paper.png")
    with Image.open(tmp_path / "paper.png") as fresh, Image.open(ROOT / "docs/paper.png") as kept:
        assert fresh.size == kept.size
    assert (tmp_path / "paper.png").stat().st_size < 150_000
