"""Recorded signals, whatever file they come from."""

import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cosim.errors import InputError, suggest
from cosim.quality.channels import unit_in_name
from cosim.recordings.source import (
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
    ratios
        By channel, the primary value for a recorded one; None where the file does not tell.
    """

    path: Path
    signals: "pd.DataFrame"
    units: dict[str, str]
    notes: tuple[str, ...] = ()
    settings: dict[str, Any] = field(default_factory=dict)
    ratios: dict[str, float | None] = field(default_factory=dict)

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
        parts = [note for note in self.notes if note.startswith("The file holds")]
        hint = " ".join([suggest(wanted, self.channels), *parts])
        raise InputError(f"{self.path} has no channel '{wanted}'. {hint}")


def _folded(name: str) -> str:
    return name.casefold().replace(" ", "")


def read_recording(
    path: str | os.PathLike[str], options: ReadOptions | None = None, *, spell: Spelling = as_flag
) -> Recording:
    """Read a file of any format that docs/recordings.md lists.

    `spell` turns the name of an option, such as "time_unit", into what the user has to write.
    Raises InputError for a file that cannot be read, or that could be read in two ways.
    """
    import pandas as pd

    from cosim.recordings.formats import read_file

    source = Source(Path(path), options or ReadOptions(), spell)
    source.require_valid_options()
    try:
        content = read_file(source)
    except OSError as error:
        name = error.filename or source.path
        raise InputError(f"{name} cannot be read: {error.strerror or error}.") from None
    if source.options.part is not None and not source.parts:
        raise source.error(f"it has no parts to choose from. Leave {spell('part')} out.")
    names = unique_names(["time", *content.columns])
    signals = dict(zip(names, [content.time, *content.columns.values()], strict=True))
    as_read = dict(zip(names[1:], content.columns, strict=True))
    units = {name: content.units.get(old) or unit_in_name(name) for name, old in as_read.items()}
    return Recording(
        source.path,
        pd.DataFrame(signals, copy=False),
        {name: unit for name, unit in units.items() if unit},
        tuple(filter(None, dict.fromkeys(source.parts + source.notes))),
        content.settings,
        {}
        if content.simulated
        else {name: content.ratios.get(old) for name, old in as_read.items()},
    )
