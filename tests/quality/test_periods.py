"""THD period by period."""

import numpy as np
import pandas as pd
import pytest
from quality.waveforms import clock, paper_circuit, wave

from cosim.quality import thd_by_period


def test_each_period_of_the_paper_after_the_first_is_settled():
    signals, exact = paper_circuit(clock(0.1, 50_000))
    periods = thd_by_period(signals, nominal=50)
    assert periods.stop == pytest.approx([0.02, 0.04, 0.06, 0.08, 0.1], abs=2e-6)
    assert periods.thd_percent["i_l"][1:] == pytest.approx(exact[0], abs=1e-4)


def test_a_step_in_size_and_phase_stays_in_its_own_period():
    time = clock(0.4, 10_000)
    before, after = wave(50 * time, {5: 0.3}), wave(50 * time + 0.02, {7: 0.001}, 2.0)
    signals = pd.DataFrame({"time": time, "i": np.where(time < 0.21, before, after)})
    periods = thd_by_period(signals, nominal=50)
    assert periods.thd_percent["i"][:10] == pytest.approx(30, abs=1e-4)
    assert periods.thd_percent["i"][11:] == pytest.approx(0.1, abs=1e-4)
    assert periods.amplitude["i"][11:] == pytest.approx(2)


def test_a_spike_in_one_period_is_not_taken_for_drift_in_the_next():
    time = clock(0.2, 10_000)
    for decay in (0.0005, 0.001, 0.002):
        spike = np.exp(-np.abs(time - 0.1) / decay) * (time >= 0.1)
        signals = pd.DataFrame({"time": time, "v": wave(50 * time), "i": wave(50 * time) + spike})
        assert thd_by_period(signals, nominal=50).thd_percent["i"][6:].max() < 0.01


def test_periods_follow_a_ramp():
    time = clock(3, 10_000)
    signals = pd.DataFrame({"time": time, "v": wave(49 * time + 0.25 * time**2, {5: 0.01})})
    periods = thd_by_period(signals, nominal=50)
    assert len(periods) == int(49 * 3 + 0.25 * 9)
    assert 49 * periods.start + 0.25 * periods.start**2 == pytest.approx(
        range(len(periods)), abs=0.01
    )
    assert periods.frequency == pytest.approx(49 + 0.5 * periods.start, abs=0.015)
    assert periods.thd_percent["v"] == pytest.approx(1, abs=0.005)


def test_periods_without_a_signal_are_undefined():
    time = clock(0.4, 10_000)
    signals = pd.DataFrame({"time": time, "i": wave(50 * time, {3: 0.1}) * (time >= 0.2)})
    thd = thd_by_period(signals, nominal=50).thd_percent["i"]
    assert np.isnan(thd[:9]).all()
    assert thd[11:] == pytest.approx(10, abs=1e-4)
