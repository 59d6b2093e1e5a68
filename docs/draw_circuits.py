"""Draw circuit diagrams from Modelica's annotations.

python docs/draw_circuits.py                    every bundled grid, into docs/circuits/
python docs/draw_circuits.py MODEL.mo OUT.png   a model whose parts are placed, as OMEdit does
"""

import io
import re
import sys
from pathlib import Path

import numpy as np
from annotations import Part, Record, read_drawing
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch
from matplotlib.path import Path as Outline
from matplotlib.transforms import Affine2D
from PIL import Image

from cosim.files import bundled

PIXELS = 2.4  # for each unit of Modelica's coordinates
SMALLEST_TEXT = 4  # in those units; smaller lettering would outgrow its icon
INK = {(0, 0, 255): "#16324f", (0, 0, 127): "#c2571a"}  # circuits, and signals


def placed(placement: Record, in_icon: bool = False) -> Affine2D:
    """From a part's own coordinates, -100 to 100, to those of its owner."""
    where = (in_icon and placement.get("iconTransformation")) or placement["transformation"]
    corners = np.array(where.get("extent", [[-100, -100], [100, 100]]), dtype=float)
    scaled = Affine2D().scale(*(corners[1] - corners[0]) / 200).translate(*corners.mean(axis=0))
    return scaled.rotate_deg(where.get("rotation", 0)).translate(*where.get("origin", (0, 0)))


def colour(rgb: list[int]) -> str:
    return INK.get(tuple(rgb), "#{:02x}{:02x}{:02x}".format(*rgb))


def outline(shape: Record) -> Outline:
    if "extent" in shape:
        unit = Outline.unit_circle() if shape["kind"] == "Ellipse" else Outline.unit_rectangle()
        corners = np.array(shape["extent"], dtype=float)
        box = unit.get_extents()
        return Outline(
            corners[0] + (unit.vertices - box.p0) / box.size * (corners[1] - corners[0]), unit.codes
        )
    points = np.array(shape["points"], dtype=float)
    if shape["kind"] == "Polygon":
        return Outline([*points, points[0]], closed=True)
    if shape.get("smooth") != "Smooth.Bezier" or len(points) < 3:
        return Outline(points)
    ends = [*(points[1:-2] + points[2:-1]) / 2, points[-1]]
    curves = [point for pair in zip(points[1:-1], ends, strict=True) for point in pair]
    return Outline([points[0], *curves], [Outline.MOVETO] + [Outline.CURVE3] * len(curves))


def draw_shape(axes: Axes, shape: Record, frame: Affine2D, part: Part | None = None) -> None:
    if shape.get("visible", "true") != "true":
        return
    turned = Affine2D().rotate_deg(shape.get("rotation", 0))
    own = turned.translate(*shape.get("origin", (0, 0))) + frame
    if shape["kind"] == "Text":
        draw_text(axes, shape, own, part)
    elif shape["kind"] != "Bitmap":
        is_wire = shape["kind"] == "Line" and not part and "smooth" not in shape
        filled = shape.get("fillPattern", "FillPattern.None") != "FillPattern.None"
        patch = PathPatch(
            outline(shape).transformed(own),
            edgecolor=colour(shape.get("color", shape.get("lineColor", [0, 0, 0]))),
            facecolor=colour(shape.get("fillColor", [0, 0, 0])) if filled else "none",
            linewidth=(0.6 if is_wire else 0.8) * shape.get("thickness", 0.25) / 0.25,
            # Wires share stretches, whose soft edges would add up to a thicker line.
            antialiased=not is_wire,
        )
        axes.add_patch(patch)


def draw_text(axes: Axes, shape: Record, frame: Affine2D, part: Part | None) -> None:
    """Text stays upright, so a turned part's labels stand beside it."""
    text, align = shape.get("textString", ""), "center"
    centre = np.mean(shape["extent"], axis=0)
    if part and "%" in text:
        text = re.sub(r"%(\w+)", lambda found: given(part, found[1]), text)
        offset = frame.transform(centre) - frame.transform((0, 0))
        if abs(offset[0]) > abs(offset[1]):
            align, centre = ("left" if offset[0] > 0 else "right"), 0.9 * centre
    elif abs(np.diff(frame.transform(shape["extent"]), axis=0)).min() < SMALLEST_TEXT:
        return
    x, y = frame.transform(centre)
    axes.text(x, y, text, ha=align, va="center", fontsize=7, color="#222222", parse_math=False)


def given(part: Part, name: str) -> str:
    """The part's name, or a parameter's value where that is one name or number."""
    found = re.search(rf"\b{name}\s*=\s*([\w.+-]+)\s*[,)]", part.declaration)
    return part.name if name == "name" else found[1] if found else ""


def draw(file: Path, picture: Path) -> None:
    model = read_drawing((file, ()))
    if not model.parts:
        raise SystemExit(f"{file}: no part has a Placement annotation, so nothing can be drawn.")
    figure = Figure(dpi=120)
    axes = figure.add_axes((0, 0, 1, 1))
    for shape in model.wires + model.diagram:
        draw_shape(axes, shape, Affine2D())
    for part in model.parts.values():
        own, frame = read_drawing(part.source), placed(part.placement)
        shapes = own.diagram if own.is_connector else own.icon
        labels = [shape.get("textString", "") for shape in shapes]
        # One label a part: its value where that is a parameter's name, else its own name.
        values = [label for label in labels if label.startswith("%") and label != "%name"]
        valued = any(given(part, label[1:]).isidentifier() for label in values)
        for shape, label in zip(shapes, labels, strict=True):
            if not label.startswith("%") or (label != "%name") == valued:
                draw_shape(axes, shape, frame, part)
        for pin in own.parts.values():
            code = pin.declaration.partition('"')[0].split()  # optional pins are left out
            if (connector := read_drawing(pin.source)).is_connector and "if" not in code:
                for shape in connector.icon:
                    draw_shape(axes, shape, placed(pin.placement, in_icon=True) + frame, pin)
    box = axes.dataLim.padded(4)
    axes.set(xlim=box.intervalx, ylim=box.intervaly)
    axes.set_axis_off()
    figure.set_size_inches(box.size * PIXELS / figure.dpi)
    figure.savefig(image := io.BytesIO(), format="png", bbox_inches="tight")
    Image.open(image).convert("RGB").quantize(16, Image.Quantize.MAXCOVERAGE).save(
        picture, optimize=True
    )


if __name__ == "__main__":
    if len(sys.argv) == 3 and Path(sys.argv[1]).is_file():
        draw(Path(sys.argv[1]), Path(sys.argv[2]))
    elif len(sys.argv) == 1:
        folder = Path(__file__).parent / "circuits"
        folder.mkdir(exist_ok=True)
        for grid in (bundled("modelica") / "Cosim" / "Grids").glob("[A-Z]*.mo"):
            draw(grid, folder / f"{grid.stem}.png")
    else:
        raise SystemExit(__doc__)
