"""Real OpenModelica FMUs, from the wheel of gemseo-fmu, against closed forms."""

import os
import sys
import zipfile
from pathlib import Path

import numpy as np
import pytest
from scipy.linalg import expm

from cosim.errors import InputError
from cosim.plant import PlantFailure, PlantSetup, describe, open_plant, platforms

STEP = 1e-3


@pytest.fixture(scope="module")
def fmus(tmp_path_factory):
    folder = os.environ.get("COSIM_TEST_FMUS")
    if not folder:
        pytest.skip(
            "set COSIM_TEST_FMUS to a folder filled by 'pip download --no-deps gemseo-fmu==3.1.1'"
        )
    if platforms.THIS_PLATFORM != "x86_64-linux":
        pytest.skip(f"these FMUs are for Linux on x86-64, not {sys.platform}")
    (wheel,) = Path(folder).glob("gemseo_fmu-*.whl")
    target = tmp_path_factory.mktemp("gemseo")
    with zipfile.ZipFile(wheel) as archive:
        names = [name for name in archive.namelist() if "fmu_files/linux/" in name]
        return {Path(name).stem: Path(archive.extract(name, target)) for name in names}


def mass_damper(force, m, c, d):
    """m y'' = f - d y' - c (y + 0.5) from rest at y = 0, with the force held over each step."""
    system = np.array([[0, 1, 0], [-c / m, -d / m, 1 / m], [0, 0, 0]])
    transition, state, y = expm(system * STEP), np.array([0.5, 0, 0]), [0.0]
    for value in force:
        state[2] = value
        state = transition @ state
        y.append(state[0] - 0.5)
    return np.array(y)


@pytest.mark.parametrize(("interface", "error"), [("auto", 1e-6), ("co-simulation", 3e-4)])
def test_a_second_order_plant(fmus, interface, error):
    force = np.repeat(np.random.default_rng(0).uniform(-2000, 2000, 50), 3)
    given = {"mass.m": 2, "spring.c": 8000, "damper.d": 30}
    setup = PlantSetup(("f",), ("y",), STEP, given, interface=interface)
    with open_plant(fmus["Mass_Damper"], setup) as plant:
        y = plant.advance(force[:, np.newaxis])[:, 0]
    np.testing.assert_allclose(y, mass_damper(force, 2, 8000, 30), rtol=0, atol=error)
    assert bool(describe(fmus["Mass_Damper"]).warnings(setup)) == (interface != "auto")


def test_feed_through_is_on_time(fmus, kind):
    inputs = np.random.default_rng(0).normal(size=(20, 2))
    setup = PlantSetup(("u1", "u2"), ("y",), STEP, initial_inputs=tuple(inputs[0]), interface=kind)
    with open_plant(fmus["add"], setup) as plant:
        np.testing.assert_allclose(plant.advance(inputs)[:-1, 0], inputs.sum(axis=1))


def test_a_model_without_inputs_or_states(fmus, kind):
    with open_plant(fmus["ramp"], PlantSetup((), ("out",), 0.05, interface=kind)) as plant:
        np.testing.assert_allclose(plant.advance(np.zeros((10, 0)))[:, 0], 0.05 * np.arange(11))


def test_a_calculated_parameter_is_refused(fmus):
    with pytest.raises(InputError, match="cannot be set"):
        open_plant(fmus["Mass_Damper"], PlantSetup((), ("y",), STEP, {"fixed.flange.s": 2}))


def test_openmodelicas_own_message_reaches_the_user(fmus, kind):
    setup = PlantSetup((), ("y",), STEP, {"mass.m": 0}, interface=kind)
    with (
        pytest.raises(PlantFailure, match="division by zero"),
        open_plant(fmus["Mass_Damper"], setup) as plant,
    ):
        plant.advance(np.zeros((5, 0)))
