"""Learn, during the run, the part of the response that the linear model lacks.

A rectifier takes up some of the injected current while it conducts, which couples the harmonics,
and a resonance may have moved since the probe. Either way the estimated disturbance follows the
input. A multi-secant (Broyden) fit to the last changes of both gives that dependence.
"""

import math
from collections import deque
from dataclasses import dataclass

import numpy as np

from cosim.arrays import Complexes
from cosim.control.estimation import Window
from cosim.control.fourier import advanced, as_real, norm

_MEMORY = 20
_SCATTER = 0.2  # of the newest pair about a linear law, relative to its size
_AGEING = 1.15
_SMALLEST_MOVE = 3e-3  # as a share of the signal; below it there is more noise than response
_STALE = 0.05  # radians by which the period may have shifted against the mains
_LARGEST_RATIO = 3.0  # a disturbance that moves more than this for its input moved by itself


@dataclass(frozen=True)
class _Pair:
    inputs: Complexes
    disturbance: Complexes
    variance: float


class Adaptation:
    """Collects pairs of changes, in the frame that turns with the mains."""

    def __init__(self, active: bool) -> None:
        self.active = active
        self._pairs: deque[_Pair] = deque(maxlen=_MEMORY)
        self._last: Window | None = None
        self._spill = 0.0  # the variance that the last period's events leave in this one
        self._misses = 0
        self._coupling: Complexes | None = None
        self._phase = 0.0

    def observe(self, window: Window) -> None:
        last, self._last = self._last, window
        if last is None:
            return
        inputs, disturbance = window.inputs - last.inputs, window.disturbance - last.disturbance
        moved = norm(inputs * window.input_weights)
        followed = norm(disturbance[:, 1:] * window.signal_weights)
        caused = followed < _LARGEST_RATIO * moved
        if caused and moved > _SMALLEST_MOVE:
            self._pairs.append(_Pair(inputs, disturbance, (_SCATTER * moved) ** 2 + self._spill))
            self._coupling = None
        self._spill = (_SCATTER * moved) ** 2 if caused else (2 * followed) ** 2
        # A model that fits the probe is trusted until it is far out four times running. A load
        # that drifts is no miss: the input keeps pace with it, and the signals stay as they are.
        answered = norm((window.signals - last.signals)[:, 2:] * window.signal_weights)
        missed = caused and moved > 3 * _SMALLEST_MOVE and min(followed, answered) > 0.3 * moved
        self._misses = self._misses + 1 if missed else 0
        self.active |= self._misses >= 4

    def coupling(self, phase: float) -> Complexes | None:
        """What each input coefficient adds (2 q (h + 1), r, h + 1) to the modelled response.

        It is for a period centred on `phase`, and is the same object while nothing has changed.
        """
        if not self.active or len(self._pairs) < 2 or self._last is None:
            return None
        weights = self._last.input_weights
        drift = abs(math.remainder(phase - self._phase, 2 * math.pi))
        if self._coupling is None or drift > _STALE:
            moves = advanced(np.array([pair.inputs for pair in self._pairs]), phase) * weights
            changes = advanced(np.array([pair.disturbance for pair in self._pairs]), phase)
            ages = np.arange(len(moves))[::-1]
            variances = np.array([pair.variance for pair in self._pairs]) * _AGEING ** (2 * ages)
            gram = as_real(moves) @ as_real(moves).T + np.diag(variances)
            shares = np.linalg.solve(gram, as_real(moves * weights))
            self._coupling, self._phase = np.tensordot(shares.T, changes, 1), phase
        return self._coupling
