"""Random circuits, held to a nodal solution however they are written or their values are set."""

import numpy as np
import pytest
from export.exporting import export, simulate, variables
from language.solving import PARTS, flat, solve
from numpy.testing import assert_allclose

LIBRARY = """
record Cable parameter Real R = 99, length = 1; final parameter Real total = R*length; end Cable;
partial model TwoPin Node p, n; end TwoPin;
partial model Resistive extends TwoPin; parameter Real R = 77; end Resistive;
model Wire extends Resistive; Series s(final R=R);
  equation connect(p, s.p); connect(s.n, n); end Wire;
model Twin extends Resistive(R=66); Wire half[2](each R=2*R);
  equation for k loop connect(p, half[k].p); connect(n, half[k].n); end for; end Twin;
model Span extends TwoPin; parameter Cable cable(R=55, length=44);
  replaceable model Kind = Wire constrainedby Resistive; Kind part(R=cable.total);
  equation connect(part.p, p); connect(part.n, n); end Span;
type Way = enumeration(Forth, Back, Open);
partial model Net
  parameter Integer ends[:, 2]; parameter Way way[size(ends, 1)];
  parameter Cable cables[size(ends, 1)]; parameter Real E[:];
  replaceable Shunt bus[size(E, 1)] constrainedby Port; Span span[size(ends, 1)](cable=cables);
equation
  for k in 1:size(ends, 1) loop
    if way[k] == Way.Open then connect(span[k].p, bus[end].p);
    else
      connect(span[k].p, bus[ends[k, Integer(way[k])]].p);
      connect(span[k].n, bus[ends[k, mod(Integer(way[k]), 2) + 1]].p);
    end if;
  end for;
end Net;
partial model Port Node p; end Port;
"""


def braces(items):
    return "{" + ", ".join(braces(i) if np.ndim(i) else str(i) for i in items) + "}"


class Circuit:
    """Buses, each fed through 1 Ohm, and cables between them, of which some are open."""

    def __init__(self, seed):
        self.random = random = np.random.default_rng(seed)
        buses, cables = random.integers(2, 6), random.integers(2, 6)
        self.E = random.uniform(-9, 9, buses).round(6)
        self.R, self.length = random.uniform(0.2, 3, (2, cables)).round(6)
        self.ends = np.array([random.choice(buses, 2, replace=False) for _ in range(cables)])
        self.ways = random.choice(["Forth", "Back", "Open"], cables, p=[0.4, 0.4, 0.2])

    def closed(self):
        rows = zip(self.ends, self.R * self.length, self.ways, strict=True)
        return [(a, b, ohms) for (a, b), ohms, way in rows if way != "Open"]

    def voltages(self):
        admittance = np.eye(len(self.E))
        for a, b, ohms in self.closed():
            admittance[np.ix_([a, b], [a, b])] += np.array([[1, -1], [-1, 1]]) / ohms
        return np.linalg.solve(admittance, self.E)

    def plain(self):
        parts = [f"Supply s{k}(E={volts});" for k, volts in enumerate(self.E)]
        wires = []
        for k, (a, b, ohms) in enumerate(self.closed()):
            parts.append(f"Series r{k}(R={ohms});")
            wires += [f"connect(r{k}.p, s{a}.p);", f"connect(s{b}.p, r{k}.n);"]
        shown = braces([f"s{k}.p.v" for k in range(len(self.E))])
        wires = " ".join(self.random.permutation(wires))
        return f"model Plain {' '.join(parts)} Real v[:] = {shown}; equation {wires} end Plain;"

    def structured(self):
        pairs = zip(self.R, self.length, strict=True)
        columns = f"R={braces(self.R)}, length={braces(self.length)}"
        cables = self.random.choice(
            [
                f"cables({columns})",
                "cables=" + braces([f"Cable(length={m}, R={ohms})" for ohms, m in pairs]),
                "cables=stock",
            ]
        )
        stock = f"parameter Cable stock[{len(self.R)}]({columns});"
        kind = self.random.choice(["", ", span(redeclare each model Kind = Twin)"])
        feed = self.random.choice(
            ["redeclare Supply bus(E=E)", "redeclare Supply bus[size(E, 1)](final E=E)"]
        )
        return (
            f"model Fed extends Net({feed}); Real v[:] = bus.p.v; end Fed;"
            f"model Structured {stock * ('stock' in cables)} extends Fed({cables}{kind},"
            f"E={braces(self.E)}, ends={braces(self.ends + 1)},"
            f"way={braces([f'Way.{way}' for way in self.ways])}); end Structured;"
        )

    def both(self):
        return f"{LIBRARY} {self.plain()} {self.structured()} Plain a; Structured b;"


@pytest.mark.parametrize("seed", range(12))
def test_both_ways_of_writing_a_circuit_give_its_nodal_solution(seed):
    circuit = Circuit(seed)
    value = solve(flat(circuit.both()))
    assert_allclose([value("a.v"), value("b.v")], [circuit.voltages()] * 2, atol=1e-9)


@pytest.mark.parametrize("seed", [100])
def test_and_so_do_their_fmus(seed):
    circuit = Circuit(seed)
    names = " ".join(f"{side}.v[{k + 1}]" for side in "ab" for k in range(len(circuit.E)))
    found = simulate(PARTS + circuit.both(), [0], names)
    assert_allclose(found, np.tile(circuit.voltages(), 2), atol=1e-9)


@pytest.mark.parametrize("seed", [3, 14])
def test_setting_any_offered_parameter_equals_editing_the_source(seed):
    """Each value stands once in the source. A seed's first edit is built, and the rest solved."""
    circuit = Circuit(seed)
    source = f"{LIBRARY} {circuit.structured()} extends Structured;"
    fmu = export(PARTS + source)
    offered = {n: float(v.start) for n, v in variables(fmu).items() if v.causality == "parameter"}
    assert sorted(offered.values()) == sorted([*circuit.E, *circuit.R, *circuit.length])
    names = " ".join(f"v[{k + 1}]" for k in range(len(circuit.E)))
    for number, (name, value) in enumerate(offered.items()):
        assert source.count(str(value)) == 1
        edited = source.replace(str(value), str(2 * value))
        expected = solve(flat(edited))("v") if number else simulate(PARTS + edited, [0], names)
        assert_allclose(simulate(fmu, [0], names, {name: 2 * value}), expected, atol=1e-9)
