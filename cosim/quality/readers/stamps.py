"""Dates and times of day, as seconds from the first of them."""

import re
import warnings
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from cosim.arrays import Floats
from cosim.quality.readers.cells import STAMP

_DAY = 86400


@dataclass
class Stamps:
    """A column, gathered in pieces. Within a minute, only the seconds have to be parsed."""

    dates: list[str] = field(default_factory=list)  # of each minute met
    minutes: list[int] = field(default_factory=list)  # its start, in seconds from midnight
    first_rows: list[int] = field(default_factory=list)
    pieces: list[Floats] = field(default_factory=list)

    def add(self, cells: Iterable[object]) -> None:
        seconds: list[float] = []
        done = sum(map(len, self.pieces))
        before, after, span = "\0", "", slice(0)
        for cell in map(str, cells):
            if cell.startswith(before) and cell.endswith(after):
                try:
                    seconds.append(float(cell[span].replace(",", ".").replace(":", ".")))
                    continue
                except ValueError:
                    pass
            if match := STAMP.fullmatch(cell):
                start, end = match.span("second")
                before, after = cell[:start], cell[end:]
                span = slice(start, -len(after) or None)
                self._begin_minute(match, done + len(seconds))
            seconds.append(float(re.sub("[,:]", ".", match["second"])) if match else np.nan)
        self.pieces.append(np.array(seconds))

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
