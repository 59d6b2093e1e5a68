"""The last resort, for a plant that is further from the model than the margin allows."""

import numpy as np

from cosim.arrays import Complexes, Floats
from cosim.control.estimation import Forecast, through
from cosim.control.fourier import norm

# Distortion is the norm of the shaped signals' harmonics, as shares of their fundamentals.
_WORSE, _PATIENCE = 1.3, 3  # times that without the filter, for so many periods: a step takes two
_HARMLESS = 0.03  # within every standard's limit
_REST = 2  # periods with the filter off, in which the plant is measured again
_MOST_STRIKES = 3  # each halves the gains, and at an eighth the loop would be of no use


class Guard:
    """Switches off a loop that makes things worse: for a rest, and at the last strike for good."""

    def __init__(self) -> None:
        self.strikes: list[float] = []  # the times at which it did
        self._unfiltered: tuple[Complexes, Floats] | None = None  # the signals, and their sizes
        self.foreseen = 0.0  # the distortion that the last plan leaves
        self._worse = self._resting = 0

    @property
    def given_up(self) -> bool:
        return len(self.strikes) >= _MOST_STRIKES

    def allows(self, forecast: Forecast, sizes: Floats, time: float) -> bool:
        """Whether the filter may act, after the period that the forecast has measured."""
        if self._unfiltered is None or not forecast.inputs.any():
            self._unfiltered = forecast.signals, sizes
        # The load may since have grown, or the fundamental alone have sagged.
        signals, then = self._unfiltered
        usual = max(_distortion(signals, np.minimum(then, sizes)), self.foreseen, _HARMLESS)
        worse = _distortion(forecast.signals, sizes) > _WORSE * usual
        self._worse = self._worse + 1 if worse else 0
        if self._worse == _PATIENCE:
            self.strikes.append(time)
            self._resting = _REST + 1
        self._resting = max(self._resting - 1, 0)
        return not self._resting and not self.given_up

    def expect(self, forecast: Forecast, plan: Complexes, sizes: Floats) -> None:
        """What a limit or a lack of inputs leaves is foreseen, and no fault of the loop's."""
        left = forecast.disturbance.copy()
        left[:, : plan.shape[1]] += through(forecast.tuning.gains, plan)
        self.foreseen = _distortion(left, sizes)


def _distortion(spectra: Complexes, sizes: Floats) -> float:
    return norm(spectra[: len(sizes), 2:] / sizes[:, None])
