"""Run the library's grids, and circuits made of its parts, as FMUs."""

import tempfile
from contextlib import closing
from functools import cache
from pathlib import Path

import numpy as np

from cosim.export import build
from cosim.files import bundled
from cosim.plant import PlantSetup, describe, open_plant

PACKAGE = bundled("modelica") / "Cosim"
GRIDS = (PACKAGE / "Grids" / "package.order").read_text(encoding="utf-8").split()
SAMPLES = 400  # a period
ORDERS = np.arange(1, 41)
SHIFTS = np.array([0, -2, 2]) * np.pi / 3


class Run:
    """Every variable of an FMU whose inputs are zero, on an even grid of times."""

    def __init__(self, fmu, stop, step=1 / 50 / SAMPLES, parameters=None, prefix=""):
        self.fmu, self.step, self.prefix = fmu, step, prefix
        self.parameters = {prefix + name: value for name, value in (parameters or {}).items()}
        self.time = np.arange(round(stop / step) + 1) * step

    def read(self, *names):
        """One row for each name."""
        inputs, names = tuple(describe(self.fmu).inputs), tuple(self.prefix + n for n in names)
        setup = PlantSetup(inputs, names, self.step, self.parameters, tolerance=1e-8)
        with closing(open_plant(self.fmu, setup)) as plant:
            return np.array(plant.advance(np.zeros((len(self.time) - 1, len(inputs)))).T)

    def __getitem__(self, name):
        return self.read(name)[0]

    def phases(self, name):
        return self.read(*three(name))


def three(*names):
    return [f"{name}[{k}]" for name in names for k in (1, 2, 3)]


@cache
def circuit(body):
    """The FMU of `model X <body> end X;`."""
    with tempfile.TemporaryDirectory() as folder:
        (source := Path(folder) / "X.mo").write_text(f"model X {body} end X;", encoding="utf-8")
        return build(source)


def run_grid(name, periods, f=50.0, fed="", samples=SAMPLES, **parameters):
    """Run a grid for whole periods. `fed` binds its inputs, as Modelica text, and none is held."""
    fmu = circuit(f"Cosim.Grids.{name} g({fed});") if fed else build(f"Cosim.Grids.{name}")
    return Run(fmu, periods / f, 1 / f / samples, {"f": f, **parameters}, "g." if fed else "")


def phasors(signal, samples=SAMPLES, orders=ORDERS):
    """Of the last period, as peak * exp(j * phase) of sines."""
    return 2j * np.fft.rfft(signal[..., -samples - 1 : -1])[..., orders] / samples


def thd(signal):
    """Of the last period, in per cent."""
    peaks = abs(phasors(signal))
    return 100 * np.linalg.norm(peaks[..., 1:], axis=-1) / peaks[..., 0]


def table(peaks):
    """Phasors of orders 1 to 40 from {order: phasor}."""
    return np.array([peaks.get(order, 0) for order in ORDERS], dtype=complex)


def sines(spectrum, f="g.f"):
    """Modelica text for the signal that has these phasors."""
    return " + ".join(
        f"{abs(phasor):.17g}*sin({2 * np.pi * order:.17g}*{f}*time + ({np.angle(phasor):.17g}))"
        for order, phasor in zip(ORDERS, spectrum, strict=True)
        if phasor
    )
