"""Learn, during the run, the part of the response that the linear model lacks.

A rectifier takes up some of the injected current while it conducts, which couples the harmonics,
and a resonance may have moved since the probe. Either way the estimated disturbance follows the
input. A multi-secant (Broyden) fit to the last changes of both gives that dependence.

Each period is referred to the phase of its own disturbance. Otherwise a drift of the mains, which
the input chases, would be learnt as a disturbance that follows the input.
"""

import math
from collections import deque
from dataclasses import dataclass, replace

import numpy as np

from cosim.arrays import Complexes, Floats
from cosim.control.estimation import Forecast, Window
from cosim.control.fourier import advanced, as_real, as_spectrum, norm

_MEMORY = 50
_SCATTER = 0.2  # of the newest pair about a linear law, relative to its size
_AGEING = 1.04
_LATE_SHARE = 0.5  # the expected size of a move's effect a period later, against its prompt one
_SMALLEST_MOVE = 3e-3  # as a share of the signal; below it there is more noise than response
_CONVERGING = 0.5  # a move's size against the one before
_STALE = 0.05  # radians by which the period may have shifted against the mains
# A disturbance that moves more than this for its input moved by itself.
_LARGEST_RATIO, _LARGEST_ACTIVE_RATIO = 3.0, 8.0


@dataclass(frozen=True)
class Coupling:
    """What has been learnt about the input's n = 2 q (harmonics + 1) coefficients."""

    responses: Complexes  # (n, r, harmonics + 1) what each adds to the modelled response
    late: Floats  # (n, 2 r (harmonics + 1)) the part of that which comes a period late
    explored: Floats  # (n, n) how far each direction has been tried: eigenvalues from 0 to 1


@dataclass(frozen=True)
class _Pair:
    moves: Complexes  # (2 q, harmonics + 1) of the input in this period, and in the one before
    disturbance: Complexes
    variance: float


class Adaptation:
    """Collects pairs of changes, in the frame that turns with the disturbance."""

    def __init__(self, active: bool) -> None:
        self.active = active
        self._pairs: deque[_Pair] = deque(maxlen=_MEMORY)
        self._last: Window | None = None
        self._lead = 0.0  # of that frame over the mains
        self._spill = 0.0  # the variance that the last period's events leave in this one
        self._move = np.zeros((0, 0), dtype=complex)  # the input's last change
        self._misses = 0
        self._coupling: Coupling | None = None
        self._phase = 0.0

    def observe(self, window: Window) -> None:
        last, self._last = self._last, window
        if last is None:
            self._move = np.zeros_like(window.inputs)
            return
        slip = window.slip_since(last)
        self._lead += slip
        inputs = advanced(window.inputs - advanced(last.inputs, slip), -self._lead)
        disturbance = advanced(window.disturbance - advanced(last.disturbance, slip), -self._lead)
        moved = norm(inputs * window.input_weights)
        followed = norm(disturbance[:, 1:] * window.signal_weights)
        caused = followed < (_LARGEST_ACTIVE_RATIO if self.active else _LARGEST_RATIO) * moved
        if caused and moved > _SMALLEST_MOVE:
            variance = (_SCATTER * moved) ** 2 + self._spill
            self._pairs.append(_Pair(np.vstack([inputs, self._move]), disturbance, variance))
            self._coupling = None
        converging = moved < _CONVERGING * norm(self._move * window.input_weights)
        self._move = inputs
        self._spill = (_SCATTER * moved) ** 2 if caused else (2 * followed) ** 2
        # A model that fits the probe is trusted until it is far out four times running. A load
        # that drifts is no miss: the input keeps pace with it, and the signals stay as they are.
        # Nor is a start whose moves die away, as the model is then good enough.
        answered = norm((window.signals - last.signals)[:, 2:] * window.signal_weights)
        missed = caused and moved > 3 * _SMALLEST_MOVE and min(followed, answered) > 0.3 * moved
        self._misses = self._misses + 1 if missed and not converging else 0
        self.active |= self._misses >= 4

    def corrected(self, forecast: Forecast) -> tuple[Forecast, Coupling | None]:
        """The forecast with what the last move has yet to do, and the fit for that period.

        The fit is the same object while nothing has changed.
        """
        if not self.active or len(self._pairs) < 2 or self._last is None:
            return forecast, None
        phase = forecast.phase + self._lead
        if self._coupling is None or abs(math.remainder(phase - self._phase, math.tau)) > _STALE:
            self._coupling, self._phase = self._fit(phase, self._last.input_weights), phase
        pending = as_real(advanced(self._move, phase)) @ self._coupling.late
        disturbance = forecast.disturbance + as_spectrum(pending, len(forecast.disturbance))
        return replace(forecast, disturbance=disturbance), self._coupling

    def _fit(self, phase: float, weights: Floats) -> Coupling:
        scales = np.vstack([weights, _LATE_SHARE * weights])
        moves = as_real(advanced(np.array([pair.moves for pair in self._pairs]), phase) * scales)
        changes = advanced(np.array([pair.disturbance for pair in self._pairs]), phase)
        ages = np.arange(len(moves))[::-1]
        variances = np.array([pair.variance for pair in self._pairs]) * _AGEING ** (2 * ages)
        shares = np.linalg.inv(moves @ moves.T + np.diag(variances)) @ moves
        prompt, late = np.split((shares * scales.repeat(2)).T @ as_real(changes), 2)
        explored = moves[:, : len(prompt)].T @ shares[:, : len(prompt)]
        return Coupling(as_spectrum(prompt + late, changes.shape[1]), late, explored)
