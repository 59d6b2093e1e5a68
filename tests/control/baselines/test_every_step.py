"""The baselines that act at every step, against what their laws give in closed form."""

import numpy as np
import pytest

import cosim
from cosim.errors import InputError
from cosim.results.judging import each_period

both = pytest.mark.parametrize("kind", ["pq", "resonant"])
ROWS = 800  # in a period


def run(name, kind, stop=0.3, parameters=None, **controller):
    keys = {f"controller.{key}": value for key, value in {"type": kind, **controller}.items()}
    keys |= {"simulation.stop": stop, "simulation.substeps": 4}
    keys |= {"plant.parameters": parameters} if parameters else {}
    return cosim.run(cosim.load_scenario(name, keys))


def spectrum(result, name):
    return np.fft.rfft(result.signals[name].to_numpy()[-ROWS:]) * 2 / ROWS


def course(result, name):
    return each_period(result.signals, result.scenario, {}).thd_percent[name]


def test_the_textbook_reference_leaves_what_the_hold_the_lag_and_the_delay_let_through():
    result = run("load-step", "pq", 0.2, options={"predict": False}, delay=1, voltage="v_pcc")
    orders = np.array([3, 5, 7, 11, 13])
    s = 2j * np.pi * 50 * orders
    through = 1 - np.exp(-s * 1e-4) * (1 - np.exp(-s * 1e-4)) / (s * 1e-4) / (1 + 5e-5 * s)
    divider = 1 / (1 + (0.2 + 5e-4 * s) / (10 + 1 / (5e-6 * s)))
    expected = through * divider * spectrum(result, "i_load")[orders]
    assert spectrum(result, "i_g")[orders] == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize(("name", "lead"), [("resonant", 1e-4), ("paper-from-rest", 5e-5)])
def test_the_fitted_lead_is_half_a_step_plus_the_filters_lag(name, lead):
    result = run(name, "pq", delay=3)
    assert result.summary["controller"]["lead_s"] == pytest.approx(lead + 3e-4, abs=6e-6)
    assert max(result.thd[signal] for signal in result.summary["signals"]["shape"]) < 0.5


def test_the_reference_is_tuned_also_on_a_load_that_is_all_but_clean():
    parameters = {"amplitudes": [4e-3, 3e-3, 2e-3, 0, 0], "R_load": 1.4e2, "L_load": 0.15}
    result = run("load-step", "pq", 0.28, parameters)
    assert result.summary["controller"]["lead_s"] == pytest.approx(1e-4, abs=1e-5)
    assert course(result, "i_g")[-1] < 0.3 * course(result, "i_load")[-1]


def test_resonators_take_out_their_gains_share_each_period_and_only_at_their_orders():
    result = run("load-step", "resonant", options={"gain": 0.4}, orders=[3, 7], voltage="v_pcc")
    periods = result.signals["i_g"].to_numpy()[1:].reshape(-1, ROWS)
    size = abs(np.fft.rfft(periods))
    assert size[3:7, [3, 7]] / size[2:6, [3, 7]] == pytest.approx(0.6, abs=0.03)
    off = abs(spectrum(run("load-step", "none"), "i_g"))
    assert abs(spectrum(result, "i_g"))[[1, 5, 11]] == pytest.approx(off[[1, 5, 11]], rel=2e-3)


@both
def test_four_wires_are_cleaned_and_balanced_off_the_nominal_frequency(kind):
    result = run("four-wire", kind, 0.5, {"f": 50.7}, delay=3)
    assert max(result.thd[f"i_g[{phase}]"] for phase in (1, 2, 3)) < 0.6
    assert result.summary["quality"]["after"]["unbalance"]["i_g[1..3]"]["negative_percent"] < 0.2


@both
def test_the_link_is_held_and_the_current_takes_its_angle(kind):
    no_loop = {"filter.Kp_dc": 0, "filter.Ki_dc": 0, "filter.R_dc": 1e3}
    keys = {"hold": {"v_dc": 790.0}, "power_factor": 0.95, "leading": True}
    result = run("benchmark", kind, 0.3, no_loop, **keys)
    assert result.signals["v_dc"][-ROWS:].mean() == pytest.approx(790, abs=0.5)
    angle = np.angle(spectrum(result, "i_g[1]")[1] / spectrum(result, "v_pcc[1]")[1])
    assert angle == pytest.approx(np.arccos(0.95), abs=0.01)


def test_resonant_control_holds_an_amplitude_through_a_sag():
    result = run("restorer", "resonant", 0.4, {"sag_start": 0.1, "sag_duration": 1.0})
    assert abs(spectrum(result, "v_load")[1]) == pytest.approx(325, rel=2e-3)


@both
def test_limits_are_kept_without_windup(kind):
    result = run("laptop", kind, rms_limit=1.0)
    assert 0.99 < result.summary["filter"]["i_c"]["settled_rms"] < 1.005
    falling = {"step_time": 0.2, "step_factor": 0.3}
    result = run("load-step", kind, 0.36, falling, limit=4.0, voltage="v_pcc")
    assert result.signals["i_c"].abs().max() == 4
    assert course(result, "i_g")[-1] < 1


@pytest.mark.parametrize(
    ("kind", "keys", "named"),
    [
        ("pq", {"orders": [5]}, "orders"),
        ("pq", {"amplitude": 3.0}, "amplitude"),
        ("pq", {"measure": [], "voltage": "v_pcc"}, "measure"),
        ("pq", {"options": {"window": 2}}, "options.window"),
        ("resonant", {"feedback": False}, "feedback"),
        ("resonant", {"filter_current": "i_g"}, "filter_current"),
        ("resonant", {"hold": {"v_s": 1.0}}, "hold"),
    ],
)
def test_what_is_not_honoured_is_refused_by_name(kind, keys, named):
    with pytest.raises(InputError, match=f"controller.{named}"):
        run("laptop", kind, 0.1, **keys)


def test_the_reference_is_right_again_two_periods_after_a_phase_jump():
    sag = {"sag_start": 0.1, "sag_depth": 0.4, "jump": -0.5, "swing": 0.0}
    result = run("moving-load", "pq", 0.18, sag)
    peaks = abs(np.fft.rfft(result.signals["i_g[1]"].to_numpy()[1:].reshape(-1, ROWS)))
    thd = np.linalg.norm(peaks[:, 2:41], axis=1) / peaks[:, 1]
    assert thd[5] > 10 * thd[4] and thd[7:].max() < 1.2 * thd[4]
