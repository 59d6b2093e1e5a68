"""Linear grids in numpy, and a closed loop around them, for cases that need many plants."""

from dataclasses import dataclass, replace

import numpy as np
from mains_periods import Periods
from scipy.linalg import expm
from scipy.signal import lfilter

from cosim.control.interface import Measurement, Setup
from cosim.control.lcmpc.controller import Lcmpc
from cosim.master.noise import Noise


@dataclass(frozen=True)
class Grid:
    """dx/dt = A x + B u + F v, y = C x + D u + E v, from rest; v = sources(mains angle, t)."""

    A: np.ndarray
    B: np.ndarray
    F: np.ndarray
    C: np.ndarray
    D: np.ndarray
    E: np.ndarray
    sources: object
    frequency: float = 50.0
    ramp: float = 0.0  # Hz/s

    def angle(self, t):
        return 2 * np.pi * t * (self.frequency + self.ramp * t / 2)

    def altered(self, change):
        """The same grid with the sources `change(sources, angle, t)`."""
        return replace(self, sources=lambda angle, t: change(self.sources, angle, t))

    def start(self, step, substeps):
        return _Running(self, step / substeps, substeps)


class _Running:
    """Steps each mode exactly, for held inputs and sources that are linear between log rows.

    The sources' share is computed ahead in blocks, so that a single step is cheap.
    """

    def __init__(self, grid, h, substeps):
        self.grid, self.h, self.substeps, self.row = grid, h, substeps, 0
        poles, vectors = np.linalg.eig(grid.A.astype(complex))
        self.decay, self.C = np.exp(poles * h), grid.C @ vectors
        self.held = np.expm1(poles * h) / poles
        self.rising = (self.held / h - 1) / poles
        self.F = np.linalg.solve(vectors, grid.F)
        self.modes, self.ahead = np.zeros(len(poles), complex), np.zeros((0, substeps, len(grid.C)))

        n, m = grid.B.shape
        row = expm(np.block([[grid.A, grid.B], [np.zeros((m, n + m))]]) * h)
        powers = [np.linalg.matrix_power(row, k) for k in range(substeps + 1)]
        seen = [np.hstack([grid.C, grid.D]) @ power for power in powers[:-1]]
        self.one_step, self.driven = np.vstack([powers[-1][:n], *seen]), np.zeros(n + m)

    def advance(self, inputs):
        if len(self.ahead) < len(inputs):
            self.ahead = np.concatenate([self.ahead, self.unforced(max(len(inputs), 1000))])
        rows, self.ahead, n = self.ahead[: len(inputs)], self.ahead[len(inputs) :], len(self.modes)
        for k, u in enumerate(inputs):
            self.driven[n:] = u
            both = self.one_step.dot(self.driven)
            self.driven[:n] = both[:n]
            rows[k] += both[n:].reshape(self.substeps, -1)
        return rows

    def unforced(self, steps):
        t = (self.row + np.arange(steps * self.substeps + 1)) * self.h
        v = self.grid.sources(self.grid.angle(t), t)
        forcing = v @ self.F.T
        drive = self.held * forcing[:-1] + self.rising * np.diff(forcing, axis=0)
        drive = np.vstack([self.modes, drive])
        modes = np.array(
            [lfilter([1], [1, -a], x) for a, x in zip(self.decay, drive.T, strict=True)]
        )
        self.modes, self.row = modes[:, -1], self.row + len(t) - 1
        y = (self.C @ modes[:, :-1]).real.T + v[:-1] @ self.grid.E.T
        return y.reshape(steps, self.substeps, -1)


def harmonic_sources(voltage, currents):
    """v = (supply voltage, load current), from the load's {order: phasor}."""

    def sources(angle, t):
        load = sum((c * np.exp(1j * n * angle)).imag for n, c in currents.items())
        return np.stack([voltage * np.sin(angle), load], axis=1)

    return sources


def paper(shape=("i_l", "v_c"), R1=100.0, R2=10.0, L2=0.1, C2=0.01, frequency=50.0):
    """The paper's circuit, with the states (v_c, i_l)."""
    rows = {"v_c": [1, 0, 0, 0, 0], "i_l": [0, 1, 0, 0, 0], "i_g": [0, 1, -1, 0, -1]}
    outputs = np.array([rows[name] for name in shape], float)
    currents = {3: 2 * np.exp(1j * np.arctan(4 / 3)), 5: 3j * np.exp(1j * np.arctan(3 / 4))}
    return Grid(
        np.array([[0, 1 / C2], [-1 / L2, -(R1 + R2) / L2]]),
        np.array([[0], [R1 / L2]]),
        np.array([[0, 0], [1 / L2, R1 / L2]]),
        *np.split(outputs, [2, 3], axis=1),
        harmonic_sources(400, currents),
        frequency,
    )


