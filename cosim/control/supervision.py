"""Watch the loop, and step in when it does not converge.

A linear plant that has changed since the probe, as when a capacitor bank is switched, is
identified anew from the loop's own signals. An input that grows without helping is held, and a
loop that runs away is switched off.
"""

from collections import deque

import numpy as np

from cosim.arrays import Floats
from cosim.control.estimation import Observer, Window
from cosim.control.fourier import nominal_steps, norm, watched_orders
from cosim.control.frequency import FrequencyTracker
from cosim.control.identification import best_simulation, dependence, identify, misfit
from cosim.control.interface import Setup
from cosim.control.kernel import Cycle
from cosim.control.model import Model

_UNREST = 0.02  # a change from one period to the next, as a share of the signals
_PERIODS = 3  # of unrest before the first attempt at a new model, which is fitted to as many
_GOOD_FIT = 0.1  # the largest error of a new model
_DEPENDENCE = 0.3  # noise that goes round the loop gives up to about 0.2
_RUNAWAY = 3.0  # times the distortion without the filter
_RUNAWAY_PERIODS = 8
_STALL_PERIODS = 12
_STALL_GROWTH = 1.05  # of the input over those periods
_STALL_ERROR = 0.005  # a smaller one winds up too slowly to matter
_CHANGED = 1.3


class Supervisor:
    """Judges each measured period of one model's loop."""

    def __init__(self, setup: Setup, model: Model) -> None:
        self._setup, self._model = setup, model
        self._last: Window | None = None
        self._restless = self._worse = 0
        self._patience = _PERIODS
        self._history: deque[tuple[float, float]] = deque(maxlen=_STALL_PERIODS + 1)
        self._stalled_at: float | None = None
        self._steps = 1 / (setup.frequency * setup.step)  # in a period, when that was last known
        self._uncompensated = np.zeros(len(setup.shape))

    @property
    def runs_away(self) -> bool:
        return self._worse >= _RUNAWAY_PERIODS

    @property
    def stalled(self) -> bool:
        """Whether more input has stopped helping, and nothing has changed since."""
        return self._stalled_at is not None

    def observe(self, window: Window, tracker: FrequencyTracker, limited: bool) -> None:
        if tracker.settled:
            self._steps = 2 * np.pi / tracker.angle()
        last, self._last = self._last, window
        distortion = np.array([norm(spectrum[2:]) for spectrum in window.signals])
        if last is None or not window.inputs.any():
            self._uncompensated = np.maximum(distortion, 0.1 * np.abs(window.signals[:, 1]))
            self._stalled_at = None
            return
        worse = not limited and (distortion > _RUNAWAY * self._uncompensated).any()
        self._worse = self._worse + 1 if worse else 0
        change = norm((window.disturbance - last.disturbance)[:, 1:] * window.signal_weights)
        self._restless = self._restless + 1 if change > _UNREST else 0
        self._watch_progress(window)

    def _watch_progress(self, window: Window) -> None:
        """A limit inside the plant, such as an inverter's voltage, would wind the input up."""
        off_cycle = window.signals[:, 1:].copy()
        off_cycle[:, 0] -= Cycle.around(off_cycle[:, 0], self._setup.amplitude).wanted
        error = norm(off_cycle * window.signal_weights)
        if self._stalled_at is not None:
            if not 1 / _CHANGED < error / self._stalled_at < _CHANGED:
                self._stalled_at = None
            return
        self._history.append((error, norm(window.inputs[:, 1:])))
        if len(self._history) > _STALL_PERIODS and error > _STALL_ERROR:
            errors, efforts = np.array(self._history).T
            steady = error > 0.8 * errors[:3].min() and errors.max() < 2 * errors.min()
            if steady and efforts[-1] > _STALL_GROWTH * efforts[0]:
                self._stalled_at = error
                self._history.clear()

    def better_model(self, observer: Observer) -> Model | None:
        """A model that explains the loop's unrest, if there is unrest and such a model."""
        if self._restless < self._patience or not self._model.may_be_linear:
            return None
        self._patience = self._restless + max(1, self._restless - 2 * _PERIODS)
        inputs, outputs = (_change(record, self._steps) for record in observer.record)
        if not (inputs.any(axis=0).all() and outputs.any(axis=0).all()):
            return None
        steps, orders = nominal_steps(self._setup), watched_orders(self._setup)
        old = best_simulation(self._model.response, inputs, outputs)
        old_error = _error(old, outputs)
        if old_error < _GOOD_FIT or dependence(outputs - old, inputs, steps) < _DEPENDENCE:
            return None
        response = identify(inputs, outputs, steps, orders)
        modelled = best_simulation(response, inputs, outputs)
        error = _error(modelled, outputs)
        if not error < min(_GOOD_FIT, old_error / 3):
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
