"""Recorded signals, whatever file they come from."""

import os
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from cosim.errors import InputError, suggest
from cosim.recordings.source import (
    Content,
    ReadOptions,
    Source,
    Spelling,
    as_flag,
    unique_names,
)

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False)
class Recording:
    """The rows of a file as they are, neither resampled nor mended.

    Attributes
    ----------
    signals
        "time" in seconds, which never falls but may repeat or start anywhere; then the channels,
        with NaN where a value is missing.
    units
        By channel, where the file gives one.
    notes
        Sentences on what was assumed or left out.
    settings
        The arguments of `analyse` that the file itself gives, such as its nominal frequency.
    """

    path: Path
    signals: "pd.DataFrame"
    units: dict[str, str]
    notes: tuple[str, ...] = ()
    settings: dict[str, Any] = field(default_factory=dict)

    @property
    def channels(self) -> list[str]:
        return list(self.signals.columns[1:])

    def channel(self, wanted: str) -> str:
        """The channel's name, given in any letter case or with its unit, as in "Current (A)"."""
        if wanted in self.channels:
            return wanted
        for name in self.channels:
            unit = self.units.get(name, "")
            spellings = (name, f"{name}({unit})", f"{name}[{unit}]", f"{name}/{unit}")
            if _folded(wanted) in map(_folded, spellings):
                return name
        raise InputError(f"{self.path} has no channel '{wanted}'. {suggest(wanted, self.channels)}")


def _folded(name: str) -> str:
    return name.casefold().replace(" ", "")


def read_recording(
    path: str | os.PathLike[str], options: ReadOptions | None = None, *, spell: Spelling = as_flag
) -> Recording:
    """Read a text table, a COMTRADE record, a Modelica .mat result or a result folder.

    `spell` turns the name of an option, such as "time_unit", into what the user has to write.
    Raises InputError for a file that cannot be read, or that could be read in two ways.
    """
    import pandas as pd

    source = Source(Path(path), options or ReadOptions(), spell)
    source.require_valid_options()
    try:
        content = _read(source)
    except OSError as error:
        name = error.filename or source.path
        raise InputError(f"{name} cannot be read: {error.strerror or error}.") from None
    names = unique_names(["time", *content.columns])
    signals = dict(zip(names, [content.time, *content.columns.values()], strict=True))
    units = {
        new: content.units.get(old, "") for new, old in zip(names[1:], content.columns, strict=True)
    }
    return Recording(
        source.path,
        pd.DataFrame(signals, copy=False),
        {name: unit for name, unit in units.items() if unit},
        tuple(source.notes),
        content.settings,
    )


def _read(source: Source) -> Content:
    from cosim.recordings import comtrade, folder, text

    path = source.path
    if path.is_dir():
        if not (path / "signals.csv").is_file():
            raise source.error("this folder has no signals.csv, so it is no result. Name a file.")
        return _read(replace(source, path=path / "signals.csv"))
    if not path.exists():
        beside = [other.name for other in path.parent.iterdir()] if path.parent.is_dir() else []
        hint = suggest(path.name, beside)
        raise source.error(
            f"there is no such file. {hint if hint.startswith('Did') else ''}".strip()
        )
    if not path.is_file():
        raise source.error("this is a pipe or a device. Save its output to a file.")
    suffix = path.suffix.lower()
    if suffix in (".dat", ".hdr", ".inf") and (configuration := comtrade.companion(path, ".cfg")):
        return _read(replace(source, path=configuration))
    if suffix in (".cfg", ".cff"):
        return _with_sound_time(comtrade.read_comtrade(source), source)
    if suffix == ".mat":
        from cosim.recordings.modelica import read_modelica_result

        return _with_sound_time(read_modelica_result(source), source)
    if summary := folder.read_summary(source):
        return folder.read_log(source, summary)
    return text.read_text(source)


def _with_sound_time(content: Content, source: Source) -> Content:
    """For the formats that fix their own layout, and have no lines to point at."""
    for option in ("time_column", "time_unit", "separator", "decimal"):
        if getattr(source.options, option) is not None:
            raise source.error(f"{source.spell(option)} is only for text tables. Leave it out.")
    if not content.columns or not len(content.time):
        raise source.error("there is no signal in it that changes with time.")
    if source.options.rate:
        return replace(content, time=np.arange(len(content.time)) / source.options.rate)
    faults = np.flatnonzero(~(np.diff(content.time) >= 0))
    if len(faults):
        before, after = content.time[faults[0] : faults[0] + 2]
        raise source.error(
            f"time runs backwards at sample {faults[0] + 2}, from {before:.9g} s to {after:.9g} s. "
            f"If the samples are evenly spaced, give {source.spell('rate')}."
        )
    return content
