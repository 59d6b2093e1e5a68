"""`cosim export`: probe the plant, and pack the controller alone or together with it."""

import json
import pickle
import site
import sys
import tempfile
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from cosim.errors import InputError
from cosim.export.controller.fmu import Ports, write_controller
from cosim.export.controller.ssp import PlantPart, write_system
from cosim.export.platforms import other_platforms
from cosim.files import replacing, require_replaceable
from cosim.master.controllers import make_setup
from cosim.master.instances import Instances
from cosim.master.rig import Rig, bind, build_fmu
from cosim.master.standalone.probes import Probes
from cosim.master.standalone.stepping import SteppedController, Task
from cosim.plant import PlantFailure, PlantSetup, open_plant
from cosim.scenario import Scenario

_PACKAGE = Path(__file__).resolve().parents[2]


def export_controller(scenario: Scenario, output: Path, platforms: Sequence[str] = ()) -> None:
    """Write the scenario's controller as an .fmu, or joined to its plant as an .ssp."""
    kind = output.suffix.lower()
    if kind not in (".fmu", ".ssp"):
        raise InputError(f"The output '{output}' must be a file whose name ends in .fmu or .ssp.")
    if scenario.controller.type == "none":
        raise InputError('controller.type is "none", so there is no controller to export.')
    require_replaceable(output)
    other_platforms(platforms)  # a misspelt one is refused before any work
    rig = bind(scenario)
    if output.exists() and output.samefile(rig.fmu):
        raise InputError(f"{output} is the scenario's plant. Name another file.")
    plant = _plant_part(rig, platforms) if kind == ".ssp" else None
    task, resources = _resources(rig)
    ports = Ports(
        name=f"The {Path(scenario.controller.type).name} controller of {rig.description.name}",
        inputs={name: rig.units[name] for name in task.sensed},
        outputs={name: rig.units[name] for name in rig.inputs},
        control_step=task.setup.step,
        step=rig.row_step,
        stop=scenario.simulation.stop,
    )
    with tempfile.TemporaryDirectory(prefix="cosim-") as scratch:
        controller = Path(scratch, "controller.fmu")
        write_controller(controller, ports, resources, platforms)
        _try_alone(controller, ports)
        output.parent.mkdir(parents=True, exist_ok=True)
        with replacing(output) as target:
            if plant:
                write_system(target, plant, controller, ports)
            else:
                target.write_bytes(controller.read_bytes())


def _resources(rig: Rig) -> tuple[Task, dict[str, bytes]]:
    table, probes = rig.scenario.controller, Probes(Instances(rig).experiment)
    task = Task(table.type, make_setup(rig, probes), table.seed, probes)
    known = set(sys.modules)
    SteppedController(task, np.zeros(len(task.sensed)))
    probes.release_plant()
    files = dict(_users_modules(sys.modules.keys() - known))
    source, _, name = table.type.rpartition(":")
    if source.endswith(".py"):
        files[member := f"user/{Path(source).name}"] = Path(source)
        task = replace(task, type=f"{member}:{name}")
    for path in sorted(_PACKAGE.rglob("*")):
        if path.suffix in (".py", ".c"):
            files[f"cosim/{path.relative_to(_PACKAGE).as_posix()}"] = path
    files["start.py"] = Path(__file__).with_name("start.py")
    return task, {name: path.read_bytes() for name, path in files.items()} | {
        "task.pickle": pickle.dumps(task, protocol=5),
        "sizes.json": json.dumps([len(task.sensed), len(rig.inputs)]).encode(),
        "python.txt": sys.executable.encode(),
    }


def _users_modules(names: Collection[str]) -> Iterator[tuple[str, Path]]:
    """Those that no package manager would bring to another machine."""
    installed: list[str | Path] = [sys.prefix, sys.base_prefix, site.getusersitepackages()]
    installed += [_PACKAGE, Path(np.__file__).parents[1]]
    for name in sorted(names):
        path = Path(getattr(sys.modules[name], "__file__", None) or "").resolve()
        is_package = path.name == "__init__.py"
        if (
            path.suffix == ".py"
            and (path.parent if is_package else path).stem == name.rpartition(".")[2]
            and not any(path.is_relative_to(Path(folder).resolve()) for folder in installed)
        ):
            yield f"user/{name.replace('.', '/')}{'/__init__' if is_package else ''}.py", path


def _try_alone(fmu: Path, ports: Ports) -> None:
    setup = PlantSetup(tuple(ports.inputs), tuple(ports.outputs), ports.step, timeout=600)
    try:
        open_plant(fmu, setup).close()
    except PlantFailure as failure:
        raise InputError(
            f"The controller does not start from within an FMU. {failure}\n"
            "The FMU holds the class's file and the modules that it imports, but no data files."
        ) from None


def _plant_part(rig: Rig, platforms: Sequence[str]) -> PlantPart:
    description, setup = rig.description, rig.plant_setup()
    if rig.replays:
        raise InputError("plant.replay: an SSP system cannot play a recording. Export an .fmu.")
    if not description.fmi_version.startswith("2"):
        raise InputError(f"plant.model: SSP 1.0 takes no FMI {description.fmi_version} FMU.")
    variables = description.variables
    wired = [*rig.inputs, *rig.shape, *rig.measure]
    fit = [
        name
        for name in rig.columns[1:]
        if variables[name].type == "Real"
        and (name in rig.inputs or variables[name].causality in ("output", "local"))
    ]
    if unfit := [name for name in wired if name not in fit]:
        raise InputError(
            f"'{unfit[0]}' cannot be connected in an SSP system: it is no Real signal."
        )
    return PlantPart(
        fmu=build_fmu(rig.scenario, platforms),
        model_exchange=description.interface_for(setup.interface) == "model-exchange",
        parameters=description.parameter_values(setup),
        logged=[name for name in fit if name not in rig.inputs],
    )
