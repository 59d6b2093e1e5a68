"""Arrays, functions, algorithms and initialisation."""

import numpy as np
import pytest
from export.exporting import OMEGA, Failure, export, series_rl, simulate, wires
from numpy.testing import assert_allclose
from scipy.linalg import expm

TIME = np.linspace(0, 1, 11)
A = np.array([[1.0, 2, 0], [0, 3, -1], [4, 0, 5]])
X = np.array([0.5, -1, 2])

EXPRESSIONS = {
    "A*x": A @ X,
    "x*A": X @ A,
    "(A*transpose(A))*x": A @ A.T @ X,
    "A^2*x": A @ A @ X,
    "A[2, :]": A[1],
    "A[:, end]": A[:, 2],
    "x[{3, 1, 2}]": X[[2, 0, 1]],
    "x[3:-1:1]": X[::-1],
    "x .* x ./ (x .+ 3)": X * X / (X + 3),
    "x .^ 2 - 2*x/4": X**2 - X / 2,
    "cross(x, A[1, :])": np.cross(X, A[0]),
    "cat(1, x[2:3], {x*x})": [*X[1:], X @ X],
    "{sum(A), product(x), max(A) - min(x)}": [A.sum(), X.prod(), 6],
    "[A[1:2, 1:2], x[1:2]; 1, 2, 3]*x": np.block([[A[:2, :2], X[:2, None]], [1, 2, 3]]) @ X,
    "(diagonal(x) + identity(3))*ones(3) + zeros(3) + fill(2, 3)": X + 3,
    "outerProduct(x, x)*linspace(0, 1, 3)": np.outer(X, X) @ [0, 0.5, 1],
    "{sum(A[i, j]*j for j in 1:i) for i in 1:size(A, 1)}": np.tril(A) @ [1, 2, 3],
    "sin(x) + abs(x) + sign(x) + exp(x)": np.sin(X) + abs(X) + np.sign(X) + np.exp(X),
    "{atan2(x[1], x[2]), log10(x[3]), -x[3]^2}": [np.arctan2(0.5, -1), np.log10(2), -4],
    "{1/2, 7/2 - div(7, 2), mod(-7, 2) + rem(-7, 2)}": [0.5, 0.5, 0],
    "{semiLinear(x[2], 2, 3), homotopy(x[1], 0), smooth(1, x[3])}": [-3, 0.5, 2],
    "if x[1] > 0 then x else -x": X,
}


def test_array_and_matrix_expressions():
    declared = "".join(f"Real y{k}[3] = {text};" for k, text in enumerate(EXPRESSIONS))
    results = simulate(
        "parameter Real A[3, 3] = [1, 2, 0; 0, 3, -1; 4, 0, 5]; Real x[3] = {0.5, -1, 2}*time;"
        + declared,
        [1],
        " ".join(f"y{k}[{i}]" for k in range(len(EXPRESSIONS)) for i in (1, 2, 3)),
    )
    for (text, exact), result in zip(EXPRESSIONS.items(), results.reshape(-1, 3), strict=True):
        assert_allclose(result, exact, atol=1e-12, err_msg=text)


def test_a_state_space_model_with_a_mass_matrix():
    fmu = export(
        """parameter Real A[2, 2] = {{0, 1}, {-40, -3}}, E[2, 2] = [2, 1; 0.5, 1];
        Real x[2](start={1, 0}, each fixed=true); equation E*der(x) = A*x;"""
    )
    x = simulate(fmu, TIME, "x[1] x[2]", {"A[2,2]": -30.0})
    rate = np.linalg.solve([[2, 1], [0.5, 1]], [[0, 1], [-40, -30]])
    assert_allclose(x.T, [expm(rate * t)[:, 0] for t in TIME], atol=1e-6)


def test_every_pass_of_a_long_for_equation_counts():
    x = simulate(
        """Real x[7](each start=1), y[2, 4];
        initial equation for k in 1:7 loop x[k] = k; end for;
        equation for k in 1:7 loop der(x[k]) = -k*x[k]; end for;
        for i in 1:2, j in 1:4 loop der(y[i, j]) = 10*i + j; end for;""",
        [0, 1],
        "x[4] x[7] y[2,3] y[1,4]",
    )
    assert_allclose(x[:, 1], [4 * np.exp(-4), 7 * np.exp(-7), 23, 14], atol=1e-5)


def test_sums_inside_loops_and_loops_over_vectors():
    results = simulate(
        """import Parts.*; parameter Real orders[2] = {3, 5}, L[2, 2] = [2, 1; 1, 2];
        Real y = sum(sin(h*time) for h in orders), i[2], x[3];
        Real long = sum(k*time for k in 1:2000);
        equation for j in 1:2 loop sum(L[j, k]*der(i[k]) for k in 1:2) = 3*j; end for;
        for k in {1, 3} loop x[k] = k; end for; x[2] = 0;""",
        [0, 1],
        "y i[1] i[2] x[3] long",
        {"orders[1]": 4},
    )
    assert_allclose(results[:, 1], [np.sin(4) + np.sin(5), 0, 3, 3, 2001000], atol=1e-12)


