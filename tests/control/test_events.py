"""How the loop behaves when things change, saturate or fail."""

from dataclasses import replace

import daqp
import numpy as np
import pytest
from mains_periods import run_scenario
from numpy_grids import close_loop, paper, resonant

from cosim.control.interface import StateSpace

FEED_THROUGH = paper(["i_g"])
RAMP = """
model Ramp
  extends Cosim.Grids.Rectifier(
    L_g=2e-3, L_ac=3e-3, source(angle=2*Cosim.Units.pi*(50*time + 0.25*max(time - 0.4, 0)^2)));
end Ramp;
"""


def load_times(grid, factor):
    return grid.altered(lambda v, angle, t: v(angle, t) * np.stack([1 + 0 * t, factor(t)], axis=1))


def test_the_input_depends_on_the_past_alone():
    stepped = load_times(FEED_THROUGH, lambda t: 1 + (t > 0.25))
    steady, changed = (close_loop(grid, 15).inputs for grid in (FEED_THROUGH, stepped))
    assert np.array_equal(steady[:12_505], changed[:12_505])  # up to a step after 0.25 s
    assert np.abs(steady[12_505:12_550] - changed[12_505:12_550]).max() > 1


def test_without_feedback_it_acts_once_a_period():
    stepped = load_times(FEED_THROUGH, lambda t: 1 + (t > 0.25))
    steady, changed = (close_loop(grid, 18, feedback=False) for grid in (FEED_THROUGH, stepped))
    assert np.array_equal(steady.inputs[:13_000], changed.inputs[:13_000])  # up to 0.26 s
    assert changed.thd() < 0.15
    assert changed.report["feedback"] is False


def test_noise_is_seeded():
    def inputs(seed):
        changes = {"simulation__stop": 0.1, "simulation__substeps": 1, "controller__seed": seed}
        return run_scenario("resonant", controller__noise=0.01, **changes)[0].inputs

    first = inputs(1)
    assert np.array_equal(first, inputs(1))
    assert not np.array_equal(first, inputs(2))


def test_the_filter_acts_from_its_switch_on_time_despite_a_delay():
    run, _ = run_scenario(
        "resonant", controller__start=0.1053, controller__delay=30, simulation__stop=0.2
    )
    assert np.flatnonzero(run.inputs)[0] == 10_530
    assert run.thd(8) < 0.15


def test_nothing_winds_up_at_the_limit():
    overloaded = load_times(FEED_THROUGH, lambda t: np.where(t < 0.6, 4.0, 1.0))
    run = close_loop(replace(overloaded, frequency=50.3), 38, nominal=50, limit=6.0)
    assert run.thd(29) > 50
    assert run.worst_thd(34) < 0.5
    assert 5.99 < np.abs(run.inputs).max() <= 6
    assert "A limit was active" in run.report["notes"][0]


def test_nothing_winds_up_at_an_inverters_own_voltage_limit():
    run, off = run_scenario(
        "inverter", plant__parameters__V_dc=334.0, simulation__substeps=1, simulation__stop=1.5
    )
    assert 1 < run.worst_thd(10) < 5
    assert np.abs(run.inputs).max() < 30
    peaks = np.abs(run.inputs[:15_000]).reshape(3, -1).max(axis=1)
    assert peaks[2] < 1.02 * peaks[1] < 30
    assert run.amplitudes() == pytest.approx(off.amplitudes(), rel=0.15)
    assert "More input has stopped helping" in " ".join(run.report["summary"]["warnings"])


def test_a_distortion_that_creeps_in_is_not_taken_for_such_a_limit():
    run = close_loop(load_times(FEED_THROUGH, lambda t: np.interp(t, [0.1, 0.5], [0.1, 1])), 32)
    assert run.worst_thd(4) < 1.5
    assert run.thd() < 0.15
    assert run.report["warnings"] == []


@pytest.mark.parametrize(("seconds", "size"), [(0.2, 1), (0.35, 0.8), (0.5, 2)])
def test_nor_is_one_that_creeps_in_under_noise(seconds, size):
    grid = load_times(FEED_THROUGH, lambda t: np.interp(t, [0.1, 0.1 + seconds], [0.1, size]))
    run = close_loop(grid, 45, noise=0.005, substeps=2)
    assert run.worst_thd(4) < 2
    assert run.report["warnings"] == []


