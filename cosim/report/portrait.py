"""The phase portrait, scaled so that the wanted sine wave is the unit circle."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cosim.arrays import Floats
from cosim.report import scales
from cosim.report.page import Picture, Section
from cosim.report.panels import HALF_WIDTH, Panel, Place, lay_out
from cosim.report.record import FILTER_OFF, WITH_FILTER, Record
from cosim.report.style import AFTER, BEFORE, Pen, label
from cosim.report.wording import listed
from cosim.results.spelling import quantity

_CLARKE = np.array([[2, -1, -1], [0, math.sqrt(3), -math.sqrt(3)]]) / 3
_POINTS = 2001
CIRCLE = Pen("#f3d9a4", 5.0)


@dataclass(frozen=True)
class Plane:
    """One signal and its past, a pair, or three phases; and the amplitudes that count as one."""

    names: Sequence[str]
    amplitudes: Sequence[float]
    source: str  # of the amplitudes

    def axis_names(self) -> tuple[str, str]:
        if len(self.names) == 3:
            return "α", "β"
        first, last = label(self.names[0], 20), label(self.names[-1], 20)
        return first, last if len(self.names) == 2 else f"{last}, a quarter period earlier"

    def last_orbit(self, record: Record) -> Floats:
        """The points (2, n) of the record's last period."""
        period = record.period or 1 / (record.nominal or math.inf)
        first, last = np.searchsorted(record.time, [record.end - 1.5 * period, record.end])
        rows = slice(max(0, first - 1), last + 1)
        instants = np.linspace(record.end - period, record.end, _POINTS)

        def at(times: Floats, name: str) -> Floats:
            return np.interp(times, record.time[rows], record.values(name)[rows], left=np.nan)

        with np.errstate(all="ignore"):
            points = [at(instants, name) for name in self.names]
            if len(points) == 3:
                return _CLARKE @ points / np.mean(self.amplitudes)
            if len(points) == 1:
                points.append(at(instants - period / 4, self.names[0]))
            return points / np.array(self.amplitudes)[:, None]


def plane_of(
    after: Record, before: Record | None, names: Sequence[str], wanted: Sequence[float] | None
) -> Plane | None:
    """The plane of `names`, or of the first alone if they span none. None without a fundamental."""
    natural = before if before and before.periodic(names) == list(names) else after
    if not (usable := natural.periodic(names)):
        return None
    chosen = usable if usable == list(names) and _spans_plane(natural, names) else usable[:1]
    if wanted and len(wanted) == len(names):
        return Plane(chosen, [wanted[names.index(name)] for name in chosen], "set amplitude")
    amplitudes = [natural.analysis.channels[name].amplitude or 1.0 for name in chosen]
    return Plane(
        chosen, amplitudes, "uncompensated amplitude" if natural is before else "amplitude"
    )


def portrait_section(
    after: Record,
    before: Record | None,
    names: Sequence[str],
    wanted: Sequence[float] | None = None,
) -> Section:
    if (plane := plane_of(after, before, names, wanted)) is None:
        return Section("Phase portrait", [])
    key = [(FILTER_OFF, BEFORE), (WITH_FILTER, AFTER)] if before else [("last period", AFTER)]
    figure, [[place]] = lay_out(HALF_WIDTH, 3.0, key=[*key, ("unit circle", CIRCLE)])
    draw_portrait(place, plane, after, before)
    return Section("Phase portrait", [Picture("portrait", figure, _caption(plane, after))])


def draw_portrait(place: Place, plane: Plane, after: Record, before: Record | None) -> None:
    pens = (before, BEFORE), (after, AFTER)
    orbits = [(plane.last_orbit(record), pen) for record, pen in pens if record]
    sizes = np.abs(np.hstack([points for points, _ in orbits]))
    reaches = np.where(np.isfinite(sizes), sizes, 0).max(axis=1).clip(1.15, 1e100)
    aspect = place.box.width / place.box.height
    reach = 1.07 * max(reaches[0] / aspect, reaches[1])
    wide = reach * aspect
    x, y = scales.linear(-wide, wide, 6), scales.linear(-reach, reach, 5)
    across, up = plane.axis_names()
    panel = Panel(place, x, y, f"{up} (normalised)", x_name=f"{across} (normalised)")
    angle = np.linspace(0, 2 * np.pi, 181)
    panel.line(np.cos(angle), np.sin(angle), CIRCLE)
    for points, pen in orbits:
        panel.line(points[0], points[1], pen)


def _spans_plane(record: Record, names: Sequence[str]) -> bool:
    """Whether the signals are a pair or three phases, rather than all nearly in phase."""
    if len(names) not in (2, 3):
        return False
    angles = np.radians([record.analysis.channels[name].phase_deg or 0.0 for name in names])
    return bool(np.abs(np.sin(angles - np.roll(angles, 1))).min() > 0.3)


def _caption(plane: Plane, record: Record) -> str:
    sizes = [
        quantity(amplitude, record.unit(name))
        for name, amplitude in zip(plane.names, plane.amplitudes, strict=True)
    ]
    if len(plane.names) == 3:
        mean = quantity(float(np.mean(plane.amplitudes)), record.unit(plane.names[0]))
        return (
            f"The last period of Clarke's α and β of {listed(plane.names)}, divided by the mean "
            f"{plane.source} ({mean}). Balanced sine waves of that size trace the unit circle."
        )
    if len(plane.names) == 2:
        return (
            f"The last period of {listed(plane.names)}, each divided by its {plane.source} "
            f"({listed(sizes)}). Sine waves of that size in quadrature trace the unit circle."
        )
    return (
        f"The last period of {plane.names[0]}, divided by its {plane.source} ({sizes[0]}). "
        "A sine wave of that size traces the unit circle."
    )
