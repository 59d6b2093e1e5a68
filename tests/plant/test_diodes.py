"""A diode bridge with OpenModelica's habits, as Model Exchange, against the built-in exporter."""

import numpy as np
import pytest
from bench_fmus import write_bridge

import cosim
from cosim.plant import PlantSetup, open_plant

BRIDGE = """
model Bridge
  output Real i = choke.i;
  Cosim.Sources.SineVoltage mains(V=325, f=50);
  Cosim.Components.Inductor choke(L=5e-3, i(fixed=true));
  Cosim.Components.SinglePhaseBridge bridge;
  Cosim.Components.Capacitor link(C=1e-3, v(start=283, fixed=true));
  Cosim.Components.Resistor load(R=48);
  Cosim.Components.Ground ground;
equation
  connect(mains.p, choke.p);
  connect(choke.n, bridge.ac_p);
  connect(bridge.ac_n, ground.p);
  connect(mains.n, ground.p);
  connect(bridge.dc_p, link.p);
  connect(bridge.dc_n, link.n);
  connect(load.p, link.p);
  connect(load.n, link.n);
end Bridge;
"""
STEP, ROWS = 2e-5, 3000


@pytest.fixture(scope="module")
def bridge(tmp_path_factory):
    return write_bridge(tmp_path_factory.mktemp("diodes") / "bridge.fmu")


@pytest.fixture(scope="module")
def current(bridge):
    bridge.with_name("Bridge.mo").write_text(BRIDGE)
    own = cosim.build(bridge.with_name("Bridge.mo"))
    with open_plant(own, PlantSetup((), ("i",), STEP)) as plant:
        return plant.advance(np.zeros((ROWS, 0)))


@pytest.mark.parametrize("tolerance", [1e-4, 1e-5, 1e-6, 1e-7, 1e-8])
@pytest.mark.parametrize(("noise", "two_valued"), [(1e-11, 1), (1e-8, 1), (1e-8, 0)])
def test_the_current_is_that_of_the_built_in_route(bridge, current, tolerance, noise, two_valued):
    given = {"noise": noise, "two_valued": two_valued}
    with open_plant(bridge, PlantSetup((), ("i",), STEP, given, tolerance=tolerance)) as plant:
        found = plant.advance(np.zeros((ROWS, 0)))
    assert np.abs(found - current).max() < max(tolerance, 1e-6) * np.abs(current).max()


def test_the_loop_closes_at_every_step(bridge):
    scenario = cosim.Scenario(
        plant={"model": str(bridge), "input": ["i_c"]},
        controller={"shape": ["i_g"], "measure": ["i"]},
        simulation={"stop": 0.1, "step": 5e-5, "substeps": 2},
    )

    class Sine:
        """Leaves 10 A at the mains frequency to the grid."""

        def __init__(self, setup):
            self.angle = 100 * np.pi * setup.step

        def update(self, seen):
            return [[seen.latest[1] - 10 * np.sin(self.angle * seen.step)]]

    result = cosim.run(scenario, controller=Sine)
    assert result.uncompensated_thd["i_g"] > 60
    assert result.thd["i_g"] < 2
