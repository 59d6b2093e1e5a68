"""One period's optimisation: the kernel, the terms around it, and a safeguarded descent."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cosim.arrays import Complexes, Floats
from cosim.control.kernel import Kernel
from cosim.control.solver import LimitedQp, SolveError

_ITERATIONS = 8
_TOLERANCE = 1e-3  # of the cost
_NEGLIGIBLE = 1e-10  # the cost of 0.001 % THD


@dataclass(frozen=True)
class Problem:
    """The cost of the cycles that a periodic input leads to.

    The unknowns p (orders, 2 q) are the real and imaginary parts of the input's phasors.
    """

    kernel: Kernel
    groups: tuple[slice, ...]  # the rows of each cycle
    free: Complexes  # (r, orders) the cycles' parts, less the unit circles, for p = 0
    forced: Complexes  # (orders, r, q) what the input adds to them
    rows: Complexes  # (k, q) the cost also has |Re(rows u₁) − values|²
    values: Floats  # (k,)
    effort: Floats  # (orders, q) and |effort u|²
    neutral: Complexes  # (q,) the fundamental that is no effort

    @cached_property
    def _forward(self) -> list[int]:
        return [group.start for group in self.groups]

    def cost(self, p: Floats, *, linearised: bool = False) -> tuple[float, Floats]:
        """The cost and its gradient; if `linearised`, with the kernel's form near the cycle."""
        inputs = p.view(np.complex128)
        parts = self.free + np.einsum("nrq,nq->rn", self.forced, inputs)
        parts[self._forward, 1] = not linearised  # the rows hold each cycle's size and phase
        value = 0.0
        for group in self.groups:
            own = parts[group]
            cost, slope = (np.vdot(own, own).real, 2 * own) if linearised else self.kernel.cost(own)
            value, parts[group] = value + len(own) * cost, len(own) * slope
        parts[self._forward, 1] = 0
        gradient = np.einsum("nrq,rn->nq", self.forced.conj(), parts, order="C")

        missed = (self.rows @ inputs[1]).real - self.values
        gradient[1] += 2 * missed @ self.rows.conj()
        spent = self.effort * inputs
        spent[1] -= self.effort[1] * self.neutral
        gradient += 2 * self.effort * spent
        return value + missed @ missed + np.vdot(spent, spent).real, gradient.view(np.float64)

    def hessian(self) -> Floats:
        """The Gauss-Newton Hessian (orders, 2 q, 2 q) on the cycle: the linearised cost's."""
        forced = self.forced.copy()
        forced[1, self._forward] = 0
        for group in self.groups:
            forced[:, group] *= np.sqrt(group.stop - group.start)
        moves, rows = real_form(forced), real_form(self.rows)[::2]
        hessian = moves.swapaxes(1, 2) @ moves
        hessian[1] += rows.T @ rows
        return 2 * (hessian + self.effort.repeat(2, axis=1)[:, None] ** 2 * np.eye(len(rows.T)))

    def solve(self, qp: LimitedQp, last: Floats, offsets: Floats | None = None) -> Floats:
        """The optimum, by sequential QPs with a line search, from the `last` period's.

        `qp` must be prepared with this `hessian`, or one near it. Every iterate is within the
        limits.
        """
        p = qp.minimise(self.cost(last, linearised=not qp.limited)[1], last, offsets)
        value, gradient = self.cost(p)
        for _ in range(_ITERATIONS):
            step = qp.minimise(gradient, p, offsets) - p
            slope = float(np.vdot(gradient, step))
            if -slope < _TOLERANCE * value + _NEGLIGIBLE:
                p = p + step
                break
            for share in (1, 0.3, 0.1, 0.01):
                trial, trial_gradient = self.cost(p + share * step)
                if trial < value + 0.1 * share * slope:
                    break
            else:
                break
            p, value, gradient = p + share * step, trial, trial_gradient
        if not np.isfinite(value):
            raise SolveError("the cost is not finite")
        return p


def real_form(matrices: Complexes) -> Floats:
    """Matrices (..., 2 a, 2 b) that do to real and imaginary parts what these (..., a, b) do."""
    *batch, a, b = matrices.shape
    rows = np.stack([matrices.conj(), 1j * matrices.conj()], axis=-2)
    return np.ascontiguousarray(rows).view(np.float64).reshape(*batch, 2 * a, 2 * b)
