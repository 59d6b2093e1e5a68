"""Open an FMU as a Plant: in this process if it is known to be harmless, else in a worker."""

import re
from pathlib import Path

from cosim.errors import BuildError, InputError
from cosim.plant.channel import DEFAULT_TOLERANCE, Job, LoadFault
from cosim.plant.description import Description, describe
from cosim.plant.direct import DirectPlant
from cosim.plant.isolated import IsolatedPlant
from cosim.plant.protocol import Plant, PlantSetup
from cosim.plant.sources import compiled, march_library
from cosim.plant.variables import Variable

_PROBLEM_CATEGORY = re.compile("logStatus(Warning|Discard|Error|Fatal)")


def open_plant(fmu: Path, setup: PlantSetup) -> Plant:
    """An initialised instance of the FMU file at `fmu`. Close it, or use it in a `with` block."""
    description = describe(fmu).configured(setup.parameters)
    description.check(setup)
    kind = description.interface_for(setup.interface)
    refusal = None
    if library := description.library(kind):
        try:
            return _open(description, setup, description.archive.unpack(), library)
        except LoadFault as fault:
            refusal = InputError(f"{fmu} cannot be loaded: {fault}")
        if not description.has_sources:
            raise refusal
    try:
        return _open(description, setup, *compiled(description, kind))
    except LoadFault as fault:
        raise refusal or BuildError(f"{fmu} was compiled, but cannot be loaded: {fault}") from None
    except BuildError as error:
        raise refusal or error from None


def _open(description: Description, setup: PlantSetup, folder: Path, library: str) -> Plant:
    job = _job(description, setup, folder, library)
    direct = description.archive.sealed
    return (DirectPlant if direct else IsolatedPlant)(description, setup, job)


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
        log_categories=tuple(filter(_PROBLEM_CATEGORY.fullmatch, categories)),
        inputs=tuple(variables[name] for name in setup.inputs),
        outputs=tuple(variables[name] for name in setup.outputs),
        parameters=tuple(
            (variables[name], value) for name, value in description.parameter_values(setup).items()
        ),
        initial_inputs=tuple(map(float, initial)),
        step=float(setup.step),
        # A step later, since an FMU refuses a step that rounding or a nudge takes past its stop.
        stop=None if setup.stop is None else setup.stop + setup.step,
        tolerance=setup.tolerance or (None if description.is_ours else DEFAULT_TOLERANCE),
        inner_steps=description.inner_steps(setup),
        variable_step=bool(getattr(capabilities, "canHandleVariableCommunicationStepSize", False)),
        feeds_through=description.feeds_through(setup.inputs, setup.outputs),
        reads_after_set=description.is_ours,
        states=model.numberOfContinuousStates,
        indicators=model.numberOfEventIndicators,
        march_library=march_library() if kind == "model-exchange" else None,
    )


def _at_rest(variable: Variable) -> float:
    """Zero, or the start value of an input that cannot be zero."""
    return 0.0 if variable.admits(0) else float(variable.start or 0)
