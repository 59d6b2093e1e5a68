"""The figure of `cosim compare`: THD period by period, for each controller."""

from collections.abc import Mapping
from itertools import cycle
from pathlib import Path

import numpy as np

from cosim.arrays import Floats
from cosim.report.style import BEFORE, SERIES, label, save_figure, styled_figure

_FLOOR_PERCENT = 1e-3


def draw_comparison(trends: Mapping[str, tuple[Floats, Floats]], folder: Path) -> None:
    """`trends` has each curve's times and THDs under its name; the first is the filter off."""
    with styled_figure(7.2, 3.6) as figure:
        axes = figure.add_axes((0.09, 0.13, 0.68, 0.78))
        pens = cycle(SERIES)
        for at, (name, (time, thd)) in enumerate(trends.items()):
            pen = next(pens) if at else BEFORE
            axes.plot(
                time, np.maximum(thd, _FLOOR_PERCENT), label=label(name, 24), **pen.keywords()
            )
        if any(np.isfinite(thd).any() for _, thd in trends.values()):
            axes.set_yscale("log")
            low, high = np.log10(axes.dataLim.intervaly)
            axes.set_ylim(10 ** np.floor(low), 10 ** (np.floor(high) + 1))
        axes.yaxis.set_major_formatter("{x:g}")
        axes.minorticks_off()
        axes.set(xlabel="Time (s)", ylabel="THD (%)", xlim=(0, None))
        axes.set_title("THD of the worst shaped signal in each period")
        axes.legend(loc="upper left", bbox_to_anchor=(1.01, 1), handlelength=3)
        save_figure(figure, folder, "compare")
