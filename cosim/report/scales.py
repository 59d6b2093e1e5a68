"""The range and the ticks of one axis."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from cosim.arrays import Floats
from cosim.results.spelling import minus

_LARGEST = 1e300  # the span of a diverging run must not overflow
_SMALLEST = 1e-200


@dataclass(frozen=True)
class Scale:
    low: float
    high: float
    ticks: dict[float, str]
    log: bool = False

    def place(self, values: ArrayLike) -> Floats:
        """Where `values` lie, from 0 at `low` to 1 at `high`. A log scale has `low` as a floor."""
        at, low, high = np.asarray(values, dtype=float), self.low, self.high
        if self.log:
            at, low, high = np.log(np.maximum(at, low)), math.log(low), math.log(high)
        with np.errstate(over="ignore"):
            return np.clip((at - low) / (high - low), -100, 100)

    def unlabelled(self) -> "Scale":
        return Scale(self.low, self.high, dict.fromkeys(self.ticks, ""), self.log)


def linear(low: float, high: float, intervals: int = 5) -> Scale:
    high = (
        max(high, low + max(1e-12 * abs(low), _SMALLEST)) if high > low else low + (abs(low) or 1)
    )
    ticks = np.asarray(MaxNLocator(intervals, steps=[1, 2, 5, 10]).tick_values(low, high))
    step = ticks[1] - ticks[0]
    inside = ticks[(ticks >= low - 1e-6 * step) & (ticks <= high + 1e-6 * step)]
    return Scale(low, high, {float(at): _spelt(at, step, max(-low, high)) for at in inside})


def around(series: Iterable[ArrayLike], intervals: int = 5) -> Scale:
    """A linear scale with a margin around all the finite values."""
    low, high = _extent(series) or (-1.0, 1.0)
    # A constant must look constant, and not show its rounding errors.
    margin = max(0.07 * (high - low), 2e-3 * max(-low, high))
    margin = margin if margin > _SMALLEST else 1.0
    return linear(low - margin, high + margin, intervals)


def logarithmic(series: Iterable[ArrayLike], floor: float) -> Scale:
    """Whole decades around the finite values, from `floor` at the lowest."""
    low, high = _extent(series) or (floor, floor)
    first = math.floor(math.log10(max(low / 1.1, floor)) + 1e-9)
    last = max(math.ceil(math.log10(max(high * 1.1, floor))), first + 1)
    ticks = [10.0**power for power in range(first, last + 1, math.ceil((last - first) / 6))]
    if last - first <= 2:
        ticks += [multiple * tick for tick in ticks[:-1] for multiple in (2, 5)]
    return Scale(10.0**first, 10.0**last, {tick: minus(f"{tick:g}") for tick in ticks}, log=True)


def _extent(series: Iterable[ArrayLike]) -> tuple[float, float] | None:
    values = np.concatenate([np.empty(0), *(np.ravel(each) for each in series)])
    values = values[np.isfinite(values)].clip(-_LARGEST, _LARGEST)
    return (float(values.min()), float(values.max())) if len(values) else None


def _spelt(value: float, step: float, largest: float) -> str:
    if abs(value) < 1e-6 * step:
        return "0"
    power = math.floor(math.log10(step) + 1e-3)
    if largest >= 1e-3 and power < 5:
        return minus(f"{value:.{max(0, -power)}f}")
    mantissa, exponent = f"{value:.{max(0, math.floor(math.log10(largest)) - power)}e}".split("e")
    return minus(f"{float(mantissa):.15g}e{int(exponent)}")
