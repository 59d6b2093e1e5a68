"""Power, all distortion and a DC signal's range, against closed forms."""

import numpy as np
import pandas as pd
import pytest
from quality.waveforms import clock, wave

from cosim.quality import analyse, thd_by_period

TIME = clock(0.5, 20_000)
TURNS = 49.9 * TIME


def test_all_distortion_holds_what_thd_leaves_out():
    extra = 0.06 * wave(3.5 * TURNS) + 0.08 * wave(100 * TURNS)
    signals = pd.DataFrame(
        {"time": TIME, "v": wave(TURNS) + 3, "i": wave(TURNS, {5: 0.05}) + extra + 0.2}
    )
    found = analyse(signals).channels
    assert found["v"].distortion_percent < 1e-5 and not found["v"].has_more_than_harmonics
    assert found["i"].thd_percent == pytest.approx(5, abs=1e-3)
    assert found["i"].distortion_percent == pytest.approx(125**0.5, abs=2e-3)
    assert found["i"].has_more_than_harmonics


def test_each_period_has_its_distortion_and_peak():
    burst = 0.3 * wave(80 * TURNS) * (np.floor(TURNS) == 7)
    periods = thd_by_period(
        pd.DataFrame({"time": TIME, "v": wave(TURNS), "i": wave(TURNS) + burst})
    )
    assert periods.distortion_percent["i"][7] == pytest.approx(30, abs=0.2)
    assert periods.distortion_percent["i"][9:].max() < 1e-4
    assert periods.peak["i"][[5, 7]] == pytest.approx([1, (wave(TURNS) + burst).max()], abs=1e-4)


def test_a_dc_signal_has_a_mean_and_a_range():
    signals = pd.DataFrame({"time": TIME, "v": wave(TURNS), "v_dc": 800 + 5 * wave(6 * TURNS)})
    found = analyse(signals).channels
    link = found["v_dc"]
    assert link.is_dc and not found["v"].is_dc
    assert (link.mean, link.minimum, link.maximum) == pytest.approx((800, 795, 805), abs=0.01)


@pytest.mark.parametrize("between_lines", [False, True])
def test_three_phases_give_the_same_power_from_either_voltages(between_lines):
    lag = np.radians(30)
    v = [wave(TURNS - k / 3, amplitude=0.23 * 2**0.5) for k in range(3)]
    i = [wave(TURNS - k / 3 - lag / (2 * np.pi), {5: 0.5}, 10 * 2**0.5) for k in range(3)]
    voltages = dict(zip(("Ua", "Ub", "Uc"), v, strict=True))
    if between_lines:
        voltages = {"Uab": v[0] - v[1], "Ubc": v[1] - v[2], "Uca": v[2] - v[0]}
    signals = pd.DataFrame({"time": TIME, **voltages, "Ia": i[0], "Ib": i[1], "Ic": i[2]})
    power = analyse(signals, units=dict.fromkeys(voltages, "kV")).power
    total = power["I[a,b,c]"]
    expected = 6900 * np.array([np.cos(lag), np.sin(lag), 1.25**0.5])
    assert (total.active, total.reactive, total.apparent) == pytest.approx(expected, rel=1e-5)
    assert total.displacement_factor == pytest.approx(np.cos(lag))
    assert total.power_factor == pytest.approx(np.cos(lag) / 1.25**0.5, rel=1e-5)
    assert len(power) == (1 if between_lines else 4)


def test_a_current_goes_only_with_the_voltage_of_its_place():
    names = "v_pcc", "v_load", "i_load", "i_other", "inductor.v", "inductor.i"
    signals = pd.DataFrame({"time": TIME, **dict.fromkeys(names, wave(TURNS))})
    assert {k: p.voltages for k, p in analyse(signals).power.items()} == {
        "i_load": ("v_load",),
        "inductor.i": ("inductor.v",),
    }
    given = analyse(signals, pairs={"i_other": "v_pcc"}).power
    assert list(given) == ["i_other"] and given["i_other"].active == pytest.approx(0.5)
