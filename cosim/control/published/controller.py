"""One solve a period, from the measured state and the last period's disturbance."""

from typing import Any

import numpy as np

from cosim.arrays import Floats
from cosim.control.interface import Measurement, Setup
from cosim.control.limit_cycle import NeimarkSacker
from cosim.control.published.dynamics import GENERAL_REMEDY, given_dynamics, measured_dynamics
from cosim.control.published.prediction import Dynamics, fourier_basis, lift, periodic_push
from cosim.control.published.solver import fastest_solver
from cosim.control.settings import read_options
from cosim.errors import InputError

MAX_PERIOD_STEPS = 2_000
MAX_HORIZON = 4_000
_NOTABLE_MISS = 0.01  # of the limit cycle's radius


class PublishedLcmpc:
    """The paper's controller, for a linear plant whose two states are the shaped signals."""

    def __init__(self, setup: Setup) -> None:
        held = read_options(setup, hold_disturbance=False)["hold_disturbance"]
        self._period = period = _whole_period(setup)
        horizon = _checked_horizon(setup, period)
        _refuse_unsupported(setup)
        self._setup = setup
        m, phi = len(setup.inputs), 2 * np.pi / period

        idle = setup.experiment(np.zeros((period, m)))
        plant = (
            given_dynamics(setup.model, len(setup.measure))
            if setup.model
            else measured_dynamics(setup, idle)
        )
        self.cycle = NeimarkSacker(setup.mu, setup.alpha, phi)
        scales = self.cycle.rho / _signed_amplitudes(setup, plant, idle.samples[:, 2:])
        plant = plant.transformed(np.diag(scales))
        basis = fourier_basis(horizon, setup.harmonics, phi, m)
        push = periodic_push(plant.A, plant.F, setup.step, period, held)
        self.prediction = lift(plant, setup.step, basis, push)

        self._scales, self._applied_basis = scales, basis[: period * m]
        bounds = self._applied_basis / setup.limit if setup.limit else None
        self.solver = fastest_solver(self.cycle, self.prediction, bounds)
        self.solver.disturbance[:] = idle.samples[:, 2:]
        self._failed_solves = 0

        x = idle.samples[:, :2] * scales
        predicted = self.prediction.free_response(x[0], idle.samples[:, 2:]).reshape(-1, 2)
        self._miss = np.abs(predicted[: period - 1] - x[1:]).max() / self.cycle.rho
        self.solver.state[:] = x[0]
        self.solver.solve()  # so that the first period's solve is a warm one too

    def update(self, seen: Measurement) -> Floats:
        solver, fresh = self.solver, min(len(seen.rows), self._period)
        if 0 < fresh < self._period:
            solver.disturbance[:-fresh] = solver.disturbance[fresh:]
        if fresh:
            solver.disturbance[-fresh:] = seen.rows[-fresh:, 0, 2:]
        if seen.step < self._setup.start:
            return np.zeros((self._setup.start - seen.step, len(self._setup.inputs)))
        np.multiply(seen.latest[:2], self._scales, solver.state)
        if not solver.solve():
            self._failed_solves += 1
        return self._applied_basis.dot(solver.coefficients).reshape(self._period, -1)

    def report(self) -> dict[str, Any]:
        notes, warnings = [], []
        if self._setup.start < self._period:
            notes.append("The first period's disturbance was primed from a scratch instance.")
        if self._failed_solves:
            warnings.append(f"{self._failed_solves} solves failed; the last good input was kept.")
        if self._miss > _NOTABLE_MISS:
            warnings.append(
                f"The prediction misses the plant by {self._miss:.0%} of the amplitude. The "
                "published controller needs an exact model, the nominal frequency, and every "
                f"disturbance in controller.measure. {GENERAL_REMEDY}"
            )
        return {
            "notes": notes,
            "warnings": warnings,
            "failed_solves": self._failed_solves,
            "model": {
                "source": "given" if self._setup.model else "probed",
                "fit_percent": float(100 * (1 - self._miss)),
            },
        }


def _whole_period(setup: Setup) -> int:
    steps = 1 / (setup.frequency * setup.step)
    if abs(steps - round(steps)) > 1e-6 * steps or steps > MAX_PERIOD_STEPS:
        raise InputError(
            f"simulation.step: a period is {steps:.7g} steps, and the published controller needs "
            f"a whole number up to {MAX_PERIOD_STEPS}. {GENERAL_REMEDY}"
        )
    return round(steps)


def _checked_horizon(setup: Setup, period: int) -> int:
    horizon = setup.horizon or 2 * period
    if not period <= horizon <= MAX_HORIZON:
        raise InputError(
            f"controller.horizon: {horizon} is not between one period ({period} steps), which "
            f"each solve must cover, and {MAX_HORIZON}."
        )
    return horizon


def _refuse_unsupported(setup: Setup) -> None:
    for unsupported, key, need in (
        (len(setup.shape) != 2, "shape", "the plant's two states"),
        (not setup.measure, "measure", "every source and disturbance measured"),
        (setup.delay, "delay", "a measurement without delay"),
        (setup.rms_limit, "rms_limit", "an input that is free of an RMS limit"),
    ):
        if unsupported:
            raise InputError(
                f"controller.{key}: the published controller needs {need}. {GENERAL_REMEDY}"
            )


def _signed_amplitudes(setup: Setup, plant: Dynamics, v: Floats) -> Floats:
    """The peaks of the two states, signed so that dividing by them turns anticlockwise."""
    drive = plant.F @ np.fft.rfft(v, axis=0)[1] * 2 / len(v)
    natural = np.linalg.solve(2j * np.pi * setup.frequency * np.eye(2) - plant.A, drive)
    if np.abs(drive).max() <= 1e-9 * np.abs(v @ plant.F.T).max() or not np.all(natural):
        raise InputError(
            "controller.measure: none of these signals drives the plant at "
            f"simulation.frequency ({setup.frequency:g} Hz). Add the source's voltage."
        )
    turn = np.sin(np.angle(natural[0] / natural[1]))
    if abs(turn) < np.sin(np.radians(80)):
        raise InputError(
            "controller.shape: the published controller needs two signals a quarter period "
            f"apart. {GENERAL_REMEDY}"
        )
    peaks = np.abs(natural) if setup.amplitude is None else np.array(setup.amplitude)
    return peaks * [1, np.sign(turn)]
