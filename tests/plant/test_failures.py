"""Whatever an FMU does, the user gets the time, the cause, its log and the rows up to then."""

import numpy as np
import pytest
from bench_fmus import QUIRKS, exact_rows

from cosim.errors import InputError
from cosim.plant import PlantFailure, PlantSetup, open_plant

STEP = 1e-4
CS, ME = "co-simulation", "model-exchange"


def setup(quirk, kind=CS, when=0.01055, **options):
    parameters = {"quirk": QUIRKS[quirk], "when": when}
    return PlantSetup(("i_c",), ("i_l", "v_c", "i_g"), STEP, parameters, interface=kind, **options)


def failure(fmu, setup, rows=500):
    with pytest.raises(PlantFailure) as caught, open_plant(fmu, setup) as plant:
        plant.advance(np.ones((rows, 1)))
    return caught.value


@pytest.mark.parametrize(
    ("version", "kind", "quirk", "words"),
    [
        (2, CS, "fails", ["fmi2DoStep", "'error'", "the fuse blew at 16 A"]),
        (3, CS, "fails", ["fmi3DoStep", "the fuse blew at 16 A"]),
        (2, ME, "fails", ["fmi2GetDerivatives", "the fuse blew at 16 A"]),
        (2, CS, "discards", ["discarded the step", "substeps", "step too long"]),
        (3, CS, "discards", ["discarded the step"]),
        (3, ME, "discards", ["CVODE", "step too long"]),
        (2, ME, "not_a_number", ["CVODE"]),
        (2, CS, "crashes", ["last words"]),
        (3, ME, "crashes", ["last words"]),
        (2, CS, "exits", ["exit status 3"]),
        (2, CS, "hangs", ["hung", "plant.timeout", "iterating at 0.0106"]),
    ],
)
def test_a_failed_step(benches, version, kind, quirk, words):
    error = failure(benches[version], setup(quirk, kind, timeout=1 if quirk == "hangs" else 60))
    for word in ["Bench failed at t = 0.0105 s", *words]:
        assert word in str(error)
    assert error.time == pytest.approx(0.0105)
    np.testing.assert_allclose(error.rows, exact_rows(np.ones(105), STEP), atol=2e-6)


@pytest.mark.parametrize(("version", "kind"), [(2, CS), (3, CS), (2, ME), (3, ME)])
def test_a_model_that_terminates_gives_its_message_and_its_rows(benches, version, kind):
    error = failure(benches[version], setup("terminates", kind))
    assert "ended the simulation itself, after the row at t = 0.0105 s" in str(error)
    assert "the breaker has tripped" in str(error)
    np.testing.assert_allclose(error.rows, exact_rows(np.ones(105), STEP), atol=2e-6)


def test_warnings_that_differ_only_in_numbers_are_given_once(bench, kind):
    with open_plant(bench, setup("warns", kind)) as plant:
        plant.advance(np.ones((100, 1)))
        assert plant.warnings() == []
        plant.advance(np.ones((1000, 1)))
        (warning,) = plant.warnings()
    assert warning.startswith("Bench warns: the choke is at 10")


def test_nan_names_the_signal_and_counts_rows_and_time_across_calls(benches):
    with open_plant(benches[2], setup("not_a_number", when=0.25005)) as plant:
        plant.advance(np.ones((100, 1)))
        with pytest.raises(PlantFailure, match=r"t = 0\.2501 s: 'i_l' is not a number") as caught:
            plant.advance(np.ones((5000, 1)))
        with pytest.raises(ValueError, match="closed"):
            plant.advance(np.ones((1, 1)))
    np.testing.assert_allclose(caught.value.rows, exact_rows(np.ones(2500), STEP)[100:], atol=1e-6)


@pytest.mark.parametrize(
    ("quirk", "kind"), [("diverges", CS), ("diverges", ME), ("diverges_and_hangs", CS)]
)
def test_divergence_is_a_failure_while_still_finite(benches, quirk, kind):
    error = failure(benches[2], setup(quirk, kind, timeout=3600), rows=200)
    assert "it diverged, and 'i_l' reached" in str(error)
    assert error.time == pytest.approx(0.0105 + np.log(1e15) / 1e4, abs=3e-4)
    assert len(error.rows) == round(error.time / STEP)


@pytest.mark.parametrize(
    ("quirk", "kind", "words"),
    [
        ("fails_to_start", CS, "no solution for R1 = 100"),
        ("crashes_at_start", CS, "crashed|exit status"),
        ("events_forever", ME, "did not settle"),
    ],
)
def test_a_failed_initialisation(benches, quirk, kind, words):
    with pytest.raises(PlantFailure, match=words) as caught:
        open_plant(benches[2], setup(quirk, kind))
    assert "during initialisation" in str(caught.value)


@pytest.mark.parametrize(
    ("name", "value", "words"), [("i_c", np.nan, "value nan"), ("count", 1e12, "cannot take")]
)
def test_an_impossible_input_never_reaches_the_fmu(benches, name, value, words):
    plant = open_plant(benches[2], PlantSetup((name,), ("i_l",), STEP))
    with plant, pytest.raises(PlantFailure, match=f"input '{name}'.*{words}") as caught:
        plant.advance(np.array([[0], [0], [value]]))
    assert len(caught.value.rows) == 2


@pytest.mark.parametrize(
    ("given", "words"),
    [({"deaf": 2}, r"deaf: this cannot be set.* holds 1\.0"), ({"offset": 13}, "13 is unlucky")],
)
def test_a_parameter_that_the_fmu_drops_or_refuses(benches, given, words):
    with pytest.raises(InputError, match=words):
        open_plant(benches[2], PlantSetup((), (), STEP, given))


@pytest.mark.parametrize("quirk", ["talks", "crashes_when_freed"])
def test_bad_manners_do_not_cost_the_results(benches, quirk, capfd):
    with open_plant(benches[2], setup(quirk, when=0)) as plant:
        rows = plant.advance(np.ones((1000, 1)))
    np.testing.assert_allclose(rows, exact_rows(np.ones(1000), STEP), atol=1e-6)
    assert capfd.readouterr() == ("", "")


def test_the_log_is_that_of_the_failed_instance_alone(benches):
    with open_plant(benches[2], setup("talks", when=0)) as plant:
        plant.advance(np.ones((3, 1)))
    assert "chatter" not in str(failure(benches[2], setup("fails")))
