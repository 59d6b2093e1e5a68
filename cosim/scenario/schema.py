"""The keys of a scenario, their defaults, and the rules between them."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Discriminator,
    Field,
    Tag,
    ValidationError,
    model_validator,
)

from cosim.errors import InputError, suggest
from cosim.scenario.keys import flat_names, flat_parameters, with_overrides
from cosim.scenario.messages import explain

FORMAT_VERSION = 1
CONTROLLER_TYPES = (
    "lcmpc",
    "published",
    "integrator",
    "load-reference",
    "linear-mpc",
    "pq",
    "resonant",
    "none",
)
DEFAULT_STEPS_PER_PERIOD = 200
DEFAULT_HARMONICS = 50
PUBLISHED_HARMONICS = 25
MAX_HARMONICS = 100
MAX_LOG_VALUES = 100_000_000
# Keys of [controller] that mean nothing without another.
_NEEDS = {
    "power_factor": "voltage",
    "leading": "power_factor",
    "priority": "power_factor",
    "input_limit": "filter_current",
}


def _listed(value: Any) -> Any:
    """One value stands for a list of one."""
    return list(value) if isinstance(value, list | tuple) else [value]


def _path_as_text(value: Any) -> Any:
    return str(value) if isinstance(value, Path) else value


def _standard(name: str) -> str:
    from cosim.quality.standards import standard_named  # with numpy, which few scenarios need here

    try:
        return standard_named(name)
    except InputError as error:
        raise ValueError(str(error).rstrip(".?")) from None


Positive = Annotated[float, Field(gt=0)]
NonNegative = Annotated[float, Field(ge=0)]
Count = Annotated[int, Field(ge=1)]
Location = Annotated[str, BeforeValidator(_path_as_text), Field(min_length=1)]
Names = Annotated[list[str], BeforeValidator(_listed)]
Positives = Annotated[list[Positive], BeforeValidator(_listed), Field(min_length=1)]
Orders = Annotated[list[Annotated[int, Field(ge=2)]], BeforeValidator(_listed), Field(min_length=1)]
Limit = Annotated[
    Annotated[Positive, Tag("one")] | Annotated[Positives, Tag("each")],
    Discriminator(lambda value: "each" if isinstance(value, list | tuple) else "one"),
]
Parameters = Annotated[dict[str, Any], BeforeValidator(flat_parameters)]
Matrix = list[list[float]]


class Table(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False)


class ReplayTable(Table):
    file: Location
    column: str | None = None
    scale: float | None = None
    rms: Positive | None = None
    repeat: bool = False
    rate: Positive | None = None
    time_column: str | None = None
    time_unit: str | None = None
    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None
    part: str | int | None = None

    @model_validator(mode="after")
    def _one_scaling(self) -> Self:
        if self.scale is not None and self.rms is not None:
            raise ValueError("give scale or rms, not both")
        return self


class PlantTable(Table):
    model: Location
    class_name: str | None = Field(None, alias="class")
    library: Annotated[list[Location], BeforeValidator(_listed)] = []
    compiler: Literal["builtin", "omc"] = "builtin"
    interface: Literal["auto", "co-simulation", "model-exchange"] = "auto"
    tolerance: Annotated[float, Field(gt=0, lt=1)] | None = None
    timeout: Positive = 60.0
    input: Names = []
    parameters: Parameters = {}
    replay: dict[str, ReplayTable] = {}


class ModelTable(Table):
    A: Matrix | None = None
    B: Matrix | None = None
    C: Matrix | None = None
    D: Matrix | None = None
    F: Matrix | None = None
    parameters: Parameters = {}


class ControllerTable(Table):
    type: str = "lcmpc"
    shape: Names = []
    measure: Names = []
    harmonics: Count | None = None
    orders: Orders | None = None
    limit: Limit | None = None
    rms_limit: Limit | None = None
    filter_current: Names | None = None
    input_limit: Limit | None = None
    amplitude: Positives | None = None
    weights: Positives | None = None
    voltage: Names | None = None
    power_factor: Annotated[float, Field(gt=0, le=1)] | None = None
    leading: bool | None = None
    priority: Literal["harmonics", "power_factor"] | None = None
    hold: Annotated[dict[str, float], BeforeValidator(flat_names)] | None = None
    feedback: bool | None = None
    noise: NonNegative = 0.0
    seed: Annotated[int, Field(ge=0)] = 0
    delay: Annotated[int, Field(ge=0)] = 0
    start: NonNegative = 0.0
    horizon: Count | None = None
    mu: Positive = 0.01
    alpha: Annotated[float, Field(lt=0)] = -0.01
    model: ModelTable = ModelTable()
    options: dict[str, Any] = {}


class SimulationTable(Table):
    frequency: Positive = 50.0
    step: Positive | None = None
    substeps: Annotated[int, Field(ge=1, le=100_000)] = 10
    stop: Positive = 1.0
    log: Names = []


class QualityTable(Table):
    cycles: Annotated[int, Field(ge=1, le=200)] | None = None
    orders: Annotated[int, Field(ge=2, le=100)] = 40
    method: Literal["subgroups", "groups", "bins"] = "subgroups"
    units: dict[str, str] = {}
    check: Annotated[str, AfterValidator(_standard)] | None = None
    demand_current: Positive | None = None
    short_circuit_ratio: Positive | None = None
    voltage_level: Positive | None = None
    rated_power: Positive | None = None
    circuit_power_factor: Annotated[float, Field(gt=0, le=1)] | None = None


class SweepTable(Table):
    vary: dict[str, Any] = {}
    draw: dict[str, Any] = {}
    cases: Count | None = None
    seed: Annotated[int, Field(ge=0)] = 0
    timeout: Positive = 600.0


class Scenario(Table):
    """One run. Build it from tables, `Scenario(plant={...}, ...)`, or with `load_scenario`."""

    format_version: int = FORMAT_VERSION
    description: str = ""
    plant: PlantTable
    controller: ControllerTable = ControllerTable()
    simulation: SimulationTable = SimulationTable()
    quality: QualityTable = QualityTable()
    sweep: SweepTable | None = None  # a run leaves it aside

    def __init__(self, /, **tables: Any) -> None:
        version = tables.get("format_version", FORMAT_VERSION)
        if isinstance(version, int) and version != FORMAT_VERSION:
            raise InputError(
                f"format_version: this release reads version {FORMAT_VERSION}, not "
                f"{version}. Upgrade cosim."
            )
        try:
            super().__init__(**tables)
        except ValidationError as error:
            raise InputError(explain(error, Scenario)) from None
        _check_run(self)
        if self.controller.type != "none":
            _check_controller(self)

    def updated(self, overrides: Mapping[str, Any]) -> "Scenario":
        """A copy with other values under dotted keys, such as {"simulation.stop": 4}."""
        return Scenario(**with_overrides(self._tables(), overrides))

    def to_dict(self) -> dict[str, Any]:
        """The tables with every default filled in, from which `Scenario` makes the same run."""
        tables = self._tables()
        tables["simulation"]["step"] = control_step(self)
        tables["controller"]["harmonics"] = highest_harmonic(self)
        return tables

    def _tables(self) -> dict[str, Any]:
        return self.model_dump(by_alias=True, exclude_none=True)


def control_step(scenario: Scenario) -> float:
    simulation = scenario.simulation
    return simulation.step or 1 / DEFAULT_STEPS_PER_PERIOD / simulation.frequency


def highest_harmonic(scenario: Scenario) -> int:
    """The scenario's value, else the default, as far as it leaves four steps to its own period."""
    controller = scenario.controller
    default = PUBLISHED_HARMONICS if controller.type == "published" else DEFAULT_HARMONICS
    resolved = math.floor(min(default, _steps_per_period(scenario) / 4 + 1e-9))
    return controller.harmonics or max(1, resolved, *controller.orders or ())


