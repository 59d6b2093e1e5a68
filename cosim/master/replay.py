"""Drive an input of the plant from a recording."""

import math
from dataclasses import dataclass, fields
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from cosim import quality
from cosim.arrays import Floats
from cosim.errors import InputError, suggest
from cosim.scenario.schema import ReplayTable

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Replay:
    """Samples from time 0 on, joined by straight lines."""

    time: Floats
    values: Floats
    period: float | None  # after which they repeat
    notes: tuple[str, ...]

    def at(self, time: Floats) -> Floats:
        # The nudge puts a row that falls on a jump after it, whatever the rounding of its time.
        time = time * (1 + 1e-14)
        return np.interp(time % self.period if self.period else time, self.time, self.values)


def load_replay(name: str, table: ReplayTable, end: float, nominal: float) -> Replay:
    """The recording for the input `name`, which must last from 0 to `end` seconds."""
    key = f"plant.replay.{name}"
    try:
        replay = _load(table, end, nominal, key)
    except InputError as error:
        raise InputError(f"{key}: {error}") from None
    return Replay(**{**vars(replay), "notes": tuple(f"{key}: {note}" for note in replay.notes)})


def _load(table: ReplayTable, end: float, nominal: float, key: str) -> Replay:
    given = table.model_dump(include={field.name for field in fields(quality.ReadOptions)})
    options = quality.ReadOptions(**given)
    recording = quality.read_recording(Path(table.file), options, spell=lambda x: f"{key}.{x}")
    signals, notes = recording.signals, list(recording.notes)
    column = _column(table, [name for name in signals.columns if name != "time"])
    time, values = signals["time"].to_numpy(float), signals[column].to_numpy(float)
    if time[0]:
        notes.append(f"The recording's first sample, at {time[0]:g} s, plays at time 0.")
    time = time - time[0]
    _require_sound(table.file, column, time, values)

    period = None
    if table.repeat:
        period = _whole_cycles(signals, recording.units, time, nominal, notes)
        inside = time < period * (1 - 1e-9)
        time, values = np.append(time[inside], period), np.append(values[inside], values[0])
    elif time[-1] + _sample_step(time) * 1.001 < end:
        raise InputError(
            f"{table.file} lasts {time[-1]:.6g} s, and the run {end:.6g} s. Lower "
            f"simulation.stop, or set {key}.repeat = true to repeat its whole cycles."
        )
    return Replay(time, values * _scale(table, time, values), period, tuple(notes))


def _column(table: ReplayTable, names: list[str]) -> str:
    if table.column is None and len(names) == 1:
        return names[0]
    if table.column is None:
        raise InputError(f"{table.file} has several channels. Set column to one of {names[:12]}.")
    if table.column not in names:
        raise InputError(
            f"{table.file} has no column '{table.column}'. {suggest(table.column, names)}"
        )
    return table.column


def _require_sound(file: str, column: str, time: Floats, values: Floats) -> None:
    if len(time) < 2 or not time[-1] > 0:
        raise InputError(f"{file} needs samples at two times at least.")
    if len(missing := np.flatnonzero(~np.isfinite(values))):
        raise InputError(
            f"{file}: '{column}' has no value at {time[missing[0]]:.6g} s, and {len(missing)} are "
            "missing in all. Fill them in, or cut the recording."
        )
    steps, usual = np.diff(time), _sample_step(time)
    if usual and len(gaps := np.flatnonzero(steps > 2.5 * usual)):
        raise InputError(
            f"{file} has a gap of {steps[gaps[0]]:.3g} s after {time[gaps[0]]:.6g} s, where its "
            f"samples are {usual:.3g} s apart. Fill it in, or cut the recording."
        )


def _sample_step(time: Floats) -> float:
    """The step of a sampled waveform; 0 for a table of breakpoints or a solver's uneven steps."""
    steps = np.diff(time)
    usual = float(np.median(steps))
    even = len(steps) >= 16 and np.mean(np.abs(steps - usual) <= 0.3 * usual) > 0.9
    return usual if even else 0.0


def _whole_cycles(
    signals: "pd.DataFrame", units: dict[str, str], time: Floats, nominal: float, notes: list[str]
) -> float:
    """The duration of the recording's whole cycles, at its own mean frequency."""
    duration = time[-1] + _sample_step(time)
    if abs(duration * nominal - 1) < 1e-6:
        return duration
    found = quality.analyse(signals, units=units, nominal=nominal)
    if found.window is None or found.frequency is None or found.frequency_from is None:
        raise InputError(
            f"the recording has no whole cycle near simulation.frequency ({nominal:g} Hz) to "
            "repeat. Give one that lasts the whole run."
        )
    cycles = math.floor(duration * found.frequency + 1e-3)
    notes.append(f"The recording's first {cycles} cycles, at {found.frequency:.5g} Hz, repeat.")
    return cycles / found.frequency


def _scale(table: ReplayTable, time: Floats, values: Floats) -> float:
    if table.rms is None:
        return 1.0 if table.scale is None else table.scale
    rms = math.sqrt(np.trapezoid(values**2, time) / time[-1])
    if not rms:
        raise InputError("the column is zero throughout, so it cannot be scaled to an rms.")
    return table.rms / rms
