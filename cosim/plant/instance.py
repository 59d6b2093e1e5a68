"""The Plant that stands for an FMU instance in a worker process."""

import os
import re
import weakref
from contextlib import suppress
from pathlib import Path
from typing import Self

import numpy as np

from cosim.arrays import Floats
from cosim.errors import BuildError, InputError
from cosim.plant import channel, pool
from cosim.plant.channel import DEFAULT_TOLERANCE, Fault, Job, LoadFault, ParameterFault
from cosim.plant.description import Description, describe
from cosim.plant.platforms import is_library
from cosim.plant.process import WorkerLost
from cosim.plant.protocol import Plant, PlantFailure, PlantSetup
from cosim.plant.sources import compiled
from cosim.plant.variables import Variable

DIVERGED = 1e15  # times a signal's nominal value, where that is above 1
_MIN_OPEN_LIMIT_S = 5.0  # loading a library from a cold disk is no hang
_MAX_CLOSE_LIMIT_S = 10.0
_PROBLEM_CATEGORY = re.compile("logStatus(Warning|Discard|Error|Fatal)")


def open_plant(fmu: Path, setup: PlantSetup) -> Plant:
    """An initialised instance of the FMU file at `fmu`. Close it, or use it in a `with` block."""
    description = describe(fmu)
    description.check(setup)
    kind = description.interface_for(setup.interface)
    refusal = None
    if library := description.library(kind):
        try:
            return FmuPlant(description, setup, description.archive.unpack(), library)
        except LoadFault as fault:
            refusal = InputError(f"{fmu} cannot be loaded: {fault}")
        if not description.has_sources:
            raise refusal
    try:
        return FmuPlant(description, setup, *compiled(description, kind))
    except LoadFault as fault:
        raise refusal or BuildError(f"{fmu} was compiled, but cannot be loaded: {fault}") from None
    except BuildError as error:
        raise refusal or error from None


class FmuPlant:
    """Passes rows to and from the worker in blocks, and turns each mishap into a PlantFailure."""

    def __init__(
        self, description: Description, setup: PlantSetup, folder: Path, library: str
    ) -> None:
        job = _job(description, setup, folder, library)
        self._name, self._setup = description.name, setup
        self._limits = np.array([DIVERGED * max(1.0, abs(each.nominal)) for each in job.outputs])
        self._row = 0
        capabilities = description.capabilities(job.kind)
        self._reusable = not capabilities.canBeInstantiatedOnlyOncePerProcess
        # A process holds one library of each name, so FMUs that bring their own are kept apart.
        apart = capabilities.needsExecutionTool or not self._reusable
        apart = apart or _brings_libraries(description, library)
        self._lease = pool.acquire(str(folder / library), str(folder) if apart else "")
        self._worker = self._lease.worker
        self._abandon = weakref.finalize(self, pool.release, self._lease, reusable=False)
        self._inputs, self._outputs = channel.blocks(
            self._worker.memory, len(job.inputs), len(job.outputs)
        )
        try:
            self._open(job)
        except BaseException:
            self._abandon()
            raise

    def _open(self, job: Job) -> None:
        try:
            self._worker.ask(("open", job), max(self._setup.timeout, _MIN_OPEN_LIMIT_S))
        except LoadFault:
            raise
        except ParameterFault as fault:
            raise InputError(self._with_log(str(fault))) from None
        except (Fault, WorkerLost) as fault:
            message = f"{self._name} failed during initialisation, at t = 0 s: {fault}."
            raise PlantFailure(self._with_log(message), 0.0, self._outputs[:0].copy()) from None

    def advance(self, inputs: Floats) -> Floats:
        inputs = np.asarray(inputs, dtype=np.float64)
        if inputs.ndim != 2 or inputs.shape[1] != self._inputs.shape[1]:
            raise ValueError(f"Expected shape (n, {self._inputs.shape[1]}), not {inputs.shape}.")
        rows = np.empty((len(inputs) + 1, self._outputs.shape[1]))
        for first in range(0, max(len(inputs), 1), len(self._inputs)):
            block = inputs[first : first + len(self._inputs)]
            self._inputs[: len(block)] = block
            self._run("advance", len(block), rows, first)
            self._row += len(block)
        return rows

    def read(self, inputs: Floats) -> Floats:
        self._inputs[0] = np.reshape(inputs, self._inputs.shape[1])
        rows = np.empty((1, self._outputs.shape[1]))
        self._run("read", 0, rows, 0)
        return rows[0]

    def close(self) -> None:
        if not self._abandon.alive:
            return
        try:
            if self._reusable and self._worker.owner == os.getpid():
                # All rows are in by now, so an FMU that fails on its way out costs only its worker.
                with suppress(Fault, WorkerLost):
                    self._worker.ask(("close",), min(self._setup.timeout, _MAX_CLOSE_LIMIT_S))
                    self._abandon.detach()
                    pool.release(self._lease, reusable=True)
        finally:
            self._abandon()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _run(self, request: str, steps: int, rows: Floats, first: int) -> None:
        """Have the worker fill steps + 1 rows, and copy them to `rows` from `first` on."""
        if not self._abandon.alive:
            raise ValueError("The plant is closed.")
        try:
            cause = None
            try:
                self._worker.ask((request, steps), self._setup.timeout, self._has_diverged)
            except (Fault, WorkerLost) as fault:
                cause = str(fault)
            block = self._rows_read()
            rows[first : first + len(block)] = block
            if cause or (block.size and not np.abs(block).max() < DIVERGED):
                self._raise_if_failed(cause, rows, first)
        except BaseException:
            self._abandon()
            raise

    def _rows_read(self) -> Floats:
        return self._outputs[: self._worker.counters[channel.ROWS_READ]]

    def _has_diverged(self) -> bool:
        return not (np.abs(self._rows_read()) < self._limits).all()

    def _raise_if_failed(self, cause: str | None, rows: Floats, first: int) -> None:
        block = self._rows_read()
        good, when = len(block), max(len(block) - 1, 0)
        if self._has_diverged():  # which comes first: a hang or an error then is its consequence
            good, column = map(int, np.argwhere(~(np.abs(block) < self._limits))[0])
            when, value = good, block[good, column]
            signal = f"'{self._setup.outputs[column]}'"
            cause = f"it diverged, and {signal} reached {value:.3g}"
            cause = f"{signal} is not a number (NaN)" if np.isnan(value) else cause
        if cause:
            time = (self._row + when) * self._setup.step
            message = self._with_log(f"{self._name} failed at t = {time:.9g} s: {cause}.")
            raise PlantFailure(message, time, rows[: first + good].copy())

    def _with_log(self, message: str) -> str:
        lines = self._worker.log()
        return "\n  ".join([f"{message}\nThe FMU's log:", *lines]) if lines else message


