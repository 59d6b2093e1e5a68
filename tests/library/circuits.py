"""Run the library under rumoca's own simulator, so that these tests judge the models alone."""

import numpy as np
import rumoca

from cosim.files import bundled

PACKAGE = bundled("modelica") / "Cosim"
GRIDS = (PACKAGE / "Grids" / "package.order").read_text(encoding="utf-8").split()
THREE_PHASE = {"SixPulse", "FourWire"}
SAMPLES = 400  # a period
ORDERS = np.arange(1, 41)
SHIFTS = np.array([0, -2, 2]) * np.pi / 3


class Run:
    """The signals of `model X <body> end X;`, on an even grid of times."""

    def __init__(self, body, stop, step=1 / 50 / SAMPLES):
        session = rumoca.Session(roots=[str(PACKAGE)])
        model = session.loads(f"model X {body} end X;", model="X", filename="X.mo")
        config = rumoca.SimConfig(rtol=1e-8, atol=1e-8)
        self.result = model.simulate(t=(0, stop), dt=step, config=config)
        self.time = np.arange(round(stop / step) + 1) * step

    def __getitem__(self, name):
        return np.interp(self.time, self.result.time, self.result[f"g.{name}"])

    def phases(self, name):
        return np.array([self[f"{name}[{k}]"] for k in (1, 2, 3)])


def run_grid(name, periods, f=50.0, **modifiers):
    """Run a grid for whole periods. The modifiers' values are Modelica text or numbers."""
    modifiers = {"f": f, "i_c": "zeros(3)" if name in THREE_PHASE else 0, **modifiers}
    text = ", ".join(f"{key}={value}" for key, value in modifiers.items())
    return Run(f"Cosim.Grids.{name} g({text});", periods / f, 1 / f / SAMPLES)


def phasors(signal):
    """Orders 1 to 40 of the last period, as peak * exp(j * phase) of sines."""
    return 2j * np.fft.rfft(signal[..., -SAMPLES - 1 : -1])[..., ORDERS] / SAMPLES


def thd(signal):
    """Of the last period, in per cent."""
    peaks = abs(phasors(signal))
    return 100 * np.linalg.norm(peaks[..., 1:], axis=-1) / peaks[..., 0]


def table(peaks):
    """Phasors of orders 1 to 40 from {order: phasor}."""
    return np.array([peaks.get(order, 0) for order in ORDERS], dtype=complex)


def sines(spectrum, f):
    """Modelica text for the signal that has these phasors."""
    return " + ".join(
        f"{abs(phasor):.17g}*sin({2 * np.pi * f * order:.17g}*time + ({np.angle(phasor):.17g}))"
        for order, phasor in zip(ORDERS, spectrum, strict=True)
        if phasor
    )
