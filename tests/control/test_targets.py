"""What the controller must reach on real FMUs, with its default tuning, on the fine log."""

from pathlib import Path

import numpy as np
import pytest
from mains_periods import run_scenario
from scipy.optimize import minimize

import cosim
from cosim.control.lcmpc.feedback import Feedback
from cosim.plant import describe

LAPTOP = Path(__file__).parents[3] / "shared/recordings/laptop.csv"
NATURAL = np.array([3.49922, 1.11384])  # the paper's i_l and v_c
TO_ORDER_40 = {"controller__harmonics": 40, "simulation__stop": 0.24}


def from_rest(**changes):
    return run_scenario("paper-from-rest", **changes)[0]


@pytest.mark.parametrize("mains", [50.0, 60.0])
@pytest.mark.parametrize("name", ["paper-from-rest", "resonant", "inverter", "four-wire"])
def test_linear_plants(name, mains):
    run, off = run_scenario(
        name, plant__parameters__f=mains, simulation__frequency=mains, simulation__stop=12 / mains
    )
    assert off.thd() > 20
    assert run.worst_thd(7) < 1
    assert run.thd() < 0.15
    assert run.report["model"]["fit_percent"] > 99
    assert run.report["summary"]["verdict"] == "improved"
    assert run.report["summary"]["warnings"] == []


@pytest.mark.parametrize("shape", [["i_l", "v_c"], ["v_c", "i_l"], ["i_l"], ["v_c"]])
def test_the_papers_circuit_from_rest_keeps_its_own_fundamental(shape):
    run = from_rest(controller__shape=shape, simulation__stop=0.24)
    assert run.worst_thd(7) < 1
    assert run.thd() < 0.15
    assert run.amplitudes() == pytest.approx([NATURAL[int(x == "v_c")] for x in shape], rel=0.01)
    assert run.amplitudes(run.inputs) < 0.02 * NATURAL[0]
    assert np.all(np.abs(run.spectrum()[0]) < 0.01 * run.amplitudes())  # no charge is left over


def test_feed_through_is_clean_between_the_control_instants_too():
    run = from_rest(controller__shape=["i_g"], simulation__stop=0.24)
    # The target is 1.5 %. Step means in place of the sensor's window would leave 0.19 %.
    assert run.thd() < 0.05


@pytest.mark.parametrize("factor", [0.7, 1.3])
@pytest.mark.parametrize(
    ("name", "parameter", "modelled"),
    [("paper-from-rest", "R1", 100.0), ("paper-from-rest", "L2", 0.1), ("resonant", "L_g", 3e-3)],
)
def test_a_plant_that_is_off_the_model_and_noisy(name, parameter, modelled, factor):
    changes = {
        f"plant__parameters__{parameter}": factor * modelled,
        "controller__model__parameters": {parameter: modelled},
    }
    run, _ = run_scenario(name, controller__noise=0.01, simulation__substeps=4, **changes)
    assert run.worst_thd(8) < 1.5
    assert run.worst_thd(-5) < 0.4


def test_noise_does_not_keep_the_start_up_in_the_memory():
    run = from_rest(controller__noise=0.01, simulation__substeps=4, simulation__stop=0.24)
    assert run.worst_thd(6) < 1


@pytest.mark.parametrize("mains", [49.25, 50.75])
@pytest.mark.parametrize("name", ["paper-from-rest", "resonant"])
def test_mains_off_nominal(name, mains):
    run, _ = run_scenario(name, plant__parameters__f=mains, simulation__stop=0.3)
    assert run.worst_thd(7) < 1
    assert run.report["frequency_hz"] == pytest.approx(mains, abs=0.002)


def test_a_load_step_and_then_a_frequency_ramp():
    run, off = run_scenario(
        "load-step", lambda t: 2 * np.pi * (50 * t + 0.25 * np.maximum(t - 0.5, 0) ** 2)
    )
    assert abs(off.spectrum(20)[1] / off.spectrum(14)[1]) > 1.4
    assert 2 < run.thd(15) < 7
    assert run.worst_thd(16) < 1
    assert run.worst_thd(20) < 0.15
    assert run.report["frequency_hz"] == pytest.approx(50.25, abs=0.02)


