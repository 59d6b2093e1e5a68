"""The figures of a run, as summary.json holds them."""

import functools
import platform
from array import array
from dataclasses import dataclass, field
from importlib import metadata
from typing import Any

import numpy as np
import pandas as pd

import cosim
from cosim.errors import InputError
from cosim.export import build_warnings
from cosim.master.rig import Rig
from cosim.master.verdict import doubts, judge, wanted_amplitudes
from cosim.quality import Analysis
from cosim.results.judging import against_limits, judged_signals, narrowed
from cosim.results.summary import FORMAT_VERSION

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
    after = rig.analyse(signals)
    before = after if uncompensated is signals else rig.analyse(uncompensated)
    verdict, warnings = ("partial", []) if outcome.failure else judge(rig, before, after)
    report = dict(outcome.report)
    warnings += report.pop("warnings", []) + description.warnings(rig.plant_setup())
    warnings += build_warnings(rig.fmu) + outcome.warnings
    notes = report.pop("notes", []) + outcome.notes
    for replay in rig.replays.values():
        notes += replay.notes
    check = None
    if not outcome.failure:
        notes += doubts(rig, signals, after)
        try:
            check = _check(rig, before, after)
        except InputError as error:
            warnings.append(f"quality.check: {error}")
    return {
        "format_version": FORMAT_VERSION,
        "verdict": verdict,
        "partial": outcome.failure is not None,
        "failure": outcome.failure,
        "warnings": list(dict.fromkeys(warnings)),
        "notes": notes,
        "thd_percent": {
            name: {"before": before.channels[name].thd_percent, "after": channel.thd_percent}
            for name, channel in after.channels.items()
            if name not in rig.inputs
        },
        "wanted_amplitude": wanted_amplitudes(rig, before),
        "filter": {name: _effort(signals, name, after) for name in rig.inputs},
        "timing": _timing(outcome, len(signals), scenario.simulation.substeps),
        "scenario": scenario.to_dict(),
        "signals": {
            "input": list(rig.inputs),
            "replay": list(rig.replays),
            "shape": list(rig.shape),
        },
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
    names = judged_signals(after, rig.inputs, rig.shape)
    return {
        when: against_limits(narrowed(analysis, names), rig.scenario, standard).to_dict()
        for when, analysis in (("before", before), ("after", after))
    }


def _effort(signals: pd.DataFrame, name: str, after: Analysis) -> dict[str, float | None]:
    size = np.abs(signals[name].to_numpy())
    settled = size[signals["time"].to_numpy() >= after.window.start] if after.window else size
    return {
        "peak": float(size.max(initial=0.0)),
        "settled_peak": float(settled.max(initial=0.0)),
        "settled_rms": after.channels[name].rms,
    }


def _timing(outcome: Outcome, rows: int, substeps: int) -> dict[str, Any]:
    times = outcome.solve_times
    percentiles = np.percentile(times, np.arange(101)).tolist() if times else []
    return {
        "solve_median_s": percentiles[50] if times else None,
        "solve_p99_s": percentiles[99] if times else None,
        "solves": len(times),
        "setup_s": outcome.setup_s,
        "loop_s": outcome.loop_s,
        "steps": -(-max(rows - 1, 0) // substeps),
        "solve_percentiles_s": percentiles,
    }


@functools.cache
def _versions() -> dict[str, str]:
    return {
        "cosim": cosim.__version__,
        "python": platform.python_version(),
        "platform": f"{platform.system()} {platform.machine()}",
        **{name: metadata.version(name) for name in _LIBRARIES},
    }
