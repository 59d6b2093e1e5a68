"""Guess a first scenario for a model, from its names and units and from a short trial run."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from cosim.arrays import Floats
from cosim.errors import CosimError
from cosim.plant.description import Description
from cosim.plant.instance import open_plant
from cosim.plant.model_xml import positive
from cosim.plant.protocol import PlantFailure, PlantSetup

Names = tuple[str, ...]

_MAINS_HZ = (50.0, 60.0, 400.0, 50 / 3)
_TRIAL_S, _TRIAL_STEP_S = 0.4, 1e-4
_TRIAL_LIMIT_S = 20.0
_MAX_LOGGED = 24
_MAX_ROWS = 100_000
# Names, the likeliest first.
_DRIVEN = (r"i_?(c|f|af|apf|ref)(_?ref)?", r".*(filt|comp|inj).*")
_SHAPED = (r"i_?(g|grid|s|src|source|mains|line)", r"i_?l", r".*(grid|mains).*", r".*pcc.*")
_PHASES = ("abc", "ABC", "123", "uvw", "UVW")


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


def guess_scenario(description: Description) -> Guess:
    """A controller is proposed only if the input moves a signal that has a mains frequency."""
    declared = description.outputs or _states(description) or description.locals
    logged = (declared or description.inputs)[:_MAX_LOGGED]
    driven = _driven(description)
    shapes = _ranked(description, declared, _SHAPED)[:_MAX_LOGGED]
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
    for shape in alternating:
        moved, unmoved = probed[shape[0]], free[shape[0]][: len(angles) + 1]
        if len(shape) == len(idle.input) and np.ptp(moved - unmoved) > 1e-5 * np.ptp(unmoved):
            others = tuple(name for name in idle.log if name not in shape)
            return replace(grid, shape=shape, log=others)
    return replace(grid, doubt="the input moves none of the alternating outputs")


def _trial(description: Description, setup: PlantSetup, inputs: Floats) -> dict[str, Floats]:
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


def _driven(description: Description) -> Names:
    groups = _ranked(description, description.inputs, _DRIVEN)
    if len(groups) == 1 or (groups and _rank(groups[0], _DRIVEN) < len(_DRIVEN)):
        return groups[0]
    currents = [group for group in groups if description.variables[group[0]].unit == "A"]
    return currents[0] if len(currents) == 1 else ()


def _ranked(description: Description, names: Names, likely: Sequence[str]) -> list[Names]:
    """The real signals, alone or as three phases: by their names, then currents first."""
    real = [name for name in names if description.variables[name].type == "Real"]
    return sorted(
        _phase_groups(real),
        key=lambda group: (_rank(group, likely), description.variables[group[0]].unit != "A"),
    )


def _rank(group: Names, likely: Sequence[str]) -> int:
    stem = re.sub(r"(\[1\]|_?[a1u])$", "", group[0].lower()) if len(group) > 1 else group[0].lower()
    return next((k for k, pattern in enumerate(likely) if re.fullmatch(pattern, stem)), len(likely))


def _phase_groups(names: Sequence[str]) -> list[Names]:
    """Gather i[1], i[2], i[3] or i_a, i_b, i_c, and leave the rest single."""
    known, group_of = set(names), {}
    for name in names:
        stem, last, end = (
            (name[:-2], name[-2], "]") if name[-2:] == "1]" else (name[:-1], name[-1], "")
        )
        for letters in _PHASES:
            phases = tuple(stem + letter + end for letter in letters)
            if last == letters[0] and known.issuperset(phases) and f"{stem}4{end}" not in known:
                group_of.update(dict.fromkeys(phases, phases))
    return list(dict.fromkeys(group_of.get(name, (name,)) for name in names))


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
