"""The paper's figures, from the FMU in closed loop, measured without the product's own THD."""

import json

import numpy as np
import pandas as pd
import paper_circuit as circuit
import pytest

import cosim

PERIOD = 1000  # rows


def run(**overrides):
    keys = {key.replace("__", "."): value for key, value in overrides.items()}
    return cosim.run(cosim.load_scenario("paper", keys))


def period(table, name, number):
    return table[name].to_numpy()[(number - 1) * PERIOD : number * PERIOD]


def test_the_command_shows_the_papers_result(command, tmp_path):
    done = command("run", "paper", "--out", "out")
    assert done.returncode == 0, done.stderr
    on, off = (pd.read_csv(tmp_path / "out" / f"{x}.csv") for x in ("signals", "uncompensated"))
    summary = json.loads((tmp_path / "out/summary.json").read_text())

    assert on["time"].to_numpy() == pytest.approx(np.linspace(0, 0.1, 5001), abs=1e-15)
    for name, before, at_most in (("i_l", 59.65, 0.6), ("v_c", 15.91, 0.2)):
        measured = {
            when: circuit.thd(period(table, name, 5))
            for when, table in (("before", off), ("after", on))
        }
        assert measured["before"] == pytest.approx(before, abs=0.05)
        assert measured["after"] <= at_most
        assert summary["thd_percent"][name] == pytest.approx(measured, abs=0.01)
    assert abs(circuit.fundamental(period(on, "i_l", 5))) == pytest.approx(3.49922, rel=0.005)
    assert summary["verdict"] == "improved"
    assert summary["timing"]["steps"] == 500
    assert 0 < summary["timing"]["solve_median_s"] < summary["timing"]["loop_s"]
    for expected in ("59.65 %", "15.91 %", "primed from a scratch instance", "report.html"):
        assert expected in done.stdout
    assert all(
        (tmp_path / "out" / name).is_file()
        for name in ("report.html", "waveforms.png", "spectra.png", "portrait.svg")
    )


def test_the_log_is_the_exact_response_to_the_logged_input():
    signals = run().signals
    exact = circuit.exact_outputs(signals["i_c"].to_numpy(), 2e-5)
    assert signals[["i_l", "v_c"]].to_numpy() == pytest.approx(exact, abs=1e-6)
    # Kirchhoff's law holds in each row, so the outputs are those under that row's input.
    assert (signals.i_g + signals.i_c + signals.i_d - signals.i_l).abs().max() < 1e-9


def test_nothing_drifts_in_200_periods():
    signals = run(simulation__stop=4.0).signals
    assert circuit.thd(period(signals, "i_l", 200)) <= 0.6
    assert circuit.thd(period(signals, "v_c", 200)) <= 0.2
    early, late = (circuit.fundamental(period(signals, "i_l", n)) for n in (1, 200))
    assert abs(np.angle(late / early, deg=True)) < 1
    assert abs(late) == pytest.approx(3.49922, rel=0.005)


def test_the_printed_predictor_is_half_a_step_late_for_a_continuous_plant():
    result = run(controller__options__hold_disturbance=True)
    assert 7 < result.thd["i_l"] < 8.5
    assert "prediction misses the plant" in result.summary["warnings"][0]


def test_the_printed_matrices_give_the_same_run_as_the_fitted_ones():
    model = dict(zip("ABCF", (matrix.tolist() for matrix in circuit.matrices()), strict=True))
    given = run(controller__model=model).signals["i_c"].to_numpy()
    assert given == pytest.approx(run().signals["i_c"].to_numpy(), abs=1e-4)


def test_other_parameters_and_the_pairs_order_are_followed():
    result = run(plant__parameters__R1=70.0, controller__shape=["v_c", "i_l"])
    natural = abs(circuit.phasor(1, R1=70.0)[1])
    assert result.thd["i_l"] < 0.6
    amplitude = abs(circuit.fundamental(period(result.signals, "i_l", 5)))
    assert amplitude == pytest.approx(natural, rel=0.005)


def test_a_start_from_rest_finds_the_origin_and_is_flagged():
    summary = run(plant__parameters__from_rest=True).summary
    assert summary["verdict"] == "worse"
    assert "fundamental" in summary["warnings"][0]


@pytest.mark.parametrize(
    ("overrides", "key"),
    [
        ({"controller__shape": ["i_g"]}, "controller.shape"),
        ({"controller__shape": ["i_g", "v_c"]}, "controller.shape"),
        ({"controller__measure": ["i_d"]}, "controller.measure"),
        ({"controller__delay": 1}, "controller.delay"),
        ({"controller__horizon": 50}, "controller.horizon"),
        ({"controller__options__hold": True}, "controller.options.hold"),
        ({"simulation__step": 3e-4}, "simulation.step"),
    ],
)
def test_what_the_published_method_cannot_do_is_refused(overrides, key):
    with pytest.raises(cosim.InputError, match=key):
        run(**overrides)
