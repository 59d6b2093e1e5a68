"""delay(), against closed forms."""

import math

import numpy as np
import pytest
from export.exporting import Failure, export, instantiated, simulate
from numpy.testing import assert_allclose, assert_array_equal

from cosim.errors import BuildError


@pytest.fixture(scope="module")
def fixed():
    return export(
        """parameter Real lag = 0.25; input Real u; Real late = delay(u, lag), area;
        Real wave = delay(cos(20*time), lag), x(start=1, fixed=true);
        Real pulse = delay(if time > 0.1 and time < 0.10001 then 1e5 else 0, lag), count;
        equation der(area) = late; der(x) = -delay(x, lag); der(count) = pulse;"""
    )


@pytest.mark.parametrize(("lag", "step"), [(0.25, 0.01), (0.25, 0.7), (0.013, 0.1), (1.0, 0.5)])
def test_a_delayed_wave_pulse_and_feedback(fixed, lag, step):
    time = np.arange(0, 3, step)
    wave, x, count = simulate(fixed, time, "wave x count", {"lag": lag})
    assert_allclose(wave, np.cos(20 * np.maximum(time - lag, 0)), atol=3e-5)
    assert_allclose(count, time > 0.10001 + lag, atol=1e-8)
    terms = [(-np.maximum(time - (k - 1) * lag, 0)) ** k / math.factorial(k) for k in range(1, 20)]
    assert_allclose(x, 1 + np.sum(terms, axis=0), atol=1e-5)


@pytest.mark.parametrize("steps", [1, 3, 0.4, 2.5])
def test_an_input_comes_back_with_its_jumps(fixed, steps):
    time, u = np.arange(200) * 0.01, np.r_[0, np.random.default_rng(1).normal(size=199)]
    late, area = simulate(fixed, time, "late area", {"lag": 0.01 * steps}, {"u": u})
    assert_allclose(late, np.r_[np.zeros(math.ceil(steps)), u][:200], atol=1e-12)
    exact = np.interp(time - 0.01 * steps, time, np.r_[0, np.cumsum(u[:-1]) * 0.01])
    assert_allclose(area, exact, atol=1e-10)


def test_a_saved_state_holds_the_past(fixed):
    with instantiated(fixed) as instance:
        instance.start()
        instance.step_to(1)
        state = instance.fmi.getFMUstate()
        saved = instance.fmi.serializeFMUstate(state)
        instance.fmi.freeFMUstate(state)
        instance.step_to(9)
    with instantiated(fixed) as instance:
        instance.start()
        state = instance.fmi.deSerializeFMUstate(saved)
        instance.fmi.setFMUstate(state)
        instance.fmi.freeFMUstate(state)
        instance.time = 1
        instance.step_to(1.1)
        assert instance.get("wave") == pytest.approx(np.cos(20 * 0.85), abs=3e-5)


def test_delays_that_vary_or_are_far_shorter_than_the_step():
    fmu = export(
        """parameter Real depth = 0.3; Real lag = depth*sin(4*time)^2;
        Real wave = delay(cos(5*time), lag, 0.3), step = delay(if time > 0.4 then 1 else 0, lag, 1);
        Real x(start=1, fixed=true), area; equation der(x) = -delay(x, 1e-9); der(area) = step;"""
    )
    time, fine = np.linspace(0, 2, 31), np.linspace(0, 2, 2_000_001)
    wave, step, x, area = simulate(fmu, time, "wave step x area")
    then = time - 0.3 * np.sin(4 * time) ** 2
    assert_allclose(wave, np.cos(5 * np.maximum(then, 0)), atol=1e-4)
    assert_array_equal(step, then > 0.4)
    assert_allclose(x, np.exp(-time), atol=1e-6)
    assert area[-1] == pytest.approx(
        2 * np.mean(fine - 0.3 * np.sin(4 * fine) ** 2 > 0.4), abs=1e-5
    )
    with pytest.raises(Failure, match=r"delay at M\.mo:2 is 0\.3.*between 0 and 0\.3"):
        simulate(fmu, time, "x", {"depth": 0.5})


@pytest.mark.parametrize(
    ("arguments", "message"),
    [("time", "maximum"), ("-1", "between zero"), ("2, 1", "between zero")],
)
def test_a_delay_time_without_bounds_is_refused(arguments, message):
    with pytest.raises(BuildError, match=message):
        export(f"Real y = delay(sin(time), {arguments});")
