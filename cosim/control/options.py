"""Check a built-in controller's [controller.options]."""

import math
from typing import Any

from cosim.control.interface import Setup
from cosim.errors import InputError, suggest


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
