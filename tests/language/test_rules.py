"""One model for each rule of the specification, with the value of `y` that the rule gives."""

import pytest
from language.solving import flat, solve
from numpy.testing import assert_allclose

LOADS = """partial model Load Real P; end Load; model Idle extends Load(P=0); end Idle;
model Heater parameter Real Pn = 1, k = 1; extends Load(P=k*Pn); end Heater;
model Oven extends Heater(k=10); end Oven;"""
CABLE = "record Cable parameter Real R = 1, X = 2*R; end Cable;"
PHASOR = """operator record Z Real re, im;
operator 'constructor'
  function fromReal input Real re, im = 0; output Z z(re=re, im=im); algorithm end fromReal;
end 'constructor';
operator function '0' output Z z = Z(0); algorithm end '0';
operator function '+' input Z a, b; output Z c;
  algorithm c := Z(a.re + b.re, a.im + b.im); end '+';
operator '-'
  function negate input Z a; output Z c = Z(-a.re, -a.im); algorithm end negate;
  function subtract input Z a, b; output Z c = a + (-b); algorithm end subtract;
end '-';
operator function '*' input Z a, b; output Z c;
  algorithm c := Z(a.re*b.re - a.im*b.im, a.re*b.im + a.im*b.re); end '*';
end Z;"""
SIGNALS = """connector In = input Real; connector Out = output Real;
expandable connector Bus end Bus;
block Give parameter Real k; Out y = k; end Give; block Take In u; end Take;"""
ANGLE = """record Angle Real a; function equalityConstraint input Angle p, q; output Real r[0];
algorithm end equalityConstraint; end Angle; connector Ac Angle angle; end Ac;
model Line Ac p, n; equation Connections.branch(p.angle, n.angle); p.angle.a = n.angle.a; end Line;
model Machine parameter Real a; parameter Integer rank; Ac p; equation
Connections.potentialRoot(p.angle, rank); if Connections.isRoot(p.angle) then p.angle.a = a; end if;
end Machine;"""

LOOKUP = {
    "the nearest name hides the others": (
        "constant Real c = 1; package P constant Real c = 2; model A Real x = c; end A; end P;"
        "P.A a; Real y = a.x + 10*c;",
        12,
    ),
    "a base class sees its own surroundings": (
        "package P constant Real c = 2; model A Real x = c; end A; end P;"
        "constant Real c = 1; extends P.A; Real y = x;",
        2,
    ),
    "a package's constant follows the package's modifier": (
        "package A constant Real f = 50; function w output Real y = f; end w; end A;"
        "package B = A(f=60); Real y[2] = {A.w(), B.w()};",
        [50, 60],
    ),
    "a function may hide a built-in one": (
        "function sign input Real x; output Real y = 7*x; end sign;"
        "Real y[2] = {sign(2), .sign(2)};",
        [14, 1],
    ),
    "two functions of one name": (
        "model A function f output Real y = 1; end f; Real x = f(); end A;"
        "model B function f output Real y = 2; end f; Real x = f(); end B;"
        "A a; B b; Real y[3] = {a.x, b.x, b.f()};",
        [1, 2, 2],
    ),
    "the nearest inner": (
        "model U outer Real f; Real x = f; end U; model Mid inner Real f = 2; U u; end Mid;"
        "inner Real f = 1; U u; Mid mid; Real y[2] = {u.x, mid.u.x};",
        [1, 2],
    ),
    "inner and outer at once": (
        "model U outer Real f; Real x = f; end U; model Mid inner outer Real f = 3*f; U u; end Mid;"
        "inner Real f = 2; Mid mid; Real y = mid.u.x;",
        6,
    ),
    "a class may be called Clock": (
        "block Clock Real t = time; end Clock; Clock c; Real y = c.t;",
        1,
    ),
    "a loop's index hides a variable": ("Real k = 9; Real y = sum(k for k in 1:3) + k;", 15),
}

