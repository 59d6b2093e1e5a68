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
from cosim.report.wording import listed, quantity

_CLARKE = np.array([[2, -1, -1], [0, math.sqrt(3), -math.sqrt(3)]]) / 3
_APPROACH_PERIODS = 5
_MOST_POINTS = 1500
CIRCLE = Pen("#f3d9a4", 5.0)
_APPROACH = Pen("#6db1e4", 0.7)


@dataclass(frozen=True)
class Plane:
    """One signal and its past, a pair, or three phases; and the amplitudes that count as one."""

    names: Sequence[str]
    amplitudes: Sequence[float]
    period: float

    def axis_names(self) -> tuple[str, str]:
        if len(self.names) == 3:
            return "α", "β"
        first, last = label(self.names[0], 20), label(self.names[-1], 20)
        return first, last if len(self.names) == 2 else f"{last}, a quarter period earlier"

    def orbit(self, record: Record, start: float, stop: float) -> Floats:
        """The points (2, n) between two times."""
        time = record.time
        first, last = np.searchsorted(time, [start, stop])
        rows = np.arange(first, min(last + 1, len(time)))
        rows = rows[np.linspace(0, len(rows) - 1, min(len(rows), _MOST_POINTS)).round().astype(int)]
        points = np.array([record.values(name)[rows] for name in self.names])
        with np.errstate(all="ignore"):
            if len(self.names) == 3:
                return _CLARKE @ points / np.mean(self.amplitudes)
            if len(self.names) == 1 and len(rows):
                earlier = time[rows] - self.period / 4
                past = np.interp(earlier, time, record.values(self.names[0]), left=np.nan)
                points = np.vstack([points, past])
            return points / np.array(self.amplitudes)[:, None] * np.ones((2, 1))


def plane_of(
    after: Record, before: Record | None, names: Sequence[str], wanted: Sequence[float] | None
) -> tuple[Plane, str] | None:
    """The plane for `names`, and where its amplitudes come from. None without a fundamental."""
    natural = before if before and before.periodic(names) == list(names) else after
    usable = natural.periodic(names)
    period = after.period or natural.period
    if not usable or period is None:
        return None
    chosen = usable if usable == list(names) and _spans_plane(natural, names) else usable[:1]
    if wanted:
        return Plane(
            chosen, [wanted[names.index(name)] for name in chosen], period
        ), "set amplitude"
    amplitudes = [natural.analysis.channels[name].amplitude or 1.0 for name in chosen]
    source = "fundamental's peak" + (" with the filter off" if natural is before else "")
    return Plane(chosen, amplitudes, period), source


def portrait_section(
    after: Record,
    before: Record | None,
    names: Sequence[str],
    wanted: Sequence[float] | None = None,
    switch_on: float | None = None,
) -> Section:
    """With `switch_on`, the way from then on towards the cycle is drawn too."""
    if (found := plane_of(after, before, names, wanted)) is None:
        return Section("Phase portrait", [])
    plane, source = found
    key = [(FILTER_OFF, BEFORE), (WITH_FILTER, AFTER)] if before else [("last period", AFTER)]
    key += [("unit circle", CIRCLE), *([("first periods", _APPROACH)] * (switch_on is not None))]
    figure, [[place]] = lay_out(HALF_WIDTH, 3.0, key=key)
    draw_portrait(place, plane, after, before, switch_on)
    return Section(
        "Phase portrait", [Picture("portrait", figure, _caption(plane, after, source))], narrow=True
    )


def draw_portrait(
    place: Place, plane: Plane, after: Record, before: Record | None, switch_on: float | None = None
) -> None:
    orbits = [
        (plane.orbit(record, record.end - plane.period, record.end), pen)
        for record, pen in ((before, BEFORE), (after, AFTER))
        if record
    ]
    sizes = np.abs(np.hstack([points for points, _ in orbits]))
    reach = 1.1 * min(sizes[np.isfinite(sizes)].max(initial=1.15), 1e100)
    if switch_on is not None:
        stop = switch_on + _APPROACH_PERIODS * plane.period
        orbits.insert(0, (plane.orbit(after, switch_on, stop), _APPROACH))
    wide = reach * place.box.width / place.box.height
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


def _caption(plane: Plane, record: Record, source: str) -> str:
    sizes = [
        quantity(amplitude, record.unit(name))
        for name, amplitude in zip(plane.names, plane.amplitudes, strict=True)
    ]
    if len(plane.names) == 3:
        mean = quantity(float(np.mean(plane.amplitudes)), record.unit(plane.names[0]))
        return (
            f"The last period of Clarke's α and β of {listed(plane.names)}, divided by the mean "
            f"{source} ({mean}). Balanced sine waves of that size trace the unit circle."
        )
    if len(plane.names) == 2:
        return (
            f"The last period of {listed(plane.names)}, each divided by its {source} "
            f"({listed(sizes)}). Sine waves of that size in quadrature trace the unit circle."
        )
    return (
        f"The last period of {plane.names[0]}, divided by its {source} ({sizes[0]}). "
        "A sine wave of that size traces the unit circle."
    )
