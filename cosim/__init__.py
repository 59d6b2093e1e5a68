"""Study harmonics in power grids: Modelica, FMUs and limit cycle model predictive control.

The names in `__all__` are the public interface. Everything in the submodules may change.
"""

import importlib
from typing import TYPE_CHECKING, Any

from cosim.version import VERSION

if TYPE_CHECKING:
    from cosim.control.interface import Controller, Measurement, Setup
    from cosim.control.limit_cycle import Hopf, NeimarkSacker
    from cosim.errors import BuildError, CosimError, InputError, SimulationError
    from cosim.export import build
    from cosim.scenario import Scenario, load_scenario
    from cosim.studies.single import Result, load_result, run
    from cosim.studies.sweep.study import run_sweep

__version__ = VERSION

__all__ = [
    "BuildError",
    "Controller",
    "CosimError",
    "Hopf",
    "InputError",
    "Measurement",
    "NeimarkSacker",
    "Result",
    "Scenario",
    "Setup",
    "SimulationError",
    "build",
    "load_result",
    "load_scenario",
    "run",
    "run_sweep",
]

# Imported on first use, so that the command line and the FMU's process start quickly.
_HOMES = {
    "control.interface": ("Controller", "Measurement", "Setup"),
    "control.limit_cycle": ("Hopf", "NeimarkSacker"),
    "errors": ("BuildError", "CosimError", "InputError", "SimulationError"),
    "export": ("build",),
    "scenario": ("Scenario", "load_scenario"),
    "studies.single": ("Result", "load_result", "run"),
    "studies.sweep.study": ("run_sweep",),
}


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f"cosim.{home}"), name)
    raise AttributeError(f"module 'cosim' has no attribute '{name}'")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
