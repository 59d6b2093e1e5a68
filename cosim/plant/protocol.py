"""What the master knows of a plant, whichever kind of FMU is behind it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, Protocol, Self

from cosim.arrays import Floats
from cosim.errors import SimulationError

Interface = Literal["auto", "co-simulation", "model-exchange"]
Kind = Literal["co-simulation", "model-exchange"]
ParameterValue = bool | int | float | str | Sequence["ParameterValue"]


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


class Plant(Protocol):
    """An initialised instance at time 0. Row k is at time k * step."""

    def advance(self, inputs: Floats) -> Floats:
        """Take n steps: for each row of `inputs` (n, m), set it, read the outputs, and step.

        Returns (n + 1, r). The extra last row is read after the last step, with the last input
        still applied. Raises PlantFailure.
        """

    def read(self, inputs: Floats) -> Floats:
        """Set `inputs` (m,) and return the outputs (r,) at the present time, without stepping."""

    def close(self) -> None:
        """Free the instance. It is safe to call this twice, and after a failure."""

    def __enter__(self) -> Self: ...

    def __exit__(self, *exception: object) -> None: ...


class PlantFailure(SimulationError):
    """The FMU failed, diverged, hung or crashed. The message has the time and the FMU's log."""

    def __init__(self, message: str, time: float = 0.0, rows: Floats | None = None) -> None:
        super().__init__(message)
        self.time = time
        self.rows = rows  # the good, finite rows of the `advance` call that failed
