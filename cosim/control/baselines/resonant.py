"""Resonant control of the shaped signals, at every step."""

import cmath
from typing import Any

import numpy as np

from cosim.arrays import Complexes, Floats
from cosim.control.baselines.synchronous import (
    Idle,
    Limiter,
    LinkLoop,
    MovingAverage,
    Pll,
    wanted_angle,
)
from cosim.control.fourier import nominal_angle
from cosim.control.interface import Measurement, Setup
from cosim.control.model import obtain_model
from cosim.control.response import Sensor
from cosim.control.settings import read_options
from cosim.errors import InputError

# An order that the input reaches more weakly than this, against the strongest, converges more
# slowly: a larger inverse would spill onto the frequencies between the others.
_WEAKEST = 0.1
_UNREACHED = 1e-3  # of an order's strongest direction, as the zero sequence is on three wires


class Resonant:
    """A resonator for each order, with the phase lead and the gain of the plant's inverse there.

    Each is written as an integrator in its own rotating frame. With the PLL's angle θ, a period
    of N steps, and the probed response G_n at order n:

        e    = y - Re(W e^(jθ))
        C_n ← C_n - (2 gain / N) (e e^(-jnθ) + G_n X_n)
        u    = Σ Re(G_n⁺ mean(C_n) e^(jnθ(k + delay + 1))) + I_dc cos θ

    The mean is over the last period. It keeps the resonators out of each other's way, and makes
    the bank a repetitive controller in its DFT form: an order's error shrinks by 1 - gain a period.
    W is the last period's fundamental of y; of three phases, its positive sequence. `amplitude`
    and `power_factor` change W, and only what they change is integrated at order 1. X_n is what
    the limits cut off u, which stops windup. I_dc comes from the link's PI.
    """

    honours = ("power_factor", "hold", "orders", "weights", "limit", "rms_limit")

    def __init__(self, setup: Setup) -> None:
        self._gain = read_options(setup, gain=0.7)["gain"]
        self._setup, self._model, idle = setup, obtain_model(setup), Idle(setup)
        self._pll, self._turns = Pll(setup, idle), idle.turns
        if setup.power_factor is not None and len(setup.shape) != len(self._pll.turns):
            raise InputError(
                "controller.power_factor: the resonant controller sets it for one phase or three."
            )
        self._orders = np.array([1, *(setup.orders or range(2, setup.harmonics + 1))])
        gains = self._model.response.gains(nominal_angle(setup), self._orders.max())
        self._gains = gains[self._orders, : len(setup.shape)] @ self._model.directions.T
        inverse = _inverses(self._gains, np.abs(idle.shaped[:, 1]), setup)
        self._inverse = inverse.transpose(1, 0, 2).reshape(len(setup.inputs), -1)
        self._corrections = np.zeros((len(self._orders), len(setup.shape)), dtype=complex)
        rating = abs(idle.shaped[:, 1]).max() / abs(self._gains).max()
        self._link = setup.hold and LinkLoop(setup, idle, self._pll, rating, window=1.0)
        self._sensor, self._mean, self._limiter = Sensor(), MovingAverage(setup), Limiter(setup)
        self._smoothed = MovingAverage(setup)

    def update(self, seen: Measurement) -> Floats:
        setup, pll = self._setup, self._pll
        if not len(seen.rows):
            return np.zeros((1, len(setup.inputs)))
        means, y = seen.means[0], self._sensor.read(seen.rows)[0, : len(setup.shape)]
        pll.update(means)
        theta = pll.theta + cmath.phase(pll.along)
        fundamental = self._mean(2 * y * cmath.exp(-1j * pll.theta), pll.period) / pll.along
        acting = pll.locked and seen.step >= setup.start
        active = self._link(means, acting) if self._link else 0.0
        if not acting:
            return np.zeros((1, len(setup.inputs)))

        wanted, rate = self._wanted(fundamental), 2 * self._gain / pll.period
        error = y - (wanted * cmath.exp(1j * theta)).real
        self._corrections -= np.exp(-1j * theta * self._orders)[:, None] * (rate * error)
        self._corrections[0] = self._permitted(self._corrections[0], wanted)
        waves = np.exp(1j * (theta + (setup.delay + 1) * pll.angle) * self._orders)[:, None]
        asked = (
            self._inverse @ (self._smoothed(self._corrections, pll.period) * waves).ravel()
        ).real
        if active:
            asked = asked + active * (pll.turns * waves[0]).real
        inputs = self._limiter(asked, pll.period)
        if (cut := asked - inputs).any():
            self._corrections -= rate * (self._gains @ cut) / waves
        return inputs[None]

    def report(self) -> dict[str, Any]:
        return {"model": self._model.report}

    def _balanced(self, phasors: Complexes) -> Complexes:
        turns = self._turns
        return phasors if turns is None else turns * (np.vdot(turns, phasors) / 3)

    def _wanted(self, fundamental: Complexes) -> Complexes:
        wanted, turns = self._balanced(fundamental), self._pll.turns
        if self._setup.power_factor is not None:
            wanted = np.asarray((wanted / turns).real * turns * wanted_angle(self._setup))
        if self._setup.amplitude:
            wanted = self._setup.amplitude * np.exp(1j * np.angle(wanted))
        return wanted

    def _permitted(self, correction: Complexes, wanted: Complexes) -> Complexes:
        """Of a correction at order 1: its unbalance, and what moves a set amplitude or angle."""
        balanced = self._balanced(correction)
        permitted = correction - balanced
        if self._setup.power_factor is not None:
            along = 1j * self._pll.turns
        elif self._setup.amplitude:
            along = wanted / abs(wanted)
        else:
            return permitted
        return permitted + (balanced / along).real * along


def _inverses(gains: Complexes, sizes: Floats, setup: Setup) -> Complexes:
    """(orders, m, r) inverses, for the least sum of the signals' weighted squared THDs."""
    weights = np.sqrt(setup.weights or 1.0) / np.where(sizes, sizes, 1)
    reach = np.linalg.norm(gains * weights[:, None], axis=(0, 1))
    reach = np.where(reach > 1e-9 * reach.max(), reach, np.inf)
    left, values, right = np.linalg.svd(gains * weights[:, None] / reach, full_matrices=False)
    inverted = (values > _UNREACHED * values[:, :1]) / np.maximum(values, _WEAKEST * values.max())
    inverse = (left * inverted[:, None] @ right).conj().swapaxes(1, 2)
    return inverse / reach[:, None] * weights
