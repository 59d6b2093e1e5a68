"""What an FMU offers, and whether a setup asks for no more. No native code is loaded here."""

import copy
import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any

from cosim.errors import InputError, suggest
from cosim.plant import platforms
from cosim.plant.archive import Archive, read_archive
from cosim.plant.model_xml import parse_model, positive
from cosim.plant.parameters import Arrays, find_arrays, resolve_parameters
from cosim.plant.protocol import Interface, Kind, PlantSetup
from cosim.plant.variables import Scalar, Variable, element_names, read_variables

MAX_SIGNALS = 100_000
_EULER_STEP_S = 1e-6
_MAX_EULER_STEPS = 1000
_VARYING = ("continuous", "discrete")


@dataclass(frozen=True)
class Description:
    """The content of an FMU's modelDescription.xml."""

    archive: Archive
    model: Any  # fmpy's ModelDescription
    name: str
    description: str
    tool: str
    fmi_version: str
    variables: Mapping[str, Variable]

    @cached_property
    def inputs(self) -> tuple[str, ...]:
        return self._signals("input")

    @cached_property
    def outputs(self) -> tuple[str, ...]:
        return self._signals("output")

    @cached_property
    def locals(self) -> tuple[str, ...]:
        return self._signals("local")

    @cached_property
    def parameters(self) -> tuple[str, ...]:
        """The parameters that can be set."""
        return tuple(
            name
            for name, variable in self.variables.items()
            if variable.causality in ("parameter", "structuralParameter") and variable.settable
        )

    @cached_property
    def arrays(self) -> Arrays:
        return find_arrays(self.variables)

    @cached_property
    def interfaces(self) -> tuple[Kind, ...]:
        kinds: tuple[Kind, ...] = ("co-simulation", "model-exchange")
        return tuple(kind for kind in kinds if self.capabilities(kind) is not None)

    @cached_property
    def platforms(self) -> tuple[str, ...]:
        """Those that the FMU has a binary for."""
        return platforms.binary_platforms(self.archive.files)

    @cached_property
    def has_sources(self) -> bool:
        return any(name.startswith("sources/") and name[-2:] == ".c" for name in self.archive.files)

    @property
    def is_ours(self) -> bool:
        """Whether cosim exported it, so that its own solver is known to be accurate."""
        return self.tool.partition(" ")[0] == "cosim"

    def configured(self, parameters: Mapping[str, Any]) -> "Description":
        """With the sizes that FMI 3's structural parameters among `parameters` give its arrays."""
        sizing = {name: parameters[name] for name in self._sizes & parameters.keys()}
        sizes = resolve_parameters(sizing, self.variables, {})
        if all(self.variables[name].start == size for name, size in sizes.items()):
            return self
        model = copy.deepcopy(self.model)
        for variable in model.modelVariables:
            if variable.name in sizes:
                variable.start = str(sizes[variable.name])
        for variable in model.modelVariables:
            lengths = (
                each.variable.start if each.variable else each.start for each in variable.dimensions
            )
            variable.shape = tuple(map(int, lengths))
        try:
            return replace(self, model=model, variables=read_variables(model))
        except ValueError as error:
            raise InputError(f"plant.parameters.{max(sizes)}: with this size, {error}.") from None

    def capabilities(self, kind: Kind) -> Any:
        """fmpy's record of one interface, with FMI's own flags; None if the FMU lacks it."""
        return self.model.coSimulation if kind == "co-simulation" else self.model.modelExchange

    def library(self, kind: Kind) -> str | None:
        """The member of the archive that implements `kind` on this platform, if there is one."""
        names = platforms.library_names(self.capabilities(kind).modelIdentifier, self.fmi_version)
        return next((name for name in names if name in self.archive.files), None)

    def expand(self, names: Iterable[str]) -> tuple[str, ...]:
        """Replace each array's name by its elements' names, and leave the others alone."""
        expanded: list[str] = []
        for name in names:
            is_array = name not in self.variables and name in self.arrays
            expanded += self.arrays[name].values() if is_array else [name]
        return tuple(expanded)

    def interface_for(self, choice: Interface = "auto") -> Kind:
        """The kind that will be used: the chosen one, or else the more accurate that can run."""
        if choice != "auto":
            if choice not in self.interfaces:
                raise InputError(
                    f"plant.interface: {self.archive.path.name} has no {choice} interface. "
                    f"Use '{self.interfaces[0]}' or 'auto'."
                )
            return choice
        # Many a co-simulation FMU hides a fixed step, or integrates across an input's jump.
        preferred = self.interfaces if self.is_ours else self.interfaces[::-1]
        return next((kind for kind in preferred if not self.obstacle(kind)), preferred[0])

    def is_solitary(self, choice: Interface = "auto") -> bool:
        """Whether it declares that instances share something, which may be outside the process."""
        flags = self.capabilities(self.interface_for(choice))
        return bool(flags.needsExecutionTool or flags.canBeInstantiatedOnlyOncePerProcess)

    def obstacle(self, kind: Kind) -> str | None:
        """Why `kind` cannot run on this platform, if it cannot."""
        here = platforms.THIS_PLATFORM
        if not self.library(kind) and not self.has_sources:
            wanted = platforms.library_names(self.capabilities(kind).modelIdentifier, "3")[0]
            return (
                f"It has no binary ({Path(wanted).name}) for this platform, {here}, and no C "
                f"sources to compile. Its platforms: {', '.join(self.platforms) or 'none'}. "
                "Export it again for this platform, or with its sources."
            )
        if kind == "model-exchange" and not platforms.has_cvode():
            return f"Model Exchange needs CVODE, which fmpy lacks on {here}. Use co-simulation."
        if kind == "model-exchange" and self._timed_clocks:
            return f"Its clock '{self._timed_clocks[0]}' must be ticked, which is not supported."
        return None

    def check(self, setup: PlantSetup) -> None:
        """Raise InputError for whatever in `setup` this FMU cannot do."""
        self.configured(setup.parameters)._check(setup)

    def _check(self, setup: PlantSetup) -> None:
        for key, value in (
            ("simulation.step", setup.step),
            ("plant.timeout", setup.timeout),
            ("plant.tolerance", setup.tolerance),
        ):
            if value is not None and not value > 0:
                raise InputError(f"{key}: expected a positive number, not {value}.")
        if len(setup.inputs) + len(setup.outputs) > MAX_SIGNALS:
            raise InputError(f"simulation.log: at most {MAX_SIGNALS:,} signals can be logged.")
        for name in setup.inputs:
            self._check_input(name)
        if len(set(setup.inputs)) < len(setup.inputs):
            twice = max(setup.inputs, key=setup.inputs.count)
            raise InputError(f"plant.input: '{twice}' is driven twice. Name each input once.")
        for name in setup.outputs:
            self._check_signal(name)
        for name in self.parameter_values(setup).keys() & set(setup.inputs):
            raise InputError(f"plant.parameters.{name}: this input is driven, so it cannot be set.")
        if obstacle := self.obstacle(self.interface_for(setup.interface)):
            raise InputError(f"{self.archive.path} cannot run here. {obstacle}")

    def parameter_values(self, setup: PlantSetup) -> dict[str, Scalar]:
        """The checked value of each scalar that `setup.parameters` sets."""
        return resolve_parameters(setup.parameters, self.variables, self.arrays)

    def inner_steps(self, setup: PlantSetup) -> int:
        """The co-simulation steps in one row: many where each is one forward Euler step."""
        if not self._is_forward_euler(setup):
            return 1
        return min(max(math.ceil(setup.step / _EULER_STEP_S - 1e-6), 1), _MAX_EULER_STEPS)

    def feeds_through(self, inputs: Iterable[str], outputs: Iterable[str]) -> bool:
        """Whether one of `outputs` may depend directly on one of `inputs`.

        By FMI it may, unless it is listed with dependencies that leave them out.
        """
        inputs, listed = frozenset(inputs), self._direct_inputs
        varying = (name for name in outputs if self.variables[name].variability in _VARYING)
        return any(not inputs.isdisjoint(listed.get(name, inputs)) for name in varying)

    def warnings(self, setup: PlantSetup) -> list[str]:
        """What the user should know about the accuracy of this setup."""
        return list(self._warnings(setup))

    def _warnings(self, setup: PlantSetup) -> Iterator[str]:
        if self._is_forward_euler(setup):
            remedy = 'set plant.interface = "model-exchange"'
            if "model-exchange" not in self.interfaces:
                remedy = 'export it with fmuType="me_cs"'
            yield (
                f"{self.name} runs as an OpenModelica co-simulation FMU, which is forward Euler "
                f"inside. It is stepped every {setup.step / self.inner_steps(setup):.3g} s to keep "
                f"the error small. For error control, {remedy}."
            )
        flags = self.capabilities(self.interface_for(setup.interface))
        inner = positive(getattr(flags, "fixedInternalStepSize", None))
        if inner and abs(math.remainder(setup.step, inner)) > 1e-6 * min(inner, setup.step):
            yield (
                f"{self.name} moves in fixed steps of {inner:g} s. The plant's step of "
                f"{setup.step:g} s is no multiple of that, so its signals will lag."
            )
        if self._is_late(setup):
            yield (
                f"{self.name} takes only fixed steps, so the part of an output that depends "
                "directly on an input comes one row late. More simulation.substeps shorten that."
            )
        if start := positive(getattr(self.model.defaultExperiment, "startTime", None)):
            yield f"{self.name} proposes to start at {start:g} s, but every run starts at 0 s."

    def _is_late(self, setup: PlantSetup) -> bool:
        return (
            self.interface_for(setup.interface) == "co-simulation"
            and not self.model.coSimulation.canHandleVariableCommunicationStepSize
            and self.feeds_through(setup.inputs, setup.outputs)
        )

    def _is_forward_euler(self, setup: PlantSetup) -> bool:
        return (
            "openmodelica" in self.tool.lower()
            and self.model.numberOfContinuousStates > 0
            and self.interface_for(setup.interface) == "co-simulation"
        )

    @cached_property
    def _sizes(self) -> set[str]:
        """The variables that give an array its size."""
        dimensions = (each for array in self.model.modelVariables for each in array.dimensions)
        return {each.variable.name for each in dimensions if each.variable}

    @cached_property
    def _timed_clocks(self) -> list[str]:
        return [
            variable.name
            for variable in self.model.modelVariables
            if (variable.type, variable.causality) == ("Clock", "input")
            and variable.intervalVariability != "triggered"
        ]

    @cached_property
    def _direct_inputs(self) -> dict[str, frozenset[str]]:
        def names(variable: Any) -> list[str]:
            return element_names(variable.name, tuple(variable.shape or ()))

        return {
            output: frozenset(name for known in unknown.dependencies for name in names(known))
            for unknown in self.model.outputs
            if unknown.dependencies is not None
            for output in names(unknown.variable)
        }

    def _signals(self, causality: str) -> tuple[str, ...]:
        return tuple(
            name
            for name, variable in self.variables.items()
            if variable.causality == causality and variable.is_signal
        )

    def _check_input(self, name: str) -> None:
        variable = self.variables.get(name)
        if variable is None or variable.causality != "input":
            raise InputError(
                f"plant.input: {self.name} has no input '{name}'. {suggest(name, self.inputs)}"
            )
        self._check_signal(name)

    def _check_signal(self, name: str) -> None:
        variable = self.variables.get(name)
        if variable is None:
            known = (*self.outputs, *self.inputs, *self.locals)
            raise InputError(f"{self.name} has no signal '{name}'. {suggest(name, known)}")
        if not variable.is_signal:
            what = "clocked" if variable.clocked else f"of type {variable.type}"
            raise InputError(f"'{name}' of {self.name} is {what}: it cannot be logged or driven.")


def describe(fmu: Path) -> Description:
    """Read the description of the FMU file at `fmu`. Raises InputError if it is no sound FMU."""
    path = Path(fmu).absolute()
    try:
        status = path.stat()
    except OSError as error:
        raise InputError(f"{fmu} cannot be read: {error.strerror}.") from error
    return _describe(path, (status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns))


@lru_cache(maxsize=8)
def _describe(path: Path, _stamp: tuple[int, ...]) -> Description:
    archive, xml = read_archive(path)
    try:
        model = parse_model(xml)
        variables = read_variables(model)
    except Exception as error:  # fmpy raises bare Exceptions, and trips over missing attributes
        raise InputError(
            f"{path}: its modelDescription.xml cannot be used: {str(error).rstrip('.')}.\n"
            "Export the model again, as an FMI 2 or FMI 3 FMU."
        ) from error
    return Description(
        archive=archive,
        model=model,
        name=model.modelName or path.stem,
        description=model.description or "",
        tool=model.generationTool or "",
        fmi_version=model.fmiVersion,
        variables=variables,
    )
