"""What the control took: the filter's current, the solver's time, and a model of the plant."""

from typing import Any

import numpy as np

from cosim.arrays import Floats
from cosim.report import scales
from cosim.report.page import Picture, Section, Table
from cosim.report.panels import FULL_WIDTH, HALF_WIDTH, Panel, lay_out
from cosim.report.style import AFTER, BLUE, GUIDE, LIMIT, PALE, Pen, label
from cosim.report.thinning import thinned
from cosim.report.wording import titled
from cosim.results.overview import effort_listing, stability
from cosim.results.spelling import duration, percent
from cosim.results.summary import Summary, Timing
from cosim.scenario import Scenario
from cosim.scenario.schema import control_step

_SOURCES = {"probed": "probed from a scratch instance", "given": "given in the scenario"}
_PLANT, _MODEL = Pen(PALE, 3.0), Pen(BLUE, 1.0)
_SUFFIXES = {"hz": "Hz", "s": "s", "percent": "%"}
_MOST_ENTRIES = 20
_WIDEST_MARGIN = 800.0


def filter_section(summary: Summary, scenario: Scenario) -> Section:
    listing = effort_listing(summary, scenario)
    return Section("The filter's effort", [Table(*listing) if listing.rows else None])


def margin_section(summary: Summary) -> Section:
    curve = summary.controller.get("margin_curve")
    picture = _margin_picture(curve) if isinstance(curve, dict) else None
    return Section("Stability margin", [picture, stability(summary)])


def _margin_picture(curve: dict[str, Any]) -> Picture | None:
    frequency, margin = (_numbers(curve.get(key)) for key in ("frequency_hz", "margin"))
    if not 2 <= len(frequency) == len(margin) or not np.isfinite(frequency).all():
        return None
    figure, [[place]] = lay_out(
        FULL_WIDTH, 1.4, key=[("margin", AFTER), ("end of the guarantee", LIMIT)]
    )
    x = scales.linear(frequency.min(), frequency.max(), 9)
    margin = np.minimum(margin, _WIDEST_MARGIN)
    y = scales.logarithmic([margin, [0.9, 2]], floor=1e-2)
    panel = Panel(place, x, y, "margin", x_name="frequency (Hz)")
    panel.level(1, LIMIT)
    panel.line(*thinned(frequency, margin), AFTER)
    return Picture("margin", figure, "")


def solver_section(timing: Timing, scenario: Scenario) -> Section:
    if not timing.solves or not timing.solve_percentiles_s:
        return Section("Solver times", [])
    interval = timing.steps * control_step(scenario) / timing.solves
    rows = [
        ["Solves", f"{timing.solves:,}"],
        ["Median", duration(timing.solve_median_s)],
        ["99th percentile", duration(timing.solve_p99_s)],
        ["Controller's set-up", duration(timing.setup_s)],
        [f"Closed loop, {timing.steps:,} steps", duration(timing.loop_s)],
    ]
    return Section("Solver times", [_solver_picture(timing, interval), Table((), rows)])


def _solver_picture(timing: Timing, interval: float) -> Picture:
    times = 1e3 * np.array(timing.solve_percentiles_s)
    key = [("solve", AFTER), ("simulated time per solve", GUIDE)]
    figure, [[place]] = lay_out(HALF_WIDTH, 1.4, key=key)
    y = scales.logarithmic([times, [1e3 * interval]], floor=1e-4)
    panel = Panel(place, scales.linear(0, 100), y, "wall time (ms)", x_name="percentile")
    panel.level(1e3 * interval, GUIDE)
    panel.line(np.linspace(0, 100, len(times)), times, AFTER)
    caption = "Solves below the dotted line would keep up with the grid in real time."
    return Picture("solver", figure, caption)


def model_section(summary: Summary) -> Section:
    """A user's controller may report anything, so what has no known form is passed over."""
    model = summary.controller.get("model")
    model = model if isinstance(model, dict) else {}
    rows, caption = [], ""
    if isinstance(source := model.get("source"), str):
        rows.append(["Source", _SOURCES.get(source, source)])
    if isinstance(states := model.get("states"), int):
        rows.append(["States", str(states)])
    if "fit_percent" in model:
        fit = model["fit_percent"]
        rows.append(
            ["Fit to the plant", percent(fit) if isinstance(fit, int | float) else "unknown"]
        )
        caption = "The fit is 100 % less the prediction's relative error."
    title = "Prediction model" if rows else "The controller's own figures"
    rows += _other_entries(summary.controller)
    blocks = [_fit_picture(model, summary.units), Table((), rows, caption) if rows else None]
    return Section(title, blocks)


def _other_entries(report: dict[str, Any]) -> list[list[str]]:
    return [
        [_heading(key), _spelt(value)]
        for key, value in report.items()
        if isinstance(value, str | int | float)
    ][:_MOST_ENTRIES]


def _heading(key: str) -> str:
    """frequency_hz reads "Frequency (Hz)"."""
    stem, _, suffix = key.rpartition("_")
    words = titled(stem, _SUFFIXES[suffix]) if stem and suffix in _SUFFIXES else key
    return label(words[:1].upper() + words[1:].replace("_", " "), 60)


def _spelt(value: str | float) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{value:.6g}" if isinstance(value, float) else label(str(value), 200)


def _fit_picture(model: dict[str, Any], units: dict[str, str]) -> Picture | None:
    time, measured, modelled = (_numbers(model.get(k)) for k in ("time_s", "measured", "modelled"))
    if not 2 <= len(time) == len(measured) == len(modelled) or not np.isfinite(time).all():
        return None
    name = str(model.get("signal", "response"))
    figure, [[place]] = lay_out(HALF_WIDTH, 1.4, key=[("plant", _PLANT), ("model", _MODEL)])
    x, y = place.time_scale(time.min(), time.max()), scales.around([measured, modelled])
    panel = Panel(place, x, y, titled(name, units.get(name, "")), x_name="time of the probe (s)")
    panel.line(*thinned(time, measured), _PLANT)
    panel.line(*thinned(time, modelled), _MODEL)
    return Picture(
        "model", figure, "The response to a probing input, of the signal that fits worst."
    )


def _numbers(values: Any) -> Floats:
    try:
        return np.array(values, dtype=float).ravel()
    except (TypeError, ValueError, OverflowError):
        return np.empty(0)
