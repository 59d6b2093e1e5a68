"""How a run's signals are measured: at their settled end, as the scenario's [quality] says."""

import math
from bisect import bisect_left
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from functools import partial

import pandas as pd

from cosim import quality
from cosim.quality import Analysis, Periods, Verdicts
from cosim.quality.analysis import standard_cycles
from cosim.quality.channels import kind_of
from cosim.results.summary import Roles
from cosim.scenario import Scenario

_SPARE_PERIODS = 15


def settled_analysis(
    signals: pd.DataFrame, scenario: Scenario, units: Mapping[str, str], roles: Roles
) -> Analysis:
    """The last window. In a short run it is cut to half the time that the filter is on.

    The filter's inputs and currents are all harmonics by design, so they are measured at the
    frequency of the other signals, and get no notes, no unbalance and no power.
    """
    simulation, table = scenario.simulation, scenario.quality
    standard = standard_cycles(simulation.frequency)
    periods_on = (simulation.stop - scenario.controller.start) * simulation.frequency
    cycles = table.cycles or max(1, min(standard, math.floor(periods_on / 2 + 1e-9)))
    analyse = partial(
        quality.analyse,
        units=units,
        orders=table.orders,
        method=table.method,
        window="last",
        cycles=cycles,
    )
    if len(time := signals["time"].to_numpy()):  # a long run's start costs memory and adds nothing
        first = bisect_left(time, time[-1] - (cycles + _SPARE_PERIODS) * 2 / simulation.frequency)
        signals = signals.iloc[first:]
    inputs = [name for name in (*roles.input, *roles.filter_current) if name not in roles.voltage]
    others = [name for name in signals if name not in inputs]
    pairs = named_pairs(roles, units) or None
    if not inputs or others == ["time"]:
        return analyse(signals, nominal=simulation.frequency)
    found = analyse(signals[others], nominal=simulation.frequency, pairs=pairs)
    of_inputs = analyse(
        signals[["time", *inputs]], frequency=found.frequency or simulation.frequency, pairs={}
    )
    return replace(found, channels=of_inputs.channels | found.channels)


def named_pairs(roles: Roles, units: Mapping[str, str]) -> dict[str, str]:
    """The voltage that the scenario names for each shaped signal that is not itself one."""
    named = zip(roles.shape, roles.voltage, strict=False)
    return {name: voltage for name, voltage in named if kind_of(name, units[name]) != "voltage"}


def judged_signals(analysis: Analysis, inputs: Sequence[str], shape: Sequence[str]) -> list[str]:
    """The shaped signals and the voltages. A load's or the filter's current is no one's fault."""
    return [
        name
        for name, channel in analysis.channels.items()
        if name not in inputs and (name in shape or not shape or channel.kind == "voltage")
    ]


def narrowed(analysis: Analysis, names: Collection[str]) -> Analysis:
    """`analysis` of these channels alone."""
    return replace(
        analysis,
        channels={name: each for name, each in analysis.channels.items() if name in names},
        unbalance={k: one for k, one in analysis.unbalance.items() if {*one.phases} <= {*names}},
        power={k: one for k, one in analysis.power.items() if {*one.currents} <= {*names}},
    )


def each_period(signals: pd.DataFrame, scenario: Scenario, units: Mapping[str, str]) -> Periods:
    return quality.thd_by_period(
        signals, units=units, nominal=scenario.simulation.frequency, orders=scenario.quality.orders
    )


def against_limits(analysis: Analysis, scenario: Scenario, standard: str) -> Verdicts:
    table = scenario.quality
    return quality.check(
        analysis,
        standard,
        demand_current=table.demand_current,
        short_circuit_ratio=table.short_circuit_ratio,
        voltage_level=table.voltage_level,
        rated_power=table.rated_power,
        circuit_power_factor=table.circuit_power_factor,
    )
