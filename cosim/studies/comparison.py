"""Run one scenario under several controllers, and put their figures side by side."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from cosim.arrays import Floats
from cosim.errors import InputError, SimulationError
from cosim.master import run
from cosim.master.controllers import find_controller
from cosim.master.rig import bind
from cosim.results.judging import each_period
from cosim.results.run import Run
from cosim.scenario import Scenario

PEERS = ("lcmpc", "integrator", "load-reference", "linear-mpc", "pq", "resonant")
# A baseline is shown at the best of these settings for the plant at hand; LCMPC at its defaults.
TUNINGS: dict[str, list[dict[str, float]]] = {
    "integrator": [{"gain": gain} for gain in (0.3, 0.6, 0.8, 1.0)],
    "linear-mpc": [{"effort": effort} for effort in (1, 10, 100, 1000)],
    "pq": [{"window": window} for window in (0.1667, 0.5, 1.0)],
    "resonant": [{"gain": gain} for gain in (0.4, 0.7, 1.0)],
}
_SETTLED_WITHIN_POINTS = 1.0
_SETTLED_FOR_PERIODS = 3
_START_PERIODS = 5  # after the switch-on; the worst period and events are sought after them


@dataclass(frozen=True)
class Figures:
    """Each is that of the worst shaped signal or input; None where it is undefined."""

    thd_percent: float | None = None
    periods_to_settle: int | None = None
    amplitude_error_percent: float | None = None
    peak: float | None = None
    rms: float | None = None
    solve_median_s: float | None = None
    distortion_percent: float | None = None
    worst_thd_percent: float | None = None
    periods_to_recover: int | None = None
    solve_per_period_s: float | None = None


@dataclass(frozen=True)
class Entry:
    """One controller. `status` is "ok", "worse", or why there are no figures."""

    controller: str
    status: str
    tuning: str = ""
    figures: Figures = field(default_factory=Figures)
    trend: tuple[Floats, Floats] | None = None  # each period's end in seconds, and its THD


def compare(
    scenario: Scenario, kinds: Sequence[str], progress: Callable[[str, float], None]
) -> list[Entry]:
    """The filter off, then each of `kinds`; by default the scenario's controller and its peers."""
    own = scenario.controller.type
    kinds = [kind for kind in dict.fromkeys(kinds or (own, *PEERS)) if kind != "none"]
    trials = {kind: _trials(scenario, kind) for kind in kinds}
    for kind in kinds:
        find_controller(kind)
    bind(scenario)  # a fault of the scenario is an error, not a row for each controller

    def announce(kind: str, stage: str, share: float) -> None:
        progress(f"{kind}: {stage}", share)

    entries = [_entry(run(scenario.updated({"controller.type": "none"})))]
    for kind, candidates in trials.items():
        entries.append(_best([_attempt(each, partial(announce, kind)) for each in candidates]))
    return entries


def _trials(scenario: Scenario, kind: str) -> list[Scenario]:
    if kind == scenario.controller.type and scenario.controller.options:
        return [scenario]
    # Whether a built-in peer acts at every step is part of its law.
    keys = {"controller.type": kind} | ({"controller.feedback": None} if kind in PEERS[1:] else {})
    return [
        scenario.updated({**keys, "controller.options": options})
        for options in TUNINGS.get(kind, [{}])
    ]


def _attempt(scenario: Scenario, progress: Callable[[str, float], None]) -> Entry:
    try:
        return _entry(run(scenario, progress=progress))
    except (InputError, SimulationError) as error:
        return Entry(scenario.controller.type, " ".join(str(error).split()))


def _best(entries: list[Entry]) -> Entry:
    """The quickest to settle and to recover, of those that end about as low as any."""
    sound = [entry for entry in entries if entry.status == "ok"] or entries

    def thd(entry: Entry) -> float:
        return math.inf if entry.figures.thd_percent is None else entry.figures.thd_percent

    def slowness(entry: Entry) -> tuple[float, float]:
        figures = entry.figures
        counts = figures.periods_to_settle, figures.periods_to_recover
        periods = sum(math.inf if count is None else count for count in counts)
        return periods, figures.worst_thd_percent or thd(entry)

    bound = 1.05 * min(map(thd, sound)) + 0.02
    near = [entry for entry in sound if thd(entry) <= bound]
    return min(near, key=slowness)


