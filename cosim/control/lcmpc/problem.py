"""One period's optimisation: the kernel, the terms around it, and a safeguarded descent."""

from dataclasses import dataclass

import numpy as np

from cosim.arrays import Complexes, Floats
from cosim.control.fourier import as_real, as_spectrum
from cosim.control.kernel import Kernel
from cosim.control.solver import LimitedQp, SolveError

_ITERATIONS = 8
_TOLERANCE = 1e-3  # of the cost
_NEGLIGIBLE = 1e-10  # the cost of 0.001 % THD


@dataclass(frozen=True)
class Problem:
    """The cost of the cycle that the input's flat spectrum p leads to."""

    kernel: Kernel
    components: Complexes  # (r, r), see `Cycle`
    free: Complexes  # (r, harmonics + 1) the signals for p = 0
    forced: Floats  # (len(p), 2 free.size) what p adds to them
    anchor: float  # the weight on the fundamental's distance from the wanted one
    unit: float  # the square of the cycle's size; with it the Hessian does not depend on that
    effort: Floats  # the cost also has pᵀ effort p
    move: Floats  # and (p − last)ᵀ move (p − last)
    last: Floats

    def cost(self, p: Floats, *, linearised: bool = False) -> tuple[float, Floats]:
        """The cost and its gradient; if `linearised`, with the kernel's form near the cycle."""
        parts = self.components @ (self.free + as_spectrum(p @ self.forced, len(self.free)))
        off = parts[0, 1] - 1
        if linearised:
            parts[0, 1] = off
            value, slope = float(np.vdot(parts, parts).real), 2 * parts
        else:
            value, slope = self.kernel.cost(parts)
        value += self.anchor * abs(off) ** 2
        slope[0, 1] += 2 * self.anchor * off
        gradient = self.forced @ as_real(self.components.conj().T @ slope)
        effort, move = self.effort @ p, self.move @ (p - self.last)
        value = self.unit * value + float(p @ effort + (p - self.last) @ move)
        return value, self.unit * gradient + 2 * (effort + move)

    def hessian(self) -> Floats:
        """The Gauss-Newton Hessian on the cycle, which is that of the linearised cost."""
        parts = self.components @ as_spectrum(self.forced, len(self.free))
        parts[:, 0, 1] *= np.sqrt(1 + self.anchor)
        rows = as_real(parts)
        return 2 * (self.unit * rows @ rows.T + self.effort + self.move)

    def solve(self, qp: LimitedQp) -> tuple[Floats, float]:
        """The optimum and its cost, by sequential QPs with a line search.

        `qp` must be prepared with this `hessian`, or one near it. Every iterate is within the
        limits.
        """
        if qp.limited:  # the limits then shape the optimum more than the disturbance does
            p = qp.feasible(self.last)
        else:
            p = qp.minimise(self.cost(self.last, linearised=True)[1], self.last)
        value, gradient = self.cost(p)
        for _ in range(_ITERATIONS):
            step = qp.minimise(gradient, p) - p
            slope, enough = float(gradient @ step), _TOLERANCE * value + _NEGLIGIBLE * self.unit
            if -slope < enough:
                p = p + step
                break
            for share in (1, 0.3, 0.1, 0.01):
                trial, trial_gradient = self.cost(p + share * step)
                if trial < value + 0.1 * share * slope:
                    break
            else:
                break
            # How far the gradient is from the QP's forecast of it bounds what another could gain.
            missed = qp.most_gain(trial_gradient - gradient, step) if share == 1 else np.inf
            p, value, gradient = p + share * step, trial, trial_gradient
            if missed < enough:
                break
        if not np.isfinite(value):
            raise SolveError("the cost is not finite")
        return p, value
