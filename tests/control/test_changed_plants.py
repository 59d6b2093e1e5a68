"""A plant that leaves its model by more than any margin is identified again while it runs."""

from types import SimpleNamespace

import numpy as np
import pytest
from mains_periods import run_scenario
from numpy_grids import close_loop, paper, resonant

from cosim.control.lcmpc.guard import Guard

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
SWITCHED = """
package Switched
  model Bank
    extends Cosim.Interfaces.OnePort;
    parameter Real C = 1e-4, R = 0.5, R_open = 2e3, on = 0.2;
    Real v_C(start=0, fixed=true);
  equation
    i = (v - v_C)/(if time < on then R_open else R);
    C*der(v_C) = i;
  end Bank;
  model AtABridge
    extends Cosim.Grids.Benchmark(L_g=1e-3);
    Bank second[3];
    Cosim.Components.Ground earth;
  equation
    for k in 1:3 loop
      connect(second[k].p, gridMeter[k].n);
      connect(second[k].n, earth.p);
    end for;
  end AtABridge;
  model Out
    extends Cosim.Grids.Resonant(C_pcc=2e-5);
    Bank second(R=1e4, R_open=0.3, on=0.25) "Its breaker opens";
  equation
    connect(second.p, gridMeter.n);
    connect(second.n, ground.p);
  end Out;
  model OnOnePhase
    extends Cosim.Grids.FourWire(L_g=1.5e-3);
    Bank second(C=1.5e-4, R=0.3, R_open=5e3, on=0.25);
  equation
    connect(second.p, gridMeter[2].n);
    connect(second.n, neutral);
  end OnOnePhase;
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


@pytest.mark.parametrize(
    ("name", "model", "changes"),
    [
        ("benchmark", "AtABridge", {"plant__parameters__step_factor": 1.0}),
        ("four-wire", "OnOnePhase", {"controller__noise": 0.003, "controller__feedback": False}),
    ],
)
def test_a_probe_tells_what_a_bridge_or_noise_hides_in_the_stop(tmp_path, name, model, changes):
    source = tmp_path / "Switched.mo"
    source.write_text(SWITCHED, encoding="utf-8")
    plant = {"plant__model": str(source), "plant__class": f"Switched.{model}"}
    run, off = run_scenario(name, **plant, **changes, simulation__stop=0.7, simulation__substeps=4)
    assert off.thd() > 30
    assert run.worst_thd(30) < 1
    assert "probed the plant" in " ".join(run.report["summary"]["notes"])


@pytest.mark.parametrize("noise", [0.0, 0.005])
def test_the_burst_at_a_sharp_new_resonance_is_cut_short(tmp_path, noise):
    source = tmp_path / "Switched.mo"
    source.write_text(SWITCHED, encoding="utf-8")
    plant = {"plant__model": str(source), "plant__class": "Switched.Out"}
    run, off = run_scenario("resonant", **plant, controller__noise=noise, simulation__stop=0.7)
    assert np.abs(run.outputs).max() < 2 * np.abs(off.outputs).max()
    assert run.worst_thd(30) < 1


@pytest.mark.parametrize(("foreseen", "rests"), [(0, True), (0.6, False), (30, True)])
def test_only_a_plan_that_foresaw_about_this_distortion_excuses_it(foreseen, rests):
    guard, (off, on) = Guard(curious=True), np.array([[[0, 1, 0.3]], [[0, 1, 0.6]]])
    periods = [SimpleNamespace(signals=each) for each in (off, on, on, on)]
    allowed = [guard.allows(period, np.ones(1), foreseen) for period in periods]
    assert allowed == [True, True, True, not rests]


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
