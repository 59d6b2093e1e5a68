"""Which frequency is a record's fundamental, and the windows that follow from it."""

import numpy as np
import pandas as pd
import pytest
from quality.waveforms import clock, record, wave

from cosim.quality import analyse


@pytest.mark.parametrize("seed", range(24))
def test_hum_on_idle_channels_does_not_outrank_a_supply(seed):
    random = np.random.default_rng(seed)
    supply = random.choice([9.6, 16.7, 25, 87, 400, 800])
    time = clock(max(12 / supply, 0.1), max(60 * supply, 1000))
    name = str(random.choice(["u", "i", "CH1"]))
    signals = {"time": time, name: wave(supply * time, {3: 0.04}, 10 ** random.uniform(0, 3))}
    for idle in random.choice(["u2", "u3", "i2", "CH2", "CH3"], 3, replace=False):
        hum = wave(random.choice([50, 60]) * time, amplitude=random.uniform(1e-3, 8e-3))
        signals[str(idle)] = hum + random.normal(0, 1e-4, len(time))
    found = analyse(pd.DataFrame(signals))
    assert (found.frequency_from, found.frequency) == (name, pytest.approx(supply))


def test_switching_and_products_do_not_outrank_the_mains():
    signals = record(rate=100_000, duration=0.2, CH1={}, CH2={3: 0.3})
    signals["MATH"] = 30 * signals["CH1"] * signals["CH2"]
    signals["v_gate"] = 15.0 * (wave(5000 * signals["time"]) > 0)
    signals["V magnitude"] = 2e5 * (signals["time"] % 0.07 < 0.05)
    assert analyse(signals).frequency == pytest.approx(50)


def test_a_chosen_channel_has_its_own_fundamental_unless_it_holds_only_harmonics():
    time = clock(0.3, 20_000)
    waves = {"v_in": 325 * wave(50 * time), "v_out": 160 * wave(400 * time)}
    waves |= {"i_out": wave(400 * time), "i_filter": wave(250 * time)}
    signals = pd.DataFrame({"time": time, **waves})
    found = [analyse(signals, chosen=[name]).frequency for name in waves]
    assert found == pytest.approx([50, 400, 400, 50])


PULSES = {
    "rectangle": lambda x: 1.0 * (np.abs(x) < 1),
    "bell": lambda x: np.exp(-(x**2)),
    "surge": lambda x: np.exp(-np.abs(x)) * (x > 0),
    "half sine": lambda x: np.cos(np.pi / 2 * x) * (np.abs(x) < 1),
    "doublet": lambda x: x * np.exp(-(x**2)),
    "step": lambda x: 1.0 * (x > 0),
}


@pytest.mark.parametrize("shape", PULSES)
def test_a_single_pulse_has_no_thd(shape):
    random = np.random.default_rng(0)
    time = clock(0.1, 20_000)
    for _ in range(25):
        centre, width = random.uniform(0.02, 0.08), 10 ** random.uniform(-3.3, -1.6)
        noise = random.normal(0, random.choice([0, 0.003, 0.03]), len(time))
        signals = pd.DataFrame({"time": time, "v": PULSES[shape]((time - centre) / width) + noise})
        assert analyse(signals).channels["v"].thd_percent is None, (centre, width)


def test_the_windows_follow_a_machine_over_its_speed_range():
    time = clock(12, 2000)
    found = analyse(pd.DataFrame({"time": time, "v": wave(30 * time + 1.25 * time**2, {5: 0.05})}))
    assert found.channels["v"].thd_range_percent == pytest.approx((5, 5), abs=0.3)


@pytest.mark.parametrize(("nominal", "actual", "cycles"), [(50, 56, 10), (60, 54, 12)])
def test_the_cycles_in_a_window_follow_the_nominal_frequency(nominal, actual, cycles):
    assert analyse(record(actual, v={}), nominal=nominal).window.cycles == cycles


def test_a_removed_drift_is_noted():
    signals = record(v={}, i={})
    signals["i"] += np.exp(-10 * signals["time"])
    assert analyse(signals).notes == ("A drifting offset was removed, and is not in the THD: 'i'.",)


@pytest.mark.parametrize(
    ("method", "fifth", "between"),
    [("groups", 1 + 4 + 9 + 16 / 2, 4 + 9 + 16), ("subgroups", 1 + 4, 9 + 16), ("bins", 1, 29)],
)
def test_groups_and_interharmonics_share_out_the_bins(method, fifth, between):
    signals = record(v={})
    for hertz, size in ((250, 0.01), (255, 0.02), (265, 0.03), (275, 0.04)):
        signals["v"] += size * wave(hertz * signals["time"])
    found = analyse(signals, frequency=50, method=method, interharmonics=True).channels["v"]
    assert 2e4 * found.magnitudes[5] ** 2 == pytest.approx(fifth)
    assert 2e4 * found.magnitudes[6] ** 2 == pytest.approx(8 * (method == "groups"), abs=1e-9)
    assert 2e4 * found.interharmonics**2 == pytest.approx(between * np.eye(40)[5], abs=1e-9)
