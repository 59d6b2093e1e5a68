"""At every step: keep the signals on the planned cycle. All of it is one matrix times a vector."""

import math
from itertools import accumulate

import numpy as np

from cosim.arrays import Complexes, Floats
from cosim.control.estimation import Forecast, Tuning, through
from cosim.control.fourier import advanced, norm
from cosim.control.interface import Measurement, Setup
from cosim.control.lcmpc.design import Law
from cosim.control.model import Model
from cosim.control.response import triangle

_FADE_IN = 5  # periods after the switch-on, over which the feedback's bound widens
_RUNAWAY = 4.0  # times that bound: a feedback that asks for more is pumping a resonance
# With a noisy sensor, the forecast counts by the share of the surprise's power that is not noise.
_SMOOTHING = 0.1  # of that power, a step
_NOISE_LEVEL = 2.0  # times the noise's variance, which that power seldom passes by chance


class Feedback:
    """Runs a `Law` on a tape that has a row for each step of the period.

    A row holds the states, the new measurement and what was planned. The matrix turns it into the
    next row's states, of which the input is one.
    """

    def __init__(self, setup: Setup, model: Model, law: Law) -> None:
        self._setup, self._model, self._law = setup, model, law
        self._window = np.array(triangle(setup.substeps))
        self._columns = setup.columns(model.signals)
        (p, n), m = model.response.C.shape, len(setup.inputs)
        states = {"x": n, "w": 2 * p, "pending": n * bool(setup.delay), "slid": 2 * p, "carry": p}
        states |= {"surprise": p, "boost": m, "input": m}
        given = {"sums": 2 * len(setup.shape + setup.measure), "applied": m}
        sizes = states | given | {"last": p, "cycle": m, "calm": m}
        ends = accumulate(sizes.values())
        self._at = {key: slice(end - sizes[key], end) for key, end in zip(sizes, ends, strict=True)}
        self._states = slice(sum(states.values()))
        self._tape, self._row = np.zeros((1, sum(sizes.values()))), 0
        self._tuning: Tuning | None = None
        self._free = np.zeros((p, p), dtype=complex)
        self._authority = self._widest = 0.0
        self.tripped = False  # in this period, whose rest then follows the plan
        self._rationed = setup.rms_limit is not None and not setup.filter_current
        self._power = 0.0
        self.forecasts = True  # if not, the feedback only damps the plant

    def load(self, forecast: Forecast, plan: Complexes | None, free: Complexes) -> None:
        """Begin a period with this input (q, harmonics + 1), or with none.

        `free` (p, p) projects on the part of the disturbance's fundamental that is left alone.
        """
        setup, period, at = self._setup, forecast.period, self._at
        if forecast.tuning is not self._tuning or np.abs(free - self._free).max() > 1e-9:
            self._tune(forecast.tuning, free)
        tape = np.zeros((period.steps + 1, self._tape.shape[1]))
        tape[0, self._states] = self._tape[self._row, self._states]
        self._tape, self._row, self.tripped = tape, 0, False
        late = -period.angle * (setup.delay + 1)  # the step that a row measures
        tape[:-1, at["last"]] = period.synthesise(advanced(forecast.residual, late))
        slid = (forecast.residual - forecast.memory)[:, 1]
        slid = slid * np.exp(1j * (late - period.angle * period.centre))
        tape[0, at["slid"]] = np.concatenate([slid.real, slid.imag])
        self._authority = 0.0 if plan is None else min(1, self._authority + 1 / _FADE_IN)
        if plan is None:
            return

        # The tables hold the plan, and cancel what the feedback would do on the cycle itself.
        cycle, calm = (through(gains, forecast.memory) for gains in self._on_memory)
        cycle[:, : plan.shape[1]] += plan + through(self._on_plan, plan)
        tape[:-1, at["cycle"]], tape[:-1, at["calm"]], self._planned = (
            period.synthesise(self._model.directions @ each) for each in (cycle, calm, plan)
        )
        if self._rationed:
            self._spare = setup.rms_limits**2 * period.steps - np.sum(self._planned**2, axis=0)
        outputs, inputs = self._model.scales
        self._noise = (setup.noise * norm(forecast.signals[self._columns].T / outputs)) ** 2 / 2
        # The feedback adds at most the fundamental's worth, so even an unstable loop is finite.
        gains = np.maximum(outputs, np.abs(forecast.tuning.gains[1] * inputs).max(axis=1))
        reach = np.abs(forecast.disturbance[:, 1] / gains).max() * inputs.max()
        peak = np.abs(self._planned).max()
        self._bounds = np.minimum(setup.input_limits, peak + self._authority * reach)
        self._least_bound = float(self._bounds.min())
        # It also asks for much while the bound is narrow: as that fades in, or in a sag.
        self._widest = max(self._widest, peak + reach)
        self._trip = _RUNAWAY * self._widest if self._authority == 1 else math.inf

    def step(self, seen: Measurement) -> Floats:
        """The input (1, m), from the one step that has been measured since the last."""
        at, k = self._at, self._row
        row, following = self._tape[k], self._tape[k + 1]
        self._row = k + 1
        row[at["sums"]] = self._window.dot(seen.rows[0]).ravel()
        row[at["applied"]] = seen.inputs
        self._matrix.dot(row, following[self._states])
        command = following[at["input"]]
        if not self._authority:
            command[:] = 0
            return command[None]
        if not self.forecasts:
            command -= following[at["boost"]]
        elif self._noise:
            surprise = following[at["surprise"]]
            self._power += _SMOOTHING * (surprise.dot(surprise) - self._power)
            doubt = min(1.0, _NOISE_LEVEL * self._noise / (self._power + 1e-300))
            command -= doubt * following[at["boost"]]
        if (size := math.hypot(*command.tolist())) > self._least_bound:
            self.tripped |= size > self._trip
            np.minimum(np.maximum(command, -self._bounds), self._bounds, out=command)
        if self.tripped:
            command[:] = self._planned[k]
        if self._rationed:
            self._ration(command, self._planned[k])
        return command[None]

    def _ration(self, command: Floats, planned: Floats) -> None:
        """Leave the plan only while the period's RMS limit has room for it."""
        spare = self._spare + planned**2 - command**2
        if spare.min() < 0:
            command[:] = planned
        else:
            self._spare = spare

    def _tune(self, tuning: Tuning, free: Complexes) -> None:
        self._tuning, self._free = tuning, free
        law, model, delay, angle = self._law, self._model, self._setup.delay, tuning.period.angle
        self._on_plan, *self._on_memory = law.gains(tuning, delay)
        alone = np.linalg.solve(tuning.colour[1], free @ tuning.colour[1])
        through_x, through_w = (gains[1] @ alone for gains in self._on_memory)

        # Each name stands for the rows that pick it from the tape, so this reads as the equations.
        unit = np.eye(self._tape.shape[1])
        x, w, pending, slid, carry, _, _, commanded, sums, applied, last, cycle, calm = (
            unit[part] for part in self._at.values()
        )
        before, after = (half[self._columns] for half in np.split(sums, 2))
        plant, directions = model.response, model.directions
        u = directions.T @ applied
        e = carry + after - plant.C @ x - plant.D @ u
        # How far the fundamental of the period up to now is from the memory's: a sliding DFT.
        surprise = e - last
        slid = slid[: len(e)] + 1j * slid[len(e) :] + angle / math.pi * surprise
        slid = slid * np.exp(1j * angle)
        ahead = slid * np.exp(1j * angle * delay)
        x = plant.A @ x + model.innovations.B @ np.vstack([u, e])
        w = law.forecast.A @ w + law.forecast.B @ e
        move = (through_x @ ahead).real - law.on_state @ x
        move -= law.on_last @ directions.T @ commanded
        if delay:
            arrived = np.linalg.matrix_power(plant.A, delay) @ plant.B @ u
            pending = plant.A @ pending + plant.B @ directions.T @ commanded - arrived
            move -= law.on_pending @ pending
        boost = calm + directions @ ((through_w @ ahead).real - law.on_forecast @ w)
        states = [x, w, pending, slid.real, slid.imag, before, surprise / model.scales[0][:, None]]
        self._matrix = np.vstack([*states, boost, cycle + directions @ move + boost])
