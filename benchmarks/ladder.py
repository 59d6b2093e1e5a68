"""How the time and the memory of a build and of a run grow with the size of a feeder.

Run `python benchmarks/ladder.py`, on Linux or macOS. Times are CPU times, the compiler's included.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from cosim.export import build
from cosim.plant import PlantSetup, open_plant

STEP, ROWS = 1e-5, 20_000

# Like the 13-node feeder: coupled lines, a load on every bus, a drive on every fourth and a bank on
# every sixth. Inductors meet at the other buses, so index reduction has work to do.
FEEDER = """
model Feeder
  import Cosim.Components.*;
  constant Integer n = {buses};
  constant Real pi = 3.141592653589793, coupled[3, 3] = identity(3) + 0.5*ones(3, 3);
  Cosim.Sources.SineVoltage source[3](each V=3400, each f=60, phase={{0, -2*pi/3, 2*pi/3}});
  Line line[n](each R_matrix=0.3/n*coupled, each L_matrix=2e-3/n*coupled);
  ThreePhaseLoad load[n](
    each P={{1.2e6, 1e6, 1.1e6}}/n, each Q={{7e5, 6e5, 7e5}}/n, each V=4160, each f=60);
  Drive drive[div(n, 4)](each I=400/n, each f=60);
  Capacitor bank[div(n, 6), 3](each C=3e-4/n);
  Ground ground;
  output Real v671[3] = line[n].n.v;
equation
  connect(source.p, line[1].p);
  connect(line[1:n - 1].n, line[2:n].p);
  connect(line.n, load.p);
  connect(line[4:4:n].n, drive.p);
  connect(line[6:6:n].n, bank.p);
  for k in 1:3 loop
    connect(source[k].n, ground.p);
    for j in 1:div(n, 6) loop
      connect(bank[j, k].n, ground.p);
    end for;
  end for;
end Feeder;
"""


def step(fmu: str) -> None:
    outputs = ("v671[1]", "v671[2]", "v671[3]")
    with open_plant(Path(fmu), PlantSetup((), outputs, STEP)) as plant:
        began = time.process_time()
        plant.advance(np.zeros((ROWS, 0)))
        print((time.process_time() - began) / ROWS * 1e6)


def apart(*arguments: object) -> tuple[str, float, float]:
    """What a process of its own prints, its seconds, and its peak memory in MB."""
    command = [sys.executable, *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        assert process.stdout
        text, (_, status, used) = process.stdout.read(), os.wait4(process.pid, 0)
    assert status == 0
    megabytes = used.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    return text.strip(), used.ru_utime + used.ru_stime, megabytes


def measure(name: str, source: object, folder: str) -> None:
    fmu, seconds, build_memory = apart("-m", "cosim", "build", source, "-o", Path(folder, "a.fmu"))
    cost, _, run_memory = apart(__file__, fmu)
    print(
        f"{name}: build {seconds:.1f} s and {build_memory:.0f} MB, "
        f"a row {float(cost):.1f} µs and {run_memory:.0f} MB",
        flush=True,
    )


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        os.environ["COSIM_CACHE"] = folder
        build("Cosim.Grids.Rectifier")  # compiles the runtime
        measure("The IEEE 13-node feeder", "Cosim.Grids.Ieee13", folder)
        for buses in (13, 39, 130):
            source = Path(folder, "Feeder.mo")
            source.write_text(FEEDER.format(buses=buses), encoding="utf-8")
            measure(f"{buses} buses", source, folder)


if __name__ == "__main__":
    step(sys.argv[1]) if sys.argv[1:] else main()
