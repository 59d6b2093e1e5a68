"""TDMS files of LabVIEW and other National Instruments software, read by npTDMS."""

import logging
from collections import defaultdict
from dataclasses import replace
from typing import Any

import numpy as np

from cosim.recordings.cells import seconds_in
from cosim.recordings.source import Content, Source
from cosim.recordings.tracks import Track, content_of


def read_tdms(source: Source) -> Content:
    nptdms = source.library("nptdms", "tdms", "a TDMS file")
    nptdms.log.log_manager.set_level(logging.CRITICAL)  # it would print what becomes a note here
    # Given the file and not its name, the library leaves alone an index that may be stale.
    with source.reading("TDMS"), source.file.open("rb") as file, nptdms.TdmsFile.open(file) as tdms:
        channels = [channel for group in tdms.groups() for channel in group.channels()]
        source.require_size(sum(map(len, channels)), 1)
        # Groups that repeat their channels' names are runs, and not the parts of one recording.
        runs = len({channel.name for channel in channels}) < len(channels)
        tracks = [
            replace(track, title=group.name if runs else "")
            for group in tdms.groups()
            for track in _tracks(group)
        ]
        if tdms.file_status.incomplete_final_segment:
            source.notes.append("The file is cut short. What it holds is read.")
    return content_of(tracks, source)


def _tracks(group: Any) -> list[Track]:
    """One for the waveforms of each step and start, and for other channels of each length."""
    alike = defaultdict(list)
    for channel in group.channels():
        if len(channel) > 1 and channel.dtype.kind in "biufM":
            alike[_clock(channel.properties) or len(channel)].append(channel)
    tracks = []
    for clock, channels in alike.items():
        rows = max(map(len, channels))
        track = Track(
            clock[0] + clock[1] * np.arange(rows) if isinstance(clock, tuple) else None, {}
        )
        for channel in channels:
            address, values = (group.name, channel.name), channel[:]
            if values.dtype.kind == "M":
                if track.time is None:
                    track.time = (values - values[0]) / np.timedelta64(1, "s")
                continue
            padding = (0, rows - len(values))
            track.signals[address] = np.pad(values.astype(float), padding, constant_values=np.nan)
            stated = map(channel.properties.get, ("unit_string", "NI_UnitDescription", "Unit"))
            track.units[address] = str(next(filter(None, stated), ""))
        tracks.append(track)
    return tracks


def _clock(properties: dict[str, Any]) -> tuple[float, float] | None:
    """A waveform's start and step in seconds. LabVIEW writes a step of 1 where it knows none."""
    step, unit = properties.get("wf_increment"), properties.get("wf_xunit_string") or "s"
    seconds = seconds_in(str(unit))
    if not (step and seconds) or (step, seconds) == (1, 1):
        return None
    return float(properties.get("wf_start_offset", 0.0)) * seconds, float(step) * seconds
