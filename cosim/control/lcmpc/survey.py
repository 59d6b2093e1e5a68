"""Probe the running plant, for when it has left its model, as by the switching of a bank."""

from dataclasses import replace

import numpy as np

from cosim.arrays import Floats
from cosim.control.fourier import nominal_steps, probed_orders
from cosim.control.identification import identify, ringing
from cosim.control.interface import Measurement, Setup
from cosim.control.model import Model
from cosim.control.probing import Probe
from cosim.control.response import Sensor

_PERIODS = 4  # of the first probe's eight, since the filter is of no use meanwhile
_LOUDER = 10.0  # than that probe's 1 %, to stand out from noise and a moving load
_CLEARLY = 0.5  # the error of a new model against the old one's, for it to be taken


def survey_inputs(setup: Setup, first: Probe, period: float) -> Floats:
    """The inputs (n, m): two quiet periods of `period` steps, a probe, and the `delay`."""
    probe = first.inputs[: _PERIODS * nominal_steps(setup)] @ first.directions.T
    currents = first.changes[:, setup.columns(setup.filter_current)]
    currents = currents if setup.filter_current else probe
    room = np.append(np.minimum(setup.limits, setup.rms_limits), setup.input_limits)
    peaks = np.append(np.abs(currents).max(axis=0), np.abs(probe).max(axis=0))
    probe = probe / max(1 / _LOUDER, np.max(peaks / room))
    return np.pad(probe, [(2 * int(period + 1), setup.delay), (0, 0)])


def surveyed(model: Model, seen: Measurement, period: float) -> Model:
    """A model that explains the survey clearly better than this one, or else this one."""
    setup, steps = replace(model.setup, model=None), nominal_steps(model.setup)
    signals, inputs = Sensor().read(seen.rows), seen.inputs @ model.directions
    # Taken twice, so that an error of the frequency leaves nothing either.
    u, y = (_change(_change(x, period), period)[-_PERIODS * steps :] for x in (inputs, signals))
    columns = setup.columns(model.signals)
    if not (u.any(axis=0).all() and y[:, columns].any(axis=0).all()):
        return model
    response = identify(u, y[:, columns], steps, probed_orders(setup))
    forced, _ = response.simulate(u)
    y[:, columns] -= ringing(
        response, forced, y[:, columns]
    )  # which takes an interharmonic out too
    new = Model(setup, response, model.directions, Probe(model.directions, u, y, signals))
    return new if new.error < _CLEARLY * replace(new, response=model.response).error else model


def _change(record: Floats, period: float) -> Floats:
    """The change over a period, which is free of the periodic disturbance."""
    whole, part = int(period), period % 1
    return record[whole + 1 :] - (1 - part) * record[1:-whole] - part * record[: -whole - 1]
