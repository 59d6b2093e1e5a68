"""What a harmonic analysis finds."""

import math
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from cosim.arrays import Floats
from cosim.quality.channels import Kind

Method = Literal["subgroups", "groups", "bins"]
Placement = Literal["all", "first", "last"]


def number(value: Any) -> float | None:
    """A plain float, or None for what JSON cannot hold."""
    return float(value) if value is not None and math.isfinite(value) else None


@dataclass(frozen=True)
class Basis:
    """What a check against limits knows of a channel besides its harmonics."""

    level: float | None = 0.0  # the system's volts between lines: 0 with no voltage, None per unit
    highest: float = 0.0  # the most that they may be instead
    source: str = ""  # a clause on where they come from
    ratio: float = 1.0  # the primary value for a recorded one
    fundamental: float = 0.0  # in primary volts or amperes; of three phases, the largest
    left_out: str = ""  # a clause on why limits are not for it


@dataclass(frozen=True, eq=False)
class Channel:
    """The harmonics of one signal. A figure that is undefined is None.

    Attributes
    ----------
    magnitudes
        RMS values indexed by order, up to the last order of the THD; order 0 is the mean's size.
        Empty where nothing could be measured.
    spectrum
        The same up to order 50 at least, where the rate allows, as each standard has its own range.
    phases_deg
        Indexed by order: the phase of a cosine at the start of the first window.
    thd_range_percent
        The lowest and highest THD of a single window.
    distortion_percent
        All but the fundamental and the mean, in % of the fundamental. Unlike the THD it holds
        interharmonics, ripple above the last order, noise and drift.
    minimum, maximum
        Of the rows in the windows.
    interharmonics
        Where asked for, the RMS between each order from 0 and the next.
    """

    kind: Kind
    unit: str
    thd_percent: float | None = None
    fundamental_rms: float | None = None
    rms: float | None = None
    mean: float | None = None
    thd_range_percent: tuple[float, float] | None = None
    magnitudes: Floats = field(default_factory=lambda: np.empty(0))
    spectrum: Floats = field(default_factory=lambda: np.empty(0))
    phases_deg: Floats = field(default_factory=lambda: np.empty(0))
    distortion_percent: float | None = None
    minimum: float | None = None
    maximum: float | None = None
    interharmonics: Floats = field(default_factory=lambda: np.empty(0))
    basis: Basis = Basis()

    @property
    def peak(self) -> float | None:
        """The largest size that the signal reaches."""
        if self.minimum is None or self.maximum is None:
            return None
        return max(self.maximum, -self.minimum)

    @property
    def is_dc(self) -> bool:
        """Whether the mean is most of the signal, and any fundamental only a ripple on it."""
        if self.mean is None or self.rms is None or 2 * self.mean**2 < self.rms**2:
            return False
        return self.thd_percent is None or (self.fundamental_rms or 0) < 0.1 * abs(self.mean)

    @property
    def has_more_than_harmonics(self) -> bool:
        """Whether all distortion exceeds the THD by a tenth, and by a tenth of a point."""
        if self.thd_percent is None or self.distortion_percent is None:
            return False
        return self.distortion_percent - self.thd_percent > max(0.1 * self.thd_percent, 0.1)

    @property
    def amplitude(self) -> float | None:
        """The fundamental's peak value."""
        return None if self.fundamental_rms is None else math.sqrt(2) * self.fundamental_rms

    @property
    def phase_deg(self) -> float | None:
        """The fundamental's phase."""
        return None if self.thd_percent is None else float(self.phases_deg[1])

    def tdd_percent(self, demand_current: float) -> float | None:
        """Total demand distortion: the THD's orders, in % of an RMS demand current."""
        if len(self.magnitudes) < 3:
            return None
        return float(100 * np.linalg.norm(self.magnitudes[2:]) / demand_current)

    def to_dict(self) -> dict[str, Any]:
        between = [number(value) for value in self.interharmonics]
        return {
            "kind": self.kind,
            "unit": self.unit,
            "thd_percent": self.thd_percent,
            "thd_range_percent": self.thd_range_percent and list(self.thd_range_percent),
            "fundamental_rms": self.fundamental_rms,
            "phase_deg": self.phase_deg,
            "rms": self.rms,
            "mean": self.mean,
            "minimum": self.minimum,
            "maximum": self.maximum,
            "distortion_percent": self.distortion_percent,
            "harmonics_rms": [number(value) for value in self.magnitudes],
            **({"interharmonics_rms": between} if between else {}),
        }


