"""How far a rectifier's pulses may have shifted because of the input, not of the mains."""

_PER_CHANGE = 1.0  # radians in a period, for an input that changes by the size of the signals
_DRIFT = 5e-4  # and for one that is steady
_KEPT = 0.7, 0.97  # of the unrest from one period to the next, at least and at most
_RESTLESS = 0.01
_BRISK_PERIODS = 15
_SLOWEST = 10.0


class OwnSlip:
    """An allowance for the frequency tracker, for a plant that the model does not fit at all.

    It goes with the input's change, but it only shrinks after an event: an input that starts to
    move again is more likely chasing a frequency that is not being followed. Pulses that were slow
    to settle are as slow to follow the mains, and a keen tracker would oscillate with them.
    """

    def __init__(self) -> None:
        self._unrest = 0.0
        self._restless = 0  # periods since the last event
        self._slowness = 1.0

    def next(self, change: float, event: bool) -> float:
        """The slip in radians of a period whose input changed by that share of the signals."""
        if event:
            self._unrest, self._restless = max(change, self._unrest), 0
        else:
            least, most = (share * self._unrest for share in _KEPT)
            self._unrest = min(max(change, least), most)
            self._restless += self._unrest > _RESTLESS
        self._slowness = max(self._slowness, min((self._restless / _BRISK_PERIODS) ** 2, _SLOWEST))
        return _DRIFT * self._slowness + _PER_CHANGE * self._unrest
