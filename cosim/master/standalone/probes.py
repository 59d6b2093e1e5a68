"""The controller's experiments, kept so that it finds the same model where there is no plant."""

import copy
from collections.abc import Callable

import numpy as np

from cosim.arrays import Floats
from cosim.control.interface import Measurement
from cosim.errors import InputError

# A probe that is computed from earlier answers differs between machines by their rounding.
_SAME = 1e-6


class Probes:
    """Stands in for `Setup.experiment`: it records while it has a plant, and replays after."""

    def __init__(self, experiment: Callable[[Floats], Measurement]) -> None:
        self._experiment: Callable[[Floats], Measurement] | None = experiment
        self._answers: list[Measurement] = []

    def release_plant(self) -> None:
        self._experiment = None

    def feed_through(self) -> Floats | None:
        """(m, r + d): how far each signal jumps with each input. It takes two rows a step."""
        if not self._answers:
            return None
        moves = [np.diff(answer.inputs, axis=0) for answer in self._answers]
        # The error of this extrapolation is of second order in the rows' spacing.
        jumps = [a.rows[1:, 0] - 2 * a.rows[:-1, -1] + a.rows[:-1, -2] for a in self._answers]
        return np.linalg.lstsq(np.vstack(moves), np.vstack(jumps))[0]

    def __call__(self, inputs: Floats) -> Measurement:
        asked = np.asarray(inputs, dtype=float).ravel()
        tolerance = _SAME * np.abs(asked).max(initial=0)
        for answer in self._answers:
            applied = answer.inputs.ravel()
            if len(applied) == len(asked) and np.allclose(applied, asked, rtol=0, atol=tolerance):
                return copy.deepcopy(answer)
        if self._experiment is None:
            raise InputError(
                "An exported controller has no plant to probe: it can only repeat the experiments "
                "that it made when it was exported. Make them all in __init__, and seed what is "
                "random."
            )
        self._answers.append(self._experiment(inputs))
        return copy.deepcopy(self._answers[-1])
