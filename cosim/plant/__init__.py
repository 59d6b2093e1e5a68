"""Any FMU behind one small protocol. Other tools' native code runs in a worker process."""

from cosim.plant.description import Description, describe
from cosim.plant.instance import open_plant
from cosim.plant.protocol import Plant, PlantFailure, PlantSetup
from cosim.plant.variables import Variable

__all__ = [
    "Description",
    "Plant",
    "PlantFailure",
    "PlantSetup",
    "Variable",
    "describe",
    "open_plant",
]
