"""Signals whose harmonics are known in closed form."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

RECORDINGS = Path(__file__).resolve().parents[3] / "shared" / "recordings"
needs_recordings = pytest.mark.skipif(
    not RECORDINGS.is_dir(), reason="the measured recordings are not in ../shared/recordings"
)


def clock(duration, rate):
    return np.arange(round(duration * rate) + 1) / rate


def wave(turns, harmonics=None, amplitude=1.0):
    """A cosine of `turns` cycles so far, with {order: share of the fundamental}."""
    angle = 2 * np.pi * turns
    extra = sum(share * np.cos(n * angle + n) for n, share in (harmonics or {}).items())
    return amplitude * (np.cos(angle) + extra)


def thd_of(harmonics):
    return 100 * np.linalg.norm(list(harmonics.values()))


def record(frequency=50.0, rate=10_000, duration=0.4, **channels):
    """A table with a channel for each keyword, whose value is its harmonics."""
    time = clock(duration, rate)
    waves = {name: wave(frequency * time, harmonics) for name, harmonics in channels.items()}
    return pd.DataFrame({"time": time, **waves})


def paper_circuit(time):
    """The exact response of the paper's circuit, started on its undisturbed cycle; and its THDs."""
    r1, r2, inductance, capacitance, omega = 100.0, 10.0, 0.1, 0.01, 100 * np.pi
    system = np.array([[-(r1 + r2) / inductance, -1 / inductance], [1 / capacitance, 0]])
    drives = {
        1: 400.0,
        3: 2 * r1 * np.exp(1j * np.arctan(4 / 3)),
        5: 3 * r1 * np.exp(1j * (np.arctan(3 / 4) + np.pi / 2)),
    }
    phasors = {
        n: np.linalg.solve(1j * n * omega * np.eye(2) - system, [volts / inductance, 0])
        for n, volts in drives.items()
    }
    states = sum(np.outer(np.exp(1j * n * omega * time), x).imag for n, x in phasors.items())
    rates, modes = np.linalg.eig(system)
    start = np.linalg.solve(modes, -(phasors[3] + phasors[5]).imag)
    states = states + ((np.exp(np.outer(time, rates)) * start) @ modes.T).real
    thd = 100 * np.hypot(abs(phasors[3]), abs(phasors[5])) / abs(phasors[1])
    return pd.DataFrame({"time": time, "i_l": states[:, 0], "v_c": states[:, 1]}), thd
