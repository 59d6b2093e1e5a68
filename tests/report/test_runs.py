"""The page of a run, on signals whose harmonics are known in closed form."""

import tomllib

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from report.drawn_results import Page, filtered, result_of, wave, words_in

from cosim import InputError, Scenario
from cosim.report import write_run_report

PHASES = ("i[1]", "i[2]", "i[3]"), ("u[1]", "u[2]", "u[3]")


@pytest.fixture
def drawn(tmp_path):
    def draw(result):
        write_run_report(result, tmp_path)
        return Page(tmp_path)

    return draw


def test_one_phase_shows_the_closed_form_against_the_limits(drawn):
    page = drawn(filtered())
    assert page.verdict == "The filter lowered the distortion."
    thd, limits = page.rows_of("i_g")
    assert thd == ["50.00 %", "0.50 %", "10.000 A", "10.000 A"]
    # Order 7 is left with 0.4 % of the 4 % that IEEE 519 allows.
    assert limits == ["above", "within", "TDD 0.50 %", "5 %", "0", "7", "+3.60 points"]
    assert "No demand current is given" in page.text
    assert "compliant" not in page.text
    assert page.rows_of("i_c") == [["6.900 A", "6.800 A", "3.500 A"]]
    assert page.rows_of("Median") == [["150 µs"]]
    assert page.rows_of("99th percentile") == [["2.50 ms"]]


def test_an_asked_check_uses_the_scenarios_demand_current(drawn):
    quality = {"quality.check": "ieee519", "quality.demand_current": 0.5 / 2**0.5}
    page = drawn(filtered(overrides=quality))
    assert page.rows_of("i_g")[1][1:] == ["above", "TDD 10.00 %", "5 %", "2", "7", "−4.00 points"]
    assert "i_g is above the limits of IEEE 519-2014." in page.text
    assert "2 orders above IEEE 519-2014" in page.text


def test_three_phases_show_unbalance_and_clarkes_plane(drawn):
    result = filtered(*PHASES, stop=0.5, overrides={"controller.limit": 7.0})
    result.uncompensated["i[1]"] *= 1.3
    page = drawn(result)
    assert page.rows_of("i[1..3]") == [["9.09 %", "0.00 %", "9.09 %", "0.00 %"]]  # 0.1 of 1.1
    assert "Clarke's α and β" in page.text
    words = words_in(page.figures[0])
    assert {*PHASES[0], *PHASES[1], "limit", "time (s), close-up"} <= {*words}
    assert [word for word in words if word.endswith("(A)")] == [
        "i[1..3] (A)",
        "the filter's inputs (A)",
    ]


def test_the_worst_period_and_the_margin_are_drawn(drawn, tmp_path):
    change = {"before": 50.0, "after": 87.0}
    figures = dict.fromkeys(("thd_percent", "distortion_percent", "amplitude", "peak"), change)
    curve = {"frequency_hz": [0, 500, 1000], "margin": [9, 1.8, 1e9]}
    result = filtered(
        *PHASES,
        stop=0.5,
        overrides={"controller.limit": [7.0, 8.0, 9.0], "controller.amplitude": 10},
        worst_period={"signal": "i[2]", "start_s": 0.3, "stop_s": 0.32, **figures},
        warnings=["It burst."],
        controller={"stability_margin": 1.8, "margin_curve": curve},
    )
    page = drawn(result)
    assert "mind the warnings" in page.verdict
    assert "i[2] has a THD of 87.00 % (50.00 % with the filter off)" in page.text
    assert {*PHASES[0], "0.26", "0.36"} <= {*words_in((tmp_path / "worst.svg").read_bytes())}
    assert "stability margin is 1.8" in page.text
    assert "frequency (Hz)" in words_in((tmp_path / "margin.svg").read_bytes())
    assert page.rows_of("u[3]")[0][-1] == "9.000 A"
    assert "set amplitude (10.00 A)" in page.text


def test_a_result_plots_itself_and_shows_as_a_table():
    result = filtered(*PHASES, stop=0.5, warnings=["<b>It rang.</b>"])
    figure = result.plot("i", start=0.1, stop=0.2)
    waves, trend = figure.axes
    assert waves.get_xlim() == (0.1, 0.2)
    assert [line.get_label() for line in waves.lines[3:]] == list(PHASES[0])
    time, values = waves.lines[3].get_data()
    assert values == pytest.approx(wave(time, 10, {5: 0.003, 7: 0.004}))
    assert trend.lines[-1].get_ydata()[-1] == pytest.approx(0.5, rel=0.01)
    assert len(result.plot().axes) == 3
    pyplot.close("all")
    with pytest.raises(InputError, match="'j' is not logged"):
        result.plot("j")
    html = result._repr_html_()
    assert "<td>i[1]</td><td>50.00 %</td><td>0.50 %</td>" in html
    assert "&lt;b&gt;It rang." in html


@pytest.mark.parametrize(
    ("verdict", "words"),
    [("worse", "made things worse"), ("unchanged", "as it was"), ("undefined", "No verdict")],
)
def test_only_an_improvement_reads_as_a_success(drawn, verdict, words):
    page = drawn(filtered(stop=0.01, verdict=verdict, warnings=["It rang."]))
    assert words in page.verdict
    assert "It rang." in page.text


