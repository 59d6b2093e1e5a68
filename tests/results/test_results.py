import json

import numpy as np
import pandas as pd
import pytest

import cosim
from cosim.tables import read_numbers, write_numbers


@pytest.fixture(scope="module")
def result():
    return cosim.run("paper")


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_a_saved_result_opens_whole_and_repeats(result, tmp_path):
    result.save(tmp_path, report=False)
    loaded = cosim.load_result(tmp_path)
    pd.testing.assert_frame_equal(loaded.signals, result.signals, rtol=1e-14)
    pd.testing.assert_frame_equal(loaded.uncompensated, result.uncompensated, rtol=1e-14)
    assert loaded.thd == result.thd == cosim.run(loaded.scenario).thd


def test_a_failed_save_leaves_the_earlier_result(result, tmp_path):
    result.save(tmp_path, report=False)
    earlier = contents(tmp_path)
    broken = cosim.Result(result.signals[:9], result.uncompensated, {"x": float("nan")})
    with pytest.raises(ValueError, match="JSON"):
        broken.save(tmp_path, report=False)
    assert contents(tmp_path) == earlier


def test_a_new_result_takes_the_earlier_report_away_but_no_other_file(result, tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    result.save(tmp_path)
    result.save(tmp_path, report=False)
    assert set(contents(tmp_path)) == {
        ".cosim-files.json",
        "notes.txt",
        "signals.csv",
        "uncompensated.csv",
        "summary.json",
    }


def test_a_summary_with_sorted_keys_opens_and_an_edited_log_is_refused(result, tmp_path):
    result.save(tmp_path, report=False)
    (tmp_path / "summary.json").write_text(json.dumps(result.summary, sort_keys=True))
    assert list(cosim.load_result(tmp_path).signals) == list(result.signals)
    result.signals.drop(columns="v_c").to_csv(tmp_path / "signals.csv", index=False)
    with pytest.raises(cosim.InputError, match="'v_c' is missing"):
        cosim.load_result(tmp_path)


def test_a_later_format_is_refused(tmp_path):
    (tmp_path / "summary.json").write_text(json.dumps({"format_version": 2}))
    with pytest.raises(cosim.InputError, match="Upgrade cosim"):
        cosim.load_result(tmp_path)


def test_names_stay_text_in_csv(tmp_path):
    table = pd.DataFrame([[0.0, 1.0, 2.0]], columns=["time", "a[1,2]", "=1+1"])
    write_numbers(table, tmp_path / "table.csv")
    assert (tmp_path / "table.csv").read_text() == 'time,"a[1,2]",\'=1+1\n0,1,2\n'
    pd.testing.assert_frame_equal(read_numbers(tmp_path / "table.csv", table.columns), table)


def test_numbers_of_every_size_keep_15_digits(tmp_path):
    random = np.random.default_rng(0)
    values = random.normal(size=9000) * 10.0 ** random.integers(-300, 300, 9000)
    values[:3000] = random.normal(size=3000) * 10.0 ** random.integers(-9, 16, 3000)
    values[[0, 1, 2, -1]] = 0.0, 100.0, 0.1 + 0.2, np.inf
    write_numbers(pd.DataFrame({"time": np.arange(9000) * 1e-5, "x": values}), tmp_path / "x.csv")
    lines = (tmp_path / "x.csv").read_text().splitlines()[1:]
    assert [line.split(",")[1] for line in lines[:3]] == ["0", "100", "0.3"]
    read = [float(line.split(",")[1]) for line in lines]
    assert read == pytest.approx(values, rel=6e-15, abs=0)
