"""The CVODE that fmpy ships, with what fmpy's own wrapper lacks: stop times and clean-up."""

import math
from collections.abc import Callable
from ctypes import CFUNCTYPE, byref, c_double, c_int, c_void_p, cast
from typing import Any

import numpy as np
from fmpy import sundials
from fmpy.sundials.libraries import sundials_core, sundials_cvode

from cosim.arrays import Floats
from cosim.plant.channel import Fault

# A model function gets the time and the addresses of the states and of its result. It returns
# 0, a positive number to ask for a smaller step, or a negative one to give up.
ModelFunction = Callable[[float, int, int], int]

_CALLBACK = CFUNCTYPE(c_int, c_double, c_void_p, c_void_p, c_void_p)
_STEPS_PER_CALL = 5000
_TOO_MUCH_WORK = -1
_CAUSES = {
    -1: "its steps shrank to nothing, as they do when a solution blows up",
    -2: "the tolerance is too tight",
    -3: "it could not meet the tolerance, as when a solution blows up or is not a number",
    -4: "its iteration did not converge, as when a derivative is not a number",
}


class Cvode:
    """Stiff integration (BDF) of `size` states, which finds the roots of `roots` functions."""

    def __init__(
        self, size: int, derivatives: ModelFunction, roots: int, indicators: ModelFunction
    ) -> None:
        self._context = sundials.SUNContext()
        sundials.SUNContext_Create(sundials.SUN_COMM_NULL, byref(self._context))
        sundials_core.SUNContext_ClearErrHandlers(self._context)  # the flags say enough
        self._x, self._atol = (sundials.N_VNew_Serial(size, self._context) for _ in range(2))
        self.states: Floats = np.ctypeslib.as_array(sundials.NV_DATA_S(self._x), (size,))
        self.states[:] = 0.0
        self._memory = c_void_p(sundials.CVodeCreate(sundials.CV_BDF, self._context))
        self._matrix = sundials.SUNDenseMatrix(size, size, self._context)
        self._solver = sundials.SUNLinSol_Dense(self._x, self._matrix, self._context)
        data = _DataAddresses()
        self._callbacks = (
            _CALLBACK(lambda time, x, dx, _: derivatives(time, data[x], data[dx])),
            _CALLBACK(lambda time, x, z, _: indicators(time, data[x], z)),
        )
        sundials.CVodeInit(self._memory, cast(self._callbacks[0], sundials.CVRhsFn), 0.0, self._x)
        sundials.CVodeRootInit(self._memory, roots, cast(self._callbacks[1], sundials.CVRootFn))
        sundials.CVodeSetLinearSolver(self._memory, self._solver, self._matrix)
        sundials.CVodeSetMaxNumSteps(self._memory, _STEPS_PER_CALL)
        sundials.CVodeSetNoInactiveRootWarn(self._memory)
        sundials_cvode.CVodeSetMaxHnilWarns(self._memory, -1)

    def set_tolerances(self, relative: float, absolute: Floats) -> None:
        np.ctypeslib.as_array(sundials.NV_DATA_S(self._atol), absolute.shape)[:] = absolute
        sundials.CVodeSVtolerances(self._memory, relative, self._atol)

    def restart(self, time: float) -> None:
        """Forget the past and go on from `states`, as is needed after every discontinuity."""
        sundials.CVodeReInit(self._memory, time, self._x)

    def integrate(self, time: float, stop: float) -> tuple[float, bool]:
        """Go towards `stop`, never past it. Returns the time reached, and whether it is a root."""
        reached = c_double(time)
        sundials_cvode.CVodeSetStopTime(self._memory, c_double(stop))
        while True:
            before = reached.value
            flag = sundials.CVode(self._memory, stop, self._x, byref(reached), sundials.CV_NORMAL)
            if flag >= 0:
                return reached.value, flag == sundials.CV_ROOT_RETURN
            stalled = reached.value - before < 100 * _STEPS_PER_CALL * math.ulp(stop)
            if flag != _TOO_MUCH_WORK or stalled:
                cause = _CAUSES.get(flag, "the model could not be evaluated")
                raise Fault(f"the integrator, CVODE, stopped at {reached.value:.9g} s: {cause}")

    def free(self) -> None:
        sundials.CVodeFree(byref(self._memory))
        sundials_core.SUNLinSolFree(_pointer(self._solver))
        sundials_core.SUNMatDestroy(_pointer(self._matrix))
        sundials.N_VDestroy_Serial(self._x)
        sundials.N_VDestroy_Serial(self._atol)
        sundials_core.SUNContext_Free(byref(self._context))


class _DataAddresses(dict[int, int]):
    """The address of each vector's numbers, remembered because ctypes is slow to follow it.

    CVODE lends the callbacks only vectors that live as long as it does.
    """

    def __missing__(self, vector: int) -> int:
        self[vector] = _pointer(sundials.NV_DATA_S(cast(vector, sundials.N_Vector))).value or 0
        return self[vector]


def _pointer(value: Any) -> c_void_p:
    return cast(value, c_void_p)
