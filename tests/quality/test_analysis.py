"""The measurement against closed forms, the plain DFT and pqopen-lib."""

import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from pqopen import powerquality
from quality.waveforms import clock, paper_circuit, record, thd_of, wave

from cosim.errors import InputError
from cosim.quality import analyse, thd_by_period

DRIVE = {5: 0.2, 7: 0.14, 11: 0.09, 13: 0.07, 37: 0.02}


def notes_of(analysis):
    return " ".join(analysis.notes)


@pytest.mark.parametrize("cycles", [1, 2, 3, 4])
def test_the_papers_circuit_has_its_closed_form_thd(cycles):
    signals, exact = paper_circuit(clock(0.1, 50_000))
    assert exact == pytest.approx([59.651, 15.911], abs=5e-4)
    found = analyse(signals, nominal=50, window="last", cycles=cycles)
    assert [c.thd_percent for c in found.channels.values()] == pytest.approx(exact, abs=2e-5)
    assert found.channels["i_l"].amplitude == pytest.approx(3.49922, abs=1e-5)
    assert (found.window.start, found.window.stop) == pytest.approx((0.1 - cycles / 50, 0.1))


@pytest.mark.parametrize("cycles", [1, 2, 3, 10, 12])
@pytest.mark.parametrize(
    ("nominal", "actual", "rate"), [(50, 49.25, 5000), (60, 60, 1e4), (400, 406, 1e5), (1, 1, 333)]
)
def test_a_small_thd_survives_uneven_periods_and_a_decaying_offset(nominal, actual, rate, cycles):
    time = clock(14 / actual, rate)
    current = wave(actual * time, {5: 1e-4}) + np.exp(-actual * time / 30)
    signals = pd.DataFrame({"time": time, "i": current})
    found = analyse(signals, nominal=nominal, window="last", cycles=cycles)
    assert found.channels["i"].thd_percent == pytest.approx(0.01, rel=0.02)
    assert found.frequency == pytest.approx(actual, rel=2e-6)


@pytest.mark.parametrize("seed", range(40))
def test_any_periodic_signal_is_measured_exactly(seed):
    random = np.random.default_rng(seed)
    frequency = random.choice([16.7, 50, 60, 400]) * random.uniform(0.96, 1.04)
    harmonics = {int(n): random.uniform(0, 0.5) for n in random.choice(np.arange(2, 41), 5)}
    time = clock(random.uniform(3.1, 30) / frequency, random.uniform(85, 400) * frequency)
    current = wave(frequency * time + random.random(), harmonics, 7.0) + random.normal()
    window = str(random.choice(["all", "first", "last"]))
    found = analyse(pd.DataFrame({"time": time - 1, "i": current}), window=window)
    expected = np.zeros(41)
    expected[[1, *harmonics]] = np.array([1, *harmonics.values()]) * 7 / np.sqrt(2)
    assert found.frequency == pytest.approx(frequency, rel=1e-5)
    assert found.channels["i"].magnitudes[1:] == pytest.approx(expected[1:], abs=2e-4)
    assert found.channels["i"].rms == pytest.approx(
        np.hypot.reduce(expected, initial=found.channels["i"].mean), rel=1e-3
    )


def test_phases_are_those_of_cosines_at_the_windows_start():
    found = analyse(record(49.7, i={3: 0.2}), window="last")
    turns = 49.7 * found.window.start
    phases = np.radians(found.channels["i"].phases_deg[[1, 3]])
    assert np.exp(1j * phases) == pytest.approx(
        np.exp(1j * (2 * np.pi * turns * np.array([1, 3]) + [0, 3]))
    )


def test_a_square_wave_has_the_thd_of_its_series():
    time = (np.arange(40_000) + 0.5) / 200_000
    signals = pd.DataFrame({"time": time, "v": np.sign(np.sin(100 * np.pi * time))})
    for orders in (40, 50):
        series = 100 * np.linalg.norm(1 / np.arange(3, orders + 1, 2))
        assert analyse(signals, orders=orders).channels["v"].thd_percent == pytest.approx(
            series, abs=2e-3
        )


