"""The page for a run: which signals it shows, and what it says of them."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from cosim.judging import against_limits, settled_analysis
from cosim.report.controller import filter_section, model_section, solver_section
from cosim.report.page import Mark, Page, Picture, Section
from cosim.report.portrait import portrait_section
from cosim.report.provenance import provenance_sections
from cosim.report.record import FILTER_OFF, WITH_FILTER, Record, limits_of
from cosim.report.signals import cards, signals_section
from cosim.report.spectra import spectra_section
from cosim.report.stored import Summary, summary_of
from cosim.report.style import AFTER, BEFORE, LIMIT, SERIES
from cosim.report.trend import trend_section
from cosim.report.waveforms import Curve, Row, titled, waveforms
from cosim.report.wording import listed
from cosim.result import Result
from cosim.scenario import Scenario

_MOST_WAVEFORMS = 6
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


def run_page(result: Result) -> Page:
    summary, scenario = summary_of(result), result.scenario
    after, before = run_records(result, summary)
    table, inputs = scenario.controller, summary.signals.input
    controlled = table.type != "none"
    logged = [name for name in summary.units if name not in inputs]
    shown = summary.signals.shape or _fundamentals_first(after, logged)
    periodic = summary.signals.shape or after.periodic(shown)
    switch_on = table.start if controlled else 0.0
    sections = [
        signals_section(after, before, logged, summary.notes),
        Section("Waveforms", [_waveforms(after, before, shown, inputs * controlled, scenario)]),
        spectra_section(after, before, _spectra_order(after, summary, table.measure)),
        trend_section(after, before, periodic, switch_on),
        portrait_section(
            after,
            before,
            summary.signals.shape or after.leading_set(periodic),
            table.amplitude if controlled else None,
            switch_on if controlled else None,
        ),
    ]
    if controlled:
        sections += [
            filter_section(summary, scenario),
            solver_section(summary.timing, scenario),
            model_section(summary),
        ]
    return Page(
        title=f"{summary.plant.name} {_controller_phrase(table.type)}",
        subtitle=scenario.description,
        verdict=_VERDICTS[summary.verdict],
        warnings=[*filter(None, [summary.failure]), *summary.warnings],
        cards=[] if summary.failure else cards(after, before, periodic),
        sections=[*sections, Section("", []), *provenance_sections(summary)],
    )


def run_records(result: Result, summary: Summary) -> tuple[Record, Record | None]:
    """The run, and the one with the filter off if there is one to compare with."""
    scenario = result.scenario

    def record(signals: pd.DataFrame) -> Record:
        analysis = settled_analysis(signals, scenario, summary.units)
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
    """The shaped signals and the voltages. A load's current is distorted by design."""
    shape = summary.signals.shape
    return [
        name
        for name, channel in record.analysis.channels.items()
        if name not in summary.signals.input
        and (name in shape or not shape or channel.kind == "voltage")
    ]


def _spectra_order(record: Record, summary: Summary, disturbances: Sequence[str]) -> list[str]:
    shape = summary.signals.shape
    others = [name for name in _judged(record, summary) if name not in shape]
    return [*shape, *sorted(others, key=lambda name: name in disturbances)]


def _fundamentals_first(record: Record, names: Sequence[str]) -> list[str]:
    return list(dict.fromkeys([*record.periodic(names), *names]))


def _controller_phrase(kind: str) -> str:
    return _CONTROLLERS.get(kind, f"under the {kind.rpartition(':')[2]} controller")


def _waveforms(
    after: Record,
    before: Record | None,
    names: Sequence[str],
    inputs: Sequence[str],
    scenario: Scenario,
) -> Picture | None:
    pens = [(before, BEFORE), (after, AFTER)] if before else [(after, AFTER)]
    rows = [
        Row(titled(name, after.unit(name)), [Curve(record, name, pen) for record, pen in pens])
        for name in names[:_MOST_WAVEFORMS]
    ]
    key = [(FILTER_OFF, BEFORE), (WITH_FILTER, AFTER)] if before else []
    limit, together = scenario.controller.limit, inputs[: len(SERIES)]
    if together:
        rows.append(filter_row(after, together, limit))
        key += zip(together, SERIES, strict=False) if len(together) > 1 else []
        key += [("limit", LIMIT)] if limit else []
    left_out = [*names[_MOST_WAVEFORMS:], *inputs[len(SERIES) :]]
    remark = f"Not drawn: {listed(left_out)}." if left_out else ""
    return waveforms(after, rows, key, scenario.controller.start if inputs else 0.0, remark)


def filter_row(record: Record, inputs: Sequence[str], limit: float | None) -> Row:
    name = f"{inputs[0]}, the filter's input" if len(inputs) == 1 else "the filter's inputs"
    units = ", ".join(dict.fromkeys(filter(None, map(record.unit, inputs))))
    curves = [Curve(record, each, pen) for each, pen in zip(inputs, SERIES, strict=False)]
    return Row(titled(name, units), curves, limit)
