"""What Co-Simulation and Model Exchange share: an instance's life, and its rows."""

from collections.abc import Callable

import numpy as np

from cosim.arrays import Floats
from cosim.plant.channel import Job
from cosim.plant.worker.fmi import Instance
from cosim.plant.worker.transfer import Transfer, set_parameters, verify_parameters


class Stepper:
    """Moves an instance from row to row. `row` counts within a block, `index` from time 0."""

    read: Callable[[int], None]  # get the outputs into a row
    write: Callable[[int], None]  # set the inputs from a row
    step: Callable[[int], None]  # go from an index to the next

    def __init__(self, job: Job, inputs: Floats, outputs: Floats) -> None:
        self.job, self.inputs, self.outputs = job, inputs, outputs
        self.instance = Instance(job)

    def start(self) -> None:
        """Initialise the instance."""
        raise NotImplementedError

    def change(self, row: int, index: int) -> None:
        """Apply the new inputs in `row`, and read the outputs that go with them."""
        raise NotImplementedError

    def free(self) -> None:
        self.instance.free()

    def _initialise(self, tolerance: float | None) -> None:
        job, instance = self.job, self.instance
        set_parameters(instance, inputs=False)
        instance.enter_initialisation(tolerance)
        set_parameters(instance, inputs=True)
        self._set_inputs(np.array(job.initial_inputs))
        instance.call("ExitInitializationMode")
        instance.running = True
        verify_parameters(instance)
        self.read = Transfer(instance, job.outputs, self.outputs, "Get").move
        self.write = Transfer(instance, job.inputs, self.inputs, "Set").move

    def _set_inputs(self, values: Floats) -> None:
        Transfer(self.instance, self.job.inputs, values[np.newaxis].copy(), "Set").move(0)