def _entry(result: Run) -> Entry:
    summary, scenario = result.summary, result.scenario
    table, shape = scenario.controller, summary["signals"]["shape"]
    periods = each_period(result.signals, scenario, summary["units"])
    by_period = np.max([periods.thd_percent[name] for name in shape], axis=0)
    thd = _worst([result.thd[name] for name in shape])
    trend = periods.stop, by_period
    course = by_period[periods.stop > table.start + 0.5 / scenario.simulation.frequency]
    late, channels = course[_START_PERIODS:], summary["quality"]["after"]["channels"]
    figures = Figures(
        thd_percent=thd,
        distortion_percent=_worst([channels[name]["distortion_percent"] for name in shape]),
        worst_thd_percent=float(np.nanmax(late)) if np.isfinite(late).any() else None,
    )
    if table.type == "none":
        return Entry("none", "ok", figures=figures, trend=trend)

    efforts, timing = summary["filter"].values(), summary["timing"]
    errors = [
        wanted and 100 * abs(math.sqrt(2) * (channels[name]["fundamental_rms"] or 0) / wanted - 1)
        for name, wanted in summary["wanted_amplitude"].items()
    ]
    figures = replace(
        figures,
        periods_to_settle=periods_to_settle(course, thd),
        periods_to_recover=periods_to_recover(course),
        amplitude_error_percent=_worst(errors),
        peak=_worst([effort["peak"] for effort in efforts]),
        rms=_worst([effort["settled_rms"] for effort in efforts]),
        solve_median_s=timing["solve_median_s"],
        solve_per_period_s=timing["solve_total_s"] / max(len(by_period), 1),
    )
    tuning = ", ".join(f"{name} = {value}" for name, value in table.options.items())
    status = "worse" if summary["verdict"] == "worse" else "ok"
    return Entry(table.type, status, tuning, figures, trend)


def periods_to_settle(thd: Floats, settled: float | None) -> int | None:
    """The first period, from 1, to be at most a point above the level that the start leads to.

    The next two must be as well. That level is `settled`, or the best before the first event.
    """
    if settled is None or not len(thd):
        return None
    if (events := np.flatnonzero(_disturbed(thd))).size:
        settled = max(settled, float(np.fmin.reduce(thd[: events[0]])))
    near = thd - settled <= _SETTLED_WITHIN_POINTS
    near = np.pad(near, (0, _SETTLED_FOR_PERIODS - 1), constant_values=True)
    stays = np.lib.stride_tricks.sliding_window_view(near, _SETTLED_FOR_PERIODS).all(axis=1)
    return int(stays.argmax()) + 1 if stays.any() else None


def periods_to_recover(thd: Floats) -> int | None:
    """The longest run of disturbed periods; None if the run ends before a new level shows."""
    if not np.isfinite(thd).any():
        return None
    if min(thd[-1] - np.nanmin(thd), np.ptp(thd[-2:])) > _SETTLED_WITHIN_POINTS:
        return None
    return int(np.diff([*np.flatnonzero(~_disturbed(thd)), len(thd)]).max()) - 1


def _disturbed(thd: Floats) -> np.ndarray:
    """The periods after the start that are a point above both the best before and the best after.

    So an event counts until the THD is back at its old level, or has come to a new and higher one.
    """
    before, after = np.fmin.accumulate(thd), np.fmin.accumulate(thd[::-1])[::-1]
    calm = thd <= np.fmax(before, after) + _SETTLED_WITHIN_POINTS
    return ~calm & (np.arange(len(thd)) >= _START_PERIODS)


def _worst(values: list[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return max(known) if len(known) == len(values) else None
