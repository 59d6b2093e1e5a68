"""The CVODE that fmpy ships, with what fmpy's own wrapper lacks: interpolation and clean-up."""

from ctypes import byref, c_double, c_void_p, cast
from typing import Any

import numpy as np
from fmpy import sundials
from fmpy.sundials.libraries import (
    sundials_core,
    sundials_cvode,
    sundials_nvecserial,
    sundials_sunmatrixdense,
)

from cosim.arrays import Floats
from cosim.plant.channel import Fault

_CAUSES = {
    -2: "the tolerance is too tight",
    -3: "it could not meet the tolerance, as when a solution blows up or is not a number",
    -4: "its iteration did not converge, as when a derivative is not a number",
}


def stopped(time: float, flag: int | None) -> Fault:
    """The error for one of CVODE's flags, or for None if it makes no headway."""
    cause = "its steps shrank to nothing, as they do when a solution blows up"
    if flag is not None:
        cause = _CAUSES.get(flag, "the model could not be evaluated")
    return Fault(f"the integrator, CVODE, stopped at {time:.9g} s: {cause}")


class Cvode:
    """Stiff integration (BDF) of `size` states. `vector` holds them, and `states` is its view."""

    # What the inner loop calls, in the order of its fields.
    FUNCTIONS = (
        sundials_cvode["CVode"],
        sundials_cvode["CVodeSetStopTime"],
        sundials_nvecserial["N_VGetArrayPointer_Serial"],
        sundials_sunmatrixdense["SUNDenseMatrix_Data"],
    )

    def __init__(self, size: int) -> None:
        self._context = sundials.SUNContext()
        sundials.SUNContext_Create(sundials.SUN_COMM_NULL, byref(self._context))
        sundials_core.SUNContext_ClearErrHandlers(self._context)  # the flags say enough
        self._x, self._atol = (sundials.N_VNew_Serial(size, self._context) for _ in range(2))
        self.vector = _pointer(self._x)
        self.states: Floats = np.ctypeslib.as_array(sundials.NV_DATA_S(self._x), (size,))
        self.states[:] = 0.0
        self.memory = c_void_p(sundials.CVodeCreate(sundials.CV_BDF, self._context))
        self._matrix = sundials.SUNDenseMatrix(size, size, self._context)
        self._solver = sundials.SUNLinSol_Dense(self._x, self._matrix, self._context)
        self._restart = sundials_cvode["CVodeReInit"]
        self._interpolate = sundials_cvode["CVodeGetDky"]

    def join(self, derivatives: Any, jacobian: Any, data: int | None = None) -> None:
        """Take the model, as two C functions and the address that they are to be given."""
        self._callbacks = derivatives, jacobian
        sundials.CVodeInit(self.memory, cast(derivatives, sundials.CVRhsFn), 0.0, self._x)
        sundials_cvode["CVodeSetUserData"](self.memory, c_void_p(data))
        sundials.CVodeSetLinearSolver(self.memory, self._solver, self._matrix)
        sundials_cvode["CVodeSetJacFn"](self.memory, jacobian)
        sundials_cvode["CVodeSetMaxHnilWarns"](self.memory, -1)

    def set_tolerances(self, relative: float, absolute: Floats) -> None:
        np.ctypeslib.as_array(sundials.NV_DATA_S(self._atol), absolute.shape)[:] = absolute
        sundials.CVodeSVtolerances(self.memory, relative, self._atol)

    def restart(self, time: float) -> None:
        """Forget the past and go on from `states`, as is needed after every discontinuity."""
        self._restart(self.memory, c_double(time), self.vector)

    def interpolate(self, time: float, derivative: int = 0) -> None:
        """Fill `states` with their values, or a derivative, at a time within the last step."""
        self._interpolate(self.memory, c_double(time), derivative, self.vector)

    def free(self) -> None:
        sundials.CVodeFree(byref(self.memory))
        sundials_core.SUNLinSolFree(_pointer(self._solver))
        sundials_core.SUNMatDestroy(_pointer(self._matrix))
        sundials.N_VDestroy_Serial(self._x)
        sundials.N_VDestroy_Serial(self._atol)
        sundials_core.SUNContext_Free(byref(self._context))


def _pointer(value: Any) -> c_void_p:
    return cast(value, c_void_p)
