"""What the controller senses, and a linear model of how that responds to the input."""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from scipy.linalg import expm, schur

from cosim.arrays import Complexes, Floats
from cosim.control.interface import StateSpace


@cache
def triangle(substeps: int) -> tuple[Floats, Floats]:
    """The weights of the log rows in the step before an instant and in the step after it."""
    rising = np.arange(substeps) / substeps**2
    return rising, 1 / substeps - rising


class Sensor:
    """Reduces the log rows to one value for each step, by a triangular window two steps wide.

    A held input has images around the sampling rate. Samples fold them onto the harmonics, and
    so does a mean over the step, less strongly, where the input feeds straight through.
    """

    def __init__(self) -> None:
        self._carry: Floats | None = None

    def read(self, rows: Floats) -> Floats:
        """The values (n, r) for the next n ≥ 1 steps' rows (n, substeps, r)."""
        before, after = triangle(rows.shape[1])
        carries = before @ rows
        first = before.sum() * rows[0, 0] if self._carry is None else self._carry
        self._carry = carries[-1]
        return after @ rows + np.concatenate([first[None], carries[:-1]])


@dataclass(frozen=True)
class Response:
    """A stable model x⁺ = A x + B u, y = C x + D u from held inputs to sensed values."""

    A: Floats
    B: Floats
    C: Floats
    D: Floats

    @classmethod
    def from_continuous(cls, model: StateSpace, step: float, substeps: int) -> "Response":
        """The exact sampled form of a continuous model, as `Sensor` sees it."""
        (n, m), r = model.B.shape, len(model.C)
        generator = np.block([[model.A, model.B], [np.zeros((m, n + m))]])
        substep = expm(generator * step / substeps)
        rows = power_table(np.hstack([model.C, model.D]), substep, substeps)
        before, after = (np.tensordot(weights, rows, 1) for weights in triangle(substeps))
        whole = np.linalg.matrix_power(substep, substeps)[:n]
        moving = np.vstack([whole, before])
        # The slight leak gives an integrator a steady state.
        A = np.hstack([moving[:, :n], np.zeros((n + r, r))]) * (1 - 1e-8)
        return cls(A, moving[:, n:], np.hstack([after[:, :n], np.eye(r)]), after[:, n:])

    @cached_property
    def states(self) -> int:
        return len(self.A)

    def steady_states(self, angle: float, orders: int) -> Complexes:
        """The state phasors (orders + 1, n, m) under unit inputs at each multiple of `angle`."""
        angles = angle * np.arange(orders + 1)
        turn, (upper, vectors) = np.exp(1j * angles)[:, None], self._schur
        states = np.zeros((self.states, len(angles), self.B.shape[1]), dtype=complex)
        flat = states.reshape(self.states, len(angles) * self.B.shape[1])
        for k, drive in reversed(list(enumerate(vectors.conj().T @ self.B))):
            later = (upper[k, k:] @ flat[k:]).reshape(states.shape[1:])
            states[k] = (drive + later) / (turn - upper[k, k])
        return (vectors @ flat).reshape(states.shape).swapaxes(0, 1)

    @cached_property
    def _schur(self) -> tuple[Complexes, Complexes]:
        """A in triangular form, in which all frequencies are solved for at once."""
        return schur(self.A.astype(complex), "complex")

    def gains(self, angle: float, orders: int) -> Complexes:
        """The frequency response (orders + 1, r, m) at each multiple of `angle` a step."""
        return self.C @ self.steady_states(angle, orders) + self.D

    def simulate(self, inputs: Floats, state: Floats | None = None) -> tuple[Floats, Floats]:
        """The outputs (k, r) under inputs (k, m), from rest or `state`, and the state after."""
        state = np.zeros(self.states) if state is None else state
        states, power, reach = np.vstack([state, inputs @ self.B.T]), self.A.T, 1
        while reach < len(states):  # each pass doubles the past that a state takes in
            states[reach:] += states[:-reach] @ power
            power, reach = power @ power, 2 * reach
        return states[:-1] @ self.C.T + inputs @ self.D.T, states[-1]


def power_table(rows: Floats, matrix: Floats, count: int) -> Floats:
    """rows · matrix^k for k below `count`, stacked on a new first axis."""
    table = rows[None]
    while len(table) < count:
        table = np.concatenate([table, table[: count - len(table)] @ matrix])
        matrix = matrix @ matrix
    return table
