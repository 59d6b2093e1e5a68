"""What Co-Simulation and Model Exchange share: an instance's life, and its rows."""

import os
from abc import ABC, abstractmethod
from collections.abc import Callable

from cosim.arrays import Floats
from cosim.plant.channel import Job
from cosim.plant.worker.fmi import Instance
from cosim.plant.worker.initialisation import initialise
from cosim.plant.worker.transfer import Transfer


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
        self.instance = Instance(job, _write_line, in_worker=True)

    @abstractmethod
    def start(self) -> None:
        """Initialise the instance."""

    def free(self) -> None:
        self.instance.free()

    def _initialise(self) -> None:
        job, instance = self.job, self.instance
        initialise(instance)
        self.read = Transfer(instance, job.outputs, self.outputs, "Get").move
        self.write = Transfer(instance, job.inputs, self.inputs, "Set").move


def _write_line(text: str) -> None:
    os.write(2, text.encode() + b"\n")
