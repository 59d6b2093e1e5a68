"""Invalid Modelica is refused with its line, and what has no end is refused quickly."""

import pytest
from language.solving import flat

from cosim.errors import BuildError

PART = "model A parameter Real k = 1; final parameter Real f = 2; protected Real h = 3; end A;"
FUNCTION = "function f input Real x; output Real y; algorithm y := x; end f;"

# Each fault is on the second line.
INVALID = {
    "Real x\n= 2^3^4;": "syntax error.*brackets",
    "Real x;\nReal flow;": "syntax error.*reserved word",
    "Real x; equation\nx := 1;": "syntax error.*'='",
    "Real x;\nReal y; /* open": "comment that never ends",
    "Real x;\nInteger x;": "'x' is declared twice",
    PART + "model B A a; end B;\nB b(a(K=1));": "no 'K' to modify. Did you mean 'k'",
    PART + "\nmodel B = A(K=1); B b;": "no 'K' to modify",
    PART + "\nextends A(K=1);": "no 'K' to modify",
    "Real y;\nReal x(strat=1);": "no 'strat' to modify. Did you mean 'start'",
    "record R Real a; end R;\nR r = R(b=1);": "no input 'b'",
    PART + "\nA a(k=1, k=2);": "modified twice",
    PART + "\nA a(f=1);": "'a.f' is final",
    PART + "\nA a(h=1);": "'h' is protected",
    PART + "A a;\nReal y = a.h;": "'h' is protected",
    PART + "\nA a[2](k={1, 2, 3});": r"array of size \[2\]",
    "model H Shunt s; end H;\nH h(redeclare Series s);": "not replaceable",
    "model H replaceable Series s constrainedby Series; end H;"
    "\nH h(redeclare Shunt s);": "compatible with 'Series'.*'n'",
    "partial model P end P;\nP p;": "partial",
    "parameter Real k = 1; model A\nReal x = k; end A; A a;": "enclosing class 'M'",
    "constant Real c = 1; encapsulated model A\nReal x = c; end A; A a;": "must import",
    "Real x[3];\nReal y = x[4];": "4 is out of range.*'x' run from 1 to 3",
    "Shunt s[2]; Supply a; equation for k in 1:3 loop\nconnect(a.p, s[k].p); end for;": "3 is out",
    "Real x[3];\nReal y[2] = x;": r"'y' is Real\[2\], but its value is Real\[3\]",
    "Real x[3]; equation\nx = 0;": r"Real\[3\] on the left",
    "Real x[3];\nReal y[3] = x + 1;": r"'\.\+' acts element by element",
    "Real x;\nInteger n = 3/2;": "'n' is Integer, but its value is Real",
    "Real x;\nparameter Real k = x;": "depends on a variable",
    "Integer n;\nReal x[n];": "size of 'x' must be a parameter",
    "parameter Integer n;\nReal x[n];": "'n' has no value",
    "Real y;\nparameter Integer n = size(x, 1); Real x[n];": "depends on itself",
    "Real y;\nparameter Real a[2] = {a[2], a[1]};": r"'a\[1\]' depends on itself",
    "model A\nShunt s; end A; model B extends A(s(R=2)); end B;"
    "extends A; extends B;": "differently",
    "Shunt s if false;\nReal y = s.p.v;": "'s' does not exist",
    "type E = enumeration(on, off);\nE e = E.of;": "Did you mean 'off'",
    "connector C Real v; flow Real q; end C; C c; Shunt s; equation\nconnect(c, s.p);": "only",
    "connector C Real v, i; end C; C c; Shunt s; equation\nconnect(c, s.p);": "is flow Real",
    "Node a[2], b[3]; equation\nconnect(a, b);": r"\[2\] against \[3\]",
    "Shunt a, b; equation\nconnect(a, b.p);": "'a' is no connector",
    "Shunt a, b; equation\nif time > 1 then connect(a.p, b.p); end if;": "can change",
    "Real x, y; equation\nif time > 1 then x = 1; y = 1; else x = 2; end if;": "2 equations",
    FUNCTION + "\nReal y = f(1, 2);": "takes 1 arguments",
    FUNCTION + "\nReal y = f();": "no value for its input 'x'",
    FUNCTION + "\nReal y = f(true);": "is Real, but gets Boolean",
    "function f input Real x; output Real y; algorithm\nx := 1; end f; Real y = f(1);": "an input",
    "Boolean b; equation\nb = sample(begin=0, interval=1);": "no free input 'begin'",
    "model A outer Real f; end A; inner Boolean f = true;\n\tmodel B outer Real f; end B; B b;": (
        "does not match its inner"
    ),
}

