"""A quasi-Newton step for the memory, where a bridge takes up most of the input as it conducts.

No fixed gain suits both its conduction and its blocking. So the surprise's last changes are fitted
as Δs = −(1 + E) z − E′ z⁻, where γ z is a step and z⁻ the one before (Broyden's method, with many
secants). The next step is the one that the fit expects to leave the least surprise, with a weight
on the directions that have not been tried (Levenberg and Marquardt's).
"""

import math
from collections import deque

import numpy as np

from cosim.arrays import Complexes, Floats
from cosim.control.fourier import as_real, as_spectrum

_PAIRS = 50  # by which age a pair no longer counts
_SCATTER, _AGEING = 0.3, 1.06  # of a pair about a linear law, against its steps; and a period older
_MOVING = 2.0  # a load's own change of its harmonics, against that of its fundamental
_LATE = 0.5  # the expected size of E′ against E: the bridge's capacitor carries a step over
_WARINESS = 0.7  # the weight on an untried direction
_TRIED = 0.005  # the share of it that stays, which keeps the step finite
# An admittance beside an inductive grid can only make the plant lag its model. So γ leads: by this
# at first, and then by the lag that the last ten or so steps show, over a few orders.
_LEAD, _MOST_LEAD = math.radians(45), math.radians(57)
_FADING, _SMOOTHING = 0.9, 4.0


class Secants:
    """For the `gains` (orders,) |γ|. Steps and surprises are spectra in units of equal weight."""

    def __init__(self, gains: Floats) -> None:
        self._gains, orders = gains, np.arange(len(gains))
        self._near = np.exp(-(((orders[:, None] - orders) / _SMOOTHING) ** 2) / 2)
        # The newest first.
        self._steps: deque[Complexes] = deque(maxlen=_PAIRS + 1)
        self._surprises: deque[Complexes] = deque(maxlen=_PAIRS + 1)
        self._moving: deque[float] = deque(maxlen=_PAIRS)

    def taken(self, step: Complexes) -> None:
        self._steps.appendleft(step / self._gains)

    def step(self, surprise: Complexes, moving: float) -> Complexes:
        """The memory's next step. `moving` is the surprise at the fundamental."""
        self._surprises.appendleft(surprise)
        self._moving.appendleft(moving)
        surprises, steps = np.array(self._surprises), np.array([*self._steps, 0 * surprise])
        changes, pairs = np.diff(surprises, axis=0), len(surprises) - 1
        sizes = _power(steps[:pairs]) + _power(steps[1 : pairs + 1])
        # A change that comes with the fundamental's, or is more than steps make, is the load's.
        foreign = (_MOVING * np.array(self._moving)[:pairs]) ** 2
        foreign += np.maximum(_power(changes) - 4 * sizes, 0)
        variances = (_SCATTER**2 * sizes + foreign + 1e-200) * _AGEING ** (2 * np.arange(pairs))

        weights = _FADING ** np.arange(pairs) * _SCATTER**2 / variances
        overlap = np.einsum("k,kpn,kpn->n", weights, changes, steps[:pairs].conj())
        lag = np.angle(self._near @ (overlap + np.exp(-1j * _LEAD) / (2 * len(overlap))))
        turn = np.exp(-1j * lag.clip(-_MOST_LEAD, _MOST_LEAD))
        if pairs < 2:
            return self._gains * turn * surprise
        # The fit stays within the span of what has been seen, however many signals there are.
        basis, known = np.linalg.qr(as_real(np.vstack([surprises, steps / turn])).T)
        best = basis @ _best_step(known.T[: pairs + 1], known.T[pairs + 1 :], variances)
        return self._gains * turn * as_spectrum(best, len(surprise))


def _best_step(surprises: Floats, steps: Floats, variances: Floats) -> Floats:
    now, before = steps[: len(variances)], steps[1 : len(variances) + 1]
    both = np.hstack([now, _LATE * before])
    prompt, late = np.split(np.linalg.solve(both @ both.T + np.diag(variances), both), 2, axis=1)
    unit = np.eye(steps.shape[1]) / (1 + _WARINESS**2)  # so that z = s where nothing is known
    missed = (np.diff(surprises, axis=0) - now @ unit).T
    late = _LATE * missed @ late
    effect = unit + missed @ prompt + late
    untried = np.eye(len(unit)) - (1 - _TRIED) * now.T @ prompt
    wariness = _WARINESS**2 * unit @ unit @ untried
    left = surprises[0] - late @ steps[0]
    return np.linalg.solve(effect.T @ effect + wariness, effect.T @ left)


def _power(spectra: Complexes) -> Floats:
    return np.sum(np.abs(spectra) ** 2, axis=(1, 2))
