"""A scenario bound to its FMU: every name checked, and the log's columns laid out."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from cosim.errors import InputError, suggest
from cosim.export import build
from cosim.master.replay import Replay, load_replay
from cosim.plant import Description, describe
from cosim.plant.protocol import PlantSetup
from cosim.quality import Analysis
from cosim.results.judging import settled_analysis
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
    measure: tuple[str, ...]

    @property
    def columns(self) -> tuple[str, ...]:
        return ("time", *self.inputs, *self.replays, *self.outputs)

    @property
    def row_step(self) -> float:
        return control_step(self.scenario) / self.scenario.simulation.substeps

    @property
    def units(self) -> dict[str, str]:
        declared = {name: self.description.variables[name].unit or "" for name in self.columns[1:]}
        return declared | self.scenario.quality.units

    def analyse(self, signals: pd.DataFrame) -> Analysis:
        return settled_analysis(signals, self.scenario, self.units, self.inputs)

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


def build_fmu(scenario: Scenario) -> Path:
    plant = scenario.plant
    return build(
        plant.model,
        class_name=plant.class_name,
        libraries=[Path(folder) for folder in plant.library],
        compiler=plant.compiler,
    )


def bind(scenario: Scenario) -> Rig:
    """Build the FMU if need be, and refuse whatever in the scenario does not fit it."""
    plant, controller = scenario.plant, scenario.controller
    fmu = build_fmu(scenario)
    description = describe(fmu)
    inputs = _names("plant.input", plant.input, description, "input")
    replayed = _names("plant.replay", plant.replay, description, "input")
    shape = _names("controller.shape", controller.shape, description)
    measure = _names("controller.measure", controller.measure, description)
    log = _names("simulation.log", dict.fromkeys(scenario.simulation.log), description)
    if replayed != tuple(plant.replay):
        raise InputError('plant.replay: name one element of an array, as [plant.replay."i[1]"].')
    for name in inputs:
        if name in replayed:
            raise InputError(f"plant.replay.{name}: plant.input gives this to the controller.")
        if name in shape:
            raise InputError(f"controller.shape: '{name}' is the controller's own input.")
    if controller.amplitude is not None and len(controller.amplitude) != len(shape):
        raise InputError(
            f"controller.amplitude: give one value for each of the {len(shape)} shaped signals."
        )
    wanted = (*shape, *measure, *log) or description.outputs or description.locals[:_MOST_LOCALS]
    driven = {"time", *inputs, *replayed}
    outputs = tuple(name for name in dict.fromkeys(wanted) if name not in driven)

    rig = Rig(scenario, fmu, description, inputs, {}, outputs, shape, measure)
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
    if len(set(names)) < len(names) and key != "simulation.log":
        twice = next(name for name in names if names.count(name) > 1)
        raise InputError(f"{key}: '{twice}' is named twice.")
    return names