ENDLESS = {
    "model A A a; end A; A a;": "contain itself",
    "model A A a[2], b[2]; end A; A a;": "more than",
    "model A extends B; end A; model B extends A; end B; A a;": "itself",
    "model A = B; model B = A; A a;": "itself",
    "package P extends P.Q; end P; Real y = P.c;": "'P.Q' is not declared",
    "record R R r; end R; function f input R r; output Real y; end f; Real y = f(1);": "itself",
    "function f input Integer n; output Integer k = f(n + 1); end f; Real x[f(1)];": "200 deep",
    "function f output Integer k; algorithm while true loop end while; end f;"
    "Real x[f()];": "passes",
    "function f output Integer k = 2; algorithm while true loop k := k*k; end while; end f;"
    "Real x[f()];": "too large",
    "Real x[100000, 100000];": "100000",
    "Shunt s[2000000000];": "100000",
    "Real y = sum(1:2000000000);": "100000",
    "Real y = sum(identity(100000));": "100000",
    "Real x; equation for i in 1:90000, j in 1:90000, k in 1:90000 loop x = 1; end for;": "passes",
    "model A Shunt s[1000]; end A; A a[1000];": "more than",
    "model A Shunt s[1000]; end A; model B A a[1000]; end B; B b[1000];": "more than",
    "Real y = " + "{" * 150 + "1" + "}" * 150 + ";": "deeper than 100",
    "Real y = time" + "*time" * 3000 + "; Real x[integer(y)];": "can change",
    "parameter Integer n = 0; Real y; algorithm if n == 1 then y := 1;"
    + "elseif n == 2 then y := 2;" * 50
    + "else y := z; end if;": "'z' is not declared",
    "parameter Real a[80] = {if k < 3 then 1 else a[k - 1] + a[k - 2] for k in 1:80};": "more than",
    "model A " * 150 + "end A; " * 150: "deeper than 100",
}


@pytest.mark.parametrize("body", INVALID, ids=list(INVALID.values()))
def test_a_fault_is_named_with_its_line(body):
    with pytest.raises(BuildError, match=rf"^M\.mo:2: .*{INVALID[body]}"):
        flat(body)


@pytest.mark.parametrize("body", ENDLESS, ids=[body[:50] for body in ENDLESS])
def test_what_has_no_end_is_refused(body):
    with pytest.raises(BuildError, match=ENDLESS[body]):
        flat(body)


def test_a_parameter_without_a_value_and_a_missing_inner_draw_warnings():
    model = flat(
        """model System parameter Real f = 50; end System;
        model Line parameter Real R, X(start=2), G(fixed=false); outer System system; end Line;
        Line line;
        parameter Real k(start=2.5);"""
    )
    assert model.warnings == [
        "M.mo:2: No inner 'system' is declared, so one with its defaults is added.",
        "M.mo:3: The parameters 'line.R', 'line.X' have no value, so their start values, or 0, "
        "are used.",
        "M.mo:4: The parameter 'k' has no value, so its start value, 2.5, is used.",
    ]


def test_what_other_tools_let_pass_draws_a_warning():
    model = flat(
        """model H replaceable Shunt s; end H; model G = H(redeclare Supply s);
        G g(redeclare Shunt s(R=2)), h;"""
    )
    assert model.warnings == [
        "M.mo:2: 's' is redeclared again, without being replaceable.",
        "M.mo:1: 's' must be compatible with 'Shunt', but 'Supply' has no 'R'.",
    ]
