"""A whole run: the controller's scratch instances, the closed loop, and the loop left open."""

import threading
from array import array
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager
from pathlib import Path
from time import perf_counter

from cosim.control.interface import Controller, Setup
from cosim.errors import InputError, Interrupted, SimulationError
from cosim.master.controllers import (
    ControllerClass,
    blaming_controller,
    controller_report,
    find_controller,
    make_setup,
)
from cosim.master.instances import Instances
from cosim.master.log import Log
from cosim.master.loop import Planner, close_loop
from cosim.master.noise import Noise
from cosim.master.rig import Rig, bind
from cosim.master.summary import Outcome, summarise
from cosim.plant import PlantFailure
from cosim.results.run import Run
from cosim.scenario import Scenario, load_scenario
from cosim.scenario.schema import last_row

Progress = Callable[[str, float], None]

_LOOK_S = 0.1  # between looks at the filter-off run in its thread
_GRACE_S = 2.0  # for it to end once it is cancelled


def run(
    scenario: Scenario | str | Path,
    *,
    controller: ControllerClass | None = None,
    progress: Progress | None = None,
) -> Run:
    """Run a scenario with its controller, and once more with the filter off."""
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
        if controller is None:
            runner.uncontrolled()
        else:
            runner.controlled(controller)
        return runner.result()
    except SimulationError as error:
        runner.outcome.failure = str(error)
        error.result = runner.result()
        raise
    except KeyboardInterrupt:
        runner.outcome.failure = "The run was interrupted."
        interrupted = Interrupted()
        interrupted.result = runner.result()
        raise interrupted from None


class _Runner:
    """Keeps what has been logged so far, so that a failure at any stage leaves a result."""

    def __init__(self, rig: Rig, progress: Progress) -> None:
        self._rig, self._progress = rig, progress
        self._instances = Instances(rig)
        self._last = last_row(rig.scenario)
        self._main: Log | None = None
        self._idle: Log | None = None
        self.outcome = Outcome(solve_times=array("d"))

    def uncontrolled(self) -> None:
        log = self._main = self._idle = self._log("Filter off")
        with self._instances.feeding(log), self._timed():
            log.coast()

    def controlled(self, kind: ControllerClass) -> None:
        setup = make_setup(self._rig, self._instances.experiment)
        if not self._instances.concurrent:
            self._close_loop(kind, setup)
            self._idle = self._log("Filter off")
            self._coast(self._idle)
            return
        idle = Log(self._rig, self._last)  # with no progress: that is for the caller's thread
        coasting = _in_thread(lambda: self._coast(idle))
        try:
            self._close_loop(kind, setup)
            self._idle = idle
            self._progress("Filter off", idle.filled / (self._last + 1))
            while not wait([coasting], _LOOK_S).done:
                self._progress("Filter off", idle.filled / (self._last + 1))
            coasting.result()
        except BaseException:
            self._instances.cancel(idle)
            wait([coasting], _GRACE_S)
            raise

    def result(self) -> Run:
        main = self._main or self._instances.failed_experiment or Log(self._rig, 0)
        signals = main.frame()
        idle = signals if self._idle is main else self._idle.frame() if self._idle else signals[:0]
        self.outcome.warnings = main.warnings or (self._idle.warnings if self._idle else [])
        return Run(signals, idle, summarise(self._rig, signals, idle, self.outcome))

    def _close_loop(self, kind: ControllerClass, setup: Setup) -> None:
        controller, table = self._construct(kind, setup), self._rig.scenario.controller
        noise = Noise(table.noise, table.seed) if table.noise else None
        planner = Planner(controller, setup, noise)
        self.outcome.solve_times = planner.solve_times
        log = self._main = self._log("Closed loop")
        with self._instances.feeding(log), self._timed():
            close_loop(planner, log)
        self.outcome.report = controller_report(controller)

    def _coast(self, log: Log) -> None:
        with self._instances.feeding(log, "With the filter off"):
            log.coast()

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

    def _log(self, stage: str) -> Log:
        progress, last = self._progress, self._last
        return Log(self._rig, last, on_rows=lambda row: progress(stage, row / last))

    @contextmanager
    def _timed(self) -> Iterator[None]:
        began = perf_counter()
        try:
            yield
        finally:
            self.outcome.loop_s = perf_counter() - began


def _in_thread(work: Callable[[], None]) -> Future[None]:
    """Unlike an executor's, this thread does not hold up the end of the process."""
    future: Future[None] = Future()

    def serve() -> None:
        try:
            work()
            future.set_result(None)
        except BaseException as error:
            future.set_exception(error)

    threading.Thread(target=serve, name="cosim filter off", daemon=True).start()
    return future