@pytest.mark.parametrize("moment", [0.105, 0.113])
def test_a_large_load_step_within_a_period(moment):
    run, _ = run_scenario(
        "load-step",
        plant__parameters={"step_time": moment, "step_factor": 3.0, "ramp_rate": 0.0},
        simulation__stop=0.24,
    )
    assert run.thd(5) > 5
    assert run.worst_thd(8) < 5


@pytest.mark.parametrize("factor", [0.9, 1.1])
@pytest.mark.parametrize("signals", [1, 2])
def test_a_set_amplitude_is_held_in_the_natural_phase(signals, factor):
    wanted = factor * NATURAL[:signals]
    run, off = run_scenario(
        "paper-from-rest",
        controller__shape=["i_l", "v_c"][:signals],
        controller__amplitude=wanted.tolist(),
        simulation__stop=0.24,
    )
    assert run.amplitudes() == pytest.approx(wanted, rel=0.01)
    assert abs(np.angle(run.spectrum()[1, 0] / off.spectrum()[1, 0], deg=True)) < 0.5
    assert run.thd() < 0.15


def least_thd(limit, rms_limit=np.inf):
    """The least THD of i_l that orders 2 to 40 reach under the limits, from the impedances."""
    orders = np.arange(2, 41)
    s = 2j * np.pi * 50 * orders
    gains = np.tile(np.abs(100 / (110 + 0.1 * s + 1 / (0.01 * s))), 2)
    disturbance = np.zeros(39, complex)
    disturbance[[1, 3]] = 2 * np.exp(1j * np.arctan(4 / 3)), 3j * np.exp(1j * np.arctan(3 / 4))
    parts = np.concatenate([disturbance.real, disturbance.imag])
    angles = np.outer(2 * np.pi * np.arange(200) / 200, orders)
    samples = np.hstack([np.sin(angles), np.cos(angles)])
    rows = np.vstack([samples, -samples])
    best = minimize(
        lambda x: (np.sum((gains * (x + parts)) ** 2), 2 * gains**2 * (x + parts)),
        np.zeros(78),
        jac=True,
        method="SLSQP",
        constraints=[
            {"type": "ineq", "fun": lambda x: limit - rows @ x, "jac": lambda x: -rows},
            {"type": "ineq", "fun": lambda x: min(rms_limit, 99) ** 2 - x @ x / 2},
        ],
        options={"ftol": 1e-10, "maxiter": 300},
    )
    return 100 * np.sqrt(best.fun) / NATURAL[0]


@pytest.mark.parametrize("shape", [["i_l"], ["i_l", "v_c"]])
def test_a_peak_limit_costs_no_more_than_it_must(shape):
    run = from_rest(controller__shape=shape, controller__limit=4.0, **TO_ORDER_40)
    assert 3.99 < np.abs(run.inputs).max() <= 4
    assert run.thd() == pytest.approx(least_thd(4.0), rel=0.02)
    assert run.thd() < 3.4


@pytest.mark.parametrize("limit", [None, 3.5])
def test_an_rms_limit_costs_no_more_than_it_must(limit, monkeypatch):
    lengths, load = [], Feedback.load  # of the planned periods, which follow the frequency found

    def counted(self, forecast, *rest):
        lengths.append(forecast.period.steps)
        load(self, forecast, *rest)

    monkeypatch.setattr(Feedback, "load", counted)
    peak = {"controller__limit": limit} if limit else {}
    run = from_rest(controller__shape=["i_l"], controller__rms_limit=2.2, **TO_ORDER_40, **peak)
    held = run.inputs[:-1].reshape(12 * 200, -1)[:, 0]
    rms = [np.sqrt(np.mean(period**2)) for period in np.split(held, np.cumsum(lengths))[:12]]
    assert 2.199 < max(rms) < 2.2 + 1e-9
    assert run.thd() == pytest.approx(least_thd(limit or 99, 2.2), rel=0.02)


def test_the_single_phase_bridge():
    run, off = run_scenario("rectifier", simulation__stop=0.3)
    assert off.thd() == pytest.approx(70, abs=3)
    assert run.worst_thd(4) < 2.5
    assert run.amplitudes(run.inputs) < 0.02 * run.amplitudes()


