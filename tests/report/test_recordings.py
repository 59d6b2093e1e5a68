"""The page of a recording."""

from pathlib import Path

import numpy as np
import pandas as pd
from report.drawn_results import Page, wave, words_in

from cosim.quality import analyse, check
from cosim.recordings import Recording
from cosim.report import write_recording_report

TIME = np.arange(4000) / 1e4


def drawn(folder, columns, standard=None, time=TIME):
    signals = pd.DataFrame({"time": time, **columns})
    recording = Recording(Path("scope.csv"), signals, {}, ("A title row was skipped.",))
    analysis = analyse(signals)
    write_recording_report(recording, analysis, standard and check(analysis, standard), folder)
    return Page(folder)


def test_each_channel_gets_the_limits_of_its_kind(tmp_path):
    columns = {"v": wave(TIME, 325, {5: 0.07}), "i": wave(TIME, 9, {3: 0.01})}
    page = drawn(tmp_path, columns | {"torque": wave(TIME, 1, {2: 0.5})})
    assert page.verdict == "v is above the limits of EN 50160:2010."
    assert page.rows_of("v")[1] == ["above", "THD 7.00 %", "8 %", "1", "5", "−1.00 points"]
    assert page.rows_of("i")[1] == ["within", "TDD 1.00 %", "5 %", "0", "3", "+3.00 points"]
    assert len(page.rows_of("torque")) == 1
    assert "makes it a voltage or a current: torque." in page.text
    assert "A title row was skipped." in page.text


def test_an_asked_standard_is_the_only_one(tmp_path):
    page = drawn(tmp_path, {"v": wave(TIME, 325), "i": wave(TIME, 9, {3: 0.9})}, "en50160")
    assert page.verdict == "v is within the limits of EN 50160:2010."
    assert "IEEE" not in page.text


def test_three_phases_with_a_gap_and_a_late_clock_share_a_panel(tmp_path):
    time = np.concatenate([TIME, TIME + 0.6])
    phases = {f"V{x}": wave(time, 325, shift=n * 2 * np.pi / 3) for n, x in enumerate("abc")}
    phases["Vb"][4100] = np.nan
    page = drawn(tmp_path, phases, time=time + 86_400)
    assert {"V[a,b,c]", "Va", "Vb", "Vc", "86400.0"} <= {*words_in(page.figures[0])}
    assert "Clarke" in page.text


def test_a_record_without_a_cycle_has_no_verdict(tmp_path):
    page = drawn(tmp_path, {"v": [1.0, 2.0, 3.0]}, time=TIME[:3])
    assert page.verdict == "No verdict: no channel has a THD."
    assert len(page.figures) == 1
