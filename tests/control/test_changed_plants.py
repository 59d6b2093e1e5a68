"""A plant that leaves its model by more than any margin is identified again while it runs."""

import numpy as np
import pytest
from mains_periods import run_scenario
from numpy_grids import close_loop, paper, resonant

SECOND_BANK = """
model TwoBanks
  extends Cosim.Grids.Resonant;
  Cosim.Components.VariableResistor breaker(R=if time < 0.2 then 1e6 else 0.2);
  Cosim.Components.Capacitor second(C=125e-6);
equation
  connect(gridMeter.n, breaker.p);
  connect(breaker.n, second.p);
  connect(second.n, ground.p);
end TwoBanks;
"""
BANK_AT_A_BRIDGE = """
model Switched
  extends Cosim.Grids.Benchmark(L_g=1e-3);
  model Bank
    extends Cosim.Interfaces.OnePort;
    Real v_C(start=0, fixed=true);
  equation
    i = (v - v_C)/(if time < 0.2 then 2e3 else 0.5);
    1e-4*der(v_C) = i;
  end Bank;
  Bank second[3];
  Cosim.Components.Ground earth;
equation
  for k in 1:3 loop
    connect(second[k].p, gridMeter[k].n);
    connect(second[k].n, earth.p);
  end for;
end Switched;
"""


@pytest.mark.parametrize(
    ("changes", "settled"),
    [
        ({}, 0.15),
        ({"controller__limit": 3.0, "controller__feedback": False}, 0.15),
        ({"plant__parameters__f": 49.8, "controller__noise": 0.005, "controller__delay": 1}, 0.3),
    ],
    ids=["default", "limited", "noisy"],
)
def test_a_bank_that_is_switched_in(tmp_path, changes, settled):
    source = tmp_path / "TwoBanks.mo"
    source.write_text(SECOND_BANK, encoding="utf-8")
    run, off = run_scenario(
        "resonant",
        plant__model=str(source),
        simulation__stop=1.1,
        simulation__substeps=4,
        **changes,
    )
    assert off.thd() > 10
    assert run.worst_thd(25) < 1
    assert run.worst_thd(42) < settled
    assert np.sum(~run.inputs[800 * 10 : 800 * 40].reshape(-1, 400).any(axis=1)) <= 6  # halves
    assert "watched the plant" in " ".join(run.report["summary"]["notes"])


def test_a_bank_beside_a_bridge_takes_a_probe(tmp_path):
    source = tmp_path / "Switched.mo"
    source.write_text(BANK_AT_A_BRIDGE, encoding="utf-8")
    plant = {"plant__model": str(source), "plant__parameters__step_factor": 1.0}
    run, off = run_scenario("benchmark", **plant, simulation__stop=0.7, simulation__substeps=4)
    assert off.thd() > 30
    assert run.worst_thd(30) < 1
    assert "probed the plant" in " ".join(run.report["summary"]["notes"])


@pytest.mark.parametrize("settings", [{"feedback": False}, {"delay": 30}], ids=["off", "late"])
@pytest.mark.parametrize(("order", "decay"), [(4.7, 0.5), (5, 2), (6, 1)])
def test_a_moved_resonance_that_no_feedback_damps(order, decay, settings):
    grid = resonant(order, decay, L_factor=0.7)
    run = close_loop(grid, 45, probed=resonant(order, decay), substeps=2, **settings)
    assert run.thd() < 0.15
    assert run.report["model"]["fit_percent"] > 99
    assert run.report["model"]["states"] <= 6  # it has three, and none for the load's orders
    assert run.report["warnings"] == []


@pytest.mark.parametrize(("order", "decay", "periods"), [(6, 1, 30), (5, 2, 35)])
def test_a_loop_that_is_little_better_than_no_filter_does_not_go_on_so(order, decay, periods):
    grid = resonant(order, decay, L_factor=2)
    run = close_loop(grid, periods, probed=resonant(order, decay), substeps=2)
    assert run.thd(12) > 25
    assert run.thd() < 0.15


def test_ringing_is_not_taken_for_the_level_without_the_filter():
    grid = resonant(7.2, 5, L_factor=0.7)
    run = close_loop(grid, 60, probed=resonant(7.2, 5), substeps=2, feedback=False)
    assert run.thd(4) > 1000
    assert run.thd() < 1


@pytest.mark.parametrize(("size", "frequency"), [(5, 160), (4, 360), (4, 610)])
def test_an_interharmonic_is_not_taken_for_a_change(size, frequency):
    def moved(v, angle, t):
        return v(angle, t) + np.outer(size * np.sin(2 * np.pi * frequency * t), [0, 1])

    run = close_loop(paper(["i_g"]).altered(moved), 60, substeps=2, delay=40)
    notes = " ".join(run.report["notes"])
    assert "the filter rested" in notes
    assert "identified anew" not in notes


def test_the_probe_keeps_to_a_small_limit():
    grid = resonant(4.7, 0.5, L_factor=0.7)
    settings = {"feedback": False, "limit": 3.0, "noise": 0.02}
    run = close_loop(grid, 45, probed=resonant(4.7, 0.5), substeps=2, **settings)
    assert "probed the plant" in " ".join(run.report["notes"])
    assert np.abs(run.inputs).max() <= 3


def test_a_load_that_has_become_worse_is_not_blamed_on_the_loop():
    def moved(v, angle, t):
        beat = (t > 0.2) * np.sin(2 * np.pi * 85 * t)
        return v(angle, t) * [1, 0.05] + np.outer(beat, [0, 1])

    run = close_loop(paper(["i_g"]).altered(moved), 40, substeps=2)
    assert not run.inputs[400 * 10 :].reshape(-1, 400).any(axis=1).all()  # it has rested
    assert run.inputs[400 * 20 :].reshape(-1, 400).any(axis=1).mean() > 0.75
    assert run.report["warnings"] == []
    (note,) = run.report["notes"]
    assert "the filter rested" in note
