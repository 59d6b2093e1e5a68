"""Sort the shaped signals into cycles: three phases turn as one, any other signal on its own."""

from dataclasses import dataclass

import numpy as np

from cosim.arrays import Complexes

THIRDS = np.exp(-2j * np.pi / 3 * np.arange(3))
_ALIGNED = 0.8  # the mean cosine of three phases' angles from 120° apart: within about 37°
_IDLE = 0.05  # a phase this much smaller than the largest has no angle to go by


@dataclass(frozen=True)
class Cycles:
    """Each cycle has a forward part, and three phases also a backward and a zero sequence.

    A cycle's parts take the rows of its signals, the forward one first.
    """

    groups: tuple[slice, ...]
    components: Complexes  # (r, r) from the signals' phasors to those parts
    counts: np.ndarray  # (cycles,) the number of signals in each
    forward: Complexes  # (cycles, r) from the signals' phasors to each cycle's forward part
    balanced: Complexes  # (r, cycles) from forward parts to signals that have nothing else

    @classmethod
    def among(cls, fundamentals: Complexes) -> "Cycles":
        """Three signals in a row are phases if they are about 120° apart, in either sequence.

        The `fundamentals` must be in comparable units.
        """
        groups: list[slice] = []
        components, first = np.eye(len(fundamentals), dtype=complex), 0
        while first < len(fundamentals):
            turns = _sequence(fundamentals[first : first + 3])
            group = slice(first, first + (1 if turns is None else 3))
            if turns is not None:
                components[group, group] = np.array([turns.conj(), turns, [1, 1, 1]]) / 3
            groups, first = [*groups, group], group.stop
        counts = np.array([group.stop - group.start for group in groups])
        forward = components[[group.start for group in groups]]
        return cls(tuple(groups), components, counts, forward, forward.conj().T * counts)

    def wanted(self, natural: Complexes, amplitude: tuple[float, ...] | None) -> Complexes:
        """The fundamentals (r,) in phase with the plant's own, balanced, by default as large."""
        balanced = self.balanced @ self.forward @ natural
        return balanced if amplitude is None else amplitude * np.exp(1j * np.angle(balanced))


def _sequence(three: Complexes) -> Complexes | None:
    if len(three) < 3:
        return None
    live = np.abs(three) > _IDLE * np.abs(three).max()
    directions = np.where(live, 1, 1e-3) * np.exp(1j * np.angle(three))
    turns = max(THIRDS, THIRDS.conj(), key=lambda each: abs(np.vdot(each, directions)))
    return turns if abs(np.vdot(turns, directions)) > _ALIGNED * live.sum() else None
