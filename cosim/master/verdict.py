"""Whether the loop did any good, and what its figures may hide."""

import math

import numpy as np
import pandas as pd

from cosim.master.rig import Rig
from cosim.quality import Analysis, Channel

# Distortion must change by this share, and by this many points, to count as a change.
_NOTABLE_SHARE = 0.05
_NOTABLE_POINTS = 0.1
# Past this factor, in either direction, the fundamental is no longer the one that was wanted.
_LOST_FUNDAMENTAL = 2.0


def wanted_amplitudes(rig: Rig, before: Analysis) -> dict[str, float | None]:
    """Each shaped signal's set-point, else its own amplitude; three phases' positive sequence."""
    if given := rig.amplitude:
        return dict(zip(rig.shape, given, strict=True))
    wanted = {name: before.channels[name].amplitude for name in rig.shape}
    for found in before.unbalance.values():
        if set(found.phases) == set(rig.shape):
            return dict.fromkeys(rig.shape, math.sqrt(2) * found.positive_rms)
    return wanted


def judge(rig: Rig, before: Analysis, after: Analysis) -> tuple[str, list[str]]:
    """One word for the run, and a warning for each shaped signal that the loop harmed."""
    if rig.scenario.controller.type == "none":
        return "uncontrolled", []
    warnings, improved, defined = [], False, False
    for name, wanted in wanted_amplitudes(rig, before).items():
        off, on = before.channels[name], after.channels[name]
        if off.thd_percent is None or not wanted:
            continue
        defined = True
        if harm := _harm(off, on, wanted):
            warnings.append(f"The loop made {name} worse: {harm}.")
        improved |= _grew(on.thd_percent, off.thd_percent)
    if warnings:
        return "worse", warnings
    return "improved" if improved else "unchanged" if defined else "undefined", []


def _harm(off: Channel, on: Channel, wanted: float) -> str | None:
    amplitude = on.amplitude or 0.0
    if on.thd_percent is None or abs(math.log(amplitude / wanted)) > math.log(_LOST_FUNDAMENTAL):
        return f"its fundamental's peak is {amplitude:.3g}, where {wanted:.3g} was wanted"
    if _grew(off.thd_percent, on.thd_percent):
        return f"its THD rose from {off.thd_percent:.3g} % to {on.thd_percent:.3g} %"
    # A loop can ring between or above the orders that THD counts.
    if _grew(max(_distortion(off), 1.0), _distortion(on)):
        return (
            f"its distortion at all frequencies rose from {_distortion(off):.3g} % to "
            f"{_distortion(on):.3g} %"
        )
    return None


def _grew(start: float | None, end: float | None) -> bool:
    if start is None or end is None:
        return False
    return end - start > max(_NOTABLE_SHARE * start, _NOTABLE_POINTS)


def _distortion(channel: Channel) -> float:
    """Everything but the mean and the fundamental, in % of the fundamental."""
    rms, mean, fundamental = (
        x or 0.0 for x in (channel.rms, channel.mean, channel.fundamental_rms)
    )
    return 100 * math.sqrt(max(rms * rms - mean * mean - fundamental**2, 0.0)) / fundamental


def doubts(rig: Rig, signals: pd.DataFrame, after: Analysis) -> list[str]:
    """Notes on how far the log's THD may be from the waveform's."""
    substeps = rig.scenario.simulation.substeps
    if rig.scenario.controller.type == "none" or after.window is None:
        return []
    if substeps < 3:
        return [
            f"With simulation.substeps = {substeps} the log misses the ripple between control "
            "steps, and THD may read low. Judge a result with 4 or more."
        ]
    # A row at a control instant holds the value after the input's jump, where the waveform's
    # Fourier integral takes the middle of the jump.
    tail = signals.iloc[max(0, int(after.window.start / rig.row_step) // substeps - 2) * substeps :]
    values = tail.to_numpy(copy=True)
    shaped = [rig.columns.index(name) for name in rig.shape]
    at = np.arange(substeps, len(values), substeps)[:, None]
    led_up_to = 3 * (values[at - 1, shaped] - values[at - 2, shaped]) + values[at - 3, shaped]
    values[at, shaped] = (values[at, shaped] + led_up_to) / 2
    centred = rig.analyse(pd.DataFrame(values, columns=tail.columns))
    notes = []
    for name in rig.shape:
        logged, between = after.channels[name].thd_percent, centred.channels[name].thd_percent
        if _grew(logged, between):
            notes.append(
                f"{name} jumps with the held input, so the waveform's THD is nearer "
                f"{between:.2g} % than the log's {logged:.2g} %. More simulation.substeps close "
                "the gap."
            )
    return notes
