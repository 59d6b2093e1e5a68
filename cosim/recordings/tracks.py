"""Arrays of a file that may hold several time bases, put together into one recording."""

from collections import Counter
from dataclasses import dataclass, field, replace

import numpy as np

from cosim.arrays import Floats
from cosim.recordings.body import Column
from cosim.recordings.source import Content, Source
from cosim.recordings.timing import find_time, is_clock, seconds_per_unit

Address = tuple[str, ...]  # the names of the groups or structures around a signal, then its own


@dataclass(eq=False)
class Track:
    """Signals of one length. Without a `time`, it may be among them."""

    time: Floats | None
    signals: dict[Address, Floats]
    units: dict[Address, str] = field(default_factory=dict)
    title: str = ""  # tracks of different titles stay apart, even at the same times
    remark: str = ""  # a note, if this track is read

    @property
    def rows(self) -> int:
        return len(next(iter(self.signals.values())))


def content_of(tracks: list[Track], source: Source) -> Content:
    """The signals of the time base that is asked for, or else of the one with most values."""
    parts = _merged([track for track in tracks if track.signals and track.rows])
    if not parts:
        raise source.error("there is no signal in it that changes with time.")
    columns_of = {part: _columns(part) for part in parts}

    def merit(part: Track) -> tuple[bool, int]:
        timed = part.time is not None or any(map(is_clock, columns_of[part]))
        return timed or bool(source.options.rate), part.rows * len(part.signals)

    fullest = max(parts, key=merit)
    names = _short_names([address for part in parts for address in part.signals])
    listed = [[names[address] for address in part.signals] for part in parts]
    titles = [
        part.title or ", ".join(each[:3]) + ", …" * (len(each) > 3)
        for part, each in zip(parts, listed, strict=True)
    ]
    aliases = [{word for at in part.signals for word in (*at, names[at])} for part in parts]
    what = "groups" if fullest.title else "time bases"
    track = parts[source.choose(what, titles, parts.index(fullest), aliases)]
    source.require_size(track.rows, len(track.signals))
    source.notes.extend(filter(None, [track.remark]))
    columns = columns_of[track]
    time, channels = track.time, columns
    if time is None or source.options.time_column is not None:
        clock, channels = find_time(columns, source)
        if not (clock or source.options.rate):
            raise source.error(
                f"nothing holds the time of '{columns[0].name}'. Give the samples a second with "
                f"{source.spell('rate')}, or name the time with {source.spell('time_column')}."
            )
        time = clock.values * seconds_per_unit(clock, channels, source) if clock else None
    elif source.time_factor:
        time = time * source.time_factor
    return Content(
        np.arange(track.rows, dtype=float) if time is None else time,
        {column.name: column.values for column in channels},
        {column.name: column.unit for column in channels},
    )


def _columns(track: Track) -> list[Column]:
    names = _short_names(list(track.signals))
    return [
        Column(number, names[at], names[at], track.units.get(at, ""), False, values)
        for number, (at, values) in enumerate(track.signals.items(), 1)
    ]


def _merged(tracks: list[Track]) -> list[Track]:
    parts: dict[object, Track] = {}
    for track in tracks:
        key: object = track.rows if track.time is None else hash(track.time.round(12).tobytes())
        part = parts.setdefault((key, track.title), replace(track, signals={}, units={}))
        for address, values in track.signals.items():
            free = address
            while free in part.signals:
                free = (*address[:-1], f"{address[-1]} ({len(part.signals) + 1})")
            part.signals[free], part.units[free] = values, track.units.get(address, "")
    return list(parts.values())


def _short_names(addresses: list[Address]) -> dict[Address, str]:
    """As much of the end of each address as tells it from the others."""
    ends = Counter(address[at:] for address in set(addresses) for at in range(len(address)))
    return {
        address: ".".join(
            next(
                (address[at:] for at in range(len(address))[::-1] if ends[address[at:]] == 1),
                address,
            )
        )
        for address in addresses
    }
