"""Write a controller that acts at every step, and hold it against LCMPC on a resonant grid."""

import matplotlib.pyplot as plt
import numpy as np

import cosim


class CancelTheLoad:
    """Injects the load's current less its fundamental, which a sliding Fourier sum gives.

    It is a step late, and the filter lags. So each order is missed by an angle that grows with it.
    """

    def __init__(self, setup):
        self.load = setup.columns(["i_load"])[0]
        self.last_period = np.zeros(round(1 / (setup.frequency * setup.step)))
        steps = len(self.last_period)
        self.turns = np.exp(2j * np.pi * np.arange(steps) / steps)

    def update(self, seen):
        steps, current = len(self.last_period), seen.latest[self.load]
        now = seen.step % steps
        self.last_period[now] = current
        if seen.step < steps:
            return [[0.0]]
        phasor = 2 / steps * (self.last_period @ self.turns.conj())
        return [[current - (phasor * self.turns[now]).real]]


scenario = cosim.load_scenario("resonant", {"simulation.stop": 0.3})
lcmpc, own = cosim.run(scenario), cosim.run(scenario, controller=CancelTheLoad)
curves = {
    "filter off": (lcmpc.uncompensated, lcmpc.uncompensated_thd),
    "CancelTheLoad": (own.signals, own.thd),
    "LCMPC": (lcmpc.signals, lcmpc.thd),
}

figure, (waveform, spectrum) = plt.subplots(1, 2, figsize=(10, 3.8), layout="constrained")
orders = np.array([3, 5, 7, 11, 13])
for index, (name, (signals, thd)) in enumerate(curves.items()):
    period = signals.tail(2000)
    label = f"{name}: THD {thd['i_g']:.2f} %"
    waveform.plot(1000 * period["time"], period["i_g"], label=label)
    amplitudes = np.abs(np.fft.rfft(period["i_g"])) / 1000
    spectrum.bar(orders + 0.4 * (index - 1), amplitudes[orders], width=0.4)
    print(label)
waveform.set(xlabel="time (ms)", ylabel="grid current (A)")
spectrum.set(xlabel="order", ylabel="amplitude (A)", xticks=orders)
waveform.legend(frameon=False)
figure.savefig("own_controller.png", dpi=150)
