"""Refuse the settings that a built-in controller cannot work with."""

import math
from typing import Any

import numpy as np

from cosim.control.fourier import nominal_steps
from cosim.control.interface import Setup
from cosim.errors import InputError, suggest

_FEWEST_STEPS, _MOST_STEPS = 8, 5000
_MOST_INPUTS, _MOST_SIGNALS = 24, 96
_MOST_HORIZON_PERIODS = 20
_MOST_CONSTRAINTS = 30_000_000  # entries of the matrix from the unknowns to the limited samples


def check_setup(setup: Setup) -> None:
    """Refuse, by key, what the estimator or the planner cannot work with."""
    steps, inputs = nominal_steps(setup), len(setup.inputs)
    if not 1 <= len(setup.shape) <= _MOST_SIGNALS:
        raise InputError(
            f"controller.shape: name from 1 to {_MOST_SIGNALS} signals, not {len(setup.shape)}."
        )
    if inputs > _MOST_INPUTS:
        raise InputError(f"plant.input: the controller drives at most {_MOST_INPUTS} inputs.")
    if not _FEWEST_STEPS <= steps <= _MOST_STEPS:
        raise InputError(
            f"simulation.step: gives {steps} steps a period, and the controller works with "
            f"{_FEWEST_STEPS} to {_MOST_STEPS}. For a finer log, raise simulation.substeps."
        )
    if setup.horizon is not None and not steps <= setup.horizon <= _MOST_HORIZON_PERIODS * steps:
        raise InputError(
            f"controller.horizon: must be from one period to {_MOST_HORIZON_PERIODS}, which is "
            f"{steps} to {_MOST_HORIZON_PERIODS * steps} steps, not {setup.horizon}."
        )
    limited = np.isfinite(setup.limits).sum()
    if limited * steps * inputs * 2 * setup.harmonics > _MOST_CONSTRAINTS:
        raise InputError(
            f"controller.limit: holding {limited} limits at {steps} steps a period with "
            f"{setup.harmonics} orders is too large a problem. Lower controller.harmonics, or "
            "raise simulation.step."
        )
    if setup.mu >= 1:
        raise InputError(f"controller.mu: the limit cycle is stable below 1, not at {setup.mu:g}.")


def read_options(setup: Setup, **defaults: bool | float) -> dict[str, Any]:
    """`defaults`, overridden by the scenario's options. Numbers must be positive."""
    for name, value in setup.options.items():
        key = f"controller.options.{name}"
        if name not in defaults:
            raise InputError(
                f"{key}: this controller has no such option. {suggest(name, defaults)}"
            )
        if isinstance(defaults[name], bool):
            if not isinstance(value, bool):
                raise InputError(f"{key}: must be true or false, not {value!r}.")
        elif type(value) not in (int, float) or not 0 < value < math.inf:
            raise InputError(f"{key}: must be a positive number, not {value!r}.")
    return {**defaults, **setup.options}
