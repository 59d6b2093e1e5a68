"""The limits, and which channels they apply to."""

import numpy as np
import pandas as pd
import pytest
from quality.waveforms import clock, record, wave

from cosim.errors import InputError
from cosim.quality import analyse, check
from cosim.quality.channels import kind_of


def test_en50160_names_the_worst_order_and_its_margin():
    verdicts = check(analyse(record(v={5: 0.05, 15: 0.007}, i={3: 0.9})), "EN 50160")
    verdict = verdicts.channels["v"]
    assert (verdicts.within, verdict.worst_order, verdict.orders_above) == (False, 15, [15])
    assert verdict.margin_percent == pytest.approx(-0.2)
    assert list(verdicts.skipped) == ["i"]
    table = {2: 2, 3: 5, 4: 1, 5: 6, 7: 5, 9: 1.5, 11: 3.5, 13: 3, 15: 0.5, 17: 2, 19: 1.5}
    table |= {21: 0.5, 23: 1.5, 25: 1.5} | dict.fromkeys(range(6, 25, 2), 0.5)
    assert verdict.limit_percent == table


def test_the_total_can_fail_while_each_order_passes():
    verdict = check(analyse(record(v={3: 0.049, 5: 0.059, 7: 0.049})), "en50160").channels["v"]
    assert (verdict.within, verdict.orders_above) == (False, [])


def test_each_standard_has_its_own_range_of_orders_whatever_the_thd_has():
    found = analyse(record(v={47: 0.09}), orders=25)
    assert check(found, "en50160").within
    assert check(found, "ieee519").channels["v"].orders_above == [47]


@pytest.mark.parametrize(
    ("ratio", "odd", "total"),
    [
        (None, [4, 4, 2, 2, 1.5, 0.6, 0.6, 0.3], 5),
        (20, [7, 7, 3.5, 3.5, 2.5, 1, 1, 0.5], 8),
        (99, [10, 10, 4.5, 4.5, 4, 1.5, 1.5, 0.7], 12),
        (100, [12, 12, 5.5, 5.5, 5, 2, 2, 1], 15),
        (2000, [15, 15, 7, 7, 6, 2.5, 2.5, 1.4], 20),
    ],
)
def test_ieee519_current_limits(ratio, odd, total):
    verdict = check(analyse(record(i={})), "ieee519", short_circuit_ratio=ratio).channels["i"]
    assert [verdict.limit_percent[n] for n in (3, 9, 11, 15, 17, 23, 33, 35)] == odd
    assert [verdict.limit_percent[n] for n in (10, 50)] == [odd[0] / 4, odd[-1] / 4]
    assert verdict.total_limit_percent == total


def test_currents_are_judged_against_the_demand_current_in_amperes():
    signals = record(i={5: 0.3})
    signals["i"] *= 2000 * np.sqrt(2)
    found = analyse(signals, units={"i": "mA"})
    assumed = check(found, "ieee519")
    assert assumed.channels["i"].total_percent == pytest.approx(30)
    assert "No demand current" in assumed.notes[0]
    given = check(found, "ieee519", demand_current=20)
    assert given.within
    assert given.to_dict()["channels"]["i"]["tdd_percent"] == pytest.approx(3)


def test_the_voltage_level_picks_the_table():
    time = clock(0.2, 10_000)
    phases = {f"V{p}": wave(50 * time - k / 3, {5: 0.04}, 1.0) for k, p in enumerate("abc")}
    found = analyse(pd.DataFrame({"time": time, **phases}), units=dict.fromkeys(phases, "kV"))
    assert check(found, "ieee519").channels["Va"].limit_percent[5] == 3  # 1.22 kV between lines
    assert check(found, "ieee519", voltage_level=400).within
    with pytest.raises(InputError, match=r"1\.22 kV, and the tables end at 1 kV"):
        check(found, "en50160")
    with pytest.raises(InputError, match="tables end at 69 kV"):
        check(found, "ieee519", voltage_level=110e3)


def test_a_check_that_judges_nothing_is_no_pass():
    with pytest.raises(InputError, match="can judge none"):
        check(analyse(record(i={}, CH2={})), "en50160")


def test_orders_beyond_the_rate_are_named():
    assert "Orders 16 to 40" in check(analyse(record(rate=1600, v={})), "en50160").notes[0]


@pytest.mark.parametrize(
    ("kind", "channels"),
    [
        (
            "voltage",
            ["v_pcc", "UL1", "Vab", "MODAQ_Va_V", "load.p.v", "Spannung", "V(out)", "CH1|kV"],
        ),
        ("current", ["i_g[2]", "Ia", "IN", "MODAQ_Ic_I", "inductor.i", "loadCurrent", "x|ampere"]),
        (
            "other",
            ["CH1", "value", "index", "der(i)", "Power in W", "v|m/s", "gain.u", "I_probe|V"],
        ),
    ],
)
def test_kinds_come_from_units_and_names(kind, channels):
    assert {channel: kind_of(*channel.split("|")) for channel in channels} == dict.fromkeys(
        channels, kind
    )
