"""What a check against limits has to assume of each channel: above all, the system's voltage."""

import math
from collections.abc import Mapping
from dataclasses import replace

from cosim.quality.channels import (
    is_between_lines,
    is_per_unit,
    names_a_neutral,
    names_a_phase,
    si_factor,
)
from cosim.quality.results import Basis, Channel, Power

Ratios = Mapping[str, float | None]

# No public supply is below 100 V less its tolerance, and none has three phases with 100 to 120 V
# between them. Those are the outputs of voltage transformers.
_LOWEST_SUPPLY = 85.0
_LOWEST_THREE_PHASE_SUPPLY = 150.0


def with_bases(
    channels: dict[str, Channel],
    sets: Mapping[str, tuple[str, ...]],
    power: Mapping[str, Power],
    ratios: Ratios,
) -> dict[str, Channel]:
    """Worked out on all channels, so that it stays the same when only some are judged."""
    set_of = {name: members for members in sets.values() for name in members}
    sizes = {
        name: (channel.fundamental_rms or 0.0) * si_factor(channel.unit) * (ratios.get(name) or 1)
        for name, channel in channels.items()
        if channel.thd_percent is not None and not channel.is_dc
    }
    bases: dict[str, Basis] = {}
    for kind in ("voltage", "current"):  # a current takes its level from the voltages
        names = [name for name, channel in channels.items() if channel.kind == kind]
        largest = max((sizes.get(name, 0.0) for name in names), default=0.0)
        has_phases = any(name in set_of for name in names)
        supplies = {name: one for name, one in bases.items() if name in sizes and not one.left_out}
        highest = max(supplies, key=lambda name: supplies[name].level or 0.0, default=None)
        for name in names:
            members, ratio = set_of.get(name, (name,)), ratios.get(name, 1.0)
            size = max(sizes.get(member, 0.0) for member in members)
            if kind == "voltage":
                basis = _of_voltage(name, channels[name].unit, size, len(members), ratio)
            else:
                voltage = power[name].voltages[0] if name in power else highest
                basis = _of_current(voltage if voltage in supplies else highest, supplies)
            left_out = ""
            if len(members) == 1:
                left_out = _why_no_phase(name, kind, size, largest, has_phases, ratio is None)
            bases[name] = replace(basis, ratio=ratio or 1.0, fundamental=size, left_out=left_out)
    return {name: replace(c, basis=bases.get(name, c.basis)) for name, c in channels.items()}


def in_volts(level: float) -> str:
    return f"{level:.4g} V" if level < 1e3 else f"{level / 1e3:.4g} kV"


def _of_voltage(name: str, unit: str, size: float, phases: int, ratio: float | None) -> Basis:
    """A `ratio` of None says that nothing vouches for the values being the system's own."""
    if is_per_unit(unit):
        return Basis(None, math.inf, "values in per unit")
    between_lines = is_between_lines(name)
    to_neutral = not between_lines and (phases == 3 or names_a_phase(name))
    level = size * (math.sqrt(3) if to_neutral else 1.0)
    how = f"{in_volts(size)} {'to neutral' if to_neutral else 'between lines'}"
    if not (to_neutral or between_lines):
        how = in_volts(size)
    if ratio not in (None, 1.0):
        return Basis(level, level, f"{how} on the primary side, by the ratio {ratio:.6g}")
    how = f"{how}, as measured" if unit else f"{how}, as measured and taken to be in volts"
    if ratio:
        return Basis(level, level, how)
    if level < (_LOWEST_THREE_PHASE_SUPPLY if to_neutral or phases == 3 else _LOWEST_SUPPLY):
        return Basis(level, math.inf, f"{how}, which may be a transformer's or a probe's output")
    if to_neutral or between_lines:
        return Basis(level, level, how)
    return Basis(level, math.sqrt(3) * level, f"{how}; the name does not say if between lines")


def _of_current(voltage: str | None, supplies: Mapping[str, Basis]) -> Basis:
    if voltage is None:
        return Basis()
    return replace(supplies[voltage], source=f"its voltage of {supplies[voltage].source}")


def _why_no_phase(
    name: str, kind: str, size: float, largest: float, has_phases: bool, unvouched: bool
) -> str:
    minor = size < 0.5 * largest
    if names_a_neutral(name, loosely=has_phases and minor) and (minor or has_phases):
        return "it is a neutral or a residual, and the limits are for phases"
    if kind == "voltage" and unvouched and 0 < size < min(0.05 * largest, _LOWEST_SUPPLY / 2):
        return f"with {in_volts(size)} beside {in_volts(largest)}, it is no supply voltage"
    return ""
