"""Circuits against closed forms and other solvers."""

import numpy as np
import pytest
from export.exporting import OMEGA, export, series_rl, simulate, variables, wires
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp
from scipy.linalg import expm
from scipy.optimize import brentq
from scipy.special import lambertw

TIME = np.arange(401) * 1e-4
SINE = np.sin(OMEGA * TIME)


def test_a_resistive_ladder_keeps_its_accuracy_over_many_decades():
    far = simulate(
        """parameter Integer n = 30; Ground g; Voltage source(u=1);
        Resistor series[n](each R=1), shunt[n](R={if k < n then 2 else 1 for k in 1:n});
        equation connect(source.p, series[1].p); connect(source.n, g.p);
        for k in 1:n loop connect(series[k].n, shunt[k].p); connect(shunt[k].n, g.p); end for;
        for k in 2:n loop connect(series[k - 1].n, series[k].p); end for;""",
        [0],
        "shunt[1].v shunt[15].v shunt[30].v",
    )
    assert_allclose(far, 0.5 ** np.array([1, 15, 30]), rtol=1e-9)


def test_a_stiff_ladder_of_arrays_follows_its_matrix_exponential():
    capacitances = np.logspace(-3, -12, 6)
    volts = simulate(
        """Ground g; Voltage source(u=1); Resistor r[6](each R=10);
        Capacitor c[6](C={10^(-3 - 1.8*k) for k in 0:5});
        equation connect(source.p, r[1].p); connect(source.n, g.p);
        for k in 1:6 loop connect(r[k].n, c[k].p); connect(c[k].n, g.p); end for;
        for k in 2:6 loop connect(r[k - 1].n, r[k].p); end for;""",
        TIME,
        "c[6].v",
    )
    A = (
        (np.eye(6, k=1) + np.eye(6, k=-1) - np.diag([2, 2, 2, 2, 2, 1]))
        / 10
        / capacitances[:, None]
    )
    assert_allclose(volts, [1 - expm(A * t)[5].sum() for t in TIME], atol=1e-6)


@pytest.mark.parametrize("shunt", [1e2, 1e4, 1e5, 1e7])
def test_a_jump_into_a_large_shunt_has_died_away_by_the_next_row(shunt):
    """The voltage magnifies whatever the integrator leaves of the inductors' fast transient."""
    drive = np.random.default_rng(0).normal(0, 3, len(TIME))
    volts = simulate(
        """parameter Real R = 1; input Real u; Real a, b, v = R*(a - b + u);
        equation 1e-3*der(a) = 325 - a - v; 1e-2*der(b) = v - 10*b;""",
        TIME,
        "v",
        {"R": shunt},
        {"u": drive},
    )
    drop = shunt * np.array([1, -1, 1, 0])  # of the state (a, b, u, 1)
    rates = [([-1, 0, 0, 325] - drop) / 1e-3, (drop - [0, 10, 0, 0]) / 1e-2, 0 * drop, 0 * drop]
    step, x = expm(np.array(rates) * TIME[1]), np.array([0, 0, 0, 1.0])
    for u, found in zip(drive, volts, strict=True):
        x[2] = u
        assert found == pytest.approx(drop @ x, abs=0.05)
        x = step @ x


def test_a_junction_in_a_nonlinear_loop_follows_lamberts_function():
    current = simulate(
        "Ground g; Sine source(V=10); Resistor r(R=100); Junction d; equation "
        + wires("source.p r.p", "r.n d.p", "d.n source.n g.p"),
        TIME,
        "d.i",
    )
    scale = 1e-12 * 100 / 0.025
    exact = 0.025 / 100 * lambertw(scale * np.exp(10 * SINE / 0.025 + scale)).real - 1e-12
    assert_allclose(current, exact, atol=1e-9)


def test_a_junction_is_solved_from_a_far_start_and_after_jumps_of_the_input():
    drive = np.array([325.0, -325, 1000, 0.3, 5])
    fmu = export(
        "input Real u(start=325); Ground g; Voltage source(u=u); Resistor r(R=100); Junction d;"
        "equation " + wires("source.p r.p", "r.n d.p", "d.n source.n g.p")
    )
    volts = simulate(fmu, TIME[:5], "d.v", inputs={"u": drive})
    exact = [brentq(lambda v, u=u: 1e-10 * np.expm1(v / 0.025) + v - u, -400, 2) for u in drive]
    assert_allclose(volts, exact, atol=1e-8)


