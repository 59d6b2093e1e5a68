"""The further objectives, on real FMUs and against phasor solutions."""

import numpy as np
import pytest
from mains_periods import THIRDS, Periods
from numpy_grids import Grid, close_loop

import cosim
from cosim.control.cycles import Cycles
from cosim.control.interface import PerInput

LOADS = """
package Loads
  model Lagging "A lagging, distorting load on one phase"
    constant Real w = 2*3.141592653589793*50;
    input Real i_c;
    output Real i_g, v;
    Real i_f(start=0, fixed=true);
  equation
    5e-5*der(i_f) = i_c - i_f;
    v = 325*sin(w*time);
    i_g = 20*sin(w*time - 0.6) + 4*sin(5*w*time) + 3*cos(7*w*time) + 2*sin(11*w*time) - i_f;
  end Lagging;

  model Direct "The input is the modulation index of an inverter behind a choke"
    constant Real w = 2*3.141592653589793*50;
    input Real m;
    output Real i_g, i_f(start=0, fixed=true);
  equation
    3e-3*der(i_f) = 400*m - 325*sin(w*time) - 0.1*i_f;
    i_g = 20*sin(w*time - 0.6) + 3*sin(3*w*time) + 2*sin(5*w*time) - i_f;
  end Direct;
end Loads;
"""
ACTIVE = 20 * np.cos(0.6)


@pytest.fixture(scope="module")
def run_load(tmp_path_factory):
    source = tmp_path_factory.mktemp("loads") / "Loads.mo"
    source.write_text(LOADS, encoding="utf-8")

    def run(name, **controller):
        """The columns are i_g, and v or i_f."""
        given, other = {"Lagging": ("i_c", "v"), "Direct": ("m", "i_f")}[name]
        scenario = cosim.Scenario(
            plant={"model": str(source), "class": f"Loads.{name}", "input": [given]},
            controller={"shape": ["i_g"], **controller},
            simulation={"stop": 0.24, "substeps": 4, "log": [other]},
        )
        result = cosim.run(scenario)
        table = result.signals
        columns = table[["i_g", other]].to_numpy(), table[[given]].to_numpy()
        return Periods(100 * np.pi * table["time"].to_numpy(), *columns, result.summary)

    return run


@pytest.mark.parametrize(("factor", "leading"), [(1.0, False), (0.95, False), (0.9, True)])
def test_the_current_takes_the_angle_of_the_power_factor(run_load, factor, leading):
    run = run_load("Lagging", voltage=["v"], power_factor=factor, leading=leading)
    current, voltage = run.spectrum()[1]
    expected = ACTIVE * (1 + 1j * np.tan(np.arccos(factor)) * (1 if leading else -1))
    assert current * abs(voltage) / voltage == pytest.approx(expected, rel=0.005)
    assert run.thd() < 0.15


def test_under_a_limit_harmonics_come_first_unless_told_otherwise(run_load):
    task = {"voltage": ["v"], "power_factor": 1.0, "rms_limit": 6.0}
    harmonics, factor = (
        run_load("Lagging", **task, priority=x) for x in ("harmonics", "power_factor")
    )
    reactive = [-(x / (v / abs(v))).imag for x, v in (r.spectrum()[1] for r in (harmonics, factor))]
    rating, distortion, needed = 6 * 2**0.5, np.linalg.norm([4, 3, 2]), 20 * np.sin(0.6)
    assert harmonics.thd() < 0.2
    assert reactive[0] == pytest.approx(needed - np.sqrt(rating**2 - distortion**2), rel=0.02)
    assert reactive[1] == pytest.approx(needed - rating, rel=0.05)


def test_only_the_chosen_orders_are_compensated(run_load):
    sizes = np.abs(run_load("Lagging", orders=[5, 11]).spectrum()[:, 0])
    assert sizes[[1, 5, 7, 11]] == pytest.approx([20, 0, 3, 0], abs=0.005)


def test_an_input_whose_zero_is_a_short_circuit_draws_no_fundamental(run_load):
    spectrum = np.abs(run_load("Direct", filter_current=["i_f"], input_limit=1.0).spectrum())
    assert spectrum[[1, 3, 5]] == pytest.approx(np.array([[20, 0], [0, 3], [0, 2]]), abs=0.02)


