"""Modifiers, inheritance and connections mean what the language says."""

import numpy as np
import pytest
from export.exporting import export, simulate
from numpy.testing import assert_allclose

CLASSES = """parameter Real p = 1, v[2] = {1, 2};
    model Part parameter Real k = 1; Real x(start=9); equation der(x) = k; end Part;
    model Pair parameter Real p = 100; Part q[2], single; end Pair;"""

# A declaration, and what some of its variables are at time 0 with p = 3 and v = {4, 5}.
MODIFIED = {
    "Part a(x.start=p, x.fixed=true, k=2);": {"a.x": 3, "a.k": 2},
    "Part a[2](x.start=v, each x.fixed=true);": {"a[1].x": 4, "a[2].x": 5},
    "Part a[2](each x.start=p);": {"a[2].x": 3},
    "Pair a(single.k=p, single.x.start=2*p, q.k=v);": {"a.single.x": 6, "a.q[2].k": 5},
    "Pair a(q(k=fill(p, 2)), single(x(start=1), final k=p));": {"a.q[2].k": 3, "a.single.x": 1},
    "Part a[2](k=fill(p, 2), x(start=fill(v[2], 2)));": {"a[2].k": 3, "a[1].x": 5},
    "Part a[2](k=p*ones(2)), b[2](k=-v/p), c[2](k=1:2);": {
        "a[2].k": 3,
        "b[2].k": -5 / 3,
        "c[2].k": 2,
    },
    "model B parameter Real p = 7; Part q[2](k=p*{1, 2}); end B; B a(p=2*p);": {"a.q[2].k": 12},
    "model Short = Part(x.start=4); Short a, b(x.start=p);": {"a.x": 4, "b.x": 3},
    "model Long extends Part(x.start=4, k=2); end Long; Long a(k=p);": {"a.x": 4, "a.k": 3},
    "Real a[2, 3] = {10*i + j for i in 1:3, j in 1:2};": {"a[1,3]": 31, "a[2,1]": 12},
    "model Host replaceable Part q; end Host; model Other extends Part(k=8); end Other;"
    "Host a(redeclare Other q(x.start=2));": {"a.q.k": 8, "a.q.x": 2},
    "model User outer parameter Real f; Real y = 2*f; end User;"
    "inner parameter Real f = p; User a;": {"a.y": 6},
}


@pytest.mark.parametrize("declaration", MODIFIED)
def test_a_modifier_reaches_its_variable_and_follows_the_parameters(declaration):
    expected = MODIFIED[declaration]
    found = simulate(CLASSES + declaration, [0], " ".join(expected), {"p": 3, "v[1]": 4, "v[2]": 5})
    assert_allclose(found, list(expected.values()))


def test_currents_keep_their_signs_through_subcircuits_and_plugs():
    fmu = export(
        """connector Plug Pin pin[3]; end Plug;
        model Bank Plug a; Pin star; Resistor r[3](R={1, 2, 4});
        equation connect(a.pin, r.p); for k in 1:3 loop connect(r[k].n, star); end for; end Bank;
        model Supply Plug a; Pin star; Voltage s[3](u={8, 8, 8});
        equation connect(s[1:2].p, a.pin[1:2]); connect(s[3].p, a.pin[3]);
          for k in 3:-1:1 loop connect(s[k].n, star); end for; end Supply;
        Ground g; Bank bank; Supply supply;
        equation connect(supply.a, bank.a); connect(bank.star, g.p); connect(supply.star, g.p);"""
    )
    found = simulate(fmu, [0], "bank.a.pin[3].i supply.a.pin[2].i bank.star.i supply.s[1].i g.p.i")
    assert_allclose(found, [2, -4, -14, -8, 0], atol=1e-12)


def test_signals_connect_in_either_order():
    y, on = simulate(
        """connector In = input Real; connector Out = output Real;
        connector FlagIn = input Boolean; connector FlagOut = output Boolean;
        block Gain In u; Out y = 2*u; end Gain;
        block Sign In u; FlagOut y = u > 0; end Sign;
        block Gate FlagIn open; In u; Out y = if open then u else 0; end Gate;
        In u; Out y; FlagOut on; Gain gain; Sign sign; Gate gate;
        equation connect(gain.u, u); connect(u, sign.u); connect(gate.open, sign.y);
        connect(sign.y, on); connect(gain.y, gate.u); connect(y, gate.y);""",
        [0, 1, 2],
        "y on",
        inputs={"u": np.array([1.0, -1, 3])},
    )
    assert_allclose([y, on], [[2, 0, 6], [1, 0, 1]])
