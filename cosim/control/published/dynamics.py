"""The exact matrices that the published controller needs, in the shaped signals as the state."""

import numpy as np
from scipy.linalg import logm

from cosim.arrays import Floats
from cosim.control.interface import Measurement, Setup, StateSpace
from cosim.control.published.prediction import Dynamics, circulant, held_response, periodic_push
from cosim.errors import InputError

GENERAL_REMEDY = 'Set controller.type = "lcmpc", which has no such need.'
_WORST_LINEAR_FIT = 1e-3


def given_dynamics(model: StateSpace, measured: int) -> Dynamics:
    """The user's model, with its outputs as the state."""
    if model.C.shape != (2, 2) or np.linalg.cond(model.C) > 1e12 or np.any(model.D):
        raise InputError(
            "controller.model: the published controller needs two states, an invertible C and "
            f"no D. {GENERAL_REMEDY}"
        )
    if model.F is None:
        raise InputError(
            f"controller.model.F: the published controller needs this matrix, 2 × {measured}."
        )
    return Dynamics(model.A, model.B, model.F).transformed(model.C)


def measured_dynamics(setup: Setup, idle: Measurement) -> Dynamics:
    """Fit A, B and F to a period with the filter off (`idle`) and one with a probe.

    For a linear plant whose whole state is measured, the fit is exact.
    """
    period, m = idle.inputs.shape
    probe = np.random.default_rng(0).uniform(-1, 1, (period, m)) * (setup.limit or 1.0)
    x = _states(setup.experiment(probe)) - _states(idle)
    scale = np.abs(x).max(axis=0)
    if not np.all(scale > 0):
        raise InputError("controller.shape: the input does not move both of these signals.")
    causes = np.hstack([x[:-1] / scale, probe])
    fit = np.linalg.lstsq(causes, x[1:] / scale)[0]
    A = logm(fit[:2].T) / setup.step if np.linalg.det(fit[:2]) > 0 else None
    error = np.abs(causes @ fit - x[1:] / scale).max()
    if A is None or np.iscomplexobj(A) or error > _WORST_LINEAR_FIT:
        raise InputError(
            "controller.shape: the published controller needs a linear plant whose whole state "
            f"is these two signals. {GENERAL_REMEDY}"
        )
    B = np.linalg.solve(held_response(A, setup.step)[1], fit[2:].T)
    F = _disturbance_gain(A, setup.step, _states(idle) / scale, idle.samples[:, 2:])
    return Dynamics(A, B, F).transformed(np.diag(scale))


def _states(seen: Measurement) -> Floats:
    return np.vstack([seen.samples[:, :2], seen.latest[:2]])


def _disturbance_gain(A: Floats, step: float, x: Floats, v: Floats) -> Floats:
    """The F with which a period of v (period, d) best explains the states x (period + 1, 2)."""
    unexplained = x[1:] - x[:-1] @ held_response(A, step)[0].T
    by_entry = np.einsum("kilj,ld->kijd", circulant(periodic_push(A, np.eye(2), step, len(v))), v)
    entries = np.linalg.lstsq(by_entry.reshape(unexplained.size, -1), unexplained.ravel())[0]
    return entries.reshape(2, -1)
