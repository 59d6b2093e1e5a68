"""Events, discrete variables and assertions."""

import numpy as np
import pytest
from export.exporting import Failure, export, instantiated, simulate, wires
from numpy.testing import assert_allclose, assert_array_equal

TIME = np.arange(11) * 0.1


def test_a_ball_bounces_where_it_lands():
    height, bounces = simulate(
        """Real h(start=1, fixed=true), v; Integer n(start=0, fixed=true);
        equation der(h) = v; der(v) = -2;
        when h < 0 then reinit(v, -0.5*pre(v)); n = pre(n) + 1; end when;""",
        [0, 0.5, 1.5, 2.25],
        "h n",
    )
    assert_allclose(height, [1, 0.75, 0.25, 0.0625], atol=1e-8)
    assert_array_equal(bounces, [0, 0, 1, 2])


def test_hysteresis_by_when_and_elsewhen():
    time = np.linspace(0, 5, 38)
    level = simulate(
        """Real x; Boolean up(start=true, fixed=true); equation der(x) = if up then 2 else -2;
        when x > 1 then up = false; elsewhen x < 0 then up = true; end when;""",
        time,
        "x",
    )
    assert_allclose(level, 1 - abs(2 * (time % 1) - 1), atol=1e-7)


def test_the_first_of_two_simultaneous_branches_wins():
    body = """Integer k;
        equation when time >= 0.5 then k = 1; elsewhen 2*time >= 1 then k = 2; end when;"""
    assert_array_equal(simulate(body, TIME, "k"), 1.0 * (np.arange(11) >= 5))


def test_a_row_at_a_time_event_shows_the_values_after_it():
    fmu = export(
        """parameter Real t0 = 0.3; Real a, b, x;
        equation a = if time > t0 then 1 else 0; b = if time < t0 then 0 else 1; der(x) = a;"""
    )
    for start in (0.0, 0.3, 0.45, 0.7):
        a, b, x = simulate(fmu, TIME, "a b x", {"t0": start})
        assert_array_equal([a, b], 2 * [start <= TIME + 1e-12])
        assert_allclose(x, np.maximum(TIME - start, 0), atol=1e-12)


def test_a_pulse_far_shorter_than_the_step_is_integrated():
    body = "Real x; equation der(x) = if time > 0.4 and time < 0.400001 then 1e6 else 0;"
    assert simulate(body, [0, 1], "x")[1] == pytest.approx(1, rel=1e-8)


@pytest.mark.parametrize("gap", [1e-2, 1e-5, 1e-7])
@pytest.mark.parametrize("wave", ["sin(314*time + 0.05)", "x"])
def test_a_crossing_and_its_return_inside_one_step_are_found(wave, gap):
    fmu = export(
        f"""parameter Real gap = 0; Real x(start=sin(0.05)), v(start=cos(0.05)); Integer n;
        equation der(x) = 314*v; der(v) = -314*x;
        when {wave} > 1 - gap then n = pre(n) + 1; end when;"""
    )
    for step in (1e-3, 7e-3, 1e-2, 0.2):
        time = np.arange(round(0.2 / step) + 1) * step
        assert (
            simulate(fmu, time, "n", {"gap": gap}, tolerance=1e-11 if wave == "x" else None)[-1]
            == 10
        )


def test_samples_follow_their_parameters_and_the_start_time():
    fmu = export(
        """parameter Real first = 0, period = 0.25; Integer n; discrete Real held;
        equation when sample(first, period) then n = pre(n) + 1; held = time; end when;"""
    )
    n, held = simulate(fmu, TIME, "n held")
    assert_array_equal(n, [1, 1, 1, 2, 2, 3, 3, 3, 4, 4, 5])
    assert_allclose(held, (n - 1) / 4, atol=1e-12)
    assert_array_equal(
        simulate(fmu, [0, 0.29, 1], "n", {"first": 0.3, "period": 0.001}), [0, 0, 701]
    )
    assert_array_equal(simulate(fmu, [0.5, 0.6, 1], "n"), [1, 1, 3])
    assert_array_equal(simulate(fmu, [0.6, 1], "n"), [0, 2])


def test_a_sampled_controller_reads_and_drives_the_plant():
    x = simulate(
        """Real x(start=1); discrete Real u, previous; equation der(x) = u;
        when sample(0, 0.1) then u = -5*x; previous = pre(u); end when;""",
        TIME,
        "x",
    )
    assert_allclose(x, 0.5 ** np.arange(11), atol=1e-12)


def test_edges_changes_and_lists_of_conditions():
    counts = simulate(
        """Boolean b = sin(20*time + 1) > 0; Integer edges, changes, listed, first;
        equation when edge(b) then edges = pre(edges) + 1; end when;
        when change(b) then changes = pre(changes) + 1; end when;
        when {time > 0.2, time > 0.6} then listed = pre(listed) + 1; end when;
        when initial() then first = 7; end when;""",
        [0, 1],
        "edges changes listed first",
    )
    assert_array_equal(counts, [[0, 3], [0, 6], [0, 2], [7, 7]])


