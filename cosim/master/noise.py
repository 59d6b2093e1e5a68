"""Seeded measurement noise."""

from dataclasses import replace

import numpy as np

from cosim.arrays import Floats
from cosim.control.interface import Measurement


class Noise:
    """One Gaussian draw a control step, whose deviation is `share` of the signal's RMS so far.

    The RMS so far is causal, and each step's noise is the same however a controller divides the
    run into updates.
    """

    def __init__(self, share: float, seed: int) -> None:
        self._share = share
        self._of_steps, self._of_latest = np.random.default_rng(seed).spawn(2)
        self._energy: Floats | float = 0.0
        self._steps = 0

    def added_to(self, seen: Measurement) -> Measurement:
        if not len(seen.rows):
            return seen
        energy = self._energy + np.cumsum(seen.means**2, axis=0)
        steps = self._steps + np.arange(1, len(energy) + 1)
        self._energy, self._steps = energy[-1], steps[-1]
        deviation = self._share * np.sqrt(energy / steps[:, None])
        noise = deviation * self._of_steps.standard_normal(deviation.shape)
        return replace(
            seen,
            rows=seen.rows + noise[:, None],
            latest=seen.latest + deviation[-1] * self._of_latest.standard_normal(len(seen.latest)),
        )