def test_a_while_loop_that_searches_a_table():
    y = simulate(
        """function row input Real table[:]; input Real x; input Integer from; output Integer k;
        protected Integer n = size(table, 1);
        algorithm k := from; while k < n and x >= table[k] loop k := k + 1; end while; end row;
        Integer y(start=1);
        equation
        when sample(0, 0.1) then y = row({0.15, 0.17, 0.55, 9}, time, pre(y)); end when;""",
        TIME,
        "y",
    )
    assert_allclose(y, 1 + np.searchsorted([0.15, 0.17, 0.55], TIME))


def test_a_while_loop_runs_until_it_ends_or_stops_the_run():
    fmu = export(
        """function halved input Real x; output Real y;
        algorithm y := x; while y > 1 loop y := y/2; end while; end halved;
        parameter Real gain = 100; Real y = halved(gain*time + 1.1);"""
    )
    assert_allclose(simulate(fmu, TIME, "y"), np.frexp(100 * TIME + 1.1)[0])
    with pytest.raises(Failure, match=r"loop at M\.mo:2"):
        simulate(fmu, TIME, "y", {"gain": 1e30})


def test_an_algorithm_with_loops_and_several_outputs():
    fmu = export(
        """model Part input Real u; Real y; algorithm y := 2*u; y := y + 1; end Part;
        parameter Real from = 1; Part part[2](u={time, total}); Real total, twice[2], q;
        Boolean late; equation der(q) = total;
        algorithm total := 0;
        for k in 1:4 loop if k > from then total := total + k*time; end if; end for;
        late := time > 0.45; if late then total := 0; end if;
        for k in 1:2 loop twice[k] := 2*k*total; end for;"""
    )
    total = np.where(TIME > 0.45, 0, 9 * TIME)
    *results, q = simulate(fmu, TIME, "total twice[2] part[2].y late q")
    assert_allclose(results, [total, 4 * total, 2 * total + 1, TIME > 0.45], atol=1e-12)
    assert q[-1] == pytest.approx(4.5 * 0.45**2)


def test_tiny_states_are_resolved_by_their_start_or_nominal_value():
    results = simulate(
        """Real x(start=1e-12), q(nominal=1e-10), p(nominal=1e-10);
        equation der(x) = 20*x; der(q) = 100*p; der(p) = 100*(1e-10 - q);""",
        [0, 1],
        "x q",
    )
    assert_allclose(results[:, 1], [1e-12 * np.exp(20), 1e-10 * (1 - np.cos(100))], rtol=1e-4)


def test_functions_with_loops_branches_defaults_and_several_results():
    horner, clipped, low, high, early = simulate(
        """function polynomial input Real c[:]; input Real x; output Real y;
        algorithm y := 0; for k in 1:size(c, 1) loop y := y*x + c[k]; end for; end polynomial;
        function clip input Real x; input Real top = 0.6; input Real bottom = top/3; output Real y;
        algorithm y := x; if x > top then y := top; elseif x < bottom then y := bottom; end if;
        end clip;
        function sorted input Real a; input Real b; output Real low; output Real high;
        algorithm low := min(a, b); high := a + b - low; end sorted;
        function escape input Real x; output Real y;
        algorithm if x > 0.55 then y := 1; return; end if; y := 2; end escape;
        Real a = polynomial({1, 2, 3}, time), b = clip(x=time), low, high, e = escape(time);
        equation (low, high) = sorted(time, 0.35);""",
        TIME,
        "a b low high e",
    )
    assert_allclose(horner, np.polyval([1, 2, 3], TIME))
    assert_allclose(clipped, np.clip(TIME, 0.2, 0.6))
    assert_allclose([low, high], [np.minimum(TIME, 0.35), np.maximum(TIME, 0.35)], atol=1e-15)
    assert_allclose(early, np.where(TIME > 0.55, 1, 2))


def test_functions_of_arrays_and_records():
    results = simulate(
        """record Phasor Real re; Real im; end Phasor;
        function turn input Real angle; output Phasor z;
        algorithm z.re := cos(angle); z.im := sin(angle); end turn;
        function slope input Phasor z; output Real y; algorithm y := z.im/z.re; end slope;
        function running input Real x[:]; output Real y[size(x, 1)];
        algorithm y[1] := x[1]; for k in 2:size(x, 1) loop y[k] := y[k - 1] + x[k]; end for;
        end running;
        function twice input Real x; output Real y; algorithm y := 2*x; end twice;
        Phasor z; Real t, r[3] = running(twice({1, 2, time}));
        equation z = turn(time); t = slope(z);""",
        TIME,
        "t r[3]",
    )
    assert_allclose(results, [np.tan(TIME), 6 + 2 * TIME])