@pytest.mark.parametrize(("mains", "cycles"), [(50, 10), (60, 12)])
def test_a_subgroup_takes_in_its_two_neighbours_and_no_more(mains, cycles):
    signals = record(mains, v={5: 0.04})
    for offset, size in ((5, 0.03), (10, 0.5)):
        signals["v"] += size * np.cos(2 * np.pi * (5 * mains + offset) * signals["time"])
    signals["v"] += 0.1 * np.cos(2 * np.pi * 25 * signals["time"])
    found = analyse(signals, frequency=mains)
    assert found.window.cycles == cycles
    assert found.channels["v"].thd_percent == pytest.approx(5.0, abs=1e-6)
    assert analyse(signals, frequency=mains, method="bins").channels[
        "v"
    ].thd_percent == pytest.approx(4.0, abs=1e-6)


def test_it_agrees_with_pqopen_on_noisy_fluctuating_phases():
    random = np.random.default_rng(0)
    time = np.arange(2048) / 10_240
    phases = {
        f"u{k + 1}": wave(50 * time - k / 3, DRIVE, size) * (1 + 0.05 * np.sin(23 * time))
        + random.normal(0, 3, len(time))
        for k, size in enumerate((325, 310, 331))
    }
    found = analyse(pd.DataFrame({"time": time, **phases}), frequency=50)
    spectra = [powerquality.resample_and_fft(values) for values in phases.values()]
    for channel, spectrum in zip(found.channels.values(), spectra, strict=True):
        rms, _ = powerquality.calc_harmonics(spectrum, 10, 40)
        assert channel.magnitudes[1:] == pytest.approx(rms[1:], rel=1e-9)
        assert channel.thd_percent == pytest.approx(powerquality.calc_thd(rms), rel=1e-9)
    unbalance = found.unbalance["u[1..3]"]
    theirs = powerquality.calc_unbalance([spectrum[10] for spectrum in spectra])
    assert (unbalance.zero_percent, unbalance.negative_percent) == pytest.approx(theirs, rel=1e-9)


def test_the_frequency_comes_from_a_voltage_but_not_from_a_dc_link():
    signals = record(50.2, i={}, v_pcc={5: 0.05})
    signals["v_dc"] = 600 + 5 * np.cos(2 * np.pi * 100.4 * signals["time"])
    found = analyse(signals)
    assert (found.frequency_from, found.frequency) == ("v_pcc", pytest.approx(50.2))
    assert analyse(signals.drop(columns="v_pcc")).frequency_from == "i"


def test_of_two_voltages_the_steadier_gives_the_frequency():
    signals = record(duration=0.1, v_s={})
    signals.insert(1, "v_c", wave(50.02 * signals["time"]) * (1 + 0.01 * np.hanning(len(signals))))
    assert analyse(signals, nominal=50, window="last", cycles=2).frequency_from == "v_s"


def test_a_neutral_current_is_not_mistaken_for_150_hz():
    found = analyse(record(i_n={3: 6.0, 9: 2.0}))
    assert found.frequency == pytest.approx(50)
    assert found.channels["i_n"].thd_percent == pytest.approx(100 * np.sqrt(40))


def test_windows_follow_a_frequency_ramp():
    time = clock(4, 10_000)
    signals = pd.DataFrame({"time": time, "v": wave(49 * time + 0.25 * time**2, {5: 0.01})})
    last = analyse(signals, nominal=50, window="last")
    assert last.frequency == pytest.approx(49 + 0.5 * 3.902, abs=1e-3)
    every = analyse(signals, nominal=50)
    assert every.channels["v"].thd_range_percent == pytest.approx((1, 1), abs=2e-3)
    assert "frequency of the windows ranges from 49.05 Hz" in notes_of(every)


def test_windows_are_aggregated_as_an_rms_and_a_change_is_noted():
    time = np.arange(4000) / 10_000
    signals = pd.DataFrame(
        {
            "time": time,
            "i": np.where(time < 0.2, wave(50 * time, {5: 0.3}), wave(50 * time, {5: 0.2}, 2)),
        }
    )
    found = analyse(signals)
    assert found.channels["i"].thd_percent == pytest.approx(100 * 0.5 / np.sqrt(5))
    assert found.channels["i"].thd_range_percent == pytest.approx((20, 30))
    assert "Not steady" in notes_of(found)