def test_the_limit_is_on_the_named_current(run_load):
    run = run_load("Direct", filter_current=["i_f"], limit=3.5, input_limit=1.0)
    assert np.abs(run.outputs[-800:, 1]).max() == pytest.approx(3.5, rel=0.02)
    assert np.abs(run.inputs).max() > 0.8


def test_a_dc_link_without_a_loop_is_held_through_a_load_step():
    changes = {
        "plant.parameters": {"filter.Kp_dc": 0.0, "filter.Ki_dc": 0.0, "step_time": 0.2},
        "plant.parameters.step_factor": 2.0,
        "controller.hold": {"v_dc": 800.0},
        "simulation.stop": 0.44,
        "simulation.substeps": 2,
    }
    result = cosim.run(cosim.load_scenario("benchmark", changes))
    means = result.signals["v_dc"].to_numpy()[:-1].reshape(22, -1).mean(axis=1)
    assert means[:10] == pytest.approx(800, rel=0.01)
    assert means[10:].min() < 790
    assert means[17:] == pytest.approx(800, rel=0.01)


def test_a_signal_that_stores_nothing_cannot_be_held(run_load):
    with pytest.raises(cosim.InputError, match=r"controller\.hold: 'v' does not build up"):
        run_load("Lagging", hold={"v": 1.0})


def buses(filters):
    """Three RLC sections in a row, each with a load; the outputs are their voltages."""
    L, C, n = 1e-3, 5e-5, np.arange(3)
    chain = np.eye(3) - np.eye(3, k=-1)
    A = np.block([[-300 * np.eye(3), -chain / L], [chain.T / C, -np.eye(3) / (20 * C)]])
    inject = np.vstack([np.zeros((3, 3)), np.eye(3) / C])
    F = np.hstack([np.eye(6, 1) / L, -inject])

    def sources(angle, t):
        loads = [3 * np.sin(5 * angle + k) + 2 * np.sin(7 * angle - 2 * k) for k in n]
        return np.stack([325 * np.sin(angle), *loads], axis=1)

    none = np.zeros((3, len(filters))), np.zeros((3, 4))
    return Grid(A, inject[:, filters], F, np.eye(6)[3:], *none, sources)


@pytest.mark.parametrize("weights", [None, (1.0, 9.0, 0.25)])
@pytest.mark.parametrize("filters", [[2], [0, 2]])
def test_more_buses_than_filters_reach_the_phasor_optimum(filters, weights):
    grid, k = buses(filters), np.arange(3)

    def response(order, to):
        return grid.C @ np.linalg.solve(100j * np.pi * order * np.eye(6) - grid.A, to)

    natural = 325 * np.abs(response(1, grid.F[:, 0]))
    shares, least = np.sqrt(weights or 1) / natural, 0
    for order, loads in ((5, 3 * np.exp(1j * k)), (7, 2 * np.exp(-2j * k))):
        gains = shares[:, None] * response(order, grid.B)
        least += np.linalg.lstsq(gains, shares * response(order, grid.F[:, 1:] @ loads))[1][0]
    run = close_loop(grid, 10, weights=weights, substeps=2)
    assert np.sum(np.abs(shares * run.spectrum()[2:]) ** 2) == pytest.approx(least, rel=0.03)
    assert run.amplitudes() == pytest.approx(natural, rel=1e-3)
    assert run.amplitudes(run.inputs).max() < 0.01


def test_each_filter_has_its_own_limit():
    run = close_loop(buses([0, 2]), 10, limit=PerInput((1.0, 2.5)), substeps=2)
    assert np.abs(run.inputs[-400:]).max(axis=0) == pytest.approx([1, 2.5], rel=1e-3)


@pytest.mark.parametrize(
    ("fundamentals", "counts"),
    [
        (THIRDS * [1, 0.6, 1.3j**0.3], [3]),
        ([*THIRDS, *(400 * THIRDS.conj())], [3, 3]),
        ([2, *THIRDS], [1, 3]),
        ([1, 1e-3j, 0], [3]),
        ([1, 0.98 - 0.05j, 0.1], [1, 1, 1]),
        ([1, 1j], [1, 1]),
    ],
    ids=["unbalanced", "two buses", "one and three", "idle phases", "three buses", "a pair"],
)
def test_three_signals_are_phases_only_if_about_120_degrees_apart(fundamentals, counts):
    assert Cycles.among(np.array(fundamentals, complex)).counts.tolist() == counts
