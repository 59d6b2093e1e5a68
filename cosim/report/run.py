"""The page for a run: which signals it shows, and what it says of them."""

from dataclasses import replace
from itertools import cycle

import numpy as np
import pandas as pd

from cosim.quality import STANDARDS, Analysis
from cosim.report.controller import filter_section, margin_section, model_section, solver_section
from cosim.report.page import Mark, Page, Picture, Section, Tone
from cosim.report.panels import Key
from cosim.report.portrait import portrait_section
from cosim.report.provenance import provenance_sections
from cosim.report.record import FILTER_OFF, WITH_FILTER, Record, limits_of
from cosim.report.signals import cards, signals_section
from cosim.report.spectra import finding, spectra_section
from cosim.report.style import AFTER, BEFORE, LIMIT
from cosim.report.trend import trend_section
from cosim.report.waveforms import (
    Row,
    close_up,
    is_readable,
    shared_row,
    signal_rows,
    waveforms_section,
)
from cosim.results.judging import against_limits, judged_signals
from cosim.results.overview import headline, worst_period
from cosim.results.run import Run, both_analyses
from cosim.results.summary import Summary, checked
from cosim.scenario import Scenario

_TONES: dict[str, Tone] = {"improved": "good", "worse": "bad", "partial": "bad"}
_PERIODS_AROUND = 2
_CONTROLLERS = {
    "none": "without a controller",
    "lcmpc": "under LCMPC",
    "published": "under the published LCMPC",
}


def run_page(result: Run) -> Page:
    summary, scenario = checked(result.summary), result.scenario
    after, before = run_records(result, summary)
    table, shape = scenario.controller, summary.signals.shape
    controlled = table.type != "none"
    logged = summary.signals.shown(summary.units)
    leading = shape or after.periodic(logged)
    circled = shape if 0 < len(shape) <= 3 else after.leading_set(leading)
    wanted = dict(zip(shape, cycle(table.amplitude or ()), strict=False))
    amplitudes = [wanted[name] for name in circled if name in wanted]
    drawn = waveform_rows(after, before, summary, scenario)
    rows = [
        [signals_section(after, before, logged, summary.notes)],
        [_waveforms(after, before, drawn, summary, table.start if controlled else 0.0)],
        [_worst_section(after, before, summary, scenario)],
        [spectra_section(after, before, list(dict.fromkeys(shape + _judged(after, summary))))],
        [
            trend_section(after, before, leading, table.start if controlled else 0.0),
            portrait_section(after, before, circled, amplitudes),
        ],
    ]
    if controlled:
        rows.append([filter_section(summary, scenario)])
        rows.append([margin_section(summary)])
        rows.append([solver_section(summary.timing, scenario), model_section(summary)])
    return Page(
        title=f"{summary.plant.name} {_controller_phrase(table.type)}",
        subtitle=scenario.description,
        verdict=_verdict(summary),
        cards=[] if summary.failure else cards(after, before, leading),
        rows=[*rows, provenance_sections(summary)],
        warnings=[*filter(None, [summary.failure]), *summary.warnings],
        check=_asked_check(after, scenario),
    )


def run_records(result: Run, summary: Summary) -> tuple[Record, Record | None]:
    """The run, and the one with the filter off if there is one to compare with."""
    scenario = result.scenario

    def record(signals: pd.DataFrame, analysis: Analysis) -> Record:
        found = Record(signals, analysis, scenario.simulation.frequency)
        if summary.failure:  # its end is no settled state to judge
            return found
        limits = limits_of(
            analysis,
            _judged(found, summary),
            lambda chosen, standard: against_limits(chosen, scenario, standard),
            first=scenario.quality.check,
        )
        return replace(found, limits=limits)

    after, before = both_analyses(result)
    return record(result.signals, after), record(result.uncompensated, before) if before else None


def _judged(record: Record, summary: Summary) -> list[str]:
    return judged_signals(
        record.analysis,
        [*summary.signals.input, *summary.signals.filter_current],
        summary.signals.shape,
    )


def _asked_check(record: Record, scenario: Scenario) -> Mark | None:
    asked = STANDARDS.get(scenario.quality.check or "")
    judged = [name for each in record.limits if each.standard == asked for name in each.channels]
    return finding(record, judged)


def _controller_phrase(kind: str) -> str:
    return _CONTROLLERS.get(kind, f"under the {kind.rpartition(':')[2]} controller")


def _verdict(summary: Summary) -> Mark:
    tone = _TONES.get(summary.verdict, "neutral")
    return Mark(headline(summary), "neutral" if tone == "good" and summary.warnings else tone)


def waveform_rows(
    after: Record, before: Record | None, summary: Summary, scenario: Scenario, others: bool = True
) -> list[Row]:
    """The shaped signals, the filter's, and as many `others` as there is room for."""
    roles = summary.signals
    hidden = (*roles.shape, *scenario.controller.measure)
    rest = [name for name in roles.shown(summary.units) if others and name not in hidden]
    rows = signal_rows(after, before, [*dict.fromkeys(roles.shape + after.periodic(rest) + rest)])
    shaped = sum(row.curves[-1].name in roles.shape for row in rows)
    return [*rows[:shaped], *_filter_rows(after, summary, scenario), *rows[shaped:]]


def _filter_rows(record: Record, summary: Summary, scenario: Scenario) -> list[Row]:
    roles, table, rows = summary.signals, scenario.controller, []
    if table.type == "none":
        return []
    for what, names, limit in (
        ("current", roles.filter_current, table.limit),
        ("input", roles.input, table.input_limit if roles.filter_current else table.limit),
    ):
        title = f"{names[0]}, the filter's {what}" if len(names) == 1 else f"the filter's {what}s"
        limits = np.resize(limit, len(names)).tolist() if limit else []
        for part in (slice(3), slice(3, 6)):
            if names[part]:
                rows.append(shared_row(record, title, names[part], sorted({*limits[part]})))
    return rows


def _key(before: Record | None, rows: list[Row]) -> Key:
    key = [(FILTER_OFF, BEFORE), (WITH_FILTER, AFTER)] if before else []
    return [*key, ("limit", LIMIT)] if any(row.limits for row in rows) else key


def _waveforms(
    after: Record, before: Record | None, rows: list[Row], summary: Summary, switch_on: float
) -> Section:
    drawn = {curve.name for row in rows for curve in row.curves}
    left_out = [name for name in summary.units if name not in drawn]
    worst = (period.start_s, period.stop_s) if (period := summary.worst_period) else None
    return waveforms_section(after, rows, _key(before, rows), left_out, switch_on, worst)


def _worst_section(
    after: Record, before: Record | None, summary: Summary, scenario: Scenario
) -> Section:
    """A short run's waveforms already show that period."""
    worst, picture = summary.worst_period, None
    if worst and not is_readable(after):
        phases = (before or after).leading_set([worst.signal])
        rows = signal_rows(after, before, phases) + _filter_rows(after, summary, scenario)[:2]
        around = _PERIODS_AROUND * (worst.stop_s - worst.start_s)
        span = max(worst.start_s - around, 0.0), min(worst.stop_s + around, float(after.time[-1]))
        figure = close_up(rows, _key(before, rows), span, (worst.start_s, worst.stop_s))
        picture = Picture("worst", figure, "")
    return Section("The worst period", [worst_period(summary), picture] if worst else [])
