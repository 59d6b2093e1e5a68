"""The last resort, for a plant that is further from the model than the margin allows."""

import numpy as np

from cosim.arrays import Complexes, Floats
from cosim.control.estimation import Forecast, through
from cosim.control.fourier import norm

# Distortion is the norm of the shaped signals' harmonics, as shares of their fundamentals.
_WORSE, _PATIENCE = 1.3, 3  # times that without the filter, for so many periods: a step takes two
_FUTILE, _LONG = 0.75, 10  # likewise, where a needless survey of as many periods loses little
_HARMLESS = 0.03  # within every standard's limit
_REST = 2  # periods with the filter off, in which the plant's harmonics are measured again
_RINGING = 0.95  # the rest goes on while they fall faster, or ringing would pass for the usual
_MOST_STRIKES = 3  # each halves the gains, and at an eighth the loop would be of no use


class Guard:
    """Rests a loop that seems to do harm or no good, and then judges it by the plant at rest.

    Harm is a strike, and asks for a survey. Doing no good counts only if it is `curious`.
    """

    def __init__(self, curious: bool) -> None:
        self.strikes = 0
        self.rested: float | None = None  # when the last rest began
        self.wants_survey = False
        self.foreseen = 0.0  # the distortion that the last plan leaves
        self._curious = curious
        self._unfiltered: tuple[Complexes, Floats] | None = None  # the signals, and their sizes
        self._worse = self._futile = self._resting = 0
        self._before = self._least = 0.0  # the harmonics' size before the rest, and since

    @property
    def given_up(self) -> bool:
        return self.strikes >= _MOST_STRIKES

    def allows(self, forecast: Forecast, sizes: Floats, time: float) -> bool:
        """Whether the filter may act, after the period that the forecast has measured."""
        if self.given_up:
            return False
        harmonics = norm(forecast.signals[: len(sizes), 2:])
        if self._unfiltered is None or self._resting:
            self._unfiltered = forecast.signals, sizes
        if self._resting:
            self._rest(harmonics)
            return False
        # The load may since have grown, or the fundamental alone have sagged.
        signals, then = self._unfiltered
        usual = _distortion(signals, np.minimum(then, sizes))
        now = _distortion(forecast.signals, sizes)
        unforeseen = now > _WORSE * max(self.foreseen, _HARMLESS)
        self._worse = self._worse + 1 if unforeseen and now > _WORSE * usual else 0
        futile = unforeseen and now > _FUTILE * usual  # an oscillation beats, so a dip is no end
        self._futile = max(self._futile + (1 if futile else -1), 0)
        if self._worse == _PATIENCE or (self._futile == _LONG and self._curious):
            self._resting, self.rested, self._before, self._least = _REST, time, harmonics, np.inf
            self._worse = self._futile = 0
        return not self._resting

    def _rest(self, harmonics: float) -> None:
        self._resting = _REST if harmonics < _RINGING * self._least else self._resting - 1
        self._least = min(self._least, harmonics)
        if not self._resting:
            harmed = self._before > _WORSE * harmonics
            self.strikes += harmed
            doubted = self._curious and self._before > _FUTILE * harmonics
            self.wants_survey = harmed or doubted

    def surveyed(self, changed: bool) -> None:
        """Strikes were no fault of the gains if the plant has `changed`."""
        self.wants_survey, self._curious = False, changed
        self._unfiltered = None  # the probe's own ringing is none of the loop's doing
        if changed:
            self.strikes = 0

    def expect(self, forecast: Forecast, plan: Complexes, sizes: Floats) -> None:
        """What a limit or a lack of inputs leaves is foreseen, and no fault of the loop's."""
        left = forecast.disturbance.copy()
        left[:, : plan.shape[1]] += through(forecast.tuning.gains, plan)
        self.foreseen = _distortion(left, sizes)


def _distortion(spectra: Complexes, sizes: Floats) -> float:
    return norm(spectra[: len(sizes), 2:] / sizes[:, None])
