"""A seeded family of capacitor-input rectifier grids, as real FMUs."""

from pathlib import Path

import numpy as np
from mains_periods import run_scenario
from scipy.interpolate import CubicSpline

KINDS = ("choke", "hardly a choke", "no choke", "six-pulse")
SOURCE = Path(__file__).parent / "control/Bridges.mo"


def random_rectifier(seed):
    """The kind, the nominal frequency and the parameters. Kinds take turns with the seed."""
    rng, kind = np.random.default_rng(seed), KINDS[seed % 4]

    def between(low, high):
        return float(np.exp(rng.uniform(np.log(low), np.log(high))))

    nominal = float(rng.choice([50, 60]))
    grid = {
        "f": nominal * float(1 + rng.choice([0, 1]) * rng.uniform(-0.015, 0.015)),
        "L_g": between(2e-4, 3e-3),
        "R_g": between(0.05, 0.5),
        "R_dc": between(30, 150),
        "T_filter": between(1e-5, 1e-4),
        "precharge": float(rng.choice([0, 0.9])),
    }
    grid["C_dc"] = between(0.015, 0.1) / grid["R_dc"]
    if rng.random() < 0.5:  # a bank, which mostly resonates inside the band
        grid |= {"C_pcc": between(2e-5, 1e-4), "R_pcc": between(0.3, 3)}
    else:
        grid |= {"C_pcc": between(1e-6, 1e-5), "R_pcc": between(3, 30)}
    name, low, high = {
        "choke": ("L_ac", 5e-4, 5e-3),
        "hardly a choke": ("L_ac", 1e-5, 5e-4),
        "no choke": ("R_ac", 0.02, 1),
        "six-pulse": ("L_ac", 2e-5, 2e-3),
    }[kind]
    grid[name] = between(low, high)
    grid |= {"R_ab": between(80, 2000)} if kind == "six-pulse" else {"R_shunt": between(50, 3000)}
    return kind, nominal, grid


def run_rectifier(kind, nominal, grid, periods, **changes):
    """The run, and the same with the filter off."""
    if kind != "six-pulse":
        model = "Bridges.Smooth" if kind == "no choke" else "Bridges.Ideal"
        changes |= {"plant__model": str(SOURCE), "plant__class": model}
    return run_scenario(
        "six-pulse" if kind == "six-pulse" else "rectifier",
        plant__parameters=grid,
        plant__tolerance=1e-6,
        controller__measure=[],
        simulation__log=[],
        simulation__frequency=nominal,
        simulation__step=1 / 200 / nominal,
        simulation__substeps=4,
        simulation__stop=periods / nominal,
        **changes,
    )


def distortion(run, highest=25):
    """Orders 2 to `highest` of the worst output, in per cent, for each period."""
    turns = run.angle / (2 * np.pi)
    periods, points = int(turns[-1]), 1024
    even = CubicSpline(turns, run.outputs)(np.arange(periods * points) / points)
    sizes = np.abs(np.fft.rfft(even.reshape(periods, points, -1), axis=1))
    return 100 * (np.linalg.norm(sizes[:, 2 : highest + 1], axis=1) / sizes[:, 1]).max(axis=1)


def first_active_period(run):
    """The first that has the filter on throughout."""
    return int(run.angle[np.flatnonzero(run.inputs.any(axis=1))[0]] / (2 * np.pi) + 0.99)
