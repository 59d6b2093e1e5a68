"""An analysis held against a standard's limits, order by order."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from cosim.errors import InputError
from cosim.quality.results import Analysis, Channel
from cosim.quality.standards import (
    STANDARDS,
    Given,
    NotJudged,
    Yardstick,
    standard_named,
    yardstick,
)

_ROUNDING = 1e-9


@dataclass(frozen=True)
class Verdict:
    """One channel against one table. All figures are in % of `reference_rms`.

    That is the fundamental for a voltage, whose total is the THD, and the demand current for a
    current, whose total is the TDD. A margin is the limit less the value, in percentage points.
    IEC 61000-3-2 refers a current to its fundamental, limits no total, and disregards the orders
    below `disregarded_percent`. `basis` says what was assumed, and `level` is the system's volts.
    """

    table: str
    total_name: str
    reference_rms: float
    total_percent: float
    total_limit_percent: float | None
    percent: dict[int, float]
    limit_percent: dict[int, float]
    basis: str = ""
    level: float | None = None
    disregarded_percent: float = 0.0

    @property
    def worst_order(self) -> int:
        """The order that takes up most of its limit."""
        orders = self._regarded or list(self.percent)
        return max(orders, key=lambda order: self.percent[order] / self.limit_percent[order])

    @property
    def margin_percent(self) -> float:
        return self.limit_percent[self.worst_order] - self.percent[self.worst_order]

    @property
    def orders_above(self) -> list[int]:
        return [n for n in self._regarded if self.percent[n] > self.limit_percent[n] + _ROUNDING]

    @property
    def within(self) -> bool:
        limit = self.total_limit_percent
        return not self.orders_above and (limit is None or self.total_percent <= limit + _ROUNDING)

    @property
    def _regarded(self) -> list[int]:
        return [order for order, value in self.percent.items() if value >= self.disregarded_percent]

    def to_dict(self) -> dict[str, Any]:
        return {
            "table": self.table,
            "within": self.within,
            "basis": self.basis,
            "voltage_level_v": self.level,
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


def check(
    analysis: Analysis,
    standard: str,
    *,
    demand_current: float | None = None,
    short_circuit_ratio: float | None = None,
    voltage_level: float | None = None,
    rated_power: float | None = None,
    circuit_power_factor: float | None = None,
) -> Verdicts:
    """Judge voltages by voltage limits and currents by current limits.

    Parameters
    ----------
    standard
        A key of `STANDARDS`.
    demand_current
        I_L in amperes RMS. By default the measured fundamental, the largest of a three-phase set.
    short_circuit_ratio
        I_sc / I_L. By default the strictest row of the table.
    voltage_level
        The system's nominal volts between lines. By default it is told from the measured voltages.
    rated_power, circuit_power_factor
        For classes D and C of IEC 61000-3-2. By default as measured, where there is a voltage.

    Raises InputError if no channel can be judged, or if it is not known which limits apply.
    """
    standard = standard_named(standard)
    given = Given(
        demand_current, short_circuit_ratio, voltage_level, rated_power, circuit_power_factor
    )
    judged, skipped = {}, {}
    notes: list[str] = []
    for name, channel in analysis.channels.items():
        try:
            found = yardstick(standard, name, channel, analysis.power.get(name), given)
            judged[name] = _judge(channel, found)
        except NotJudged as reason:
            skipped[name] = str(reason)
            continue
        if (last := len(channel.spectrum) - 1) < (wanted := found.table.last_order):
            beyond = (
                f"Orders {last + 1} to {wanted} are" if last + 1 < wanted else f"Order {wanted} is"
            )
            notes.append(f"{beyond} beyond the rate, and not judged.")
        notes += found.notes
    if not judged:
        reasons = "".join(f"\n  {name}: {why}" for name, why in list(skipped.items())[:8])
        raise InputError(f"{STANDARDS[standard]} can judge none of the channels.{reasons}")
    return Verdicts(STANDARDS[standard], judged, skipped, tuple(dict.fromkeys(notes)))


def _judge(channel: Channel, by: Yardstick) -> Verdict:
    percent = 100 * channel.spectrum[: by.table.last_order + 1] / by.reference
    if not (orders := [order for order in by.table.by_order if order < len(percent)]):
        raise NotJudged("the rate covers none of the orders that have a limit")
    return Verdict(
        by.table.title,
        by.total_name,
        by.reference,
        float(np.linalg.norm(percent[2:])),
        by.table.total,
        {order: float(percent[order]) for order in orders},
        {order: by.table.by_order[order] for order in orders},
        by.basis,
        by.level,
        by.disregarded_percent,
    )
