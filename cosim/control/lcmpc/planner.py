"""From a forecast to an input: set up the period's problems, and keep what can be reused."""

from dataclasses import dataclass

import numpy as np

from cosim.arrays import Complexes
from cosim.control.estimation import Forecast
from cosim.control.fourier import as_spectrum, nominal_steps
from cosim.control.interface import Setup
from cosim.control.kernel import Cycle
from cosim.control.lcmpc.adaptation import Coupling
from cosim.control.lcmpc.terms import Terms
from cosim.control.lcmpc.transition import HORIZON_PERIODS, Transition
from cosim.control.model import Model
from cosim.control.solver import LimitedQp


@dataclass(frozen=True)
class Plan:
    """Spectra (q, harmonics + 1) of the input."""

    settled: Complexes  # holds the best cycle
    now: Complexes  # leads there
    limited: bool


class Planner:
    """Chooses the best cycle by the kernel, and then the way onto it."""

    def __init__(self, setup: Setup, model: Model) -> None:
        self._setup, self._model = setup, model
        self._lingers = model.response.lingering(nominal_steps(setup)).size > 0
        self._terms: Terms | None = None
        self._transition: Transition | None = None
        self._qp = LimitedQp(model.directions, setup.limit, setup.rms_limit)

    def plan(self, forecast: Forecast, coupling: Coupling | None, last: Complexes) -> Plan:
        """Plan with a learnt `coupling`, from the `last` settled input advanced to this period."""
        cycle = Cycle.around(forecast.disturbance[:, 1], self._setup.amplitude)
        terms, period = self._terms, forecast.period
        if terms and terms.suit(forecast, cycle, coupling):
            problem = terms.problem(cycle, forecast.disturbance, last)
        else:
            terms, self._terms = Terms(self._setup, self._model, forecast, cycle, coupling), None
            problem = terms.problem(cycle, forecast.disturbance, last)
            self._qp.prepare(problem.hessian(), period.basis(self._setup.harmonics))
            self._terms = terms
        settled, cost = problem.solve(self._qp)
        now = settled
        if self._lingers:
            transition = self._transition_for(terms, cycle)
            negligible = 0.01 * cost + 1e-9 * problem.unit
            now = transition.plan(period, settled, forecast.state, negligible)
        return Plan(as_spectrum(settled, len(last)), as_spectrum(now, len(last)), self._qp.limited)

    def _transition_for(self, terms: Terms, cycle: Cycle) -> Transition:
        scales, old = 1 / np.abs(cycle.proportions) / np.sqrt(len(cycle.wanted)), self._transition
        if old and _near(old.angle, terms.period.angle, 2e-3) and _near(old.scales, scales, 0.1):
            return old
        steps = terms.period.steps
        self._transition = Transition(
            self._model.response,
            terms.period,
            LimitedQp(self._model.directions, self._setup.limit, self._setup.rms_limit),
            harmonics=self._setup.harmonics,
            horizon=max(steps, self._setup.horizon or HORIZON_PERIODS * steps),
            scales=scales,
            typical_gain=terms.typical_gain,
        )
        return self._transition


def _near(old: np.ndarray | float, new: np.ndarray | float, tolerance: float) -> bool:
    return bool(np.abs(old / new - 1).max() < tolerance)
