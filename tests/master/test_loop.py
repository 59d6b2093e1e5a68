"""What the master promises a controller and a reader of the log, on the paper's FMU."""

import threading

import numpy as np
import pandas as pd
import paper_circuit as circuit
import pytest
from bench_fmus import QUIRKS, exact_rows, write_fmu

import cosim


def paper(**overrides):
    keys = {key.replace("__", "."): value for key, value in overrides.items()}
    return cosim.load_scenario("paper", keys)


def recording_controller(sizes):
    """Plans a known sequence in blocks of `sizes`, and keeps what it is shown."""
    shown = []

    class Recorder:
        def __init__(self, setup):
            self.sizes = iter(sizes)

        def update(self, seen):
            shown.append(seen)
            return np.sin(seen.step + np.arange(next(self.sizes)))

    return Recorder, shown


@pytest.mark.parametrize("seed", range(6))
def test_a_controller_sees_each_row_once_and_never_early(seed):
    rng = np.random.default_rng(seed)
    substeps, delay = int(rng.integers(1, 6)), int(rng.integers(0, 9))
    kind, shown = recording_controller(rng.integers(1, 40, 200))
    scenario = paper(
        simulation__stop=0.0203,
        simulation__substeps=substeps,
        controller__delay=delay,
        controller__start=0.002,
        controller__limit=0.9,
    )
    signals = cosim.run(scenario, controller=kind).signals

    steps = np.arange(len(signals)) // substeps
    assert signals["i_c"].to_numpy() == pytest.approx(np.sin(steps).clip(-0.9, 0.9) * (steps >= 10))
    exact = circuit.exact_outputs(signals["i_c"].to_numpy(), 2e-4 / substeps)
    assert signals[["i_l", "v_c"]].to_numpy() == pytest.approx(exact, abs=1e-6)
    assert all(seen.first + len(seen.rows) == max(0, seen.step - delay) for seen in shown)
    rows = np.concatenate([seen.rows for seen in shown]).reshape(-1, 4)
    assert np.array_equal(rows, signals[["i_l", "v_c", "i_d", "v_s"]][: len(rows)])


def test_a_longer_run_starts_with_the_rows_of_a_shorter_one():
    short, long = (
        cosim.run(paper(simulation__stop=stop, controller__noise=0.01)).signals
        for stop in (0.06, 0.1)
    )
    pd.testing.assert_frame_equal(short, long[: len(short)], check_exact=True)


def test_noise_is_seeded_has_its_size_and_stays_out_of_the_log():
    def noise(seed, block):
        kind, shown = recording_controller([block] * 600)
        scenario = paper(controller__noise=0.02, controller__seed=seed)
        signals = cosim.run(scenario, controller=kind).signals
        seen = np.concatenate([each.samples[:, 3] for each in shown])[100:480]
        return seen - signals["v_s"].to_numpy()[1000:4800:10]

    first = noise(1, 10)
    assert first.std() == pytest.approx(0.02 * 400 / np.sqrt(2), rel=0.15)
    assert noise(1, 7) == pytest.approx(first)
    assert noise(2, 10) != pytest.approx(first)


@pytest.mark.parametrize(
    ("misdeed", "message"),
    [
        (lambda: 1 / 0, r"ZeroDivisionError.*test_loop.py, line"),
        (lambda: [[np.nan]], "NaN"),
        (lambda: np.zeros((5, 2)), r"shape \(steps, 1\)"),
        (lambda: np.zeros((0, 1)), "at least one step"),
    ],
)
def test_a_failing_controller_leaves_a_partial_result(misdeed, message):
    class Failing:
        def __init__(self, setup):
            pass

        def update(self, seen):
            return misdeed() if seen.step else np.zeros((100, 1))

    with pytest.raises(cosim.SimulationError, match=f"t = 0.02 s.*{message}") as caught:
        cosim.run("paper", controller=Failing)
    assert caught.value.result.summary["partial"]
    assert len(caught.value.result.signals) == 1000