def last_row(scenario: Scenario) -> int:
    """The index of the log's last row, which is the last one at or before `stop`."""
    simulation = scenario.simulation
    rows = simulation.stop / control_step(scenario) * simulation.substeps
    return math.floor(min(rows * (1 + 1e-12) + 1e-6, 1e18))


def check_log_size(scenario: Scenario, columns: int) -> None:
    rows = last_row(scenario) + 1
    if rows * columns > MAX_LOG_VALUES:
        raise InputError(
            f"simulation.stop: the log would have {rows:.3g} rows of {columns} columns, and the "
            f"limit is {MAX_LOG_VALUES:,} values. Lower simulation.stop or simulation.substeps, "
            "raise simulation.step, or log fewer signals."
        )


def _steps_per_period(scenario: Scenario) -> float:
    return 1 / scenario.simulation.frequency / control_step(scenario)


def _check_run(scenario: Scenario) -> None:
    simulation, step = scenario.simulation, control_step(scenario)
    if last_row(scenario) < simulation.substeps:
        raise InputError(
            f"simulation.stop: {simulation.stop:g} s is shorter than one simulation.step "
            f"({step:g} s)."
        )
    names = {*scenario.plant.input, *scenario.controller.shape, *simulation.log}
    check_log_size(scenario, 1 + max(1, len(names)))


def _check_controller(scenario: Scenario) -> None:
    controller, harmonics = scenario.controller, highest_harmonic(scenario)
    if controller.type not in CONTROLLER_TYPES and ":" not in controller.type:
        raise InputError(
            f"controller.type: there is no controller '{controller.type}'. "
            f"{suggest(controller.type, CONTROLLER_TYPES)} Name your own as 'file.py:Class'."
        )
    for key, names, meaning in (
        ("plant.input", scenario.plant.input, "what the controller drives"),
        ("controller.shape", controller.shape, "the signals to shape"),
    ):
        if not names:
            raise InputError(f'{key}: name {meaning}, or set controller.type = "none".')
    for key, needed in _NEEDS.items():
        if getattr(controller, key) and not getattr(controller, needed):
            raise InputError(f"controller.{key}: this needs controller.{needed} as well.")
    if max(controller.orders or [0]) > harmonics:
        raise InputError(
            f"controller.orders: {max(controller.orders or [0])} is above controller.harmonics "
            f"({harmonics}). Raise that, or leave it out."
        )
    period = _steps_per_period(scenario)
    key = "orders" if controller.orders and not controller.harmonics else "harmonics"
    if 2 * harmonics >= period * (1 - 1e-9):
        raise InputError(
            f"controller.{key}: order {harmonics} is at or above half the sampling rate, "
            f"with {period:.6g} steps a period. Lower it, or shorten simulation.step."
        )
    if harmonics > MAX_HARMONICS:
        raise InputError(f"controller.{key}: {harmonics} is past the limit of {MAX_HARMONICS}.")
    if controller.delay > period:
        raise InputError(
            f"controller.delay: {controller.delay} steps are more than a period ({period:.6g})."
        )
    if controller.start >= scenario.simulation.stop:
        raise InputError(
            f"controller.start: the filter would be switched on at {controller.start:g} s, "
            f"which is not before simulation.stop ({scenario.simulation.stop:g} s)."
        )