def test_an_amplitude_that_the_limit_does_not_allow_is_flagged():
    run = close_loop(paper(["i_l"]), 10, amplitude=(7.0,), limit=1.0)
    assert "not 7: a limit or the plant does not allow" in run.report["warnings"][0]


def test_a_failed_solve_keeps_the_last_good_input_and_is_reported(monkeypatch):
    class Tiring(daqp.Model):
        solves = 0

        def solve(self):
            Tiring.solves += 1
            solution, value, status, details = super().solve()
            return solution, value, status if Tiring.solves < 20 else -4, details

    monkeypatch.setattr(daqp, "Model", Tiring)
    run = close_loop(paper(["i_l"], frequency=50.2), 30, nominal=50, limit=4.0)
    assert run.report["failed_solves"] > 5
    assert "last good input was kept" in run.report["warnings"][0]
    assert run.worst_thd(10) < 3.7
    assert np.abs(run.inputs).max() <= 4


@pytest.mark.parametrize("factor", [0.7, 1.3])
@pytest.mark.parametrize(("order", "decay"), [(4.7, 0.5), (5, 2), (7.2, 5)])
def test_a_resonance_that_has_moved_is_damped_without_a_burst(order, decay, factor):
    grid = resonant(order, decay, L_factor=factor)
    run = close_loop(grid, 24, probed=resonant(order, decay), substeps=2)
    left = [run.thd(k) for k in range(5, 24)]
    assert np.all(np.diff(left) < 0.05)
    assert left[-1] < 0.15
    assert run.report["warnings"] == []


@pytest.mark.parametrize("noise", [0, 0.01])
@pytest.mark.parametrize(
    "change",
    [
        lambda v, angle, t: v(angle, t) * np.minimum(t / 0.2, 1)[:, None],
        lambda v, angle, t: v(angle, t) * np.stack([1 + 0 * t, 1 + (t > 0.207)], axis=1),
        lambda v, angle, t: v(angle + 0.5 * (t > 0.207), t),
        lambda v, angle, t: v(angle, t) * ((t < 0.1) | (t > 0.207))[:, None],
        lambda v, angle, t: v(angle, t) * (t > 0.207)[:, None],
    ],
    ids=["soft start", "load step", "phase jump", "outage", "late start"],
)
@pytest.mark.parametrize("grid", [FEED_THROUGH, resonant(4.7, 0.5)], ids=["plain", "resonant"])
def test_an_event_is_not_blamed_on_the_model(grid, change, noise):
    run = close_loop(grid.altered(change), 20, noise=noise, substeps=2)
    assert run.worst_thd(17) < 1
    assert run.report["warnings"] == []


def test_a_spike_is_not_injected_again_a_period_later():
    def spiked(v, angle, t):
        return v(angle, t) + np.outer(20 * np.exp(-(((t - 0.205) / 3e-4) ** 2)), [0, 1])

    run = close_loop(FEED_THROUGH.altered(spiked), 14, substeps=2)
    assert run.thd(10) > 20
    assert run.thd(11) < 0.35 * run.thd(10)


def test_an_even_order_that_sets_in_is_learnt_once_it_repeats():
    def lopsided(v, angle, t):
        return v(angle, t) + np.outer((t > 0.2) * np.sin(4 * angle), [0, 1])

    run = close_loop(FEED_THROUGH.altered(lopsided), 18, substeps=2)
    assert run.thd(10) > 1
    assert run.worst_thd(15) < 0.15


def test_a_step_in_frequency_leaves_no_false_ramp():
    def faster(angle, t):
        return angle + 2 * np.pi * 0.75 * np.maximum(t - 0.2, 0)

    run = close_loop(resonant(4.7, 0.3).altered(lambda v, a, t: v(faster(a, t), t)), 26)
    run.angle = faster(run.angle, run.angle / (2 * np.pi * 50))
    assert run.thd() < 0.15


def test_the_wrong_nominal_frequency_is_followed_and_flagged():
    run = close_loop(paper(frequency=60), 10, nominal=50)
    assert run.thd() < 0.15
    assert "found the mains at 60 Hz" in run.report["warnings"][0]


