"""The grids as OpenModelica exports them, where it is installed, beside the built-in export."""

from contextlib import closing

import numpy as np
import pytest
from library.circuits import GRIDS, SAMPLES
from numpy.testing import assert_allclose

from cosim.export import build
from cosim.export.omc import find_omc
from cosim.plant import PlantSetup, describe, open_plant

STEP = 1 / 60 / SAMPLES
needs_omc = pytest.mark.skipif(not find_omc(), reason="OpenModelica's omc is not installed")


def export(grid, compiler="builtin"):
    return build(f"Cosim.Grids.{grid}", compiler=compiler)


def ports(fmu):
    description = describe(fmu)
    return tuple(sorted(description.inputs)), tuple(sorted(description.outputs))


def simulate(fmu, rows, **parameters):
    """The outputs by name at 60 Hz, with the inputs taken from the first columns of `rows`."""
    inputs, outputs = ports(fmu)
    setup = PlantSetup(inputs, outputs, STEP, {"f": 60.0, **parameters})
    with closing(open_plant(fmu, setup)) as plant:
        return dict(zip(outputs, plant.advance(rows[:, : len(inputs)]).T, strict=True))


def assert_same_signals(actual, expected, share):
    for name, signal in actual.items():
        reference = expected[name]
        assert_allclose(signal, reference, rtol=0, atol=share * abs(reference).max(), err_msg=name)


@pytest.mark.parametrize(
    "compiler", ["builtin", pytest.param("omc", marks=needs_omc, id="openmodelica")]
)
def test_the_papers_start_follows_parameters_that_are_set_after_export(compiler):
    fmu, rows = export("Paper", compiler), np.zeros((SAMPLES, 1))
    signals = simulate(fmu, rows, R1=40.0, L2=0.3, C2=2e-3, amplitudes=[0.0, 0.0])
    s = 2j * np.pi * 60
    i_l = 400 / (50 + 0.3 * s + 1 / (2e-3 * s)) * np.exp(s * STEP * np.arange(SAMPLES + 1))
    assert_allclose(signals["i_l"], i_l.imag, atol=1e-4)
    assert_allclose(signals["v_c"], (i_l / (2e-3 * s)).imag, atol=1e-4)
    signals = simulate(fmu, rows, from_rest=True)
    assert (signals["i_l"][0], signals["v_c"][0]) == (0, 0)


@needs_omc
@pytest.mark.parametrize("grid", GRIDS)
def test_openmodelica_agrees_with_the_built_in_export(grid):
    theirs, ours = export(grid, "omc"), export(grid)
    assert ports(theirs) == ports(ours)
    rows = 2 * np.sin(np.outer(np.arange(3 * SAMPLES), np.arange(5, 23, 3) / 100))
    assert_same_signals(simulate(theirs, rows), simulate(ours, rows), 1e-3)
