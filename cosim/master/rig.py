"""A scenario bound to its FMU: every name checked, and the log's columns laid out."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from cosim.errors import InputError, suggest
from cosim.export import build
from cosim.master.replay import Replay, load_replay
from cosim.plant import Description, describe
from cosim.plant.protocol import PlantSetup
from cosim.results.summary import Roles
from cosim.scenario.schema import Scenario, check_log_size, control_step, last_row

# Of an FMU that declares no outputs, this many variables are logged unless others are named.
_MOST_LOCALS = 20


@dataclass(frozen=True)
class Rig:
    scenario: Scenario
    fmu: Path
    description: Description
    inputs: tuple[str, ...]  # the controller's
    replays: Mapping[str, Replay]
    outputs: tuple[str, ...]
    shape: tuple[str, ...]
    measure: tuple[str, ...]  # all that the controller sees besides `shape`
    voltage: tuple[str, ...]
    filter_current: tuple[str, ...]
    hold: Mapping[str, float]

    @property
    def columns(self) -> tuple[str, ...]:
        return ("time", *self.inputs, *self.replays, *self.outputs)

    @property
    def amplitude(self) -> tuple[float, ...] | None:
        """The set-point of each shaped signal."""
        if (given := self.scenario.controller.amplitude) is None:
            return None
        return tuple(given * len(self.shape) if len(given) == 1 else given)

    @property
    def row_step(self) -> float:
        return control_step(self.scenario) / self.scenario.simulation.substeps

    @property
    def units(self) -> dict[str, str]:
        declared = {name: self.description.variables[name].unit or "" for name in self.columns[1:]}
        return declared | self.scenario.quality.units

    @property
    def roles(self) -> Roles:
        return Roles(
            input=list(self.inputs),
            replay=list(self.replays),
            shape=list(self.shape),
            voltage=list(self.voltage),
            filter_current=list(self.filter_current),
            hold=dict(self.hold),
        )

    def plant_setup(self, parameters: Mapping[str, Any] | None = None) -> PlantSetup:
        """How to open the plant, with `parameters` on top of the scenario's."""
        plant = self.scenario.plant
        replayed = (float(replay.values[0]) for replay in self.replays.values())
        return PlantSetup(
            inputs=(*self.inputs, *self.replays),
            outputs=self.outputs,
            step=self.row_step,
            parameters={**plant.parameters, **(parameters or {})},
            initial_inputs=(*(0.0 for _ in self.inputs), *replayed),
            interface=plant.interface,
            tolerance=plant.tolerance,
            timeout=plant.timeout,
        )


def build_fmu(scenario: Scenario, platforms: Sequence[str] = ()) -> Path:
    plant = scenario.plant
    return build(
        plant.model,
        class_name=plant.class_name,
        libraries=[Path(folder) for folder in plant.library],
        compiler=plant.compiler,
        platforms=platforms,
    )


