"""What is said of a run, on signals whose course is known in closed form."""

import re

import numpy as np
import pandas as pd
import pytest

from cosim import Scenario
from cosim.master.effort import apparent_power, efforts
from cosim.master.findings import examine
from cosim.master.trial import Trial
from cosim.results.summary import Roles

TIME = np.arange(6001) / 10_000
PERIOD = np.floor(TIME * 50 + 1e-9)
UNITS = {"i": "A", "v": "V", "m": ""}


def sine(amplitude, order=1, degrees=0.0):
    return amplitude * np.sin(order * 2 * np.pi * 50 * TIME - np.radians(degrees))


def during(first, last, inside, outside):
    return np.where((first <= PERIOD) & (last >= PERIOD), inside, outside)


def trial(signals, **keys):
    """`signals` has each one's course with the filter off and on. The first is shaped."""
    command = next((name for name in signals if name in ("m", "i_c")), "i_c")
    signals = {**signals, command: signals.get(command, (0 * TIME, sine(3, 5)))}
    shape = [next(iter(signals))]
    scenario = Scenario(
        plant={"model": "grid.fmu", "input": command},
        controller={"shape": shape, **keys},
        simulation={"stop": 0.6, "substeps": 3, "step": 3e-4},
    )
    named = {key: keys[key] for key in ("voltage", "filter_current", "hold") if key in keys}
    off, on = (
        pd.DataFrame({"time": TIME, **{name: pair[at] for name, pair in signals.items()}})
        for at in (0, 1)
    )
    units = {name: UNITS[name[0]] for name in signals}
    return Trial(scenario, Roles(input=[command], shape=shape, **named), units, on, off)


LOAD = sine(10) + sine(3, 5)
CLEAN = {"i_g": (LOAD, sine(10) + sine(0.03, 5))}


@pytest.mark.parametrize("seed", range(8))
def test_a_clean_run_gets_no_warning_whatever_the_load_does(seed):
    random = np.random.default_rng(seed)
    level = np.where(random.uniform(0.1, 0.55) > TIME, 1, random.uniform(0.2, 3))
    level = level * (1 + random.uniform(0, 0.3) * np.sin(random.uniform(1, 30) * TIME))
    left = np.maximum(0.5**PERIOD, 0.01)
    noise = random.normal(0, 0.02, len(TIME))
    found = examine(
        trial(
            {
                "i_g": (level * LOAD, level * (sine(10) + left * sine(3, 5)) + noise),
                "i_f": (sine(0.2) + sine(0.01, 5), sine(0.2) + sine(3, 5)),
                "i_n": (sine(4) + sine(3, 3), sine(0.01) + sine(0.1, 3)),
                "v_pcc": (sine(325) + sine(9, 5), sine(325)),
                "v_bridge": (sine(325) + sine(1, 5), sine(325) + sine(30, 5)),
                "v_dc": (800 + 0 * TIME, 800 + sine(4, 6)),
            }
        )
    )
    assert (found.verdict, found.warnings) == ("improved", [])


def test_a_steady_clean_run_has_nothing_to_say():
    found = examine(trial(CLEAN))
    assert (found.verdict, found.warnings, found.notes) == ("improved", [], [])


def test_a_transient_that_ends_within_the_last_window_is_no_drift():
    found = examine(trial({"i_g": (LOAD, sine(10) + sine(during(0, 24, 1, 0.03), 5))}))
    assert not found.warnings
    assert "only just come to rest" in found.notes[0]


def test_a_burst_is_named_though_the_end_is_clean():
    burst = during(6, 6, 8.7, during(7, 9, 4, 0.03))
    found = examine(trial({"i_g": (LOAD, sine(10) + sine(burst, 5))}))
    worst = found.worst_period
    assert (worst["signal"], worst["start_s"]) == ("i_g", pytest.approx(0.12, abs=2e-4))
    assert worst["thd_percent"] == pytest.approx({"before": 30, "after": 87}, abs=0.5)
    assert "harm in 4 periods. In the one from 0.12 s" in found.warnings[0]
    assert "peak of i_g was 18.7 A, against 13 A" in found.warnings[1]


def test_a_swell_is_harm_and_a_sag_that_is_ridden_through_is_not():
    off = sine(during(5, 10, 229, 325)) + sine(16, 5)
    held = sine(during(5, 5, 280, 325))
    assert not examine(trial({"v_load": (off, held)}, amplitude=325)).warnings
    swollen = examine(trial({"v_load": (off, sine(during(11, 12, 410, 325)))}, amplitude=325))
    assert "fundamental of v_load was 410 V, against 325 V" in swollen.warnings[0]


def test_what_is_before_switch_on_is_not_the_filters():
    off = sine(10) + sine(during(2, 3, 9, 3), 5)
    on, command = during(0, 9, off, sine(10) + sine(0.5, 5)), during(0, 9, 0, sine(3, 5))
    worst = examine(trial({"i_g": (off, on), "i_c": (0 * TIME, command)})).worst_period
    assert worst["thd_percent"]["after"] == pytest.approx(5, abs=0.1)


