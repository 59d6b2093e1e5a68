"""The tables and sentences that the terminal, the report and a notebook all show of a result."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from cosim.quality import Analysis, Channel
from cosim.quality.results import Power
from cosim.results.spelling import UNDEFINED, instant, percent, power_in, quantity
from cosim.results.summary import Summary
from cosim.scenario import Scenario

# The analyses to show side by side, each under the words that end its columns' headings.
Runs = Mapping[str, Analysis]
_Found = TypeVar("_Found")

_HEADLINES = {
    "improved": "The filter lowered the distortion.",
    "worse": "The filter made things worse.",
    "unchanged": "The filter left the distortion about as it was.",
    "undefined": "No verdict: THD is undefined for the shaped signals.",
    "uncontrolled": "The plant ran without a controller.",
    "partial": "The run stopped before its end, so this result is partial.",
}


class Listing(NamedTuple):
    header: list[str]
    rows: list[list[str]]
    caption: str = ""


def headline(summary: Summary) -> str:
    if summary.verdict == "improved" and summary.warnings:
        return "The distortion ends lower with the filter, but mind the warnings."
    return _HEADLINES[summary.verdict]


def before_and_after(after: Analysis, before: Analysis | None) -> Runs:
    return {" before": before, " after": after} if before else {"": after}


def listings(runs: Runs, names: Sequence[str]) -> list[Listing]:
    """Those that have rows, of the alternating signals, the steady ones, unbalance and power."""
    last = [*runs.values()][-1]
    steady = [name for name in names if _is_steady(name, runs)]
    found = (
        _alternating(runs, [name for name in names if name not in steady]),
        _steady(runs, steady),
        _unbalance(runs, names),
        _power(runs, names),
    )
    return [listing for listing in found if listing.rows and last.window]


def effort_listing(summary: Summary, scenario: Scenario) -> Listing:
    table, count = scenario.controller, len(summary.filter)
    given = {"Peak limit": table.limit, "RMS limit": table.rms_limit}
    limits = {name: np.resize(limit, count) for name, limit in given.items() if limit}
    rows = []
    for at, (name, effort) in enumerate(summary.filter.items()):
        sizes = [effort.peak, effort.settled_peak, effort.settled_rms]
        sizes += [float(each[at]) for each in limits.values()]
        rows.append([name, *(quantity(size, summary.units[name]) for size in sizes)])
    caption = ""
    if power := summary.filter_power:
        more = " and the other phases" if len(power.voltages) > 1 else ""
        caption = (
            f"The filter's apparent power is {power_in(power.apparent_va, 'VA')}, "
            f"at {power.voltages[0]}{more}."
        )
    header = ["Filter", "Peak, whole run", "Peak, last window", "RMS, last window", *limits]
    return Listing(header, rows, caption)


def worst_period(summary: Summary) -> str:
    if (worst := summary.worst_period) is None:
        return ""
    thd, every = worst.thd_percent, worst.distortion_percent
    words = f"a THD of {percent(thd.after)} ({percent(thd.before)} with the filter off)"
    if (every.after or 0) > 1.1 * (thd.after or 0) + 0.1:
        words += f", all distortion of {percent(every.after)} ({percent(every.before)})"
    for what, size in (("fundamental", worst.amplitude), ("peak", worst.peak)):
        on, off = (quantity(x, summary.units[worst.signal]) for x in (size.after, size.before))
        words += f"{' and' if what == 'peak' else ','} a {what} of {on} ({off})"
    start, stop = (instant(t, worst.stop_s - worst.start_s) for t in (worst.start_s, worst.stop_s))
    return f"The worst period is from {start} to {stop}: {worst.signal} has {words}."


def stability(summary: Summary) -> str:
    """A user's controller may report anything under this name."""
    margin = summary.controller.get("stability_margin")
    if isinstance(margin, bool) or not isinstance(margin, int | float):
        return ""
    return (
        f"The controller's stability margin is {margin:.3g}: its model's error may grow by that "
        "factor before stability is no longer guaranteed."
        if margin >= 1
        else f"The controller's stability margin is {margin:.3g}. Below 1 stability is not "
        "guaranteed, though the loop may well be stable."
    )


