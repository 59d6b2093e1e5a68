"""A bridge's load swings and then doubles. See what acting at every step gains."""

import matplotlib.pyplot as plt
import numpy as np

import cosim

ROWS_A_PERIOD = 2000  # 200 control steps of 10 rows
PHASE = "i_g[1]"


def thd_by_period(signal):
    """In %, of orders 2 to 40. The mains is at exactly 50 Hz here, so a plain FFT serves."""
    periods = signal.to_numpy()[:-1].reshape(-1, ROWS_A_PERIOD)
    spectra = np.abs(np.fft.rfft(periods))
    return 100 * np.linalg.norm(spectra[:, 2:41], axis=1) / spectra[:, 1]


scenario = cosim.load_scenario("moving-load", {"simulation.stop": 0.8})
every_step = cosim.run(scenario)
once_a_period = cosim.run(scenario.updated({"controller.feedback": False}))

figure, (current, distortion) = plt.subplots(
    2, sharex=True, figsize=(9, 4.2), layout="constrained", height_ratios=(1, 1.3)
)
signals = every_step.signals
current.plot(signals["time"], signals["i_load[1]"], color="0.7", linewidth=0.8, label="load")
current.plot(signals["time"], signals[PHASE], linewidth=0.8, label="grid")
current.set(ylabel="current (A)", xlim=(0, 0.8))

for name, table, colour in (
    ("filter off", every_step.uncompensated, "0.7"),
    ("plan alone", once_a_period.signals, "C1"),
    ("with feedback", every_step.signals, "C0"),
):
    thd = thd_by_period(table[PHASE])
    edges = np.arange(len(thd) + 1) / scenario.simulation.frequency
    distortion.stairs(thd, edges, baseline=None, color=colour, linewidth=1.6, label=name)
    print(f"{name}: at worst {thd[5:].max():.2f} % from the sixth period on")
distortion.set(xlabel="time (s)", ylabel="THD (%)", yscale="log")
distortion.yaxis.set_major_formatter("{x:g}")

for axes in (current, distortion):
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    axes.spines[["top", "right"]].set_visible(False)
figure.savefig("moving_load.png", dpi=150)
