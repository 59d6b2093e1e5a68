"""What the controller tells its user: settings that it refuses, and how the run went."""

from typing import Any

import numpy as np

from cosim.control.estimation import Observer, Window
from cosim.control.fourier import nominal_angle, nominal_steps
from cosim.control.interface import Setup
from cosim.control.lcmpc.stall import Stall
from cosim.control.lcmpc.transition import HORIZON_PERIODS
from cosim.control.model import Model
from cosim.control.options import read_options
from cosim.errors import InputError

_FEWEST_STEPS, _MOST_STEPS = 8, 5000
_MOST_INPUTS = 6
_MOST_HORIZON_PERIODS = 20
_LARGEST_PREDICTION = 15_000_000  # inputs × signals × harmonics × steps
_MOST_RUNAWAYS = 3
_POOR_FIT = 0.3
_FAR_FROM_NOMINAL = 0.05
_AMPLITUDE_TOLERANCE = 0.02


def check_setup(setup: Setup) -> None:
    """Refuse, by key, what the controller cannot work with."""
    read_options(setup)
    steps, signals = nominal_steps(setup), len(setup.shape)
    if not 1 <= signals <= 3:
        raise InputError(
            f"controller.shape: name one signal, a pair or three phases, not {signals}."
        )
    if len(setup.inputs) > _MOST_INPUTS:
        raise InputError(f"plant.input: the controller drives at most {_MOST_INPUTS} inputs.")
    if setup.amplitude is not None and len(setup.amplitude) != signals:
        raise InputError(
            f"controller.amplitude: give one for each of the {signals} shaped signals."
        )
    if not _FEWEST_STEPS <= steps <= _MOST_STEPS:
        raise InputError(
            f"simulation.step: gives {steps} steps a period, and the controller works with "
            f"{_FEWEST_STEPS} to {_MOST_STEPS}. For a finer log, raise simulation.substeps."
        )
    if setup.horizon is not None and not steps <= setup.horizon <= _MOST_HORIZON_PERIODS * steps:
        raise InputError(
            f"controller.horizon: must be from one period to {_MOST_HORIZON_PERIODS}, which is "
            f"{steps} to {_MOST_HORIZON_PERIODS * steps} steps, not {setup.horizon}."
        )
    horizon = setup.horizon or HORIZON_PERIODS * steps
    if len(setup.inputs) * signals * setup.harmonics * horizon > _LARGEST_PREDICTION:
        raise InputError(
            f"controller.harmonics: {setup.harmonics} orders over a horizon of {horizon} steps are "
            "too large a prediction to hold. Lower it or controller.horizon, or raise "
            "simulation.step."
        )
    if setup.mu >= 1:
        raise InputError(f"controller.mu: the limit cycle is stable below 1, not at {setup.mu:g}.")


class Diagnosis:
    """Counts what happens in a run, and words it."""

    def __init__(self, setup: Setup, model: Model) -> None:
        self._setup, self._model = setup, model
        self._solves = self._limited = self._failures = 0
        self._first_failure = ""
        self._remodelled: list[str] = []
        self._runaways: list[str] = []
        self._faint = np.zeros(len(setup.shape), dtype=bool)

    @property
    def given_up(self) -> bool:
        return len(self._runaways) >= _MOST_RUNAWAYS

    def remodelled(self, step: int) -> None:
        self._remodelled.append(self._when(step))

    def ran_away(self, step: int) -> None:
        self._runaways.append(self._when(step))

    def solved(self, limited: bool) -> None:
        self._solves += 1
        self._limited += limited

    def failed(self, step: int, error: Exception) -> None:
        self._failures += 1
        self._first_failure = self._first_failure or f"{self._when(step)}: {error}"

    def without_fundamental(self, faint: np.ndarray) -> None:
        self._faint = faint

    def report(self, observer: Observer, adapted: bool, stall: Stall) -> dict[str, Any]:
        frequency = self._setup.frequency * observer.tracker.angle() / nominal_angle(self._setup)
        return {
            "warnings": [
                *self._warnings(frequency, stall.wandered),
                *self._missed_amplitudes(observer.window),
            ],
            "notes": self._notes(adapted, bool(stall) and not stall.wandered),
            "failed_solves": self._failures,
            "limited_solves": self._limited,
            "frequency_hz": frequency,
            "model": self._model.report,
        }

    def _warnings(self, frequency: float, wandered: bool) -> list[str]:
        setup, found = self._setup, []
        if self._failures:
            found.append(
                f"{self._failures} of {self._failures + self._solves} solves failed, and the last "
                f"good input was kept. The first was at {self._first_failure}."
            )
        if self._runaways:
            then = "The filter is off since" if self.given_up else "It was restarted more gently"
            found.append(f"The loop ran away, last at {self._runaways[-1]}. {then}.")
        if wandered:
            found.append(
                "The loop has not settled, so the best input that it found is held. The plant may "
                "have a limit of its own, or a rectifier with next to no choke."
            )
        if self._faint.any():
            name = setup.shape[int(self._faint.argmax())]
            found.append(f"'{name}' has no fundamental to shape it to, so the filter is idle.")
        elif not self._solves + self._failures:
            found.append(
                "The run ended while the controller still measured. Raise simulation.stop."
            )
        if abs(frequency / setup.frequency - 1) > _FAR_FROM_NOMINAL:
            found.append(
                f"The controller found the mains at {frequency:.4g} Hz, and simulation.frequency "
                f"is {setup.frequency:g} Hz."
            )
        if setup.model is not None and self._model.error > _POOR_FIT:
            found.append(
                f"controller.model fits a probe of the plant to only {self._fit()}. Check its "
                "signs and units, or leave it out to use the probed model."
            )
        return found

    def _missed_amplitudes(self, window: Window | None) -> list[str]:
        if self._setup.amplitude is None or window is None or self._solves < 5:
            return []
        found = zip(
            self._setup.shape, self._setup.amplitude, abs(window.signals[:, 1]), strict=True
        )
        return [
            f"'{name}' ended at an amplitude of {reached:.4g}, not {wanted:.4g}: a limit or the "
            "plant does not allow controller.amplitude."
            for name, wanted, reached in found
            if abs(reached / wanted - 1) > _AMPLITUDE_TOLERANCE
        ]

    def _notes(self, adapted: bool, stalled: bool) -> list[str]:
        notes = []
        if self._limited:
            notes.append(f"A limit was active in {self._limited} of {self._solves} periods.")
        if self._remodelled:
            notes.append(
                "The plant did not respond as modelled, and was identified anew from the loop's "
                f"signals, last at {self._remodelled[-1]}."
            )
        if adapted:
            notes.append(
                f"The signals strayed from the linear model (fit {self._fit()}), as they do with a "
                "rectifier, so the controller refined it during the run."
            )
        if stalled:
            notes.append(
                "More input had stopped helping, so it was held. The plant may have a limit of its "
                "own, such as an inverter's voltage."
            )
        directions = self._model.directions
        for name, reach in zip(self._setup.inputs, abs(directions).sum(axis=1), strict=True):
            if reach < 1e-9:
                notes.append(f"'{name}' has next to no effect on the shaped signals, so it is 0.")
        return notes

    def _when(self, step: int) -> str:
        return f"t = {step * self._setup.step:.6g} s"

    def _fit(self) -> str:
        fit = self._model.report["fit_percent"]
        return "unknown" if fit is None else f"{fit:.0f} %"
