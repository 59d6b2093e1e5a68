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
    """Switches off a loop that makes things worse: for a rest, and at the last strike for good.

    If the plant `can_be_surveyed`, that comes after each rest, and a futile loop gets one too.
    """

    def __init__(self, can_be_surveyed: bool) -> None:
        self.strikes: list[float] = []  # the times at which it did
        self.wants_survey = False
        self.foreseen = 0.0  # the distortion that the last plan leaves
        self._can_survey = self._curious = can_be_surveyed
        self._unfiltered: tuple[Complexes, Floats] | None = None  # the signals, and their sizes
        self._worse = self._futile = self._resting = 0
        self._harmonics = 0.0  # their size in the last period

    @property
    def given_up(self) -> bool:
        return len(self.strikes) >= _MOST_STRIKES

    def allows(self, forecast: Forecast, sizes: Floats, time: float) -> bool:
        """Whether the filter may act, after the period that the forecast has measured."""
        before, self._harmonics = self._harmonics, norm(forecast.signals[: len(sizes), 2:])
        ringing = self._resting and self._harmonics < _RINGING * before
        acted = forecast.inputs.any()
        if self._unfiltered is None or not acted:
            self._unfiltered = forecast.signals, sizes
        # The load may since have grown, or the fundamental alone have sagged.
        signals, then = self._unfiltered
        usual = _distortion(signals, np.minimum(then, sizes))
        now = _distortion(forecast.signals, sizes)
        unforeseen = acted and now > _WORSE * max(self.foreseen, _HARMLESS)
        self._worse = self._worse + 1 if unforeseen and now > _WORSE * usual else 0
        futile = unforeseen and now > _FUTILE * usual  # an oscillation beats, so a dip is no end
        self._futile = max(self._futile + (1 if futile else -1), 0) if acted else 0
        if self._worse == _PATIENCE:
            self.strikes.append(time)
        if ringing or self._worse == _PATIENCE or (self._futile == _LONG and self._curious):
            self._resting, self.wants_survey = _REST + 1, self._can_survey
        self._resting = max(self._resting - 1, 0)
        return not self._resting and not self.given_up

    def surveyed(self, changed: bool) -> None:
        """Strikes were no fault of the gains if the plant has `changed`."""
        self.wants_survey, self._curious = False, changed
        if changed:
            self.strikes.clear()

    def expect(self, forecast: Forecast, plan: Complexes, sizes: Floats) -> None:
        """What a limit or a lack of inputs leaves is foreseen, and no fault of the loop's."""
        left = forecast.disturbance.copy()
        left[:, : plan.shape[1]] += through(forecast.tuning.gains, plan)
        self.foreseen = _distortion(left, sizes)


def _distortion(spectra: Complexes, sizes: Floats) -> float:
    return norm(spectra[: len(sizes), 2:] / sizes[:, None])