def bind(scenario: Scenario) -> Rig:
    """Build the FMU if need be, and refuse whatever in the scenario does not fit it."""
    plant, controller = scenario.plant, scenario.controller
    fmu = build_fmu(scenario)
    description = describe(fmu).configured(plant.parameters)
    inputs = _names("plant.input", plant.input, description, "input")
    replayed = _names("plant.replay", plant.replay, description, "input")
    shape = _names("controller.shape", controller.shape, description)
    measure = _names("controller.measure", controller.measure, description)
    voltage = _names("controller.voltage", controller.voltage or (), description)
    currents = _names("controller.filter_current", controller.filter_current or (), description)
    hold = {
        name: mean
        for given, mean in (controller.hold or {}).items()
        for name in _names("controller.hold", [given], description)
    }
    log = _names("simulation.log", dict.fromkeys(scenario.simulation.log), description)
    if replayed != tuple(plant.replay):
        raise InputError('plant.replay: name one element of an array, as [plant.replay."i[1]"].')
    for name in inputs:
        if name in replayed:
            raise InputError(f"plant.replay.{name}: plant.input gives this to the controller.")
        for key, names in (("shape", shape), ("hold", hold), ("filter_current", currents)):
            if name in names:
                raise InputError(f"controller.{key}: '{name}' is the controller's own input.")
    for key, names in (("hold", hold), ("filter_current", currents)):
        if both := [name for name in names if name in shape]:
            raise InputError(f"controller.{key}: '{both[0]}' is in controller.shape as well.")
    implied = tuple(name for name in (*voltage, *hold, *currents) if name not in shape)
    if controller.type != "published":  # which takes all that is measured for a disturbance
        measure = tuple(dict.fromkeys((*measure, *implied)))
    wanted = (*shape, *measure, *implied, *log)
    wanted = wanted or description.outputs or description.locals[:_MOST_LOCALS]
    driven = {"time", *inputs, *replayed}
    outputs = tuple(name for name in dict.fromkeys(wanted) if name not in driven)

    rig = Rig(
        scenario, fmu, description, inputs, {}, outputs, shape, measure, voltage, currents, hold
    )
    _check_lengths(rig)
    _check_matrices(rig)
    check_log_size(scenario, len(rig.columns) + len(replayed))
    description.check(rig.plant_setup())
    try:
        description.check(rig.plant_setup(controller.model.parameters))
    except InputError as error:
        raise InputError(str(error).replace("plant.param", "controller.model.param")) from None
    end = last_row(scenario) * rig.row_step
    replays = {
        name: load_replay(name, table, end, scenario.simulation.frequency)
        for name, table in plant.replay.items()
    }
    rig = replace(rig, replays=replays)
    for name in scenario.quality.units:
        if name not in rig.columns[1:]:
            raise InputError(
                f"quality.units: '{name}' is not logged. {suggest(name, rig.columns[1:])}"
            )
    return rig


def _check_lengths(rig: Rig) -> None:
    """Keys that hold an entry for each shaped signal, or for each input."""
    table = rig.scenario.controller
    signals, inputs = (len(rig.shape), "shaped signals"), (len(rig.inputs), "inputs")
    for key, given, (count, what), advice in (
        ("amplitude", rig.amplitude, signals, "one value for all, or one"),
        ("weights", table.weights, signals, "one value"),
        ("voltage", rig.voltage, signals, "one name"),
        ("filter_current", rig.filter_current, inputs, "one name"),
        ("limit", table.limit, inputs, "one value for all, or one"),
        ("rms_limit", table.rms_limit, inputs, "one value for all, or one"),
        ("input_limit", table.input_limit, inputs, "one value for all, or one"),
    ):
        if not isinstance(given, list | tuple) or not given or len(given) == count:
            continue
        if len(given) > 1 or not key.endswith("limit"):
            raise InputError(
                f"controller.{key}: give {advice} for each of the {count} {what}, not {len(given)}."
            )


def _check_matrices(rig: Rig) -> None:
    table = rig.scenario.controller.model
    given = table.model_dump(exclude_none=True, exclude={"parameters"})
    if not given or rig.scenario.controller.type == "none":
        return
    if table.parameters:
        raise InputError("controller.model: give matrices or parameters to probe with, not both.")
    if missing := [name for name in "ABC" if not given.get(name)]:
        raise InputError(f"controller.model.{missing[0]}: a model needs A, B and C.")
    n, m, r, d = len(given["A"]), len(rig.inputs), len(rig.shape), len(rig.measure)
    shapes = {"A": (n, n), "B": (n, m), "C": (r, n), "D": (r, m), "F": (n, d)}
    for name, matrix in given.items():
        rows, columns = shapes[name]
        if len(matrix) != rows or any(len(row) != columns for row in matrix):
            raise InputError(
                f"controller.model.{name}: must be {rows} × {columns}, for {n} states, "
                f"{m} inputs, {r} shaped and {d} measured signals."
            )


def _names(
    key: str, given: Iterable[str], description: Description, kind: str = "signal"
) -> tuple[str, ...]:
    """The scalar variables that `given` names, where an array stands for its elements."""
    names = description.expand(tuple(given))
    known = description.inputs if kind == "input" else description.variables
    for name in names:
        if name not in known and (name, key) != ("time", "simulation.log"):
            raise InputError(
                f"{key}: {description.name} has no {kind} '{name}'. {suggest(name, known)}"
            )
    if len(set(names)) < len(names) and key not in ("simulation.log", "controller.voltage"):
        twice = next(name for name in names if names.count(name) > 1)
        raise InputError(f"{key}: '{twice}' is named twice.")
    return names
