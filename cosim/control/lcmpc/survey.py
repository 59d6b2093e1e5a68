"""Identify the running plant, for when it has left its model, as by the switching of a bank.

The filter's stop is an experiment too, and tells all of a linear plant. Any other needs a probe.
"""

from dataclasses import replace

import numpy as np

from cosim.arrays import Floats
from cosim.control.fourier import nominal_steps, probed_orders
from cosim.control.identification import identify
from cosim.control.interface import Setup
from cosim.control.model import Model
from cosim.control.probing import Probe

_STOP_PERIODS = 3  # the last with the filter on, and two without
_PROBE_PERIODS = 4  # of the first probe's eight, since the filter is of no use meanwhile
_LOUDER = 10.0  # than that probe's 1 %, to stand out from noise and a moving load
_CLEARLY = 0.5  # the error of a new model against the old one's, for it to be taken
_LINEAR = 0.05  # and the error itself without a probe; at more, a burst has saturated the plant
_ADDED_STATES = 12  # a switched LC branch in each phase, twice over; more are fitted to noise


def survey_inputs(setup: Setup, first: Probe) -> Floats:
    """The inputs (n, m): a probe within the limits, and the `delay` until it has been measured."""
    probe = first.inputs[: _PROBE_PERIODS * nominal_steps(setup)] @ first.directions.T
    currents = first.changes[:, setup.columns(setup.filter_current)]
    currents = currents if setup.filter_current else probe
    room = np.append(np.minimum(setup.limits, setup.rms_limits), setup.input_limits)
    peaks = np.append(np.abs(currents).max(axis=0), np.abs(probe).max(axis=0))
    return np.pad(probe / max(1 / _LOUDER, np.max(peaks / room)), [(0, setup.delay), (0, 0)])


def better_model(model: Model, record: list[Floats], period: float, probed: bool) -> Model | None:
    """One that explains the inputs and the signals in the `record` clearly better, if any does."""
    setup, steps = replace(model.setup, model=None), nominal_steps(model.setup)
    length = steps * (_PROBE_PERIODS if probed else _STOP_PERIODS)
    # Taken twice, so that an error of the frequency leaves nothing either.
    u, y = (_change(_change(x, period), period)[-length:] for x in record)
    columns = setup.columns(model.signals)
    if not (u.any(axis=0).all() and y[:, columns].any(axis=0).all()):
        return None
    response, y[:, columns] = identify(u, y[:, columns], steps, probed_orders(setup))
    new = Model(setup, response, model.directions, Probe(model.directions, u, y, record[1]))
    clear = new.error < _CLEARLY * replace(new, response=model.response).error
    plain = new.error < _LINEAR and response.states <= model.response.states + _ADDED_STATES
    return new if clear and (probed or plain) else None


def _change(record: Floats, period: float) -> Floats:
    """The change over a `period` of steps, which is free of the periodic disturbance."""
    whole, part = int(period), period % 1
    return record[whole + 1 :] - (1 - part) * record[1:-whole] - part * record[: -whole - 1]
