"""Watch the loop, and step in when it does not converge.

A linear plant that has changed since the probe, as when a capacitor bank is switched, is
identified anew from the loop's own signals. A loop that runs away regardless is switched off.
"""

import numpy as np

from cosim.arrays import Floats
from cosim.control.estimation import Observer, Window
from cosim.control.fourier import nominal_steps, watched_orders
from cosim.control.frequency import FrequencyTracker
from cosim.control.identification import best_simulation, identify, misfit
from cosim.control.interface import Setup
from cosim.control.model import Model

_UNREST = 0.02  # a change from one period to the next, as a share of the signals
_PERIODS = 3  # of unrest before the first attempt at a new model, which is fitted to as many
_GOOD_FIT = 0.1  # the largest error of a new model
_RUNAWAY = 3.0  # times the distortion without the filter
_RUNAWAY_PERIODS = 8


class Supervisor:
    """Judges each measured period of one model's loop."""

    def __init__(self, setup: Setup, model: Model) -> None:
        self._setup, self._model = setup, model
        self._last: Window | None = None
        self._restless = self._worse = 0
        self._patience = _PERIODS
        self._steps = 1 / (setup.frequency * setup.step)  # in a period, when that was last known
        self._uncompensated = np.zeros(len(setup.shape))

    @property
    def runs_away(self) -> bool:
        return self._worse >= _RUNAWAY_PERIODS

    def observe(self, window: Window, tracker: FrequencyTracker, limited: bool) -> None:
        if tracker.settled:
            self._steps = 2 * np.pi / tracker.angle()
        last, self._last = self._last, window
        distortion = np.linalg.norm(window.signals[:, 2:], axis=1)
        if last is None or not window.inputs.any():
            self._uncompensated = np.maximum(distortion, 0.1 * np.abs(window.signals[:, 1]))
            return
        worse = np.any(distortion > _RUNAWAY * self._uncompensated) and not limited
        self._worse = self._worse + 1 if worse else 0
        change = np.linalg.norm((window.disturbance - last.disturbance) * window.signal_weights)
        self._restless = self._restless + 1 if change > _UNREST else 0

    def better_model(self, observer: Observer) -> Model | None:
        """A model that explains the loop's unrest, if there is unrest and such a model."""
        if self._restless < self._patience or not self._model.may_be_linear:
            return None
        self._patience = self._restless + max(1, self._restless - 2 * _PERIODS)
        inputs, outputs = (_change(record, self._steps) for record in observer.record)
        if not (inputs.any(axis=0).all() and outputs.any(axis=0).all()):
            return None
        steps, orders = nominal_steps(self._setup), watched_orders(self._setup)
        response = identify(inputs, outputs, steps, orders)
        modelled = best_simulation(response, inputs, outputs)
        error = _error(modelled, outputs)
        old_error = _error(best_simulation(self._model.response, inputs, outputs), outputs)
        if not (error < _GOOD_FIT < old_error and 3 * error < old_error):
            return None
        errors = np.minimum(misfit(outputs, modelled, steps, orders), 1)
        return Model(response, self._model.directions, errors, error, True, {})


def _change(record: Floats, steps: float) -> Floats:
    """The change over a period of `steps`, which is free of the periodic disturbance."""
    whole, part = int(steps), steps % 1
    before = (1 - part) * record[1:-whole] + part * record[: -whole - 1]
    return (record[whole + 1 :] - before)[-_PERIODS * whole :]


def _error(modelled: Floats, measured: Floats) -> float:
    errors = np.linalg.norm(modelled - measured, axis=0) / np.linalg.norm(measured, axis=0)
    return float(errors.max())
