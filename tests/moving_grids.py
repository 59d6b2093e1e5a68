"""A seeded family of grids whose load or supply moves for a while, as four real FMUs."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from mains_periods import Periods
from rectifier_grids import distortion

import cosim
from cosim.control.baselines.integrator import HarmonicIntegrator
from cosim.control.lcmpc.controller import Lcmpc
from cosim.master.controllers import make_setup
from cosim.master.instances import Instances
from cosim.master.log import Log
from cosim.master.loop import Planner, close_loop
from cosim.master.noise import Noise
from cosim.master.rig import bind
from cosim.scenario.schema import last_row

SOURCE = Path(__file__).parent / "control/Family.mo"
MODELS = ("Linear1", "Bridge1", "Linear3", "Bridge3")
EVENTS = ("ramp", "step", "swing", "sag", "interharmonic")
GAINS = (0.3, 0.6, 0.9)  # of the integrator; the best for each plant counts
FIRST, PERIODS = 5, 42  # the first period that is judged, from 0, and how many are run


def random_plant(seed, **controller):
    """Its scenario. Models and events take turns with the seed; a third also drift."""
    rng, model, event = np.random.default_rng(seed), MODELS[seed % 4], EVENTS[seed % 5]

    def between(low, high):
        return float(np.exp(rng.uniform(np.log(low), np.log(high))))

    nominal, phases = float(rng.choice([50, 60])), int(model[-1])
    grid = {
        "f": nominal * rng.uniform(0.995, 1.005),
        "L_g": between(1e-4, 3e-3),
        "R_g": between(0.05, 0.4),
        "R_shunt": between(40, 1000),
        "T_filter": between(1e-5, 1e-4),
        "t_0": rng.uniform(10, 12) / nominal,
        "t_1": rng.uniform(20, 26) / nominal,
        "drift": rng.uniform(-1, 1) * (seed % 3 == 0),
    }
    if rng.random() < 0.3:  # a bank, which mostly resonates inside the band
        grid |= {"C_pcc": between(2e-5, 1e-4), "R_pcc": between(0.3, 3)}
    else:
        grid |= {"C_pcc": between(1e-6, 5e-6), "R_pcc": between(5, 30)}
    if model.startswith("Linear"):
        grid["I"] = [15.0, *(15 * between(0.4, 1.5) / order for order in (5, 7, 11, 13))]
        grid["phase"] = [rng.uniform(-0.7, 0), *rng.uniform(0, 2 * np.pi, 4).tolist()]
    else:
        grid |= {"L_ac": between(2e-4, 5e-3), "R_dc": between(20, 80)}
        if rng.random() < 0.5:  # smoothed by an inductor, or else by a capacitor
            grid |= {"L_dc": between(0.02, 0.2), "C_dc": 1e-6, "v_0": 0.0}
        else:
            grid |= {"C_dc": between(0.015, 0.06) / grid["R_dc"], "v_0": 290 * phases**0.5}
    grid |= {
        "ramp": {"ramp": between(0.3, 2.5) - 1},
        "step": {"step": between(0.4, 2.5) - 1},
        "swing": {"swing": rng.uniform(0.1, 0.4), "f_swing": between(0.5, 10)},
        "sag": {"sag": rng.uniform(0.1, 0.5), "jump": rng.uniform(-0.5, 0.5)},
        "interharmonic": {"I_ih": between(0.3, 2), "f_ih": nominal * rng.uniform(1.5, 12)},
    }[event]
    return cosim.Scenario(
        description=f"{model}, {event}",
        plant={
            "model": str(SOURCE),
            "class": f"Family.{model}",
            "input": ["i_c"],
            "parameters": grid,
            "tolerance": 1e-5,
        },
        controller={"shape": ["i_g"], **controller},
        simulation={
            "frequency": nominal,
            "step": 1 / 200 / nominal,
            "substeps": 2,
            "stop": (PERIODS + 0.6) / nominal,
        },
    )


class Bench:
    """Runs several controllers on one plant, which is probed only once."""

    def __init__(self, scenario):
        self.scenario, self.rig = scenario, bind(scenario)
        self.instances, known = Instances(self.rig), {}

        def experiment(inputs):
            if inputs.tobytes() not in known:
                known[inputs.tobytes()] = self.instances.experiment(inputs)
            return known[inputs.tobytes()]

        self.setup = make_setup(self.rig, experiment)

    def thd(self, kind=None, **options):
        """Of the worst phase in each period from the `FIRST`, and the controller's report."""
        log, noise = Log(self.rig, last_row(self.scenario)), self.scenario.controller.noise
        controller = kind and kind(replace(self.setup, options=options))
        with self.instances.feeding(log):
            if controller:
                close_loop(Planner(controller, self.setup, noise and Noise(noise, 0)), log)
            else:
                log.coast()
        table, grid = log.frame(), self.scenario.plant.parameters
        time = table["time"].to_numpy()
        moved = time.clip(grid["t_0"], grid["t_1"]) - grid["t_0"]
        turns = grid["f"] * time + grid["drift"] * moved * (time - grid["t_0"] - moved / 2)
        run = Periods(2 * np.pi * turns, table[list(self.rig.shape)].to_numpy(), None, {})
        return distortion(run, 40)[FIRST:PERIODS], controller and controller.report()


@dataclass(frozen=True)
class Outcome:
    ours: np.ndarray  # THD in per cent, by period
    off: np.ndarray
    integrator: np.ndarray  # at its best gain
    rest: int  # the index of the first period after the plant's last movement
    report: dict

    @property
    def no_worse_than_the_integrator(self):
        return self.ours.mean() <= self.integrator.mean()

    @property
    def above_filter_off(self):
        """For more than two periods running."""
        above = self.ours > self.off
        return bool(np.any(above[2:] & above[1:-1] & above[:-2]))

    @property
    def grows_again(self):
        """To a quarter above its least since the rest, and by over half a point."""
        later = self.ours[self.rest + 1 :]  # the first period replays the last movement
        least = np.minimum.accumulate(later)
        return bool(np.any(later > np.maximum(1.25 * least, least + 0.5)))


def outcome(scenario):
    bench, grid = Bench(scenario), scenario.plant.parameters
    ours, report = bench.thd(Lcmpc)
    runs = []
    for gain in GAINS:
        try:
            runs.append(bench.thd(HarmonicIntegrator, gain=gain)[0])
        except cosim.SimulationError:  # it diverged
            runs.append(np.full_like(ours, np.inf))
    rest = int(grid["t_1"] * grid["f"]) + 1 - FIRST
    return Outcome(ours, bench.thd()[0], min(runs, key=np.mean), rest, report)
