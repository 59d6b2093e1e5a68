"""The prediction model, probed or given, and how well it fits the plant."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from cosim.arrays import Floats
from cosim.control.fourier import nominal_angle, nominal_steps, probed_orders
from cosim.control.identification import identify
from cosim.control.interface import Setup, StateSpace
from cosim.control.probing import Probe, probe
from cosim.control.response import Response
from cosim.control.riccati import predictor
from cosim.errors import CosimError, InputError

_MOST_STATES = 200
_DRAWN_STEPS = 200
_POOR = 0.35  # from about this error on, no fixed gain has a margin
_NOISY = 0.03  # at this sensor noise, the observer trusts the signals half as much
_TYPICAL_ORDERS = 9  # most of a load's distortion is up to here
_OBSERVER_PERIODS = 20  # by which its gain has long settled


@dataclass(frozen=True)
class Model:
    """How p signals, the shaped ones and then the filter's currents, respond to the inputs."""

    setup: Setup
    response: Response  # from q inputs
    directions: Floats  # (m, q) orthonormal: the plant's inputs are directions @ those q
    probe: Probe | None  # the record that it is held against; a given model may have none

    @property
    def signals(self) -> tuple[str, ...]:
        return self.setup.shape + self.setup.filter_current

    @cached_property
    def scales(self) -> tuple[Floats, Floats]:
        """Units (p,) of the signals and (q,) of the inputs in which the typical gain is 1."""
        gains = np.abs(self.response.gains(nominal_angle(self.setup), _TYPICAL_ORDERS)[1:])
        outputs = np.median(np.linalg.norm(gains, axis=2), axis=0)
        gains = gains / outputs[:, None]
        inputs = 1 / np.median(np.linalg.norm(gains[:, : len(self.setup.shape)], axis=1), axis=0)
        return outputs, inputs

    @cached_property
    def innovations(self) -> Response:
        """x⁺ = A x + B u + L e and y = C x + D u + e, from the inputs [u, e].

        L is the Kalman gain for equal noise at the inputs and the outputs. That makes the residual
        e that of the normalised coprime factors, in which a resonance that moves is a small error.
        """
        model, (outputs, inputs) = self.response, self.scales
        if self.setup.noise:  # which goes with a signal's size, and so with the fundamental's gain
            sizes = np.linalg.norm(model.gains(nominal_angle(self.setup), 1)[1] * inputs, axis=1)
            outputs = np.maximum(outputs, sizes) * (1 + self.setup.noise / _NOISY)
        C, D = model.C / outputs[:, None], model.D / outputs[:, None] * inputs
        horizon = _OBSERVER_PERIODS * nominal_steps(self.setup)
        L = predictor(model.A, model.B * inputs, C, D, 1.0, horizon) / outputs
        unit = np.eye(len(outputs))
        return Response(model.A, np.hstack([model.B, L]), model.C, np.hstack([model.D, unit]))

    @cached_property
    def observer(self) -> Response:
        """The same, solved for the residual e, from the inputs [u, y]."""
        A, B, C, D = (getattr(self.response, name) for name in "ABCD")
        L = self.innovations.B[:, B.shape[1] :]
        return Response(A - L @ C, np.hstack([B - L @ D, L]), -C, np.hstack([-D, np.eye(len(C))]))

    @cached_property
    def trial(self) -> tuple[Floats, Floats, Floats] | None:
        """The probe's inputs (n, q), the signals' response (n, p) and the model's."""
        if self.probe is None:
            return None
        inputs = self.probe.inputs @ self.probe.directions.T @ self.directions
        measured = self.probe.changes[:, self.setup.columns(self.signals)]
        return inputs, measured, self.response.simulate(inputs)[0]

    @cached_property
    def error(self) -> float:
        """The share of the probe's response that the model misses, up to 1; 0 if unknown."""
        fit = self.report["fit_percent"]
        return 0.0 if fit is None else min(1.0, 1 - fit / 100)

    @property
    def poor(self) -> bool:
        """As it is of a bridge that takes up most of the input while it conducts."""
        return self.error > _POOR

    @cached_property
    def report(self) -> dict[str, Any]:
        """JSON values on the signal that fits worst."""
        given = self.setup.model
        report: dict[str, Any] = {"source": "given" if given else "probed", "fit_percent": None}
        report["states"] = len((given or self.response).A)
        if self.trial is None:
            return report
        _, measured, modelled = self.trial
        fits = 1 - np.linalg.norm(measured - modelled, axis=0) / np.linalg.norm(measured, axis=0)
        worst = int(np.argmin(fits))
        drawn = slice(-min(_DRAWN_STEPS, nominal_steps(self.setup)), None)
        return report | {
            "fit_percent": round(100 * float(fits[worst]), 3),
            "signal": self.signals[worst],
            "time_s": _short(self.setup.step * np.arange(len(measured))[drawn]),
            "measured": _short(measured[drawn, worst]),
            "modelled": _short(modelled[drawn, worst]),
        }


def obtain_model(setup: Setup) -> Model:
    """The user's model, checked against a probe where that runs, or else one fitted to a probe."""
    if setup.model is not None:
        return _given(setup, setup.model)
    record = probe(setup)
    for name in setup.filter_current:
        if not record.changes[:, setup.columns([name])].any():
            raise InputError(
                f"controller.filter_current: '{name}' does not respond to "
                f"{', '.join(setup.inputs)}. Name the current that each input drives."
            )
    outputs = record.changes[:, setup.columns(setup.shape + setup.filter_current)]
    response, _ = identify(record.inputs, outputs, nominal_steps(setup), probed_orders(setup))
    model = Model(setup, response, record.directions, record)
    if not model.report["fit_percent"] > 1:
        raise InputError(
            f"controller.shape: no stable linear model describes how '{model.report['signal']}' "
            f"responds to {', '.join(setup.inputs)}. The filter may not reach it, or only after "
            "more than 30 control steps. Shape another signal, or give controller.model."
        )
    return model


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
    try:
        return Model(setup, response, directions, probe(setup))
    except CosimError:  # a plant that cannot be probed is one reason to give a model
        return Model(setup, response, directions, None)


def _check(setup: Setup, given: StateSpace) -> None:
    if setup.filter_current:
        raise InputError(
            "controller.model: matrices do not say how controller.filter_current responds. Leave "
            "them out to have the plant probed."
        )
    n = len(given.A)
    if n > _MOST_STATES:
        raise InputError(
            f"controller.model.A: {n} states are more than the {_MOST_STATES} that are supported. "
            "Reduce the model, or leave it out to have the plant probed."
        )
    growth = np.linalg.eigvals(given.A).real.max(initial=0)
    if growth * setup.step > 1e-9:
        raise InputError(
            f"controller.model.A: has an eigenvalue with real part {growth:.3g}/s. The controller "
            "needs a stable plant, and the matrices are those of continuous time."
        )


def _short(values: np.ndarray) -> list[float]:
    return [float(f"{value:.5g}") for value in values]