def test_roundings_are_events():
    time = np.linspace(0, 2, 8) + 0.01
    x = 3 - 2.5 * time**2
    results = simulate(
        """Real x = 3 - 2.5*time^2, a = floor(x), b = ceil(x), c = mod(x, 2), d = rem(x, 2),
        e = div(x, 2), area; Integer k = integer(x); equation der(area) = a;""",
        time,
        "a b c d e k area",
    )
    exact = [np.floor(x), np.ceil(x), x % 2, np.fmod(x, 2), np.trunc(x / 2), np.floor(x)]
    assert_allclose(results[:-1], exact, atol=1e-9)
    edges = np.r_[time[0], np.sqrt(np.arange(1, 11) / 2.5), time[-1]]
    assert results[-1, -1] == pytest.approx(np.diff(edges) @ np.arange(2, -9, -1), abs=1e-7)


@pytest.mark.parametrize(
    "limited",
    [
        "if u > 1 then 1 elseif u < -1 then -1 else u",
        "noEvent(if u > 1 then 1 elseif u < -1 then -1 else u)",
        "min(1, max(-1, u))",
        "(abs(u + 1) - abs(u - 1))/2",
    ],
)
def test_limiters_however_they_are_written(limited):
    time = np.linspace(0, 4, 9)
    x = simulate(f"Real x, u = 3 - x; equation der(x) = {limited};", time, "x")
    assert_allclose(x, np.where(time < 2, time, 3 - np.exp(2 - time)), atol=3e-5)


def test_a_limiter_inside_an_algebraic_loop():
    time = np.linspace(0, 1, 41)
    for limited in ("min(1, max(-1, e))", "if e > 1 then 1 elseif e < -1 then -1 else e"):
        y = simulate(f"Real y, e; equation e = 100*(3*sin(7*time) - y); y = {limited};", time, "y")
        assert_allclose(y, np.clip(300 / 101 * np.sin(7 * time), -1, 1), atol=1e-8)


def test_a_clipped_value_stays_in_the_domain_of_its_root():
    body = "Real x(start=1), clipped = max(x, 0), q; equation der(x) = -2; der(q) = sqrt(clipped);"
    assert simulate(body, [0, 1], "q")[1] == pytest.approx(1 / 3, abs=1e-5)


@pytest.mark.parametrize(
    "carrier", ["4*abs(mod(time*1e4, 1) - 0.5) - 1", "asin(sin(2e4*pi*time))*2/pi"]
)
def test_the_narrowest_pulses_of_a_modulator_are_not_stepped_over(carrier):
    body = f"""constant Real pi = 3.141592653589793; Real c = {carrier}, r = sin(100*pi*time), q;
        equation der(q) = if 0.999*r > c then r else -r;"""
    assert simulate(body, [0, 0.02], "q")[1] == pytest.approx(0.999 * 0.01, rel=1e-5)


def test_a_diode_without_events_is_passed_like_one_with_them():
    body = """Real i, v, u; equation 1e-3*der(i) = 325*sin(314*time) - v - u;
        1e-3*der(u) = i - u/50; i = {}(if v > 0 then v*1e3 else v*1e-6);"""
    time = np.arange(300) * 2e-4
    with_events, without = (simulate(body.format(word), time, "u") for word in ("", "noEvent"))
    assert_allclose(without, with_events, atol=2e-3)


def test_positive_feedback_snaps_to_its_other_side():
    time = np.linspace(0, 6, 61)
    y = simulate(
        "Real e(start=9), y; equation e = 1e4*(cos(time) + y/2); y = min(1, max(-1, e));", time, "y"
    )
    assert_array_equal(y, np.where((time > 2 * np.pi / 3) & (time < 5 * np.pi / 3), -1, 1))


def test_homotopy_chooses_between_solutions_or_else_is_left_out():
    fmu = export(
        """parameter Real side = 1, start = 4; Real y, x(start=1);
        equation y = homotopy(min(1, max(-1, 100*y)), side); homotopy(x^3, x^2 - start) = 8;"""
    )
    for side, start in ((1, 4), (-1, 4), (0, -99)):
        y, x = simulate(fmu, [0, 1], "y x", {"side": side, "start": start})
        assert_allclose([y, x], [[side, side], [2, 2]], atol=1e-9)


def test_integer_and_boolean_inputs_act_at_once():
    y, presses = simulate(
        """input Boolean on; input Integer gear(start=1); output Real y; output Integer presses;
        parameter Real ratio[3] = {1, 2, 4};
        equation y = if on then ratio[gear] else 0;
        when on then presses = pre(presses) + 1; end when;""",
        TIME[:5],
        "y presses",
        inputs={"on": [False, True, True, False, True], "gear": [1, 2, 3, 3, 1]},
    )
    assert_array_equal([y, presses], [[0, 2, 4, 0, 1], [0, 1, 1, 1, 2]])


