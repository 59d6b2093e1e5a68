"""The memory's step where a bridge takes up most of the input as it conducts.

No fixed gain suits both its conduction and its blocking. So the surprise's last changes are fitted
as Δs = −J z, where γ z is the step (Broyden's method, with many secants). The next step minimises
‖s − J z‖² and the fit's own variance along z, so it is bold only in directions that were tried.
"""

from collections import deque

import numpy as np

from cosim.arrays import Complexes, Floats

_PAIRS = 40  # by which age a pair no longer counts
_SCATTER, _AGEING = 0.5, 1.05  # of a pair about a linear law, against its steps; and a period older
_MOVING = 2.0  # a load's own change of its harmonics, against that of its fundamental
_UNTRIED, _TRIED = 0.5, 0.002  # J's variance along a new direction, and the least that stays
_NEIGHBOURS = 4.0  # orders, over which the plant's lag behind its model is averaged
_MOST_LEAD = 1.0  # radians; more would slow the blocking bridge's orders by over half


class Secants:
    """For the `gains` (orders + 1,) γ. Steps and surprises are spectra in units of equal weight."""

    def __init__(self, gains: Floats) -> None:
        self._gains, orders = gains, np.arange(len(gains))
        self._near = np.exp(-(((orders[:, None] - orders) / _NEIGHBOURS) ** 2) / 2)
        # The newest first.
        self._steps: deque[Complexes] = deque(maxlen=_PAIRS)
        self._surprises: deque[Complexes] = deque(maxlen=_PAIRS + 1)

    def taken(self, step: Complexes) -> None:
        self._steps.appendleft(step / self._gains)

    def step(self, surprise: Complexes) -> Complexes:
        self._surprises.appendleft(surprise)
        if not self._steps:
            return self._gains * surprise
        surprises, steps = np.array(self._surprises), np.array(self._steps)
        changes, sizes = np.diff(surprises, axis=0), _power(steps)
        sizes[:-1] += sizes[1:]  # the bridge's capacitor carries a step over into the next period
        # A change that comes with the fundamental's, or is over twice the steps, is the load's.
        foreign = _MOVING**2 * _power(surprises[:-1, :, 1:2])
        foreign += np.maximum(_power(changes) - 4 * sizes, 0)
        ageing = _AGEING ** (2 * np.arange(len(steps)))
        variances = (_SCATTER**2 * sizes + foreign + 1e-200) * ageing

        # Where the plant has lagged its model, γ leads. Half a pair's worth says that it has not.
        overlap = np.einsum("k,kpn,kpn->n", _SCATTER**2 / variances, changes, steps.conj())
        lag = np.angle(self._near @ (overlap + 0.5 / len(overlap)))
        lead = np.exp(-1j * lag.clip(-_MOST_LEAD, _MOST_LEAD))

        # The fit stays within the span of what has been seen, however many signals there are.
        seen = np.vstack([surprises, steps / lead]).reshape(-1, surprise.size)
        basis, known = np.linalg.qr(np.ascontiguousarray(seen).view(np.float64).T)
        s, z = np.split(known.T, [len(surprises)])
        weights, unit = np.linalg.solve(z @ z.T + np.diag(variances), z), np.eye(len(known))
        # In units that make the step s itself where nothing is known.
        J = unit + ((1 + _UNTRIED) * np.diff(s, axis=0) - z).T @ weights
        doubt = _UNTRIED * (unit - z.T @ weights) + _TRIED * unit
        best = (1 + _UNTRIED) * np.linalg.solve(J.T @ J + doubt, J.T @ s[0])
        return self._gains * lead * (basis @ best).view(np.complex128).reshape(surprise.shape)


def _power(spectra: Complexes) -> Floats:
    return np.sum(np.abs(spectra) ** 2, axis=(1, 2))
