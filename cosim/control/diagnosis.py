"""What the controller tells its user: settings that it refuses, and how the run went."""

from typing import Any

import numpy as np

from cosim.arrays import Complexes
from cosim.control.fourier import nominal_steps
from cosim.control.interface import Setup
from cosim.control.model import Model
from cosim.control.options import read_options
from cosim.errors import InputError

_FEWEST_STEPS, _MOST_STEPS = 8, 5000
_MOST_INPUTS, _MOST_SIGNALS = 24, 96
_MOST_HORIZON_PERIODS = 20
_MOST_CONSTRAINTS = 30_000_000  # entries of the matrix from the unknowns to the limited samples
# What is worth a warning:
_FAR_FROM_NOMINAL = 0.05  # no mains is; 60 Hz for 50 is the usual slip
_MISSED, _SETTLED = 0.02, 5  # of an amplitude, after so many periods


def check_setup(setup: Setup) -> None:
    """Refuse, by key, what the controller cannot work with."""
    read_options(setup)
    steps, inputs = nominal_steps(setup), len(setup.inputs)
    if not 1 <= len(setup.shape) <= _MOST_SIGNALS:
        raise InputError(
            f"controller.shape: name from 1 to {_MOST_SIGNALS} signals, not {len(setup.shape)}."
        )
    if inputs > _MOST_INPUTS:
        raise InputError(f"plant.input: the controller drives at most {_MOST_INPUTS} inputs.")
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
    limited = np.isfinite(setup.limits).sum()
    if limited * steps * inputs * 2 * setup.harmonics > _MOST_CONSTRAINTS:
        raise InputError(
            f"controller.limit: holding {limited} limits at {steps} steps a period with "
            f"{setup.harmonics} orders is too large a problem. Lower controller.harmonics, or "
            "raise simulation.step."
        )
    if setup.mu >= 1:
        raise InputError(f"controller.mu: the limit cycle is stable below 1, not at {setup.mu:g}.")


class Diagnosis:
    """Counts what happens in a run, and words it."""

    def __init__(self, setup: Setup, model: Model) -> None:
        self._setup, self._model = setup, model
        self._limited: list[bool] = []  # for each solve
        self._failures: list[str] = []
        self._amplitudes = np.zeros(len(setup.shape))  # as last measured
        self._survey = ""  # how the last one went
        self.faint: str | None = None  # a signal without a fundamental

    def solved(self, limited: bool, signals: Complexes) -> None:
        self._limited.append(limited)
        self._amplitudes = np.abs(signals[: len(self._amplitudes), 1])

    def surveyed(self, step: int, model: Model) -> None:
        found = "no change" if model is self._model else "a change, so it was identified anew"
        self._survey = f"until t = {step * self._setup.step:.6g} s, and found {found}"
        self._model = model

    def failed(self, step: int, error: Exception) -> None:
        self._failures.append(f"t = {step * self._setup.step:.6g} s: {error}")

    def report(self, frequency: float, warnings: list[str], notes: list[str]) -> dict[str, Any]:
        """With the controller's own `warnings` and `notes`."""
        return {
            "warnings": [*warnings, *self._warnings(frequency), *self._missed_amplitudes()],
            "notes": [*notes, *self._notes()],
            "failed_solves": len(self._failures),
            "limited_solves": sum(self._limited),
            "limited": any(self._limited[-3:]),
            "frequency_hz": frequency,
            "model": self._model.report,
        }

    def _warnings(self, frequency: float) -> list[str]:
        setup, found = self._setup, []
        if failures := len(self._failures):
            found.append(
                f"{failures} of {failures + len(self._limited)} solves failed, and the last good "
                f"input was kept. The first was at {self._failures[0]}."
            )
        if self.faint:
            found.append(f"'{self.faint}' has no fundamental to shape to, so the filter idles.")
        elif not self._limited and not failures:
            found.append("The run ended before the filter started. Raise simulation.stop.")
        if abs(frequency / setup.frequency - 1) > _FAR_FROM_NOMINAL:
            found.append(
                f"The controller found the mains at {frequency:.4g} Hz, and simulation.frequency "
                f"is {setup.frequency:g} Hz."
            )
        if self._model.setup.model is not None and self._model.poor:
            found.append(
                "controller.model fits a probe of the plant to only "
                f"{self._model.report['fit_percent']:.0f} %. Check its signs and units, or leave "
                "it out to use the probed model."
            )
        return found

    def _missed_amplitudes(self) -> list[str]:
        wanted = self._setup.amplitude if len(self._limited) >= _SETTLED else None
        return [
            f"'{name}' ended at an amplitude of {reached:.4g}, not {aim:.4g}: a limit or the "
            "plant does not allow controller.amplitude."
            for name, reached, aim in zip(
                self._setup.shape, self._amplitudes, wanted or (), strict=False
            )
            if abs(reached / aim - 1) > _MISSED
        ]

    def _notes(self) -> list[str]:
        notes = [f"The filter probed the plant {self._survey}."] if self._survey else []
        if limited := sum(self._limited):
            notes.append(f"A limit was active in {limited} of {len(self._limited)} periods.")
        directions = self._model.directions
        for name, reach in zip(self._setup.inputs, abs(directions).sum(axis=1), strict=True):
            if reach < 1e-9:
                notes.append(f"'{name}' has next to no effect on the shaped signals, so it is 0.")
        return notes
