"""Export a few lines of Modelica, and step the FMU through fmpy as a master does."""

import tempfile
from contextlib import contextmanager
from pathlib import Path

import fmpy
import numpy as np
from fmpy import fmi2

from cosim.export import build

PARTS = Path(__file__).with_name("parts")
OMEGA = 2 * np.pi * 50


def export(body):
    """The FMU of `model M`, whose first line is the first of `body`. It may use `Parts`."""
    imports = "import Parts.*;" if "Ground g;" in body else ""
    with tempfile.TemporaryDirectory() as folder:
        source = Path(folder, "M.mo")
        source.write_text(f"model M {imports} {body.lstrip()}\nend M;\n", encoding="utf-8")
        return build(source, libraries=[PARTS])


def wires(*nodes):
    """`connect` equations for nodes such as "source.p r.p"."""
    pins = [node.split() for node in nodes]
    return " ".join(f"connect({node[0]}, {pin});" for node in pins for pin in node[1:])


def variables(fmu):
    return {variable.name: variable for variable in fmpy.read_model_description(fmu).modelVariables}


class Failure(Exception):
    """A call that the FMU refused, with what it logged."""


class Instance:
    def __init__(self, fmu, folder):
        description = fmpy.read_model_description(fmu)
        self.variables = {variable.name: variable for variable in description.modelVariables}
        self.log, self.time = [], 0.0
        self.callbacks = fmi2.fmi2CallbackFunctions()
        self.callbacks.logger = fmi2.fmi2CallbackLoggerTYPE(
            lambda *call: self.log.append(call[-1].decode())
        )
        self.fmi = fmi2.FMU2Slave(
            guid=description.guid,
            unzipDirectory=fmpy.extract(fmu, folder),
            modelIdentifier=description.coSimulation.modelIdentifier,
        )
        self.fmi.instantiate(callbacks=self.callbacks)

    def start(self, time=0.0, tolerance=None):
        self.time = time
        self.fmi.setupExperiment(tolerance=tolerance, startTime=time)
        self.fmi.enterInitializationMode()
        self.fmi.exitInitializationMode()

    def set(self, values):
        for name, value in values.items():
            variable = self.variables[name]
            kind = variable.type.replace("Enumeration", "Integer")
            getattr(self.fmi, f"set{kind}")([variable.valueReference], [value])

    def get(self, name):
        variable = self.variables[name]
        return getattr(self.fmi, f"get{variable.type}")([variable.valueReference])[0]

    def step_to(self, time):
        self.fmi.doStep(self.time, time - self.time)
        self.time = time


@contextmanager
def instantiated(fmu):
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        instance = Instance(fmu, folder)
        try:
            yield instance
        except fmpy.fmi1.FMICallException:
            raise Failure("\n".join(instance.log)) from None
        finally:
            instance.fmi.freeInstance()


def simulate(fmu, times, names, parameters=None, inputs=None, tolerance=None):
    """A row of values for each name. `inputs` holds a value for each time, applied from then on."""
    rows = []
    with instantiated(export(fmu) if isinstance(fmu, str) else fmu) as instance:
        instance.set(parameters or {})
        instance.start(float(times[0]), tolerance)
        for k, time in enumerate(times):
            if k:
                instance.step_to(float(time))
            instance.set({name: values[k] for name, values in (inputs or {}).items()})
            rows.append([instance.get(name) for name in names.split()])
    return np.squeeze(np.array(rows, dtype=float).T)


def series_rl(time, volts, resistance, inductance, phase=0.0):
    """The current from rest when a 50 Hz sine is switched onto R and L."""
    phasor = volts * np.exp(1j * phase) / (resistance + 1j * OMEGA * inductance)
    decay = np.exp(-time * resistance / inductance)
    return np.imag(phasor * np.exp(1j * OMEGA * time)) - phasor.imag * decay
