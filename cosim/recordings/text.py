"""CSV and other text tables, from oscilloscopes, loggers, spreadsheets and simulators."""

from dataclasses import replace
from typing import TextIO

import numpy as np

from cosim.arrays import Floats
from cosim.recordings.body import Body, Column, Mask, read_body
from cosim.recordings.cells import Cell
from cosim.recordings.decoding import encoding_of
from cosim.recordings.heading import Heading, read_heading
from cosim.recordings.layout import Layout, find_layout
from cosim.recordings.source import Content, Source
from cosim.recordings.timing import find_time, seconds_per_unit

_HEAD_LINES = 1200
_HEAD_CHARACTERS = 2_000_000
_LONGEST_LINE = 4_000_000
_MAX_COLUMNS = 30_000
_EPOCH_SECONDS = 1e8
_FOREIGN = {
    b"PK\x03\x04": "a workbook or a zip archive. Save the sheet as CSV, or unpack the archive.",
    b"\xd0\xcf\x11\xe0": "an Excel workbook. Save the sheet as CSV.",
    b"\x1f\x8b": "compressed. Unpack it first.",
    b"TDSm": "a TDMS file. Export it as CSV.",
    b"RIFF": "a WAV file. Export it as CSV.",
    b"\x89HDF": "an HDF5 file. Export it as CSV.",
}


def read_text(source: Source) -> Content:
    body, heading = _read_table(source)
    time, channels = find_time(body.columns, source)
    if not channels:
        raise source.error("there is a time column, but no column of values beside it.")
    rate = source.options.rate or (1 / heading.interval if heading.interval and not time else None)
    if rate:
        kept = _rows_without_time(body, channels, source)
        seconds = np.arange(np.count_nonzero(kept)) / rate
        if time:
            source.notes.append(f"'{time.name}' is not used, as {source.spell('rate')} is given.")
    elif time:
        kept = _rows_with_time(body, time, channels, source)
    else:
        raise source.error(
            f"no column holds the time. Give the rows a second with {source.spell('rate')}, or "
            f"name the column with {source.spell('time_column')}."
        )
    if not kept.all():
        for column in body.columns:
            column.values = column.values[kept]
    if time and not rate:
        _require_advancing(time, body.first_line, kept, source)
        seconds = _seconds(time, channels, source)
    for column in channels:
        _report_unreadable(column, source)
    values = {column.name: column.values for column in channels}
    return Content(seconds, values, {column.name: column.unit for column in channels})


def _read_table(source: Source) -> tuple[Body, Heading]:
    with source.path.open("rb") as file:
        start = file.read(1 << 18)
    for mark, what in _FOREIGN.items():
        if start.startswith(mark):
            raise source.error(f"this is {what}")
    encoding = encoding_of(start, source.options.encoding)
    with source.path.open(encoding=encoding, errors="replace") as text:
        layout = find_layout(_head(text, source), source)
        heading = read_heading(layout, source)
        text.seek(0)
        for _ in layout.above:
            text.readline()
        body = read_body(text, layout, heading, source)
    columns = body.columns
    source.note_code_page(encoding, heading.labels + heading.units)
    for column in columns:
        if column.stamped and np.isnan(column.values).all() and not source.options.rate:
            example = "".join(layout.first_rows[0][column.number - 1 : column.number])
            raise source.error(
                f"the times in '{column.name}', such as '{example}', "
                f"lack their hours or seconds, as after a spreadsheet. Give {source.spell('rate')}."
            )
    empty = {column: None for column in columns if np.isnan(column.values).all()}
    _note_left_out(layout, heading, list(empty), source)
    return replace(body, columns=[column for column in columns if column not in empty]), heading


def _head(text: TextIO, source: Source) -> list[str]:
    lines: list[str] = []
    size = damaged = 0
    while len(lines) < _HEAD_LINES and (size < _HEAD_CHARACTERS or len(lines) < 8):
        if not (line := text.readline(_LONGEST_LINE)):
            break
        damaged += "\0" in line.rstrip("\0")
        if damaged > min(len(lines), 3):  # a logger that lost power leaves a few NULs
            raise source.error(
                "this is no text table, COMTRADE record or Modelica result. Export it as CSV."
            )
        if len(line) == _LONGEST_LINE or _is_too_wide(line):
            limits = f"{_LONGEST_LINE:,} characters and {_MAX_COLUMNS:,} cells"
            raise source.error(f"a line may have {limits}. Save fewer signals.", len(lines) + 1)
        lines.append(line.rstrip("\n\0\x1a"))
        size += len(line)
    if not "".join(lines).strip():
        raise source.error("the file is empty.")
    return lines


