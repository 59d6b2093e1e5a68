"""The rows of a text table, read in pieces so that memory is needed only for the numbers."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import TextIO

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cosim.arrays import Floats
from cosim.recordings.cells import Cell, classify, quantity, with_point
from cosim.recordings.heading import Heading
from cosim.recordings.layout import Layout
from cosim.recordings.source import Source
from cosim.recordings.stamps import Bytes, Stamps

Mask = NDArray[np.bool_]

_CELLS_AT_ONCE = 1_000_000
_STAMP_BYTES = "S56"
_OVERRANGE = 9.9e37  # what SCPI instruments write for "out of range" and for NaN


@dataclass(eq=False)
class Column:
    """Its values have an element for each line from the first of the data, blank ones too."""

    number: int  # from 1
    name: str
    label: str
    unit: str
    stamped: bool
    values: Floats = field(default_factory=lambda: np.empty(0))
    out_of_range: int = 0
    unreadable: int = 0
    first_unreadable: tuple[int, str] = (0, "")


@dataclass(frozen=True)
class Body:
    """The columns of numbers and of times."""

    columns: list[Column]
    first_line: int
    written: Mask  # the lines that are not blank


def read_body(text: TextIO, layout: Layout, heading: Heading, source: Source) -> Body:
    """`text` stands at the first row of data."""
    kinds = layout.kinds + [Cell.EMPTY] * (len(heading.names) - len(layout.kinds))
    columns = {
        at: Column(
            at + 1, heading.names[at], heading.labels[at], heading.units[at], kind is Cell.STAMP
        )
        for at, kind in enumerate(kinds)
        if kind in (Cell.NUMBER, Cell.STAMP) or (kind is Cell.EMPTY and heading.labels[at])
    }
    last = max(at for at, kind in enumerate(kinds) if kind is not Cell.EMPTY or at in columns)
    pieces: dict[int, list[Floats]] = {at: [] for at in columns}
    written = []
    stamps = {at: Stamps() for at, column in columns.items() if column.stamped}
    for chunk in _chunks(text, layout, max(layout.width, len(kinds)) + 1, source):
        chunk.index += len(layout.above) + 1
        source.require_size(chunk.index[-1], len(columns))
        if kinds[:2] == [Cell.EMPTY, Cell.NUMBER] and 0 in columns:
            # LabVIEW heads each segment with settings again, named where the data have no cell.
            chunk = chunk.mask(chunk[0].map(lambda cell: isinstance(cell, str)), axis=0)
        _require_no_extra_cells(chunk.iloc[:, last + 1 :], source)
        written.append(chunk.drop(columns=_times(layout)).notna().any(axis=1).to_numpy())
        for at, column in columns.items():
            if not column.stamped:
                pieces[at].append(_numbers(chunk[at], column, layout.decimal))
            elif at and kinds[at - 1] is Cell.DATE:
                stamps[at].add(_joined(_raw(chunk[at - 1]), _raw(chunk[at])))
            else:
                stamps[at].add(_raw(chunk[at]))
    for at, column in columns.items():
        try:
            column.values = (
                stamps.pop(at).seconds() if column.stamped else np.concatenate(pieces.pop(at))
            )
        except ValueError as error:
            raise source.error(f"{error}. Give {source.spell('rate')}.") from None
    return Body(list(columns.values()), len(layout.above) + 1, np.concatenate(written))


def _chunks(text: TextIO, layout: Layout, width: int, source: Source) -> Iterator[pd.DataFrame]:
    try:
        with pd.read_csv(
            text,
            sep=r"\s+" if layout.separator == " " else layout.separator,
            decimal=layout.decimal,
            header=None,
            names=range(width),
            dtype=dict.fromkeys(_times(layout), _STAMP_BYTES),
            index_col=False,
            skip_blank_lines=False,
            skipinitialspace=True,
            keep_default_na=False,
            na_values=[""],
            low_memory=False,
            chunksize=max(_CELLS_AT_ONCE // width, 100),
        ) as reader:
            yield from reader
    except pd.errors.ParserError as error:
        if found := re.search(r"fields in line (\d+)", str(error)):
            raise _too_many_cells(int(found[1]) + len(layout.above), source) from None
        unclosed = "EOF inside string" in str(error)
        cause = "a quotation mark is never closed" if unclosed else str(error).strip()
        raise source.error(f"the rows cannot be read: {cause}.") from None


def _times(layout: Layout) -> list[int]:
    """The columns of dates and times, which as Python strings would take most of the time."""
    return [at for at, kind in enumerate(layout.kinds) if kind in (Cell.DATE, Cell.STAMP)]


def _raw(cells: pd.Series) -> Bytes:
    return np.ascontiguousarray(cells.to_numpy(), dtype=_STAMP_BYTES)


def _joined(dates: Bytes, times: Bytes) -> Bytes:
    return np.strings.strip(np.strings.add(np.strings.add(dates, b" "), times))


def _require_no_extra_cells(extra: pd.DataFrame, source: Source) -> None:
    """A number beyond the last column means that the row's cells have slipped."""
    for _, cells in extra.items():
        for line, cell in cells.dropna().items():
            if classify(str(cell)) is Cell.NUMBER:
                raise _too_many_cells(line, source)


def _too_many_cells(line: int, source: Source) -> Exception:
    return source.error("this row has more cells than the others. Mend or delete it.", line)


def _numbers(cells: pd.Series, column: Column, decimal: str) -> Floats:
    if cells.dtype.kind in "iufb":
        values = cells.to_numpy(dtype=float, copy=True)
    else:
        values = np.full(len(cells), np.nan)
        present = np.flatnonzero(cells.notna())
        lines, texts = cells.index[present].tolist(), cells.iloc[present].tolist()
        values[present] = [
            _number(str(text), line, column, decimal)
            for text, line in zip(texts, lines, strict=True)
        ]
    beyond = np.abs(values) >= _OVERRANGE
    column.out_of_range += int(beyond.sum())
    values[beyond] = np.nan
    return values


def _number(text: str, line: int, column: Column, decimal: str) -> float:
    try:
        return float(with_point(text, decimal))
    except ValueError:
        pass
    if found := quantity(text, decimal):
        column.unit = found[1] or column.unit
        return found[0]
    if re.fullmatch(r"(?i)\s*[-+]?(?:∞|ol|over)\s*", text):
        return np.inf
    if classify(text.strip("\x1a")) not in (Cell.EMPTY, Cell.MISSING):
        column.unreadable += 1
        if column.unreadable == 1:
            column.first_unreadable = line, text.strip()[:40]
    return np.nan
