"""How a run's signals are measured: at their settled end, as the scenario's [quality] says."""

import math
from collections.abc import Mapping

import pandas as pd

from cosim import quality
from cosim.quality import Analysis, Periods, Verdicts
from cosim.scenario import Scenario


def settled_analysis(
    signals: pd.DataFrame, scenario: Scenario, units: Mapping[str, str]
) -> Analysis:
    """The last window. In a short run it is cut to half the time that the filter is on."""
    simulation, table = scenario.simulation, scenario.quality
    standard = 12 if 55 <= simulation.frequency <= 69 else 10
    periods_on = (simulation.stop - scenario.controller.start) * simulation.frequency
    return quality.analyse(
        signals,
        units=units,
        nominal=simulation.frequency,
        orders=table.orders,
        method=table.method,
        window="last",
        cycles=table.cycles or max(1, min(standard, math.floor(periods_on / 2 + 1e-9))),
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
    )
