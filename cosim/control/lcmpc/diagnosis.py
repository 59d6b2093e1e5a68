"""Count what happens in a run, and word it for the user."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from cosim.arrays import Complexes
from cosim.control.interface import Setup
from cosim.control.model import Model

_FAR_FROM_NOMINAL = 0.05  # no mains is; 60 Hz for 50 is the usual slip
_MISSED, _SETTLED = 0.02, 5  # of an amplitude, after so many periods


class Diagnosis:
    def __init__(self, setup: Setup) -> None:
        self._setup = setup
        self.limited: list[bool] = []  # for each solve
        self.failures: list[str] = []
        self.events: dict[str, str] = {}  # the last of each kind
        self.faint: str | None = None  # a signal without a fundamental
        self.too_poor = False  # for the feedback that was asked for

    def report(
        self, model: Model, frequency: float, signals: Complexes, warnings: list[str]
    ) -> dict[str, Any]:
        """With the `signals` as last measured, and the controller's own `warnings`."""
        return {
            "warnings": [*warnings, *self._warnings(model, frequency, np.abs(signals[:, 1]))],
            "notes": [*self.events.values(), *self._notes(model)],
            "failed_solves": len(self.failures),
            "limited_solves": sum(self.limited),
            "limited": any(self.limited[-3:]),
            "frequency_hz": frequency,
            "model": model.report,
        }

    def _warnings(self, model: Model, frequency: float, amplitudes: np.ndarray) -> Iterator[str]:
        setup, solves = self._setup, len(self.limited) + len(self.failures)
        if self.failures:
            yield (
                f"{len(self.failures)} of {solves} solves failed, and the last good input was "
                f"kept. The first was at {self.failures[0]}."
            )
        if self.faint:
            yield f"'{self.faint}' has no fundamental to shape to, so the filter idles."
        elif not solves:
            yield "The run ended before the filter started. Raise simulation.stop."
        if abs(frequency / setup.frequency - 1) > _FAR_FROM_NOMINAL:
            yield (
                f"The controller found the mains at {frequency:.4g} Hz, and simulation.frequency "
                f"is {setup.frequency:g} Hz."
            )
        if model.setup.model is not None and model.poor:
            fit = model.report["fit_percent"]
            yield (
                f"controller.model fits a probe of the plant to only {fit:.0f} %. Check its signs "
                "and units, or leave it out to use the probed model."
            )
        for name, reached, aim in zip(setup.shape, amplitudes, setup.amplitude or (), strict=False):
            if solves >= _SETTLED and abs(reached / aim - 1) > _MISSED:
                yield (
                    f"'{name}' ended at an amplitude of {reached:.4g}, not {aim:.4g}: a limit or "
                    "the plant does not allow controller.amplitude."
                )

    def _notes(self, model: Model) -> Iterator[str]:
        if self.too_poor:
            yield "The model is too poor for feedback at every step, so there is none."
        if any(self.limited):
            yield f"A limit was active in {sum(self.limited)} of {len(self.limited)} periods."
        for name, reach in zip(self._setup.inputs, abs(model.directions).sum(axis=1), strict=True):
            if reach < 1e-9:
                yield f"'{name}' has next to no effect on the shaped signals, so it is 0."
