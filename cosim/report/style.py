"""The look of every figure, and how one is saved."""

import functools
import io
import threading
import warnings
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.rcsetup import cycler
from matplotlib.textpath import text_to_path

from cosim.report.wording import printable

INK, MUTED, RULE, GRID = "#1c2430", "#586271", "#9aa3af", "#e6e9ee"
BLUE, GREY, PALE, RED = "#14478a", "#858d99", "#c9ced6", "#b3261e"
FONT_SIZE = 8.5


@dataclass(frozen=True)
class Pen:
    """How a curve is drawn. Pens differ in dashes or lightness, so greyscale tells them apart."""

    colour: str
    width: float = 1.3
    dashes: tuple[float, ...] = ()
    marker: str = ""

    def keywords(self) -> dict[str, Any]:
        """The arguments for `Axes.plot` or `Line2D`."""
        return {
            "color": self.colour,
            "linewidth": self.width,
            "linestyle": (0, self.dashes) if self.dashes else "-" if self.width else "none",
            "marker": self.marker,
        }


AFTER = Pen(BLUE, 1.5)
BEFORE = Pen(GREY, 1.1, (3.5, 1.8))
LIMIT = Pen(RED, 1.1)
GUIDE = Pen(INK, 0.8, (1, 2.5))
SERIES = (
    Pen(BLUE),
    Pen("#d9730d", dashes=(4, 1.5)),
    Pen("#0b8a76", dashes=(1.2, 1.2)),
    Pen("#8a4fb5", dashes=(5, 1.3, 1, 1.3)),
    Pen("#6db1e4"),
    Pen(INK, dashes=(8, 2.5)),
)

_STYLE = {
    "figure.dpi": 150,
    "font.size": FONT_SIZE,
    "font.sans-serif": ["DejaVu Sans", "Helvetica", "Arial"],
    "text.color": INK,
    "text.parse_math": False,  # a $ in a signal's name is no formula
    "svg.fonttype": "none",
    "svg.hashsalt": "cosim",  # the same figure gives the same file
    "lines.markersize": 4,
    "lines.solid_capstyle": "butt",
    "legend.frameon": False,
    "grid.color": GRID,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.edgecolor": RULE,
    "axes.labelcolor": MUTED,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlelocation": "left",
    "axes.titlesize": "medium",
    "axes.titleweight": "bold",
    "axes.prop_cycle": cycler(color=[pen.colour for pen in SERIES]),
    **{f"{axis}tick.color": RULE for axis in "xy"},
    **{f"{axis}tick.labelcolor": MUTED for axis in "xy"},
}
_SETTINGS: dict[Any, Any] = {
    **{key: matplotlib.rcParamsDefault[key] for key in matplotlib.rcParams if key != "backend"},
    **_STYLE,
}
_ONE_AT_A_TIME = threading.RLock()  # matplotlib's settings belong to the whole process


@contextmanager
def styled() -> Iterator[None]:
    """Within the block our settings hold, whatever the user's matplotlibrc says."""
    with _ONE_AT_A_TIME, matplotlib.rc_context(_SETTINGS), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the SVG has the character
        yield


@contextmanager
def styled_figure(width: float, height: float) -> Iterator[Figure]:
    """A figure of that size in inches. Draw and save it within the block."""
    with styled():
        yield Figure(figsize=(width, height))


def save_figure(figure: Figure, folder: Path, name: str) -> bytes:
    """Write `name`.png and `name`.svg into `folder`, and return the SVG."""
    quick = {"compress_level": 1, "compress_type": zlib.Z_RLE}
    FigureCanvasAgg(figure).print_png(folder / f"{name}.png", pil_kwargs=quick)
    svg = io.BytesIO()
    figure.savefig(svg, format="svg", metadata={"Date": None, "Creator": None})
    (folder / f"{name}.svg").write_bytes(svg.getvalue())
    return svg.getvalue()


@functools.lru_cache(maxsize=1024)
def text_width(text: str, bold: bool = False) -> float:
    """In inches."""
    font = FontProperties(weight="bold" if bold else "normal", size=FONT_SIZE)
    return text_to_path.get_text_width_height_descent(text, font, ismath=False)[0] / 72


def fitted(text: str, room: float, bold: bool = False) -> str:
    """`text` as a `label` of at most `room` inches."""
    text = label(text, 120)
    while len(text) > 6 and (width := text_width(text, bold)) > room:
        text = label(text, max(6, min(len(text) - 1, int(len(text) * room / width))))
    return text


def label(text: str, longest: int = 40) -> str:
    """Users' text for a figure: on one line, and cut in the middle if it is too long."""
    text = printable(text).replace("\n", " ")
    head = longest // 3
    return text if len(text) <= longest else f"{text[:head]}…{text[head + 1 - longest :]}"
