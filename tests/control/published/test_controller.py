"""The published controller on the paper's own discrete plant, and its optimum."""

import casadi
import numpy as np
import paper_circuit as circuit
import pytest
from scipy.optimize import minimize

from cosim import Measurement, Setup
from cosim.control.interface import StateSpace
from cosim.control.published import PublishedLcmpc
from cosim.control.published.solver import CompiledSolver, PlainSolver, compiled_library

STEP = 2e-4
A, B, C, F = circuit.matrices()


def held_plant(inputs):
    """The paper's simulation, in which the sources too are held over each step."""
    Ad, Bd = circuit.held(STEP)
    v = circuit.sources(np.arange(len(inputs) + 1) * STEP)
    x = [circuit.phasor(1).imag]
    for u, held in zip(inputs, v, strict=False):
        x.append(Ad @ x[-1] + Bd @ [*u, *held])
    return np.hstack([np.array(x) @ C.T, v])


def measured(inputs, first=0):
    rows = held_plant(inputs)
    return Measurement(
        step=len(inputs),
        first=first,
        inputs=inputs[first:],
        rows=rows[first:-1, None],
        latest=rows[-1],
    )


def papers_controller():
    return PublishedLcmpc(
        Setup(
            frequency=50.0,
            step=STEP,
            substeps=1,
            inputs=("i_c",),
            shape=("i_l", "v_c"),
            measure=("i_d", "v_s"),
            harmonics=5,
            model=StateSpace(A=A, B=B, C=C, D=np.zeros((2, 1)), F=F),
            options={"hold_disturbance": True},
            experiment=measured,
        )
    )


@pytest.fixture
def problem():
    controller = papers_controller()
    controller.update(measured(np.zeros((0, 1))))
    prediction, solver = controller.prediction, controller.solver
    free = prediction.free_response(solver.state, solver.disturbance)
    return controller.cycle, prediction, free, solver


def test_the_papers_uncompensated_thd_on_its_held_input_plant():
    fifth_period = held_plant(np.zeros((500, 1)))[400:500]
    assert circuit.thd(fifth_period[:, 0]) == pytest.approx(59.8, abs=0.05)
    assert circuit.thd(fifth_period[:, 1]) == pytest.approx(15.8, abs=0.1)


def test_the_printed_predictor_compensates_the_held_input_plant():
    controller, inputs = papers_controller(), np.zeros((0, 1))
    for _ in range(5):
        plan = controller.update(measured(inputs, max(0, len(inputs) - 100)))
        inputs = np.vstack([inputs, plan])
    fifth_period = held_plant(inputs)[400:500]
    assert circuit.thd(fifth_period[:, 0]) < 0.02
    assert circuit.thd(fifth_period[:, 1]) < 0.02
    assert abs(circuit.fundamental(fifth_period[:, 0])) == pytest.approx(3.49922, rel=0.005)


def test_the_optimum_is_that_of_bfgs(problem):
    cycle, prediction, free, solver = problem
    theta = prediction.theta

    def cost(P):
        return cycle.cost((free + theta @ P).reshape(-1, 2))

    peer = minimize(cost, np.zeros(10), method="BFGS", jac="3-point", options={"gtol": 1e-10})
    assert cost(solver.coefficients) <= peer.fun * (1 + 1e-9)
    assert solver.coefficients == pytest.approx(peer.x, abs=1e-5)


@pytest.mark.parametrize("limit", [np.inf, 4.0])
def test_the_optimum_is_that_of_ipopt(problem, limit):
    cycle, prediction, free, solver = problem
    theta = prediction.theta
    angles = cycle.phi * np.outer(np.arange(100), np.arange(1, 6))
    basis = np.hstack([np.sin(angles), np.cos(angles)])
    if limit < np.inf:
        free_of_limits, solver = solver, PlainSolver(cycle, prediction, basis / limit)
        solver.state[:], solver.disturbance[:] = free_of_limits.state, free_of_limits.disturbance
        assert solver.solve()
        assert np.abs(basis @ solver.coefficients).max() == pytest.approx(limit, abs=1e-9)
    P = casadi.MX.sym("P", 10)
    x = casadi.reshape(casadi.DM(free) + casadi.DM(theta) @ P, 2, -1)
    gain = casadi.repmat(1 + cycle.mu + cycle.alpha * casadi.sum1(x[:, :-1] ** 2), 2, 1)
    cost = casadi.sumsqr(x[:, 1:] - gain * (casadi.DM(cycle.rotation) @ x[:, :-1]))
    options = {"print_time": False, "ipopt": {"print_level": 0, "sb": "yes", "tol": 1e-12}}
    ipopt = casadi.nlpsol("peer", "ipopt", {"x": P, "f": cost, "g": casadi.DM(basis) @ P}, options)
    peer = ipopt(x0=0, lbg=-limit, ubg=limit)["x"].full().ravel()
    assert solver.coefficients == pytest.approx(peer, abs=1e-5)


@pytest.mark.parametrize("seed", range(10))
def test_the_compiled_solver_agrees_with_the_plain_one_from_far_away(problem, seed):
    cycle, prediction, _, warm = problem
    rng = np.random.default_rng(seed)
    state = warm.state + 0.3 * rng.normal(size=2)
    disturbance = warm.disturbance + 0.3 * rng.normal(size=warm.disturbance.shape)
    start = 3 * rng.normal(size=10)
    solvers = PlainSolver(cycle, prediction), CompiledSolver(cycle, prediction, compiled_library())
    for solver in solvers:
        solver.state[:], solver.disturbance[:], solver.coefficients[:] = state, disturbance, start
        assert solver.solve()
    assert solvers[1].coefficients == pytest.approx(solvers[0].coefficients, abs=1e-5)


def test_a_failed_solve_keeps_the_last_input_and_is_reported():
    controller = papers_controller()
    seen = measured(np.zeros((0, 1)))
    good = controller.update(seen)
    seen.latest[:] = np.nan
    assert np.array_equal(controller.update(seen), good)
    assert controller.report()["failed_solves"] == 1
    assert "last good input" in controller.report()["warnings"][0]