def _is_too_wide(line: str) -> bool:
    return max(len(line.split()), *map(line.count, ",;|\t")) > _MAX_COLUMNS


def _note_left_out(layout: Layout, heading: Heading, empty: list[Column], source: Source) -> None:
    texts = [at for at, kind in enumerate(layout.kinds) if kind is Cell.TEXT and heading.labels[at]]
    names = [heading.names[at] for at in texts]
    names += [c.name for c in empty if c.label.lower() not in ("", "start", "increment", "comment")]
    if names:
        source.notes.append(f"Left out, as they hold no numbers: {', '.join(names[:8])}.")


def _has_a_value(channels: list[Column]) -> Mask:
    filled = np.zeros(len(channels[0].values), dtype=bool)
    for column in channels:
        filled |= np.isfinite(column.values)
    return filled


def _rows_without_time(body: Body, channels: list[Column], source: Source) -> Mask:
    """A blank line is no sample, but a row that says NaN keeps its place in time."""
    end = np.flatnonzero(_has_a_value(channels))[-1] + 1
    kept = body.written & (np.arange(len(body.written)) < end)
    if len(blank := np.flatnonzero(~kept[:end])):
        more = f" and {len(blank) - 1} more" if len(blank) > 1 else ""
        source.notes.append(
            f"Empty rows (line {body.first_line + blank[0]}{more}) are not counted as samples."
        )
    return kept


def _rows_with_time(body: Body, time: Column, channels: list[Column], source: Source) -> Mask:
    kept = np.isfinite(time.values)
    lost = np.flatnonzero(~kept & _has_a_value(channels))
    if len(lost) > max(0.2 * len(kept), 1):
        raise source.error(
            f"'{time.name}' has no time here, nor in {len(lost) - 1} more rows. Give "
            f"{source.spell('rate')}, or name another column with {source.spell('time_column')}.",
            body.first_line + lost[0],
        )
    if len(lost):
        more = f", and so are {len(lost) - 1} more" if len(lost) > 1 else ""
        source.notes.append(f"Line {body.first_line + lost[0]} has no time, and is left out{more}.")
    return kept


def _require_advancing(time: Column, first_line: int, kept: Mask, source: Source) -> None:
    values = time.values
    steps = np.diff(values)
    if len(steps) and steps.min() < 0:
        row = int(np.argmax(steps < 0)) + 1
        raise source.error(
            f"time runs backwards, from {values[row - 1]:.10g} to {values[row]:.10g} in "
            f"'{time.name}'. Sort or split the file or, if the rows are evenly spaced and only "
            f"their times are wrong, give {source.spell('rate')}.",
            first_line + int(np.flatnonzero(kept)[row]),
        )
    ticks = np.count_nonzero(steps)
    if ticks < 20 and len(steps) > 10 * (ticks + 1):
        raise source.error(
            f"the times in '{time.name}' are too coarse: {len(values)} rows share {ticks + 1} of "
            f"them. Give {source.spell('rate')}."
        )


def _seconds(time: Column, channels: list[Column], source: Source) -> Floats:
    values, factor = time.values, seconds_per_unit(time, channels, source)
    return (values - values[0] if values[0] * factor > _EPOCH_SECONDS else values) * factor


def _report_unreadable(column: Column, source: Source) -> None:
    if not column.unreadable:
        return
    line, text = column.first_unreadable
    more = f", nor are {column.unreadable - 1} more cells" if column.unreadable > 1 else ""
    finding = f"'{text}' in '{column.name}' is not a number{more}"
    if column.unreadable > max(0.2 * len(column.values), 3):
        raise source.error(f"{finding}. Check {source.spell('decimal')}, or mend the cells.", line)
    source.notes.append(f"Line {line}: {finding}. What is no number counts as missing.")
