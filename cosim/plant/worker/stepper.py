"""What Co-Simulation and Model Exchange share: an instance's life, and its rows."""

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np

from cosim.arrays import Floats
from cosim.plant.channel import Job
from cosim.plant.worker.fmi import Instance
from cosim.plant.worker.transfer import Transfer, set_parameters, verify_parameters

ENDED_ITSELF = "the model ended the simulation itself. Set simulation.stop before that time"


class Stepper(ABC):
    """Moves an instance from row to row. `row` counts within a block, `index` from time 0.

    The four operations are attributes, so that each can be bound to its fastest form.
    """

    read: Callable[[int], None]  # (row): get the outputs
    write: Callable[[int], None]  # (row): set the inputs
    change: Callable[[int, int], None]  # (row, index): apply new inputs, and read the outputs
    step: Callable[[int], None]  # (index): go on to the next index

    def __init__(self, job: Job, inputs: Floats, outputs: Floats) -> None:
        self.job, self.inputs, self.outputs = job, inputs, outputs
        self.instance = Instance(job)

    @abstractmethod
    def start(self) -> None:
        """Initialise the instance."""

    def free(self) -> None:
        self.instance.free()

    def _initialise(self) -> None:
        job, instance = self.job, self.instance
        set_parameters(instance, inputs=False)
        instance.enter_initialisation()
        set_parameters(instance, inputs=True)
        self._set_inputs(np.array(job.initial_inputs))
        instance.call("ExitInitializationMode")
        instance.running = True
        verify_parameters(instance)
        self.read = Transfer(instance, job.outputs, self.outputs, "Get").move
        self.write = Transfer(instance, job.inputs, self.inputs, "Set").move

    def _set_inputs(self, values: Floats) -> None:
        Transfer(self.instance, self.job.inputs, values[np.newaxis].copy(), "Set").move(0)
