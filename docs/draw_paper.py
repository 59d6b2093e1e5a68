"""Redraw docs/paper.png, the README's picture, from a fresh run of the paper."""

import io
from pathlib import Path

from matplotlib.transforms import Bbox
from PIL import Image

import cosim
from cosim.report.panels import Place, draw_key
from cosim.report.portrait import CIRCLE, draw_portrait, plane_of
from cosim.report.record import FILTER_OFF, WITH_FILTER
from cosim.report.run import run_records
from cosim.report.style import AFTER, BEFORE, styled_figure
from cosim.report.waveforms import Row, draw_row, shared_row, signal_row
from cosim.results.summary import checked


def draw(target: Path) -> None:
    result = cosim.run("paper")
    after, before = run_records(result, checked(result.summary))
    thd = f"THD {result.uncompensated_thd['i_l']:.2f} % → {result.thd['i_l']:.2f} %"
    load = Row(f"Load current i_l (A): {thd}", signal_row(after, before, "i_l").curves)
    injected = shared_row(after, "Filter current i_c", ["i_c"])
    plane = plane_of(after, before, ["i_l", "v_c"], None)
    drawn = io.BytesIO()
    with styled_figure(9.0, 3.5) as figure:

        def place(*bounds: float) -> Place:
            return Place(figure, Bbox.from_bounds(*bounds))

        draw_row(place(0.42, 1.7, 4.85, 1.2), load, (0.0, 0.06), "")
        draw_row(place(0.42, 0.48, 4.85, 0.8), injected, (0.0, 0.06), "time (s)")
        draw_portrait(place(5.85, 0.48, 3.0, 2.42), plane, after, before)
        key = [(FILTER_OFF, BEFORE), (WITH_FILTER, AFTER), ("limit cycle", CIRCLE)]
        draw_key(figure, key, 0.42, 3.28)
        figure.savefig(drawn, dpi=200)
    Image.open(drawn).convert("RGB").quantize(128).save(target, optimize=True)


if __name__ == "__main__":
    draw(Path(__file__).with_name("paper.png"))
