"""What cannot be built is refused with its place, its cause and a remedy."""

import pytest
from export.exporting import export, wires

from cosim.errors import BuildError
from cosim.language.source import versions

LOOP = "Sine s; Resistor r; Inductor l; equation " + wires("s.p r.p", "r.n l.p", "l.n s.n")

FAULTS = {
    "missing semicolon": (
        "Real x;\nReal y\nequation x = 1; y = 1;",
        r"M\.mo:2: syntax error(?s:.*)';'",
    ),
    "open bracket": ("Real x;\n\nequation x = (1 + 2;", r"M\.mo:3: syntax error"),
    "open string": ('Real x;\nReal y "text;\nequation x = 1;', r"M\.mo:\d: syntax error"),
    "open if": ("Real x; equation\nif time > 1 then x = 1; else x = 2;", r"M\.mo:3: syntax error"),
    "misspelt name": ("Real volts;\nequation volst = 1;", r"M\.mo:2: 'volst' is not.*mean 'volts'"),
    "misspelt class": ("Cosim.Components.Resistr r;", r"M\.mo:1.*Resistr.*mean 'Resistor'"),
    "misspelt modifier": ("Ground g;\nResistor r(Q=1);", r"M\.mo:2: 'Resistor' has no 'Q'"),
    "no standard library": ("Real x;\nModelica.Units.SI.Time t = time;", r"M\.mo:2.*--library"),
    "import without its library": ("import Modelica.Units.SI; SI.Time t = time;", "--library"),
    "base without its library": (
        "Real t = time;\nextends Modelica.Icons.Example;",
        r":2.*--library",
    ),
    "wrong type": ("Real x; Boolean b = true;\nequation x = b;", r":2.*Real on the left, Boolean"),
    "too few": (
        "Real x;\nReal y; equation x = 1;",
        r"1 equations for 2 unknowns.\nNothing determines y \(declared at M\.mo:2\)",
    ),
    "too many": (
        "Real x, y; equation x = 1;\ny = 1;\ny = 2;",
        r"3 equations for 2 unknowns.\nThere is one equation too many on y: see M\.mo:2, M\.mo:3",
    ),
    "open input": (
        "Ground g; Voltage s; Resistor r; equation " + wires("s.p r.p", "r.n s.n g.p"),
        r"Nothing determines .*s\.u",
    ),
    "no ground": ("import Parts.*;" + LOOP, r"no ground.*s\.p(?s:.*)Connect a Ground"),
    "unconnected ground": ("Ground g;" + LOOP, "no ground"),
    "floating secondary": (
        "Ground g; Sine s; Transformer t; Resistor r; equation "
        + wires("s.p t.p1", "s.n t.n1 g.p", "t.p2 r.p", "t.n2 r.n"),
        r"no ground: nothing fixes the potential of t\.p2",
    ),
    "parallel sources": (
        "Ground g; Sine a, b; equation " + wires("a.p b.p", "a.n b.n g.p"),
        "no unique solution(?s:.*)voltage sources in parallel",
    ),
    "held current between inductors": (
        "input Real i_c; Ground g; Current filter(u=i_c); Inductor line, load; Resistor r;"
        "equation " + wires("line.p r.p filter.n", "r.n load.p", "line.n load.n filter.p g.p"),
        r"input i_c directly forces .*line\.i(?s:.*)impulse.*lag.*shunt",
    ),
    "derivative of an input": (
        "input Real u; Real x, y; equation x = 2*u; y = der(x);",
        "input u.*x",
    ),
    "circular parameters": ("parameter Real a = b, b = a; Real y = a;", r"\ba\b"),
    "undetermined parameter": ("parameter Real k(fixed=false); Real y = k;", r"\bk\b"),
    "unassigned integer": ("Integer n; Real y = n;", r"M\.mo:1.*'n'"),
}

UNSUPPORTED = {
    'function f input Real x; output Real y; external "C" y = outside(x); end f;\n'
    "Real y = f(time);": r"M\.mo:2.*external function .*f",
    "Real x; discrete Real y; equation x = time;\n"
    "when Clock(0.1) then y = sample(x); end when;": r"M\.mo:2.*[cC]lock",
    "Real x(start=0.6), y(start=-0.8), u, v, F; equation der(x) = u; der(y) = v;\n"
    "der(u) = -F*x; der(v) = -F*y - 10; x^2 + y^2 = 1;": r"M\.mo:2.*nonlinear constraint on x, y",
    "Real y = " + "(" * 150 + "time" + ")" * 150 + ";": "nest deeper than 100",
    "Real y[200000] = zeros(200000);": "100000",
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_in_the_model_is_explained(fault, monkeypatch):
    monkeypatch.delenv("MODELICAPATH", raising=False)
    monkeypatch.setattr(versions, "installed_folders", list)
    body, message = FAULTS[fault]
    with pytest.raises(BuildError, match=message) as refusal:
        export(body)
    assert len(str(refusal.value).splitlines()) <= 4


@pytest.mark.parametrize("body", UNSUPPORTED, ids=list(UNSUPPORTED.values()))
def test_what_is_not_supported_is_refused_by_name(body):
    with pytest.raises(BuildError, match=UNSUPPORTED[body]) as refusal:
        export(body)
    assert "--compiler omc" in str(refusal.value)
