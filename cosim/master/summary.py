"""The figures of a run, as summary.json holds them."""

import functools
import platform
from array import array
from dataclasses import dataclass, field
from importlib import metadata
from typing import Any

import numpy as np
import pandas as pd

from cosim.errors import InputError
from cosim.export import build_warnings
from cosim.master.controllers import unused_keys
from cosim.master.effort import apparent_power, efforts
from cosim.master.findings import Findings, examine
from cosim.master.rig import Rig
from cosim.master.trial import Trial
from cosim.quality import Analysis
from cosim.quality.standards import Unsettled
from cosim.results.judging import against_limits, judged_signals, narrowed
from cosim.results.summary import FORMAT_VERSION
from cosim.version import VERSION

_LIBRARIES = ("fmpy", "casadi", "numpy", "scipy", "pandas", "daqp")


@dataclass
class Outcome:
    """What a run leaves besides its signals."""

    solve_times: "array[float]"
    setup_s: float = 0.0
    loop_s: float = 0.0
    report: dict[str, Any] = field(default_factory=dict)
    failure: str | None = None
    warnings: list[str] = field(default_factory=list)  # such as the FMU's own
    notes: list[str] = field(default_factory=list)


def summarise(
    rig: Rig, signals: pd.DataFrame, uncompensated: pd.DataFrame, outcome: Outcome
) -> dict[str, Any]:
    scenario, description = rig.scenario, rig.description
    feeds_through = description.feeds_through(rig.inputs, rig.shape)
    trial = Trial(scenario, rig.roles, rig.units, signals, uncompensated, feeds_through)
    before, after = trial.before, trial.after
    found = Findings("partial") if outcome.failure else examine(trial)
    report = dict(outcome.report)
    warnings = found.warnings + report.pop("warnings", []) + description.warnings(rig.plant_setup())
    warnings += build_warnings(rig.fmu) + outcome.warnings
    notes = report.pop("notes", []) + outcome.notes + unused_keys(scenario.controller)
    for replay in rig.replays.values():
        notes += replay.notes
    check = None
    if not outcome.failure:
        try:
            check = _check(rig, before, after)
        except InputError as error:
            key = error.option if isinstance(error, Unsettled) else ""
            warnings.append(f"quality.check: {error}" + (f" Set quality.{key}." if key else ""))
    controlled = scenario.controller.type != "none"
    return {
        "format_version": FORMAT_VERSION,
        "verdict": found.verdict,
        "partial": outcome.failure is not None,
        "failure": outcome.failure,
        "warnings": list(dict.fromkeys(warnings)),
        "notes": list(dict.fromkeys(notes + found.notes)),
        "thd_percent": {
            name: {"before": before.channels[name].thd_percent, "after": channel.thd_percent}
            for name, channel in after.channels.items()
            if name not in rig.inputs
        },
        "dc": {
            name: {"mean": channel.mean, "minimum": channel.minimum, "maximum": channel.maximum}
            for name, channel in after.channels.items()
            if channel.is_dc and name not in rig.inputs
        },
        "worst_period": found.worst_period,
        "wanted_amplitude": trial.wanted,
        "filter": efforts(trial),
        "filter_power": apparent_power(trial) if controlled else None,
        "timing": _timing(outcome, len(signals), scenario.simulation.substeps),
        "scenario": scenario.to_dict(),
        "signals": rig.roles.model_dump(),
        "units": rig.units,
        "plant": {
            "name": description.name,
            "tool": description.tool,
            "fmi_version": description.fmi_version,
            "interface": description.interface_for(scenario.plant.interface),
            "digest": description.archive.digest,
        },
        "versions": dict(_versions()),
        "controller": report,
        "check": check,
        "quality": {"before": before.to_dict(), "after": after.to_dict()},
    }


def _check(rig: Rig, before: Analysis, after: Analysis) -> dict[str, Any] | None:
    if (standard := rig.scenario.quality.check) is None:
        return None
    names = judged_signals(after, rig.inputs + rig.filter_current, rig.shape)
    return {
        when: against_limits(narrowed(analysis, names), rig.scenario, standard).to_dict()
        for when, analysis in (("before", before), ("after", after))
    }


def _timing(outcome: Outcome, rows: int, substeps: int) -> dict[str, Any]:
    times = outcome.solve_times
    percentiles = np.percentile(times, np.arange(101)).tolist() if times else []
    return {
        "solve_median_s": percentiles[50] if times else None,
        "solve_p99_s": percentiles[99] if times else None,
        "solve_total_s": sum(times),
        "solves": len(times),
        "setup_s": outcome.setup_s,
        "loop_s": outcome.loop_s,
        "steps": -(-max(rows - 1, 0) // substeps),
        "solve_percentiles_s": percentiles,
    }


@functools.cache
def _versions() -> dict[str, str]:
    return {
        "cosim": VERSION,
        "python": platform.python_version(),
        "platform": f"{platform.system()} {platform.machine()}",
        **{name: metadata.version(name) for name in _LIBRARIES},
    }
