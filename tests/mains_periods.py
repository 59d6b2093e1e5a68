"""Harmonics period by period, by least squares on the true angle of the mains."""

from dataclasses import dataclass

import numpy as np

import cosim

THIRDS = np.exp(2j * np.pi / 3 * np.arange(3))


@dataclass
class Periods:
    """A run's fine log. Periods are counted from 0, and −1 is the last whole one."""

    angle: np.ndarray
    outputs: np.ndarray  # (rows, r)
    inputs: np.ndarray  # (rows, m)
    report: dict  # the controller's

    def spectrum(self, period=-1, signals=None):
        """Peak phasors (41, signals), of the outputs unless others are given."""
        signals = self.outputs if signals is None else signals
        turns = self.angle / (2 * np.pi)
        rows = np.floor(turns + 1e-9) == range(int(turns[-1] + 0.01))[period]
        waves = np.exp(1j * np.outer(self.angle[rows], np.arange(41)))
        basis = np.hstack([waves.real, -waves.imag[:, 1:]])
        parts = np.linalg.solve(basis.T @ basis, basis.T @ signals[rows])
        return parts[:41] + 1j * np.vstack([0 * parts[0], parts[41:]])

    def thd(self, period=-1):
        """The worst output's THD in per cent."""
        size = np.abs(self.spectrum(period))
        return 100 * np.max(np.linalg.norm(size[2:], axis=0) / size[1])

    def worst_thd(self, first):
        """From that period to the end."""
        return max(map(self.thd, range(int(self.angle[-1] / (2 * np.pi) + 0.01))[first:]))

    def amplitudes(self, signals=None):
        return np.abs(self.spectrum(-1, signals)[1])

    def sequences(self, signals=None):
        """The last period's positive, negative and zero sequence."""
        return (
            np.abs(np.array([THIRDS, THIRDS.conj(), np.ones(3)]) @ self.spectrum(-1, signals)[1])
            / 3
        )


def run_scenario(name, angle=None, **changes):
    """A run on the real FMU, and the same with the filter off. `a__b` stands for the key `a.b`."""
    scenario = cosim.load_scenario(name, {key.replace("__", "."): x for key, x in changes.items()})
    result = cosim.run(scenario)
    time, named = result.signals["time"].to_numpy(), result.summary["signals"]
    mains = scenario.plant.parameters.get("f", 50.0)
    report = {**result.summary["controller"], "summary": result.summary}
    return [
        Periods(
            angle(time) if angle else 2 * np.pi * mains * time,
            log[named["shape"]].to_numpy(),
            log[named["input"]].to_numpy(),
            report,
        )
        for log in (result.signals, result.uncompensated)
    ]