@pytest.mark.parametrize(("cycles", "whole"), [(1.3, 1), (1.97, 1), (2, 2), (4.6, 4), (9.999, 10)])
def test_a_short_record_is_analysed_on_its_whole_cycles(cycles, whole):
    found = analyse(record(49.5, 50_000, cycles / 49.5, i=DRIVE))
    assert found.window.cycles == whole
    assert found.channels["i"].thd_percent == pytest.approx(thd_of(DRIVE), abs=2e-3)
    assert (f"on {whole} whole cycle" in notes_of(found)) == (whole < 10)


def test_a_low_rate_says_which_orders_it_covers():
    found = analyse(record(rate=1600, i={5: 0.2, 15: 0.1}))
    assert found.orders == 15
    assert found.channels["i"].thd_percent == pytest.approx(100 * np.sqrt(0.05))
    assert "covers orders up to 15, not 40" in notes_of(found)


@pytest.mark.parametrize("cycles", [1, 10])
def test_a_channel_with_no_fundamental_has_no_thd(cycles):
    signals = record(v={})
    time = signals["time"]
    signals = signals.assign(
        zero=0.0,
        level=5.0,
        ramp=time,
        noise=np.random.default_rng(0).normal(size=len(time)),
        only_harmonics=wave(150 * time) + wave(250 * time),
        lost=np.nan,
    )
    found = analyse(signals, nominal=50, window="last", cycles=cycles)
    assert [name for name, c in found.channels.items() if c.thd_percent is not None] == ["v"]
    assert "No fundamental" in notes_of(found)
    assert json.loads(json.dumps(found.to_dict(), allow_nan=False))["channels"]["level"][
        "rms"
    ] == pytest.approx(5)


@pytest.mark.parametrize("rows", [0, 1, 5, 150])
def test_less_than_a_cycle_is_undefined_and_no_error(rows):
    signals = record(i={})[:rows]
    found = analyse(signals, nominal=50, window="last")
    assert (found.window, found.channels["i"].thd_percent) == (None, None)
    assert "THD is undefined" in notes_of(found)
    assert len(thd_by_period(signals, nominal=50)) == 0


def three_phases(names, negative=0.0, zero=0.0):
    time = clock(0.3, 10_000)
    waves = {
        name: wave(50 * time - k / 3, {5: 0.1})
        + negative * wave(50 * time + k / 3)
        + zero * wave(50 * time)
        for k, name in enumerate(names)
    }
    return pd.DataFrame({"time": time, **waves})


@pytest.mark.parametrize(
    ("names", "title"),
    [
        (["i_g[1]", "i_g[2]", "i_g[3]"], "i_g[1..3]"),
        (["Ia", "Ib", "Ic"], "I[a,b,c]"),
        (["UL1", "UL2", "UL3"], "UL[1..3]"),
        (["Vab", "Vbc", "Vca"], "V[ab,bc,ca]"),
        (["IA_G1", "IB_G1", "IC_G1"], "I[A,B,C]_G1"),
    ],
)
def test_unbalance_is_found_by_name(names, title):
    found = analyse(three_phases(names, negative=0.03, zero=0.01)).unbalance[title]
    assert (found.negative_percent, found.zero_percent) == pytest.approx((3, 1), abs=1e-5)


def test_phases_may_be_given_and_may_turn_backwards():
    signals = three_phases(["x", "left", "right"], negative=0.03)
    assert not analyse(signals).unbalance
    found = analyse(signals, phases=[["x", "right", "left"]])
    assert found.unbalance["x,right,left"].negative_percent == pytest.approx(3, abs=1e-5)
    assert "turn backwards" in notes_of(found)


def test_sections_of_a_line_are_no_three_phase_set():
    assert not analyse(record(v1={}, v2={3: 0.1}, v3={})).unbalance


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"orders": 1}, "highest order"),
        ({"cycles": 0}, "from 1 to 200 cycles"),
        ({"nominal": float("nan")}, "positive"),
        ({"method": "bin"}, "Did you mean 'bins'"),
        ({"phases": [["i", "i", "i"]]}, "three channels"),
    ],
)
def test_bad_arguments_are_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        analyse(record(i={}), **arguments)


def test_a_run_is_measured_without_scipy():
    script = (
        "import sys, numpy as np, pandas as pd; from cosim.quality import analyse;"
        "t = np.arange(999) / 5e3; analyse(pd.DataFrame({'time': t, 'i': np.sin(314 * t)}));"
        "sys.exit('scipy' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0
