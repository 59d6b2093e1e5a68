"""The further keys of [controller] that a model's names, units and trial run suggest."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from cosim.arrays import Floats
from cosim.errors import CosimError
from cosim.plant import naming
from cosim.plant.description import Description
from cosim.plant.naming import Names, best_named, of_unit

Trial = Callable[[Floats], Mapping[str, Floats]]

# An active current of this share of the shaped one, for this many periods, ...
_PUSH, _PUSH_PERIODS = 0.05, 6
# ... moves a DC link that has no loop by more than this share, and moves it ever further.
_MOVED, _STILL_MOVING = 1e-3, 1.7


@dataclass(frozen=True)
class Proposal:
    """A key that is set if it is `certain`, and otherwise offered as a comment."""

    key: str
    value: object
    note: str
    certain: bool = False


@dataclass(frozen=True)
class Objectives:
    """`alternating` and `steady` are the outputs, and `free` their values with the filter off."""

    description: Description
    inputs: Names
    shape: Names
    alternating: list[Names]
    steady: list[Names]
    free: Mapping[str, Floats]

    def proposals(self, trial: Trial, turns: float) -> Iterator[Proposal]:
        """`turns` is the share of a period that one row of the trial takes."""
        voltage: Names = ()
        if self._is(self.shape, "A"):
            voltage = self._named(naming.MAINS_VOLTAGE, "V", len(self.shape))
            yield from self._of_a_current(voltage)
        else:
            yield from self._of_voltages(turns)
        yield from self._limits()
        links = of_unit(self.description, self.steady, "V")
        for link in best_named(links, naming.LINK, 1):
            level = float(f"{self.free[link][0] or self.free[link][-1]:.3g}")
            certain = self._has_no_loop(link, voltage or self.shape, trial, turns)
            note = "it has no loop of its own" if certain else "if it is the filter's, with no loop"
            yield Proposal("hold", {link: level}, f"a DC link's mean; {note}", certain)

    def _of_a_current(self, voltage: Names) -> Iterator[Proposal]:
        if load := self._named(naming.LOAD_CURRENT, "A", len(self.inputs)):
            yield Proposal("measure", load, "the load's current, for 'cosim compare'", True)
        if voltage:
            yield Proposal("voltage", voltage, "goes with each shaped current", True)
            yield Proposal("power_factor", 1.0, "of the fundamental; below 1 it lags")

    def _of_voltages(self, turns: float) -> Iterator[Proposal]:
        if len(self.shape) > len(self.inputs):
            yield Proposal("weights", [1.0] * len(self.shape), "of each signal's squared THD")
        elif self._is(self.inputs, "V"):
            peak = float(f"{abs(self._phasor(self.shape[0], turns)):.3g}")
            yield Proposal("amplitude", peak, "the peak to keep, as through a sag")

    def _limits(self) -> Iterator[Proposal]:
        current = self._named(naming.FILTER_CURRENT, "A", len(self.inputs))
        if not current or self._is(self.inputs, "A"):
            filters = len(naming.driven_groups(self.description))
            limit = 10.0 if filters == 1 else [10.0] * len(self.inputs)
            yield Proposal("limit", limit, "the input's peak")
            return
        yield Proposal("filter_current", current, "as the input is not a current", True)
        yield Proposal("limit", 10.0, "that current's peak")
        first = self.description.variables[self.inputs[0]]
        if 0 < (bound := min(-first.minimum, first.maximum)) < math.inf:
            yield Proposal("input_limit", bound, "the input's peak", True)

    def _has_no_loop(self, link: str, mains: Names, trial: Trial, turns: float) -> bool:
        """Whether the signal sums up the active power of the input, as a filter's link does."""
        if not self._is(self.inputs, "A") or len(mains) != len(self.inputs):
            return False
        rows = min(round(_PUSH_PERIODS / turns), len(self.free[link]) - 1)
        phases = np.angle([self._phasor(name, turns) for name in mains])
        size = _PUSH * abs(self._phasor(self.shape[0], turns))
        try:
            pushed = trial(-size * np.cos(2 * np.pi * turns * np.arange(rows)[:, None] + phases))
        except CosimError:
            return False
        half, whole = (abs(pushed[link][k] - self.free[link][k]) for k in (rows // 2, rows))
        return bool(whole > max(_MOVED * abs(self.free[link][rows]), _STILL_MOVING * half))

    def _phasor(self, name: str, turns: float) -> complex:
        """The fundamental's peak and its phase at time 0, from the third to the sixth period."""
        rows = np.arange(len(self.free[name]))[round(2 / turns) : round(_PUSH_PERIODS / turns)]
        return complex(2 * np.mean(self.free[name][rows] * np.exp(-2j * np.pi * turns * rows)))

    def _named(self, likely: tuple[str, ...], unit: str, size: int) -> Names:
        # A filter's current need not alternate while it is off.
        groups = self.alternating + (self.steady if likely is naming.FILTER_CURRENT else [])
        others = [group for group in groups if group[0] not in self.shape]
        return best_named(of_unit(self.description, others, unit), likely, size)

    def _is(self, names: Names, unit: str) -> bool:
        return bool(of_unit(self.description, [names], unit))
