"""The reference from the load's current, in the synchronous frame, at every step."""

import cmath
from typing import Any

import numpy as np

from cosim.arrays import Complexes, Floats
from cosim.control.baselines.synchronous import (
    History,
    Idle,
    Limiter,
    LinkLoop,
    MovingAverage,
    Pll,
    longest_period,
    wanted_angle,
)
from cosim.control.fourier import norm
from cosim.control.interface import Measurement, Setup
from cosim.control.settings import read_options
from cosim.errors import InputError

_LEADS = np.radians(np.arange(0, 20, 0.05))  # of the mains
_CLEAN = 0.01  # harmonics below this share are too faint to tune on


class PqReference:
    """The d-q form of the p-q method, which equals it on a sinusoidal, balanced voltage.

    With the PLL's angle θ, a = (1) or (1, e^-j120°, e^j120°), and m phases:

        I    = mean of (2 / m) aᴴ i_L e^(-jθ) over `window` periods      d + jq
        î_L  = i_L(k) + i_L(k + D - N) - i_L(k - N)                      D steps ahead
        i_c  = ±(î_L - Re(a I e^(jθ(k + D)))) + I_dc v̂(k + D)

    N is the period, v̂ the voltage's unit sine, and I_dc comes from the link's PI. With
    `power_factor`, I is turned to that angle and keeps its active part. D is the delay of the loop;
    it and the sign are fitted in a trial run. With `predict` off, D is zero, as in the textbook.
    Nothing feeds the result back.
    """

    honours = ("power_factor", "hold", "limit", "rms_limit")

    def __init__(self, setup: Setup) -> None:
        options = read_options(setup, window=1.0, predict=True)
        self._window = options["window"]
        if not 2 * setup.frequency * setup.step <= self._window <= 1:
            raise InputError("controller.options.window: must be from two steps to 1 period.")
        if setup.amplitude:
            raise InputError("controller.amplitude: a reference from the load cannot hold it.")
        self._setup, self._loads = setup, _load_columns(setup)
        idle = Idle(setup)
        self._pll = Pll(setup, idle)
        if len(self._loads) != len(self._pll.turns):
            raise InputError(
                "controller.shape: the pq controller needs one phase with one input, or three "
                "phases about 120° apart with three."
            )
        self._sign, lead = _commissioned(idle, self._loads, self._pll.turns)
        self._ahead = lead + setup.delay if options["predict"] else 0.0
        rating = abs(idle.spectra[self._loads, 1]).max() or 1.0
        self._link = setup.hold and LinkLoop(setup, idle, self._pll, rating, self._window)
        self._past, self._mean = History(longest_period(setup)), MovingAverage(setup)
        self._limiter, self._turned = Limiter(setup), wanted_angle(setup)

    def update(self, seen: Measurement) -> Floats:
        pll, inputs = self._pll, np.zeros(len(self._loads))
        if not len(seen.rows):
            return inputs[None]
        means, load = seen.means[0], seen.latest[self._loads]
        pll.update(means)
        self._past.add(load)
        theta, period = pll.theta + pll.angle, pll.period
        vector = 2 / len(load) * complex(np.vdot(pll.turns, load)) * cmath.exp(-1j * theta)
        kept = self._mean(vector, self._window * period)
        acting = pll.locked and seen.step >= self._setup.start
        active = self._link(means, acting) if self._link else 0.0
        if acting:
            if self._setup.power_factor is not None:
                drawn = (kept / pll.along).real - self._sign * active
                kept = (drawn * self._turned + self._sign * active) * pll.along
            load = load + self._past.ago(period - self._ahead % period) - self._past.ago(period)
            wave = pll.turns * cmath.exp(1j * (theta + self._ahead * pll.angle))
            inputs = self._sign * (load - (kept * wave).real) + active * (pll.along * wave).real
        return self._limiter(inputs, period)[None]

    def report(self) -> dict[str, Any]:
        return {"lead_s": self._ahead * self._setup.step}


def _load_columns(setup: Setup) -> list[int]:
    others = {*setup.voltage, *setup.hold}
    loads = [name for name in setup.measure if name not in others][: len(setup.inputs)]
    if len(loads) < len(setup.inputs):
        raise InputError(
            "controller.measure: the pq controller needs the load's current for each input, "
            "named first."
        )
    return setup.columns(loads)


def _commissioned(idle: Idle, loads: list[int], turns: Complexes) -> tuple[float, float]:
    """The sign, and the lead in steps, that leave the least distortion, from one trial injection.

    Under the input α L, with L the load's harmonics, the load moves by α g L and the shaped
    signals Y by α ΔY. A reference of ρ times the load thus settles at α = ρ / (1 - ρ g).
    """
    orders, shaped = np.arange(idle.spectra.shape[1]), idle.shaped
    trial = idle.spectra[loads] * (orders > 1)
    size = norm(idle.spectra[loads, 1]) or 1.0
    if norm(trial) < _CLEAN * size:  # so far; a bridge whose current reaches the grid stands in
        bridge = np.isin(orders, (5, 7, 11, 13)) / np.maximum(orders, 1)
        trial = size * bridge * turns[:, None] ** orders
        shaped = np.resize(trial, shaped.shape)
    moved = idle.under(trial) - idle.spectra
    power = np.sum(abs(trial) ** 2, axis=0)
    present = power > _CLEAN**2 * power.sum()
    g = np.sum(moved[loads] * trial.conj(), axis=0)[present] / power[present]
    rho = np.multiply.outer([1, -1], np.exp(1j * np.outer(_LEADS, orders[present])))
    left = shaped[:, present] + (rho / (1 - rho * g))[:, :, None] * moved[: len(shaped), present]
    cost = np.sum(abs(left) ** 2, axis=-1) @ (1 / np.sum(abs(idle.shaped) ** 2 + 1e-30, axis=1))
    sign, lead = np.unravel_index(cost.argmin(), cost.shape)
    return (1.0, -1.0)[sign], float(_LEADS[lead] / idle.period.angle)