@pytest.mark.parametrize("frequency", [135, 175, 245])
def test_an_interharmonic_is_lessened(frequency):
    grid = FEED_THROUGH.altered(
        lambda v, angle, t: v(angle, t) + np.outer(0.3 * np.sin(2 * np.pi * frequency * t), [0, 1])
    )
    last_ten = close_loop(grid, 30, substeps=2).outputs[-4000:, 0]
    bins = np.abs(np.fft.rfft(last_ten)) / 2000
    assert np.linalg.norm(bins[15:401]) < 0.3 * 0.3


def test_a_loop_that_runs_away_is_switched_off():
    class Erratic:
        """A plant whose sign changes at random, so that no model lasts."""

        D, frequency, angle = FEED_THROUGH.D, 50.0, FEED_THROUGH.angle

        def start(self, step, substeps):
            self.plant, self.rng = FEED_THROUGH.start(step, substeps), np.random.default_rng(0)
            return self

        def advance(self, inputs):
            return self.plant.advance(inputs * self.rng.uniform(-6, 2, inputs.shape))

    run = close_loop(Erratic(), 60, probed=FEED_THROUGH, substeps=1)
    assert "The filter is off since" in run.report["warnings"][0]
    assert not run.inputs[-1000:].any()


def test_a_signal_that_stays_at_zero_leaves_the_filter_idle():
    dead = FEED_THROUGH.altered(lambda v, angle, t: 0 * v(angle, t))
    run = close_loop(dead, 6, model=StateSpace(A=dead.A, B=dead.B, C=dead.C, D=dead.D))
    assert not run.inputs.any()
    assert "'y0' has no fundamental" in run.report["warnings"][0]


@pytest.mark.parametrize(
    ("name", "grid", "settled"),
    [
        ("rectifier", {"L_g": 2e-3, "L_ac": 3e-3, "f": 49.25}, 0.5),
        ("rectifier", {"L_g": 2e-3, "L_ac": 3e-3, "C_pcc": 1e-4, "R_pcc": 0.2}, 0.5),
        ("rectifier", {"precharge": 0.0}, 0.1),
        ("six-pulse", {"L_g": 1e-3, "L_ac": 1e-3}, 0.5),
    ],
    ids=["weak grid off nominal", "capacitor bank", "inrush", "three phases on a weak grid"],
)
def test_rectifiers_that_take_up_much_of_the_input(name, grid, settled):
    run, _ = run_scenario(name, plant__parameters=grid, simulation__substeps=2)
    sizes = np.abs(run.spectrum())
    assert 100 * np.max(np.linalg.norm(sizes[2:26], axis=0) / sizes[1]) < settled
    assert np.abs(run.inputs).max() < 2 * sizes[1].max()
    assert run.report["summary"]["warnings"] == []


def test_a_rectifier_on_a_weak_grid_follows_a_frequency_ramp(tmp_path):
    source = tmp_path / "Ramp.mo"
    source.write_text(RAMP, encoding="utf-8")
    run, _ = run_scenario(
        "rectifier",
        lambda t: 2 * np.pi * (50 * t + 0.25 * np.maximum(t - 0.4, 0) ** 2),
        plant__model=str(source),
        controller__harmonics=25,
        simulation__stop=1.0,
        simulation__substeps=2,
    )
    assert run.report["model"]["fit_percent"] < 70
    assert run.report["frequency_hz"] == pytest.approx(50.3, abs=0.02)
    assert run.worst_thd(19) < run.thd(19) + 0.5


@pytest.mark.parametrize("name", ["resonant", "rectifier"])
def test_it_settles_sooner_than_the_harmonic_integrator(name):
    ours, theirs = (
        run_scenario(name, controller__type=kind, simulation__stop=0.3, simulation__substeps=4)[0]
        for kind in ("lcmpc", "integrator")
    )
    assert ours.thd(3) < 0.8 * theirs.thd(3)
    assert ours.thd() < theirs.thd() + 0.01


@pytest.mark.parametrize("frequency", [255, 260, 352, 1005])
def test_under_noise_an_interharmonic_does_not_pass_for_a_harmonic_of_another_mains(frequency):
    def moved(v, angle, t):
        return v(angle, t) * [1, 0] + np.outer(1.5 * np.sin(2 * np.pi * frequency * t), [0, 1])

    run = close_loop(paper(["i_g"]).altered(moved), 30, substeps=2, noise=0.01)
    assert run.report["frequency_hz"] == pytest.approx(50, abs=0.1)
