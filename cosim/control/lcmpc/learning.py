"""How the memory learns from a surprise s = e − m: by m ← m + γ s, and more where that is too slow.

A bridge with next to no choke takes up nearly all of the input while it conducts, so no fixed γ
suits the whole period. For such a plant the step is a quasi-Newton one, which starts out as γ s.
"""

from collections import deque

import numpy as np

from cosim.arrays import Complexes, Floats
from cosim.control.fourier import as_real, as_spectrum, norm
from cosim.control.lcmpc.windup import AntiWindup
from cosim.control.model import Model

_POOR = 0.3  # the model's error from which the step is a quasi-Newton one
_PAIRS, _AGEING = 50, 1.04  # pairs that are kept, and the growth of their scatter in a period
_SCATTER = 0.2  # of a pair about a linear law, against its steps
_LATE = 0.5  # the size of a step's effect a period later, through the bridge's capacitor
_WARINESS = 0.5  # the weight on a step in a direction that has not been tried
_TRUSTED = 0.99  # the share of that weight that goes once it has
_PRIOR = 1 + _WARINESS**2  # the effect is at first taken to be this much less, so that z = s
_MOVING = 1.0  # the scatter from a load that moves, against its fundamental's change


class Learning:
    """`gains` (orders + 1,) are γ. All spectra are referred to phase 0 of the mains."""

    def __init__(self, model: Model, gains: Complexes, harmonics: int) -> None:
        self._gains, self._units = gains, model.scales[0][:, None]
        self._injected = np.s_[:, 2 : harmonics + 1]
        self._secants = _Secants() if model.error > _POOR and harmonics > 1 else None
        self.windup = AntiWindup(model)

    def __call__(self, memory: Complexes, surprise: Complexes, belief: Floats, acted: bool) -> Complexes:
        """The new memory. `belief` (orders + 1,) is the share of the surprise that is not noise."""
        if not acted:  # the model's error then has no part in the surprise
            self._secants = self._secants and _Secants()
            return self.windup(memory + belief * surprise, 0 * surprise)
        step = surprise.copy()
        if self._secants:
            seen = as_real((surprise / self._units)[self._injected])
            moving = norm((surprise / self._units)[:, 1])
            step[self._injected] = as_spectrum(self._secants.step(seen, moving), len(step)) * self._units
        learnt = self.windup(memory + self._gains * belief * step, surprise)
        if self._secants:
            taken = (learnt - memory) / (self._gains * self._units)
            self._secants.steps.appendleft(as_real(taken[self._injected]))
        return learnt


class _Secants:
    """Fits Δs = −z − E z − E′ z⁻ to the last steps z (Broyden's method, with many secants).

    The step is then the one that the fit expects to leave the least surprise, with a weight on its
    size in the directions that the fit knows nothing of (Levenberg and Marquardt's).
    """

    def __init__(self) -> None:
        self.steps: deque[Floats] = deque(maxlen=_PAIRS + 1)  # the newest first, as all below
        self._surprises: deque[Floats] = deque(maxlen=_PAIRS + 1)
        self._moving: deque[float] = deque(maxlen=_PAIRS)

    def step(self, surprise: Floats, moving: float) -> Floats:
        self._surprises.appendleft(surprise)
        self._moving.appendleft(moving)
        pairs = min(len(self._surprises) - 1, len(self.steps))
        if pairs < 2:
            return surprise
        # All that follows stays within the span of what has been seen.
        known = np.vstack([*self._surprises, *self.steps, 0 * surprise])
        basis, coordinates = np.linalg.qr(known.T)
        surprises, steps = np.split(coordinates.T, [len(self._surprises)])
        now, before = steps[:pairs], steps[1 : pairs + 1]
        changes = np.diff(surprises, axis=0)
        sizes = np.sum(now**2 + before**2, axis=1)
        # A change that is larger than the steps can make, or comes with the fundamental's, is the load's.
        foreign = np.maximum(np.sum(changes**2, axis=1) - 4 * sizes, 0)
        foreign += (_MOVING * np.array(self._moving)[:pairs]) ** 2
        scatter = (_SCATTER**2 * sizes + foreign + 1e-200) * _AGEING ** (2 * np.arange(pairs))
        both = np.hstack([now, _LATE * before])
        prompt, late = np.split(np.linalg.solve(both @ both.T + np.diag(scatter), both), 2, axis=1)

        unit, missed = np.eye(basis.shape[1]), (changes - now / _PRIOR).T
        late = _LATE * missed @ late
        effect = unit / _PRIOR + missed @ prompt + late
        wary = _WARINESS**2 * (unit - _TRUSTED * now.T @ prompt) / _PRIOR**2
        left = surprises[0] - late @ steps[0]
        return basis @ np.linalg.solve(effect.T @ effect + wary, effect.T @ left)
