"""Rows from both FMI versions and both kinds, against exact solutions."""

import numpy as np
import pytest
from bench_fmus import QUIRKS, exact_rows, model_description, thd_percent, write_fmu

from cosim.plant import PlantFailure, PlantSetup, describe, open_plant
from cosim.plant.sources import march_library

CIRCUIT = ("i_l", "v_c", "i_g")
STEP = 2e-4


def jumps(rows, seed=0):
    """Random values, each held for one to three rows."""
    random = np.random.default_rng(seed)
    return np.repeat(random.uniform(-4, 4, rows), random.integers(1, 4, rows))[:rows, np.newaxis]


def run(fmu, inputs, driven=("i_c",), read=CIRCUIT, step=STEP, **options):
    with open_plant(fmu, PlantSetup(driven, read, step, **options)) as plant:
        return plant.advance(inputs)


def test_rows_follow_the_exact_solution_through_jumps(bench, kind):
    inputs = jumps(200)
    rows = run(bench, inputs, interface=kind, parameters={"R1": 70})
    np.testing.assert_allclose(rows, exact_rows(inputs, STEP, R1=70), rtol=0, atol=3e-6)


def test_the_papers_thd(bench, kind):
    rows = run(bench, np.zeros((2000, 1)), interface=kind)
    assert thd_percent(rows[-100:, 0]) == pytest.approx(59.651, abs=0.01)


def test_rows_do_not_depend_on_how_they_are_asked_for(benches, kind):
    inputs = jumps(1200)
    whole = run(benches[2], inputs, interface=kind)
    with open_plant(benches[2], PlantSetup(("i_c",), CIRCUIT, STEP, interface=kind)) as plant:
        parts = [plant.advance(part)[:-1] for part in np.split(inputs, [1, 2, 50, 1100])]
        parts.append([plant.read(inputs[-1])])
    np.testing.assert_array_equal(np.concatenate(parts), whole)


def test_read_shows_feed_through_and_takes_no_time(bench, kind):
    with open_plant(bench, PlantSetup(("i_c",), ("i_g", "clock"), STEP, interface=kind)) as plant:
        last = plant.advance(np.zeros((10, 1)))[-1]
        assert plant.read(np.array([2.0])) == pytest.approx(last - [2, 0], abs=1e-5)
        assert plant.advance(np.zeros((1, 1)))[-1, 1] == 11 * STEP


@pytest.mark.parametrize(("step", "count"), [(0.1, 3), (1 / 60, 120), (1e-5 / 3, 100_000)])
def test_time_comes_from_the_rows_index(benches, step, count):
    rows = run(benches[2], np.zeros((count, 0)), (), ("clock",), step, interface="co-simulation")
    np.testing.assert_array_equal(rows[:, 0], np.arange(count + 1) * step)


def test_an_instance_may_have_neither_inputs_nor_outputs(bench, kind):
    assert run(bench, np.zeros((5, 0)), (), (), interface=kind).shape == (6, 0)


def test_locals_and_repeated_names_can_be_read(bench, kind):
    rows = run(bench, jumps(20), read=("der(v_c)", "i_l", "i_l", "i_c"), interface=kind)
    np.testing.assert_allclose(rows[:, 0], 100 * rows[:, 1], rtol=1e-12)
    np.testing.assert_array_equal(rows[:, 1], rows[:, 2])
    np.testing.assert_array_equal(rows[:-1, 3:], jumps(20))


def test_integers_and_booleans_are_driven_and_logged_as_floats(bench, kind):
    inputs = np.array([[2.9999, 1, 0.5], [4, 0, 0.5], [-4, 1, 0.5]])
    options = {"interface": kind, "parameters": {"mode": "double"}}
    rows = run(bench, inputs, ("count", "enable", "i_c"), ("echo", "enable", "i_c"), **options)
    assert rows.tolist() == [[6, 1, 0.5], [-1, 0, 0.5], [-8, 1, 0.5], [-8, 1, 0.5]]


