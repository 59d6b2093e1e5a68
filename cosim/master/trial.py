"""The two runs that a verdict compares: with the controller, and with the filter off."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from cosim.quality import Analysis
from cosim.results.judging import settled_analysis
from cosim.results.summary import Roles
from cosim.scenario import Scenario


@dataclass(frozen=True, eq=False)
class Trial:
    """`on` and `off` are the logs; `after` and `before` are the analyses of their ends."""

    scenario: Scenario
    roles: Roles
    units: Mapping[str, str]
    on: pd.DataFrame
    off: pd.DataFrame
    feeds_through: bool = True  # a shaped signal may jump with an input

    @cached_property
    def after(self) -> Analysis:
        return self.analyse(self.on)

    @cached_property
    def before(self) -> Analysis:
        return self.after if self.off is self.on else self.analyse(self.off)

    def analyse(self, signals: pd.DataFrame) -> Analysis:
        return settled_analysis(signals, self.scenario, self.units, self.roles)

    @cached_property
    def bystanders(self) -> list[str]:
        """The logged signals that are neither shaped, nor driven, nor the filter's own."""
        roles = self.roles
        taken = {*roles.shape, *roles.input, *roles.replay, *roles.filter_current}
        return [name for name in self.units if name not in taken]

    @cached_property
    def switch_on(self) -> float:
        """When the filter first acts, or else when it was allowed to."""
        acts = np.flatnonzero(self.on[self.roles.input].to_numpy().any(axis=1))
        return float(self.on["time"].iloc[acts[0]]) if len(acts) else self.scenario.controller.start

    @cached_property
    def off_is_loaded(self) -> bool:
        """Whether the named filter current makes up most of a shaped one, at an input of zero."""
        channels = self.before.channels
        own = max((channels[name].rms or 0 for name in self.roles.filter_current), default=0)
        currents = (channels[name] for name in self.roles.shape if channels[name].kind != "voltage")
        return any(2 * own > (current.rms or math.inf) for current in currents)

    @cached_property
    def wanted(self) -> dict[str, float | None]:
        """The fundamental's peak that each shaped signal should have.

        That is its set-point. Otherwise it is its own with the filter off, or three phases'
        positive sequence, scaled to carry the same power at the power factor that is asked for.
        """
        shape, table, before = self.roles.shape, self.scenario.controller, self.before
        if given := table.amplitude:
            return dict(zip(shape, given * len(shape) if len(given) == 1 else given, strict=True))
        if self.off_is_loaded:
            return dict.fromkeys(shape)
        wanted = {name: before.channels[name].amplitude for name in shape}
        circuits = {name: name for name in shape}
        balanced = len(shape) <= max(3, len(self.roles.input))  # fewer filters leave them alone
        for title, found in before.unbalance.items():
            if balanced and {*found.phases} <= {*shape}:
                wanted |= dict.fromkeys(found.phases, math.sqrt(2) * found.positive_rms)
                circuits |= dict.fromkeys(found.phases, title)
        for name, amplitude in wanted.items():
            power = before.power.get(circuits[name])
            if table.power_factor and amplitude and power and power.displacement_factor:
                wanted[name] = amplitude * abs(power.displacement_factor) / table.power_factor
        return wanted

    def sized(self, name: str, value: float | None) -> str:
        """`value` with the unit of that signal."""
        return f"{value or 0:.4g} {self.units[name]}".rstrip()
