"""Watch the loop, and step in when it does not converge.

An input that moves without helping is held. A linear plant that has changed since the probe, as
when a capacitor bank is switched, is identified anew from the loop's own signals. A loop that runs
away regardless is stopped.
"""

from collections import deque

import numpy as np

from cosim.arrays import Floats
from cosim.control.estimation import Observer, Window
from cosim.control.fourier import nominal_steps, norm, watched_orders
from cosim.control.frequency import FrequencyTracker
from cosim.control.identification import best_simulation, dependence, identify, misfit
from cosim.control.interface import Setup
from cosim.control.lcmpc.stall import Stall
from cosim.control.model import Model

_UNREST = 0.02  # a change from one period to the next, as a share of the signals
_PERIODS = 3  # of unrest before the first attempt at a new model, which is fitted to as many
_FAILING = 0.4  # times the distortion without the filter
_GOOD_FIT = 0.2  # the largest error of a new model, which the sensor's noise is part of
_RUNAWAY = 3.0  # times the distortion without the filter
_RUNAWAY_PERIODS = 8


class Supervisor:
    """Judges each measured period of one model's loop."""

    def __init__(self, setup: Setup, model: Model) -> None:
        self._setup, self._model = setup, model
        self._windows: deque[Window] = deque(maxlen=_PERIODS + 1)
        self._uncompensated = np.zeros((len(setup.shape), 0), dtype=complex)  # the harmonics
        self._steps = 1 / (setup.frequency * setup.step)  # in a period, when that was last known
        self._failing = False
        self._restless = self._worse = 0
        self._patience = _PERIODS
        self.stall = Stall(setup.amplitude, model)

    @property
    def runs_away(self) -> bool:
        return self._worse >= _RUNAWAY_PERIODS

    def observe(self, window: Window, tracker: FrequencyTracker, limited: bool) -> None:
        if tracker.settled:
            self._steps = 2 * np.pi / tracker.angle()
        self._windows.append(window)
        if len(self._windows) == 1 or not window.inputs.any():
            self._uncompensated = window.signals[:, 2:]
            self.stall.release()
            return
        parts = window.signals[:, 2:], self._uncompensated, window.signals[:, 1:2]
        distortion, before, fundamental = (norm(x * window.signal_weights) for x in parts)
        self._failing = distortion > _FAILING * before
        worse = not limited and distortion > _RUNAWAY * max(before, 0.1 * fundamental)
        self._worse = self._worse + 1 if worse else 0
        change = (window.disturbance - self._windows[-2].disturbance) * window.signal_weights
        if norm(change[:, 1:]) > _UNREST:
            self._restless += 1
        else:
            self._restless, self._patience = 0, _PERIODS
        self.stall.observe(window)

    def better_model(self, observer: Observer) -> Model | None:
        """A model that explains the loop's unrest, if there is unrest and such a model."""
        if not self._model.may_be_linear or self._restless < self._patience:
            return None
        self._patience = self._restless + max(1, self._restless - 2 * _PERIODS)
        inputs, outputs = (_change(record, self._steps) for record in observer.record)
        if not (inputs.any(axis=0).all() and outputs.any(axis=0).all()):
            return None
        steps, orders = nominal_steps(self._setup), watched_orders(self._setup)
        old = best_simulation(self._model.response, inputs, outputs)
        old_error = _error(old, outputs)
        if old_error < _GOOD_FIT or dependence(outputs - old, inputs, steps) < self._proof():
            return None
        response = identify(inputs, outputs, steps, orders)
        modelled = best_simulation(response, inputs, outputs)
        error = _error(modelled, outputs)
        if not error < min(_GOOD_FIT, old_error / 3):
            return None
        errors = np.minimum(misfit(outputs, modelled, steps, orders), 1)
        return Model(response, self._model.directions, errors, error, True, {})

    def _proof(self) -> float:
        """The dependence on the input that convicts the model.

        Noise that goes round the loop gives up to about 0.2, but noise also hides true dependence.
        So less will do while the fundamental shows that the grid and its load are steady.
        """
        if not self._failing:  # a saturating plant gives up to about 0.8, and a new model harms it
            return 0.95
        fundamentals = np.array([window.disturbance[:, 1] for window in self._windows])
        moved = (fundamentals - fundamentals[-1]) * self._windows[-1].signal_weights.T
        return 0.08 if np.abs(moved).max() < 0.1 else 0.3


def _change(record: Floats, steps: float) -> Floats:
    """The change over a period of `steps`, which is free of the periodic disturbance."""
    whole, part = int(steps), steps % 1
    before = (1 - part) * record[1:-whole] + part * record[: -whole - 1]
    return (record[whole + 1 :] - before)[-_PERIODS * whole :]


def _error(modelled: Floats, measured: Floats) -> float:
    errors = np.linalg.norm(modelled - measured, axis=0) / np.linalg.norm(measured, axis=0)
    return float(errors.max())
