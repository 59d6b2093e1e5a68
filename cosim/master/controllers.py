"""From a scenario's [controller] table to a controller's class and its `Setup`."""

import hashlib
import importlib
import json
import math
import sys
import traceback
import types
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from cosim.arrays import Floats
from cosim.control.interface import Controller, Measurement, PerInput, Setup, StateSpace
from cosim.errors import CosimError, InputError, SimulationError, suggest
from cosim.master.rig import Rig
from cosim.scenario.schema import ControllerTable, control_step, highest_harmonic

ControllerClass = Callable[[Setup], Controller]

_BUILT_IN = {
    "lcmpc": "cosim.control.lcmpc.controller:Lcmpc",
    "published": "cosim.control.published:PublishedLcmpc",
    "integrator": "cosim.control.baselines.integrator:HarmonicIntegrator",
    "load-reference": "cosim.control.baselines.load_reference:LoadReference",
    "linear-mpc": "cosim.control.baselines.linear_mpc:LinearMpc",
    "pq": "cosim.control.baselines.pq:PqReference",
    "resonant": "cosim.control.baselines.resonant:Resonant",
}
_ACT_AT_EVERY_STEP = ("pq", "resonant")


def find_controller(kind: str) -> ControllerClass:
    """The class for a built-in name, 'file.py:Class' or 'package.module:Class'."""
    source, _, name = _BUILT_IN.get(kind, kind).rpartition(":")
    is_file = source.endswith(".py")
    if is_file and not Path(source).is_file():
        raise InputError(f"controller.type: there is no file {source}.")
    try:
        module = _run_file(Path(source)) if is_file else importlib.import_module(source)
    except Exception as error:
        raise InputError(f"controller.type: {source} did not load: {_summary(error)}") from error
    found = getattr(module, name, None)
    if not callable(found):
        classes = [key for key, value in vars(module).items() if hasattr(value, "update")]
        raise InputError(
            f"controller.type: {source} has no class '{name}'. {suggest(name, classes)}"
        )
    return found


def _run_file(path: Path) -> types.ModuleType:
    """The file as a module, compiled afresh so that an edit always counts."""
    source = path.read_bytes()
    module = types.ModuleType(f"cosim_controller_{hashlib.sha256(source).hexdigest()[:16]}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module  # dataclasses look their module up
    sys.path.insert(0, str(path.parent))  # for the modules beside it
    try:
        exec(compile(source, path, "exec"), vars(module))
    finally:
        sys.path.remove(str(path.parent))
    return module


def blaming_controller(error: Exception, when: str) -> CosimError:
    """`error`, which came out of a controller, as a message for the user."""
    if isinstance(error, InputError):
        return InputError(str(error))
    cause = str(error) if isinstance(error, CosimError) else _summary(error)
    return SimulationError(f"The controller failed {when}: {cause}")


def _summary(error: Exception) -> str:
    """The exception, and the innermost line outside the libraries."""
    frames = traceback.extract_tb(error.__traceback__)[1:]
    libraries = (sys.prefix, sys.base_prefix, __file__, "<")
    own = [frame for frame in frames if not frame.filename.startswith(libraries)]
    place = f" ({Path(own[-1].filename).name}, line {own[-1].lineno})" if own else ""
    return f"{type(error).__name__}: {error}{place}"


def make_setup(rig: Rig, experiment: Callable[[Floats], Measurement]) -> Setup:
    scenario = rig.scenario
    table, step = scenario.controller, control_step(scenario)
    _refuse_unhonoured(table)
    return Setup(
        frequency=scenario.simulation.frequency,
        step=step,
        substeps=scenario.simulation.substeps,
        inputs=rig.inputs,
        shape=rig.shape,
        measure=rig.measure,
        harmonics=highest_harmonic(scenario),
        orders=None if table.orders is None else tuple(sorted(set(table.orders))),
        limit=_limit(table.limit),
        rms_limit=_limit(table.rms_limit),
        filter_current=rig.filter_current,
        input_limit=_limit(table.input_limit),
        amplitude=rig.amplitude,
        weights=None if table.weights is None else tuple(table.weights),
        voltage=rig.voltage,
        power_factor=table.power_factor,
        leading=bool(table.leading),
        priority=table.priority or "harmonics",
        hold=dict(rig.hold),
        feedback=table.feedback is not False,
        noise=table.noise,
        delay=table.delay,
        start=math.ceil(table.start / step - 1e-6),
        horizon=table.horizon,
        mu=table.mu,
        alpha=table.alpha,
        model=_given_model(rig),
        options=dict(table.options),
        experiment=experiment,
    )


def _limit(given: float | list[float] | None) -> float | None:
    if not isinstance(given, list):
        return given
    return PerInput(given) if len(set(given)) > 1 else given[0]


def _refuse_unhonoured(table: ControllerTable) -> None:
    """A built-in class lists in `honours` which of these keys it acts on. A user's gets all."""
    if table.type not in _BUILT_IN:
        return
    asked = {
        "feedback": table.feedback not in (None, table.type in _ACT_AT_EVERY_STEP),
        "power_factor": table.power_factor,
        "priority": table.priority,
        "hold": table.hold,
        "weights": table.weights,
        "orders": table.orders,
        "filter_current": table.filter_current,
        "limit": isinstance(_limit(table.limit), PerInput),
        "rms_limit": isinstance(_limit(table.rms_limit), PerInput),
    }
    honours = getattr(find_controller(table.type), "honours", ())
    for key, given in asked.items():
        if given and key not in honours:
            what = "a different value for each input" if key.endswith("limit") else "this key"
            raise InputError(
                f"controller.{key}: the {table.type} controller does not honour {what}. "
                "Leave it out, or choose another controller.type."
            )


def unused_keys(table: ControllerTable) -> list[str]:
    """A note on LCMPC's keys, which stay valid under a baseline so that it can be compared."""
    if table.type not in _BUILT_IN or table.type in ("lcmpc", "published"):
        return []
    default = ControllerTable()
    keys = [k for k in ("horizon", "mu", "alpha") if getattr(table, k) != getattr(default, k)]
    return [f"controller.{key} has no effect on the {table.type} controller." for key in keys]


def _given_model(rig: Rig) -> StateSpace | None:
    table = rig.scenario.controller.model
    given = table.model_dump(exclude_none=True, exclude={"parameters"})
    if not given:
        return None
    matrices = {name: np.array(matrix, dtype=float) for name, matrix in given.items()}
    return StateSpace(**{"D": np.zeros((len(rig.shape), len(rig.inputs))), **matrices})


def controller_report(controller: Controller) -> dict[str, Any]:
    """What the controller's optional `report` returns, as strict JSON values."""
    try:
        report = dict(controller.report()) if hasattr(controller, "report") else {}
        text = json.dumps(report, default=lambda value: value.tolist())
    except Exception as error:
        return {"warnings": [f"The controller's report() failed: {_summary(error)}"]}
    report = json.loads(text, parse_constant=lambda _: None)
    for key in {"notes", "warnings"} & report.keys():
        sentences = report[key] if isinstance(report[key], list) else [report[key]]
        report[key] = [str(sentence) for sentence in sentences]
    return report
