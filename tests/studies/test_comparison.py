import numpy as np
import pandas as pd
import pytest

import cosim
from cosim.results.judging import each_period
from cosim.studies.comparison import periods_to_recover, periods_to_settle


def run(name, kind, **overrides):
    keys = {key.replace("__", "."): value for key, value in overrides.items()}
    keys |= {"controller.type": kind, "simulation.stop": 0.4, "simulation.substeps": 4}
    return cosim.run(cosim.load_scenario(name, keys))


def test_the_integrator_takes_out_its_gains_share_each_period():
    result = run("laptop", "integrator", controller__options__gain=0.5)
    thd = each_period(result.signals, result.scenario, {}).thd_percent["i_l"]
    assert thd[3:5] / thd[2:4] == pytest.approx(0.5, abs=0.06)
    assert result.thd["i_l"] < 1


@pytest.mark.parametrize("kind", ["integrator", "load-reference", "linear-mpc"])
def test_each_baseline_cleans_and_balances_four_wires_under_a_delay(kind):
    result = run("four-wire", kind, controller__delay=3)
    assert max(result.thd[f"i_g[{phase}]"] for phase in (1, 2, 3)) < 1
    assert result.summary["quality"]["after"]["unbalance"]["i_g[1..3]"]["negative_percent"] < 1


@pytest.mark.parametrize("kind", ["integrator", "load-reference", "linear-mpc"])
def test_each_baseline_keeps_the_rms_limit(kind):
    result = run("laptop", kind, controller__rms_limit=1.0)
    assert 0.95 < result.summary["filter"]["i_c"]["settled_rms"] < 1.001
    assert result.summary["verdict"] == "improved"


def test_settling_needs_three_periods_in_a_row():
    assert periods_to_settle(np.array([30, 2.5, 9, 2.9, 2.2, 2.0, 2.0]), 2.0) == 4
    assert periods_to_settle(np.array([30, 9, 2.1, 2]), 2.0) == 3
    assert periods_to_settle(np.array([30, 2, 9, 2, np.nan]), 2.0) is None
    assert periods_to_settle(np.array([30, 9, 4, 4, 4, 4, 20, 2, 2, 2]), 2.0) == 3


def test_recovery_is_the_longest_excursion_above_the_old_level_and_the_new():
    assert periods_to_recover(np.array([30, 9, 1, 1, 1.5])) == 0
    assert periods_to_recover(np.array([30, 9, 1, 1, 1, 5, 1, 20, 8, 2.5, 1.9, 1])) == 3
    assert periods_to_recover(np.array([30, 40, 1, 1, 1, 20, 8, 4.5, 4])) == 2
    assert periods_to_recover(np.array([np.nan])) is None


@pytest.mark.parametrize("end", [[20], [20, 8], [3, 9, 27]], ids=["hit", "falling", "diverging"])
def test_a_run_that_ends_disturbed_has_not_recovered(end):
    assert periods_to_recover(np.array([30, 9, 1, 1, 1, 1, *end])) is None


def test_compare_writes_a_row_for_each_controller_even_one_that_cannot_run(command, tmp_path):
    kinds = ("--controller=lcmpc", "--controller=linear-mpc", "--controller=published")
    done = command("compare", "laptop", *kinds, "--set=simulation.stop=0.3", "--out=.")
    assert done.returncode == 0, done.stderr
    table = pd.read_csv(tmp_path / "compare.csv", index_col="controller")
    alone = cosim.run(cosim.load_scenario("laptop", {"simulation.stop": 0.3}))
    assert table.thd_percent["none"] == pytest.approx(alone.uncompensated_thd["i_l"])
    assert table.thd_percent["lcmpc"] == pytest.approx(alone.thd["i_l"])
    assert table.peak["lcmpc"] == pytest.approx(alone.signals["i_c"].abs().max())
    course = each_period(alone.signals, alone.scenario, {}).thd_percent["i_l"]
    assert table.worst_thd_percent["lcmpc"] == pytest.approx(course[5:].max())
    assert table.tuning["linear-mpc"].startswith("effort")
    assert table.status["published"].startswith("controller.shape")
    assert (tmp_path / "compare.png").is_file()
