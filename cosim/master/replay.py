"""Drive an input of the plant from a recording."""

import math
from dataclasses import dataclass, fields

import numpy as np

from cosim.arrays import Floats
from cosim.errors import InputError
from cosim.quality import analyse
from cosim.quality.spacing import even_spacing
from cosim.recordings import ReadOptions, Recording
from cosim.results.logs import open_recording
from cosim.scenario.schema import ReplayTable

# A shorter table is a profile of breakpoints, whose long steps are no gaps.
_FEWEST_SAMPLES = 16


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
        return _load(key, table, end, nominal)
    except InputError as error:
        raise InputError(f"{key}: {error}") from None


def _load(key: str, table: ReplayTable, end: float, nominal: float) -> Replay:
    options = ReadOptions(**table.model_dump(include={field.name for field in fields(ReadOptions)}))
    recording = open_recording(table.file, options, spell=lambda option: f"{key}.{option}")
    notes = list(recording.notes)
    time, values, sample_step = _samples(recording, table.column, notes)
    duration, period = time[-1] + sample_step, None
    if table.repeat:
        period = _whole_cycles(recording, duration, nominal, notes)
        inside = time < period * (1 - 1e-9)
        time, values = np.append(time[inside], period), np.append(values[inside], values[0])
    elif duration * (1 + 1e-9) < end:
        raise InputError(
            f"{table.file} lasts {duration:.6g} s, and the run {end:.6g} s. Lower "
            f"simulation.stop, or set {key}.repeat = true to repeat its whole cycles."
        )
    scaled = values * _scale(table, values, time)
    return Replay(time, scaled, period, tuple(f"{key}: {note}" for note in notes))


def _samples(
    recording: Recording, column: str | None, notes: list[str]
) -> tuple[Floats, Floats, float]:
    """Times from 0, values, and the sampling step, which is 0 unless the samples are even."""
    file, channels = recording.path, recording.channels
    if column is None and len(channels) > 1:
        raise InputError(f"{file} has several channels. Set column to one of {channels[:12]}.")
    name = channels[0] if column is None else recording.channel(column)
    time, values = (recording.signals[each].to_numpy(float) for each in ("time", name))
    if len(time) < 2 or not time[-1] > time[0]:
        raise InputError(f"{file} needs samples at two times at least.")
    if len(missing := np.flatnonzero(~np.isfinite(values))):
        raise InputError(
            f"{file}: '{name}' has no value at {time[missing[0]]:.6g} s, and {len(missing)} are "
            "missing in all. Fill them in, or cut the recording."
        )
    if time[0]:
        notes.append(f"The recording's first sample, at {time[0]:g} s, plays at time 0.")
    spacing = even_spacing(time, [values]) if len(time) >= _FEWEST_SAMPLES else None
    if spacing is None:
        return time - time[0], values, 0.0
    if len(spacing.gaps):
        before, after = time[spacing.gaps[0] :][:2]
        raise InputError(
            f"{file} has a gap from {before:.6g} s to {after:.6g} s, where its samples are "
            f"{spacing.step:.3g} s apart. Fill it in, or cut the recording."
        )
    return np.arange(len(time), dtype=np.float64) * spacing.step, values, spacing.step


def _whole_cycles(recording: Recording, duration: float, nominal: float, notes: list[str]) -> float:
    """The duration of the recording's whole cycles, at its own mean frequency."""
    cycles = duration * nominal
    found = analyse(recording.signals, units=recording.units, nominal=nominal)
    # One cycle, or harmonics without their fundamental, cannot tell their own frequency.
    if found.frequency_from and found.frequency and cycles > 1.5:
        cycles = duration * found.frequency
    elif abs(cycles - round(cycles)) > 1e-3:
        notes.append("The recording's own frequency is unknown, so the nominal one is taken.")
    whole = math.floor(cycles + 1e-3)
    if not whole:
        raise InputError(
            f"{recording.path} lasts {duration:.6g} s, so it has no whole cycle of "
            f"simulation.frequency ({nominal:g} Hz) to repeat."
        )
    notes.append(f"The recording's first {whole} cycles, at {cycles / duration:.5g} Hz, repeat.")
    return duration * whole / cycles


def _scale(table: ReplayTable, values: Floats, time: Floats) -> float:
    if table.rms is None:
        return 1.0 if table.scale is None else table.scale
    rms = math.sqrt(np.trapezoid(values**2, time) / time[-1])
    if not rms:
        raise InputError("the column is zero throughout, so it cannot be scaled to an rms.")
    return table.rms / rms
