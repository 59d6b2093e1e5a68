"""The normal forms whose circular limit cycle is the shape that LCMPC imposes."""

import math
from dataclasses import dataclass

import numpy as np

from cosim.arrays import Floats


def _squared_radius(x: Floats) -> Floats:
    return np.sum(x * x, axis=-1, keepdims=True)


@dataclass(frozen=True)
class Hopf:
    """The supercritical Hopf normal form: dr/dt = α r (μ − r²), dθ/dt = ω, with α, μ > 0."""

    mu: float
    alpha: float
    omega: float

    def __post_init__(self) -> None:
        if not (self.mu > 0 and self.alpha > 0):
            raise ValueError("A stable limit cycle needs mu > 0 and alpha > 0.")

    @property
    def rho(self) -> float:
        """The radius of the limit cycle."""
        return math.sqrt(self.mu)

    def derivative(self, x: Floats) -> Floats:
        """dx/dt at the points x (..., 2)."""
        turning = self.omega * np.stack([-x[..., 1], x[..., 0]], axis=-1)
        return self.alpha * (self.mu - _squared_radius(x)) * x + turning


@dataclass(frozen=True)
class NeimarkSacker:
    """The supercritical Neimark-Sacker normal form: x⁺ = (1 + μ + α xᵀx) R(φ) x.

    It has a stable circle for μ > 0 and α < 0. φ = ωτ is the angle of one step.
    """

    mu: float
    alpha: float
    phi: float

    def __post_init__(self) -> None:
        if not (self.mu > 0 and self.alpha < 0):
            raise ValueError("A stable limit cycle needs mu > 0 and alpha < 0.")

    @property
    def rho(self) -> float:
        """The radius of the limit cycle."""
        return math.sqrt(-self.mu / self.alpha)

    @property
    def rho_zero(self) -> float:
        """The radius that is mapped onto the origin."""
        return math.sqrt(-(1 + self.mu) / self.alpha)

    @property
    def rho_infinity(self) -> float:
        """The radius beyond which orbits diverge."""
        return math.sqrt(-(2 + self.mu) / self.alpha)

    @property
    def rotation(self) -> Floats:
        cos, sin = math.cos(self.phi), math.sin(self.phi)
        return np.array([[cos, -sin], [sin, cos]])

    def step(self, x: Floats) -> Floats:
        """The images of the points x (..., 2)."""
        return (1 + self.mu + self.alpha * _squared_radius(x)) * (x @ self.rotation.T)

    def jacobian(self, x: Floats) -> Floats:
        """The derivative (..., 2, 2) of `step` at the points x (..., 2)."""
        gain = 1 + self.mu + self.alpha * _squared_radius(x)
        radial = 2 * self.alpha * x[..., :, None] * x[..., None, :]
        return self.rotation @ (gain[..., None] * np.eye(2) + radial)

    def residuals(self, x: Floats) -> Floats:
        """The kernel (n − 1, 2): how far each point of x (n, 2) is from the image of the last."""
        return x[1:] - self.step(x[:-1])

    def cost(self, x: Floats) -> float:
        """The sum of the squared kernel residuals along x (n, 2)."""
        return float(np.sum(self.residuals(x) ** 2))