MODIFIERS = {
    "the outermost wins": (
        "model A parameter Real k = 1; end A; model B extends A(k=2); end B; model C = B(k=3);"
        "B b; C c, d(k=4); Real y[3] = {b.k, c.k, d.k};",
        [2, 3, 4],
    ),
    "a record's binding replaces inner modifiers": (
        CABLE + "model L parameter Cable c(R=5, X=6); end L; L a(c=Cable(R=7)), b(c(R=3));"
        "Real y[3] = {a.c.X, b.c.R, b.c.X};",
        [14, 3, 6],
    ),
    "an outer field overrides an inner record": (
        CABLE + "model L parameter Cable c = Cable(3); end L; L a(c(R=4));"
        "Real y[2] = {a.c.R, a.c.X};",
        [4, 6],
    ),
    "arrays of records are dealt out": (
        CABLE + "model L parameter Cable c; end L; parameter Cable all[2](R={1, 5}); L a[2](c=all);"
        "Real y[2] = a.c.X;",
        [2, 10],
    ),
    "each is about the nearest array": (
        "model A parameter Real k; end A; model B A a[3]; end B; B b[2](a(each k={4, 5}));"
        "Real y[2] = b.a[3].k;",
        [4, 5],
    ),
    "elements may differ in size": (
        "model A parameter Integer n; Real x[n] = 1:n; end A; A a[2](n={1, 3});"
        "Real y = sum(sum(a[k].x) for k in 1:2);",
        7,
    ),
    "a redeclaration keeps the constraint's modifiers": (
        LOADS + "model H replaceable Heater h(k=2) constrainedby Heater(Pn=5); end H;"
        "H a, b(redeclare Oven h); Real y[2] = {a.h.P, b.h.P};",
        [10, 50],
    ),
    "and without a constraint the declaration's": (
        LOADS + "model H replaceable Heater h(k=2); end H; H b(redeclare Oven h(Pn=3));"
        "Real y = b.h.P;",
        6,
    ),
    "a second redeclaration drops the first's modifiers": (
        LOADS + "model H replaceable Idle h constrainedby Load; end H;"
        "model G = H(redeclare replaceable Heater h(Pn=7)); G a, b(redeclare Oven h);"
        "Real y[2] = {a.h.P, b.h.P};",
        [7, 10],
    ),
    "a class is handed down": (
        LOADS + "model H replaceable model K = Idle constrainedby Load; K h[2]; end H;"
        "model S replaceable model K = Idle constrainedby Load; H h(redeclare model K = K); end S;"
        "parameter Real p = 4; S s(redeclare model K = Oven(Pn=p)); Real y = sum(s.h.h.P);",
        80,
    ),
    "replaceable packages and functions, and class extends": (
        "partial package Base constant Integer n; replaceable record State Real a[n]; end State;"
        "replaceable partial function f input State s; output Real y; end f; end Base;"
        "package Two extends Base(n=2); redeclare record extends State Real b; end State;"
        "redeclare function extends f algorithm y := sum(s.a) + s.b; end f; end Two;"
        "model U replaceable package P = Base; P.State s; Real y = P.f(s); end U;"
        "U u(redeclare package P = Two, s(a={1, 2}, b=4)); Real y = u.y;",
        7,
    ),
    "a base that is inherited twice counts once": (
        "model A Real x; equation x = 2; end A; model B extends A; end B; extends A; extends B;"
        "Real y = x;",
        2,
    ),
}

