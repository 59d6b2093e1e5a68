"""Panels at fixed places on a figure.

They hold matplotlib's lines and texts without an `Axes`, whose tick objects would take most of the
time that a whole run may have.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.transforms import Bbox, BboxTransformTo, TransformedBbox
from numpy.typing import ArrayLike

from cosim.arrays import Floats
from cosim.report.scales import Scale, linear
from cosim.report.style import GRID, MUTED, RULE, Pen, fitted, text_width

# All lengths are in inches.
FULL_WIDTH, HALF_WIDTH = 9.0, 4.4
_LEFT, _RIGHT, _TITLE, _TICKS, _AXIS_NAME, _KEY_ROW = 0.62, 0.2, 0.32, 0.2, 0.24, 0.21
_DIGIT, _SAMPLE, _KEY_TEXT = 0.072, 0.26, 1.6

Key = Sequence[tuple[str, Pen]]


@dataclass(frozen=True)
class Place:
    """A rectangle on a figure."""

    figure: Figure
    box: Bbox

    def write(self, x: float, y: float, text: str, **keywords: Any) -> None:
        if text:
            self.figure.text(x, y, text, transform=self.figure.dpi_scale_trans, **keywords)

    def time_scale(self, start: float, stop: float) -> Scale:
        """With as many ticks as leave room for their labels, which are long far from zero."""
        longest = max(map(len, linear(start, stop, 10).ticks.values()), default=1)
        return linear(start, stop, int(np.clip(self.box.width / (_DIGIT * longest + 0.25), 2, 9)))


class Panel:
    """A plot with a grid, tick labels, a title at its top left and a remark at its top right."""

    def __init__(
        self, place: Place, x: Scale, y: Scale, title: str = "", remark: str = "", x_name: str = ""
    ) -> None:
        self._figure, self.x, self.y = place.figure, x, y
        self._pixels = TransformedBbox(place.box, place.figure.dpi_scale_trans)
        self._transform = BboxTransformTo(self._pixels)
        self._grid()
        self._tick_labels(place)
        box = place.box
        title = fitted(title, box.width - text_width(remark) - 0.1, bold=True)
        place.write(box.x0, box.y1 + 0.08, title, weight="bold")
        place.write(box.x1, box.y1 + 0.08, remark, ha="right", color=MUTED)
        place.write(box.x0 + box.width / 2, box.y0 - 0.37, x_name, ha="center", color=MUTED)

    def line(self, x: ArrayLike, y: ArrayLike, pen: Pen) -> None:
        """A curve, broken where a value is NaN."""
        self._add(Line2D(self.x.place(x), self.y.place(y), **pen.keywords()))

    def level(self, y: float, pen: Pen) -> None:
        self.line([self.x.low, self.x.high], [y, y], pen)

    def instant(self, x: float, pen: Pen) -> None:
        self.line([x, x], [self.y.low, self.y.high], pen)

    def band(self, x: Floats, low: Floats, high: Floats, colour: str, alpha: float = 1.0) -> None:
        """The area between two curves, broken where they are NaN."""
        under, over = (np.column_stack([self.x.place(x), self.y.place(y)]) for y in (low, high))
        edges = np.flatnonzero(np.diff(np.isfinite(low), prepend=False, append=False))
        shapes = [np.vstack([under[a:b], over[a:b][::-1]]) for a, b in edges.reshape(-1, 2)]
        self._add(PolyCollection(shapes, facecolors=colour, linewidths=0, alpha=alpha))

    def bars(self, x: ArrayLike, heights: Floats, width: float, colour: str) -> None:
        """Bars that stand on the lower edge. `width` is in the units of x."""
        points = width / (self.x.high - self.x.low) * self._pixels.width / self._figure.dpi * 72
        self.line(strokes(x, x), strokes(self.y.low, heights), Pen(colour, points))

    def _add(self, artist: Line2D | PolyCollection, clip: bool = True) -> None:
        artist.set_transform(self._transform)
        artist.set_zorder(1)
        if clip:
            artist.set_clip_box(self._pixels)
        self._figure.add_artist(artist)

    def _grid(self) -> None:
        across, up = self.x.place(list(self.x.ticks)), self.y.place(list(self.y.ticks))
        x = np.concatenate([strokes(across, across), strokes(0 * up, 1)])
        y = np.concatenate([strokes(0 * across, 1), strokes(up, up)])
        self._add(Line2D(x, y, color=GRID, linewidth=0.6), clip=False)
        self._add(Line2D([0, 0, 1], [1, 0, 0], color=RULE, linewidth=0.7), clip=False)

    def _tick_labels(self, place: Place) -> None:
        box = place.box
        for value, text in self.x.ticks.items():
            x = box.x0 + box.width * float(self.x.place(value))
            if x + len(text) * _DIGIT / 2 < box.x1 + _RIGHT + 0.02:
                place.write(x, box.y0 - 0.17, text, ha="center", color=MUTED)
        for value, text in self.y.ticks.items():
            y = box.y0 + box.height * float(self.y.place(value))
            place.write(box.x0 - 0.06, y - 0.04, text, ha="right", color=MUTED)


def strokes(starts: ArrayLike, ends: ArrayLike) -> Floats:
    """One coordinate of many separate strokes, for a single line to draw."""
    return np.column_stack(np.broadcast_arrays(starts, ends, np.nan)).ravel()


def lay_out(
    width: float, height: float, rows: int = 1, columns: Sequence[float] = (1,), key: Key = ()
) -> tuple[Figure, list[list[Place]]]:
    """A figure with `key` on top, and rows of places of that `height`, split into those shares."""
    entries = _wrapped(key, width - _LEFT)
    top = _KEY_ROW * (entries[-1][0] + 1) + 0.06 if entries else 0.0
    # A key of several lines takes its room from the panels, so figures side by side stay level.
    height -= _KEY_ROW * entries[-1][0] / rows if entries else 0.0
    pitch = _TITLE + height + _TICKS
    total = top + rows * pitch + _AXIS_NAME
    figure = Figure(figsize=(width, total))
    draw_key(figure, key, _LEFT, total - 0.17)
    unit = (width - len(columns) * (_LEFT + _RIGHT)) / sum(columns)
    lefts = np.cumsum([_LEFT, *(share * unit + _LEFT + _RIGHT for share in columns[:-1])])
    bottoms = total - top - _TITLE - height - pitch * np.arange(rows)
    return figure, [
        [
            Place(figure, Bbox.from_bounds(left, bottom, share * unit, height))
            for left, share in zip(lefts, columns, strict=True)
        ]
        for bottom in bottoms
    ]


def draw_key(figure: Figure, key: Key, left: float, baseline: float) -> None:
    inches = figure.dpi_scale_trans
    for row, offset, text, pen in _wrapped(key, figure.get_figwidth() - left):
        x, y = left + offset, baseline - row * _KEY_ROW
        ends = [x, x + _SAMPLE] if pen.width else [x + _SAMPLE / 2]
        figure.add_artist(Line2D(ends, [y + 0.04] * len(ends), transform=inches, **pen.keywords()))
        figure.text(x + _SAMPLE + 0.07, y, text, transform=inches)


def _wrapped(key: Key, width: float) -> list[tuple[int, float, str, Pen]]:
    """Each entry with its row and its offset in that row."""
    entries, row, offset = [], 0, 0.0
    for name, pen in key:
        text = fitted(name, _KEY_TEXT)
        length = _SAMPLE + 0.07 + text_width(text)
        if offset and offset + length > width:
            row, offset = row + 1, 0.0
        entries.append((row, offset, text, pen))
        offset += length + 0.18
    return entries
