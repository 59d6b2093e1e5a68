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
    assert check(found, "en50160").channels["Va"].table == "EN 50160:2010, medium voltage"
    with pytest.raises(InputError, match="110 kV, and the tables end at 36 kV"):
        check(found, "en50160", voltage_level=110e3)


def sized(units=None, ratios=None, **sizes):
    """An analysis of channels with these RMS values, in turn a third of a cycle apart."""
    time = clock(0.2, 6000)
    waves = {
        name: wave(50 * time - k / 3, {5: 0.04}, size * 2**0.5)
        for k, (name, size) in enumerate(sizes.items())
    }
    return analyse(pd.DataFrame({"time": time, **waves}), units=units, ratios=ratios)


@pytest.mark.parametrize(
    ("volts", "each", "total", "odd", "tdd"),
    [
        (1050, 5, 8, [7, 0.5], 8),
        (72.5e3, 3, 5, [7, 0.5], 8),
        (110e3, 1.5, 2.5, [3.5, 0.25], 4),
        (169e3, 1.5, 2.5, [3.5, 0.25], 4),
        (220e3, 1, 1.5, [2, 0.15], 2.5),
    ],
)
def test_each_class_of_ieee519_holds_a_little_above_its_end(volts, each, total, odd, tdd):
    found = check(sized(Vab=volts, Ia=100), "ieee519", short_circuit_ratio=30).channels
    assert (found["Vab"].limit_percent[5], found["Vab"].total_limit_percent) == (each, total)
    assert [found["Ia"].limit_percent[n] for n in (5, 49)] == odd
    assert found["Ia"].total_limit_percent == tdd


def test_the_edition_of_2022_eases_the_even_orders():
    verdict = check(analyse(record(i={})), "IEEE 519-2022").channels["i"]
    assert [verdict.limit_percent[n] for n in (2, 6, 7, 8, 12, 50)] == [2, 2, 4, 4, 2, 0.3]
    assert check(analyse(record(i={})), "ieee519").standard == "IEEE 519-2014"


@pytest.mark.parametrize(
    ("names", "level"),
    [
        ("Bus12_Va Bus12_Vb Bus12_Vc", 1212),
        ("Vabc[1] Vabc[2] Vabc[3]", 1212),
        ("U1 U2 U3", 1212),
        ("Cab_Ua", 1212),
        ("U12 U23 U31", 700),
        ("U_L1-L2", 700),
        ("Bus3_Vab Bus3_Vbc Bus3_Vca", 700),
    ],
)
def test_names_tell_phase_voltages_from_line_voltages(names, level):
    verdicts = check(sized(**dict.fromkeys(names.split(), 700)), "ieee519")
    assert verdicts.channels[names.split()[0]].level == pytest.approx(level, abs=1)


@pytest.mark.parametrize(
    "sizes", [{"Va": 63.5}, {"Uab": 110, "Ubc": 110, "Uca": 110}, {"u": 0.7}, {"u": 690}]
)
def test_a_level_that_a_recording_does_not_settle_is_refused(sizes):
    found = sized(ratios=dict.fromkeys(sizes), **sizes)
    with pytest.raises(InputError, match="depend on the system's voltage"):
        check(found, "ieee519")
    assert not check(found, "ieee519", voltage_level=20e3).within


def test_secondary_values_are_judged_on_the_primary_side():
    found = sized(ratios={"Va": 1100, "Ia": 400}, Va=57.7, Ia=0.5)
    verdicts = check(found, "ieee519", demand_current=400).channels
    assert "69 to 161 kV" in verdicts["Va"].table and "69 to 161 kV" in verdicts["Ia"].table
    assert verdicts["Ia"].total_percent == pytest.approx(2)


def test_neutrals_are_not_judged():
    phases = {"U1": 230, "U2": 230, "U3": 230, "Ia": 9, "Ib": 9, "Ic": 9, "V_a_n": 230, "i_in": 1}
    neutrals = {"U4": 2, "3U0": 9, "V_N": 1, "IN": 12}
    assert list(check(sized(**phases, **neutrals), "ieee519").skipped) == list(neutrals)


def appliance(amperes, harmonics, voltage=True):
    signals = record(v={}, i=harmonics)
    signals = signals.assign(v=230 * 2**0.5 * signals["v"], i=amperes * 2**0.5 * signals["i"])
    return analyse(signals if voltage else signals.drop(columns="v"))


@pytest.mark.parametrize(
    ("equipment", "amperes"),
    [
        ("a", {2: 1.08, 3: 2.3, 8: 0.23, 13: 0.21, 15: 0.15, 40: 0.046}),
        ("b", {3: 3.45, 15: 0.225}),
        ("c", {2: 0.02, 3: 0.3 / 1.25**0.5, 5: 0.1, 39: 0.03}),
        ("d", {3: 0.782, 11: 0.0805, 35: 0.0253}),
    ],
)
def test_iec61000_3_2_limits(equipment, amperes):
    verdicts = check(appliance(1, {3: 0.5}), f"IEC 61000-3-2, class {equipment}")
    found = {n: verdicts.channels["i"].limit_percent[n] / 100 for n in amperes}
    assert found == pytest.approx(amperes)
    assert verdicts.within == (equipment != "c")


def test_iec61000_3_2_keeps_to_its_scope():
    assert check(appliance(15, {40: 0.005}), "iec61000-3-2-a").within  # under 0.6 %, above 46 mA
    assert not check(appliance(15, {40: 0.007}), "iec61000-3-2-a").within
    for amperes, equipment, cause in ((20, "a", "16 A"), (0.2, "d", "75 W"), (3, "d", "600 W")):
        with pytest.raises(InputError, match=cause):
            check(appliance(amperes, {}), f"iec61000-3-2-{equipment}")
    alone = appliance(1, {3: 0.5}, voltage=False)
    with pytest.raises(InputError, match="needs the power"):
        check(alone, "iec61000-3-2-d")
    assert not check(alone, "iec61000-3-2-d", rated_power=100).within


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
        ("current", ["I(V1)", "Ix(U1:A)", "v1#branch", "V_ac:Source current", "VSC_Ia", "Iа|кА"]),
        ("voltage", ["V(i1)", "Current source:Voltage", "3U0", "Vabc[2]", "Ua|pu", "x|кВ"]),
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