@pytest.mark.parametrize("rows", [0, 1, 3, 700])
def test_a_partial_run_says_so_and_is_not_judged(drawn, rows):
    whole = filtered()
    failure = {"verdict": "partial", "failure": "NaN at 0.07 s."}
    page = drawn(result_of(whole.signals[:rows], whole.signals[:0], ["i_g"], ["i_c"], **failure))
    assert "partial" in page.verdict
    assert "NaN at 0.07 s." in page.text
    assert "within" not in page.text
    assert ("Waveforms" in page.texts["h2"]) == (rows > 0)


def test_a_run_that_diverges_to_the_largest_floats_is_drawn(drawn):
    result = filtered(verdict="worse")
    result.signals["i_g"] *= 10 ** np.linspace(0, 307, len(result.signals))
    result.signals.loc[1000, "i_c"] = np.inf
    assert any("e300" in word for word in words_in(drawn(result).figures[0]))


def test_signals_without_a_fundamental_have_only_waveforms(drawn):
    time = np.linspace(0, 3, 3001)
    signals = pd.DataFrame({"time": time, "h": np.exp(-time), "flat": 400.0, "zero": 0.0})
    page = drawn(result_of(signals, signals))
    assert page.verdict == "The plant ran without a controller."
    assert page.texts["h2"][1:] == ["Signals", "Waveforms", "Scenario", "Versions"]
    assert page.rows_of("flat") == [["400.0 A", "400.0 to 400.0 A"]]


def test_dozens_of_signals_are_all_in_the_table_and_the_undrawn_are_named(drawn):
    time = np.arange(1001) / 1e4
    columns = {f"v{n}x": wave(time, 325, {3: n / 1000}) for n in range(1, 41)}
    signals = pd.DataFrame({"time": time, **columns})
    page = drawn(result_of(signals, signals))
    assert [page.rows_of(name)[0][0] for name in columns] == [
        f"{n / 10:.2f} %" for n in range(1, 41)
    ]
    assert page.text.count("Not drawn: v7x, v8x") == 3


def test_a_million_noisy_rows_give_a_small_file(drawn, tmp_path):
    result = filtered(stop=100)
    result.signals["i_g"] += np.random.default_rng(0).normal(0, 0.1, len(result.signals))
    result.signals.loc[500_001, "i_g"] = 1000.0
    assert "1000" in words_in(drawn(result).figures[0])  # the axis reaches the one spike
    assert (tmp_path / "report.html").stat().st_size < 1e6


def test_odd_names_stay_text(drawn):
    names = "<script>alert(1)</script>", r"$\frac{$ & der(x)", "_电流\x01", "{{ 7 * 7 }}"
    description = {"description": "</pre><b onclick='x'>"}
    page = drawn(filtered(names, ["</text>"], overrides=description, notes=["<i>"]))
    assert not page.tags & {"script", "i"}
    assert description["description"] in page.text
    shown = [name.replace("\x01", "�") for name in names]
    assert all(page.rows_of(name) for name in shown)
    assert {f"{name} (A)" for name in shown} <= {*words_in(page.figures[0])}


def test_the_scenario_on_the_page_is_the_scenario(drawn):
    overrides = {
        "description": 'a,\n  b [\n "c", \\  d\x7f\u200b\xa0',
        "plant.model": "C:\\grids,  old\\ü.fmu",
        "plant.parameters": {"a.b[1]": 1e-300, "on": True, "name": "", "m": [[1, 2], [3, 4]]},
        "controller.options": {"gains": [], "stages": [{"k": [1.5, 2]}], "deep": {"x": {}}},
        "controller.model.A": [[0.1, -2.0], [1 / 3, 0.0]],
    }
    result = filtered(stop=0.01, overrides=overrides)
    text = drawn(result).texts["pre"][0]
    assert Scenario(**tomllib.loads(text)) == result.scenario
    assert 'shape = ["i_g"]' in text


def test_the_models_fit_is_shown(drawn):
    curves = {"time_s": [0, 1, 2], "measured": [0, 1, 0], "modelled": [0, 0.9, None]}
    model = {"source": "given", "fit_percent": 87.5, "signal": "i_g", **curves}
    page = drawn(filtered(stop=0.01, controller={"model": model, "frequency_hz": 49.9}))
    assert page.rows_of("Fit to the plant") == [["87.50 %"]]
    assert page.rows_of("Frequency (Hz)") == [["49.9"]]
    assert {"plant", "model", "i_g (A)"} <= {*words_in(page.figures[-1])}


@pytest.mark.parametrize(
    "model",
    ["mine", {"fit_percent": "good", "source": 3, "time_s": [[1], [1, 2]], "measured": {"a": 1}}],
)
def test_a_users_controller_may_report_anything(drawn, model):
    page = drawn(filtered(stop=0.01, controller={"model": model, "gain": 0.25, "": [1]}))
    assert page.rows_of("Gain") == [["0.25"]]


@pytest.mark.parametrize(
    "damage", [{"timing": None}, {"verdict": "fine"}, {"signals": {"input": [], "shape": ["x"]}}]
)
def test_a_damaged_summary_is_refused_by_key_and_writes_nothing(tmp_path, damage):
    result = filtered()
    result.summary.update(damage)
    with pytest.raises(InputError, match=f"summary.json is damaged: {next(iter(damage))}"):
        write_run_report(result, tmp_path)
    assert not list(tmp_path.iterdir())
