"""Notes on the distortion that is left: why it stays, and how exactly the log shows it."""

import numpy as np
import pandas as pd

from cosim.master.trial import Trial
from cosim.master.verdict import grew
from cosim.scenario.schema import highest_harmonic

_WORTH_A_NOTE_PERCENT = 1.0
_AT_ITS_LIMIT = 0.98
_MISSED = 0.02


def out_of_reach(trial: Trial) -> list[str]:
    """A note if most of what remains lies at orders that the controller was not given."""
    channels, window, frequency = trial.after.channels, trial.after.window, trial.after.frequency
    name = max(trial.roles.shape, key=lambda name: channels[name].distortion_percent or 0)
    left = channels[name].distortion_percent or 0
    if left < _WORTH_A_NOTE_PERCENT or window is None or frequency is None:
        return []
    time = trial.on["time"].to_numpy()
    step = time[1] - time[0]
    values = trial.on[name].to_numpy()[-round((window.stop - window.start) / step) :]
    # Hann's window keeps the fundamental's leakage out of the far orders.
    taper = np.hanning(len(values))
    with np.errstate(all="ignore"):
        spectrum = np.abs(np.fft.rfft(values * taper / channels[name].fundamental_rms)) ** 2
    spectrum *= 2e4 / (len(values) * (taper @ taper))
    highest, chosen = highest_harmonic(trial.scenario), trial.scenario.controller.orders
    above = spectrum[np.fft.rfftfreq(len(values), step) > (highest + 0.5) * frequency].sum()
    if 2 * above > left**2:
        return [
            f"Most of the {left:.3g} % that remains in {name} lies above order {highest}, the "
            "highest that is injected (controller.harmonics)."
        ]
    if chosen:
        sizes = 100 * channels[name].spectrum / channels[name].spectrum[1]
        others = [n for n in range(2, min(len(sizes), highest + 1)) if n not in chosen]
        if 2 * (above + sizes[others] @ sizes[others]) > left**2:
            return [
                f"Most of the {left:.3g} % that remains in {name} lies at orders that "
                "controller.orders leaves out."
            ]
    return []


def at_a_limit(trial: Trial) -> list[str]:
    """A note if the filter ends at a limit while something is left to do."""
    channels, table, roles = trial.after.channels, trial.scenario.controller, trial.roles
    unfinished = any(
        (channels[name].thd_percent or 0) > _WORTH_A_NOTE_PERCENT
        or (wanted and abs((channels[name].amplitude or 0) / wanted - 1) > _MISSED)
        for name, wanted in trial.wanted.items()
    )
    currents = roles.filter_current or roles.input
    for key, names, figure in (
        ("limit", currents, "peak"),
        ("rms_limit", currents, "rms"),
        ("input_limit", roles.input, "peak"),
    ):
        if not unfinished or (given := getattr(table, key)) is None:
            continue
        for name, limit in zip(names, np.broadcast_to(given, len(names)), strict=True):
            if (getattr(channels[name], figure) or 0) >= _AT_ITS_LIMIT * limit:
                return [
                    f"What remains is due to a limit, at least in part: {name} ends at "
                    f"controller.{key} ({trial.sized(name, limit)})."
                ]
    return []


def sampling_doubts(trial: Trial) -> list[str]:
    """Notes on how far the log's THD may be from the waveform's."""
    substeps, after, shape = trial.scenario.simulation.substeps, trial.after, trial.roles.shape
    if after.window is None:
        return []
    if substeps < 3:
        return [
            f"With simulation.substeps = {substeps} the log misses the ripple between control "
            "steps, and THD may read low. Judge a result with 4 or more."
        ]
    if not trial.feeds_through:
        return []
    # A row at a control instant holds the value after the input's jump, where the waveform's
    # Fourier integral takes the middle of the jump.
    first = int(np.searchsorted(trial.on["time"].to_numpy(), after.window.start))
    tail = trial.on.iloc[max(0, first // substeps - 2) * substeps :]
    values = tail.to_numpy(copy=True)
    shaped = [list(tail).index(name) for name in shape]
    at = np.arange(substeps, len(values), substeps)[:, None]
    led_up_to = 3 * (values[at - 1, shaped] - values[at - 2, shaped]) + values[at - 3, shaped]
    values[at, shaped] = (values[at, shaped] + led_up_to) / 2
    centred = trial.analyse(pd.DataFrame(values, columns=tail.columns))
    doubted = [
        (between, logged, name)
        for name in shape
        if grew(
            logged := after.channels[name].thd_percent,
            between := centred.channels[name].thd_percent,
        )
    ]
    return [
        f"{name} jumps with the held input, so the waveform's THD is nearer {between:.2g} % than "
        f"the log's {logged:.2g} %. More simulation.substeps close the gap."
        for between, logged, name in sorted(doubted)[-1:]
    ]
