"""summary.json: its one writer and its one reader, and its parts as checked types."""

import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel, ValidationError

from cosim.errors import InputError

FORMAT_VERSION = 1
SUMMARY = "summary.json"

Outcome = Literal["improved", "worse", "unchanged", "undefined", "uncontrolled", "partial"]


class Roles(BaseModel):
    """What each logged signal is to the run, with arrays written out."""

    input: list[str]
    replay: list[str] = []
    shape: list[str]
    voltage: list[str] = []
    filter_current: list[str] = []
    hold: dict[str, float] = {}

    def shown(self, logged: Iterable[str]) -> list[str]:
        """The signals for a table: the shaped ones first, and none of the filter's own."""
        others = (name for name in logged if name not in (*self.input, *self.filter_current))
        return list(dict.fromkeys([*self.shape, *others]))


class Change(BaseModel):
    before: float | None
    after: float | None


class WorstPeriod(BaseModel):
    signal: str
    start_s: float
    stop_s: float
    thd_percent: Change
    distortion_percent: Change
    amplitude: Change
    peak: Change


class FilterPower(BaseModel):
    apparent_va: float
    voltages: list[str]


class Effort(BaseModel):
    peak: float | None
    settled_peak: float | None
    settled_rms: float | None


class Timing(BaseModel):
    solve_median_s: float | None
    solve_p99_s: float | None
    solve_percentiles_s: list[float]
    solves: int
    steps: int
    setup_s: float
    loop_s: float


class Plant(BaseModel):
    name: str
    tool: str | None
    fmi_version: str
    interface: str
    digest: str


class Summary(BaseModel):
    """A part with a default is one that the first release did not write."""

    verdict: Outcome
    failure: str | None
    warnings: list[str]
    notes: list[str]
    signals: Roles
    units: dict[str, str]
    worst_period: WorstPeriod | None = None
    filter: dict[str, Effort]
    filter_power: FilterPower | None = None
    timing: Timing
    plant: Plant
    versions: dict[str, str]
    controller: dict[str, Any]
    scenario: dict[str, Any]


def write_summary(summary: dict[str, Any], folder: Path) -> None:
    text = json.dumps(summary, indent=1, allow_nan=False, default=str)
    (folder / SUMMARY).write_text(text + "\n", encoding="utf-8", newline="\n")


def read_summary(folder: Path) -> dict[str, Any]:
    """The summary of the run in `folder`, which must have one."""
    if (summary := find_summary(folder)) is not None:
        return summary
    if (folder / SUMMARY).is_file():
        raise InputError(f"{folder / SUMMARY} is not the summary of a cosim run.")
    raise InputError(f"{folder} is no result folder: it has no {SUMMARY}.")


def find_summary(folder: Path) -> dict[str, Any] | None:
    """The summary in `folder`; None if there is none, or if it is another program's."""
    if not (path := folder / SUMMARY).is_file():
        return None
    try:
        summary = json.loads(path.read_bytes())
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}.") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is damaged: {error}. Run the scenario again.") from None
    version = summary.get("format_version") if isinstance(summary, dict) else None
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise InputError(f"{path} has format version {version}, of a later release. Upgrade cosim.")
    tables = ("units", "scenario", "thd_percent")
    if version != FORMAT_VERSION or not all(isinstance(summary.get(key), dict) for key in tables):
        return None
    return dict(summary)


def checked(stored: dict[str, Any]) -> Summary:
    """The parts that are shown, since the file may have been edited."""
    try:
        summary = Summary.model_validate(stored)
    except ValidationError as error:
        fault = error.errors()[0]
        raise _damaged(".".join(map(str, fault["loc"])), fault["msg"].lower()) from None
    roles, worst = summary.signals, [summary.worst_period.signal] if summary.worst_period else []
    for name in (
        *roles.input,
        *roles.shape,
        *roles.voltage,
        *roles.filter_current,
        *summary.filter,
        *worst,
    ):
        if name not in summary.units:
            raise _damaged("signals", f"'{name}' is not logged")
    return summary


def _damaged(key: str, cause: str) -> InputError:
    return InputError(f"summary.json is damaged: {key}: {cause}. Run the scenario again.")
