"""Every command and Python example in the manual runs, page by page, in an empty folder."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from manual import examples, follow

import cosim

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.skipif(not shutil.which("bash"), reason="the examples are written for a POSIX shell")
@pytest.mark.parametrize("page", list(filter(examples, PAGES)), ids=lambda page: page.name)
def test_the_examples_run(page, tmp_path):
    follow(page, tmp_path)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:)([^)#\s]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_readme_lists_every_page_and_the_manual_every_public_name():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in readme] == []
    manual = (ROOT / "docs/python.md").read_text(encoding="utf-8")
    assert [name for name in cosim.__all__ if f"`{name}" not in manual] == []


@pytest.mark.parametrize("name", ["filter_rating", "moving_load", "own_controller"])
def test_an_example_ends_in_a_picture(name, tmp_path):
    subprocess.run([sys.executable, ROOT / f"examples/{name}.py"], cwd=tmp_path, check=True)
    assert (tmp_path / f"{name}.png").stat().st_size > 20_000
