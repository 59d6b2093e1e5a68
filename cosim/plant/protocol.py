"""What the master knows of a plant, whichever kind of FMU is behind it."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, Self

import numpy as np

from cosim.arrays import Floats
from cosim.errors import SimulationError

Interface = Literal["auto", "co-simulation", "model-exchange"]
Kind = Literal["co-simulation", "model-exchange"]
ParameterValue = bool | int | float | str | Sequence["ParameterValue"]
Fill = Callable[[int, int], None]


@dataclass(frozen=True)
class PlantSetup:
    """One instance of an FMU: what is driven, what is read, and how it is stepped."""

    inputs: tuple[str, ...]
    outputs: tuple[str, ...]  # any readable variable, locals too
    step: float  # seconds from one row to the next
    parameters: Mapping[str, ParameterValue] = field(default_factory=dict)
    initial_inputs: tuple[float, ...] | None = None  # during initialisation; zeros if None
    interface: Interface = "auto"
    tolerance: float | None = None  # relative, for the integrator; None takes an accurate default
    timeout: float = 60.0  # seconds of wall time without a finished step
    stop: float | None = None  # the time of the last row, if it is known


class Plant(ABC):
    """An initialised instance at time 0. Row k is at time k * step."""

    setup: PlantSetup

    @abstractmethod
    def filler(self, inputs: Floats, outputs: Floats) -> Fill:
        """A function `fill(row, n)` that takes n steps on these columns of a table.

        For each of n rows from `row` on, it sets the inputs, writes the outputs, and steps. Then
        it writes the next row's outputs, with the last inputs still applied. For n = 0 it sets
        the row's inputs and writes its outputs. It raises PlantFailure.
        """

    @abstractmethod
    def warnings(self) -> list[str]:
        """What the FMU has warned of so far."""

    @abstractmethod
    def cancel(self) -> None:
        """From another thread: make the present or the next `fill` fail soon."""

    @abstractmethod
    def close(self) -> None:
        """Free the instance. It is safe to call this twice, and after a failure."""

    def advance(self, inputs: Floats) -> Floats:
        """Take a step for each row of `inputs` (n, m), and return the outputs (n + 1, r)."""
        inputs = np.array(inputs, dtype=np.float64, order="C")
        if inputs.ndim != 2 or inputs.shape[1] != len(self.setup.inputs):
            raise ValueError(f"Expected shape (n, {len(self.setup.inputs)}), not {inputs.shape}.")
        if not len(inputs):
            raise ValueError("Expected at least one row.")
        outputs = np.empty((len(inputs) + 1, len(self.setup.outputs)))
        self.filler(inputs, outputs)(0, len(inputs))
        return outputs

    def read(self, inputs: Floats) -> Floats:
        """Set `inputs` (m,) and return the outputs (r,) at the present time, without stepping."""
        row = np.array(inputs, dtype=np.float64).reshape(1, len(self.setup.inputs))
        outputs = np.empty((1, len(self.setup.outputs)))
        self.filler(row, outputs)(0, 0)
        return outputs[0]

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()


class PlantFailure(SimulationError):
    """The FMU failed, diverged, hung or crashed. The message has the time and the FMU's log."""

    def __init__(self, message: str, time: float = 0.0, rows: Floats | None = None) -> None:
        super().__init__(message)
        self.time = time
        self.rows = rows  # the good, finite rows of the call that failed
