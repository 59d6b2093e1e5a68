"""The default tuning on grids that it was not made for."""

from dataclasses import replace

import numpy as np
import pytest
from numpy_grids import close_loop, random_feeder, resonant


def natural_fundamental(grid):
    """The outputs' phasors with the filter off; of the sources, only the voltage has order 1."""
    voltage = grid.sources(np.array([np.pi / 2]), np.zeros(1))[0, 0]
    shifted = 2j * np.pi * grid.frequency * np.eye(len(grid.A)) - grid.A
    return -1j * voltage * grid.C @ np.linalg.solve(shifted, grid.F[:, 0])


@pytest.mark.parametrize("seed", range(40))
def test_random_feeders(seed):
    grid = random_feeder(seed)
    run = close_loop(grid, 14)
    assert run.thd(7) < 1
    assert run.thd() < 0.15
    assert run.spectrum()[1] == pytest.approx(natural_fundamental(grid), rel=0.01)
    assert run.report["warnings"] == run.report["notes"] == []


@pytest.mark.parametrize("seed", range(100, 125))
def test_random_feeders_under_random_conditions(seed):
    rng, grid = np.random.default_rng(seed), random_feeder(seed)
    steps = rng.uniform(100, 400)
    run = close_loop(
        replace(grid, frequency=grid.frequency * rng.uniform(0.985, 1.015)),
        25,
        nominal=grid.frequency,
        steps=steps,
        substeps=int(rng.choice([1, 2, 7])),
        delay=int(rng.choice([0, 1, 0.3 * steps])),
        start=int(rng.choice([0, 2.4 * steps])),
        noise=rng.choice([0, 0.01]),
    )
    assert run.worst_thd(-3) < 1
    assert run.report["warnings"] == []


@pytest.mark.parametrize("shape", ["i_g", "v_pcc"])
@pytest.mark.parametrize("order", [3, 4.7, 5, 11])
def test_a_resonance_that_would_ring_for_long_is_damped(order, shape):
    grid = resonant(order, decay=20, shape=shape).altered(lambda v, angle, t: v(angle + 1, t))
    assert close_loop(grid, 9, start=10_000).thd(7) > 30
    assert close_loop(grid, 9).thd(7) < 0.5
