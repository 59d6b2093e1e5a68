"""Before any case runs: build the FMUs, and refuse what is wrong in every case alike."""

import itertools
import math
import typing
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from cosim.errors import CosimError, InputError, suggest
from cosim.plant import Description, describe
from cosim.plant.parameters import resolve_parameters
from cosim.scenario import Scenario
from cosim.scenario.keys import with_overrides
from cosim.scenario.messages import keys_of, table_in
from cosim.studies.sweep.bundles import Bundles
from cosim.studies.sweep.plan import MAX_CASES, Axis, Plan, overrides_of

# The keys that hold names of the model's variables, and what those must be.
_NAMES = {
    ("plant", "parameters"): "parameter",
    ("controller", "model", "parameters"): "parameter",
    ("plant", "input"): "input",
    ("plant", "replay"): "input",
    ("controller", "shape"): "signal",
    ("controller", "measure"): "signal",
    ("controller", "voltage"): "signal",
    ("controller", "filter_current"): "signal",
    ("controller", "hold"): "signal",
    ("simulation", "log"): "signal",
    ("quality", "units"): "signal",
}


@dataclass(frozen=True)
class Survey:
    digests: list[list[str]]  # of the files, for each way that the plan combines them
    units: dict[str, str]  # of the variables, if there is just one model


def survey(base: Scenario, plan: Plan, bundles: Bundles) -> Survey:
    for axis in plan.axes:
        _require_known_key(axis)
    digests: list[list[str]] = []
    fmus: dict[str, None] = {}
    fault = None
    for overrides in _choices_of_files(plan):
        try:
            tables = with_overrides(base.model_dump(by_alias=True, exclude_none=True), overrides)
            alone = Scenario(plant=tables.get("plant"), controller={"type": "none"})
            controller = tables.get("controller")
            kind = controller.get("type") if isinstance(controller, dict) else None
            found = bundles.of(alone, str(kind))
            describe(Path(found[0].path))
        except CosimError as error:
            fault = fault or error
            digests.append([])
        else:
            fmus[found[0].path] = None
            digests.append([bundle.digest for bundle in found])
    if fault and not fmus:
        raise fault
    _require_known_names(base, plan, [Path(fmu) for fmu in fmus])
    variables = describe(Path(*fmus)).variables if len(fmus) == 1 else {}
    units = {name: variable.unit for name, variable in variables.items() if variable.unit}
    return Survey(digests, units | base.quality.units)


def _require_known_key(axis: Axis) -> None:
    if axis.path[0] in ("sweep", "format_version"):
        raise InputError(f"{axis.key}: this key cannot be varied, as it is not part of a run.")
    annotation: Any = Scenario
    for depth, part in enumerate(axis.path):
        if annotation is Any:
            return
        if type(None) in typing.get_args(annotation):  # a key that may be left out
            annotation = typing.get_args(annotation)[0]
        if typing.get_origin(annotation) is typing.Annotated:
            annotation = typing.get_args(annotation)[0]
        if typing.get_origin(annotation) is dict:
            annotation = typing.get_args(annotation)[1]
        elif (table := table_in(annotation)) is None:
            raise InputError(f"{axis.key}: {'.'.join(axis.path[:depth])} is a value, not a table.")
        elif part in keys_of(table):
            annotation = keys_of(table)[part]
        else:
            raise InputError(f"{axis.key}: unknown key. {_hint(axis.path, depth, keys_of(table))}")


def _hint(path: Sequence[str], depth: int, known: dict[str, Any]) -> str:
    for name, annotation in keys_of(Scenario).items():
        if (table := table_in(annotation)) and path[-1] in keys_of(table) and name != "sweep":
            return f"Did you mean '{name}.{path[-1]}'?"
    hint = suggest(path[depth], known)
    if len(path) == 1 or (path[0], depth) == ("plant", 1):
        hint += f" A parameter of the model is plant.parameters.{path[-1]}."
    return hint


def _choices_of_files(plan: Plan) -> Iterator[dict[str, Any]]:
    """Each combination of the values that may choose a model, a recording or a controller."""
    axes = [
        axis
        for axis in plan.axes
        if (axis.touches("plant") or axis.touches("controller", "type"))
        and axis.path[:2] != ("plant", "parameters")
        and any(isinstance(level, str | list | dict) for level in axis.levels)
    ]
    if math.prod(len(axis.levels) for axis in axes) > MAX_CASES:
        raise InputError(f"The study's files combine in more than {MAX_CASES:,} ways. Split it.")
    for values in itertools.product(*(axis.levels for axis in axes)):
        yield overrides_of(axes, values)


def _require_known_names(base: Scenario, plan: Plan, fmus: Sequence[Path]) -> None:
    """Refuse a name that every case uses and none of the models has."""
    missing: dict[tuple[tuple[str, ...], str], str] = dict.fromkeys(_common_names(base, plan), "")
    for fmu in fmus:
        model = describe(fmu)
        missing = {
            (path, name): earlier or reason
            for (path, name), earlier in missing.items()
            if (reason := _lacks(model, path, name))
        }
    if missing:
        raise InputError("\n".join(list(missing.values())[:5]))


def _common_names(base: Scenario, plan: Plan) -> Iterator[tuple[tuple[str, ...], str]]:
    for path in _NAMES:
        touching = [axis for axis in plan.axes if axis.touches(*path)]
        inside = [axis for axis in touching if len(axis.path) > len(path)]
        for axis in inside:
            if not any(isinstance(level, dict) for level in axis.levels):  # of a component's
                yield path, axis.path[len(path)]
        if len(inside) == len(touching):  # no case replaces them all
            names: Any = base
            for part in path:
                names = getattr(names, part)
            yield from ((path, name) for name in names or () if name != "time")


def _lacks(model: Description, path: tuple[str, ...], name: str) -> str | None:
    key, kind = ".".join(path), _NAMES[path]
    known = model.inputs if kind == "input" else model.variables
    found = all(element in known for element in model.expand([name]))
    if kind != "parameter":
        reason = f"{key}: {model.name} has no {kind} '{name}'. {suggest(name, known)}"
        return None if found else reason
    first = model.expand([name])[0]
    if not (found and model.variables[first].settable):
        try:
            resolve_parameters({first: 0}, model.variables, model.arrays)
        except InputError as error:
            return str(error).replace("plant.parameters", key, 1)
    return None
