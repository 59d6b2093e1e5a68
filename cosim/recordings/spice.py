"""Transient analyses of LTspice, ngspice, QSPICE and Xyce: .raw files, and stepped exports."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace

import numpy as np

from cosim.arrays import Floats
from cosim.errors import InputError
from cosim.recordings.decoding import decode, encoding_of
from cosim.recordings.source import Content, Source, scratch_file, unique_names

_UNITS = {"voltage": "V", "current": "A", "power": "W"}
_STEP_LINE = re.compile(r"Step Information:\s*(.*?)\s*(?:\((?:Run|Step): \d+/\d+\))?\s*$", re.M)


@dataclass(frozen=True)
class _Plot:
    """One analysis. A file may hold several, one after the other."""

    settings: dict[str, str]
    names: list[str]
    types: list[str]

    @property
    def flags(self) -> list[str]:
        return self.settings.get("flags", "").lower().split()

    @property
    def is_transient(self) -> bool:
        return "time" in (self.types[0], self.names[0].lower()) and "complex" not in self.flags


def is_raw(start: bytes) -> bool:
    head = _as_text(start)
    return head.startswith("Title:") and "Plotname:" in head


def is_stepped_export(start: bytes) -> bool:
    return "Step Information:" in _as_text(start)


def _as_text(start: bytes) -> str:
    return start.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe").decode("latin-1")


def read_raw(source: Source) -> Content:
    """One run. A stepped analysis has a run for each step, and so has each further analysis."""
    with source.reading("a SPICE result"):
        plots = list(_plots(source.file.read_bytes(), source))
    runs = []
    for plot, table in plots:
        if table is not None and len(table):
            restarts = np.flatnonzero(~(np.diff(table[:, 0]) >= 0)) + 1
            if not (np.abs(table[restarts, 0] - table[0, 0]) < 0.5 * table[restarts - 1, 0]).all():
                raise source.error(
                    "its times are out of order, so the values do not fit the header."
                )
            runs += [(plot, run) for run in np.split(table, restarts)]
    if not runs:
        held = ", ".join(dict.fromkeys(plot.settings.get("plotname", "") for plot, _ in plots))
        raise source.error(
            f"it holds no waveforms, but '{held}'. Run a transient analysis (.tran)."
        )
    titles = _logged_steps(source)
    if len(titles) != len(runs):
        titles = [_parameters(*run) or f"run {number}" for number, run in enumerate(runs, 1)]
    plot, table = runs[source.choose("runs", titles)]
    names = unique_names(plot.names)
    kept = [at for at, kind in enumerate(plot.types) if at and kind != "parameter"]
    types = {names[at]: plot.types[at].rpartition("_")[2] for at in kept}  # as in device_current
    return Content(
        table[:, 0] + float(plot.settings.get("offset", 0)),
        {names[at]: table[:, at].copy() for at in kept},
        {name: _UNITS.get(kind, "") for name, kind in types.items()},
        {"kinds": {name: kind for name, kind in types.items() if kind in ("voltage", "current")}},
        simulated=True,
    )


def _plots(data: bytes, source: Source) -> Iterator[tuple[_Plot, Floats | None]]:
    """Each analysis, with its values shaped (point, variable) if it is a transient one."""
    wide = b"\0" in data[:4]  # LTspice writes UTF-16
    encoding = "utf-16-le" if wide else "latin-1"

    def pattern(text: str) -> re.Pattern[bytes]:
        """`text` is a regular expression with _ after each character, for UTF-16's second byte."""
        return re.compile(text.replace("_", "\0" * wide).encode())

    values = pattern(r"[\r\n]_(?:B_i_n_a_r_y_:_(?:\r_)?\n_|V_a_l_u_e_s_:_)")
    title, at = pattern("T_i_t_l_e_:_"), 0
    while (start := title.search(data, at)) and (mark := values.search(data, start.start())):
        head = data[start.start() : mark.start()]
        plot = _header(head.decode(encoding) if wide else decode(head, source.path))
        points, at = int(plot.settings["no. points"]), mark.end()
        source.require_size(points, len(plot.names))
        if "Binary" in mark[0].decode(encoding):
            table, at = _binary(data, at, plot, points, wide)
        else:
            end = following.start() if (following := title.search(data, at)) else len(data)
            table = _text(data[at:end].decode(encoding), plot) if plot.is_transient else None
            at = end
        if table is not None and len(table) < points:
            source.notes.append(f"The file states {points} points, but holds {len(table)}.")
        yield plot, table
    if not at:
        raise source.error("the SPICE result ends before its values. Let the simulation end.")


