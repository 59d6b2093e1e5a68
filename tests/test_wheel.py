"""The wheel carries all that the product needs, away from the checkout."""

import os
import platform
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
from hatchling.builders.wheel import WheelBuilder


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    builder = WheelBuilder(str(Path(__file__).parent.parent))
    with zipfile.ZipFile(
        next(builder.build(directory=str(folder), versions=["standard"]))
    ) as wheel:
        wheel.extractall(folder)
    return folder


def test_the_wheel_builds_a_bundled_grid_with_its_own_files(site, command, tmp_path):
    env = {"PYTHONPATH": str(site), "COSIM_CACHE": str(tmp_path / "cache")}
    script = "from cosim.files import bundled; print(bundled('modelica'))"
    found = subprocess.check_output(
        [sys.executable, "-c", script], cwd=tmp_path, env={**os.environ, **env}, text=True
    )
    assert Path(found.strip()).is_relative_to(site.resolve())
    done = command("run", "laptop", "--set=simulation.stop=0.2", "--no-report", env=env)
    assert done.returncode == 0, done.stderr


@pytest.mark.skipif(
    (sys.platform, platform.machine()) != ("linux", "x86_64"), reason="the FMU is for Linux x86-64"
)
def test_the_paper_runs_from_the_wheel_without_a_compiler(site, command, tmp_path):
    env = {"PYTHONPATH": str(site), "COSIM_CACHE": str(tmp_path / "cache"), "PATH": "", "CC": ""}
    done = command("run", "paper", env=env)
    assert done.returncode == 0, done.stderr
    assert "59.65 %" in done.stdout
    assert "0.50 %" in done.stdout
    assert (tmp_path / "results/paper/report.html").is_file()
