"""Gaps, missing values, rounded stamps and a solver's uneven steps."""

import json

import numpy as np
import pandas as pd
import pytest
from quality.waveforms import clock, record, thd_of, wave

from cosim.errors import InputError
from cosim.quality import analyse, thd_by_period

LOAD = {3: 0.3, 5: 0.4}


def measured(signals, **arguments):
    found = analyse(signals, **arguments)
    return found.channels["i"].thd_percent, " ".join(found.notes)


@pytest.mark.parametrize("missing", [1, 2, 37, 3000])
def test_no_window_spans_a_gap(missing):
    signals = record(duration=1, i=LOAD)
    thd, notes = measured(signals.drop(range(3100, 3100 + missing)))
    assert thd == pytest.approx(50, abs=1e-6)
    assert "1 gap, the first from 0.3099 s" in notes


@pytest.mark.parametrize("value", [np.nan, np.inf])
def test_a_missing_value_is_reported_and_kept_out(value):
    signals = record(duration=0.16, v={}, i=LOAD)
    signals.loc[500, "i"] = value
    thd, notes = measured(signals)
    assert thd == pytest.approx(50, abs=1e-6)
    assert "'i' has 1 missing value (empty, NaN or infinite), the first at 0.05 s" in notes
    assert "on 5 whole cycles" in notes


def test_a_patchy_channel_does_not_spoil_the_others():
    signals = record(v={}, i=LOAD)
    signals.loc[::7, "v"] = np.nan
    thd, notes = measured(signals)
    assert thd == pytest.approx(50, abs=1e-6)
    assert "No window with all its values, and so no THD: 'v'" in notes


def test_time_that_runs_backwards_is_refused():
    signals = record(i=LOAD)
    with pytest.raises(InputError, match=r"backwards, from 0\.4 s to 0 s"):
        analyse(pd.concat([signals, signals]))


@pytest.mark.parametrize(
    ("rate", "style"),
    [
        (7812.5, ".4f"),
        (3200, ".3f"),
        (10_000, ".3f"),
        (12_800, ".4f"),
        (12_800, ".3e"),
        (800, ".3f"),
    ],
)
def test_stamps_with_few_digits_do_not_disturb_the_figures(rate, style):
    signals = record(50.1, rate, 0.5, i=LOAD)
    signals["time"] = [float(format(time, style)) for time in signals["time"]]
    thd, notes = measured(signals)
    assert thd == pytest.approx(50, abs=1e-4)
    assert "taken as evenly spaced" in notes
    assert "gap" not in notes


@pytest.mark.parametrize("rate", [7812.5, 3200, 12_800])
def test_a_gap_is_seen_among_rounded_stamps(rate):
    signals = record(50.1, rate, 1, i=LOAD).round({"time": 4}).drop(range(2000, 2005))
    thd, notes = measured(signals)
    assert thd == pytest.approx(50, abs=1e-4)
    assert "1 gap" in notes


def test_a_solvers_repeated_last_row_costs_no_accuracy():
    signals = record(rate=5000, i={39: 0.1})
    assert measured(pd.concat([signals, signals[-1:]])) == (pytest.approx(10, abs=1e-6), "")


def test_events_on_the_grid_are_not_taken_for_rounded_stamps():
    signals = record(i=LOAD)
    thd, notes = measured(pd.concat([signals, signals[::10]]).sort_values("time"))
    assert thd == pytest.approx(50, abs=0.01)
    assert "rounded" not in notes


def test_variable_steps_are_resampled():
    steps = (
        2e-5 * (2 + np.sin(np.arange(9000) / 40)) * np.random.default_rng(0).uniform(0.2, 1.8, 9000)
    )
    time = np.cumsum(steps)
    harmonics = {**LOAD, 25: 0.1}
    thd, notes = measured(pd.DataFrame({"time": time, "i": wave(50.3 * time, harmonics)}))
    assert thd == pytest.approx(thd_of(harmonics), abs=0.005)
    assert "steps are uneven" in notes


def test_jumps_count_from_their_events_even_on_a_coarse_grid():
    """The current of a six-pulse bridge has the orders 6k ± 1, each of 1/n."""
    events = (np.add.outer(np.arange(12), np.array([1, 5, 7, 11]) / 12).ravel() + 0.0137) / 50
    grid = clock(0.25, 2000)
    time = np.concatenate([grid, events, events])
    probe = np.concatenate([grid, events - 1e-9, events + 1e-9])
    sine = np.sin(2 * np.pi * (50 * probe - 0.0137))
    rows = pd.DataFrame({"time": time, "i": np.sign(sine) * (np.abs(sine) > 0.5)})
    found = analyse(rows.iloc[np.argsort(probe)])
    orders = [n for n in range(5, found.orders + 1) if n % 6 in (1, 5)]
    assert found.channels["i"].magnitudes[orders] / found.channels[
        "i"
    ].fundamental_rms == pytest.approx(1 / np.array(orders), rel=0.01)


@pytest.mark.parametrize("seed", range(60))
def test_no_mess_of_times_and_values_raises_or_leaves_json(seed):
    random = np.random.default_rng(seed)
    rows = random.choice([4, 12, 100, 900])
    steps = [np.ones(rows), random.random(rows), 1 + 50 * (random.random(rows) < 0.05)][seed % 3]
    time = np.cumsum(steps) * 10 ** random.uniform(-4.5, -2)
    sine = np.sin(314 * time)
    waves = [sine, 1e200 * sine, 0 * time, time, np.where(random.random(rows) < 0.1, np.nan, sine)]
    signals = pd.DataFrame({"time": time, **{f"v{k}": waves[random.integers(5)] for k in "abc"}})
    nominal = [None, 50][seed % 2]
    found = json.loads(json.dumps(analyse(signals, nominal=nominal).to_dict(), allow_nan=False))
    assert all(c["thd_percent"] is not None or found["notes"] for c in found["channels"].values())
    assert (np.diff(thd_by_period(signals, nominal=nominal).start) > 0).all()
