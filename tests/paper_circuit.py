"""The paper's circuit from its printed equations, as truth from outside the product."""

import numpy as np
from scipy.linalg import expm

OMEGA = 2 * np.pi * 50
SOURCES = {  # order: phasors of (i_d, v_s), as sines
    1: np.array([0, 400]),
    3: np.array([2 * np.exp(1j * np.arctan(4 / 3)), 0]),
    5: np.array([3 * np.exp(1j * (np.arctan(3 / 4) + np.pi / 2)), 0]),
}


def matrices(R1=100.0, R2=10.0, L2=0.1, C2=0.01):
    """A, B and F for the state (charge, i_l), and C for the outputs (i_l, v_c)."""
    A = np.array([[0, 1], [-1 / (C2 * L2), -(R1 + R2) / L2]])
    B = np.array([[0], [R1 / L2]])
    F = np.array([[0, 0], [R1 / L2, 1 / L2]])
    return A, B, np.array([[0, 1], [1 / C2, 0]]), F


def sources(t):
    return sum(
        np.imag(np.multiply.outer(np.exp(1j * n * OMEGA * t), v)) for n, v in SOURCES.items()
    )


def phasor(order, **parameters):
    """The steady state's phasor at one order of the sources."""
    A, _, _, F = matrices(**parameters)
    return np.linalg.solve(1j * order * OMEGA * np.eye(2) - A, F @ SOURCES[order])


def held(step):
    """A and [B F] of the discrete plant that holds all its inputs."""
    A, B, _, F = matrices()
    discrete = expm(np.block([[A, B, F], [np.zeros((3, 5))]]) * step)
    return discrete[:2, :2], discrete[:2, 2:]


def exact_outputs(inputs, step):
    """(i_l, v_c) at each row, from the undisturbed cycle, with i_c held and the sources not."""
    A, B = held(step)
    time = np.arange(len(inputs)) * step
    forced = sum(np.imag(np.outer(np.exp(1j * n * OMEGA * time), phasor(n))) for n in SOURCES)
    rest = np.empty_like(forced)
    x = phasor(1).imag - forced[0]
    for k, u in enumerate(inputs):
        rest[k] = x
        x = A @ x + B[:, 0] * u
    return (forced + rest) @ matrices()[2].T


def thd(period):
    """Of one whole period, in %, over orders 2 to 40."""
    spectrum = np.abs(np.fft.rfft(period))
    return 100 * np.linalg.norm(spectrum[2:41]) / spectrum[1]


def fundamental(period):
    return np.fft.rfft(period)[1] * 2 / len(period)
