"""How large must a weak grid's filter be? Sweep its current limit, and read the answer off."""

import matplotlib.pyplot as plt
import numpy as np

import cosim

ALLOWED_THD = 5.0  # %
LIMITS = [1.0, 2.0, 3.0, 4.0]  # A, peak
CONTROLLERS = {"lcmpc": "LCMPC, which plans within the limit", "pq": "p-q reference, clipped"}


def main():
    scenario = cosim.load_scenario("resonant", {"simulation.stop": 0.24})
    table = cosim.run_sweep(
        scenario, vary={"controller.type": list(CONTROLLERS), "controller.limit": LIMITS}
    )
    print(table.filter(regex="^controller|^thd.*i_g").to_string(index=False))

    figure, axes = plt.subplots(figsize=(6.5, 4), layout="constrained")
    for kind, name in CONTROLLERS.items():
        rows = table[table["controller.type"] == kind]
        limits, thd = rows["controller.limit"].to_numpy(), rows["thd_after_percent.i_g"].to_numpy()
        axes.plot(limits, thd, "o-", label=name)
        if thd.min() < ALLOWED_THD:
            print(f"{kind} needs about {np.interp(-ALLOWED_THD, -thd, limits):.1f} A.")
        else:
            print(f"{kind} stays above {ALLOWED_THD:g} %.")
    axes.axhline(ALLOWED_THD, color="0.4", linestyle="--", label="allowed")
    axes.set(xlabel="limit of the filter's current (A)", ylabel="THD of the grid current (%)")
    axes.set_ylim(bottom=0)
    axes.legend(frameon=False)
    figure.savefig("filter_rating.png", dpi=150)


if __name__ == "__main__":
    main()