def test_the_echo_of_a_start_up_is_a_note_and_the_same_on_a_steady_plant_a_warning():
    on = sine(10) + sine(during(1, 1, 4.5, 0.03), 5)
    assert "did harm in 1 period" in examine(trial({"i_g": (LOAD, on)})).warnings[0]
    starting = 1 - np.exp(-TIME / 0.003)
    found = examine(trial({"i_g": (starting * LOAD, starting * on)}))
    assert not found.warnings
    assert "A later controller.start" in found.notes[0]
    burst = starting * (sine(10) + sine(during(1, 1, 9, 0.03), 5))
    assert "did harm" in examine(trial({"i_g": (starting * LOAD, burst)})).warnings[0]


@pytest.mark.parametrize(
    ("signals", "keys", "words"),
    [
        (
            {"i_x": (LOAD, sine(10) + sine(39, 5))},
            {},
            "i_x much worse: its THD rose from 30 % to 390",
        ),
        ({"v_x": (sine(325), sine(during(9, 9, 250, 325)))}, {}, "fundamental of v_x was 250 V"),
        ({"v_dc": (800 + 0 * TIME, 800 - 100 * TIME)}, {}, "drifting: .* mean of v_dc"),
        ({"v_dc": (700 + 0 * TIME,) * 2}, {"hold": {"v_dc": 800}}, "ends at 700 V, .* 800 V"),
        ({"i_g": (LOAD, sine(10) + sine(2 * TIME, 5))}, {}, "drifting: .* THD of i_g"),
        ({"i_g": (LOAD, sine(10 - 3 * TIME))}, {}, "drifting: .* fundamental of i_g"),
    ],
)
def test_what_the_last_thd_hides_is_warned_of(signals, keys, words):
    [warning] = examine(trial(CLEAN | signals, **keys)).warnings
    assert re.search(words, warning)


@pytest.mark.parametrize(
    ("left", "keys", "words"),
    [
        (sine(0.4, 11) + sine(0.1, 5), {"harmonics": 7}, "4.12 % .* above order 7"),
        (sine(0.4, 61.3), {}, "above order 16"),
        (sine(0.4, 7), {"orders": [5]}, "controller.orders leaves out"),
        (sine(0.4, 5), {"limit": 3}, r"due to a limit.*controller.limit \(3 A\)"),
        (sine(0.4, 5), {"rms_limit": 2.13}, "controller.rms_limit"),
        (sine(0.4, 5), {"limit": 4}, "^$"),
        (sine(0.4, 2.5), {}, "^$"),
    ],
)
def test_the_cause_of_what_remains_is_named(left, keys, words):
    notes = examine(trial({"i_g": (LOAD, sine(10) + left)}, **keys)).notes
    assert re.search(words, " ".join(note for note in notes if "remains" in note))


@pytest.mark.parametrize("evidence", [(), ("i_f",), ("v_pcc",)], ids=str)
@pytest.mark.parametrize("drawn", [0, 330])
def test_a_short_circuit_is_told_from_a_filter_that_is_off(evidence, drawn):
    short = sine(drawn, degrees=87)
    logged = {"i_f": (short, short - sine(3, 5)), "v_pcc": (sine(325), sine(325))}
    signals = {"i_g": (LOAD + short, sine(10) + short), "m": (0 * TIME, sine(0.04, 5))}
    warnings = examine(trial(signals | {name: logged[name] for name in evidence})).warnings
    assert ["short circuit" in warning for warning in warnings] == [True] * bool(drawn)


def test_a_weak_short_circuit_shows_in_its_start_and_an_unclear_one_gets_a_note():
    def findings(offset):
        short = sine(20, degrees=75) + offset * np.exp(-TIME / 0.012)
        return examine(
            trial({"i_g": (LOAD + short, sine(10) + short), "m": (0 * TIME, sine(1, 5))})
        )

    assert "short circuit" in findings(20 * np.sin(np.radians(75))).warnings[0]
    assert not findings(0).warnings
    assert "controller.filter_current" in findings(0).notes[0]


def test_a_named_filter_current_sizes_the_filter_and_mends_the_baseline():
    short = sine(330, degrees=87)
    signals = {
        "i_g": (LOAD + short, sine(10) + sine(0.15, 5) + short * np.exp(-TIME / 0.01)),
        "m": (0 * TIME, sine(0.8)),
        "i_f": (short, -sine(3, 5)),
        "v_pcc": (sine(325), sine(325)),
    }
    named = trial(signals, filter_current=["i_f"])
    found = examine(named)
    assert (found.verdict, found.warnings) == ("improved", [])
    burst = signals["i_g"][1] + sine(during(9, 9, 5, 0), 5)
    harmed = examine(trial(signals | {"i_g": (LOAD + short, burst)}, filter_current=["i_f"]))
    assert "harm in 1 period. In the one from 0.18 s" in harmed.warnings[0]
    assert efforts(named)["i_f"]["peak"] == pytest.approx(3)
    assert apparent_power(named)["apparent_va"] == pytest.approx(325 * 3 / 2)


def test_a_corrected_power_factor_is_no_lost_fundamental():
    signals = {"i_g": (sine(10, degrees=70) + sine(3, 5), sine(3.42)), "v": (sine(325),) * 2}
    corrected = trial(signals, voltage=["v"], power_factor=1.0)
    assert (examine(corrected).verdict, examine(corrected).warnings) == ("improved", [])
    assert corrected.wanted["i_g"] == pytest.approx(3.42, abs=0.001)
    assert corrected.after.power["i_g"].active == pytest.approx(325 * 3.42 / 2)
