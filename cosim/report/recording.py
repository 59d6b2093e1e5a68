"""The page for a recording."""

import platform
from collections.abc import Sequence
from importlib import metadata
from typing import TYPE_CHECKING

from cosim.quality import Analysis, Verdicts, check
from cosim.report.page import Mark, Page, Section, Table
from cosim.report.portrait import portrait_section
from cosim.report.record import Record, limits_of
from cosim.report.signals import cards, signals_section
from cosim.report.spectra import finding, spectra_section
from cosim.report.trend import trend_section
from cosim.report.waveforms import signal_rows, waveforms_section
from cosim.report.wording import counted
from cosim.version import VERSION

if TYPE_CHECKING:
    from cosim.recordings import Recording


def recording_page(recording: "Recording", analysis: Analysis, verdicts: Verdicts | None) -> Page:
    names = list(analysis.channels)
    limits = [verdicts] if verdicts else limits_of(analysis, names, check)
    nominal = analysis.frequency if analysis.frequency_from else None
    record = Record(recording.signals, analysis, nominal, limits)
    kinds = {name: channel.kind for name, channel in analysis.channels.items()}
    periodic = sorted(record.periodic(names), key=lambda name: kinds[name] == "other")
    currents = [name for name in periodic if kinds[name] == "current"]
    by_interest = list(dict.fromkeys(periodic + names))
    cause = "no limits apply to these channels" if periodic else "no channel has a THD"
    return Page(
        title=recording.path.name or str(recording.path),
        subtitle=_extent(record),
        verdict=finding(record, names) or Mark(f"No verdict: {cause}.", "neutral"),
        cards=cards(record, None, periodic),
        rows=[
            [signals_section(record, None, names, recording.notes)],
            [_waveforms(record, by_interest)],
            [spectra_section(record, None, by_interest)],
            [
                trend_section(record, None, periodic),
                portrait_section(record, None, record.leading_set(currents or periodic)),
            ],
            [Section("Source and versions", [Table((), _provenance(recording))])],
        ],
    )


def _extent(record: Record) -> str:
    time, channels = record.time, counted(len(record.analysis.channels), "channel")
    span = f" over {time[-1] - time[0]:.6g} s" if len(time) else ""
    return f"A recording of {channels}, with {counted(len(time), 'row')}{span}"


def _waveforms(record: Record, names: Sequence[str]) -> Section:
    rows = signal_rows(record, None, names)
    drawn = {curve.name for row in rows for curve in row.curves}
    return waveforms_section(record, rows, (), [name for name in names if name not in drawn])


def _provenance(recording: "Recording") -> list[list[str]]:
    return [
        ["File", str(recording.path)],
        ["cosim", VERSION],
        ["python", platform.python_version()],
        *([name, metadata.version(name)] for name in ("numpy", "scipy", "pandas")),
    ]
