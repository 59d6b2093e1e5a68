"""The last resort, for a plant that is further from the model than the margin allows."""

import numpy as np

from cosim.arrays import Complexes, Floats
from cosim.control.estimation import Forecast
from cosim.control.fourier import norm

# Distortion is the norm of the shaped signals' harmonics, as shares of their fundamentals.
_WORSE, _PATIENCE = 1.3, 3  # times that without the filter, for so many periods: a step takes two
_FUTILE, _LONG = 0.5, 10  # likewise, where a needless rest loses little
_HARMLESS = 0.03  # within every standard's limit
_RINGING = 0.95  # a rest goes on while the harmonics fall faster, or ringing would pass for usual
_MOST_STRIKES = 3  # each halves the gains, and at an eighth the loop would be of no use


class Guard:
    """Rests a loop that seems to do harm or no good, and then judges it by the plant at rest.

    Harm is a strike, and asks for a probe. Doing no good counts only while it is `curious`.
    """

    def __init__(self, curious: bool) -> None:
        self.strikes, self.wants_probe = 0, False
        self.rest: list[float] = []  # the harmonics' size before this rest, and in its periods
        self._curious = curious
        self._unfiltered: tuple[Complexes, Floats] | None = None  # the signals, and their sizes
        self._worse = self._futile = 0

    @property
    def given_up(self) -> bool:
        return self.strikes >= _MOST_STRIKES

    def allows(self, forecast: Forecast, sizes: Floats, foreseen: float) -> bool:
        """Whether the filter may act. What its plan had `foreseen` is no fault of the loop's."""
        if self.given_up:
            return False
        harmonics = norm(forecast.signals[: len(sizes), 2:])
        if self._unfiltered is None or self.rest:
            self._unfiltered = forecast.signals, sizes
        if self.rest:
            self._judge(harmonics)
            return not (self.rest or self.wants_probe)
        # The load may since have grown, or the fundamental alone have sagged.
        signals, then = self._unfiltered
        usual = distortion(signals, np.minimum(then, sizes))
        now = distortion(forecast.signals, sizes)
        foreseen *= foreseen < _WORSE * now + _HARMLESS  # more shows only that the model is wrong
        unforeseen = now > _WORSE * max(foreseen, _HARMLESS)
        self._worse = self._worse + 1 if unforeseen and now > _WORSE * usual else 0
        futile = unforeseen and now > _FUTILE * usual  # an oscillation beats, so a dip is no end
        self._futile = max(self._futile + (1 if futile else -1), 0)
        if self._worse == _PATIENCE or (self._futile == _LONG and self._curious):
            self.rest, self._worse, self._futile = [harmonics], 0, 0
        return not self.rest

    def _judge(self, harmonics: float) -> None:
        self.rest.append(harmonics)
        before, *since = self.rest
        if min(since[-2:]) >= _RINGING * min(since[:-2], default=np.inf):
            self.rest, self.wants_probe = [], before > _WORSE * harmonics
            self.strikes += self.wants_probe
            self._curious &= before < _FUTILE * harmonics  # if not, no better model explains it

    def surveyed(self, changed: bool) -> None:
        """Strikes were no fault of the gains if the plant has `changed`."""
        self.rest, self.wants_probe, self._curious, self._unfiltered = [], False, changed, None
        if changed:
            self.strikes = 0


def distortion(spectra: Complexes, sizes: Floats) -> float:
    return norm(spectra[: len(sizes), 2:] / sizes[:, None])
