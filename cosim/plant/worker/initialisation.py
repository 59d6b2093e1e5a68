"""Take an instance through initialisation, with its parameters and its first inputs."""

import math
from collections.abc import Iterable

import numpy as np

from cosim.plant.channel import Fault, ParameterFault
from cosim.plant.variables import Scalar, Variable
from cosim.plant.worker.fmi import Instance
from cosim.plant.worker.transfer import Group, Transfer


def configure(instance: Instance) -> None:
    """Set FMI 3's structural parameters, which may change the number of states."""
    if structural := _given(instance, "structuralParameter"):
        instance.call("EnterConfigurationMode")
        _set_parameters(instance, structural)
        instance.call("ExitConfigurationMode")


def initialise(instance: Instance) -> None:
    job = instance.job
    _set_parameters(instance, _given(instance, "parameter", "local", "output"))
    # A Model Exchange FMU needs no tolerance, and OpenModelica's turn one into hysteresis.
    tolerance = job.tolerance if job.kind == "co-simulation" else None
    experiment = {"tolerance": tolerance, "startTime": 0.0, "stopTime": job.stop}
    if job.fmi3:
        instance.through_fmpy("enterInitializationMode", **experiment)
    else:
        instance.through_fmpy("setupExperiment", **experiment)
        instance.call("EnterInitializationMode")
    _set_parameters(instance, _given(instance, "input"))
    Transfer(instance, job.inputs, np.array([job.initial_inputs]), "Set").move(0)
    instance.call("ExitInitializationMode")
    instance.running = True
    _verify_parameters(instance)


def _given(instance: Instance, *causalities: str) -> list[tuple[Variable, Scalar]]:
    return [pair for pair in instance.job.parameters if pair[0].causality in causalities]


def _set_parameters(instance: Instance, given: Iterable[tuple[Variable, Scalar]]) -> None:
    for variables, values in _by_reference(given):
        try:
            Group(instance, variables, "Set").set(values)
        except Fault as fault:
            name = variables[0].name
            raise ParameterFault(
                f"plant.parameters.{name}: the FMU refused the value {values[0]!r}: {fault}."
            ) from None


def _verify_parameters(instance: Instance) -> None:
    """Read the parameters back after initialisation, as some FMUs drop a value without a word."""
    for variables, values in _by_reference(instance.job.parameters):
        held = Group(instance, variables, "Get").get()
        for variable, value, found in zip(variables, values, held, strict=True):
            if isinstance(value, str):
                found = (found or b"").decode(errors="replace")
            tolerance = 1e-6 if variable.address.accessor == "Float32" else 1e-9
            if isinstance(value, float) and math.isclose(value, found, rel_tol=tolerance):
                continue
            if value != (bool(found) if isinstance(value, bool) else found):
                raise ParameterFault(
                    f"plant.parameters.{variable.name}: this cannot be set: the FMU was given "
                    f"{value!r}, but holds {found!r} after initialisation. Change it in the model."
                )


def _by_reference(
    parameters: Iterable[tuple[Variable, Scalar]],
) -> Iterable[tuple[list[Variable], list[Scalar]]]:
    groups: dict[tuple[str, int], tuple[list[Variable], list[Scalar]]] = {}
    for variable, value in parameters:
        address = variable.address
        variables, values = groups.setdefault((address.accessor, address.reference), ([], []))
        variables.append(variable)
        values.append(value)
    return groups.values()
