"""The FMU instances of one run, which may be stepped in two threads."""

import os
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from cosim.arrays import Floats
from cosim.control.interface import Measurement
from cosim.errors import InputError
from cosim.master.log import Log
from cosim.master.rig import Rig
from cosim.plant import Plant, PlantFailure, open_plant
from cosim.scenario.schema import MAX_LOG_VALUES

_one_core = False


def keep_to_one_core() -> None:
    """From now on, this process steps one instance at a time: others use the other cores."""
    global _one_core
    _one_core = True


class Instances:
    """Opens the rig's FMU for logs and experiments. `concurrent` tells if several may be open."""

    def __init__(self, rig: Rig) -> None:
        self._rig = rig
        affinity = getattr(os, "sched_getaffinity", None)
        cores = len(affinity(0)) if affinity else os.cpu_count() or 1
        solitary = rig.description.is_solitary(rig.scenario.plant.interface)
        self.concurrent = cores > 1 and not (_one_core or solitary)
        self._probing = threading.Semaphore(cores if self.concurrent else 1)
        self._open: dict[Log, Plant] = {}
        self._cancelled: Log | None = None
        self.failed_experiment: Log | None = None

    @contextmanager
    def feeding(
        self, log: Log, where: str = "", parameters: Mapping[str, Any] | None = None
    ) -> Iterator[None]:
        """Attach a new instance to `log`. Its failures are said to have happened `where`."""
        setup = replace(self._rig.plant_setup(parameters), stop=log.last * self._rig.row_step)
        try:
            with open_plant(self._rig.fmu, setup) as plant:
                self._open[log] = plant
                try:
                    if log is self._cancelled:
                        plant.cancel()
                    log.attach(plant)
                    yield
                    log.warnings = plant.warnings()
                finally:
                    del self._open[log]
        except PlantFailure as failure:
            if where:
                failure.args = (f"{where}: {failure}",)
            raise

    def experiment(self, inputs: Floats) -> Measurement:
        """`Setup.experiment`. Several threads may call it at once."""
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
        where = "In a scratch instance, which the controller was probing"
        try:
            with self._probing, self.feeding(log, where, scenario.controller.model.parameters):
                if len(inputs):
                    log.apply(0, inputs)
        except PlantFailure:
            self.failed_experiment = log
            raise
        return log.measurement(0, len(inputs), len(inputs))

    def cancel(self, log: Log) -> None:
        """Make the instance that feeds `log` in another thread fail soon."""
        self._cancelled = log
        if plant := self._open.get(log):
            plant.cancel()