def _header(text: str) -> _Plot:
    above, listed = re.split(r"[\r\n]Variables:", text, maxsplit=1)
    pairs = (line.partition(":") for line in above.splitlines())
    settings = {key.strip().lower(): value.strip() for key, _, value in pairs}
    variables = [line.split() for line in listed.strip().splitlines() if line.strip()]
    if len(variables) != int(settings["no. variables"]):
        raise ValueError(f"it lists {len(variables)} of {settings['no. variables']} variables")
    return _Plot(settings, [cells[1] for cells in variables], [c[2].lower() for c in variables])


def _binary(
    data: bytes, at: int, plot: _Plot, points: int, wide: bool
) -> tuple[Floats | None, int]:
    """The values, and where they end. LTspice alone saves all but the time in single precision."""
    ltspice = wide or "forward" in plot.flags or "LTspice" in plot.settings.get("command", "")
    value = (
        "<c16"
        if "complex" in plot.flags
        else "<f4"
        if ltspice and "double" not in plot.flags
        else "<f8"
    )
    others = len(plot.names) - 1
    row = np.dtype(
        [("first", value if "complex" in plot.flags else "<f8"), ("rest", value, (others,))]
    )
    held = (len(data) - at) // row.itemsize
    rows = min(points, held) or held  # a simulator that still runs has not counted them yet
    end = at + rows * row.itemsize
    if not plot.is_transient:
        return None, end
    if "fastaccess" in plot.flags:  # variable by variable
        time = np.frombuffer(data, "<f8", points, at)
        rest = np.frombuffer(data, value, points * others, at + 8 * points).reshape(others, -1).T
    else:
        records = np.frombuffer(data, row, rows, at)
        time, rest = records["first"], records["rest"]
    # LTspice's compression uses the time's sign as a mark.
    return np.column_stack([np.abs(time) if ltspice else time, rest]), end


def _text(values: str, plot: _Plot) -> Floats:
    width = len(plot.names) + 1  # each point begins with its number
    values = re.split(r"[\r\n][A-Za-z]", values, maxsplit=1)[0]  # Xyce may add a table of its own
    with warnings.catch_warnings(action="error"):
        numbers = np.fromstring(values.rstrip("\0\x1a"), sep=" ")
    table = numbers[: len(numbers) // width * width].reshape(-1, width)
    if len(odd := np.flatnonzero(table[:, 0] % 1)):
        raise ValueError(f"point {odd[0] - 1} has not {width - 1} values")
    return table[:, 1:]


def _parameters(plot: _Plot, run: Floats) -> str:
    """QSPICE saves what it steps."""
    stepped = [at for at, kind in enumerate(plot.types) if kind == "parameter"]
    return " ".join(f"{plot.names[at]}={run[0, at]:g}" for at in stepped)


def _logged_steps(source: Source) -> list[str]:
    """LTspice names the steps in its log."""
    log = source.file.with_suffix(".log")
    with suppress(OSError, InputError):
        return re.findall(r"^\.step (.*\S)", decode(log.read_bytes(), log), re.MULTILINE)
    return []


@contextmanager
def one_step(source: Source) -> Iterator[Source]:
    """The text that LTspice would have exported for one of the steps alone."""
    with source.file.open("rb") as file:
        encoding = encoding_of(file.read(1 << 18), source.options.encoding)
    names, *steps = _STEP_LINE.split(source.file.read_text(encoding, errors="replace"))
    at = source.choose("runs", steps[::2])
    with scratch_file("step.txt") as copy:
        copy.write_text(names + steps[2 * at + 1], encoding="utf-8")
        inner = replace(source.within_part(), place=f", run {at + 1}")
        yield replace(inner, copy=copy, options=replace(inner.options, encoding="utf-8"))
