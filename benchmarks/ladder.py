"""How the exporter's build time and step cost grow with the length of a feeder.

Run `python benchmarks/ladder.py`. Times are CPU times, the C compiler's included where the system
reports them.
"""

import os
import tempfile
import time
from pathlib import Path

import fmpy

from cosim.export import build

STEP = 1e-5
STEPS = 20_000

# With shunt capacitors every inductor keeps its state. Without them the inductors meet at every
# node, so half of the states go by index reduction and all nodes form one algebraic loop.
FEEDER = """
model Feeder
  import Cosim.Components.*;
  constant Integer n = {sections};
  Cosim.Sources.SineVoltage source(V=325, f=50);
  Ground ground;
  Resistor line[n](each R=0.5/n), load[n](each R=10*n);
  Inductor choke[n](each L=2e-3/n);
  {shunt};
  output Real v_end = load[n].p.v;
equation
  connect(source.n, ground.p);
  connect(source.p, line[1].p);
  for k in 1:n loop
    connect(line[k].n, choke[k].p);
    connect(choke[k].n, load[k].p);
    connect(load[k].n, shunt[k].p);
    connect(shunt[k].n, ground.p);
  end for;
  for k in 2:n loop
    connect(choke[k - 1].n, line[k].p);
  end for;
end Feeder;
"""
SHUNTS = {
    "RC loads": "Capacitor shunt[n](each C=1e-3/n)",
    "RL loads": "Inductor shunt[n](each L=1e-2*n)",
}


def cpu_time() -> float:
    spent = os.times()
    return time.process_time() + spent.children_user + spent.children_system


def build_time(folder: Path, shunt: str, sections: int) -> tuple[float, Path]:
    source = folder / "Feeder.mo"
    source.write_text(FEEDER.format(sections=sections, shunt=shunt), encoding="utf-8")
    start = cpu_time()
    fmu = build(source)
    return cpu_time() - start, fmu


def step_cost(fmu: Path, folder: Path) -> float:
    description = fmpy.read_model_description(fmu)
    unpacked = fmpy.extract(fmu, tempfile.mkdtemp(dir=folder))
    instance = fmpy.instantiate_fmu(unpacked, description)
    instance.setupExperiment()
    instance.enterInitializationMode()
    instance.exitInitializationMode()
    start = time.process_time()
    for k in range(STEPS):
        instance.doStep(k * STEP, STEP)
    cost = (time.process_time() - start) / STEPS
    instance.freeInstance()
    return cost


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        os.environ["COSIM_CACHE"] = scratch
        build_time(folder, SHUNTS["RC loads"], 2)  # imports, and compiles the runtime
        for name, shunt in SHUNTS.items():
            figures = []
            for sections in (10, 100):
                seconds, fmu = build_time(folder, shunt, sections)
                figures.append((seconds, cost := step_cost(fmu, folder)))
                print(f"{name}, n = {sections:3}: build {seconds:.2f} s, step {cost * 1e6:.1f} µs")
            growth = [large / small for small, large in zip(*figures, strict=True)]
            print(
                f"{name}, ten times the sections: build × {growth[0]:.1f}, step × {growth[1]:.1f}"
            )


if __name__ == "__main__":
    main()
