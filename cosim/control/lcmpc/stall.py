"""Notice that changing the input has stopped helping, and hold the best one that was found."""

from collections import deque
from dataclasses import dataclass

import numpy as np

from cosim.arrays import Complexes
from cosim.control.estimation import Window
from cosim.control.fourier import advanced, norm
from cosim.control.kernel import Cycle
from cosim.control.model import Model

# Errors are shares of the signals.
_WIND_UP_ERROR = 0.005  # a smaller one winds up too slowly to matter
_SATURATING = 0.5  # the model's error up to which a nonlinear plant may just be at a limit
_WANDER_ERROR = 0.02
_PATIENCE = 50  # periods without progress
_PROGRESS = 0.8
_RECALL_PERIODS = 3  # that the plant needs to return to an earlier input's waveform


@dataclass(frozen=True)
class _Trial:
    error: float
    window: Window


class Stall:
    """True while the input is to be held."""

    def __init__(self, amplitude: tuple[float, ...] | None, model: Model) -> None:
        self._amplitude, self._linear = amplitude, model.may_be_linear
        self._may_saturate = self._linear or model.error < _SATURATING
        self.release()

    def __bool__(self) -> bool:
        return self._held is not None

    def release(self) -> None:
        self._wind_up, self._wander = _WindUp(self._linear), _Wander()
        self.wandered = False  # whether that is why the input is held
        self._held: _Trial | None = None
        self._usual, self._periods = 0.0, 0
        self.inputs: Complexes | None = None  # the held ones, referred to phase 0 of the mains

    def observe(self, window: Window) -> None:
        off_cycle = window.signals[:, 1:].copy()
        off_cycle[:, 0] -= Cycle.around(off_cycle[:, 0], self._amplitude).wanted
        error = norm(off_cycle * window.signal_weights)
        if self._held is None:
            trial, self._usual = _Trial(error, window), error
            if self._may_saturate and self._wind_up.observe(trial):
                self._held = trial
            elif not self._linear and self._wander.observe(trial):
                self._held, self.wandered = self._wander.best, True
        elif not self.wandered or self._periods >= _RECALL_PERIODS:
            self._usual = min(self._usual, max(error, self._held.error, _WANDER_ERROR))
            if not self._held.error / 2 < error < 2 * self._usual:  # the plant has changed
                self.release()
        if self._held is not None:
            self._periods += 1
            # The waveform now follows the input, so a held input is tied to the fundamental.
            best = self._held.window
            self.inputs = advanced(best.inputs, window.slip_since(best))


class _WindUp:
    """A limit inside the plant, such as an inverter's voltage: only the input grows."""

    def __init__(self, linear: bool) -> None:
        self._linear = linear
        self._trials: deque[_Trial] = deque(maxlen=6 if linear else 13)

    def observe(self, trial: _Trial) -> bool:
        self._trials.append(trial)
        if len(self._trials) != self._trials.maxlen or trial.error < _WIND_UP_ERROR:
            return False
        errors = [past.error for past in self._trials]
        level = trial.error > _PROGRESS * min(errors[:2]) and max(errors) < 1.5 * min(errors)
        first, weights = self._trials[0], trial.window.input_weights
        if self._linear:
            return level and _moved(first, trial) > 3 * trial.error
        # With a rectifier the input may have far to go before the error falls, but it hardly grows.
        before, now = (norm(x.window.inputs * weights) for x in (first, trial))
        return level and now - before > max(trial.error, 0.05 * before)


class _Wander:
    """An input that keeps moving without progress.

    Patience runs out the sooner, the further the error is above the least so far.
    """

    def __init__(self) -> None:
        self._last: _Trial | None = None
        self.best: _Trial | None = None
        self._goal, self._waited = np.inf, 0.0

    def observe(self, trial: _Trial) -> bool:
        last, self._last = self._last or trial, trial
        moved = _moved(last, trial)
        load_changed = trial.error > 2 * last.error + 8 * moved
        if self.best is None or load_changed or trial.error < self.best.error:
            self.best = trial
        if load_changed or trial.error < max(self._goal, _WANDER_ERROR):
            self._goal, self._waited = _PROGRESS * self.best.error, 0.0
        elif moved > 0.1 * trial.error:  # an input that rests at a limit has settled
            self._waited += min(max(trial.error / (2 * self.best.error + 1e-12), 1), 10)
        return self._waited > _PATIENCE


def _moved(first: _Trial, last: _Trial) -> float:
    return norm((last.window.inputs - first.window.inputs) * last.window.input_weights)