def test_a_constant_power_load_takes_the_branch_of_its_start_value():
    body = "Real v(start={}), i, u; equation u = 230 - 2*i; v = u; v*i = 1000*(1 + time);"
    root = np.sqrt(115**2 - 2000 * (1 + TIME))
    assert_allclose(simulate(body.format(230), TIME, "v"), 115 + root, rtol=1e-9)
    assert_allclose(simulate(body.format(5), TIME, "v"), 115 - root, rtol=1e-8)


def test_a_start_value_reaches_a_variable_through_its_alias():
    body = """Real r(start=1), u, w(start=2), x;
        equation u = -r; u^3 - u = 0; w = x; der(x) = -x;"""
    assert_allclose(simulate(body, [0, 1], "u x")[:, 1], [-1, 2 / np.e], rtol=1e-6)


@pytest.mark.parametrize("step", [1e-4, 1.3e-3, 0.031])
def test_an_ideal_diode_blocks_when_its_current_ends(step):
    time = np.arange(0, 0.1, step)
    current = simulate(
        "Ground g; Sine source(V=100); Diode d(Ron=0, Goff=1e-9); Resistor r(R=5);"
        "Inductor l(L=0.02); equation "
        + wires("source.p d.p", "d.n r.p", "r.n l.p", "l.n source.n g.p"),
        time,
        "l.i",
    )
    end = brentq(series_rl, 0.005, 0.019, (100, 5, 0.02))
    exact = np.where(time % 0.02 < end, series_rl(time % 0.02, 100, 5, 0.02), 0)
    assert_allclose(current, exact, atol=2e-5)


def test_a_brief_conduction_inside_one_long_step_is_found():
    charge = simulate(
        "Ground g; Sine source(V=100); Diode d(Ron=0, Goff=0); Resistor r(R=1); Real q;"
        "Voltage battery(u=99.9); equation der(q) = r.i;"
        + wires("source.p d.p", "d.n r.p", "r.n battery.p", "battery.n source.n g.p"),
        [0, 0.2],
        "q",
    )
    half = np.arccos(0.999)
    assert charge[1] == pytest.approx(10 * 2 * (100 * np.sin(half) - 99.9 * half) / OMEGA, rel=1e-5)


BRIDGE = """Ground g; Sine source[3](each V=325, phase={{0, -2*pi/3, 2*pi/3}});
    Inductor choke[3](each L=1e-3); Diode upper[3], lower[3]; Resistor load(R=20); {parts}
    equation {wiring}
    for k in 1:3 loop
      connect(source[k].n, g.p); connect(source[k].p, choke[k].p);
      connect(choke[k].n, upper[k].p); connect(choke[k].n, lower[k].n);
      connect(upper[k].n, load.p); connect(lower[k].p, {minus});
    end for;"""


def test_a_three_wire_bridge_with_a_floating_dc_side_loses_its_commutation_voltage():
    smoothed = BRIDGE.format(
        parts="Inductor dc(L=2, i(start=26.5));", wiring="connect(load.n, dc.p);", minus="dc.n"
    )
    time = np.r_[0, 1 + np.arange(200) * 1e-4]
    dc, *lines = simulate(smoothed, time, "dc.i choke[1].i choke[2].i choke[3].i")
    textbook = 3 * np.sqrt(3) / np.pi * 325 / (20 + 3 * OMEGA * 1e-3 / np.pi)
    assert dc[1:].mean() == pytest.approx(textbook, rel=2e-4)
    assert_allclose(sum(lines), 0, atol=1e-10)


@pytest.mark.parametrize("henries", [1e-6, 5e-6, 2e-5])
def test_a_stiff_bridge_is_solved_beside_a_nonlinear_part(henries):
    """Newton's corrections end in rounding noise, which blocking diodes make large."""
    body = BRIDGE.format(
        parts="Inductor dc(L=0.5, i(start=26.9)); Real spent;",
        wiring="connect(load.n, dc.p); der(spent) = load.v*load.i;",
        minus="dc.n",
    )
    values = {f"choke[{k}].L": henries for k in (1, 2, 3)}
    spent = simulate(body, np.arange(1001) * 2e-4, "spent", values)
    textbook = 3 * np.sqrt(3) / np.pi * 325 / (20 + 3 * OMEGA * henries / np.pi)
    assert (spent[-1] - spent[-101]) / 0.02 == pytest.approx(20 * textbook**2, rel=2e-4)


