"""What a control step costs beyond the FMU's own work, for a controller that acts at every step."""

import shutil
import tempfile
import zipfile
from pathlib import Path

import numpy as np

import cosim

STOP, STEP, REPEATS = 2.0, 2e-4, 20


class Idle:
    """Returns `options["steps"]` steps of zeros, so that the FMU's work is always the same."""

    def __init__(self, setup: cosim.Setup) -> None:
        self._plan = np.zeros((setup.options["steps"], 1))

    def update(self, seen: cosim.Measurement) -> np.ndarray:
        return self._plan


def round_trip_us(model: Path, noise: float = 0.0) -> float:
    def loop_s(steps: int) -> float:
        keys = {
            "plant.model": str(model),
            "simulation.stop": STOP,
            "simulation.substeps": 1,
            "controller.noise": noise,
            "controller.options.steps": steps,
        }
        runs = (
            cosim.run(cosim.load_scenario("paper", keys), controller=Idle) for _ in range(REPEATS)
        )
        return min(result.summary["timing"]["loop_s"] for result in runs)

    return (loop_s(1) - loop_s(1000)) / (STOP / STEP) * 1e6


def for_a_worker(fmu: Path, target: Path) -> Path:
    """A copy without the seal that lets it run in the caller's process."""
    with zipfile.ZipFile(shutil.copy(fmu, target), "a") as archive:
        archive.comment = b""
    return target


if __name__ == "__main__":
    own = cosim.build("Cosim.Grids.Paper")
    print(f"cosim's own FMU: {round_trip_us(own):.1f} µs")
    print(f"The same with noise: {round_trip_us(own, noise=0.005):.1f} µs")
    with tempfile.TemporaryDirectory() as folder:
        print(
            f"An FMU in a worker: {round_trip_us(for_a_worker(own, Path(folder, 'a.fmu'))):.1f} µs"
        )