def _job(description: Description, setup: PlantSetup, folder: Path, library: str) -> Job:
    kind = description.interface_for(setup.interface)
    model, variables = description.model, description.variables
    capabilities = description.capabilities(kind)
    initial = setup.initial_inputs
    if initial is None:
        initial = tuple(_at_rest(variables[name]) for name in setup.inputs)
    if len(initial) != len(setup.inputs):
        raise ValueError(f"Expected {len(setup.inputs)} initial inputs, not {len(initial)}.")
    categories = (category.name or "" for category in model.logCategories)
    return Job(
        folder=folder,
        library=library,
        identifier=capabilities.modelIdentifier,
        token=model.guid or "",
        fmi3=description.fmi_version.startswith("3"),
        kind=kind,
        working_folder=str(Path.cwd()),
        log_categories=tuple(filter(_PROBLEM_CATEGORY.fullmatch, categories)),
        inputs=tuple(variables[name] for name in setup.inputs),
        outputs=tuple(variables[name] for name in setup.outputs),
        parameters=tuple(
            (variables[name], value) for name, value in description.parameter_values(setup).items()
        ),
        initial_inputs=tuple(map(float, initial)),
        step=float(setup.step),
        tolerance=setup.tolerance or (None if description.is_ours else DEFAULT_TOLERANCE),
        inner_steps=description.inner_steps(setup),
        variable_step=bool(getattr(capabilities, "canHandleVariableCommunicationStepSize", False)),
        feeds_through=description.feeds_through(setup.inputs, setup.outputs),
        states=model.numberOfContinuousStates,
        indicators=model.numberOfEventIndicators,
    )


def _at_rest(variable: Variable) -> float:
    """Zero, or the start value of an input that cannot be zero."""
    return 0.0 if variable.admits(0) else float(variable.start or 0)


def _brings_libraries(description: Description, library: str) -> bool:
    places = (library.rpartition("/")[0], "resources/")
    others = (name for name in description.archive.files if name != library)
    return any(name.startswith(places) and is_library(name) for name in others)