def test_a_capacitor_input_bridge_conserves_energy():
    body = BRIDGE.format(
        parts="Capacitor c(C=1e-3); Real fed, spent;",
        wiring="""connect(c.p, load.p); connect(c.n, load.n);
            der(fed) = -sum(source[k].v*source[k].i for k in 1:3);
            der(spent) = load.v*load.i
              + sum(upper[k].v*upper[k].i + lower[k].v*lower[k].i for k in 1:3);""",
        minus="load.n",
    )
    fed, spent, volts, *lines = simulate(
        body, TIME, "fed spent c.v choke[1].i choke[2].i choke[3].i"
    )
    stored = 1e-3 * (volts**2 + sum(line**2 for line in lines)) / 2
    assert fed[-1] > 500
    assert_allclose(fed, spent + stored, atol=2e-3)


def test_inductors_in_series_act_as_their_sum():
    fmu = export(
        "Ground g; Sine source(V=100); Resistor r(R=5); Inductor a(L=0.01), b(L=0.03); equation "
        + wires("source.p a.p", "a.n r.p", "r.n b.p", "b.n source.n g.p")
    )
    for first in (0.01, 0.002, 0.0):
        current, volts = simulate(fmu, TIME, "a.i b.v", {"a.L": first})
        exact = series_rl(TIME, 100, 5, first + 0.03)
        assert_allclose(current, exact, atol=1e-7)
        assert_allclose(volts, (100 * SINE - 5 * exact) * 0.03 / (first + 0.03), atol=1e-6)


def test_a_floating_star_point_of_unequal_branches():
    currents = simulate(
        """Ground g; Sine source[3](each V=100, phase={0, -2*pi/3, 2*pi/3});
        Resistor r[3](R={10, 20, 30}); Inductor l[3](L={0.01, 0.03, 0.02});
        equation for k in 1:3 loop
          connect(source[k].n, g.p); connect(source[k].p, l[k].p); connect(l[k].n, r[k].p);
        end for; connect(r[1].n, r[2].n); connect(r[2].n, r[3].n);""",
        [0, 0.1],
        "l[1].i l[2].i l[3].i",
    )
    admittance = 1 / (np.array([10, 20, 30]) + 1j * OMEGA * np.array([0.01, 0.03, 0.02]))
    volts = 100 * np.exp(-2j * np.pi / 3 * np.arange(3))
    star = volts @ admittance / admittance.sum()
    assert_allclose(currents[:, 1], np.imag((volts - star) * admittance), atol=1e-6)


def test_a_capacitor_across_a_source_draws_its_derivative():
    current = simulate(
        "Ground g; Sine source(V=100); Capacitor a(C=1e-4), b(C=2e-4); equation "
        + wires("source.p a.p b.p", "a.n b.n source.n g.p"),
        TIME,
        "source.i",
    )
    assert_allclose(current, -3e-4 * 100 * OMEGA * np.cos(OMEGA * TIME), atol=1e-9)


def test_a_smooth_current_may_be_injected_between_inductors():
    volts = simulate(
        "Ground g; Current load(u=sin(500*pi*time)); Inductor a(L=0.01), b(L=0.03); equation "
        + wires("a.p b.p load.n", "a.n b.n load.p g.p"),
        TIME,
        "a.v",
    )
    assert_allclose(volts, 0.0075 * 5 * OMEGA * np.cos(5 * OMEGA * TIME), atol=1e-6)


def test_inductors_on_both_sides_of_a_transformer():
    fmu = export(
        "Ground g; Sine source(V=100); Inductor a(L=0.01), b(L=0.002); Transformer t(ratio=2);"
        "Resistor r(R=1), parallel(R=1); equation "
        + wires("source.p a.p", "a.n t.p1", "t.p2 r.p parallel.p", "r.n parallel.n b.p")
        + wires("g.p source.n t.n1 t.n2 b.n")
    )
    for ratio in (2, 5):
        exact = series_rl(TIME, 100, 0.5 * ratio**2, 0.01 + 0.002 * ratio**2)
        assert_allclose(simulate(fmu, TIME, "a.i", {"t.ratio": ratio}), exact, atol=1e-6)


