"""The closed loop: measure, plan, apply."""

from array import array
from time import perf_counter

import numpy as np

from cosim.arrays import Floats
from cosim.control.interface import Controller, Setup
from cosim.errors import SimulationError
from cosim.master.controllers import blaming_controller
from cosim.master.log import Log
from cosim.master.noise import Noise
from cosim.plant.protocol import Plant


def close_loop(
    plant: Plant,
    controller: Controller,
    setup: Setup,
    log: Log,
    noise: Noise | None,
    solve_times: "array[float]",
) -> None:
    """Fill `log`, and append to `solve_times` the seconds that each update takes."""
    log.look(plant)
    step = measured = 0
    while not log.done:
        known = max(0, step - setup.delay)
        seen = log.measurement(measured, known, step)
        measured = known
        if noise:
            seen = noise.added_to(seen)
        try:
            began = perf_counter()
            planned = controller.update(seen)
            solve_times.append(perf_counter() - began)
            plan = _applicable(planned, setup, step)
        except Exception as error:
            raise blaming_controller(error, f"at t = {log.time:.6g} s") from error
        log.apply(plant, plan)
        step += len(plan)


def _applicable(planned: Floats, setup: Setup, step: int) -> Floats:
    """What the filter makes of a plan: nothing before it is on, and no more than its limit."""
    plan, m = np.array(planned, dtype=float), len(setup.inputs)
    if plan.ndim == 1 and m == 1:
        plan = plan[:, None]
    if plan.ndim != 2 or plan.shape[1] != m or not len(plan):
        raise SimulationError(
            f"update() must return an array of shape (steps, {m}) with at least one step, "
            f"not of shape {plan.shape}."
        )
    if not np.isfinite(plan).all():
        raise SimulationError("update() returned NaN or infinity.")
    if step < setup.start:
        plan[: setup.start - step] = 0.0
    if setup.limit is not None:
        plan.clip(-setup.limit, setup.limit, out=plan)
    return plan
