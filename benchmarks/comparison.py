"""The table and the figure of docs/comparison.md: `cosim compare` on the bundled scenarios.

With a folder as its argument, it keeps each finished entry there and resumes from them.
"""

import io
import pickle
import sys
import tempfile
from pathlib import Path

import numpy as np
from PIL import Image

from cosim import load_scenario
from cosim.report.style import BEFORE, SERIES, styled_figure
from cosim.studies.comparison import Entry, compare

KINDS = ("lcmpc", "pq", "resonant", "integrator", "load-reference", "linear-mpc")
PCC = {"controller.voltage": ["v_pcc"]}  # for the baselines' PLL
CASES = {
    "benchmark-pwm": {},
    "moving-load": {},
    "thyristor": {},
    "thyristor, delay 2, noise 0.5 %": {"controller.delay": 2, "controller.noise": 0.005},
    "restorer": {},
    "ieee13": {},
    "load-step": PCC,
    "resonant": PCC,
    "rectifier": PCC,
    "rectifier, limit 7 A": {**PCC, "controller.limit": 7},
    "rectifier, no choke": {**PCC, "plant.parameters.L_ac": 2e-5, "simulation.stop": 0.8},
    "paper-from-rest": {},
}
DRAWN = ("benchmark-pwm", "moving-load", "thyristor", "restorer")


def entry(case: str, kind: str, folder: Path) -> Entry:
    kept = folder / f"{list(CASES).index(case)}-{kind}.pickle"
    if not kept.exists():
        scenario = load_scenario(case.partition(",")[0], CASES[case])
        kept.write_bytes(pickle.dumps(compare(scenario, [kind], lambda stage, share: None)[-1]))
    return pickle.loads(kept.read_bytes())


def cell(found: Entry) -> str:
    figures = found.figures
    if figures.thd_percent is None:
        return "" if found.status.startswith("controller.") else "fails"
    text = f"{figures.thd_percent:.2f} / {figures.worst_thd_percent:.1f}"
    recovery = "-" if figures.periods_to_recover is None else figures.periods_to_recover
    return text if found.controller == "none" else f"{text} / {recovery}"


def draw(entries: dict[str, list[Entry]], picture: Path) -> None:
    with styled_figure(8.4, 5.2) as figure:
        panels = figure.subplots(2, 2, sharey=True)
        figure.subplots_adjust(0.08, 0.09, 0.98, 0.86, 0.06, 0.32)
        for axes, case in zip(panels.flat, DRAWN, strict=True):
            for found, pen in zip(entries[case][:5], (BEFORE, *SERIES), strict=False):
                time, thd = found.trend or ([], [])
                name = found.controller.replace("none", "filter off")
                axes.plot(time, np.maximum(thd, 0.02), label=name, **pen.keywords())
            axes.set(title=case, yscale="log", ylim=(0.02, 100), xlim=(0, None))
            axes.yaxis.set_major_formatter("{x:g}")
            axes.minorticks_off()
        for side, bottom in zip(panels[:, 0], panels[1], strict=True):
            side.set_ylabel("THD in each period (%)")
            bottom.set_xlabel("Time (s)")
        figure.legend(*axes.get_legend_handles_labels(), loc="upper center", ncols=5)
        figure.savefig(image := io.BytesIO(), format="png", dpi=120)
    Image.open(image).convert("RGB").quantize(64, Image.Quantize.MAXCOVERAGE).save(picture)


def main(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    print(f"| Scenario | Filter off | {' | '.join(KINDS)} |\n|---|{'--:|' * (len(KINDS) + 1)}")
    entries = {}
    for case in CASES:
        row = entries[case] = [entry(case, kind, folder) for kind in ("none", *KINDS)]
        print(f"| {case} | {' | '.join(map(cell, row))} |", flush=True)
        if case == "benchmark-pwm":
            ripple = (each.figures.distortion_percent for each in row)
            cells = (f"{each:.2f}" if each else "" for each in ripple)
            print(f"| the same, with the ripple | {' | '.join(cells)} |")
    times = (1e3 * (each.figures.solve_per_period_s or 0) for each in entries["thyristor"][1:])
    print("ms a period, on thyristor:", *(f"{each:.1f}" for each in times), file=sys.stderr)
    draw(entries, Path(__file__).parent.parent / "docs" / "comparison.png")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(sys.argv[1] if sys.argv[1:] else scratch))