def test_a_saturating_inductor_in_series_with_a_plain_one():
    flux = simulate(
        """Real psi, i, v; equation i = 10*psi + 400*psi^3; v = der(psi);
        100*sin(100*3.141592653589793*time) = 2*i + 0.01*der(i) + v;""",
        TIME,
        "psi",
    )

    def rate(t, psi):
        return (100 * np.sin(OMEGA * t) - 20 * psi - 800 * psi**3) / (1.1 + 12 * psi**2)

    exact = solve_ivp(rate, (0, TIME[-1]), [0], "DOP853", TIME, rtol=1e-11, atol=1e-12).y[0]
    assert_allclose(flux, exact, atol=1e-7)


def test_an_inductance_of_zero_is_built_in_and_cannot_be_set():
    fmu = export(
        "Ground g; Sine source(V=100); Resistor r(R=5); Inductor l(L=0); equation "
        + wires("source.p l.p", "l.n r.p", "r.n source.n g.p")
    )
    assert_allclose(simulate(fmu, TIME, "l.i"), 20 * SINE, atol=1e-12)
    assert variables(fmu)["l.L"].causality == "calculatedParameter"
    assert variables(fmu)["r.R"].causality == "parameter"


def test_a_buck_converter_averages_to_its_duty_cycle():
    fmu = export(
        """parameter Real duty = 0.3; Ground g; Voltage source(u=100); Diode d(Ron=1e-6);
        Switch s(closed=mod(time, 1e-4) < duty*1e-4); Inductor l(L=1e-3); Resistor r(R=2); Real q;
        equation der(q) = l.i;"""
        + wires("source.p s.p", "s.n d.n l.p", "l.n r.p", "r.n d.p source.n g.p")
    )
    for duty in (0.3, 0.01):
        charge = simulate(fmu, [0, 0.02, 0.03], "q", {"duty": duty})
        assert (charge[2] - charge[1]) / 0.01 == pytest.approx(50 * duty, rel=1e-5)


@pytest.mark.parametrize("seed", range(6))
def test_random_networks_settle_on_their_phasors(seed):
    """Each node hangs on an earlier one, so inductors often meet and capacitors form loops."""
    rng = np.random.default_rng(seed)
    ends = [(k, int(rng.integers(k))) for k in range(2, 8)]
    ends += [tuple(int(n) for n in rng.choice(8, 2, replace=False)) for _ in range(5)]
    parts, wiring, Y = ["Ground g; Sine source(V=100); Pin node[8];"], [], np.zeros((8, 8), complex)
    for k, (a, b) in enumerate(ends):
        R, L, C = rng.uniform(5, 20), rng.uniform(0.005, 0.02), rng.uniform(2e-5, 1e-4)
        parts.append(f"Resistor r{k}(R={R!r});")
        if rng.random() < 0.6:
            parts.append(f"Inductor x{k}(L={L!r});")
            wiring += [f"node[{a + 1}] r{k}.p", f"r{k}.n x{k}.p", f"x{k}.n node[{b + 1}]"]
            y = 1 / (R + 1j * OMEGA * L)
        else:
            parts.append(f"Capacitor x{k}(C={C!r});")
            wiring += [f"node[{a + 1}] r{k}.p x{k}.p", f"r{k}.n x{k}.n node[{b + 1}]"]
            y = 1 / R + 1j * OMEGA * C
        Y[np.ix_([a, b], [a, b])] += y * np.array([[1, -1], [-1, 1]])
    body = (
        " ".join(parts) + " equation " + wires("node[1] g.p source.n", "node[2] source.p", *wiring)
    )
    volts = simulate(body, [0, 0.4], " ".join(f"node[{k}].v" for k in range(3, 9)))
    assert_allclose(volts[:, 1], np.linalg.solve(Y[2:, 2:], -100 * Y[2:, 1]).imag, atol=2e-4)