def test_a_controller_may_reuse_its_array_and_change_what_it_is_shown():
    setups = []

    class Careless:
        def __init__(self, setup):
            setups.append(setup)
            self.plan = np.zeros((1, 1))

        def update(self, seen):
            assert self.plan[0, 0] == max(seen.step - 1, 0)
            seen.rows[:] = seen.latest[:] = seen.inputs[:] = np.nan
            self.plan[:] = seen.step
            return self.plan

    scenario = paper(simulation__stop=0.004, controller__limit=7.5, controller__start=4e-4)
    signals = cosim.run(scenario, controller=Careless).signals
    assert signals["i_c"][::10].tolist() == [0, 0, 2, 3, 4, 5, 6, 7] + 13 * [7.5]
    assert signals.notna().all(axis=None)
    assert len(setups[0].experiment(np.zeros((3, 1))).rows) == 3  # also after the run


@pytest.mark.parametrize(("quirk", "words"), [("crashes", "crashed|ended"), ("hangs", "hung")])
def test_an_fmu_that_is_lost_leaves_a_partial_result(tmp_path, quirk, words):
    plant = {"model": str(write_fmu(tmp_path / "bench.fmu")), "input": ["i_c"], "timeout": 1}
    plant |= {"interface": "co-simulation", "parameters": {"quirk": QUIRKS[quirk], "when": 0.01005}}
    scenario = cosim.Scenario(
        plant=plant,
        controller={"shape": ["i_l"]},
        simulation={"stop": 0.1, "step": 2e-4, "substeps": 2},
    )
    with pytest.raises(cosim.SimulationError, match=f"t = 0.01 s: it ({words})") as caught:
        cosim.run(scenario, controller=recording_controller([1] * 500)[0])
    signals = caught.value.result.signals
    assert signals["i_l"].to_numpy() == pytest.approx(
        exact_rows(signals["i_c"], 1e-4)[:101, 0], abs=1e-6
    )


def test_the_second_core_changes_no_number(monkeypatch):
    scenario = paper(simulation__stop=0.1)
    both = cosim.run(scenario)
    monkeypatch.setattr("cosim.master.instances._one_core", True)
    one = cosim.run(scenario)
    pd.testing.assert_frame_equal(both.signals, one.signals, check_exact=True)
    pd.testing.assert_frame_equal(both.uncompensated, one.uncompensated, check_exact=True)


def test_ctrl_c_leaves_the_signals_so_far_and_no_thread():
    class Interrupting:
        def __init__(self, setup):
            pass

        def update(self, seen):
            if seen.step == 70:
                raise KeyboardInterrupt
            return np.zeros((1, 1))

    before = set(threading.enumerate())
    with pytest.raises(KeyboardInterrupt) as caught:
        cosim.run(paper(simulation__stop=20.0), controller=Interrupting)
    assert caught.value.result.summary["partial"]
    assert len(caught.value.result.signals) == 700
    for thread in set(threading.enumerate()) - before:
        thread.join(10)
        assert not thread.is_alive()


@pytest.mark.parametrize(("order", "cause"), [(7, "its THD rose"), (45, "at all frequencies")])
def test_a_loop_that_adds_distortion_is_flagged(order, cause):
    class Harmful:
        def __init__(self, setup):
            pass

        def update(self, seen):
            return 2 * order * np.sin(2 * np.pi * order * np.arange(100) / 100)

    summary = cosim.run("paper", controller=Harmful).summary
    assert summary["verdict"] == "worse"
    assert cause in summary["warnings"][0]


def test_a_signal_that_jumps_with_the_input_gets_its_waveforms_thd_in_a_note():
    class Exact:
        """Cancels i_d at the middle of each step's rows, not of the step."""

        def __init__(self, setup):
            pass

        def update(self, seen):
            return -circuit.sources((np.arange(100) + 3 / 8) * 2e-4)[:, 0]

    def run(substeps):
        scenario = paper(simulation__substeps=substeps, controller__shape=["i_g"])
        return cosim.run(scenario, controller=Exact)

    coarse, waveform = run(4), run(200).thd["i_g"]
    assert coarse.thd["i_g"] < waveform - 1
    noted = float(coarse.summary["notes"][0].split("nearer ")[1].split()[0])
    assert noted == pytest.approx(waveform, rel=0.1)


def test_without_a_controller_every_output_is_logged():
    result = cosim.run(
        cosim.Scenario(
            plant={"model": "Cosim.Grids.Paper"},
            controller={"type": "none"},
            simulation={"stop": 0.1},
        )
    )
    assert set(result.signals) == {"time", "i_l", "v_c", "i_d", "v_s", "v_pcc", "i_g"}
    assert result.thd["i_l"] == pytest.approx(59.651, abs=0.005)
    assert result.thd["i_d"] is None
