"""The bridges on the stiff supply, against closed forms and ngspice."""

import shutil
import subprocess

import numpy as np
import pytest
from library.circuits import SAMPLES, phasors, run_grid, thd, three
from numpy.testing import assert_allclose

import cosim

V_S, OMEGA = 230 * np.sqrt(2), 2 * np.pi * 50


def direct_current(alpha, R, E=0.0):
    """Of a six-pulse bridge with a smooth current: commutation costs 3 X / pi ohms."""
    ideal = 3 * np.sqrt(3) / np.pi * V_S * np.cos(alpha)
    return (ideal - 2 * 0.8 - E) / (R + 3 * OMEGA * 1.1e-3 / np.pi + 2 * 0.11)


@pytest.mark.parametrize("degrees", [0, 30, 60])
def test_the_thyristor_drive_has_the_textbooks_current(degrees):
    alpha = np.radians(degrees)
    run = run_grid("ThyristorDrive", 8, step_time=0.013, step_alpha=alpha, L_load=0.15, E=50.0)
    assert run["i_dc"][-SAMPLES:].mean() == pytest.approx(direct_current(alpha, 10, 50), rel=3e-3)


def test_the_moving_load_follows_its_ramp_and_swing():
    run = run_grid("MovingLoad", 40)
    scale = np.interp(run.time, [0.3, 0.7], [1, 2]) * (1 + 0.2 * np.sin(4 * np.pi * run.time))
    actual, expected = (
        signal[1:].reshape(40, -1).mean(axis=1)[1:]
        for signal in (run["load.i"], direct_current(0, 25 / scale))
    )
    assert_allclose(actual, expected, rtol=0.012)  # the load's inductor lags by up to 5 ms


@pytest.mark.parametrize("grid", ["Benchmark", "BenchmarkPwm", "BenchmarkHysteresis"])
def test_each_form_of_the_inverter_holds_its_link_and_draws_its_losses(grid):
    run = run_grid(grid, 4, samples=2000, **{"filter.Kp_dc": 0.5, "filter.Ki_dc": 25.0})
    signals = run.read(*three("i_f", "i_g", "i_load"), "v_dc")
    i_f, i_g, i_load = signals[:9].reshape(3, 3, -1)
    assert_allclose(i_g + i_f, i_load, atol=1e-6)
    assert signals[9, -2000:].mean() == pytest.approx(800, abs=0.3)
    drawn = -phasors(i_f, 2000)[:, 0] * np.exp(2j * np.pi * np.arange(3) / 3)
    assert drawn.real.mean() == pytest.approx(800**2 / 5e3 / (1.5 * V_S), rel=0.08)


def test_lcmpc_cleans_the_pwm_benchmark_and_holds_its_link_through_the_step():
    strictest = {"quality.check": "ieee519", "quality.short_circuit_ratio": 10}
    result = cosim.run(cosim.load_scenario("benchmark-pwm", strictest))
    i_g, v_dc = np.split(result.signals[[*three("i_g"), "v_dc"]][1:].to_numpy().T, [3])
    peaks = abs(np.fft.rfft(i_g.reshape(3, 30, -1)))
    by_period = 100 * (np.linalg.norm(peaks[..., 2:41], axis=-1) / peaks[..., 1]).max(axis=0)
    assert by_period[[14, 29]].max() < 1 and by_period[16:].max() < 5  # the load doubles in 15
    assert_allclose(v_dc.reshape(30, -1).mean(axis=1)[np.r_[:15, 25:30]], 800, rtol=0.01)
    assert result.summary["check"]["after"]["within"]


def ngspice(folder, alpha, R, E, time):
    """Phase 1 of the grid current. A valve may conduct for 150 degrees from its firing."""
    lines = ["bridge", "Ls p x 0.05", f"Rs x y {R}", f"Ve y n {E}", "Ri n 0 1e6"]
    for k in range(3):
        lines += [f"V{k} s{k} 0 SIN(0 {V_S} 50 0 0 {-120 * k})", f"R{k} s{k} m{k} 0.1"]
        lines += [f"L{k} m{k} a{k} 1.1e-3"]
        for name, pins, sign in [("u", f"a{k},p", 1), ("l", f"n,a{k}", -1)]:
            wave = f"{sign}*sin({OMEGA}*time - {2 * np.pi * k / 3 + (alpha or 0) + np.pi / 12})"
            gate = "1" if alpha is None else f"min(1, uramp(2000*({wave} - {np.sin(np.pi / 12)})))"
            current = f"1e-5*V({pins}) + {gate}*uramp(V({pins}) - 0.8)/0.01"
            lines += [f"B{name}{k} {pins.replace(',', ' ')} I={current}"]
    lines += [".options method=gear", ".control", f"tran 4u {time[-1]} uic"]
    lines += ["wrdata out.txt i(L0)", "quit", ".endc", ".end"]
    (folder / "bridge.cir").write_text("\n".join(lines), encoding="ascii")
    subprocess.run(["ngspice", "-b", "bridge.cir"], cwd=folder, check=True, capture_output=True)
    return np.interp(time, *np.loadtxt(folder / "out.txt").T)


@pytest.mark.skipif(not shutil.which("ngspice"), reason="ngspice is not installed")
@pytest.mark.parametrize(
    ("grid", "parameters", "load"),
    [
        ("MovingLoad", {"swing": 0.0}, (None, 25, 0)),
        ("ThyristorDrive", {"alpha": 0.7}, (0.7, 10, 150)),
    ],
)
def test_the_bridges_agree_with_ngspice(grid, parameters, load, tmp_path):
    run = run_grid(grid, 4, **parameters)
    ours, theirs = run["i_g[1]"], ngspice(tmp_path, *load, run.time)
    assert_allclose(phasors(ours), phasors(theirs), atol=0.02)
    assert thd(ours) == pytest.approx(thd(theirs), abs=0.02)
