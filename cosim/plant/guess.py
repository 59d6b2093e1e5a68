"""Guess a first scenario for a model, from its names and units and from a short trial run."""

import math
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from cosim.arrays import Floats
from cosim.errors import CosimError
from cosim.plant.description import Description
from cosim.plant.instance import open_plant
from cosim.plant.model_xml import positive
from cosim.plant.naming import (
    LOAD_VOLTAGE,
    SHAPED,
    Names,
    best_named,
    driven_groups,
    of_unit,
    ranked,
)
from cosim.plant.objectives import Objectives, Proposal
from cosim.plant.protocol import PlantFailure, PlantSetup

_MAINS_HZ = (50.0, 60.0, 400.0, 50 / 3)
_TRIAL_S, _TRIAL_STEP_S = 0.4, 1e-4
_TRIAL_LIMIT_S = 20.0
_MAX_LOGGED = 24
_MAX_ROWS = 100_000


@dataclass(frozen=True)
class Guess:
    """Values for a scenario's keys."""

    input: Names
    shape: Names
    log: Names
    frequency: float
    step: float
    substeps: int
    stop: float
    doubt: str = ""  # why no controller is set, if none is
    ending: str = ""  # why the run is cut short, if it is
    proposals: tuple[Proposal, ...] = ()  # further keys of [controller]


def guess_scenario(description: Description) -> Guess:
    """A controller is proposed only if the input moves a signal that has a mains frequency."""
    declared = description.outputs or _states(description) or description.locals
    logged = (declared or description.inputs)[:_MAX_LOGGED]
    driven = sum(driven_groups(description), ())
    shapes = ranked(description, declared, SHAPED)[:_MAX_LOGGED]
    idle = _open_loop(description, driven, logged)
    try:
        guess = _tried(description, idle, shapes)
    except CosimError as error:
        cause = str(error).splitlines()[0].rstrip(".")
        guess = replace(idle, doubt=f"a trial run failed: {cause}")
    return _ending_in_time(description, guess) if guess.doubt else guess


def _ending_in_time(description: Description, guess: Guess) -> Guess:
    """Some models end themselves, or fail, before the stop time that they propose."""
    setup = PlantSetup((), guess.log, guess.step / guess.substeps, timeout=_TRIAL_LIMIT_S)
    try:
        _trial(description, setup, np.zeros((round(guess.stop / setup.step), 0)))
    except CosimError as error:
        good_steps = round(error.time / guess.step) - 1 if isinstance(error, PlantFailure) else 0
        if good_steps > 0:
            stop = float(f"{good_steps * guess.step:.12g}")
            return replace(guess, stop=stop, ending=str(error).splitlines()[0])
    return guess


def _open_loop(description: Description, driven: Names, logged: Names) -> Guess:
    """The model's own default experiment."""
    experiment = description.model.defaultExperiment
    stop = positive(getattr(experiment, "stopTime", None)) or 1.0
    step = _fixed_step(description) or stop / 1000
    stop = min(max(stop, step), _MAX_ROWS * step)
    return Guess(driven, (), logged, 50.0, step, 1, stop)


