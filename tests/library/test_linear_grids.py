"""The linear grids against phasor solutions of their circuits."""

import numpy as np
import pytest
from library.circuits import ORDERS, SHIFTS, Run, circuit, phasors, run_grid, sines, table, thd
from numpy.testing import assert_allclose
from scipy.integrate import cumulative_trapezoid, solve_ivp

MAINS = table({1: 230 * np.sqrt(2)})
INJECTED = table({1: 1 - 1j, 2: 0.5, 5: 2j, 23: 0.3})
DRAWN = table({3: -4, 5: 3, 7: -2, 11: -1, 13: 0.7})
DISTURBANCE = table({3: 2 * (0.6 + 0.8j), 5: 3j * (0.8 + 0.6j)})
FED = f"i_c={sines(INJECTED)}"
both_frequencies = pytest.mark.parametrize("f", [50.0, 60.0])


def laplace(f):
    return 2j * np.pi * f * ORDERS


def shunt(s, C=5e-6, R=10.0):
    return 1 / (R + 1 / (s * C))


def assert_spectra(run, atol=2e-4, **expected):
    for signal, (name, spectrum) in zip(run.read(*expected), expected.items(), strict=True):
        assert_allclose(phasors(signal), spectrum, atol=atol, rtol=1e-5, err_msg=name)


def test_paper_has_the_published_distortion():
    run = run_grid("Paper", 5)
    assert thd(run["i_l"]) == pytest.approx(59.651, abs=0.002)
    assert thd(run["v_c"]) == pytest.approx(15.911, abs=0.002)


@pytest.mark.parametrize("name", ["Paper", "PaperReplay"])
def test_paper_has_the_signs_of_the_state_space_form(name):
    f, C2, s = 60.0, 1e-4, laplace(60.0)  # a small capacitor forgets its start quickly
    replayed = f", i_d={sines(DISTURBANCE)}" if name == "PaperReplay" else ""
    run = run_grid(name, 10, f, FED + replayed, C2=C2)
    v_s, fed = table({1: 400}), INJECTED + DISTURBANCE
    i_l = (v_s + 100 * fed) / (110 + 0.1 * s + 1 / (s * C2))
    assert_spectra(run, i_l=i_l, v_c=i_l / (s * C2), i_d=DISTURBANCE, v_s=v_s)
    assert_spectra(run, i_g=i_l - fed, v_pcc=v_s - 100 * (i_l - fed), atol=2e-3)


@pytest.mark.parametrize("seed", range(4))
def test_paper_starts_on_the_undisturbed_cycle_whatever_its_parameters(seed):
    factors = np.random.default_rng(seed).uniform(0.3, 3, 6)
    f, V_s, R1, R2, L2, C2 = factors * [50, 400, 100, 10, 0.1, 10.0 ** (-2 - seed)]
    run = run_grid("Paper", 1, f, V_s=V_s, R1=R1, R2=R2, L2=L2, C2=C2, amplitudes=[0.0, 0.0])
    s = 2j * np.pi * f
    i_l = V_s / (R1 + R2 + s * L2 + 1 / (s * C2)) * np.exp(s * run.time)
    assert_allclose(run["i_l"], i_l.imag, atol=1e-5 * abs(i_l[0]))
    assert_allclose(run["v_c"], (i_l / (s * C2)).imag, atol=1e-5 * abs(i_l[0] / (s * C2)))


def test_paper_can_start_from_rest():
    run = run_grid("Paper", 1, from_rest=True)
    assert (run["i_l"][0], run["v_c"][0]) == (0, 0)


def test_the_laptop_draws_two_amperes_and_takes_power():
    run = run_grid("PaperLaptop", 2)
    i_d = phasors(run["i_d"])
    assert np.linalg.norm(i_d) / np.sqrt(2) == pytest.approx(2, abs=1e-3)
    assert i_d[0].real < -0.9 * abs(i_d[0])
    assert thd(run["i_d"]) == pytest.approx(126.5, abs=0.2)  # of the recording, by a DFT


@both_frequencies
def test_resonant(f):
    s = laplace(f)
    line, load, bank = 0.4 + 3e-3 * s, 12 + 0.025 * s, shunt(s, 125e-6, 0.1)
    drawn = table({3: -1.5, 5: 0.8, 7: -0.6, 11: -0.3, 13: 0.2})
    v = (MAINS / line + INJECTED / (1 + 5e-5 * s) - drawn) / (1 / line + 1 / load + bank)
    run = run_grid("Resonant", 12, f, FED)
    assert_spectra(run, v_pcc=v, i_g=(MAINS - v) / line, i_load=v / load + drawn)


@both_frequencies
def test_the_bank_amplifies_the_fifth_harmonic(f):
    run = run_grid("Resonant", 10, f)
    assert abs(phasors(run["i_g"])[4]) > 2 * abs(phasors(run["i_load"])[4])


def inverter_norton(s):
    """The L stage within its limit injects gain * i_c - admittance * v."""
    modulator = 1 / (1 + 4e-5 * s)
    control = modulator * 2 * np.pi * 1500 * 2e-3 * (1 + 1 / (5e-3 * s))
    loop = 0.1 + 2e-3 * s + control
    return control / loop, (1 - modulator) / loop


