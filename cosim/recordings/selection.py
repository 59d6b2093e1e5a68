"""The analysis of a recording, or of some of its channels and some of its time."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import chain
from typing import Any

from cosim.errors import InputError
from cosim.quality.analysis import analyse
from cosim.quality.channels import Kind, is_per_unit, kind_of, kind_of_unit
from cosim.quality.results import Analysis
from cosim.recordings.recording import Recording

_SPARE_VOLTAGES = 24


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


def with_kinds(recording: Recording, kinds: Mapping[str, Kind]) -> Recording:
    """Say which channels are voltages and currents. A unit such as kV or pu is kept."""
    named = {recording.channel(wanted): kind for wanted, kind in kinds.items()}
    units = dict(recording.units)
    for name, kind in named.items():
        if kind_of_unit(unit := units.get(name, "")) != kind and not is_per_unit(unit):
            units[name] = "V" if kind == "voltage" else "A"
    named = recording.settings.get("kinds", {}) | named
    return replace(recording, units=units, settings=recording.settings | {"kinds": named})


def analyse_recording(
    recording: Recording, channels: Sequence[str] = (), **settings: Any
) -> Analysis:
    """`analyse`, with the file's own settings wherever `settings` has none or None.

    Voltages that are not among the `channels` still give the frequency, if they share it, and the
    system's level.
    """
    phases = [list(map(recording.channel, names)) for names in settings.pop("phases", None) or ()]
    wanted_pairs = settings.pop("pairs", None) or {}
    pairs = {recording.channel(i): recording.channel(v) for i, v in wanted_pairs.items()}
    named = [*map(recording.channel, channels), *chain(*phases), *pairs]
    chosen = dict.fromkeys(named if channels else recording.channels)
    needed = {*chosen, *pairs.values(), *_spare_voltages(recording)}
    signals = recording.signals[["time", *filter(needed.__contains__, recording.channels)]]
    given = {name: value for name, value in settings.items() if value is not None}
    merged: dict[str, Any] = {
        "units": recording.units,
        "ratios": recording.ratios,
        "chosen": chosen if channels else (),
        "phases": phases,
        **recording.settings,
        **given,
    }
    merged["kinds"] = {
        name: kind for name, kind in merged.get("kinds", {}).items() if name in needed
    }
    if pairs or "pairs" in merged:
        merged["pairs"] = pairs or {i: v for i, v in merged["pairs"].items() if {i, v} <= needed}
    analysis = analyse(signals, **merged)
    # Recorders leave the nominal frequency at its default, and machines run far from it.
    by_recorder = "nominal" in recording.settings and "window" not in recording.settings
    if by_recorder and not {"nominal", "frequency"} & given.keys() and _leaves_out_some(analysis):
        nominal = merged.pop("nominal")
        free = analyse(signals, **merged)
        if _overrules(free, analysis, nominal):
            note = f"The file's nominal frequency, {nominal:g} Hz, is not the signals'."
            analysis = replace(free, notes=(note, *free.notes))
    return replace(
        analysis,
        channels={name: analysis.channels[name] for name in chosen},
        unbalance={
            name: one for name, one in analysis.unbalance.items() if chosen.keys() >= {*one.phases}
        },
        power={
            name: one for name, one in analysis.power.items() if chosen.keys() >= {*one.currents}
        },
    )


def _spare_voltages(recording: Recording) -> list[str]:
    kinds = recording.settings.get("kinds", {})
    voltages = [
        name
        for name in recording.channels
        if kinds.get(name, kind_of(name, recording.units.get(name, ""))) == "voltage"
    ]
    return voltages[:_SPARE_VOLTAGES]


def _leaves_out_some(analysis: Analysis) -> bool:
    undefined = (c.thd_percent is None and not c.is_dc for c in analysis.channels.values())
    return analysis.frequency_from is None or any(undefined)


def _overrules(free: Analysis, analysis: Analysis, nominal: float) -> bool:
    """Whether a channel plainly alternates at another frequency, and not at the nominal one."""
    if not (free.frequency and free.frequency_from) or abs(free.frequency / nominal - 1) < 0.01:
        return False
    source = free.channels[free.frequency_from]
    if source.is_dc or (source.thd_percent is None and free.orders > 1):
        return False
    if analysis.frequency_from is None:
        return True
    plain = (source.distortion_percent or 0.0) < 100
    return plain and analysis.channels[free.frequency_from].thd_percent is None
