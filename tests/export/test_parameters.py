"""A parameter either acts when it is set, as if the source had said so, or cannot be set."""

import pytest
from export.exporting import Failure, export, instantiated, simulate, variables
from numpy.testing import assert_allclose

PART = "model Part parameter Real k = 1; Real x(start=k); equation der(x) = k; end Part;"
SOURCE = "Ground g; Voltage s(u=1); Resistor r[2](R={1, 2}); Real y = s.i;"
WIRED = "connect(s.n, g.p); connect(r[1].n, g.p); connect(r[2].n, g.p);"

# The declaration of p, another value for it, the rest of the model, and whether p must be settable.
USES = {
    "binding": ("Real p = 1", 3, "parameter Real q = 2*p, r = q + 1; Real y = r;", True),
    "final binding": ("Real p = 1", 3, "final parameter Real q = 2*p; Real y = q;", True),
    "start": (
        "Real p = 1",
        3,
        "parameter Real q = p^2; Real y(start=q); equation der(y) = 0;",
        True,
    ),
    "modifier": ("Real p = 1", 3, PART + "Part a[2](k={p, 2*p}); Real y = a[2].x;", True),
    "each": ("Real p = 1", 3, PART + "Part a[2](each k=p); Real y = sum(a.x);", True),
    "filled": ("Real p = 1", 3, PART + "Part a[2](k=fill(p, 2)); Real y = a[2].x;", True),
    "comprehension": (
        "Real p = 1",
        3,
        PART + "Part a[2](k={p*j for j in 1:2}); Real y = a[2].x;",
        True,
    ),
    "record": (
        "Real p = 1",
        3,
        "record D Real a; Real b; end D; parameter D d = D(p, 2*p); Real y = d.b;",
        True,
    ),
    "function": (
        "Real p = 1",
        3,
        "function f input Real x; output Real y; algorithm y := if x > 2 then x else -x; end f;"
        "parameter Real q = f(p); Real y = q + f(p)*time;",
        True,
    ),
    "integer factor": ("Integer p = 1", 3, "Real y = sin(p*time);", True),
    "boolean choice": ("Boolean p = true", False, "Real y = if p then time else 2;", True),
    "if-equation": (
        "Real p = 1",
        3,
        "Real y; equation if p > 2 then y = 1; else y = 2; end if;",
        True,
    ),
    "zero factor": ("Real p = 0", 3, "Real y; equation der(y) = p*y + 1;", True),
    "event time": ("Real p = 1", 0.2, "Real y; equation der(y) = if time > p then 1 else 0;", True),
    "threshold in a when": (
        "Real p = 1",
        0.1,
        "discrete Real y; equation when time > 0.2 then if time > p then y = 1;"
        "else y = 2; end if; end when;",
        True,
    ),
    "choice in a when": (
        "Real p = 1",
        3,
        "discrete Real y; equation when time > 0.2 then y = if p > 2 then 7 else p; end when;",
        True,
    ),
    "branch in a when": (
        "Real p = 1",
        3,
        "discrete Real y; equation when time > 0.2 then if p > 2 and time > 0 then y = 1;"
        "else y = 2; end if; end when;",
        False,
    ),
    "condition of a when": (
        "Real p = 1",
        3,
        "discrete Real y; equation when p > 2 and time > 0.2 then y = 1; end when;",
        True,
    ),
    "branch in an algorithm": (
        "Real p = 1",
        3,
        "Real y; algorithm if p > 2 then y := 1; else y := 2; end if;",
        False,
    ),
    "branch in a long algorithm": (
        "Real p = 1",
        3,
        "Real x, y; algorithm x := 2; if p > 2 then x := 1; end if; y := x;",
        False,
    ),
    "branch in a function": (
        "Real p = 1",
        3,
        "function f input Real x; input Real k; output Real y; algorithm y := x;"
        "if k > 2 then y := 2*x; end if; end f; Real y = f(time, p);",
        True,
    ),
    "integer in a function": (
        "Integer p = 1",
        3,
        "function f input Real x; input Integer k; output Real y; algorithm y := x;"
        "if k > 2 then y := 2*x; end if; end f; Real y = f(time, p);",
        False,
    ),
    "size": ("Integer p = 2", 3, "Real x[p] = fill(1, p), y = sum(x);", False),
    "derived size": (
        "Real p = 2",
        3,
        "parameter Integer n = integer(p); Real y = sum(ones(n));",
        False,
    ),
    "range": ("Integer p = 2", 3, "Real y = sum(k for k in 1:p);", False),
    "subscript": ("Integer p = 1", 2, PART + "Part a[2](k={1, 2}); Real y = a[p].x;", False),
    "evaluate": ("Real p = 1 annotation(Evaluate=true)", 3, "Real y = p;", False),
    "kind of equation": (
        "Boolean p = true",
        False,
        "Real y; equation if p then der(y) = 1; else y = 5; end if;",
        False,
    ),
    "kind of start": (
        "Real p = 1",
        3,
        "Real y; initial equation if p > 2 then der(y) = 0; else y = 5; end if;"
        "equation der(y) = 1 - y;",
        False,
    ),
    "conditional component": (
        "Real p = 1",
        0,
        SOURCE
        + "Resistor extra if p > 0; equation connect(extra.p, s.p); connect(extra.n, g.p);"
        + WIRED,
        False,
    ),
    "conditional connection": (
        "Real p = 1",
        3,
        SOURCE
        + "equation if p > 2 then connect(s.p, r[1].p); else connect(s.p, r[2].p); end if;"
        + WIRED,
        False,
    ),
    "connected element": (
        "Integer p = 1",
        2,
        SOURCE + "equation connect(s.p, r[p].p);" + WIRED,
        False,
    ),
    "condition in a part": (
        "Real p = 1",
        0,
        "model Opt parameter Real k; Pin a, b; Resistor r if k > 0;"
        "equation connect(a, r.p); connect(b, r.n); end Opt;"
        + SOURCE
        + "Opt o(k=2*p); equation connect(o.a, s.p); connect(o.b, g.p);"
        + WIRED,
        False,
    ),
}


