"""The parts of summary.json that a report shows, checked, since the file may have been edited."""

from typing import Any, Literal

from pydantic import BaseModel, ValidationError

from cosim.errors import InputError
from cosim.results.result import Result

Outcome = Literal["improved", "worse", "unchanged", "undefined", "uncontrolled", "partial"]


class Roles(BaseModel):
    input: list[str]
    shape: list[str]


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
    verdict: Outcome
    failure: str | None
    warnings: list[str]
    notes: list[str]
    signals: Roles
    units: dict[str, str]
    filter: dict[str, Effort]
    timing: Timing
    plant: Plant
    versions: dict[str, str]
    controller: dict[str, Any]
    scenario: dict[str, Any]


def summary_of(result: Result) -> Summary:
    try:
        summary = Summary.model_validate(result.summary)
    except ValidationError as error:
        fault = error.errors()[0]
        raise _damaged(".".join(map(str, fault["loc"])), fault["msg"].lower()) from None
    for name in (*summary.signals.input, *summary.signals.shape, *summary.filter):
        if name not in summary.units:
            raise _damaged("signals", f"'{name}' is not logged")
    return summary


def _damaged(key: str, cause: str) -> InputError:
    return InputError(f"summary.json is damaged: {key}: {cause}. Run the scenario again.")
