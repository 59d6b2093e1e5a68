"""What goes to a worker, and what comes back."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, Protocol

from cosim.errors import CosimError, InputError
from cosim.text import one_line

OK = "ok"
MAX_SIGNALS = 50
_LONGEST_TEXT = 1000
_POWER = ("active_w", "reactive_var", "displacement_factor", "power_factor")


@dataclass(frozen=True)
class Bundle:
    """A file that a scenario names, and those that must lie beside it."""

    path: str  # as the scenario has it
    name: str  # its last part
    members: Mapping[str, str]  # all the files, under their names relative to the folder of `path`
    digest: str  # of their content


@dataclass(frozen=True)
class Case:
    number: int
    tables: dict[str, Any]  # of a checked scenario, whose model is an FMU
    bundles: tuple[Bundle, ...]


@dataclass(frozen=True)
class Row:
    """How a case ended."""

    status: str
    figures: dict[str, Any] = field(default_factory=dict)
    invalid: bool = False  # the scenario was refused, and nothing ran
    retry_above_s: float | None = None  # a study resumed with a longer time limit tries it again


class Workers(Protocol):
    """Where cases run."""

    def capacity(self) -> int:
        """How many cases can run at once, just now."""

    def submit(self, case: Case) -> None: ...

    def finished(self, wait_s: float) -> Iterator[tuple[Case, Row]]:
        """The cases that have ended since the last call, after waiting a while for the first."""

    def close(self) -> None:
        """Give up the cases that are under way."""


def failure(error: BaseException) -> Row:
    text = str(error) if isinstance(error, CosimError) else f"{type(error).__name__}: {error}"
    return Row(short_line(text), invalid=isinstance(error, InputError))


def success(summary: dict[str, Any]) -> Row:
    """The row of a run's summary. A figure's column is named FIGURE.SIGNAL."""
    shaped, after = summary["signals"]["shape"], summary["quality"]["after"]
    figures: dict[str, Any] = {}
    for name in list(dict.fromkeys([*shaped, *summary["thd_percent"]]))[:MAX_SIGNALS]:
        channel = after["channels"][name]
        figures[f"thd_before_percent.{name}"] = summary["thd_percent"][name]["before"]
        figures[f"thd_after_percent.{name}"] = channel["thd_percent"]
        defined = channel["thd_percent"] is not None
        figures[f"amplitude.{name}"] = (
            math.sqrt(2) * channel["fundamental_rms"] if defined else None
        )
        if name in summary["dc"]:
            figures |= {f"{key}.{name}": value for key, value in summary["dc"][name].items()}
        elif defined:
            figures[f"distortion_percent.{name}"] = channel["distortion_percent"]
    circuits = after["power"]
    phases = {
        n for each in circuits.values() if len(each["currents"]) > 1 for n in each["currents"]
    }
    for name in [name for name in circuits if name not in phases][:MAX_SIGNALS]:
        figures |= {f"{key}.{name}": circuits[name][key] for key in _POWER}
    for name, found in after["unbalance"].items():
        if found["phases"][0] not in summary["filter"]:
            figures[f"unbalance_percent.{name}"] = found["negative_percent"]
    for name, effort in summary["filter"].items():
        figures[f"filter_peak.{name}"] = effort["peak"]
        figures[f"filter_rms.{name}"] = effort["settled_rms"]
    if power := summary["filter_power"]:
        figures["filter_apparent_va"] = power["apparent_va"]
    if worst := summary["worst_period"]:
        figures["worst_period_s"] = worst["start_s"]
        for when, thd in worst["thd_percent"].items():
            figures[f"worst_thd_{when}_percent"] = thd
        figures["worst_distortion_percent"] = worst["distortion_percent"]["after"]
    if type(margin := summary["controller"].get("stability_margin")) in (int, float):
        figures["stability_margin"] = margin
    if summary["check"]:
        figures["within_limits"] = summary["check"]["after"]["within"]
    figures["verdict"] = summary["verdict"]
    figures |= {key: summary["timing"][key] for key in ("solve_median_s", "solve_p99_s", "loop_s")}
    figures["warnings"] = short_line(" ".join(summary["warnings"]))
    if summary["notes"]:
        figures["notes"] = short_line(" ".join(summary["notes"]))
    return Row(OK, figures)


def short_line(text: str) -> str:
    line = one_line(text[:10_000])
    return line if len(line) <= _LONGEST_TEXT else f"{line[: _LONGEST_TEXT - 1]}…"
