"""Once a period: the input that holds the best cycle within the limits."""

import numpy as np

from cosim.arrays import Complexes, Floats
from cosim.control.estimation import Forecast, Tuning, through
from cosim.control.fourier import advanced
from cosim.control.interface import Setup
from cosim.control.lcmpc.guard import distortion
from cosim.control.lcmpc.objective import Objective
from cosim.control.lcmpc.problem import Problem, real_form
from cosim.control.solver import LimitedQp, Limits

_STALE = 0.02  # the change of the Hessian at which it is factorised anew


class Planner:
    """Sets up the limits for each `Problem`, and keeps what can be reused."""

    def __init__(self, setup: Setup, directions: Floats, objective: Objective) -> None:
        self._setup, self._directions, self._objective = setup, directions, objective
        self._injected, self._qp = objective.injected, LimitedQp()
        # The last good plan, referred to phase 0 of the mains, and the distortion that it leaves.
        self.settled = np.zeros((directions.shape[1], setup.harmonics + 1), dtype=complex)
        self.foreseen = 0.0
        self._tuning: Tuning | None = None
        self._hessian = np.zeros((1, 1, 1))

    def plan(self, forecast: Forecast) -> bool:
        """Make `settled` anew, and say whether a limit has shaped it."""
        problem = self._objective.problem(forecast, self.foreseen * self._qp.limited)
        plan = self.solve(problem, forecast, advanced(self.settled, forecast.phase))
        left = forecast.disturbance.copy()
        left[:, : plan.shape[1]] += through(forecast.tuning.gains, plan)
        self.settled = advanced(plan, -forecast.phase)
        self.foreseen = distortion(left, self._objective.sizes(forecast))
        return self._qp.limited

    def solve(self, problem: Problem, forecast: Forecast, last: Complexes) -> Complexes:
        """The input's spectrum (q, harmonics + 1), starting from the `last` one."""
        hessian = problem.hessian()
        change, size = (np.linalg.norm(x, axis=(1, 2)) for x in (hessian - self._hessian, hessian))
        if forecast.tuning is not self._tuning or np.any(change > _STALE * size):
            self._tuning = None
            self._qp.prepare(hessian, self._limits(forecast.tuning))
            self._tuning, self._hessian = forecast.tuning, hessian
        start = np.ascontiguousarray(last.T).view(np.float64)
        best = problem.solve(self._qp, start, self._offsets(forecast))
        return best.view(np.complex128).T * self._injected

    def _limits(self, tuning: Tuning) -> Limits:
        """On the inputs, and then on the filter's currents if those are named."""
        setup, count = self._setup, len(self._injected)
        gains = np.tile(self._directions.astype(complex), (count, 1, 1))
        peaks, rms = setup.input_limits, setup.rms_limits
        if setup.filter_current:
            gains = np.hstack([gains, tuning.gains[:count, len(setup.shape) :]])
            peaks, rms = np.append(peaks, setup.limits), np.append(np.full_like(rms, np.inf), rms)
        maps = real_form((gains * self._injected[:, None, None]).swapaxes(0, 1)[:, :, None])
        maps[:, 0, 1] = 0  # an offset has no imaginary part
        return Limits(maps, tuning.period.basis(count - 1), peaks, rms)

    def _offsets(self, forecast: Forecast) -> Floats | None:
        if not self._setup.filter_current:
            return None
        currents = forecast.disturbance[len(self._setup.shape) :, : len(self._injected)]
        offsets = np.vstack([0 * currents, currents])
        return np.stack([offsets.real, offsets.imag], axis=2)
