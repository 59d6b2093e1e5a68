"""Algorithm sections, functions, strings and enumerations."""

import fmpy
import numpy as np
import pytest
from export.exporting import Failure, export, instantiated, simulate, variables
from numpy.testing import assert_allclose, assert_array_equal

from cosim.errors import BuildError

TIME = np.arange(11) * 0.1


def test_algorithms_on_arrays_records_and_components():
    results = simulate(
        """record Pair Real a, b[2]; end Pair; model Part Real v; end Part;
        function split input Real x; output Real half = x/2, third = x/3, rest = x - half - third;
        end split;
        Real x[3], m[2, 2], third, found, steps, left(start=7), sum_to; Pair p; Part parts[2];
        Integer k = 1 + integer(2.5*time);
        algorithm
          x := {1, 2, 3}*time; x[k] := -1; x[1:2] := x[{2, 1}];
          m := identity(2); m[:, 2] := m[:, 2] + x[1:2];
          (, third) := split(time); p := Pair(1, {2, 3}); p.b[2] := p.a + time;
          for i in 1:2 loop parts[i].v := i*time; end for;
          found := 0;
          for i in 1:3 loop if 0.35*i > time then found := i; break; end if; end for;
          steps := 0; while 0.23*steps < time loop steps := steps + 1; end while;
          if time > 0.55 then left := left + 1; end if;
          sum_to := 0; for i in 1:k loop sum_to := sum_to + x[i]^2; end for;""",
        TIME,
        "x[1] x[2] x[3] m[2,2] third p.b[2] parts[2].v found steps left sum_to",
    )
    for t, row in zip(TIME, results.T, strict=True):
        k, x = int(2.5 * t + 1e-9), np.array([1, 2, 3]) * t
        x[k] = -1
        x[:2] = x[1::-1].copy()
        loops = [t // 0.35 + 1 + (abs(t - 0.7) < 1e-9) * (t // 0.35 < 2), np.ceil(t / 0.23)]
        exact = [*x, 1 + x[1], t / 3, 1 + t, 2 * t, *loops, 7 + (t > 0.55), sum(x[: k + 1] ** 2)]
        if t:  # at 0, a condition that is about to hold already does
            assert_allclose(row, exact, atol=1e-12)


def test_pre_in_an_algorithm_is_the_value_before_the_event():
    n, before, held, rises, changes = simulate(
        """Integer n(start=0, fixed=true), before, rises, changes; Boolean odd;
        Real u = 2*time; discrete Real held;
        algorithm
          when sample(0.1, 0.1) then n := n + 1; before := pre(n); held := pre(u); end when;
          odd := mod(n, 2) == 1;
          when edge(odd) then rises := rises + 1; end when;
          when change(n) then changes := changes + 1; end when;""",
        TIME,
        "n before held rises changes",
    )
    assert_array_equal([n, changes], 2 * [np.arange(11)])
    assert_array_equal([before, rises], [np.maximum(n - 1, 0), (n + 1) // 2])
    assert_allclose(held, 2 * TIME, atol=1e-12)


FUNCTIONS = """
    function factorial input Integer n; output Integer y;
    algorithm y := if n < 2 then 1 else n*factorial(n - 1); end factorial;
    function halved input Real x; output Real y;
    algorithm y := if x < 1 then x else halved(x/2); end halved;
    function first input Real x[:], level; output Integer at = 0;
    algorithm for i in 1:size(x, 1) loop if x[i] > level then at := i; return; end if; end for;
    end first;
    function above input Real x[:]; output Real y[:];
    algorithm for v in x loop if v > 0 then y := cat(1, y, {v}); end if; end for; end above;
    partial function Curve input Real x; output Real y; end Curve;
    function line extends Curve; input Real slope; algorithm y := slope*x; end line;
    function mean input Curve f; input Real a, b; output Real y = (f(a) + f(b))/2; end mean;
    record Polar Real size, angle; end Polar;
    function turned input Polar p; input Real by; output Polar q = p;
    algorithm q.angle := q.angle + by; end turned;
    function positive input Real x; algorithm assert(x > 0, "x is " + String(x)); end positive;
"""


def test_functions():
    fmu = export(
        FUNCTIONS
        + """parameter Integer n = 5; parameter Real gains[3] = {2, -1, 4}, slope = 3, end_at = 2;
        Real ways = factorial(n), small = halved(1 + 30*time), kept = sum(above(gains));
        Real middle = mean(function line(slope=slope), 0, time);
        Polar p = turned(Polar(2, 1), time); Integer at = first({0.25, 0.55, 0.85}, time);
        Real area; equation der(area) = at; positive(end_at - time);"""
    )
    names = "ways small kept middle p.size p.angle at area"
    *results, at, area = simulate(fmu, TIME, names, {"slope": 5})
    small = (1 + 30 * TIME) / 2 ** np.floor(np.log2(1 + 30 * TIME) + 1)
    exact = np.broadcast_arrays(120, small, 6, 2.5 * TIME, 2, 1 + TIME)
    assert_allclose(results, exact, atol=1e-12)
    assert_array_equal(at, [1, 1, 1, 2, 2, 2, 3, 3, 3, 0, 0])
    assert area[-1] == pytest.approx(0.25 + 2 * 0.3 + 3 * 0.3, abs=1e-9)
    assert {variables(fmu)[name].causality for name in ("n", "gains[2]")} == {"calculatedParameter"}
    with pytest.raises(Failure, match=r"t = 0\.5 s: x is -0\.05"):
        simulate(fmu, TIME, "at", {"end_at": 0.45})


def test_a_fixed_matrix_is_solved_for_a_varying_right_side():
    x = simulate(
        """function solve input Real A[2, 2], b[2]; output Real x[2] = b;
        protected Real work[2, 2] = A; Integer pivots[2], info;
        external "FORTRAN 77" dgesv(2, 1, work, 2, pivots, x, 2, info); end solve;
        parameter Real A[2, 2] = [1, 2; 3, 4]; Real x[2] = solve(A, {time, 1});""",
        TIME,
        "x[1] x[2]",
    )
    assert_allclose(x, np.linalg.solve([[1, 2], [3, 4]], [TIME, TIME**0]), atol=1e-12)


def test_strings_and_enumerations():
    fmu = export(
        """type Group = enumeration(Star, Delta); parameter Group group = Group.Star;
        parameter String label = "T" + String(2, minimumLength=3) + String(1.5, format="5.2f");
        String state, shout = state + "!"; parameter Real trip = 9;
        Real y = (if group == Group.Delta then 3 else 1) + (if shout == "hot!" then 10 else 0);
        equation state = if time > 0.45 then "hot" else "cold";
        assert(time < trip, label + " in " + String(group) + " is " + state);"""
    )
    assert_array_equal(simulate(fmu, [0, 1], "y"), [1, 11])
    assert not fmpy.validation.validate_fmu(str(fmu))
    group, label = (variables(fmu)[name] for name in ("group", "label"))
    assert [item.name for item in group.declaredType.items] == ["Star", "Delta"]
    with pytest.raises(Failure, match=r"T2   1\.50 in Delta is hot"), instantiated(fmu) as instance:
        instance.fmi.setInteger([group.valueReference], [2])
        instance.set({"trip": 0.7})
        instance.start()
        assert instance.fmi.getString([label.valueReference]) == [b"T2   1.50"]
        assert instance.get("y") == 3
        instance.step_to(1)


def test_terminate_ends_the_run_at_its_event():
    body = """Real x; equation der(x) = 2;
        when x > 0.5 then terminate("full at " + String(x)); end when;"""
    with instantiated(export(body)) as instance:
        instance.start()
        instance.step_to(0.2)
        assert not instance.fmi.getBooleanStatus(fmpy.fmi2.fmi2Terminated)
        with pytest.raises(fmpy.fmi1.FMICallException, match="discard"):
            instance.step_to(1)
        assert instance.fmi.getBooleanStatus(fmpy.fmi2.fmi2Terminated)
        assert instance.fmi.getRealStatus(fmpy.fmi2.fmi2LastSuccessfulTime) == pytest.approx(0.25)
        assert instance.get("x") == pytest.approx(0.5)
        assert instance.log == ["At t = 0.25 s: full at 0.5"]


def test_a_varying_subscript_past_the_end_stops_the_run():
    body = "parameter Real x[2] = {1, 2}; Real y = x[1 + integer(3*time)];"
    with pytest.raises(Failure, match=r"t = 0\.666.*subscript 3 is outside 1 to 2"):
        simulate(body, TIME, "y")


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("Real y; algorithm y := 0; while true loop y := y + 1; end while;", "this many passes"),
        (
            "function f input Real x; output Real y = f(x) + 1; end f; Real y = f(time);",
            "calls itself more than",
        ),
        (
            "function f input Real x; output Real y = if x < 2 then x else f(x - 1) + f(x - 2);"
            "end f; Real y = f(time);",
            "this many passes",
        ),
        ("Real x[2]; algorithm for i in 1:3 loop x[i] := 1; end for;", "M.mo:1.*subscript 3"),
        ("Real y = time*sqrt(-4);", "M.mo:1.*sqrt.*-4"),
        (
            'function f input Real x; output Real y; external "C" y = mine(x); end f;'
            "Real y = f(time);",
            "external function M.f",
        ),
    ],
)
def test_code_that_cannot_run_is_refused(body, message):
    with pytest.raises(BuildError, match=message):
        export(body)
