"""Switched circuits against pulsim and ngspice, and whole runs against another cosim.

Run `python benchmarks/switched.py [OTHER_COSIM]`, with pulsim installed and ngspice on the path.
Each simulator gets the same circuit, and keeps a row every 10 µs. Builds and imports are not timed.
"""

import shutil
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import median
from time import perf_counter
from typing import Any

import numpy as np
import pulsim

import cosim
from cosim.arrays import Floats
from cosim.plant import PlantSetup, open_plant

MODELS = Path(__file__).with_suffix("")
STEP, PERIOD, CARRIER_PERIOD, REPEATS = 1e-5, 0.02, 1e-4, 5
PHASES = {"a": 0.0, "b": -2 * np.pi / 3, "c": 2 * np.pi / 3}

Trace = tuple[Floats, Floats]  # times, and the first phase's current


def timed(work: Callable[[], Any], repeats: int = REPEATS) -> tuple[float, Any]:
    seconds = []
    for _ in range(repeats):
        began = perf_counter()
        result = work()
        seconds.append(perf_counter() - began)
    return median(seconds), result


def thd(trace: Trace, orders: int) -> float:
    """Of the last period, on our rows."""
    times = trace[0][-1] - np.arange(round(PERIOD / STEP)) * STEP
    sizes = np.abs(np.fft.rfft(np.interp(times, *trace)))
    return float(100 * np.linalg.norm(sizes[2 : orders + 1]) / sizes[1])


def compare(name: str, own: tuple[float, Trace], peer: tuple[float, Trace], orders: int) -> None:
    gaps = [abs(thd(own[1], last) - thd(peer[1], last)) for last in {40, orders}]
    print(
        f"  {name}: {peer[0]:.3f} s, THD {thd(peer[1], orders):.3f} %. "
        f"We take {own[0] / peer[0]:.3f} of that, and differ by {max(gaps):.4f} point"
    )
    if max(gaps) > 0.02:
        sys.exit("That is not the same accuracy.")


def ours(model: str, inputs: list[str], outputs: list[str], stop: float) -> tuple[float, Trace]:
    """Instantiating, stepping and logging, as in a run with the filter off."""
    fmu, rows = cosim.build(MODELS / model), round(stop / STEP)
    names = [tuple(f"{n}[{k}]" for n in group for k in (1, 2, 3)) for group in (inputs, outputs)]

    def work() -> Trace:
        with open_plant(fmu, PlantSetup(names[0], names[1], STEP)) as plant:
            return np.arange(rows + 1) * STEP, plant.advance(np.zeros((rows, len(names[0]))))[:, 0]

    return timed(work)


def with_pulsim(circuit: Any, current: str, **options: object) -> tuple[float, Trace]:
    with warnings.catch_warnings(action="ignore"):
        seconds, result = timed(partial(pulsim.simulate, circuit, **options))
    return seconds, (np.array(result.times), np.array(result.i(current)))


def six_pulse(stop: float = 1.2) -> None:
    """pulsim's diode has no knee, so the two that conduct are a source of 1.6 V."""
    circuit = pulsim.CircuitBuilder()
    for k, phase in PHASES.items():
        circuit.add_sine_voltage_source(f"V{k}", f"source{k}", "gnd", 0, 325.27, 50, phase)
        circuit.add_resistor(f"R{k}", f"source{k}", f"line{k}", 0.1)
        circuit.add_inductor(f"L{k}", f"line{k}", k, 1.1e-3)
        circuit.add_diode(f"upper{k}", k, "plus", 100, 1e-5)
        circuit.add_diode(f"lower{k}", "minus", k, 100, 1e-5)
    circuit.add_inductor("L", "plus", "load", 0.05)
    circuit.add_resistor("R", "load", "knees", 25)
    circuit.add_voltage_source("knees", "knees", "minus", 1.6)
    own = ours("Ideal.mo", ["i_c"], ["i_g", "v_pcc", "i_load"], stop)
    print(f"Six-pulse bridge, filter off: {own[0]:.3f} s, THD {thd(own[1], 40):.3f} %")
    peer = with_pulsim(circuit, "La", t_end=stop, dt=STEP)
    compare("pulsim", own, peer, 40)

    timings = [cosim.run(MODELS / "ideal.toml").summary["timing"] for _ in range(REPEATS)]
    loop, setup, solves = (
        median(timing[key] for timing in timings) for key in ("loop_s", "setup_s", "solve_total_s")
    )
    print(
        f"In closed loop: {loop:.3f} s, {loop / peer[0]:.2f} times pulsim's open loop. "
        f"The controller takes {solves:.3f} s of it, and {setup:.3f} s before it"
    )


def pulses(phase: float, stop: float) -> Floats:
    """When a leg of OpenLoop.mo goes up and down. The peers are spared finding that out."""
    starts = np.arange(round(stop / CARRIER_PERIOD)) * CARRIER_PERIOD
    wait = (1 - 0.8 * np.sin(100 * np.pi * starts + phase)) * CARRIER_PERIOD / 4
    return np.c_[starts + wait, starts + CARRIER_PERIOD - wait].ravel()


