"""Two masters that are not ours. Each hands every value over one communication step late."""

import subprocess
import sys
import zipfile
from contextlib import ExitStack, contextmanager

import fmpy
import numpy as np
from fmpy.fmi2 import FMU2Slave


@contextmanager
def slave(fmu, folder):
    description = fmpy.read_model_description(fmu)
    instance = FMU2Slave(
        guid=description.guid,
        unzipDirectory=str(fmpy.extract(fmu, str(folder))),
        modelIdentifier=description.coSimulation.modelIdentifier,
    )
    instance.variables = {each.name: each.valueReference for each in description.modelVariables}
    instance.instantiate()
    try:
        yield instance
    finally:
        instance.freeInstance()


def initialise(instance):
    instance.setupExperiment(startTime=0)
    instance.enterInitializationMode()
    instance.exitInitializationMode()


def with_fmpy(plant_fmu, controller_fmu, folder, step, stop, booleans=None):
    """Every connected signal at each communication point, by name."""
    variables = fmpy.read_model_description(controller_fmu).modelVariables
    sensed, driven = ([v.name for v in variables if v.causality == c] for c in ("input", "output"))
    with ExitStack() as stack:
        plant = stack.enter_context(slave(plant_fmu, folder / "plant"))
        controller = stack.enter_context(slave(controller_fmu, folder / "con troller ü"))
        for name, value in (booleans or {}).items():
            plant.setBoolean([plant.variables[name]], [value])
        (y_out, u_in), (y_in, u_out) = (
            [[each.variables[name] for name in names] for names in (sensed, driven)]
            for each in (plant, controller)
        )
        initialise(plant)
        initialise(controller)
        rows = []
        for index in range(round(stop / step)):
            y, u = plant.getReal(y_out), controller.getReal(u_out)
            rows.append(y + u)
            plant.setReal(u_in, u)
            controller.setReal(y_in, y)
            plant.doStep(index * step, step)
            controller.doStep(index * step, step)
        controller.terminate()
    return dict(zip(sensed + driven, np.array(rows).T, strict=True))


def with_libcosim(ssp, names):
    """The plant's signals, at the step and to the stop time that the system itself states."""
    done = subprocess.run(
        [sys.executable, __file__, ssp, *names], capture_output=True, text=True, timeout=300
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return dict(zip(names, np.load(f"{ssp}.npy"), strict=True))


def _libcosim(ssp, *names):
    import re

    from libcosimpy.CosimEnums import CosimVariableType
    from libcosimpy.CosimExecution import CosimExecution
    from libcosimpy.CosimObserver import CosimObserver

    structure = zipfile.ZipFile(ssp).read("SystemStructure.ssd").decode()
    stop = float(re.search(r'stopTime="(.*?)"', structure)[1])
    most = 1_000_000
    execution, observer = CosimExecution.from_ssp_file(ssp), CosimObserver.create_time_series(most)
    execution.add_observer(observer)
    plant = execution.slave_index_from_instance_name("plant")
    references = {each.name.decode(): each.reference for each in execution.slave_variables(plant)}
    for name in names:
        observer.start_time_series(plant, references[name], CosimVariableType.REAL)
    assert execution.simulate_until(round(stop * 1e9))
    series = [observer.time_series_real_samples(plant, references[x], 1, most)[2] for x in names]
    np.save(f"{ssp}.npy", series)


if __name__ == "__main__":
    _libcosim(*sys.argv[1:])
