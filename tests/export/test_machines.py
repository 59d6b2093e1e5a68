"""Rotating machines, whose states constrain each other through sines and cosines."""

import numpy as np
import pytest
from export.exporting import OMEGA, export, simulate
from numpy.testing import assert_allclose

MOTOR = """constant Real pi = 3.141592653589793;
    parameter Real R = 0.03, R_r = 0.04, L = 3e-4, L_m = 9e-3;
    Real i[3], v[3], i_s[2], i_0, psi[2], psi_r[2], i_r[2], seen[2], angle, rotor;
    Real turn[2, 2] = {{cos(angle), -sin(angle)}, {sin(angle), cos(angle)}};
    Real clarke[2, 3] = {{2/3*cos(2*pi*k/3) for k in 0:2}, {2/3*sin(2*pi*k/3) for k in 0:2}};
    equation
      der(rotor) = SPEED; angle = 2*rotor;
      i_s = clarke*i; i_0 = sum(i)/3;
      clarke*v = R*i_s + L*der(i_s) + der(psi); sum(v)/3 = R*i_0 + L*der(i_0);
      psi = L_m*(i_s + turn*i_r); psi = turn*psi_r; i_s = turn*seen;
"""
CAGE = "{0, 0} = R_r*i_r + L*der(i_r) + der(psi_r);"
TIME = np.arange(101) * 1e-3


def test_a_motor_starts_in_its_steady_state():
    body = MOTOR.replace("SPEED", "50*pi") + CAGE
    body += """v = {100*cos(100*pi*time - 2*pi*k/3) for k in 0:2};
        initial equation der(seen) = {0, 0}; der(i_r) = {0, 0};"""
    phasor = 100 / (0.03 + 1j * OMEGA * 9.3e-3)
    assert_allclose(
        simulate(body, TIME, "i[1]"), np.real(phasor * np.exp(1j * OMEGA * TIME)), atol=1e-4
    )


def test_a_direct_current_into_a_delta_drives_a_current_in_the_turning_rotor():
    body = MOTOR.replace("SPEED", "50*pi") + CAGE
    body += """i[1] - i[3] = 120; v[2] = 0; sum(v) = 0;
        initial equation der(i[1:2]) = {0, 0}; der(psi) = {0, 0};"""
    *phases, along, across = simulate(body, TIME, "i[1] i[2] i[3] i_r[1] i_r[2]")
    assert_allclose(np.array(phases).T, [[60, 0, -60]] * len(TIME), atol=1e-3)
    size = 40 * np.sqrt(3) * OMEGA * 9e-3 / abs(0.04 + 1j * OMEGA * 9.3e-3)
    assert_allclose(np.hypot(along, across), size, rtol=1e-5)


@pytest.mark.parametrize("amperes", [0, 20])
def test_currents_forced_into_a_machine_with_magnets_give_its_voltage(amperes):
    body = "parameter Real I = 0;" + MOTOR.replace("SPEED", "50*pi")
    body += "i_r = {100, 0}; i = {I*cos(angle - 2*pi*k/3) for k in 0:2};"
    phasor = (0.03 + 1j * OMEGA * 9.3e-3) * amperes + 1j * OMEGA * 0.9
    found = simulate(export(body), TIME, "v[1]", {"I": amperes})
    assert_allclose(found, np.real(phasor * np.exp(1j * OMEGA * TIME)), atol=1e-5)
