"""Find where an event indicator changed its sign, and go just far enough past that to be sure.

On the root itself, the noise of an FMU's own solvers decides. It flips a diode back and forth, or
lets the indicator change while the diode does not.
"""

import math

import numpy as np

from cosim.plant.worker.march import March, Outcome

# A billionth of a mains period. A signal moves by less than the default tolerance in that time,
# but by far more than its rounding error.
_MARGIN_S = 2e-11
_BLIND_MARGIN = 1e-6  # of a row, at least, where an indicator is two-valued and hides its noise
_MOST_MARGIN = 1e-2  # of a row
_RESOLUTION = 1e-4  # of the margin
_SAMPLES = 8
_SIGNAL_TO_NOISE = 10


def pass_crossing(march: March, row_step: float, latest: float) -> float:
    """Move the instance past the first crossing in CVODE's last step, but not past `latest`.

    Returns how far past it is.
    """
    most = _MOST_MARGIN * row_step
    least = min(max(_MARGIN_S, 1000 * math.ulp(march.state.reached)), most / 10)
    root, solver = _bisect(march, _RESOLUTION * least), march.solver
    solver.interpolate(root, derivative=1)
    slopes = solver.states.copy()
    solver.interpolate(root)
    states = solver.states.copy()

    def look_past(margin: float) -> int:
        march.state.reached = min(root + margin, latest)
        solver.states[:] = states + (march.state.reached - root) * slopes
        return _look(march)

    def is_clear(margin: float) -> bool:
        """Whether an indicator keeps its new sign up to there, and ends well above its noise."""
        samples = np.empty((_SAMPLES, len(march.indicators)))
        for k, sample in enumerate(samples, 1):
            if look_past(margin * k / _SAMPLES) != Outcome.CROSSED:
                return False
            sample[:] = march.indicators
        crossed = (np.sign(samples) != np.sign(march.settled)).all(axis=0)
        if margin < _BLIND_MARGIN * row_step:
            crossed &= samples[0] != samples[-1]
        noise = np.abs(np.diff(samples, 2, axis=0)).max(axis=0)
        return bool((crossed & (np.abs(samples[-1]) >= _SIGNAL_TO_NOISE * noise)).any())

    margin = least
    while not is_clear(margin):
        margin *= _SAMPLES
        if margin > most:  # it only touched zero
            if look_past(0.0) == Outcome.REFUSED:
                raise march.fault()
            break
    return march.state.reached - root


def _bisect(march: March, resolution: float) -> float:
    """Only signs count, since some tools' indicators are just 1 or -1."""
    state = march.state
    before, after = state.time, state.reached
    while after - before > max(resolution, 2 * math.ulp(after)):
        state.reached = (before + after) / 2
        march.solver.interpolate(state.reached)
        if _look(march) == Outcome.REACHED:
            before = state.reached
        else:
            after = state.reached
    return after


def _look(march: March) -> int:
    if (outcome := march.look()) == Outcome.FAILED:
        raise march.fault()
    return outcome