@dataclass(frozen=True)
class Unbalance:
    """The fundamental's symmetrical components, in % of the positive sequence."""

    phases: tuple[str, ...]
    positive_rms: float
    negative_percent: float
    zero_percent: float

    def to_dict(self) -> dict[str, Any]:
        return {**vars(self), "phases": list(self.phases)}


@dataclass(frozen=True)
class Power:
    """What flows in the currents' direction, in one phase or in three together.

    Attributes
    ----------
    active, reactive, apparent
        In W, var and VA. `reactive` is the fundamental's, and positive where the current lags.
        `apparent` is RMS voltage times RMS current, summed over the phases.
    displacement_factor, power_factor
        The fundamental's cos φ, and `active` / `apparent`. Negative where power flows back.
    """

    voltages: tuple[str, ...]
    currents: tuple[str, ...]
    active: float
    reactive: float
    apparent: float
    displacement_factor: float | None
    power_factor: float | None

    def to_dict(self) -> dict[str, Any]:
        return {
            "voltages": list(self.voltages),
            "currents": list(self.currents),
            "active_w": self.active,
            "reactive_var": self.reactive,
            "apparent_va": self.apparent,
            "displacement_factor": self.displacement_factor,
            "power_factor": self.power_factor,
        }


@dataclass(frozen=True)
class Window:
    """`count` windows of `cycles` periods each, between the times `start` and `stop`."""

    cycles: int
    count: int
    start: float
    stop: float


@dataclass(frozen=True, eq=False)
class Analysis:
    """The harmonics of every channel, and how they were measured.

    Where not one cycle could be measured, `window` is None, `orders` is 0, and a note says why.
    `frequency_from` names the channel that gave the frequency, unless it was given or assumed.
    """

    frequency: float | None
    frequency_from: str | None
    window: Window | None
    orders: int
    method: Method
    channels: dict[str, Channel]
    unbalance: dict[str, Unbalance]
    notes: tuple[str, ...]
    power: dict[str, Power] = field(default_factory=dict)

    def describe(self) -> str:
        """The window and orders used, as a sentence."""
        if self.window is None:
            return "No whole cycle was measured."
        cycles = f"{self.window.cycles} cycle{'s' if self.window.cycles > 1 else ''}"
        windows = f"{self.window.count} windows" if self.window.count > 1 else "one window"
        source = f" (from {self.frequency_from})" if self.frequency_from else ""
        method = "single bins" if self.method == "bins" else f"harmonic {self.method}"
        orders = f"Orders 2 to {self.orders}" if self.orders > 1 else "The fundamental alone"
        return (
            f"{orders} as {method}, in {windows} of {cycles} at "
            f"{self.frequency:.5g} Hz{source}, from {self.window.start:.6g} s to "
            f"{self.window.stop:.6g} s."
        )

    def to_dict(self) -> dict[str, Any]:
        """Plain values that strict JSON can hold."""
        window = self.window and {
            "cycles": self.window.cycles,
            "count": self.window.count,
            "start_s": self.window.start,
            "stop_s": self.window.stop,
        }
        return {
            "frequency_hz": self.frequency,
            "frequency_from": self.frequency_from,
            "window": window,
            "orders": self.orders,
            "method": self.method,
            "channels": {name: channel.to_dict() for name, channel in self.channels.items()},
            "unbalance": {name: found.to_dict() for name, found in self.unbalance.items()},
            "power": {name: found.to_dict() for name, found in self.power.items()},
            "notes": list(self.notes),
        }