def inverter_in_pulsim(stop: float) -> tuple[float, Trace]:
    """Its event-driven engine and native schedule; at a fixed 0.2 µs it is still 0.07 point off."""
    circuit = pulsim.CircuitBuilder()
    circuit.add_voltage_source("upper", "plus", "gnd", 400)
    circuit.add_voltage_source("lower", "gnd", "minus", 400)
    for k in PHASES:
        circuit.add_switch(f"up{k}", "plus", k, 1e3, 1e-6)
        circuit.add_switch(f"down{k}", k, "minus", 1e3, 1e-6)
        circuit.add_inductor(f"L{k}", k, f"load{k}", 3e-3)
        circuit.add_capacitor(f"C{k}", f"load{k}", "gnd", 1e-5)
        circuit.add_resistor(f"R{k}", f"load{k}", "gnd", 10)
    legs = [pulses(phase, PERIOD) for phase in PHASES.values()]
    ends = np.unique(np.r_[*legs, PERIOD].round(13))
    masks = [pulsim.SwitchStateMask(6) for _ in ends]
    for mask, middle in zip(masks, (ends + np.r_[0, ends[:-1]]) / 2, strict=True):
        for k, edges in enumerate(legs):
            mask.set(2 * k + 1 - int(np.searchsorted(edges, middle)) % 2, True)
    schedule = pulsim.NativeMultiMaskPwm(PERIOD, list(ends / PERIOD), masks)
    options = {"engine": "dsed", "integrator": "rk45", "rtol": 1e-3, "atol": 1e-3}
    return with_pulsim(circuit, "La", t_end=stop, dt=STEP, switch_fn=schedule, **options)


def inverter_in_ngspice(stop: float) -> tuple[float, Trace]:
    """Each leg is a source that follows a list of events, which is far quicker than switches."""
    lines = ["inverter", ".model leg dac_bridge(out_low=-400 out_high=400 t_rise=1n t_fall=1n)"]
    with tempfile.TemporaryDirectory() as folder:
        for k, phase in PHASES.items():
            events = (f"{at:.12e} {n % 2}s\n" for n, at in enumerate([0, *pulses(phase, stop)]))
            Path(folder, k).write_text("".join(events), encoding="ascii")
            lines += [f'.model list{k} d_source(input_file="{k}")', f"Agate{k} [gate{k}] list{k}"]
            lines += [f"Aleg{k} [gate{k}] [{k}] leg", f"Ron{k} {k} on{k} 1m"]
            lines += [f"L{k} on{k} load{k} 3m", f"C{k} load{k} 0 10u", f"R{k} load{k} 0 10"]
        lines += [f".tran {STEP} {stop} 0 {STEP / 2} uic", ".save i(La)", ".end"]
        Path(folder, "a.cir").write_text("\n".join(lines), encoding="ascii")
        command = ["ngspice", "-b", "-r", "a.raw", "a.cir"]
        work = partial(subprocess.run, command, cwd=folder, check=True, capture_output=True)
        seconds = timed(work, 3)[0]
        raw = Path(folder, "a.raw").read_bytes().partition(b"Binary:\n")[2]
    times, current = np.frombuffer(raw).reshape(-1, 2).T
    return seconds, (times, current)


def inverter(stop: float = 0.5) -> None:
    """The THD is up to order 500, so that it holds the ripple."""
    own = ours("OpenLoop.mo", [], ["i", "v"], stop)
    print(f"PWM inverter: {own[0]:.3f} s, THD {thd(own[1], 500):.3f} %")
    compare("pulsim", own, inverter_in_pulsim(stop), 500)
    if shutil.which("ngspice"):
        compare("ngspice", own, inverter_in_ngspice(stop), 500)


def whole_runs(other: list[str]) -> None:
    for scenario in (MODELS / "pwm.toml", MODELS / "hysteresis.toml", "paper"):
        seconds = []
        # The first release refuses the hysteresis grid.
        others = [[path] for path in other if Path(scenario).stem != "hysteresis"]
        for command in ([sys.executable, "-m", "cosim"], *others):
            with tempfile.TemporaryDirectory() as folder:
                arguments = [*command, "run", str(scenario)]
                work = partial(
                    subprocess.run, arguments, cwd=folder, capture_output=True, check=True
                )
                work()  # builds the FMU
                seconds.append(timed(work, 3)[0])
        ratios = "".join(f", {seconds[0] / each:.2f} of {each:.2f} s" for each in seconds[1:])
        print(f"cosim run {Path(scenario).stem}: {seconds[0]:.2f} s{ratios}")


if __name__ == "__main__":
    six_pulse()
    inverter()
    whole_runs(sys.argv[1:])
