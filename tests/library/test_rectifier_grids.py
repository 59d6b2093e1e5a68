"""The diode bridges against scipy's integration of state equations derived on paper."""

import numpy as np
import pytest
from library.circuits import SHIFTS, run_grid, thd
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp

V_S, OMEGA = 230 * np.sqrt(2), 2 * np.pi * 50
V_KNEE, R_ON, G_OFF = 0.8, 0.01, 1e-5


def leg(current, v_dc):
    """Two diodes fed with `current`: its potential above the DC midpoint, and the DC current."""
    knee = v_dc / 2 + V_KNEE
    leak = np.clip(current, -2 * G_OFF * knee, 2 * G_OFF * knee)
    potential = leak / (2 * G_OFF) + (current - leak) / (1 / R_ON + G_OFF)
    upper = potential - v_dc / 2
    return potential, G_OFF * upper + (1 / R_ON - G_OFF) * np.maximum(upper - V_KNEE, 0)


def integrate(circuit, start, time):
    return solve_ivp(circuit, (0, time[-1]), start, "LSODA", time, rtol=1e-8, atol=1e-8).y


def test_rectifier_follows_its_state_equations():
    def circuit(t, state):
        i_g, v_shunt, i_choke, i_f, v_dc = state
        i_shunt = i_g + i_f - i_choke
        v = v_shunt + 10 * i_shunt
        # The insulation's 0.3 mA is left out.
        potential, i_dc = leg(np.array([i_choke, -i_choke]), v_dc)
        return (
            (V_S * np.sin(OMEGA * t) - 0.2 * i_g - v) / 5e-4,
            i_shunt / 5e-6,
            (v - potential[0] + potential[1]) / 5e-3,
            (3 * np.sin(1000 * t) - i_f) / 5e-5,
            (i_dc.sum() - v_dc / 48) / 1e-3,
        )

    run = run_grid("Rectifier", 2, fed="i_c=3*sin(1000*time)")
    i_g, _, i_choke, _, v_dc = integrate(circuit, [0, 0, 0, 0, 0.87 * V_S], run.time)
    for name, expected in {"i_g": i_g, "i_load": i_choke, "v_dc": v_dc}.items():
        assert_allclose(run[name], expected, atol=2e-3, err_msg=name)


def test_six_pulse_follows_its_state_equations():
    between = np.array([1, -1, 0])
    # The shunt's resistors and the load between two phases form one linear network.
    network = np.linalg.inv(np.eye(3) / 10 + np.outer(between, between) / 80)

    def circuit(t, state):
        (i_g, v_shunt, i_choke, i_f), v_dc = state[:12].reshape(4, 3), state[12]
        v = network @ (i_g + i_f - i_choke + v_shunt / 10)
        potential, i_dc = leg(i_choke, v_dc)
        midpoint = 1e6 * i_choke.sum() + v_dc / 2
        return np.r_[
            (V_S * np.sin(OMEGA * t + SHIFTS) - 0.2 * i_g - v) / 5e-4,
            (v - v_shunt) / (10 * 5e-6),
            (v - midpoint - potential) / 2e-3,
            (np.array([2, -1, -1]) * np.sin(1000 * t) - i_f) / 5e-5,
            (i_dc.sum() - v_dc / 28) / 1e-3,
        ]

    run = run_grid("SixPulse", 1, fed="i_c={3*sin(1000*time), 0, 0}")
    start = np.r_[np.zeros(3), V_S * np.sin(SHIFTS), np.zeros(6), 0.92 * np.sqrt(3) * V_S]
    exact = integrate(circuit, start, run.time)
    assert_allclose(run.phases("i_g"), exact[:3], atol=2e-3)
    assert_allclose(run["v_dc"], exact[12], atol=2e-3)
    assert abs(run.phases("i_g").sum(0)).max() < 1e-3


@pytest.mark.parametrize("f", [50.0, 60.0])
@pytest.mark.parametrize(("name", "low", "high"), [("Rectifier", 65, 75), ("SixPulse", 23, 35)])
def test_the_distortion_is_that_of_real_bridges(name, low, high, f):
    run = run_grid(name, 5, f)
    distortion = thd(run.phases("i_g") if name == "SixPulse" else run["i_g"])
    assert np.all((low < distortion) & (distortion < high))
