"""One mains period of control steps, and the Fourier series that live on it.

A spectrum X (signals, orders + 1) holds peak phasors from order 0 up. It stands for
x(k) = Re Σ X[n] exp(i n φ k), where k counts steps from the centre of its period.
"""

import math

import numpy as np

from cosim.arrays import Complexes, Floats
from cosim.control.interface import Setup

_THD_ORDERS = 40
_WATCHED_ORDERS = 75  # half as many again as the standards count
_RESOLVED = 0.38  # orders for each step of a period; below a half even if the mains is 25 % fast


def nominal_angle(setup: Setup) -> float:
    """φ = ωτ, the angle of one control step at the nominal frequency."""
    return 2 * math.pi * setup.frequency * setup.step


def nominal_steps(setup: Setup) -> int:
    """The whole number of control steps nearest to a nominal period."""
    return round(1 / (setup.frequency * setup.step))


def watched_orders(setup: Setup) -> int:
    """The highest order to estimate: those injected, and more if the step allows."""
    return max(setup.harmonics, min(_WATCHED_ORDERS, int(_RESOLVED * nominal_steps(setup))))


def probed_orders(setup: Setup) -> int:
    """The highest order at which the model must be good: those injected, and those of THD."""
    return min(max(setup.harmonics, _THD_ORDERS), watched_orders(setup))


def norm(values: np.ndarray) -> float:
    """The root of the summed squares of all entries."""
    return math.sqrt(np.vdot(values, values).real)


def advanced(spectrum: Complexes, angle: float) -> Complexes:
    """The same periodic signals, seen from a centre that is later by `angle` of the mains."""
    return spectrum * np.exp(1j * angle * np.arange(spectrum.shape[-1]))


class Period:
    """The steps nearest to one period, for a mains that turns by `angle` in each step.

    Analysis is by least squares, so it is exact also when a period is not a whole number of steps.
    """

    def __init__(self, angle: float, orders: int) -> None:
        self.angle = angle
        self.orders = orders
        self.steps = round(2 * math.pi / angle)
        self.centre = (self.steps - 1) / 2
        waves = np.ones((self.steps, orders + 1), dtype=complex)
        waves[:, 1:] = np.exp(-1j * angle * (np.arange(self.steps) - self.centre))[:, None]
        self._basis = np.cumprod(waves, axis=1).view(np.float64)
        # The ridge settles the imaginary part of order 0, and orders near half the sampling rate.
        gram = self._basis.T @ self._basis + 1e-7 * self.steps * np.eye(2 * orders + 2)
        self._inverse = np.zeros_like(gram)
        for part in np.s_[::2, 1::2]:  # about the centre, cosines are orthogonal to sines
            self._inverse[part, part] = np.linalg.inv(gram[part, part])

    def basis(self, orders: int) -> Floats:
        """The matrix (steps, 2 orders + 2) from one signal's flat spectrum to its samples."""
        return self._basis[:, : 2 * orders + 2]

    def analyse(self, samples: Floats) -> Complexes:
        """The spectra (..., signals, orders + 1) of samples (..., steps, signals)."""
        return (samples.swapaxes(-1, -2) @ self._basis @ self._inverse).view(np.complex128)

    def synthesise(self, spectrum: Complexes) -> Floats:
        """The samples (steps, signals) of a spectrum."""
        parts = np.ascontiguousarray(spectrum).view(np.float64)
        return self.basis(spectrum.shape[-1] - 1) @ parts.T