def test_arrays_are_set_and_read_by_element(bench, kind):
    gain = np.arange(9.0).reshape(3, 3)
    given = {"gain": gain.tolist(), "gain[3,1]": -1, "u[3]": 5, "offset": 0.1}
    read = ("y[3]", "y[1]", "y[2]")
    rows = run(bench, np.array([[2.0]]), ("u[1]",), read, interface=kind, parameters=given)
    gain[2, 0] = -1
    assert rows[0] == pytest.approx((gain @ [2, 7, 5] + 0.1)[[2, 0, 1]])  # u[2] keeps its start


def test_text_flags_and_start_values_are_parameters(bench, kind, tmp_path):
    marker = str(tmp_path / "Größe")
    given = {"marker": marker, "disturbed": False, "i_l": 2.5}
    rows = run(bench, np.zeros((1, 1)), read=("length", "i_g"), interface=kind, parameters=given)
    assert rows[0].tolist() == [len(marker.encode()), 2.5]


def test_initial_inputs_hold_until_the_first_change(bench, kind):
    setup = PlantSetup(("i_c",), CIRCUIT, STEP, initial_inputs=(1.5,), interface=kind)
    with open_plant(bench, setup) as plant:
        rows = plant.advance(np.full((20, 1), 1.5))
    np.testing.assert_allclose(rows, exact_rows(np.full(20, 1.5), STEP), atol=1e-6)


def test_a_stop_time_is_given_and_never_passed(bench, kind):
    given = {"quirk": QUIRKS["needs_stop"]}
    setup = PlantSetup(("i_c",), ("i_g",), 0.1, given, interface=kind, stop=0.3)
    with open_plant(bench, setup) as plant:
        last = plant.advance(np.zeros((3, 1)))[-1]
        assert plant.read(np.ones(1)) == pytest.approx(last - 1, abs=1e-3)


def test_a_structural_parameter_is_set_in_configuration_mode(benches, kind):
    options = {"interface": kind, "parameters": {"sign": -1, "enable": True}}
    assert run(benches[3], [[4]], ("count",), ("echo",), **options).tolist() == [[-4], [-4]]


def test_a_structural_parameter_gives_arrays_their_size(benches, tmp_path):
    sign = describe(benches[3]).variables["sign"].address.reference
    sized = f'<Dimension valueReference="{sign}"/>'
    xml = model_description(3).replace('<Dimension start="3"/>', sized)
    fmu = write_fmu(tmp_path / "b.fmu", 3, xml=xml.replace('start="0 7 0"', 'start="0"'))
    assert describe(fmu).expand(["y"]) == ("y[1]",)
    assert describe(fmu).configured({"sign": 3}).expand(["y"]) == ("y[1]", "y[2]", "y[3]")
    given = {"sign": 3, "gain[3,2]": 2}
    assert run(fmu, [[5]], ("u[3]",), ("y[2]", "y[3]"), parameters=given)[0].tolist() == [7, 19]