@both_frequencies
def test_inverter(f):
    s = laplace(f)
    gain, inner = inverter_norton(s)
    inner = inner + shunt(s, 4e-6, 6.0)
    source, admittance = np.array([gain * INJECTED, inner]) / (1 + inner * 3e-4 * s)
    line, load = 0.2 + 5e-4 * s, 14 + 0.015 * s
    v = (MAINS / line + source - DRAWN) / (1 / line + 1 / load + shunt(s) + admittance)
    run = run_grid("Inverter", 5, f, FED)
    assert_spectra(run, v_pcc=v, i_g=(MAINS - v) / line, i_f=source - admittance * v)


def test_the_inverter_keeps_its_voltage_limit_and_does_not_wind_up():
    fmu = circuit(
        """Cosim.Filters.InverterL g(V_dc=100, i_c=if time < 0.05 then 50 else 2);
        Cosim.Components.Resistor load(R=9.9);
        Cosim.Components.Ground ground;
        equation connect(g.p, load.p); connect(g.n, ground.p); connect(load.n, ground.p);"""
    )
    run = Run(fmu, stop=0.06, prefix="g.")
    current = run["inductor.i"]
    assert run["bridge.v"].max() == pytest.approx(100, abs=1e-4)
    limited = np.searchsorted(run.time, 0.0499)
    assert current[limited] == pytest.approx(100 / (9.9 + 0.1), abs=1e-4)
    # The integral holds only the drop across R1. Wound up, it would hold 7500 V.
    assert run["control.integral"][limited] == pytest.approx(0.1 * 10, abs=1e-3)
    assert_allclose(current[run.time > 0.055], 2, atol=0.1)


@pytest.mark.parametrize("rate", [40.0, -40.0])
def test_the_angle_is_the_integral_of_the_ramped_frequency(rate):
    run = run_grid("LoadStep", 5, ramp_rate=rate, ramp_start=0.02, ramp_duration=0.05)
    frequency = np.interp(run.time, [0.02, 0.07], [50, 50 + 0.05 * rate])
    angle = 2 * np.pi * cumulative_trapezoid(frequency, run.time, initial=0)
    assert_allclose(run["f_mains"], frequency, atol=1e-6)
    assert_allclose(run["source.v"], MAINS[0].real * np.sin(angle), atol=1e-4)
    assert_allclose(run["load.i_h"], DRAWN.real @ np.sin(np.outer(ORDERS, angle)), atol=1e-5)


def test_the_load_step_is_a_second_load_switched_on():
    omega, when = 2 * np.pi * 50, 0.02512

    def slopes(t, state):
        i_g, v_shunt, first, second = state
        on = t >= when
        drawn = first + second + (1 + on) * DRAWN.real @ np.sin(ORDERS * omega * t)
        v = v_shunt + 10 * (i_g - drawn)
        line = (MAINS[0].real * np.sin(omega * t) - 0.2 * i_g - v) / 5e-4
        return line, (i_g - drawn) / 5e-6, (v - 14 * first) / 0.015, on * (v - 14 * second) / 0.015

    run = run_grid("LoadStep", 2, step_time=when, step_factor=2)
    exact = solve_ivp(slopes, (0, 0.041), np.zeros(4), "LSODA", run.time, rtol=1e-9, atol=1e-9)
    assert_allclose(run["i_g"], exact.y[0], atol=1e-3)


@both_frequencies
def test_four_wire(f):
    s, shares = laplace(f), np.array([[1], [0.7], [0.4]])
    turned = np.exp(1j * np.outer(SHIFTS, ORDERS))
    injected = INJECTED * np.array([[1], [0.5j], [-2]])
    drawn = shares * turned * table({3: -6, 5: 3, 7: -1.5, 9: 1})
    line, load = 0.2 + 5e-4 * s, shares / (14 + 0.015 * s)
    # With the loads as Norton sources, each phase is a source behind an impedance to the neutral.
    admittance, norton = load + shunt(s), injected / (1 + 5e-5 * s) - drawn
    emf, impedance = MAINS * turned - norton / admittance, line + 1 / admittance
    v_neutral = (emf / impedance).sum(0) / (1 / 0.2 + (1 / impedance).sum(0))
    i_g = (emf - v_neutral) / impedance
    v = (i_g + norton) / admittance
    run = run_grid("FourWire", 3, f, f"i_c={{{', '.join(map(sines, injected))}}}")
    for name, expected in {"i_g": i_g, "v_pcc": v, "i_load": v * load + drawn}.items():
        assert_allclose(phasors(run.phases(name)), expected, atol=2e-4, rtol=1e-5, err_msg=name)
    assert_spectra(run, i_n=i_g.sum(0))


def test_restorer_before_and_in_its_sag():
    s = laplace(50.0)
    bank, choke = 2 + 1 / (20e-6 * s), 0.1 + 1e-3 * s
    added, behind = 0.5 * 40 * INJECTED * bank / (bank + choke), 0.5**2 / (1 / bank + 1 / choke)
    line, load = 0.2 + 5e-4 * s, 10 + 0.015 * s
    for start, factor in [(1.0, 1), (0.0131, 0.7 * np.exp(-1j * ORDERS * np.pi / 6))]:
        source = factor * MAINS[0] * table({1: 1, 5: 0.06, 7: 0.05})
        i = (source + added) / (line + behind + load)
        settings = {"sag_start": start, "filter.ratio": 0.5}
        run = run_grid("Restorer", 4, fed=f"u={sines(40 * INJECTED)}", **settings)
        assert_spectra(run, i_g=i, v_pcc=source - line * i, v_load=load * i)
