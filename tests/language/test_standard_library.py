"""Circuits of the Modelica Standard Library, wherever MODELICAPATH leads to it."""

import os
from pathlib import Path

import numpy as np
import pytest
from export.exporting import series_rl, simulate
from numpy.testing import assert_allclose

FOLDERS = filter(None, os.environ.get("MODELICAPATH", "").split(os.pathsep))
pytestmark = pytest.mark.skipif(
    not any(any(Path(folder).glob("Modelica*/Electrical")) for folder in FOLDERS),
    reason="MODELICAPATH does not lead to the Modelica Standard Library",
)


def test_a_three_wire_feeder_with_coupled_phases():
    time = np.arange(200) * 2e-4
    current = simulate(
        """import Modelica.Electrical.Polyphase.*; parameter Real R = 10;
        Sources.SineVoltage source(V=fill(100, 3), f=fill(50, 3)); Basic.Resistor r(R=fill(R, 3));
        Basic.MutualInductor line(L=0.015*identity(3) + fill(0.005, 3, 3)); Basic.Star near, far;
        Modelica.Electrical.Analog.Basic.Ground ground;
        equation connect(source.plug_n, near.plug_p); connect(near.pin_n, ground.p);
        connect(source.plug_p, r.plug_p); connect(r.plug_n, line.plug_p);
        connect(line.plug_n, far.plug_p);""",
        time,
        "line.i[2]",
        {"R": 5},
    )
    assert_allclose(current, series_rl(time, 100, 5, 0.015, -2 * np.pi / 3), atol=1e-6)


def test_a_thyristor_fired_by_blocks_at_the_crest():
    mean = simulate(
        """import Modelica.Electrical.Analog.*; Sources.SineVoltage source(V=100, f=50);
        Ideal.IdealThyristor valve(Goff=1e-8); Basic.Resistor load(R=10); Basic.Ground ground;
        Modelica.Blocks.Sources.BooleanPulse gate(period=0.02, width=5, startTime=0.005);
        Modelica.Blocks.Math.Mean mean(f=50, u=load.v);
        equation connect(source.p, valve.p); connect(valve.n, load.p); connect(load.n, source.n);
        connect(ground.p, source.n); connect(gate.y, valve.fire);""",
        [0, 0.1],
        "mean.y",
    )
    assert mean[1] == pytest.approx(50 / np.pi, rel=1e-5)
