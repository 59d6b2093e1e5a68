"""Which of a standard's tables applies to a channel, and on what assumptions."""

import math
import re
from bisect import bisect_left
from dataclasses import dataclass, fields

from cosim.errors import InputError
from cosim.quality import limits
from cosim.quality.basis import in_volts
from cosim.quality.channels import is_per_unit, kind_of, si_factor
from cosim.quality.limits import Limits
from cosim.quality.results import Channel, Power

STANDARDS = {
    "en50160": "EN 50160:2010",
    "ieee519": "IEEE 519-2014",
    "ieee519-2022": "IEEE 519-2022",
    **{f"iec61000-3-2-{c}": f"IEC 61000-3-2:2014, class {c.upper()}" for c in "abcd"},
}
_ABOVE_NOMINAL = 1.1  # how far a supply may run above its nominal voltage


class NotJudged(Exception):
    """The standard has no limits for a channel. The message, a clause, says why."""


class Unsettled(InputError):
    """The verdict depends on something that is not known. `option` would give it."""

    def __init__(self, cause: str, option: str = "") -> None:
        super().__init__(cause)
        self.option = option


@dataclass(frozen=True)
class Given:
    """What the user says of the system. See `check`."""

    demand_current: float | None = None
    short_circuit_ratio: float | None = None
    voltage_level: float | None = None
    rated_power: float | None = None
    circuit_power_factor: float | None = None

    def __post_init__(self) -> None:
        for name in (field.name for field in fields(self)):
            value = getattr(self, name)
            if value is not None and not (math.isfinite(value) and value > 0):
                words = name.replace("short_", "short-").replace("_", " ")
                raise InputError(f"The {words} must be a positive number, not {value}.")
        if (self.circuit_power_factor or 0) > 1:
            raise InputError(f"A power factor is at most 1, not {self.circuit_power_factor}.")


@dataclass(frozen=True)
class Yardstick:
    """A table, and the RMS value in the channel's own unit that is its 100 %."""

    table: Limits
    total_name: str
    reference: float
    basis: str
    level: float | None = None
    notes: tuple[str, ...] = ()
    disregarded_percent: float = 0.0


def standard_named(name: str) -> str:
    """The key in `STANDARDS`, however it is spelt: 'EN 50160' and 'ieee519-2014' will do."""

    def plain(text: str) -> str:
        return re.sub(r"[\W_]|class", "", text.lower())

    for key, title in STANDARDS.items():
        if plain(name) in (plain(key), plain(title)):
            return key
    raise InputError(f"There is no standard '{name}'. Choose from: {', '.join(STANDARDS)}.")


def yardstick(
    standard: str, name: str, channel: Channel, power: Power | None, given: Given
) -> Yardstick:
    """Raises NotJudged where no table applies, and Unsettled where it is not known which."""
    _require_judgeable(standard, name, channel, given)
    if standard.startswith("iec"):
        return _for_equipment(standard[-1].upper(), name, channel, power, given)
    edition = 2022 if standard.endswith("2022") else 2014
    if channel.kind == "current":
        return _for_demand(edition, name, channel, given)
    if standard == "en50160":
        level, basis = _level(name, channel, given, limits.EN50160_CLASSES, one_table=True)
        if level > (highest := limits.EN50160_CLASSES[-1]):
            raise NotJudged(
                f"the system has {in_volts(level)}, and the tables end at {in_volts(highest)}"
            )
        table = limits.en50160_voltage(level)
    else:
        level, basis = _level(name, channel, given, limits.IEEE519_VOLTAGE_CLASSES)
        table = limits.ieee519_voltage(edition, level)
    return Yardstick(table, "THD", channel.fundamental_rms or 0.0, basis, level or None)


def _require_judgeable(standard: str, name: str, channel: Channel, given: Given) -> None:
    if channel.kind == "other":
        if (by_name := kind_of(name)) != "other" and channel.unit:
            raise NotJudged(f"it is named as a {by_name}, but its unit is '{channel.unit}'")
        raise NotJudged("neither its unit nor its name makes it a voltage or a current")
    if channel.kind == "current" and standard == "en50160":
        raise NotJudged("it is a current, and the standard limits only voltages")
    if channel.kind == "voltage" and standard.startswith("iec"):
        raise NotJudged("it is a voltage, and the standard limits only currents")
    if len(channel.spectrum) < 3:
        raise NotJudged("no harmonic of it could be measured")
    by_demand = channel.kind == "current" and given.demand_current and standard.startswith("ieee")
    if channel.thd_percent is None and not by_demand:
        raise NotJudged("it has no fundamental")
    if channel.is_dc and channel.mean:
        raise NotJudged("it is a DC signal")
    if channel.basis.left_out:
        raise NotJudged(channel.basis.left_out)


