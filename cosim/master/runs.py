"""A whole run: the controller's scratch instances, the closed loop, and the loop left open."""

from array import array
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing, contextmanager
from pathlib import Path
from time import perf_counter
from typing import Any

import numpy as np

from cosim.arrays import Floats
from cosim.control.interface import Controller, Measurement, Setup
from cosim.errors import InputError, SimulationError
from cosim.master.controllers import (
    ControllerClass,
    blaming_controller,
    controller_report,
    find_controller,
    make_setup,
)
from cosim.master.log import Log
from cosim.master.loop import close_loop
from cosim.master.noise import Noise
from cosim.master.rig import Rig, bind
from cosim.master.summary import Outcome, summarise
from cosim.plant import Plant, PlantFailure, open_plant
from cosim.results.result import Result
from cosim.scenario import Scenario, load_scenario
from cosim.scenario.schema import MAX_LOG_VALUES, last_row

Progress = Callable[[str, float], None]


def run(
    scenario: Scenario | str | Path,
    *,
    controller: ControllerClass | None = None,
    progress: Progress | None = None,
) -> Result:
    """Run a scenario with its controller, and once more with the filter off.

    Parameters
    ----------
    scenario
        A `Scenario`, a TOML file or a bundled name.
    controller
        Your own class, in place of the scenario's `controller.type`.
    progress
        Called now and then with the name of the stage and the share of it that is done.

    Raises
    ------
    InputError, BuildError
        Before anything is simulated.
    SimulationError
        With the signals up to the failure in its `result`.
    """
    if not isinstance(scenario, Scenario):
        scenario = load_scenario(scenario)
    if controller is not None:
        name = getattr(controller, "__qualname__", type(controller).__qualname__)
        scenario = scenario.updated({"controller.type": f"{controller.__module__}:{name}"})
    elif scenario.controller.type != "none":
        controller = find_controller(scenario.controller.type)
    progress = progress or (lambda stage, share: None)
    progress("Building", 0.0)
    runner = _Runner(bind(scenario), progress)
    try:
        if controller is not None:
            runner.compensated(controller)
        runner.uncompensated()
    except SimulationError as error:
        runner.outcome.failure = str(error)
        error.result = runner.result()
        raise
    return runner.result()


class _Runner:
    """Keeps what has been logged so far, so that a failure at any stage leaves a result."""

    def __init__(self, rig: Rig, progress: Progress) -> None:
        self._rig, self._progress = rig, progress
        self._last = last_row(rig.scenario)
        self._main: Log | None = None
        self._idle: Log | None = None
        self.outcome = Outcome(solve_times=array("d"))

    def compensated(self, kind: ControllerClass) -> None:
        setup = make_setup(self._rig, self._experiment)
        controller = self._construct(kind, setup)
        table = self._rig.scenario.controller
        noise = Noise(table.noise, table.seed) if table.noise else None
        log = self._main = self._log("Closed loop")
        with self._plant() as plant, self._timed():
            close_loop(plant, controller, setup, log, noise, self.outcome.solve_times)
        self.outcome.report = controller_report(controller)

    def uncompensated(self) -> None:
        log = self._idle = self._log("Filter off")
        if self._main is None:
            self._main = log
            with self._plant() as plant, self._timed():
                log.coast(plant)
        else:
            with _prefixing("With the filter off"), self._plant() as plant:
                log.coast(plant)

    def result(self) -> Result:
        signals = (self._main or Log(self._rig, 0)).frame()
        idle = self._idle.frame() if self._idle else signals[:0]
        idle = signals if self._idle is self._main else idle
        return Result(signals, idle, summarise(self._rig, signals, idle, self.outcome))

    def _construct(self, kind: ControllerClass, setup: Setup) -> Controller:
        self._progress("Probing", 0.0)
        began = perf_counter()
        try:
            controller = kind(setup)
        except PlantFailure:
            raise
        except Exception as error:
            raise blaming_controller(error, "to start") from error
        self.outcome.setup_s = perf_counter() - began
        if not callable(getattr(controller, "update", None)):
            raise InputError(f"controller.type: {type(controller).__name__} has no update method.")
        return controller

    def _experiment(self, inputs: Floats) -> Measurement:
        rig, scenario = self._rig, self._rig.scenario
        inputs = np.asarray(inputs, dtype=float).reshape(-1, len(rig.inputs))
        rows = len(inputs) * scenario.simulation.substeps
        if rows * len(rig.columns) > MAX_LOG_VALUES:
            raise InputError(
                f"simulation.step: probing the plant would log more than {MAX_LOG_VALUES:,} "
                "values. Raise it, or lower simulation.substeps."
            )
        # A scratch instance must not show the controller a recording's future.
        log = Log(rig, rows, replay_period=1 / scenario.simulation.frequency)
        try:
            with (
                _prefixing("In a scratch instance, which the controller was probing"),
                self._plant(scenario.controller.model.parameters) as plant,
            ):
                log.apply(plant, inputs)
        except PlantFailure:
            self._main = self._main or log
            raise
        return log.measurement(0, len(inputs), len(inputs))

    def _log(self, stage: str) -> Log:
        progress, last = self._progress, self._last
        return Log(self._rig, last, on_rows=lambda row: progress(stage, row / last))

    def _plant(self, parameters: Mapping[str, Any] | None = None) -> closing[Plant]:
        return closing(open_plant(self._rig.fmu, self._rig.plant_setup(parameters)))

    @contextmanager
    def _timed(self) -> Iterator[None]:
        began = perf_counter()
        try:
            yield
        finally:
            self.outcome.loop_s = perf_counter() - began


@contextmanager
def _prefixing(where: str) -> Iterator[None]:
    try:
        yield
    except PlantFailure as failure:
        failure.args = (f"{where}: {failure}",)
        raise
