"""Anti-windup for a limit that the controller is not told of, such as an inverter's voltage.

What the plant does not take of the input passes for more disturbance, so the memory would grow
without end, by a little in each period. It is therefore projected on what is credible.
"""

from cosim.arrays import Complexes
from cosim.control.fourier import norm
from cosim.control.model import Model

_CREDIBLE = 0.4  # any distortion up to this share of the fundamental
_GROWTH = 1.5  # times what is proven; more by thrice the model's error, for a rectifier's pulses
_PROOF = 2.5  # a surprise that falls by this factor in a period proves the memory right
_TRIAL, _RETRY = 6, 25  # periods at the bound after which it lapses for one, to allow that proof


class AntiWindup:
    """Proven harmonics are those that came as one surprise, or that ended one."""

    def __init__(self, model: Model) -> None:
        self._units, self._growth = model.scales[0][:, None], _GROWTH + 3 * model.error
        self._proven = self._share = self._surprise = 0.0
        self._periods = 0  # at the bound

    @property
    def saturated(self) -> bool:
        """Whether the memory stays at its bound, although more was tried."""
        return self._periods > _TRIAL

    def __call__(self, memory: Complexes, surprise: Complexes) -> Complexes:
        """The `memory` that has just learnt from this `surprise`, within the bound.

        With the filter off there is none, and all of the memory is proven.
        """
        parts = memory[:, 2:], memory[:, 1:2], surprise[:, 2:]
        size, fundamental, left = (norm(part / self._units) for part in parts)
        if _PROOF * left <= self._surprise and self._periods % _RETRY <= _TRIAL:
            self._proven, self._share = size, size / (fundamental + 1e-100)
        elif left > _PROOF * self._surprise > 0:
            self._proven = max(self._proven, size + left)
        self._surprise = left
        proven = max(self._proven, self._share * fundamental)  # a load's grow with its fundamental
        bound = max(_CREDIBLE * fundamental, self._growth * proven)
        self._periods = self._periods + 1 if size > bound else 0
        if self._periods and self._periods % _RETRY != _TRIAL:
            memory[:, 2:] *= bound / size
        return memory
