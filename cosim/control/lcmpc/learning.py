"""How the memory learns from a surprise s = e − m: by m ← m + γ s, within what is credible.

Behind a limit that the controller is not told of, such as an inverter's voltage, what the plant
does not take of the input passes for more disturbance. The memory would grow without end, by a
little in each period. So it is bounded by what is proven: harmonics that came as one surprise, or
that ended one.
"""

import numpy as np

from cosim.arrays import Complexes, Floats
from cosim.control.fourier import norm
from cosim.control.lcmpc.secants import Secants
from cosim.control.model import Model

_CREDIBLE = 0.4  # any distortion up to this share of the fundamental
_GROWTH = 1.5  # times what is proven; more by thrice the model's error, for a rectifier's pulses
_PROOF = 2.5  # a surprise that falls by this factor proves the memory, and one that rises, itself
_PATIENCE = 4  # periods at the bound, in which a creeping load's surprise grows by that factor
_RETRY = 25  # after those, the bound lapses for one period in so many, to allow a proof


class Learning:
    """`gains` (orders + 1,) are γ. All spectra are referred to phase 0 of the mains."""

    def __init__(self, model: Model, gains: Floats) -> None:
        self._model, self._gains, self._units = model, gains, model.scales[0][:, None]
        self._secants = Secants(gains)
        self._proven = self._share = self._surprise = 0.0
        self._periods, self._held = 0, False  # at the bound, and whether it held the last step

    @property
    def saturated(self) -> bool:
        """Whether the memory stays at its bound."""
        return self._periods >= _PATIENCE

    def learn(self, memory: Complexes, surprise: Complexes, belief: Floats, on: bool) -> Complexes:
        """The new memory. `belief` is the share of each order's surprise that is taken to last."""
        if on:
            left = norm(surprise[:, 2:] / self._units)
            learnt = self._bounded(memory + belief * self._step(surprise), left)
        else:  # the model's error then has no part in the surprise, so all of it is proven
            proven = self._bounded(memory + surprise, 0)
            if not self._model.poor:
                return proven
            # The first input is a step like any other, from a memory without harmonics.
            self._secants, memory = Secants(self._gains), proven * (np.arange(len(self._gains)) < 2)
            learnt = memory + self._step(proven - memory)
        if self._model.poor:
            self._secants.taken((learnt - memory) / self._units)
        return learnt

    def _step(self, surprise: Complexes) -> Complexes:
        if self._model.poor:
            return self._secants.step(surprise / self._units) * self._units
        return self._gains * surprise

    def _bounded(self, memory: Complexes, left: float) -> Complexes:
        size, fundamental = norm(memory[:, 2:] / self._units), norm(memory[:, 1:2] / self._units)
        if _PROOF * left <= self._surprise and not self._held:
            self._proven, self._share = size, size / (fundamental + 1e-100)
        elif left > _PROOF * self._surprise > 0:
            self._proven = max(self._proven, size + left)
        # At the bound a creeping load's surprise adds up, so it is held against the least.
        self._surprise = min(left, self._surprise) if self._periods else left
        proven = max(self._proven, self._share * fundamental)  # a load's grow with its fundamental
        bound = max(_CREDIBLE * fundamental, (_GROWTH + 3 * self._model.error) * proven)
        self._periods = self._periods + 1 if size > bound else 0
        self._held = self._periods > 0 and self._periods % _RETRY != _PATIENCE + 1
        if self._held:
            memory[:, 2:] *= bound / size
        return memory