@pytest.mark.parametrize("use", USES)
def test_setting_a_parameter_equals_editing_it(use):
    declaration, other, rest, settable = USES[use]
    fmu = export(f"parameter {declaration}; {rest}")
    if variables(fmu)["p"].causality != "parameter":
        assert not settable
        with pytest.raises(Failure, match="cannot be set"):
            simulate(fmu, [0], "y", {"p": other})
        return
    edited = f"parameter {declaration.split('=')[0]} = {str(other).lower()}; {rest}"
    expected = simulate(edited, [0, 0.5], "y")
    assert_allclose(simulate(fmu, [0, 0.5], "y", {"p": other}), expected, rtol=1e-9)
    assert (expected != simulate(fmu, [0, 0.5], "y")).any()


def test_a_choice_that_leaves_the_structure_alone_stays_settable():
    fmu = export(
        """type Law = enumeration(Ohm, Siemens, Offset); parameter Law law = Law.Ohm;
        parameter Boolean slow = true, preferred = true; parameter Real a = 1;
        model Part parameter Real k = 1; end Part; Part part(final k(min=0));
        Real v = part.k*time, i, x, z(start=1, fixed=a > 0,
          stateSelect=if preferred then StateSelect.prefer else StateSelect.default);
        initial equation if slow then x = 3; else 2*x = 1; end if;
        equation der(z) = a;
        if law == Law.Ohm then v = 2*i; elseif law == Law.Siemens then i = 3*v;
        else 0 = v + i - 5; end if;
        if slow then 4*der(x) = 1; assert(x > 2, "slow"); else der(x) = 1; end if;"""
    )

    def ends(values):
        return simulate(fmu, [0, 1], "i x z", values)[:, -1]

    assert_allclose(ends({}), [0.5, 3.25, 2])
    assert_allclose(ends({"law": 2, "slow": False, "a": 2, "part.k": 2}), [6, 1.5, 3])
    assert_allclose(ends({"law": 3, "preferred": False}), [4, 3.25, 2])
    with pytest.raises(Failure, match="'fixed' of 'z' was true"):
        ends({"a": -1})


def test_which_parameters_are_offered():
    found = variables(
        export(
            PART
            + """parameter Real h[:] = {3, 5}; parameter Integer n = size(h, 1);
            parameter Real a[n] = fill(2, n); final parameter Real sealed = 1; constant Real c = 2;
            Part plain, modified(k=4), bound(k=h[1]); Real y[size(h, 1)];
            equation for k in 1:size(h, 1) loop y[k] = a[k]*h[k]; end for;"""
        )
    )
    offered = {name: float(v.start) for name, v in found.items() if v.causality == "parameter"}
    assert offered == {"h[1]": 3, "h[2]": 5, "a[1]": 2, "a[2]": 2, "plain.k": 1, "modified.k": 4}


def test_a_parameter_outside_its_range_stops_the_run():
    fmu = export("parameter Real R(min=0) = 1; Real y = R;")
    assert float(variables(fmu)["R"].min) == 0
    with pytest.raises(Failure, match="'R' is -2, but its minimum is 0"):
        simulate(fmu, [0], "y", {"R": -2})


def test_a_parameter_set_to_zero_that_leaves_no_equation_is_reported():
    with pytest.raises(Failure, match="'y'"):
        simulate("parameter Real L = 1; Real y; equation L*der(y) = 1 - y;", [0, 1], "y", {"L": 0})


def test_parameters_are_fixed_once_the_run_has_started():
    fmu = export("parameter Real R(min=0) = 1; Real y = R;")
    with pytest.raises(Failure, match="fixed after initialisation"), instantiated(fmu) as instance:
        instance.start()
        instance.set({"R": 2})
