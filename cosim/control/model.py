"""The prediction model, probed or given, and how well it fits the plant."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from cosim.arrays import Floats
from cosim.control.fourier import nominal_angle, nominal_steps, watched_orders
from cosim.control.identification import identify, misfit
from cosim.control.interface import Setup, StateSpace
from cosim.control.probing import Probe, probe
from cosim.control.response import Response
from cosim.errors import CosimError, InputError

_MOST_STATES = 200
_DRAWN_STEPS = 200
_NONLINEAR = 0.03  # a fitted model's error


@dataclass(frozen=True)
class Model:
    """How the shaped signals respond to inputs along `directions`."""

    response: Response  # from q inputs
    directions: Floats  # (m, q) orthonormal: the plant's inputs are directions @ those q
    misfit: Floats  # (orders + 1,) relative error near each harmonic; zero if never measured
    error: float  # the share of a measured response that it misses, up to 1
    may_be_linear: bool  # false if a probe has shown that the plant is not
    report: dict[str, Any]  # JSON values


def obtain_model(setup: Setup) -> Model:
    """The user's model, checked against a probe where that runs, or else one fitted to a probe."""
    if setup.model is not None:
        return _given(setup, setup.model)
    record = probe(setup)
    response = identify(record.inputs, record.outputs, nominal_steps(setup), watched_orders(setup))
    errors, report = _compare(setup, response, record.inputs, record.outputs)
    if not report["fit_percent"] > 1:
        raise InputError(
            f"controller.shape: no stable linear model describes how '{report['signal']}' responds "
            f"to {', '.join(setup.inputs)}. The filter may not reach it, or only after more than "
            "30 control steps. Shape another signal, or give controller.model."
        )
    error = 1 - report["fit_percent"] / 100
    report = {"source": "probed", **report}
    return Model(response, record.directions, errors, error, error < _NONLINEAR, report)


def _given(setup: Setup, given: StateSpace) -> Model:
    _check(setup, given)
    full = Response.from_continuous(given, setup.step, setup.substeps)
    gains = full.gains(nominal_angle(setup), setup.harmonics)[1:]
    reach = np.abs(gains).max(axis=(0, 2))
    for name, size in zip(setup.shape, reach, strict=True):
        if not size > 0:
            raise InputError(f"controller.model: in these matrices no input moves '{name}'.")
    rows = (gains / reach[:, None]).reshape(-1, len(setup.inputs))
    _, values, vectors = np.linalg.svd(np.vstack([rows.real, rows.imag]), full_matrices=False)
    directions = vectors[values > 1e-6 * values[0]].T
    response = Response(full.A, full.B @ directions, full.C, full.D @ directions)
    report: dict[str, Any] = {"source": "given", "states": len(given.A), "fit_percent": None}
    if record := _attempt(setup):
        inputs = record.inputs @ record.directions.T @ directions
        report = {**_compare(setup, response, inputs, record.outputs)[1], "source": "given"}
    error = 0.0 if record is None else min(1.0, 1 - report["fit_percent"] / 100)
    return Model(response, directions, np.zeros(watched_orders(setup) + 1), error, True, report)


def _attempt(setup: Setup) -> Probe | None:
    """A plant that cannot be probed is one reason to give a model, so that is no error."""
    try:
        return probe(setup)
    except CosimError:
        return None


def _check(setup: Setup, given: StateSpace) -> None:
    n, m, r = len(given.A), len(setup.inputs), len(setup.shape)
    if n > _MOST_STATES:
        raise InputError(
            f"controller.model.A: {n} states are more than the {_MOST_STATES} that are supported. "
            "Reduce the model, or leave it out to have the plant probed."
        )
    for name, shape in {"A": (n, n), "B": (n, m), "C": (r, n), "D": (r, m)}.items():
        matrix = getattr(given, name)
        if matrix.shape != shape or not np.isfinite(matrix).all():
            raise InputError(
                f"controller.model.{name}: must be {shape[0]} × {shape[1]} finite numbers, for "
                f"{n} states, {m} inputs and {r} shaped signals."
            )
    growth = np.linalg.eigvals(given.A).real.max(initial=0)
    if growth * setup.step > 1e-9:
        raise InputError(
            f"controller.model.A: has an eigenvalue with real part {growth:.3g}/s. The controller "
            "needs a stable plant, and the matrices are those of continuous time."
        )


def _compare(
    setup: Setup, response: Response, inputs: Floats, outputs: Floats
) -> tuple[Floats, dict[str, Any]]:
    """The misfit by order, and a report on the signal that fits worst."""
    modelled, _ = response.simulate(np.zeros(response.states), inputs)
    fits = 1 - np.linalg.norm(outputs - modelled, axis=0) / np.linalg.norm(outputs, axis=0)
    worst = int(np.argmin(fits))
    drawn = slice(-min(_DRAWN_STEPS, nominal_steps(setup)), None)
    return misfit(outputs, modelled, nominal_steps(setup), watched_orders(setup)), {
        "states": response.states,
        "fit_percent": round(100 * float(fits[worst]), 3),
        "signal": setup.shape[worst],
        "time_s": _short(setup.step * np.arange(len(outputs))[drawn]),
        "measured": _short(outputs[drawn, worst]),
        "modelled": _short(modelled[drawn, worst]),
    }


def _short(values: np.ndarray) -> list[float]:
    return [float(f"{value:.5g}") for value in values]