def _is_steady(name: str, runs: Runs) -> bool:
    """A DC signal, or one that is zero."""
    found = [analysis.channels[name] for analysis in runs.values() if analysis.window]
    return all(each.is_dc or each.rms == 0 for each in found)


def _side_by_side(
    title: str,
    names: Sequence[str],
    runs: Mapping[str, Mapping[str, _Found]],
    columns: Mapping[str, Callable[[_Found], str]],
    caption: str = "",
) -> Listing:
    """A row for each name, and for each of `columns` a cell from each run."""
    rows = []
    for name in names:
        found = [each.get(name) for each in runs.values()]
        cells = (spell(each) if each else UNDEFINED for spell in columns.values() for each in found)
        rows.append([name, *cells])
    return Listing([title, *(what + when for what in columns for when in runs)], rows, caption)


def _channels(runs: Runs) -> dict[str, dict[str, Channel]]:
    return {when: analysis.channels for when, analysis in runs.items()}


def _alternating(runs: Runs, names: Sequence[str]) -> Listing:
    columns: dict[str, Callable[[Channel], str]] = {"THD": lambda c: percent(c.thd_percent)}
    caption = "Amplitude is the fundamental's peak."
    if any(each.channels[n].has_more_than_harmonics for each in runs.values() for n in names):
        columns["All distortion"] = lambda c: percent(c.distortion_percent)
        caption += " All distortion adds what lies between and above the THD's orders."
    columns["Amplitude"] = lambda c: quantity(
        None if c.thd_percent is None else c.amplitude, c.unit, 5
    )
    if len(runs) == 1:
        columns |= {"RMS": lambda c: quantity(c.rms, c.unit, 5), "Mean": _mean}
    return _side_by_side("Signal", names, _channels(runs), columns, caption)


def _steady(runs: Runs, names: Sequence[str]) -> Listing:
    def span(channel: Channel) -> str:
        return f"{quantity(channel.minimum)} to {quantity(channel.maximum, channel.unit)}"

    return _side_by_side("DC signal", names, _channels(runs), {"Mean": _mean, "Range": span})


def _mean(channel: Channel) -> str:
    rounding = channel.rms and channel.mean and abs(channel.mean) < 1e-6 * channel.rms
    return quantity(0.0 if rounding else channel.mean, channel.unit)


def _unbalance(runs: Runs, names: Sequence[str]) -> Listing:
    sets = [*runs.values()][-1].unbalance
    return _side_by_side(
        "Unbalance",
        [name for name, found in sets.items() if found.phases[0] in names],
        {when: analysis.unbalance for when, analysis in runs.items()},
        {
            "Negative": lambda found: percent(found.negative_percent),
            "Zero": lambda found: percent(found.zero_percent),
        },
        "The fundamental's negative and zero sequence, in % of its positive sequence.",
    )


def _power(runs: Runs, names: Sequence[str]) -> Listing:
    """A row for each circuit and run. Three phases count as one circuit."""
    last = [*runs.values()][-1]
    in_sets = {n for each in last.power.values() if len(each.currents) > 1 for n in each.currents}
    sets = {frozenset(found.phases): name for name, found in last.unbalance.items()}
    rows = []
    for name, power in last.power.items():
        if name not in in_sets and power.currents[0] in names:
            voltage = sets.get(frozenset(power.voltages), ", ".join(power.voltages))
            rows += [
                [f"{name} at {voltage}{when}", *_power_cells(analysis.power[name])]
                for when, analysis in runs.items()
                if name in analysis.power
            ]
    header = ["Power", "Active", "Reactive", "Apparent", "Displacement factor", "Power factor"]
    return Listing(header, rows, "Reactive power is the fundamental's, and positive if lagging.")


def _power_cells(power: Power) -> list[str]:
    sizes = {"W": power.active, "var": power.reactive, "VA": power.apparent}
    factors = power.displacement_factor, power.power_factor
    return [
        *(power_in(size, unit, power.apparent) for unit, size in sizes.items()),
        *(UNDEFINED if factor is None else f"{factor:.4f}" for factor in factors),
    ]
