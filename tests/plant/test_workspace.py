"""Each instance has a working folder and resources of its own."""

from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pytest
from bench_fmus import QUIRKS, exact_rows, write_fmu

from cosim.plant import PlantSetup, open_plant, pool

STEP, ONES = 1e-4, np.ones((5, 1))


def setup(quirk, **parameters):
    return PlantSetup(("i_c",), ("i_l",), STEP, {"quirk": QUIRKS[quirk], **parameters})


def test_instances_do_not_see_each_others_files_and_leave_none(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("work.txt").write_text("1 ")
    fmu = write_fmu(tmp_path / "a.fmu", 3, files={"resources/work.txt": ""})
    for resistances in ((10.0, 20.0), (30.0, 40.0)):  # at once, and one after the other
        with ExitStack() as stack:
            setups = (setup("keeps_files", R1=R1) for R1 in resistances)
            plants = [stack.enter_context(open_plant(fmu, each)) for each in setups]
            for plant, R1 in zip(plants, resistances, strict=True):
                assert plant.advance(ONES) == pytest.approx(exact_rows(ONES, STEP, R1)[:, :1], 1e-5)
    homes = [lease.worker.home for lease in pool._idle]
    pool.shut_down()
    assert homes and not any(home.exists() for home in homes)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a.fmu", "work.txt"]
    assert Path("work.txt").read_text() == "1 "


@pytest.mark.parametrize("name", ["R1.txt", "../data/R1.txt"])
def test_a_file_that_a_string_names_is_found_from_the_users_folder(
    benches, tmp_path, monkeypatch, name
):
    for folder in ("data", "here"):
        (tmp_path / folder).mkdir()
    monkeypatch.chdir(tmp_path / "here")
    Path(name).write_text("42")
    with open_plant(benches[2], setup("reads_file", marker=name)) as plant:
        assert plant.advance(ONES) == pytest.approx(exact_rows(ONES, STEP, 42)[:, :1], 1e-5)