EXPRESSIONS = {
    "precedence": ("Real y[3] = {-2^2, 2 - 3 - 4, 8/4/2 + 2*3^2};", [-4, -5, 19]),
    "integer division": (
        "Real y[4] = {div(-7, 2), mod(-7, 2), rem(-7, 2), 7/2};",
        [-3, 1, -1, 3.5],
    ),
    "sizes in terms of each other": (
        "parameter Real A[:, size(A, 1)] = [1, 2; 3, 4]; Real y[:] = A[end, :];",
        [3, 4],
    ),
    "and so are a function's": (
        "function last input Real A[:, size(A, 1)]; output Real y[size(A, 2)] = A[end]; end last;"
        "function f input Real A[:, :]; output Real y = sum(last(A)); end f;"
        "Real y = f([1, 2; 3, 4]);",
        7,
    ),
    "elements that follow from each other": (
        "parameter Real a[3] = {if k == 1 then 1 else 2*a[k - 1] for k in 1:3};"
        "model S parameter Real from, to = from + 2; end S; S s[3](from=cat(1, {0}, s[1:2].to));"
        "Real y[integer(a[2])] = {a[3], s[3].to};",
        [4, 6],
    ),
    "several outputs inside an if": (
        "function f input Real x; output Real a = x, b = 2*x; end f; Real y[2];"
        "equation if time > 0 then (y[1], y[2]) = f(3); else y = {0, 0}; end if;",
        [3, 6],
    ),
    "empty arrays": (
        "Real x[0], A[2, 0]; Real y[3] = cat(1, x, A*x, {sum(x) + product(x)});",
        [0, 0, 1],
    ),
    "enumerations and Booleans as subscripts": (
        "type P = enumeration(a, b, c); Real v[P] = {1, 2, 4}, w[Boolean] = {8, 16};"
        "Real y = sum(v[p] for p in P.b:P.c) + w[time > 0] + Integer(P(3));",
        25,
    ),
    "strings decide": (
        'parameter String g = "D" + String(11) + String(0.5, format=".2f") + String(true);'
        'Real y = if g == "D110.50true" then 1 else 0;',
        1,
    ),
    "the branch not taken need make no sense": (
        "parameter Integer n = 1; Real x[n] = fill(3, n); Real y = if n > 1 then x[2] else x[1];",
        3,
    ),
    "a function gives a size": (
        "function bits input Integer n; output Integer k; algorithm k := if n < 2 then 1 else "
        "1 + bits(div(n, 2)); end bits; Real x[bits(37)] = ones(size(x, 1)); Real y = sum(x);",
        6,
    ),
    "LAPACK gives a size": (
        "function solve input Real A[2, 2], b[2]; output Real x[2] = b;"
        "protected Integer p[2], info;"
        'Real W[2, 2] = A; external "FORTRAN 77" dgesv(2, 1, W, 2, p, x, 2, info); end solve;'
        "function eig input Real A[2, 2]; output Real re[2]; protected Real W[2, 2] = A, im[2],"
        'V[2, 2], w[24]; Integer info; external "FORTRAN 77" dgeev("N", "V", 2, W, 2, re, im, V, 1,'
        "V, 2, w, 24, info); end eig; Real y[integer(max(eig([1, 1; 0, 2.5])))] ="
        "solve([0, 2; 4, 1], {6, 7});",
        [1, 3],
    ),
    "defaults, names and arrays as arguments": (
        "function f input Real a, b = 2*a, c = b + 1; output Real y = 100*a + 10*b + c; end f;"
        "Real y[4] = cat(1, {f(1), f(c=0, a=1)}, f({1, 2}, 0));",
        [123, 120, 101, 201],
    ),
    "a function as an argument": (
        "partial function F input Real x; output Real y; end F;"
        "function line extends F; input Real k, d = 1; algorithm y := k*x + d; end line;"
        "function twice input F f; input Real x; output Real y = f(f(x)); end twice;"
        "Real y = twice(function line(k=3), 2);",
        22,
    ),
    "overloaded operators": (
        PHASOR + "Z j = Z(0, 1), a[2] = {j, 2}, z = sum(a)*j - 3 + sum(j*a);"
        "Real y[2] = {z.re, z.im};",
        [-5, 4],
    ),
    "a loop without a range": ("Real y[3]; equation for k loop y[k] = k^2; end for;", [1, 4, 9]),
    "branches in another order": (
        "Real y[2], a, b; equation y = {a, b};"
        "if time > 2 then a = 1; b = 2; else {b, a} = {3, 4}; end if;",
        [4, 3],
    ),
}

