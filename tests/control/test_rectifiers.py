"""The default tuning on rectifiers that take up much of the input."""

import numpy as np
import pytest
from rectifier_grids import distortion, first_active_period, random_rectifier, run_rectifier


@pytest.mark.parametrize("seed", range(8))
def test_random_rectifiers_settle_and_stay(seed):
    kind, nominal, grid = random_rectifier(seed)
    run, off = run_rectifier(kind, nominal, grid, 120, controller__harmonics=25)
    assert distortion(run, 40)[first_active_period(run) :].max() < 1.05 * off.thd()
    assert distortion(run)[-20:].max() < (0.1 if kind == "choke" else 1)
    assert run.report["frequency_hz"] == pytest.approx(grid["f"], abs=0.02)
    assert run.report["summary"]["warnings"] == []


@pytest.mark.parametrize("bank", [{"L_g": 1e-3, "C_pcc": 1e-4}, {"L_g": 3e-3, "C_pcc": 3e-5}])
def test_an_inrush_is_not_taken_for_a_change_of_frequency(bank):
    grid = {**bank, "R_pcc": 1.5, "L_ac": 2e-3, "precharge": 0.0}
    run, off = run_rectifier("choke", 50.0, grid, 30)
    assert distortion(run, 40)[first_active_period(run) :].max() < 0.8 * off.thd()
    assert distortion(run)[-1] < 0.5


def test_a_load_step_on_a_rectifier_without_a_choke_is_followed():
    run, _ = run_rectifier(
        "no choke", 50.0, {"R_ac": 0.5, "step_factor": 1.6}, 100, controller__harmonics=25
    )
    left = distortion(run)
    assert left[49] < 1 and left[50:53].max() > 10 and left[-1] < 1
    assert run.report["summary"]["warnings"] == []


def test_a_bridge_that_takes_up_nearly_all_of_the_input_stays_below_the_filter_off_level():
    grid = {"R_ac": 0.01, "L_g": 2e-3, "R_g": 0.05, "C_pcc": 1e-6, "R_pcc": 5.0}
    run, off = run_rectifier("no choke", 50.0, grid, 200, controller__harmonics=25)
    left = distortion(run)
    assert np.median(left[-100:]) < 0.25 * off.thd()
    assert left[-100:].max() < off.thd()
    assert left[-20:].max() < 0.1 * off.thd()
