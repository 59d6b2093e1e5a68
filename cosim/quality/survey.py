"""What every measurement starts with: evenly spaced channels, their kinds and their frequency."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from cosim.arrays import Floats
from cosim.errors import InputError, suggest
from cosim.quality.channels import Kind, kind_of
from cosim.quality.evidence import Channels
from cosim.quality.fourier import Windows
from cosim.quality.frequency import Tone, match_ends, rows_to_search
from cosim.quality.results import Placement
from cosim.quality.sampling import Sampled, sample_evenly
from cosim.quality.synchronise import Clock

if TYPE_CHECKING:
    import pandas as pd

MAX_ORDERS = 200


class Unmeasurable(Exception):
    """Not one cycle can be measured. The message, a sentence, becomes a note."""


@dataclass(frozen=True)
class Survey:
    sampled: Sampled
    clock: Clock
    source: str | None  # the channel that gives the frequency

    def covered_orders(self, windows: Windows) -> int:
        """The last order below half the sampling rate, before and after any resampling."""
        rows = windows.period.min() * self.sampled.step / self.sampled.source_step
        covered = min(windows.highest_order(), int((rows - 0.01) / 2))
        if covered < 1:
            raise Unmeasurable(_too_slow(self.sampled, self.clock.period))
        return covered


def split_time(signals: "pd.DataFrame") -> tuple[Floats, dict[str, Floats]]:
    """The time, and every other column that holds numbers."""
    if "time" not in signals.columns:
        raise InputError("The signals need a column 'time', in seconds.")
    if signals.columns.has_duplicates:
        twice = signals.columns[signals.columns.duplicated()][0]
        raise InputError(f"Two of the signals are named '{twice}'. Give each its own name.")
    columns = {
        str(name): column.to_numpy(dtype=float, na_value=np.nan)
        for name, column in signals.items()
        if column.dtype.kind in "biuf"
    }
    if "time" not in columns:
        raise InputError("The column 'time' must hold numbers, in seconds.")
    return columns.pop("time"), {name: np.ascontiguousarray(x) for name, x in columns.items()}


def kinds_of(
    names: list[str], units: Mapping[str, str], given: Mapping[str, Kind]
) -> dict[str, Kind]:
    for name in given:
        require_channel(name, names)
    return {name: given.get(name) or kind_of(name, units.get(name) or "") for name in names}


def require_channel(name: str, names: list[str]) -> None:
    if name not in names:
        raise InputError(f"There is no channel '{name}'. {suggest(name, names)}")


def require_settings(nominal: float | None, frequency: float | None, orders: int) -> None:
    for name, value in (("nominal frequency", nominal), ("frequency", frequency)):
        if value is not None and not (math.isfinite(value) and value > 0):
            raise InputError(f"The {name} must be a positive number of hertz, not {value}.")
    if not 2 <= orders <= MAX_ORDERS:
        raise InputError(f"The highest order must be from 2 to {MAX_ORDERS}, not {orders}.")


def survey(
    time: Floats,
    columns: dict[str, Floats],
    known: Channels,
    nominal: float | None,
    frequency: float | None,
    placement: Placement,
    notes: list[str],
) -> Survey:
    """Find the step and the frequency, adding to `notes` whatever the user should know."""
    if not columns:
        raise Unmeasurable("There is no signal to analyse.")
    if len(time) < 4:
        raise Unmeasurable("The record has fewer than four rows, so THD is undefined.")
    sampled = sample_evenly(time, columns, notes)
    longest = int(np.diff(sampled.stretches).max())
    if expected := frequency or nominal:
        period = 1 / expected / sampled.step
        if period < 3:
            raise Unmeasurable(_too_slow(sampled, period))
        if longest < 0.8 * period:
            raise Unmeasurable(too_short(sampled, period))
    if frequency:
        return Survey(sampled, Clock(period), None)
    tone = _search(sampled, known, nominal, placement)
    if tone is None and not nominal:
        if longest < len(sampled.time) / 2:
            raise Unmeasurable(
                f"Missing values or gaps leave at most {longest} rows in one piece. Those show no "
                "whole cycle, so THD is undefined."
            )
        raise Unmeasurable("No channel shows a whole cycle of a fundamental, so THD is undefined.")
    if tone is None:
        notes.append(f"No channel shows a frequency near {nominal:g} Hz, so that value is assumed.")
        return Survey(sampled, Clock(period), None)
    clock = Clock(1 / (tone.frequency * sampled.step), sampled.columns[tone.channel])
    if longest < 2.1 * clock.period:
        return _survey_short(sampled, tone, nominal, notes)
    return Survey(sampled, clock, tone.channel)


def too_short(sampled: Sampled, period: float) -> str:
    what = "record" if len(sampled.stretches) == 1 else "longest unbroken stretch"
    return (
        f"The {what} is shorter than one cycle of {1 / (period * sampled.step):.5g} Hz, "
        "so THD is undefined."
    )


def _too_slow(sampled: Sampled, period: float) -> str:
    return (
        f"The rate of {1 / sampled.source_step:.6g} S/s is too low for a fundamental of "
        f"{1 / (period * sampled.step):.5g} Hz, so THD is undefined."
    )


def _search(
    sampled: Sampled, known: Channels, nominal: float | None, placement: Placement
) -> Tone | None:
    """Look where the window will be or, for a whole record, at up to five places in it."""
    sizes = np.diff(sampled.stretches)[:, 0]
    size = min(rows_to_search(sampled.step, nominal), int(sizes.max()))
    roomy = sampled.stretches[sizes >= size]
    if placement != "all":
        starts = [roomy[0, 0] if placement == "first" else roomy[-1, 1] - size]
    else:
        low, high = sampled.stretches[np.argmax(sizes)]
        starts = np.linspace(low, high - size, min(-((low - high) // size), 5)).astype(int).tolist()
    tones: list[Tone] = []
    for start in starts:
        part = {name: column[start : start + size] for name, column in sampled.columns.items()}
        tones += known.tones(part, sampled.step, nominal)
    return known.fundamental(tones)


def _survey_short(sampled: Sampled, tone: Tone, nominal: float | None, notes: list[str]) -> Survey:
    """Two cycles or fewer: harmonics pull a fitted sine off, so match the record's two ends."""
    low, high = sampled.stretches[np.argmax(np.diff(sampled.stretches))]
    reference = sampled.columns[tone.channel]
    guess = 1 / ((nominal or tone.frequency) * sampled.step)
    if period := match_ends(reference[low:high], guess):
        return Survey(sampled, Clock(period, reference), tone.channel)
    if high - low > 1.9 * guess:
        return Survey(sampled, Clock(guess, reference), tone.channel)
    if not nominal:
        raise Unmeasurable(
            f"The record holds about {tone.cycles:.1f} cycles, too few to tell the frequency, "
            "so THD is undefined."
        )
    notes.append(f"The record is too short to tell the frequency, so {nominal:g} Hz is assumed.")
    return Survey(sampled, Clock(guess), None)