class TestEvents:
    @pytest.fixture(autouse=True, params=["compiled", "in Python"])
    def inner_loop(self, request, monkeypatch):
        if request.param == "in Python":
            monkeypatch.setattr("cosim.plant.instance.march_library", lambda: None)
        else:
            assert march_library()

    def rows(self, fmu, read, step, count, **parameters):
        options = {"interface": "model-exchange", "parameters": parameters}
        return run(fmu, np.zeros((count, 0)), (), read, step, **options)[:, 0]

    def test_state_events_are_located(self, bench):
        level = self.rows(bench, ("level",), 1e-3, 20, rate=2345.6, when=-1)  # several a row
        np.testing.assert_allclose(level, 2.3456 * np.arange(21) % 1, atol=1e-8)

    def test_an_indicator_that_leaves_zero_is_an_event(self, bench):
        departure = self.rows(bench, ("departure",), 1e-3, 5, rate=1, when=0.00234)
        assert departure[-1] == pytest.approx(0.00234, abs=1e-7)

    @pytest.mark.parametrize(("tick", "numerator", "denominator"), [(3e-4, 1, 3), (4e-5, 5, 2)])
    def test_a_time_event_on_a_row_shows_in_that_row(self, bench, tick, numerator, denominator):
        ticks = self.rows(bench, ("ticks",), 1e-4, 300, tick=tick)
        np.testing.assert_array_equal(ticks, np.arange(301) * numerator // denominator)

    def test_an_inputs_jump_is_an_event(self, bench):
        inputs = jumps(30)
        rows = run(bench, inputs, read=("positive",), interface="model-exchange")
        np.testing.assert_array_equal(rows[:-1], inputs > 0)

    def test_every_step_of_the_integrator_is_completed(self, bench):
        completed = self.rows(bench, ("completed",), 0.01, 2)
        assert (np.diff(completed) > 50).all()

    def test_a_discard_from_the_indicators_shortens_the_step(self, bench):
        i_l = self.rows(bench, ("i_l",), STEP, 50, quirk=QUIRKS["discards_indicators"])
        np.testing.assert_allclose(i_l, exact_rows(np.zeros(50), STEP)[:, 0], atol=3e-6)

    @pytest.mark.parametrize(("quirk", "words"), [("fails", "fuse"), ("discards", "CVODE")])
    def test_the_fmus_status_is_heeded(self, bench, quirk, words):
        with pytest.raises(PlantFailure, match=words):
            self.rows(bench, ("i_l",), STEP, 50, quirk=QUIRKS[quirk], when=0.005)

    def test_a_nominal_value_of_zero_does_not_stop_the_solver(self, bench):
        i_l = self.rows(bench, ("i_l",), STEP, 50, quirk=QUIRKS["zero_nominal"])
        np.testing.assert_allclose(i_l, exact_rows(np.zeros(50), STEP)[:, 0], atol=1e-6)


class TestGetAfterSet:
    """The bench refuses a Get between a Set and a step, as FMI allows it to."""

    INPUTS = np.concatenate([np.zeros((3, 1)), jumps(60)])
    EXACT = exact_rows(INPUTS, STEP)

    def rows(self, tmp_path, old, new, read=CIRCUIT):
        xml = model_description(kinds=["co-simulation"])
        assert old in xml
        fmu = write_fmu(tmp_path / "bench.fmu", xml=xml.replace(old, new))
        setup = PlantSetup(("i_c",), read, STEP)
        with open_plant(fmu, setup) as plant:
            first = plant.advance(self.INPUTS[:20])[:-1]
            plant.read(self.INPUTS[20] + 1)
            rows = np.concatenate([first, plant.advance(self.INPUTS[20:])])
        return rows, " ".join(describe(fmu).warnings(setup))

    @pytest.mark.parametrize(
        "listing", ['<Unknown index="8" dependencies="1 7"/>', '<Unknown index="8"/>', ""]
    )
    def test_an_output_that_may_depend_on_the_input_is_on_time(self, tmp_path, listing):
        rows, warnings = self.rows(tmp_path, '<Unknown index="8" dependencies="1 7"/>', listing)
        np.testing.assert_allclose(rows, self.EXACT, atol=1e-5)
        assert not warnings

    def test_outputs_that_do_not_depend_on_it_need_no_extra_step(self, tmp_path):
        rows, _ = self.rows(tmp_path, "", "", ("i_l", "v_c"))
        np.testing.assert_allclose(rows, self.EXACT[:, :2], atol=1e-7)

    def test_with_a_fixed_step_the_direct_part_is_late_and_the_user_is_told(self, tmp_path):
        rows, warnings = self.rows(tmp_path, 'StepSize="true"', 'StepSize="false"')
        late = self.EXACT.copy()
        late[1:-1, 2] += np.diff(self.INPUTS[:, 0])
        np.testing.assert_allclose(rows, late, atol=1e-6)
        assert "one row late" in warnings


def test_forward_euler_from_openmodelica_gets_inner_steps_and_a_warning(tmp_path):
    setup = PlantSetup((), ("i_l",), STEP, {"quirk": QUIRKS["euler"]})
    found = {}
    for tool in ("Another tool", "OpenModelica Compiler 1.24"):
        xml = model_description(kinds=["co-simulation"], tool=tool)
        fmu = write_fmu(tmp_path / f"{tool}.fmu", xml=xml)
        with open_plant(fmu, setup) as plant:
            thd = thd_percent(plant.advance(np.zeros((800, 0)))[-100:, 0])
        found[tool[0]] = thd, " ".join(describe(fmu).warnings(setup))
    assert found["A"] == (pytest.approx(63.3, abs=0.1), "")
    assert found["O"][0] == pytest.approx(59.651, abs=0.03)
    assert "forward Euler" in found["O"][1] and "me_cs" in found["O"][1]
