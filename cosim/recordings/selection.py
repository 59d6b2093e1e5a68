"""The analysis of a recording, or of some of its channels and some of its time."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from cosim.errors import InputError
from cosim.quality.analysis import analyse
from cosim.quality.channels import kind_of, kind_of_unit
from cosim.quality.results import Analysis
from cosim.recordings.recording import Recording

_SPARE_VOLTAGES = 6


def between(recording: Recording, start: float | None, stop: float | None) -> Recording:
    """The rows from `start` to `stop`, in the recording's own seconds."""
    if start is None and stop is None:
        return recording
    time = recording.signals["time"]
    first = 0 if start is None else time.searchsorted(start, side="left")
    end = len(time) if stop is None else time.searchsorted(stop, side="right")
    if end - first < 2:
        raise InputError(
            f"{recording.path} has no rows between the start and the stop that are given. "
            f"Its time runs from {time.iloc[0]:.9g} s to {time.iloc[-1]:.9g} s."
        )
    return replace(recording, signals=recording.signals.iloc[first:end].reset_index(drop=True))


def with_units(recording: Recording, units: Mapping[str, str]) -> Recording:
    """Say which channels are voltages ("V") and currents ("A"). A unit such as kV is kept."""
    changed = dict(recording.units)
    for wanted, unit in units.items():
        name = recording.channel(wanted)
        if kind_of_unit(changed.get(name, "")) != kind_of_unit(unit):
            changed[name] = unit
    return replace(recording, units=changed)


def analyse_recording(
    recording: Recording, channels: Sequence[str] = (), **settings: Any
) -> Analysis:
    """`analyse`, with the file's own settings wherever `settings` has none or None.

    The frequency comes from a voltage even if that is not among the `channels`.
    """
    phases = [list(map(recording.channel, names)) for names in settings.pop("phases", None) or ()]
    named = [*map(recording.channel, channels), *(name for names in phases for name in names)]
    chosen = dict.fromkeys(named if channels else recording.channels)
    voltages = [
        name
        for name in recording.channels
        if kind_of(name, recording.units.get(name, "")) == "voltage"
    ]
    needed = {*chosen, *voltages[:_SPARE_VOLTAGES]}
    signals = recording.signals[["time", *filter(needed.__contains__, recording.channels)]]
    given = {name: value for name, value in settings.items() if value is not None}
    merged: dict[str, Any] = {
        "units": recording.units,
        "phases": phases,
        **recording.settings,
        **given,
    }
    analysis = analyse(signals, **merged)
    # Recorders leave the nominal frequency at its default, and machines run far from it.
    doubtful = (
        recording.settings.keys() == {"nominal"} and not {"nominal", "frequency"} & given.keys()
    )
    if doubtful and analysis.frequency_from is None:
        free = analyse(signals, **{key: merged[key] for key in merged.keys() - {"nominal"}})
        if free.frequency_from:
            note = f"The file's nominal frequency, {merged['nominal']:g} Hz, is not the signals'."
            analysis = replace(free, notes=(note, *free.notes))
    return replace(
        analysis,
        channels={name: analysis.channels[name] for name in chosen},
        unbalance={
            name: one for name, one in analysis.unbalance.items() if chosen.keys() >= {*one.phases}
        },
    )