CONNECTIONS = {
    "end in a connect": (
        "Supply s(E=100); Series r[3]; Shunt load; Real y = load.p.i;"
        "equation connect(s.p, r[1].p);"
        "connect(r[1:end - 1].n, r[2:end].p); connect(r[end].n, load.p);",
        20,
    ),
    "a delta by mod": (
        "Supply s[3](E={0, 6, 12}); Series r[3](each R=3); Real y[3] = r.p.i;"
        "equation for k in 1:3 "
        "loop connect(s[k].p, r[k].p); connect(r[k].n, s[mod(k, 3) + 1].p); end for;",
        [-1, -1, 2],
    ),
    "an open pin carries nothing": ("Supply s(E=3); Real y = s.p.v;", 3),
    "a conditional part takes its connections with it": (
        "parameter Boolean on[2] = {true, false}; Supply s(E=6); Shunt a if on[1], b if on[2];"
        "Real y = s.p.v; equation connect(s.p, a.p); connect(s.p, b.p);",
        3,
    ),
    "a connector whose only part is absent is open, unless equations use it": (
        "model H parameter Boolean earthed; Node p; Shunt s if false; equation connect(p, s.p);"
        "if earthed then p.v = 0; end if; end H; H h[2](earthed={false, true});"
        "Supply s[2](each E=6); Real y[2] = s.p.v; equation connect(s.p, h.p);",
        [6, 0],
    ),
    "flows of operator records": (
        PHASOR + "connector Ac Z v; flow Z i; end Ac; model Imp parameter Z z; Ac p;"
        "equation p.v = z*p.i; end Imp; model Inject Ac p; equation p.i = Z(-2); end Inject;"
        "Imp a(z=Z(1)), b(z=Z(0, 1)); Inject s; Real y[2] = {a.p.v.re, a.p.v.im};"
        "equation connect(a.p, s.p); connect(s.p, b.p);",
        [1, 1],
    ),
    "buses share their signals": (
        SIGNALS + "model A Bus bus; Give g[2](k={3, 4}); equation connect(g[1].y, bus.u[1]);"
        "connect(g[2].y, bus.u[2]); connect(g[2].y, bus.sub.w); end A;"
        "model B Bus bus; Take t[2], w; equation connect(bus.u, t.u);"
        "connect(bus.sub.w, w.u); end B;"
        "A a; B b; Real y[3] = {b.t[1].u, b.t[2].u, b.w.u}; equation connect(a.bus, b.bus);",
        [3, 4, 4],
    ),
    "a bus's array is as long as any part needs it": (
        SIGNALS + "model A Bus bus; Give g(k=3), h(k=4); equation connect(g.y, bus.u[1]);"
        "connect(h.y, bus.u[3]); end A; model B Bus bus; Take t; equation connect(bus.u[1], t.u);"
        "end B; A a; B b; Real y[3] = b.bus.u; equation connect(b.bus, a.bus);",
        [3, 0, 4],
    ),
    "a mesh has one root, and no equation too many": (
        ANGLE + "Machine a(a=1, rank=5), b(a=2, rank=1); Line l[2]; Real y = a.p.angle.a;"
        "equation for k in 1:2 loop connect(a.p, l[k].p); connect(l[k].n, b.p); end for;",
        2,
    ),
    "an overconstrained array is one node": (
        "type T extends Real; function equalityConstraint input Real p[:], q[:]; output Real r[0];"
        "end equalityConstraint; end T; connector Ac T t[2]; end Ac; model Line Ac p, n; equation "
        "Connections.branch(p.t, n.t); p.t = n.t; end Line; Line a, b; Real y[2] = b.n.t; equation "
        "Connections.root(a.p.t); a.p.t = {1, 2}; connect(a.p, b.p); connect(a.n, b.n);",
        [1, 2],
    ),
    "streams mix": (
        "connector F Real p; flow Real m; stream Real h; end F;"
        "model In parameter Real m, h; F f(m=-m, h=h); end In;"
        "model Out F f(p=0, h=0); Real h = inStream(f.h); end Out;"
        "In a(m=1, h=10), b(m=3, h=50); Out c; Real y = c.h;"
        "equation connect(a.f, c.f); connect(b.f, c.f);",
        40,
    ),
    "cardinality": (
        "Supply s; Shunt a, b; Real y = cardinality(s.p);"
        "equation connect(s.p, a.p); connect(s.p, b.p);",
        2,
    ),
}

RULES = LOOKUP | MODIFIERS | EXPRESSIONS | CONNECTIONS


@pytest.mark.parametrize("rule", RULES)
def test_a_rule(rule):
    body, expected = RULES[rule]
    assert_allclose(solve(flat(body))("y"), expected, atol=1e-8)


def test_the_forms_of_import(tmp_path):
    (tmp_path / "Lib.mo").write_text(
        "package Lib constant Real a = 1, b = 2, c = 4; package Q constant Real d = 8; end Q;"
        "package R constant Real e = 16; end R; end Lib;"
    )
    body = """encapsulated model A import Lib.a; import Lib.{b, c}; import S = Lib.Q;
        import Lib.R.*; Real y = a + b + c + S.d + e; end A; A a;"""
    assert solve(flat(body, [tmp_path]))("a.y") == 31


def test_only_what_shapes_the_model_is_frozen():
    model = flat(
        """parameter Real h[:] = {3, 5}, a = 2, b = 1, c = 1, d = 1;
        parameter Integer n = integer(a); Real x[n], y, z, w = sum(k for k in h) + h[pick];
        parameter Integer pick = 2;
        equation x = fill(b, size(h, 1));
        if c > 0 then y = x[1]; else y = -x[1]; end if;
        if d > 0 then z = y; else der(z) = y; end if;"""
    )
    assert model.structural == {"a", "n", "d"}


def test_a_long_sum_and_a_long_choice():
    choices = " else ".join(f"if time > {k} then {k}" for k in range(400, 0, -1))
    value = solve(flat(f"Real y = time{' + time' * 6000}, z = {choices} else 0;"), 7.5)
    assert (value("y"), value("z")) == (7.5 * 6001, 7)
