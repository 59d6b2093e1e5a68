"""CSV and other text tables, from oscilloscopes, loggers, spreadsheets and simulators."""

import re
from dataclasses import replace
from typing import TextIO

import numpy as np

from cosim.arrays import Floats
from cosim.recordings.body import Body, Column, Mask, read_body
from cosim.recordings.cells import Cell
from cosim.recordings.decoding import encoding_of
from cosim.recordings.heading import Heading, read_heading
from cosim.recordings.interval import stated_rate
from cosim.recordings.layout import Layout, find_layout
from cosim.recordings.source import MAX_VALUES, Content, Source
from cosim.recordings.timing import cycles_per_unit, find_time, seconds_per_unit

_MAX_HEADING_LINES = 10_000
_MAX_COLUMNS = 30_000
_LONGEST_LINE = 4_000_000
_HEAD_LINES = 1200  # that are looked at, unless the heading goes on
_HEAD_CHARACTERS = 2_000_000
_EPOCH_SECONDS = 1e8
_WORDY = re.compile(r"[^,;|\t]{0,40}?[^\W\d_]{4}|\W*[#%]")  # as a heading's lines begin


def read_text(source: Source) -> Content:
    body, layout = _read_table(source)
    time, channels = find_time(body.columns, source)
    if not channels:
        raise source.error("there is a time column, but no column of values beside it.")
    rate = source.options.rate
    if not (rate or time):
        rows = np.arange(len(body.written), dtype=float)
        rate = stated_rate(layout, lambda: cycles_per_unit(rows, channels), source)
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


def _read_table(source: Source) -> tuple[Body, Layout]:
    with source.file.open("rb") as file:
        start = file.read(1 << 18)
    encoding = encoding_of(start, source.options.encoding)
    with source.file.open(encoding=encoding, errors="replace") as text:
        layout = _layout(_head(text, source), source)
        _require_size(layout, source)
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
    return replace(body, columns=[column for column in columns if column not in empty]), layout


def _head(text: TextIO, source: Source) -> list[str]:
    """The lines up to well past the heading."""
    lines: list[str] = []
    size = damaged = rows = 0
    while len(lines) < _MAX_HEADING_LINES + _HEAD_LINES and size < 8 * _LONGEST_LINE:
        enough = len(lines) >= _HEAD_LINES or (size >= _HEAD_CHARACTERS and len(lines) >= 8)
        if (enough and rows >= min(100, len(lines) // 2)) or not (
            line := text.readline(_LONGEST_LINE + 1)
        ):
            break
        damaged += "\0" in line.rstrip("\0")
        if damaged > min(len(lines), 3):  # a logger that lost power leaves a few NULs
            raise source.error(_why_binary(source))
        size, line = size + len(line), line.rstrip("\n\0\x1a")
        if len(line) > _LONGEST_LINE:
            raise source.error(
                f"a line may have {_LONGEST_LINE:,} characters. Save fewer signals.", len(lines) + 1
            )
        if _cells_in(line) > _MAX_COLUMNS:
            raise source.error(
                f"a line may have {_MAX_COLUMNS:,} columns. Save fewer signals.", len(lines) + 1
            )
        if line.strip():
            rows = 0 if _WORDY.match(line) else rows + 1
        lines.append(line)
    if not "".join(lines).strip():
        raise source.error("the file is empty.")
    return lines


def _why_binary(source: Source) -> str:
    if source.file.suffix.lower() == ".dat":
        return f"this is binary. If it is COMTRADE data, put {source.path.stem}.cfg beside it."
    return "this is no text table, nor any other format that is read. Export it as CSV."


def _cells_in(line: str) -> int:
    """By the first separator that the line has: commas may be decimal, and spaces in names."""
    if len(line) < _MAX_COLUMNS:
        return 0
    for mark in "\t;|":
        if line.count(mark) > 100:
            return line.rstrip(f"{mark} ").count(mark) + 1
    commas = line.rstrip(", ").count(",")
    return commas + 1 if commas > 100 else len(line.split())


def _layout(lines: list[str], source: Source) -> Layout:
    goes_on = len(lines) > _MAX_HEADING_LINES and all(map(_WORDY.match, filter(None, lines[-9:])))
    if not (goes_on and _ends_in_numbers(source)):
        layout = find_layout(lines, source)
        if len(layout.above) <= _MAX_HEADING_LINES:
            return layout
    raise source.error(f"the heading may have {_MAX_HEADING_LINES:,} lines. Delete some of them.")


def _ends_in_numbers(source: Source) -> bool:
    """Unlike a table whose every row begins with a word."""
    with source.file.open("rb") as file:
        file.seek(max(source.file.stat().st_size - 4096, 0))
        lines = file.read().replace(b"\0", b"").decode("latin-1").splitlines()[1:]
    return any(line and not _WORDY.match(line) for line in lines)


def _require_size(layout: Layout, source: Source) -> None:
    """Count the lines of a file that may hold too many values, which is quicker than reading."""
    if source.file.stat().st_size >= 2 * MAX_VALUES:
        with source.file.open("rb") as file:
            lines = sum(piece.count(b"\n") for piece in iter(lambda: file.read(1 << 24), b""))
        source.require_size(lines - len(layout.above), layout.kinds.count(Cell.NUMBER))


def _note_left_out(layout: Layout, heading: Heading, empty: list[Column], source: Source) -> None:
    texts = [at for at, kind in enumerate(layout.kinds) if kind is Cell.TEXT and heading.labels[at]]
    names = [heading.names[at] for at in texts]
    always_empty = "", "start", "increment", "comment", "x_value"  # of Rigol and LabVIEW
    names += [column.name for column in empty if column.label.lower() not in always_empty]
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
    if column.out_of_range:
        source.notes.append(
            f"'{column.name}' is beyond the instrument's range in {column.out_of_range} rows, "
            "which count as missing. If those are its peaks, record it again with a wider range."
        )
    if not column.unreadable:
        return
    line, text = column.first_unreadable
    more = f", nor are {column.unreadable - 1} more cells" if column.unreadable > 1 else ""
    finding = f"'{text}' in '{column.name}' is not a number{more}"
    if column.unreadable > max(0.2 * len(column.values), 3):
        raise source.error(f"{finding}. Check {source.spell('decimal')}, or mend the cells.", line)
    source.notes.append(f"Line {line}: {finding}. What is no number counts as missing.")