def _level(
    name: str, channel: Channel, given: Given, classes: tuple[float, ...], one_table: bool = False
) -> tuple[float, str]:
    """The system's nominal volts between lines, and a clause on where they come from.

    They are 0 where only assumed. With `one_table`, it does not matter which of the classes holds.
    """
    if given.voltage_level:
        return given.voltage_level, f"a system of {in_volts(given.voltage_level)}, as given"
    basis = channel.basis
    if basis.level == 0:
        return 0.0, f"a system of up to {in_volts(classes[0])}, assumed for want of a voltage"
    if basis.level is not None:
        low, high = (bisect_left(classes, v / _ABOVE_NOMINAL) for v in (basis.level, basis.highest))
        if one_table and low < high and (high < len(classes) or math.isinf(basis.highest)):
            return 0.0, f"a system of up to {in_volts(classes[-1])}, assumed from {basis.source}"
        if low == high:
            level = min(basis.level, (*classes, math.inf)[low])
            return level, f"a system of {in_volts(level)}, from {basis.source}"
    raise Unsettled(
        f"The limits for '{name}' depend on the system's voltage, which the record does not "
        f"settle ({basis.source}).",
        "voltage_level",
    )


def _amperes_per_unit(name: str, channel: Channel) -> float:
    if is_per_unit(channel.unit):
        raise Unsettled(f"'{name}' is per unit, so it cannot be held against amperes.")
    return si_factor(channel.unit) * channel.basis.ratio


def _for_demand(edition: int, name: str, channel: Channel, given: Given) -> Yardstick:
    level, basis = _level(name, channel, given, limits.IEEE519_CURRENT_CLASSES)
    notes = []
    if given.demand_current:
        reference = given.demand_current / _amperes_per_unit(name, channel)
        basis += f"; a demand current of {given.demand_current:.4g} A, as given"
        basis += " for the primary side" * (channel.basis.ratio != 1)
    else:
        largest = channel.basis.fundamental / si_factor(channel.unit) / channel.basis.ratio
        reference = max(largest, channel.fundamental_rms or 0.0)
        basis += "; the measured fundamental as the demand current"
        notes.append("No demand current is given, so the measured fundamental stands in for it.")
    if not given.short_circuit_ratio:
        notes.append(
            "No short-circuit ratio is given, so currents are held to the strictest limits."
        )
    table = limits.ieee519_current(edition, level, given.short_circuit_ratio or 0.0)
    return Yardstick(table, "TDD", reference, basis, level or None, tuple(notes))


def _for_equipment(
    equipment: str, name: str, channel: Channel, power: Power | None, given: Given
) -> Yardstick:
    amperes, fundamental = _amperes_per_unit(name, channel), channel.fundamental_rms or 0.0
    drawn = (channel.rms or 0.0) * amperes
    if drawn > _ABOVE_NOMINAL * limits.IEC_MOST_AMPERES:
        raise NotJudged(f"it is {drawn:.3g} A; the standard ends at {limits.IEC_MOST_AMPERES:g} A")
    basis = f"equipment for 230 V that draws {drawn:.4g} A"
    in_watts = math.isfinite(channel.basis.highest) and channel.basis.ratio == 1
    watts = given.rated_power or (abs(power.active) if power and in_watts else 0.0)
    factor = given.circuit_power_factor or (abs(power.power_factor or 0.0) if power else 0.0)
    if equipment == "D" and not watts:
        raise Unsettled(
            f"Class D needs the power, and no voltage tells it for '{name}'.", "rated_power"
        )
    if equipment == "C" and not factor:
        cause = f"Class C needs the power factor, and no voltage goes with '{name}'."
        raise Unsettled(cause, "circuit_power_factor")
    if watts and equipment in limits.IEC_WATTS:
        least, most = limits.IEC_WATTS[equipment]
        if not least < watts <= most:
            end = f"begins above {least:g} W" if watts <= least else f"ends at {most:g} W"
            raise NotJudged(f"it takes {watts:.4g} W, and the table of class {equipment} {end}")
        basis += f"; {watts:.4g} W, as {'given' if given.rated_power else 'measured'}"
    if equipment == "C":
        told = "given" if given.circuit_power_factor else "measured"
        basis += (
            "; over 25 W, as assumed" * (not watts) + f"; a power factor of {factor:.3g}, as {told}"
        )
    table = limits.iec61000_3_2(equipment, fundamental * amperes, watts, factor)
    disregarded = 100 * max(0.006 * drawn, 0.005) / (fundamental * amperes)
    return Yardstick(table, "THD", fundamental, basis, disregarded_percent=disregarded)
