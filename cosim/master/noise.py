"""Seeded measurement noise."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from cosim.arrays import Floats
from cosim.control.interface import Measurement

_DRAWS_AT_ONCE = 1024


class Noise:
    """One Gaussian draw a control step, whose deviation is `share` of the signal's RMS so far.

    The RMS so far is causal, and each step's noise is the same however a controller divides the
    run into updates.
    """

    _energy: Floats
    _of_steps: Iterator[Floats]
    _of_latest: Iterator[Floats]

    def __init__(self, share: float, seed: int) -> None:
        self._share, self._seed = share, seed
        self._steps = 0

    def add_to(self, seen: Measurement) -> None:
        """Change the measurement's arrays."""
        rows = seen.rows
        if not len(rows):
            return
        if not self._steps:
            self._start(*rows.shape[1:])
        if len(rows) == 1:  # the same as below, in half as many calls
            mean = self._weights.dot(rows[0])
            self._energy += mean * mean
            self._steps += 1
            deviation = np.sqrt(self._energy / self._steps)
            rows += deviation * next(self._of_steps)
        else:
            energy = self._energy + np.cumsum((self._weights @ rows) ** 2, axis=0)
            steps = self._steps + np.arange(1, len(rows) + 1)
            self._energy, self._steps = energy[-1], int(steps[-1])
            deviations = np.sqrt(energy / steps[:, None])
            rows += (deviations * np.array(list(islice(self._of_steps, len(rows)))))[:, None]
            deviation = deviations[-1]
        np.add(seen.latest, deviation * next(self._of_latest), out=seen.latest)

    def _start(self, substeps: int, signals: int) -> None:
        self._weights, self._energy = np.full(substeps, 1 / substeps), np.zeros(signals)
        generators = np.random.default_rng(self._seed).spawn(2)
        self._of_steps, self._of_latest = (self._draws(each, signals) for each in generators)

    def _draws(self, generator: np.random.Generator, signals: int) -> Iterator[Floats]:
        while True:
            yield from self._share * generator.standard_normal((_DRAWS_AT_ONCE, signals))
