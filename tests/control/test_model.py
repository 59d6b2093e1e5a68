"""Probing, given matrices, and the settings that are refused."""

import json
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from mains_periods import run_scenario
from numpy_grids import close_loop, make_setup, paper, random_feeder, resonant

from cosim import InputError
from cosim.control.fourier import nominal_angle
from cosim.control.interface import StateSpace
from cosim.control.lcmpc.controller import Lcmpc
from cosim.control.model import obtain_model

PAPER = {"A": [[0, 100.0], [-10.0, -1100]], "B": [[0], [1000.0]], "C": [[0, 1.0], [1.0, 0]]}


def true_gains(grid, setup):
    """The continuous plant behind a hold of one step, seen through the sensor's triangle."""
    turns = nominal_angle(setup) * np.arange(1, 26)
    shifted = 1j * (turns / setup.step)[:, None, None] * np.eye(len(grid.A)) - grid.A
    gains = grid.C @ np.linalg.solve(shifted, grid.B[None]) + grid.D
    return gains * (np.exp(-0.5j * turns) * np.sinc(turns / 2 / np.pi) ** 3)[:, None, None]


def through(grid, on_inputs=lambda u: u, on_rows=lambda y: y):
    """A scratch instance of `grid` with something at its input or its output."""

    def start(step, substeps):
        return SimpleNamespace(
            advance=lambda u: on_rows(grid.start(step, substeps).advance(on_inputs(u)))
        )

    return SimpleNamespace(start=start)


def gain_error(grid, **settings):
    setup = make_setup(grid, substeps=20, **settings)
    model, expected = obtain_model(setup), true_gains(grid, setup)
    found = model.response.gains(nominal_angle(setup), 25)[1:] @ model.directions.T
    return np.max(np.abs(found - expected) / np.abs(expected).max(axis=0))


@pytest.mark.parametrize("seed", range(6))
def test_probed_and_given_models_have_the_plants_frequency_response(seed):
    grid = random_feeder(seed)
    assert gain_error(grid) < 2e-3
    assert gain_error(grid, model=StateSpace(A=grid.A, B=grid.B, C=grid.C, D=grid.D)) < 2e-3


@pytest.mark.parametrize("gain", [1e-5, -1.0, 1e5])
def test_the_probe_finds_the_plants_scale_and_stays_below_its_saturation(gain):
    grid = paper(["i_l"])
    grid = replace(grid, B=gain * grid.B)
    largest = 1 / abs(gain)  # a fifth of what the filter needs
    assert gain_error(grid, probed=through(grid, lambda u: u.clip(-largest, largest))) < 2e-3


def test_a_solvers_noise_is_not_taken_for_the_response():
    grid, rng = resonant(4.7, decay=2), np.random.default_rng(0)
    noisy = through(grid, on_rows=lambda y: y + 0.02 * rng.standard_normal(y[:, :1].shape))
    assert close_loop(grid, 12, probed=noisy).thd() < 0.15


def test_a_dead_time_is_modelled():
    grid = resonant(4.7, decay=0.3)
    setup = make_setup(grid, probed=through(grid, lambda u: np.vstack([0 * u[:20], u[:-20]])))
    found = obtain_model(setup).response.gains(nominal_angle(setup), 25)[1:, 0, 0]
    delayed = true_gains(grid, setup)[:, 0, 0] * np.exp(
        -20j * nominal_angle(setup) * np.arange(1, 26)
    )
    assert found == pytest.approx(delayed, rel=0.01)


def test_a_filter_that_is_connected_late_is_probed_after_its_start():
    grid = paper(["i_l"])
    late = through(grid, lambda u: u * (np.arange(len(u)) >= 3000)[:, None])
    with pytest.raises(InputError, match=r"does not respond.*controller\.start"):
        gain_error(grid, probed=late)
    assert gain_error(grid, probed=late, start=3000) < 2e-3


def test_probing_is_brief_and_its_report_is_json():
    setup, steps = make_setup(paper()), []

    def experiment(inputs):
        steps.append(len(inputs))
        return setup.experiment(inputs)

    report = Lcmpc(replace(setup, experiment=experiment)).report()
    assert sum(steps) <= 30 * 200
    model = json.loads(json.dumps(report, allow_nan=False))["model"]
    assert model["source"] == "probed"
    assert len(model["time_s"]) == len(model["measured"]) == 200
    assert model["modelled"] == pytest.approx(model["measured"], abs=1e-3 * max(model["measured"]))


def test_given_matrices_replace_the_probed_model():
    run, _ = run_scenario("paper-from-rest", controller__model=PAPER, simulation__stop=0.2)
    assert run.thd() < 0.15
    assert run.report["model"]["source"] == "given"
    assert run.report["model"]["fit_percent"] > 99.9


def test_given_matrices_that_do_not_fit_are_flagged():
    wrong = {**PAPER, "B": [[0], [-1000.0]]}
    run, _ = run_scenario("paper-from-rest", controller__model=wrong, simulation__stop=0.1)
    assert run.report["model"]["fit_percent"] == pytest.approx(-100, abs=1)
    assert "controller.model fits a probe" in " ".join(run.report["summary"]["warnings"])
    assert run.report["summary"]["verdict"] == "worse"


def test_given_matrices_serve_a_plant_that_cannot_be_probed():
    grid = paper()
    model = StateSpace(A=grid.A, B=grid.B, C=grid.C, D=grid.D)
    run = close_loop(grid, 10, model=model, probed=through(grid, np.zeros_like))
    assert run.thd() < 0.15
    assert run.report["model"]["fit_percent"] is None


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"controller__shape": ["v_s"]}, "controller.shape: 'v_s' does not respond to i_c"),
        ({"controller__shape": ["i_l", "v_s"]}, "controller.shape: 'v_s' does not respond"),
        ({"controller__shape": ["i_d"]}, "controller.shape: 'i_d' has no fundamental"),
        ({"controller__options": {"gain": 1}}, "controller.options.gain: "),
        ({"controller__horizon": 50}, "controller.horizon: .* 200 to 4000 steps"),
        ({"controller__mu": 1.5}, "controller.mu: "),
        ({"simulation__step": 5e-3}, "simulation.step: gives 4 steps"),
        (
            {"controller__model": {**PAPER, "A": [[0, 1.0], [1.0, 0]]}},
            "controller.model.A: .*stable",
        ),
        ({"controller__model": {**PAPER, "B": [[0.0], [0.0]]}}, "controller.model: .*'i_l'"),
    ],
)
def test_what_cannot_work_is_refused_by_its_key(changes, message):
    with pytest.raises(InputError, match=message):
        run_scenario("paper-from-rest", simulation__substeps=1, **changes)