def test_the_six_pulse_drive_is_cleaned_and_balanced():
    run, off = run_scenario("six-pulse", simulation__stop=0.3)
    assert off.thd() == pytest.approx(30, abs=4)
    assert off.sequences()[1] > 0.1 * off.sequences()[0]
    assert run.worst_thd(7) < 2
    positive, negative, _ = run.sequences()
    assert negative < 0.002 * positive
    assert run.sequences(run.inputs)[0] < 0.002 * positive
    assert np.abs(run.inputs.sum(axis=1)).max() < 1e-9  # there is no fourth wire


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"controller__shape": ["i_g[1]", "i_g[3]", "i_g[2]"]},
        {"plant__input": ["i_c[2]", "i_c[1]", "i_c[3]"]},
        {"plant__parameters__load_shares": [1.0, 1e-3, 1e-3], "controller__noise": 0.002},
    ],
    ids=["as bundled", "other sequence", "inputs swapped", "one phase loaded"],
)
def test_four_wires_are_balanced(changes):
    run, off = run_scenario("four-wire", simulation__stop=0.3, simulation__substeps=4, **changes)
    assert off.sequences()[2] > 0.1 * off.sequences().max()
    assert np.sort(run.sequences())[1] < 0.002 * run.sequences().max()
    # Balancing lessens the voltage drop of the loaded phase, so its load draws a little more.
    assert run.sequences().max() == pytest.approx(off.sequences()[:2].max(), rel=0.03)
    assert run.thd() < 0.15
    assert run.report["summary"]["warnings"] == []


def test_three_phases_keep_an_amplitude_and_both_limits():
    run, _ = run_scenario(
        "four-wire",
        controller__amplitude=[16.0] * 3,
        controller__limit=14.0,
        controller__rms_limit=6.5,
        plant__parameters__f=50.3,
        simulation__stop=0.3,
        simulation__substeps=2,
    )
    assert run.sequences()[0] == pytest.approx(16, rel=0.01)
    assert 13.9 < np.abs(run.inputs).max() <= 14
    assert np.linalg.norm(run.spectrum(-1, run.inputs), axis=0).max() / 2**0.5 < 6.5 * 1.002
    assert run.report["failed_solves"] == 0


@pytest.mark.skipif(not LAPTOP.exists(), reason="the laptop's recording is not distributed")
def test_a_measured_laptop():
    scenario = cosim.Scenario(
        plant={
            "model": "Cosim.Grids.PaperReplay",
            "input": ["i_c"],
            "parameters": {"f": 49.971},
            "replay": {"i_d": {"file": LAPTOP, "column": "current", "rms": 2.0}},
        },
        controller={"shape": ["i_l"]},
        simulation={"stop": 1.0},
    )
    result = cosim.run(scenario)
    assert result.uncompensated_thd["i_l"] > 30
    assert result.thd["i_l"] < 1


@pytest.mark.parametrize(
    ("R1", "L2", "C2", "mains", "noise"),
    [
        (112.2977, 0.0809914, 0.00787777, 49.7541, 0.0),
        (125.3404, 0.0933711, 0.00715207, 50.1365, 0.01),
    ],
)
def test_a_cold_start_on_a_wrong_model_needs_little_current(R1, L2, C2, mains, noise):
    parameters = {"R1": R1, "L2": L2, "C2": C2, "f": mains, "from_rest": True}
    changes = {"plant.parameters": parameters, "controller.noise": noise, "controller.seed": 438250}
    result = cosim.run(cosim.load_scenario("paper-robustness", changes))
    assert result.thd["i_l"] < 0.2
    assert result.summary["filter"]["i_c"]["peak"] < 7
    assert result.summary["warnings"] == []


@pytest.mark.parametrize("seed", [1, 8, 31])
def test_a_resonance_that_has_moved_stays_calm_under_noise(seed):
    rng = np.random.default_rng(seed)
    variables = describe(cosim.build("Cosim.Grids.Resonant")).variables
    modelled = {name: variables[name].start for name in ("R_g", "L_g", "R_load", "L_load")}
    actual = {name: value * rng.uniform(0.7, 1.3) for name, value in modelled.items()}
    run, _ = run_scenario(
        "resonant",
        plant__parameters={**actual, "f": rng.uniform(49.25, 50.75)},
        controller__model__parameters=modelled,
        controller__noise=0.01,
        controller__seed=seed,
        simulation__substeps=4,
        simulation__stop=0.8,
    )
    assert run.worst_thd(25) < 1
