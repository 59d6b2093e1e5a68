"""The page for a recording."""

import platform
from collections.abc import Sequence
from importlib import metadata
from typing import TYPE_CHECKING

import cosim
from cosim.quality import Analysis, Verdicts, check
from cosim.report.page import Mark, Page, Picture, Section, Table
from cosim.report.portrait import portrait_section
from cosim.report.record import Record, limits_of
from cosim.report.signals import cards, signals_section
from cosim.report.spectra import spectra_section
from cosim.report.style import SERIES
from cosim.report.trend import trend_section
from cosim.report.waveforms import Curve, Row, titled, waveforms
from cosim.report.wording import counted, listed

if TYPE_CHECKING:
    from cosim.quality import Recording

_MOST_WAVEFORMS = 6


def recording_page(recording: "Recording", analysis: Analysis, verdicts: Verdicts | None) -> Page:
    names = list(analysis.channels)
    limits = [verdicts] if verdicts else limits_of(analysis, names, check)
    nominal = analysis.frequency if analysis.frequency_from else None
    record = Record(recording.signals, analysis, nominal, limits)
    periodic = record.periodic(names)
    by_interest = sorted(periodic, key=lambda name: analysis.channels[name].kind == "other")
    currents = [name for name in periodic if analysis.channels[name].kind == "current"]
    return Page(
        title=recording.path.name or str(recording.path),
        subtitle=_extent(record),
        verdict=_verdict(record, names),
        warnings=[],
        cards=cards(record, None, by_interest),
        sections=[
            signals_section(record, None, names, recording.notes),
            Section("Waveforms", [_waveforms(record, list(dict.fromkeys(by_interest + names)))]),
            spectra_section(record, None, list(dict.fromkeys(by_interest + names))),
            trend_section(record, None, by_interest),
            portrait_section(record, None, record.leading_set(currents or by_interest)),
            Section("Source and versions", [Table((), _provenance(recording))]),
        ],
    )


def _extent(record: Record) -> str:
    time, channels = record.time, counted(len(record.analysis.channels), "channel")
    span = f" over {time[-1] - time[0]:.6g} s" if len(time) else ""
    return f"A recording of {channels}, with {counted(len(time), 'row')}{span}"


def _verdict(record: Record, names: Sequence[str]) -> Mark:
    verdicts = {name: verdict for name in names if (verdict := record.verdict(name))}
    if not verdicts:
        measured = record.periodic(names)
        cause = "no channel has limits that apply" if measured else "no channel has a THD"
        return Mark(f"No verdict: {cause}.", "neutral")
    above = [name for name, verdict in verdicts.items() if not verdict.within]
    named = above or list(verdicts)
    standards = dict.fromkeys(each.standard for each in map(record.standard, named) if each)
    verb = "is" if len(named) == 1 else "are"
    return Mark(
        f"{listed(named, 3)} {verb} {'above' if above else 'within'} the limits of "
        f"{listed(list(standards))}.",
        "bad" if above else "good",
    )


def _waveforms(record: Record, names: Sequence[str]) -> Picture | None:
    """Three phases in the same unit share a panel."""
    sets = {
        phase: (title, found.phases)
        for title, found in record.analysis.unbalance.items()
        for phase in found.phases
        if len({*map(record.unit, found.phases)}) == 1
    }
    groups = list(dict.fromkeys(sets.get(name, (name, (name,))) for name in names))
    rows = [
        Row(
            titled(title, record.unit(members[0])),
            [Curve(record, name, pen) for name, pen in zip(members, SERIES, strict=False)],
        )
        for title, members in groups[:_MOST_WAVEFORMS]
    ]
    phased = any(len(row.curves) > 1 for row in rows)
    key = list(zip(("first phase", "second", "third"), SERIES, strict=False)) if phased else []
    left_out = [title for title, _ in groups[_MOST_WAVEFORMS:]]
    return waveforms(
        record, rows, key, remark=f"Not drawn: {listed(left_out)}." if left_out else ""
    )


def _provenance(recording: "Recording") -> list[list[str]]:
    return [
        ["File", str(recording.path)],
        ["cosim", cosim.__version__],
        ["python", platform.python_version()],
        *([name, metadata.version(name)] for name in ("numpy", "scipy", "pandas")),
    ]