def _tried(description: Description, idle: Guess, shapes: list[Names]) -> Guess:
    step = _fixed_step(description) or _TRIAL_STEP_S
    signals = tuple(name for shape in shapes for name in shape)
    setup = PlantSetup(idle.input, signals, step, timeout=_TRIAL_LIMIT_S)
    quiet = np.zeros((min(math.ceil(_TRIAL_S / step), _MAX_ROWS), len(idle.input)))
    free = _trial(description, setup, quiet) if step <= 1e-3 else {}
    found = {s: _mains_frequency(description, free[s[0]], step) for s in shapes if free}
    alternating = {shape: frequency for shape, frequency in found.items() if frequency}
    if not alternating:
        return replace(idle, doubt="no output alternates at a mains frequency")
    frequency = next(iter(alternating.values()))
    grid = replace(idle, frequency=frequency, stop=round(25 / frequency, 3))
    if not _fixed_step(description):
        grid = replace(grid, step=1 / (200 * frequency), substeps=10)
    if not idle.input:
        return replace(grid, doubt="no input looks like a filter's current")
    angles = 2 * np.pi * 5 * frequency * step * np.arange(len(quiet) // 4)[:, np.newaxis]
    size = 0.01 * min(float(np.ptp(free[shape[0]])) for shape in alternating)
    probed = _trial(description, setup, size * np.sin(angles + 2 * np.arange(len(idle.input))))
    unmoved = {shape: free[shape[0]][: len(angles) + 1] for shape in alternating}
    moved = [s for s, y in unmoved.items() if np.ptp(probed[s[0]] - y) > 1e-5 * np.ptp(y)]
    if not (shape := _to_shape(description, moved)):
        return replace(grid, doubt="the input moves none of the alternating outputs")
    steady = [group for group in shapes if group not in alternating]
    objectives = Objectives(description, idle.input, shape, list(alternating), steady, free)
    proposals = objectives.proposals(partial(_trial, description, setup), frequency * step)
    others = tuple(name for name in idle.log if name not in shape)
    return replace(grid, shape=shape, log=others, proposals=tuple(proposals))


def _to_shape(description: Description, moved: list[Names]) -> Names:
    """A series filter shapes the load's voltage, and filters on a feeder those of its buses."""
    filters = driven_groups(description)
    fitting = [group for group in moved if len(group) == len(filters[0])]
    voltages = of_unit(description, fitting, "V")
    if len(filters) > 1 and len(voltages) > 1:
        return sum(voltages, ())
    if of_unit(description, filters, "V"):
        fitting.insert(0, best_named(voltages, LOAD_VOLTAGE, len(filters[0])))
    return next(filter(None, fitting), ())


def _trial(description: Description, setup: PlantSetup, inputs: Floats) -> dict[str, Floats]:
    setup = replace(setup, stop=len(inputs) * setup.step)
    with open_plant(description.archive.path, setup) as plant:
        return dict(zip(setup.outputs, plant.advance(inputs).T, strict=True))


def _mains_frequency(description: Description, signal: Floats, step: float) -> float | None:
    """A usual or declared mains frequency at which the signal has a strong and lasting line."""
    late = signal[len(signal) // 2 :]
    if np.ptp(late[len(late) // 2 :]) <= max(0.5 * np.ptp(late), 1e-9 * np.abs(signal).max()):
        return None
    size = 16 * len(late)
    spectrum = np.abs(np.fft.rfft((late - late.mean()) * np.hanning(len(late)), size))
    peaks = 1 + np.flatnonzero((spectrum[1:-1] > spectrum[:-2]) & (spectrum[1:-1] >= spectrum[2:]))
    lines = peaks[spectrum[peaks] > 0.2 * spectrum.max()] / (size * step)
    declared = [
        variable.start
        for name in description.parameters
        if (variable := description.variables[name]).unit == "Hz"
        and isinstance(variable.start, float)
        and variable.start >= 10
    ]
    matches = (f for line in lines for f in (*declared, *_MAINS_HZ) if abs(line - f) < 0.04 * f)
    return next(matches, None)


def _states(description: Description) -> Names:
    derivatives = (unknown.variable for unknown in description.model.derivatives)
    return description.expand(each.derivative.name for each in derivatives if each.derivative)


def _fixed_step(description: Description) -> float | None:
    """The step that a co-simulation FMU insists on, if it does."""
    if description.interface_for("auto") != "co-simulation":
        return None
    capabilities = description.capabilities("co-simulation")
    inner = positive(getattr(capabilities, "fixedInternalStepSize", None))
    if capabilities.canHandleVariableCommunicationStepSize:
        return inner
    return inner or positive(getattr(description.model.defaultExperiment, "stepSize", None))
