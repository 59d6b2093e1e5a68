"""Dates and times of day, as seconds from the first of them."""

import re
import warnings
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cosim.arrays import Floats
from cosim.recordings.cells import STAMP

Bytes = NDArray[np.bytes_]

_DAY = 86400
_FEW_ROWS = 16


@dataclass
class Stamps:
    """A column, gathered in pieces. Within a minute, only the seconds have to be parsed."""

    dates: list[str] = field(default_factory=list)  # of each minute met
    minutes: list[int] = field(default_factory=list)  # its start, in seconds from midnight
    first_rows: list[int] = field(default_factory=list)
    pieces: list[Floats] = field(default_factory=list)

    def add(self, cells: Bytes) -> None:
        written = np.flatnonzero(cells != b"")
        seconds = np.full(len(cells), np.nan)
        if len(written):
            seconds[written] = self._parse(cells[written], written + sum(map(len, self.pieces)))
        self.pieces.append(seconds)

    def _parse(self, cells: Bytes, rows: NDArray[np.intp]) -> Floats:
        """Halve the cells until each part lies in one minute."""
        if len(cells) <= _FEW_ROWS:
            return np.array([self._parse_one(*pair) for pair in zip(cells, rows, strict=True)])
        if match := STAMP.fullmatch(text := cells[0].decode(errors="replace")):
            before, after = text[: match.start("second")], text[match.end("second") :]
            with suppress(ValueError):
                seconds = _numbers_between(cells, before.encode(), after.encode())
                self._begin_minute(match, rows[0])
                return seconds
        half = len(cells) // 2
        parts = self._parse(cells[:half], rows[:half]), self._parse(cells[half:], rows[half:])
        return np.concatenate(parts)

    def _parse_one(self, cell: bytes, row: int) -> float:
        if not (match := STAMP.fullmatch(cell.decode(errors="replace"))):
            return np.nan
        self._begin_minute(match, row)
        return float(re.sub("[,:]", ".", match["second"]))

    def _begin_minute(self, match: re.Match[str], row: int) -> None:
        hour, minute = int(match["hour"]), int(match["minute"])
        if match["half"]:
            hour = hour % 12 + 12 * (match["half"].lower() == "pm")
        if east := match["east"]:
            hour, minute = hour - int(east), minute - int(east[0] + (match["east_minutes"] or "0"))
        self.dates.append(match["date"] or "")
        self.minutes.append(3600 * hour + 60 * minute)
        self.first_rows.append(row)

    def seconds(self) -> Floats:
        """NaN where a cell is no time. Raises ValueError if the dates cannot be read."""
        seconds = np.concatenate(self.pieces)
        if not self.minutes:
            return seconds
        minutes = np.array(self.minutes)
        if any(self.dates):
            minutes += _DAY * _days(self.dates)
        else:
            minutes += _DAY * np.cumsum(np.diff(minutes, prepend=minutes[0]) < -_DAY // 2)
        first = self.first_rows[0]
        seconds -= seconds[first]
        seconds[first:] += np.repeat(
            minutes - minutes[0], np.diff([*self.first_rows, len(seconds)])
        )
        return seconds


def _numbers_between(cells: Bytes, before: bytes, after: bytes) -> Floats:
    """Raises ValueError unless each cell is `before`, a number, and `after`."""
    alike = cells[-1].startswith(before) and np.strings.startswith(cells, before).all()
    if not (alike and np.strings.endswith(cells, after).all()):
        raise ValueError
    ends = np.strings.str_len(cells) - len(before) - len(after)
    width = max(int(ends.max()), 1)
    letters = cells.view(np.uint8).reshape(len(cells), -1)[:, len(before) : len(before) + width]
    letters = np.where(np.arange(width) < ends[:, None], letters, np.uint8(0))
    letters[(letters == ord(",")) | (letters == ord(":"))] = ord(".")
    return letters.view(f"S{width}")[:, 0].astype(float)


def _days(dates: list[str]) -> Floats:
    """Days from the first date. Of day first and month first, the reading that spans less holds."""
    which, distinct = pd.factorize(np.array(dates, dtype=object))
    if len(distinct) == 1:
        return which
    readings = []
    for day_first, year_first in ((False, False), (True, False), (False, True)):
        with warnings.catch_warnings(action="ignore"):
            days = pd.to_datetime(
                distinct, format="mixed", dayfirst=day_first, yearfirst=year_first, errors="coerce"
            )
        if not days.hasnans:
            readings.append((days - days[0]).days.to_numpy())
    if not readings:
        raise ValueError(f"the dates from '{distinct[0]}' to '{distinct[-1]}' cannot be read")
    return min(readings, key=lambda days: np.abs(np.diff(days)).sum())[which]
