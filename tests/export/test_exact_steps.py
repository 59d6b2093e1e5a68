"""Models that are linear between events, which are stepped by transition matrices."""

from itertools import pairwise

import numpy as np
import pytest
from export.exporting import OMEGA, export, instantiated, simulate
from numpy.testing import assert_allclose
from scipy.linalg import expm

SWITCHED = """parameter Real A[3, 3] = -identity(3), B[3, 3] = zeros(3, 3), period = 1, duty = 0.5;
    input Real u, gain; Real x[3](each start=1), w = 100*3.141592653589793;
    Boolean on = mod(time, period) < duty*period;
    equation der(x) = (if on then A else B)*x
      + 300*{sin(w*time) + u, gain*x[1] + cos(5*w*time), if on then time else -1};"""


def augmented(matrix, on, u, gain):
    """For x, then 1, the time, and the sine and cosine of both frequencies."""
    whole = np.zeros((9, 9))
    whole[:3, :3] = matrix
    whole[0, [3, 5]] = 300 * u, 300
    whole[1, [0, 8]] += 300 * gain, 300
    whole[2, 4 if on else 3] = 300 if on else -300
    whole[4, 3] = 1
    whole[5:, 5:] = np.kron(np.diag([1, 5]), [[0, OMEGA], [-OMEGA, 0]])
    return whole


@pytest.mark.parametrize(
    ("seed", "fastest", "steps", "gains"),
    [
        (0, 1e3, "even", 1),
        (1, 1e6, "even", 3),
        (2, 1e9, "uneven", 1),
        (3, 1e4, "growing", 2),
        (4, 1e5, "even", 10**6),  # no mode comes back, so Radau takes over
    ],
)
def test_a_random_switched_system_follows_its_matrix_exponentials(seed, fastest, steps, gains):
    rng, rows = np.random.default_rng(seed), 2500 if gains > 3 else 200
    period, duty = rng.uniform(1e-4, 1e-3), rng.uniform(0.1, 0.9)
    spins = [(spin - spin.T) * 3e3 for spin in rng.normal(size=(2, 3, 3))]
    A, B = (spin - np.diag(rng.permutation([1, 300, fastest])) for spin in spins)
    lengths = {"even": 1, "uneven": rng.uniform(0, 3, rows), "growing": 1.02 ** np.arange(rows)}
    time = np.r_[0, np.cumsum(2e-5 * lengths[steps] * np.ones(rows))]
    u, gain = rng.normal(size=rows + 1), rng.integers(gains, size=rows + 1) / gains
    values = {
        f"{name}[{i + 1},{j + 1}]": matrix[i, j]
        for name, matrix in (("A", A), ("B", B))
        for i, j in np.ndindex(3, 3)
    }
    values |= {"period": period, "duty": duty}
    found = simulate(SWITCHED, time, "x[1] x[2] x[3]", values, {"u": u, "gain": gain}).T

    starts = np.arange(0, time[-1], period)
    marks = np.unique(np.r_[time, starts, starts + duty * period].clip(max=time[-1]))
    x, exact = np.array([1, 1, 1, 1, 0, 0, 1, 0, 1.0]), [np.ones(3)]
    for now, then in pairwise(marks):
        on, row = (now + then) / 2 % period < duty * period, len(exact) - 1
        x = expm(augmented(A if on else B, on, u[row], gain[row]) * (then - now)) @ x
        exact += [x[:3]] if then == time[row + 1] else []
    assert_allclose(found, exact, rtol=0, atol=1e-5 if gains > 3 else 2e-8)


RINGING = """parameter Real w = 1, at = 0.01; Real x, v; Integer overshoots;
    equation der(x) = w*v; der(v) = w*((if time > at then 1 else 0) - x) - 0.02*w*v;
    when x > 1.95 then overshoots = pre(overshoots) + 1; end when;"""


@pytest.mark.parametrize("turns", [4, 8, 64, 1000.3])
def test_one_overshoot_is_seen_in_a_ringing_that_keeps_step_with_the_samples(turns):
    """The first peak is 1.969, and the second 1.910."""
    time, w = np.arange(21) * 1e-3, 2e3 * np.pi * turns
    assert simulate(RINGING, time, "overshoots", {"w": w})[-1] == 1


def test_a_brief_smooth_pulse_and_a_corner_without_an_event_are_integrated():
    body = """Real pulse, corner;
        equation der(pulse) = exp(-((time - 0.3137)/1e-3)^2);
        der(corner) = noEvent(abs(time - 0.12345));"""
    found = simulate(body, np.arange(501) * 1e-3, "pulse corner")[:, -1]
    assert_allclose(found, [1e-3 * np.sqrt(np.pi), (0.12345**2 + 0.37655**2) / 2], rtol=1e-6)


def test_a_state_restored_with_other_parameters_brings_its_own_matrices():
    fmu = export(RINGING)
    with instantiated(fmu) as slow, instantiated(fmu) as fast:
        for instance, w in ((slow, 10.0), (fast, 500.0)):
            instance.set({"w": w})
            instance.start()
            instance.step_to(0.02)
        state = slow.fmi.getFMUstate()
        copy = fast.fmi.deSerializeFMUstate(slow.fmi.serializeFMUstate(state))
        fast.fmi.setFMUstate(copy)
        for instance, saved in ((slow, state), (fast, copy)):
            instance.step_to(0.04)
            instance.fmi.freeFMUstate(saved)
        assert fast.get("x") == slow.get("x") > 0
