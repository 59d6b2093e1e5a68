"""An analysis held against a standard's limits, order by order."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from cosim.errors import InputError
from cosim.quality import limits
from cosim.quality.channels import si_factor
from cosim.quality.limits import Limits
from cosim.quality.results import Analysis, Channel

STANDARDS = {"en50160": "EN 50160:2010", "ieee519": "IEEE 519-2014"}
_EDITIONS = {"en501602010": "en50160", "ieee5192014": "ieee519"}
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Verdict:
    """One channel against one table. All figures are in % of `reference_rms`.

    That is the fundamental for a voltage, whose total is the THD, and the demand current for a
    current, whose total is the TDD. A margin is the limit less the value, in percentage points.
    """

    table: str
    total_name: str
    reference_rms: float
    total_percent: float
    total_limit_percent: float
    percent: dict[int, float]
    limit_percent: dict[int, float]

    @property
    def worst_order(self) -> int:
        """The order that takes up most of its limit."""
        return max(self.percent, key=lambda order: self.percent[order] / self.limit_percent[order])

    @property
    def margin_percent(self) -> float:
        return self.limit_percent[self.worst_order] - self.percent[self.worst_order]

    @property
    def orders_above(self) -> list[int]:
        return [n for n, value in self.percent.items() if value > self.limit_percent[n] + _ROUNDING]

    @property
    def within(self) -> bool:
        return not self.orders_above and self.total_percent <= self.total_limit_percent + _ROUNDING

    def to_dict(self) -> dict[str, Any]:
        return {
            "table": self.table,
            "within": self.within,
            "reference_rms": self.reference_rms,
            f"{self.total_name.lower()}_percent": self.total_percent,
            f"{self.total_name.lower()}_limit_percent": self.total_limit_percent,
            "worst_order": self.worst_order,
            "margin_percent": self.margin_percent,
            "orders_above": self.orders_above,
            "orders": [
                {"order": order, "percent": value, "limit_percent": self.limit_percent[order]}
                for order, value in self.percent.items()
            ],
        }


@dataclass(frozen=True)
class Verdicts:
    """The channels that a standard judges, and for each of the others the reason why not."""

    standard: str
    channels: dict[str, Verdict]
    skipped: dict[str, str]
    notes: tuple[str, ...]

    @property
    def within(self) -> bool:
        return all(verdict.within for verdict in self.channels.values())

    def to_dict(self) -> dict[str, Any]:
        return {
            "standard": self.standard,
            "within": self.within,
            "channels": {name: verdict.to_dict() for name, verdict in self.channels.items()},
            "skipped": self.skipped,
            "notes": list(self.notes),
        }


def standard_named(name: str) -> str:
    """The key in `STANDARDS`, however it is spelt: 'EN 50160' and 'ieee519-2014' will do."""
    key = re.sub(r"[\W_]", "", name.lower())
    if (key := _EDITIONS.get(key, key)) not in STANDARDS:
        raise InputError(f"There is no standard '{name}'. Choose from: {', '.join(STANDARDS)}.")
    return key


def check(
    analysis: Analysis,
    standard: str,
    *,
    demand_current: float | None = None,
    short_circuit_ratio: float | None = None,
    voltage_level: float | None = None,
) -> Verdicts:
    """Judge voltages by voltage limits and currents by current limits.

    Parameters
    ----------
    standard
        "en50160" or "ieee519".
    demand_current
        I_L in amperes RMS. By default the measured fundamental, the largest of a three-phase set.
    short_circuit_ratio
        I_sc / I_L. By default the strictest row of the table, for ratios below 20.
    voltage_level
        The system's volts RMS between lines. By default it is told from the measured voltages.

    Raises InputError if no channel can be judged.
    """
    standard = standard_named(standard)
    require_positive(demand_current, short_circuit_ratio, voltage_level)
    level = voltage_level or _measured_level(analysis)
    judged, skipped = {}, {}
    notes: list[str] = []
    for name, channel in analysis.channels.items():
        own_level = voltage_level or _level_of(analysis, name) or level
        if reason := _why_not(standard, channel, own_level, demand_current):
            skipped[name] = reason
        elif channel.kind == "voltage":
            en = standard == "en50160"
            table = limits.en50160_voltage() if en else limits.ieee519_voltage(own_level)
            judged[name] = _judge(channel, table, "THD", channel.fundamental_rms or 0.0)
            notes += _shortfall(channel, table)
        else:
            table = limits.ieee519_current(short_circuit_ratio or 0.0)
            demand = (demand_current or 0.0) / si_factor(channel.unit) or _demand(analysis, name)
            judged[name] = _judge(channel, table, "TDD", demand)
            notes += [*_shortfall(channel, table), *_assumed(demand_current, short_circuit_ratio)]
    if not judged:
        reasons = "".join(f"\n  {name}: {why}" for name, why in list(skipped.items())[:8])
        raise InputError(f"{STANDARDS[standard]} can judge none of the channels.{reasons}")
    return Verdicts(STANDARDS[standard], judged, skipped, tuple(dict.fromkeys(notes)))


def require_positive(
    demand_current: float | None, short_circuit_ratio: float | None, voltage_level: float | None
) -> None:
    names = "demand current", "short-circuit ratio", "voltage level"
    for name, value in zip(
        names, (demand_current, short_circuit_ratio, voltage_level), strict=True
    ):
        if value is not None and not (math.isfinite(value) and value > 0):
            raise InputError(f"The {name} must be a positive number, not {value}.")


def _why_not(standard: str, channel: Channel, level: float, demand: float | None) -> str | None:
    if channel.kind == "other":
        return "neither its unit nor its name makes it a voltage or a current"
    if channel.kind == "current" and standard == "en50160":
        return "it is a current, and the standard limits only voltages"
    if len(channel.spectrum) < 3:
        return "no harmonic of it could be measured"
    if channel.thd_percent is None and not (channel.kind == "current" and demand):
        return "it has no fundamental"
    highest = limits.LOW_VOLTAGE if standard == "en50160" else limits.MEDIUM_VOLTAGE
    if level > highest:
        return f"the system has {level / 1e3:.3g} kV, and the tables end at {highest / 1e3:g} kV"
    return None


def _judge(channel: Channel, table: Limits, total_name: str, reference: float) -> Verdict:
    percent = 100 * channel.spectrum[: table.last_order + 1] / reference
    orders = [order for order in table.by_order if order < len(percent)]
    return Verdict(
        table.title,
        total_name,
        reference,
        float(np.linalg.norm(percent[2:])),
        table.total,
        {order: float(percent[order]) for order in orders},
        {order: table.by_order[order] for order in orders},
    )


def _shortfall(channel: Channel, table: Limits) -> Iterator[str]:
    if (last := len(channel.spectrum) - 1) < table.last_order:
        yield f"Orders {last + 1} to {table.last_order} are beyond the rate, and are not judged."


def _assumed(demand_current: float | None, short_circuit_ratio: float | None) -> Iterator[str]:
    if demand_current is None:
        yield "No demand current is given, so the measured fundamental stands in for it."
    if short_circuit_ratio is None:
        yield "No short-circuit ratio is given, so currents are held to the strictest limits."


def _phases_with(analysis: Analysis, name: str) -> tuple[str, ...]:
    return next((one.phases for one in analysis.unbalance.values() if name in one.phases), (name,))


def _demand(analysis: Analysis, name: str) -> float:
    phases = filter(None, map(analysis.channels.get, _phases_with(analysis, name)))
    amperes = max((phase.fundamental_rms or 0.0) * si_factor(phase.unit) for phase in phases)
    return amperes / si_factor(analysis.channels[name].unit)


def _level_of(analysis: Analysis, name: str) -> float:
    """A voltage's RMS volts, times √3 for a phase of three that is not named as between lines."""
    channel = analysis.channels[name]
    if channel.kind != "voltage" or channel.thd_percent is None:
        return 0.0
    between_lines = re.search(r"(ab|bc|ca|1l?2|2l?3|3l?1)(?![a-z])", name, re.IGNORECASE)
    star = len(_phases_with(analysis, name)) == 3 and not between_lines
    return (channel.fundamental_rms or 0.0) * si_factor(channel.unit) * (3**0.5 if star else 1.0)


def _measured_level(analysis: Analysis) -> float:
    return max((_level_of(analysis, name) for name in analysis.channels), default=0.0)