def test_an_algorithm_runs_in_order_and_may_be_solved_backwards():
    x = simulate(
        """Real x(start=1), y; equation y = 4 + time;
        algorithm y := x*x; if time >= 0 then y := y + 1; end if;""",
        TIME,
        "x",
    )
    assert_allclose(x, np.sqrt(3 + TIME), rtol=1e-9)


def test_if_equations_and_enumerations():
    a, b = simulate(
        """type Mode = enumeration(idle, run); parameter Mode first = Mode.run; Mode mode;
        Real a, b; equation mode = if time < 0.45 then first else Mode.idle;
        if mode == Mode.run then a = 1; b = 2*a; else a + b = 1; a - b = time; end if;""",
        TIME,
        "a b",
    )
    assert_allclose(
        [a, b], np.where(TIME < 0.45, [[1], [2]], [(1 + TIME) / 2, (1 - TIME) / 2]), atol=1e-15
    )


def test_a_steady_start_follows_parameters_and_inputs():
    fmu = export(
        """parameter Real k = 2; input Real u(start=8); Real x(start=1), y;
        initial equation der(x) = 0; y = 3*x; equation der(x) = u - k*x^2; der(y) = -y;"""
    )
    assert_allclose(simulate(fmu, [0, 1], "x y"), [[2, 2], [6, 6 / np.e]], rtol=1e-6)
    assert_allclose(simulate(fmu, [0], "x y", {"k": 4, "u": 100}), [5, 15], rtol=1e-9)


def test_a_fixed_start_on_an_algebraic_variable_sets_the_state():
    body = """Real q, v(start=5, fixed=true), other(start=3);
        equation q = 2*v; der(q) = -v; der(other) = 0;"""
    assert_allclose(
        simulate(body, TIME, "v other"), [5 * np.exp(-TIME / 2), 3 + 0 * TIME], rtol=1e-6
    )


def test_a_parameter_that_the_initial_equations_determine():
    fmu = export(
        """parameter Real target = 3, k(fixed=false, start=1), w = 2*k, t0(fixed=false);
        Real x(start=target, fixed=true), y = sin(w*(time - t0));
        initial equation der(x) = 0; t0 = time; equation der(x) = 12 - k*x;"""
    )
    k, w, y = simulate(fmu, TIME + 1, "k w y", {"target": 4})
    assert_allclose([k, w], [3 + 0 * TIME, 6 + 0 * TIME])
    assert_allclose(y, np.sin(6 * TIME), atol=1e-9)


def test_initial_values_of_discrete_variables():
    results = simulate(
        """Integer n; Boolean b; discrete Real d; Real x;
        initial equation pre(b) = true; x = 2*d; d = 4;
        initial algorithm n := 5;
        equation der(x) = d; b = pre(b) and time < 0.5;
        when time > 0.5 then n = pre(n) + 1; d = 0; end when;""",
        [0, 1],
        "n b x",
    )
    assert_allclose(results, [[5, 6], [1, 0], [8, 10]])


SERIES = (
    "parameter Real i0 = 2; Ground g; Sine source(V=100); Resistor r(R=5);"
    "Inductor a(L=0.01, i({})), b(L=0.03, i({})); equation "
) + wires("source.p a.p", "a.n r.p", "r.n b.p", "b.n source.n g.p")


@pytest.mark.parametrize(
    "starts",
    [
        ("start=i0, fixed=true", "start=7"),
        ("start=0", "start=i0"),
        ("start=i0", "start=0"),
        ("start=i0, fixed=true", "start=2, fixed=true"),
    ],
)
def test_inductors_in_series_take_the_start_that_was_given(starts):
    time = TIME / 50
    exact = series_rl(time, 100, 5, 0.04) + 2 * np.exp(-125 * time)
    assert_allclose(simulate(SERIES.format(*starts), time, "a.i"), exact, atol=1e-5)


def test_fixed_starts_that_contradict_each_other_stop_the_run():
    body = SERIES.format("start=i0, fixed=true", "start=2, fixed=true")
    with pytest.raises(Failure, match=r"fixed start of '[ab].i' contradicts"):
        simulate(body, TIME, "a.i", {"i0": 3})


def test_the_derivative_of_an_expression_and_a_second_derivative():
    x, slope = simulate(
        """Real x(start=1, fixed=true), v, slope = der(x*x + sin(100*3.141592653589793*time));
        equation v = der(x); der(v) = -4*x;""",
        TIME,
        "x slope",
    )
    assert_allclose(x, np.cos(2 * TIME), atol=1e-6)
    assert_allclose(slope, -2 * np.sin(4 * TIME) + OMEGA * np.cos(OMEGA * TIME), atol=1e-5)