def resonant(order, decay, *, shape="i_g", frequency=50.0, L=3e-3, L_factor=1.0):
    """A grid inductance and a bank that ring at `order` × 50 Hz for about `decay` periods."""
    C, damping, L = 1 / (L * (order * 2 * np.pi * 50) ** 2), 50 / decay, L * L_factor
    currents = {1: 20 * np.exp(-0.4j), 3: 3, 5: 2j, 7: -1.5, 11: 1, 13: 0.7j}
    return Grid(
        np.array([[-damping, -1 / L], [1 / C, -damping]]),
        np.array([[0], [1 / C]]),
        np.array([[1 / L, 0], [0, -1 / C]]),
        np.eye(2)[[["i_g", "v_pcc"].index(shape)]],
        np.zeros((1, 1)),
        np.zeros((1, 2)),
        harmonic_sources(325, currents),
        frequency,
    )


def random_feeder(seed):
    """One to three RLC sections and an RL load, at any scale, shaping a current or a voltage.

    The first section's resonance lies between orders 3 and 20, and may ring for several periods.
    """
    rng = np.random.default_rng(seed)

    def between(low, high):
        return float(np.exp(rng.uniform(np.log(low), np.log(high))))

    frequency, sections = float(rng.choice([50, 60])), int(rng.integers(1, 4))
    volts, amperes, omega = between(5, 3e4), between(3e-3, 3e3), 2 * np.pi * frequency
    ohms, n = volts / amperes, 2 * sections + 2
    A, B, F = np.zeros((n, n)), np.zeros((n, 1)), np.zeros((n, 2))
    for k in range(0, 2 * sections, 2):  # states: the section's current, then its voltage
        L = between(0.02, 0.15) * ohms / omega / (1 + k)
        C = 1 / (L * (between(3, 20) * (1 + k) * omega) ** 2)
        A[k, k], A[k, k + 1] = -omega / between(1, 15), -1 / L
        A[k + 1, k], A[k + 1, k + 2] = 1 / C, -1 / C
        if k:
            A[k, k - 1] = 1 / L
        else:
            F[0, 0] = 1 / L
    bus, load, lag = n - 3, n - 2, n - 1
    A[bus, bus] = -1 / (C * ohms * between(2, 200))
    L = between(0.1, 1) * ohms / omega
    A[load, bus], A[load, load] = 1 / L, -ohms / L
    A[lag, lag] = -1 / between(1e-6, 3e-4)
    B[lag], A[bus, lag], F[bus, 1] = -A[lag, lag], rng.choice([-1, 1]) / C, -1 / C
    orders = rng.choice([2, 3, 5, 7, 9, 11, 13, 17, 19, 23], rng.integers(2, 7), replace=False)
    currents = {
        int(order): amperes * between(0.3, 1.5) / order * np.exp(1j * rng.uniform(0, 2 * np.pi))
        for order in orders
    }
    C = np.eye(n)[[[0], [0], [bus], [load], [0, bus]][rng.integers(5)]]
    D, E = np.zeros((len(C), 1)), np.zeros((len(C), 2))
    return Grid(A, B, F, C, D, E, harmonic_sources(volts, currents), frequency)


def measurement(inputs, rows, first, step):
    return Measurement(
        step=step,
        first=first,
        inputs=inputs,
        rows=rows,
        latest=rows[-1, -1].copy() if len(rows) else np.zeros(rows.shape[2]),
    )


def make_setup(grid, *, probed=None, nominal=None, steps=200, substeps=5, **settings):
    """The task of shaping all of `grid`'s outputs, with `probed` as the scratch instance."""
    nominal = nominal or grid.frequency
    step = 1 / nominal / steps

    def experiment(inputs):
        rows = (probed or grid).start(step, substeps).advance(inputs)
        return measurement(inputs, rows, 0, len(inputs))

    r, m = grid.D.shape
    setup = Setup(
        frequency=nominal,
        step=step,
        substeps=substeps,
        inputs=tuple(f"u{k}" for k in range(m)),
        shape=tuple(f"y{k}" for k in range(r)),
        harmonics=25,
        experiment=experiment,
    )
    return replace(setup, **settings)


def close_loop(grid, periods, *, noise=0.0, kind=Lcmpc, **settings):
    """Run a controller on `grid`. Its inputs are applied as they are, unclipped."""
    setup = make_setup(grid, noise=noise, **settings)
    controller, plant = kind(setup), grid.start(setup.step, setup.substeps)
    sensor = Noise(noise, seed=1)
    end = round(periods / setup.frequency / setup.step)
    inputs = np.zeros((2 * end, len(setup.inputs)))
    rows = np.zeros((2 * end, setup.substeps, len(setup.shape)))
    step = first = 0
    while step < end:
        known = max(0, step - setup.delay)
        seen = measurement(inputs[first:known], rows[first:known].copy(), first, step)
        if noise:
            sensor.add_to(seen)
        plan = controller.update(seen)
        planned = slice(step, step + len(plan))
        inputs[planned], rows[planned] = plan, plant.advance(plan)
        first, step = known, planned.stop
    time = np.arange(end * setup.substeps) * setup.step / setup.substeps
    outputs = rows[:end].reshape(len(time), -1)
    held = inputs[:end].repeat(setup.substeps, axis=0)
    return Periods(grid.angle(time), outputs, held, controller.report())