def test_when_equations_on_the_elements_of_arrays():
    results = simulate(
        """Real x[3], top[3]; Integer resets[3]; Boolean done[3];
        equation for k in 1:3 loop der(x[k]) = k;
          when x[k] > 0.7 then
            reinit(x[k], 0); resets[k] = pre(resets[k]) + 1; top[k] = pre(x[k]); done[k] = k > 1;
          end when;
        end for;""",
        [0, 1],
        "x[1] x[3] resets[1] resets[3] top[2] done[1] done[2]",
    )
    assert_allclose(results[:, 1], [0.3, 0.2, 1, 4, 0.7, 0, 1], atol=1e-8)


def test_when_statements_in_an_algorithm():
    body = """Integer n; discrete Real total;
        algorithm when sample(0.05, 0.1) then n := n + 1; total := total + n; end when;"""
    assert_array_equal(simulate(body, TIME, "total"), np.cumsum(np.arange(11)))


def test_clauses_inside_if_equations_are_not_lost():
    fmu = export(
        """parameter Boolean early = true; Real y; discrete Real d;
        equation if early then y = 1; when time > 0.25 then d = 1; end when;
        else y = 2; when time > 0.55 then d = 2; end when; end if;
        if time > 0.8 then assert(y > 5, "too late"); end if;"""
    )
    assert_array_equal(simulate(fmu, TIME[:5], "d"), [0, 0, 0, 1, 1])
    with pytest.raises(Failure, match=r"t = 0\.8 s: too late"):
        simulate(fmu, TIME, "d")


def test_an_assertion_gives_its_message_time_and_place():
    fmu = export(
        """Real x; equation der(x) = 2;
        assert(x < 0.5, "mind 100% of \\"x\\" ??/ */", AssertionLevel.warning);
        assert(x < 1.5, "x is " + String(x) + " Ω");"""
    )
    with instantiated(fmu) as instance:
        instance.start()
        instance.step_to(0.5)
        instance.step_to(0.6)
        assert instance.log == ['At t = 0.25 s: mind 100%% of "x" ??/ */ (assertion at M.mo:2)']
    with pytest.raises(Failure, match=r"At t = 0.75 s: x is 1.5 Ω \(assertion at M.mo:3\)"):
        simulate(fmu, [0, 1], "x")


def test_an_assertion_in_a_function_counts_only_where_it_is_called():
    fmu = export(
        """function root input Real x; output Real y;
        algorithm assert(x >= 0, "negative"); y := sqrt(x); end root;
        parameter Real until = 0.4; Real y = if time < until then root(0.5 - time) else 0;"""
    )
    assert simulate(fmu, TIME, "y")[1] == pytest.approx(np.sqrt(0.4))
    with pytest.raises(Failure, match="negative"):
        simulate(fmu, TIME, "y", {"until": 2})


@pytest.mark.parametrize(
    ("body", "message"),
    [
        (
            "Real x(start=1); equation der(x) = if x > 0 then -2 else 2;",
            r"0\.5.*on x at M.mo:1 chatters",
        ),
        ("Real x(start=1); equation der(x) = -2*sign(x);", r"t = 0\.5.*chatters"),
        ("Real x(start=2); equation der(x) = x^2;", r"t = 0\.(5|4999).*'x'.*diverg"),
        ("Real x(start=1); equation der(x) = 5000*x;", r"t = 0\.1.*'x'.*diverg"),
        ("Real x; equation x = if x > 0 then -1 else 1;", "no consistent position"),
        ("Real x(start=1); equation x^2 = 0.5 - time;", r"t = 0\.(5|4999).*'x' has no solution"),
        ("Real x; equation x^2 = -1;", "t = 0 s.*'x'"),
    ],
)
def test_a_model_with_no_solution_fails_with_its_time_and_cause(body, message):
    with pytest.raises(Failure, match=message):
        simulate(body, np.arange(1001) * 1e-3, "x")


def test_a_current_that_jumps_between_inductors_stops_the_run():
    body = (
        "Ground g; Current load(u=if time > 0.5 then 1 else 0); Inductor a, b; Resistor r;"
        "equation " + wires("a.p b.p load.n", "a.n r.p", "r.n b.n load.p g.p")
    )
    with pytest.raises(Failure, match=r"t = 0\.5 s.*impulse"):
        simulate(body, TIME, "a.i")


def test_a_jump_that_moves_no_other_state_is_allowed():
    body = (
        "Ground g; Voltage source(u=if time > 0.5 then 1 else 0); Capacitor c; Inductor l;"
        "equation " + wires("source.p c.p l.p", "source.n c.n l.n g.p")
    )
    assert_allclose(simulate(body, TIME, "l.i"), np.maximum(TIME - 0.5, 0), atol=1e-12)
