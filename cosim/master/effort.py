"""What the filter has to deliver, which is what sizes it."""

import math
from typing import Any

import numpy as np

from cosim.master.trial import Trial
from cosim.quality.channels import is_between_lines, si_factor
from cosim.quality.results import number
from cosim.results.judging import named_pairs


def efforts(trial: Trial) -> dict[str, dict[str, float | None]]:
    """The peaks and the RMS of each of the filter's currents, or else of each input."""
    time, window = trial.on["time"].to_numpy(), trial.after.window
    found = {}
    for name in trial.roles.filter_current or trial.roles.input:
        size = np.abs(trial.on[name].to_numpy())
        settled = size[time >= window.start] if window else size
        found[name] = {
            "peak": number(size.max(initial=0.0)),
            "settled_peak": number(settled.max(initial=0.0)),
            "settled_rms": trial.after.channels[name].rms,
        }
    return found


def apparent_power(trial: Trial) -> dict[str, Any] | None:
    """RMS voltage times RMS current, summed over the filter's phases, where both are known."""
    roles, channels = trial.roles, trial.after.channels
    currents = roles.filter_current or roles.input
    if not roles.filter_current and any(channels[name].kind != "current" for name in currents):
        return None
    if not currents or len(voltages := _voltages(trial, len(currents))) != len(currents):
        return None
    sizes = [
        [(channels[name].rms or 0) * si_factor(trial.units[name]) for name in names]
        for names in (voltages, currents)
    ]
    to_star = math.sqrt(3) if len(voltages) == 3 and all(map(is_between_lines, voltages)) else 1
    total = number(sum(v * i for v, i in zip(*sizes, strict=True)) / to_star)
    if total is None or trial.after.window is None:
        return None
    return {"apparent_va": total, "voltages": list(voltages), "currents": list(currents)}


def _voltages(trial: Trial, count: int) -> list[str]:
    """The converter's own, those that the user names, or the only ones that the log offers."""
    roles, after = trial.roles, trial.after
    if all(after.channels[name].kind == "voltage" for name in roles.input):
        return roles.input
    if named := list(named_pairs(roles, trial.units).values()):
        return named if len(named) == count else list(dict.fromkeys(named))
    voltages = [
        name
        for name, channel in after.channels.items()
        if channel.kind == "voltage" and channel.thd_percent is not None and not channel.is_dc
    ]
    coupling = [name for name in voltages if "pcc" in name.lower()] or voltages
    sets = [list(found.phases) for found in after.unbalance.values()]
    # Several buses are not the phases of one.
    return coupling if count == 1 or sorted(coupling) in map(sorted, sets) else []
