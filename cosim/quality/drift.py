"""A drifting offset, told apart from the harmonics by what it leaves in the bins between them.

To a rectangular window a decaying offset looks like a sawtooth, which has every order. A polynomial
is fitted to the low bins that hold no harmonic, and counts only where it explains most of them, so
that interharmonics, noise and steps are measured as IEC 61000-4-7 measures them.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.polynomial import legendre

from cosim.arrays import Complexes, Floats
from cosim.quality.fourier import Windows, series

_MAX_DEGREE = 8
_FITTED_ORDERS = 7


@dataclass(frozen=True)
class LowBins:
    """The low end of the spectrum. Arrays are shaped (channel, window, …)."""

    harmonics: Complexes
    bins: tuple[int, ...]
    between: Complexes  # at `bins`, less the drift
    drift: Floats  # Legendre coefficients from degree 1; zeros where there is no drift


def low_bins(block: Floats, windows: Windows, unexplained: float = 0.5) -> LowBins:
    """Fit the drift in windows of two cycles or more.

    It is kept where it leaves less than the share `unexplained` of the bins between the harmonics.
    """
    cycles = windows.cycles
    orders = min(_FITTED_ORDERS, windows.highest_order())
    last = min(max(3 * cycles, 12), orders * cycles + 1)
    bins = tuple(k for k in range(1, last + 1) if k % cycles)
    harmonics, between = series(block, windows, orders, bins)
    shapes, solver, sway_solver = _model(cycles, bins)
    parts = np.concatenate([between.real, between.imag], axis=-1)
    weights = parts @ solver
    with_drift = np.abs(parts - weights @ shapes).sum(axis=-1)
    without = np.abs(parts - parts @ sway_solver @ shapes[:2]).sum(axis=-1)
    found = (with_drift < unexplained * without) & (len(bins) >= 2 * cycles - 1)
    drift = np.where(found[..., None], weights[..., 2:], 0.0)
    leak = drift @ shapes[2:]
    between = between - leak[..., : len(bins)] - 1j * leak[..., len(bins) :]
    return LowBins(harmonics, bins, between, drift)


def remove_drift(block: Floats, windows: Windows, drift: Floats, fitted_in: Windows) -> None:
    """Take from `block`, the rows of `windows`, the drift that was fitted in `fitted_in`."""
    channel, window = np.nonzero(drift.any(axis=-1))
    if not len(window):
        return
    offsets = np.arange(block.shape[-1])
    position = (windows.first - fitted_in.centre)[window, None] + offsets
    position *= 2 / fitted_in.length[window, None]
    powers = drift[channel, window] @ _as_powers(drift.shape[-1])
    offset = np.zeros_like(position)
    for coefficient in powers.T[::-1]:
        offset *= position
        offset += coefficient[:, None]
    block[channel, window] -= offset * (offsets < windows.rows[window, None])


@lru_cache(maxsize=_MAX_DEGREE)
def _as_powers(degree: int) -> Floats:
    """The Legendre polynomials from degree 1, as rows of coefficients of 1, u, u², …"""
    rows = [legendre.leg2poly(unit) for unit in np.eye(degree + 1)[1:]]
    return np.array([np.pad(row, (0, degree + 1 - len(row))) for row in rows])


@lru_cache(maxsize=32)
def _model(cycles: int, bins: tuple[int, ...]) -> tuple[Floats, Floats, Floats]:
    """What each shape leaves in the bins, with the least-squares solvers for all and for the sway.

    The first two shapes are a fundamental whose amplitude or phase sways, which is no drift.
    """
    position, weight = legendre.leggauss(2 * (bins[-1] + cycles) + 20)
    carrier = np.pi * cycles * position
    polynomials = legendre.legvander(position, min(cycles, _MAX_DEGREE)).T[1:]
    waves = np.vstack([position * np.cos(carrier), position * np.sin(carrier), polynomials])
    spectra = (waves * weight) @ np.exp(-1j * np.pi * np.outer(position, bins))
    shapes = np.concatenate([spectra.real, spectra.imag], axis=1)
    return shapes, np.linalg.pinv(shapes), np.linalg.pinv(shapes[:2])
