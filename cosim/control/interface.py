"""What a controller is given and what it returns. Users' controllers rely on all of this."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, Protocol, Self

import numpy as np

from cosim.arrays import Floats


@dataclass(frozen=True, kw_only=True)
class StateSpace:
    """A continuous-time model, dx/dt = A x + B u + F v and y = C x + D u.

    u are the inputs, y the shaped signals and v the measured ones.
    """

    A: Floats
    B: Floats
    C: Floats
    D: Floats
    F: Floats | None = None


@dataclass(frozen=True, kw_only=True)
class Measurement:
    """What was measured since the last update: n control steps, from step `first` on.

    Columns are the shaped signals, then the measured ones. A computational delay makes the
    measurement stale: `first + n` is then `step - delay`. At the first update n is 0.
    """

    step: int  # the index of the first control step to be planned now
    first: int  # the index of the control step in row 0
    inputs: Floats  # (n, m) what was applied, after the limit and the switch-on time
    rows: Floats  # (n, substeps, r + d) the log's rows in each step
    latest: Floats  # (r + d,) values at the end of the newest step

    @property
    def samples(self) -> Floats:
        """(n, r + d) values at the start of each step. The held input's images alias into them."""
        return self.rows[:, 0]

    @property
    def means(self) -> Floats:
        """(n, r + d) means over each step, which alias far less."""
        return self.rows.mean(axis=1)


class PerInput(float):
    """A limit with a value for `each` input. As a number it is the smallest, which suits all."""

    each: tuple[float, ...]

    def __new__(cls, each: Sequence[float]) -> Self:
        limit = super().__new__(cls, min(each))
        limit.each = tuple(each)
        return limit

    def __reduce__(self) -> tuple[Any, ...]:
        return PerInput, (self.each,)


@dataclass(frozen=True, kw_only=True)
class Setup:
    """The task that a controller is built for. Times are in seconds, amplitudes are peaks."""

    frequency: float  # nominal, Hz
    step: float  # of the controller
    substeps: int  # log rows in each control step
    inputs: tuple[str, ...]  # m names
    shape: tuple[str, ...]  # r names, any number
    measure: tuple[str, ...] = ()  # d further signals; those of voltage, hold, filter_current last
    harmonics: int  # the highest order to inject
    orders: tuple[int, ...] | None = None  # compensate only these, in rising order
    limit: float | None = None  # on the peak of each input, or of its filter_current
    rms_limit: float | None = None  # on the same signal's RMS over a period
    filter_current: tuple[str, ...] = ()  # m names, where an input is not the current itself
    input_limit: float | None = None  # on the peak of each input, beside filter_current
    amplitude: tuple[float, ...] | None = None  # set-point for each shaped signal
    weights: tuple[float, ...] | None = None  # of each shaped signal's squared THD
    voltage: tuple[str, ...] = ()  # r names: the voltage that goes with each shaped current
    power_factor: float | None = None  # of the fundamental, against `voltage`
    leading: bool = False  # the current leads its voltage
    priority: Literal["harmonics", "power_factor"] = "harmonics"  # first served under a limit
    hold: Mapping[str, float] = field(default_factory=dict)  # signals, and the mean to keep
    feedback: bool = True  # act at every step
    noise: float = 0.0  # on the measurements, as a share of each signal's RMS
    delay: int = 0  # control steps from a measurement to the first input that it can affect
    start: int = 0  # the first control step with the filter on; earlier inputs are zeroed
    horizon: int | None = None  # H_p in control steps
    mu: float = 0.01
    alpha: float = -0.01
    model: StateSpace | None = None  # given by the user, in place of probing
    options: Mapping[str, Any] = field(default_factory=dict)  # [controller.options]
    # Runs a fresh scratch instance from time 0 under inputs (n, m), free of noise and limits.
    experiment: Callable[[Floats], Measurement]

    @property
    def limits(self) -> Floats:
        """(m,) `limit` for each input; infinite where there is none."""
        return self._for_each_input(self.limit)

    @property
    def rms_limits(self) -> Floats:
        """(m,) `rms_limit` for each input; infinite where there is none."""
        return self._for_each_input(self.rms_limit)

    @property
    def input_limits(self) -> Floats:
        """(m,) the peaks at which the inputs are clipped; infinite where they are not."""
        return self._for_each_input(self.input_limit if self.filter_current else self.limit)

    def columns(self, names: Sequence[str]) -> list[int]:
        """Where these shaped or measured signals are in a `Measurement`."""
        return [(self.shape + self.measure).index(name) for name in names]

    def _for_each_input(self, limit: float | None) -> Floats:
        each = limit.each if isinstance(limit, PerInput) else np.inf if limit is None else limit
        return np.full(len(self.inputs), each, dtype=float)


class Controller(Protocol):
    """A class that is constructed from a `Setup` and plans the filter's input.

    It may also have `report() -> dict`, whose JSON values go into the summary. There,
    "warnings" and "notes" are lists of sentences for the user.
    """

    def update(self, seen: Measurement) -> Floats:
        """Return the inputs (k, m) for the next k ≥ 1 control steps; then it is called again."""
