"""The limit-cycle kernel as a cost on predicted spectra, for one signal or three phases."""

import math

import numpy as np

from cosim.arrays import Complexes
from cosim.control.limit_cycle import NeimarkSacker


class Kernel:
    """The paper's kernel residual x⁺ − (1 + μ + α xᵀx) R x, weighted by harmonic.

    Unweighted, it counts order n about n times too much. So the residual is taken in the frame
    that turns with the cycle, and each harmonic of its radial and its tangential part is divided
    by the kernel's own gain on the cycle. Near the cycle the cost is then THD² + unbalance² +
    (amplitude error)². The kernel sees no phase and no zero sequence, and would mistake a slow
    offset for distortion, so those three get plain squares.
    """

    def __init__(self, mu: float, alpha: float, angle: float, orders: int) -> None:
        self._map = NeimarkSacker(mu, alpha, phi=0.0)  # the frame has done the turning
        self._orders = orders
        self._points = 16 * math.ceil((orders + 1) / 4)  # enough for the cubic term
        self._shift = np.exp(1j * angle * np.fft.fftfreq(self._points, 1 / self._points))
        step = np.exp(1j * angle * np.arange(self._points // 2 + 1)) - 1
        gains = np.abs(np.stack([step + 2 * mu, step], axis=1))
        self._weights = np.divide(1, gains**2, out=np.zeros_like(gains), where=gains > 1e-9)
        self._weights[orders + 2 :] = 0

    def cost(self, parts: Complexes) -> tuple[float, Complexes]:
        """The cost of the spectrum (r, orders + 1) of a cycle's parts, and its gradient.

        The rows are the forward part and, for three phases, the backward and the zero sequence.
        """
        forward, backward = slice(self._orders), slice(-2, -self._orders - 2, -1)
        turning = np.zeros(self._points, dtype=complex)
        turning[forward] = parts[0, 1:]
        if len(parts) > 1:
            turning[backward] = parts[1, 1:].conj()
        value, slope = self._residual_cost(turning)

        plain = parts.copy()
        plain[:2, 1:] = 0
        plain[0, 1] = 1j * parts[0, 1].imag
        gradient = 2 * plain
        gradient[0, 1:] += slope[forward]
        if len(parts) > 1:
            gradient[1, 1:] += slope[backward].conj()
        return value + float(np.vdot(plain, plain).real), gradient

    def _residual_cost(self, turning: Complexes) -> tuple[float, Complexes]:
        rho = self._map.rho
        both = np.fft.ifft(np.array([turning, turning * self._shift]) * rho, norm="forward")
        x, following = both.view(np.float64).reshape(2, self._points, 2)
        residual = (following - self._map.step(x)) / rho
        weighted = np.fft.irfft(self._weights * np.fft.rfft(residual, axis=0), axis=0)
        through_map = (weighted[:, None, :] @ self._map.jacobian(x))[:, 0]
        pulls = np.array([weighted, through_map]).view(np.complex128)[..., 0]
        direct, mapped = np.fft.fft(pulls, norm="forward")
        value = float(np.vdot(residual, weighted)) / self._points
        return value, 2 * (direct * self._shift.conj() - mapped)
