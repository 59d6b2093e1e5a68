"""The page for a run: which signals it shows, and what it says of them."""

from dataclasses import replace

import pandas as pd

from cosim.quality import STANDARDS
from cosim.report.controller import filter_section, model_section, solver_section
from cosim.report.page import Mark, Page, Section
from cosim.report.portrait import portrait_section
from cosim.report.provenance import provenance_sections
from cosim.report.record import FILTER_OFF, WITH_FILTER, Record, limits_of
from cosim.report.signals import cards, signals_section
from cosim.report.spectra import finding, spectra_section
from cosim.report.style import AFTER, BEFORE, LIMIT
from cosim.report.trend import trend_section
from cosim.report.waveforms import MOST_SIGNAL_ROWS, shared_row, signal_row, waveforms_section
from cosim.results.judging import against_limits, judged_signals, settled_analysis
from cosim.results.run import Run
from cosim.results.summary import Summary, checked
from cosim.scenario import Scenario
from cosim.scenario.schema import ControllerTable

_VERDICTS = {
    "improved": Mark("The filter lowered the distortion.", "good"),
    "worse": Mark("The filter made things worse.", "bad"),
    "unchanged": Mark("The filter left the distortion about as it was.", "neutral"),
    "undefined": Mark("No verdict: THD is undefined for the shaped signals.", "neutral"),
    "uncontrolled": Mark("The plant ran without a controller.", "neutral"),
    "partial": Mark("The run failed before its end, so this report is partial.", "bad"),
}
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
    logged = [name for name in summary.units if name not in summary.signals.input]
    leading = shape or after.periodic(logged)
    rows = [
        [signals_section(after, before, logged, summary.notes)],
        [_waveforms(after, before, summary, table)],
        [spectra_section(after, before, list(dict.fromkeys(shape + _judged(after, summary))))],
        [
            trend_section(after, before, leading, table.start if controlled else 0.0),
            portrait_section(after, before, shape or after.leading_set(leading), table.amplitude),
        ],
    ]
    if controlled:
        rows.append([filter_section(summary, scenario)])
        rows.append([solver_section(summary.timing, scenario), model_section(summary)])
    return Page(
        title=f"{summary.plant.name} {_controller_phrase(table.type)}",
        subtitle=scenario.description,
        verdict=_VERDICTS[summary.verdict],
        cards=[] if summary.failure else cards(after, before, leading),
        rows=[*rows, provenance_sections(summary)],
        warnings=[*filter(None, [summary.failure]), *summary.warnings],
        check=_asked_check(after, scenario),
    )


def run_records(result: Run, summary: Summary) -> tuple[Record, Record | None]:
    """The run, and the one with the filter off if there is one to compare with."""
    scenario = result.scenario

    def record(signals: pd.DataFrame) -> Record:
        analysis = settled_analysis(signals, scenario, summary.units, summary.signals.input)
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

    compared = scenario.controller.type != "none" and len(result.uncompensated)
    return record(result.signals), record(result.uncompensated) if compared else None


def _judged(record: Record, summary: Summary) -> list[str]:
    return judged_signals(record.analysis, summary.signals.input, summary.signals.shape)


def _asked_check(record: Record, scenario: Scenario) -> Mark | None:
    asked = STANDARDS.get(scenario.quality.check or "")
    judged = [name for each in record.limits if each.standard == asked for name in each.channels]
    return finding(record, judged)


def _controller_phrase(kind: str) -> str:
    return _CONTROLLERS.get(kind, f"under the {kind.rpartition(':')[2]} controller")


def _waveforms(
    after: Record, before: Record | None, summary: Summary, table: ControllerTable
) -> Section:
    """The shaped signals, the filter's inputs, and as many other signals as there is room for."""
    shape, inputs = summary.signals.shape, summary.signals.input
    others = [name for name in summary.units if name not in (*shape, *inputs, *table.measure)]
    names = list(dict.fromkeys(shape + after.periodic(others) + others))[:MOST_SIGNAL_ROWS]
    rows = [signal_row(after, before, name) for name in names]
    key = [(FILTER_OFF, BEFORE), (WITH_FILTER, AFTER)] if before else []
    controlled = table.type != "none"
    if controlled:
        title = f"{inputs[0]}, the filter's input" if len(inputs) == 1 else "the filter's inputs"
        groups = filter(None, (inputs[:3], inputs[3:6]))
        rows[len(shape) : len(shape)] = (shared_row(after, title, g, table.limit) for g in groups)
        key += [("limit", LIMIT)] if table.limit else []
    drawn = {curve.name for row in rows for curve in row.curves}
    left_out = [name for name in summary.units if name not in drawn]
    return waveforms_section(after, rows, key, left_out, table.start if controlled else 0.0)
