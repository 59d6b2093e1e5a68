"""What the shaped signals do not show: harm to the others, and a baseline that is none."""

import numpy as np

from cosim.master.trial import Trial
from cosim.quality import Channel

# The strictest limit on the THD of a current or a voltage that the standards set for low voltage.
_CLEAN_PERCENT = 5.0
_MUCH_WORSE = 2.0
_IDLE_SHARE = 0.2
_ALIKE = 0.95  # the cosine between two spectra
_CHOKE_FACTOR, _LOAD_FACTOR = 0.5, 0.8  # cos φ; between them it may be either
# The first period's mean, as a share of the fundamental. An RL load needs cos φ < 0.5 to reach it.
_CHOKE_OFFSET = 0.23
_HELD_WITHIN = 0.02
_SUNK = 0.9


def harm_to_others(trial: Trial) -> list[str]:
    """A warning on the logged signals that ended much more distorted, and on means not held."""
    warnings = []
    if harmed := [name for name in _distorted(trial) if not _inside_filter(trial, name)]:
        off, on = trial.before.channels, trial.after.channels
        name = max(harmed, key=lambda name: on[name].thd_percent or 0)
        more = f", and {len(harmed) - 1} more with it" if len(harmed) > 1 else ""
        warnings.append(
            f"The loop made {name} much worse{more}: its THD rose from "
            f"{off[name].thd_percent:.3g} % to {on[name].thd_percent:.4g} %. It is not shaped, so "
            "the verdict does not count it."
        )
    for name, target in trial.roles.hold.items():
        end = trial.after.channels[name]
        scale = max(abs(target), trial.before.channels[name].rms or 0, end.rms or 0)
        if end.mean is not None and abs(end.mean - target) > _HELD_WITHIN * scale:
            warnings.append(
                f"The mean of {name} ends at {trial.sized(name, end.mean)}, where controller.hold "
                f"asks for {trial.sized(name, target)}."
            )
    return warnings


def sinking_links(trial: Trial) -> list[str]:
    """A note on each DC voltage that nothing holds, and that ends well below its start."""
    notes = []
    for name in trial.bystanders:
        end, first = trial.after.channels[name], float(trial.on[name].iloc[0])
        sank = end.is_dc and abs(end.mean or 0) < _SUNK * abs(first)
        if sank and end.kind == "voltage" and name not in trial.roles.hold:
            notes.append(
                f"{name} sank from {trial.sized(name, first)} to {trial.sized(name, end.mean)}. "
                "If it is the filter's DC link, controller.hold keeps it up."
            )
    return notes


def short_circuit(trial: Trial) -> tuple[list[str], list[str]]:
    """A warning if an inverter whose input is zero seems to short the grid through its choke.

    Where the log cannot tell, a note.
    """
    roles, channels = trial.roles, trial.before.channels
    if roles.filter_current or any(channels[name].kind == "current" for name in roles.input):
        return [], []
    currents = [name for name in roles.shape if channels[name].kind == "current"]
    found = {name: _looks_shorted(trial, name) for name in currents}
    remedy = "Name the filter's current in controller.filter_current."
    if name := next((name for name in found if found[name]), None):
        warning = (
            "The filter-off run looks like a short circuit through the filter: with "
            f"{roles.input[0]} at zero, {name} has a fundamental of "
            f"{trial.sized(name, channels[name].amplitude)}. If so, it is no baseline for the "
            f"verdict, and a controller takes that current for the load's. {remedy}"
        )
        return [warning], []
    note = f"The log cannot show whether the filter is off with {roles.input[0]} at zero. {remedy}"
    return [], [note] if None in found.values() else []


def _looks_shorted(trial: Trial, name: str) -> bool | None:
    """By the filter's current if that is logged, or else by the marks of a bare choke."""
    off, on = trial.before.channels, trial.after.channels
    if (thd := off[name].thd_percent) is None or not (amplitude := off[name].amplitude):
        return False
    # A current that takes up the harmonics once the loop is closed is the filter's.
    size = _harmonics(off[name])
    own = [
        other
        for other in trial.bystanders
        if off[other].kind == "current"
        and _harmonics(on[other]) > max(2 * _harmonics(off[other]), size / 2)
    ]
    if own:
        return any(2 * (off[other].rms or 0) > (off[name].rms or 0) for other in own)
    for power in trial.before.power.values():
        if name in power.currents and power.displacement_factor is not None:
            factor = abs(power.displacement_factor)
            if not _CHOKE_FACTOR < factor < _LOAD_FACTOR:
                return factor <= _CHOKE_FACTOR
    # A choke starts with an offset that lasts for periods, and its current drowns the harmonics.
    first = trial.off["time"].to_numpy() < 1 / trial.scenario.simulation.frequency
    offset = abs(trial.off[name].to_numpy()[first].mean() - (off[name].mean or 0))
    removed = amplitude > 2 * (on[name].amplitude or 0)
    return True if offset > _CHOKE_OFFSET * amplitude or thd < _CLEAN_PERCENT or removed else None


def _distorted(trial: Trial) -> list[str]:
    """By the harmonics' own size: a neutral's THD also soars when its fundamental is removed."""
    off, on = trial.before.channels, trial.after.channels
    kinds = {"voltage", "current", *(off[name].kind for name in trial.roles.shape)}
    return [
        name
        for name in trial.bystanders
        if off[name].kind in kinds
        and not off[name].is_dc
        and off[name].thd_percent is not None
        and (on[name].thd_percent or 0) > _CLEAN_PERCENT
        and _harmonics(on[name]) > _MUCH_WORSE * _harmonics(off[name])
    ]


def _inside_filter(trial: Trial, name: str) -> bool:
    """Whether it is the converter's own voltage, or all but absent with the filter off."""
    channels = trial.before.channels
    off, on = channels[name], trial.after.channels[name]
    if off.kind == "voltage" and all(channels[n].kind == "current" for n in trial.roles.shape):
        for command in (trial.after.channels[each] for each in trial.roles.input):
            # A commanded current needs a voltage across its choke that grows with the order.
            orders = np.arange(len(command.magnitudes)) if command.kind == "current" else 1
            needed = (orders * command.magnitudes)[2:]
            if needed @ on.magnitudes[2:] > _ALIKE * np.linalg.norm(needed) * _harmonics(on):
                return True
    peers = (each for each in channels.values() if each.kind == off.kind and not each.is_dc)
    idle, busy = off.rms or 0, on.rms or 0
    largest = max(_IDLE_SHARE * busy, *(each.rms or 0 for each in peers))
    return idle < _IDLE_SHARE * largest and _MUCH_WORSE * idle < busy


def _harmonics(channel: Channel) -> float:
    return float(np.linalg.norm(channel.magnitudes[2:]))
