"""The three-phase inverter's parts, and the tuned filter, against closed forms."""

import numpy as np
import pytest
from library.circuits import ORDERS, SHIFTS, Run, circuit, phasors, sines, table, three
from numpy.testing import assert_allclose
from scipy.special import jv

OMEGA = 2 * np.pi * 50
FINE = 20_000  # samples a period, for switched waveforms
WANTED = table({1: 2 - 3j, 5: 4, 7: 2j, 23: 0.5})
TURNED = np.exp(1j * np.outer(SHIFTS, ORDERS))

SWITCHED = """
  parameter Real M = 0.8;
  Cosim.Components.SwitchedBridge bridge;
  Cosim.Controls.Pwm pwm(f_sw=5000);
  Cosim.Sources.SignalVoltage battery(u=600);
  Cosim.Components.Line load(R=5, L=0.02);
  Cosim.Components.Ground ground;
equation
  pwm.m = {M*sin(100*Cosim.Units.pi*time - (k - 1)*Cosim.Units.third) for k in 1:3};
  connect(pwm.up, bridge.up); connect(bridge.ac, load.p);
  connect(battery.p, bridge.dc_p); connect(battery.n, bridge.dc_n); connect(battery.n, ground.p);
  for k in 1:3 loop connect(load.n[k], ground.p); end for;
"""
ON_THE_MAINS = f"""
  parameter Real f = 50;
  Cosim.Sources.MainsVoltage mains[3](
    each f=f, phase={{0, -Cosim.Units.third, Cosim.Units.third}});
  Cosim.Filters.TwoLevelAveraged lcl(lcl=true, Kp_dc=0, Ki_dc=0, C_dc=0.05,
    i_c={{{", ".join(sines(row, "f") for row in WANTED * TURNED)}}});
  Cosim.Filters.Tuned tuned(Q=2000, order=5, quality=4);
  Cosim.Components.Ground ground;
equation
  connect(mains.p, lcl.p); connect(tuned.p, mains[1].p); connect(tuned.n, ground.p);
  for k in 1:3 loop connect(mains[k].n, ground.p); end for;
"""


def on_the_mains(periods, f=50.0, **source):
    settings = {f"mains[{k}].{key}": value for key, value in source.items() for k in (1, 2, 3)}
    return Run(circuit(ON_THE_MAINS), periods / f, 1 / f / 400, {"f": f, **settings})


def switched(t_dead, **parameters):
    run = Run(circuit(SWITCHED), 0.06, 0.02 / FINE, {"bridge.t_dead": t_dead, **parameters})
    return run.read(*three("load.i"), "battery.i")


def impedance(order):
    return 5 + 0.02j * OMEGA * order


def test_pwm_has_the_spectrum_of_asymmetric_regular_sampling():
    """Order 100 m + n has the peak 2 V / (q pi) J_n(q pi M / 2), with q = m + n / 100."""
    m, n = np.array([[0, 1, 1, 1, 2, 2], [1, -2, 2, 4, -1, 1]])
    q, orders = m + n / 100, 100 * m + n
    voltage = 2 * 600 / (q * np.pi) * jv(n, q * np.pi * 0.8 / 2)
    current = phasors(switched(0.0)[0], FINE, orders)
    assert_allclose(abs(current), abs(voltage / impedance(orders)), rtol=2e-3)


def test_dead_time_costs_a_square_wave_against_the_current_and_no_power():
    *i, i_battery = switched(4e-6)
    square = 4 / np.pi * 600 * 4e-6 * 5000
    current = abs(phasors(i[0], FINE, np.array([1, 5, 7])))
    assert abs(current[0] * impedance(1) + square) == pytest.approx(0.8 * 300, rel=1e-3)
    assert_allclose(current[1:], [square / n / abs(impedance(n)) for n in (5, 7)], rtol=0.02)
    lost = 5 * np.square(i)[:, -FINE:].sum(axis=0).mean()
    assert -600 * i_battery[-FINE:].mean() == pytest.approx(lost, rel=2e-3)


def test_pulses_within_the_dead_time_drive_no_current():
    assert abs(switched(1e-5, M=0.05)[:3]).max() < 2 * 300 / 1e5  # two blocking legs' leakage


def test_the_lcl_stage_follows_its_phasors_and_the_link_pays_for_it():
    s, run = 1j * OMEGA * ORDERS, on_the_mains(3)
    mains, gain = table({1: 230 * np.sqrt(2)}), 2 * np.pi * 1500 * 3e-3
    inner, bank, outer = gain + 0.05 + 3e-3 * s, 6 + 1 / (4e-6 * s), 3e-4 * s
    emf = mains + gain * WANTED
    v = (emf / inner + mains / outer) / (1 / inner + 1 / bank + 1 / outer)
    assert_allclose(phasors(run.phases("lcl.i_f")), (v - mains) / outer * TURNED, atol=1e-3)
    i_bridge = (emf - v) / inner
    power = 1.5 * np.vdot(i_bridge, emf - gain * i_bridge).real
    v_dc = run["lcl.v_dc"][-401:]
    spent = 0.05 / 2 * (v_dc[0] ** 2 - v_dc[-1] ** 2) / 0.02
    assert spent == pytest.approx(power + np.mean(v_dc**2) / 5e3, rel=1e-3)


def test_the_pll_locks_off_its_frequency_and_answers_a_jump_as_designed():
    run = on_the_mains(25, 51.0, sag_start=0.25, sag_duration=1.0, sag_depth=0.3, jump=-0.5)
    angle, amplitude, omega = run.read("lcl.pll.angle", "lcl.pll.amplitude", "lcl.pll.omega")
    after = run.time > 0.25
    t = 2 * np.pi * 20 / np.sqrt(2) * (run.time[after] - 0.25)
    error = (angle - 2 * np.pi * 51 * run.time)[after] + 0.5
    assert_allclose(error, 0.5 * np.exp(-t) * (np.cos(t) - np.sin(t)), atol=0.012)
    assert (error[-1], omega[-1]) == pytest.approx((0, 2 * np.pi * 51), abs=1e-4)
    assert amplitude[-1] == pytest.approx(0.7 * 230 * np.sqrt(2), rel=1e-4)


def test_the_tuned_filter_gives_its_reactive_power_and_is_a_resistor_at_its_order():
    run = on_the_mains(6, shares=[0.02, 0.0], phases=[0.4, 0.0])
    v, i = phasors(run.read("tuned.v", "tuned.i"))
    assert v[4] == pytest.approx(0.02 * 230 * np.sqrt(2) * np.exp(0.4j), abs=1e-5)
    X_c = 230**2 / 2000 * 25 / 24
    assert v[0] / i[0] == pytest.approx(X_c / 5 / 4 - 1j * 230**2 / 2000, rel=1e-4)
    assert v[4] / i[4] == pytest.approx(X_c / 5 / 4, rel=1e-4)
