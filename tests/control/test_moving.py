"""Loads and supplies that move: a sample of the seeded family, and the hardest named cases."""

import numpy as np
import pytest
from mains_periods import run_scenario
from moving_grids import Bench, outcome, random_plant

from cosim.control.lcmpc.controller import Lcmpc


@pytest.mark.parametrize("seed", [0, 1, 2, 4, 13, 15])
def test_a_sample_of_the_family(seed):
    found = outcome(random_plant(seed))
    assert found.no_worse_than_the_integrator
    assert not found.above_filter_off
    assert not found.grows_again


@pytest.mark.parametrize("seed", [153, 313, 413])
def test_the_spike_or_the_inrush_at_a_sag_is_not_played_back(seed):
    found = outcome(random_plant(seed))
    assert not found.above_filter_off
    assert found.report["warnings"] == []


def test_a_notch_in_a_poor_model_is_not_inverted():
    """This bridge's mean gain nearly vanishes at order 3, and its true gain does not."""
    bench = Bench(random_plant(10103))
    ours, report = bench.thd(Lcmpc)
    assert np.all(ours[:6] < 0.6 * bench.thd()[0][:6])  # until the sag
    assert report["warnings"] == []


def test_delay_and_noise_leave_it_ahead_of_the_integrator():
    found = outcome(random_plant(8, delay=1, noise=0.005))
    assert found.no_worse_than_the_integrator
    assert found.ours[-1] < 0.3


def first_phase(name, **changes):
    run, _ = run_scenario(name, simulation__substeps=4, **changes)
    run.outputs = run.outputs[:, :1]
    return run


def test_a_load_that_doubles_is_clean_again_in_the_next_period():
    run = first_phase("benchmark", plant__parameters__step_time=0.12, simulation__stop=0.18)
    assert np.all([run.thd(k) for k in (6, 7, 8)] < np.array([12, 3, 1.5]))
    assert run.report["feedback"] and run.report["stability_margin"] > 1


def test_a_bridge_with_next_to_no_choke_settles():
    run = first_phase("rectifier", plant__parameters__L_ac=2e-5, simulation__stop=0.8)
    assert run.thd() < 5
    assert run.report["stability_margin"] < 1  # so it says that nothing guarantees this


def test_a_ripple_that_is_larger_than_the_probe_does_not_drown_it():
    run = first_phase("benchmark-hysteresis", simulation__stop=0.16)
    assert run.report["model"]["fit_percent"] > 70
    assert run.thd() < 1.5
