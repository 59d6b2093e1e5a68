"""Excel and OpenDocument workbooks, read by python-calamine. A sheet is then a text table."""

import csv
import re
import zipfile
from dataclasses import replace
from datetime import datetime, time, timedelta
from pathlib import Path
from typing import Any

from cosim.errors import InputError
from cosim.recordings.source import Content, Source, scratch_file
from cosim.recordings.text import read_text

MAX_CELLS = 50_000_000
_FEWEST_ROWS = 16
_EXTENT = re.compile(rb'<(?:\w+:)?dimension ref="(?:[A-Z]+\d+:)?([A-Z]{1,3})(\d{1,9})"')


def read_workbook(source: Source) -> Content:
    """The sheet that is asked for, or else the first that holds a recording."""
    calamine = source.library("python_calamine", "excel", "a workbook")
    with source.reading("a workbook"), source.file.open("rb") as file:
        _require_small_sheets(source)
        try:
            book = calamine.CalamineWorkbook.from_filelike(file)  # whatever its suffix says
        except calamine.CalamineError:
            book = calamine.CalamineWorkbook.from_path(source.file)  # to learn the cause
        names = [
            one.name for one in book.sheets_metadata if one.typ == calamine.SheetTypeEnum.WorkSheet
        ]
    asked = source.options.part is not None
    refusals: list[tuple[int, InputError]] = []
    for at in [source.choose("sheets", names)] if asked else range(len(names)):
        with source.reading("a workbook"):
            rows = book.get_sheet_by_name(names[at]).to_python(skip_empty_area=False)
        trial = replace(source.within_part(), notes=[], place=f", sheet '{names[at]}'")
        try:
            content = _read_sheet(rows, trial)
        except InputError as error:
            refusals.append((len(rows), error))
            continue
        # A few numbers on a cover sheet must not stand in for a long sheet that was refused.
        if len(content.time) >= _FEWEST_ROWS or asked or len(names) == 1:
            if not asked:
                source.choose("sheets", names, at)
            source.notes.extend(trial.notes)
            return content
        refusals.append(
            (len(rows), trial.error(f"it has few rows. Name it with {source.spell('part')}."))
        )
    if not refusals:
        raise source.error("the workbook has no sheet of cells.")
    raise max(refusals, key=lambda refusal: refusal[0])[1]


def _read_sheet(rows: list[list[Any]], source: Source) -> Content:
    with scratch_file("sheet.txt") as copy:
        # Lines of text that were pasted into one column keep their own separator.
        pasted = all(isinstance(row[0], str) and not any(row[1:]) for row in rows if row)
        _clear_margin(rows, source)
        _write(rows, copy, pasted, source.decimal)
        separator = source.options.separator if pasted else "tab"
        options = replace(source.options, encoding="utf-8", separator=separator)
        return read_text(replace(source, copy=copy, options=options))


def _clear_margin(rows: list[list[Any]], source: Source) -> None:
    """People work things out to the right of their data. In a sheet, that is no slipped row."""
    filled = [len(rows) - column.count("") for column in zip(*rows, strict=True)]
    table = [at for at, count in enumerate(filled) if count > max(filled) / 4]
    if not table or max(filled) < _FEWEST_ROWS:
        return
    end, cleared = table[-1] + 1, 0
    for row in rows:
        is_heading = any(isinstance(row[at], str) and row[at] for at in table)
        if not is_heading and any(isinstance(cell, int | float) for cell in row[end:]):
            is_data = all(row[at] != "" for at in table)
            del row[end if is_data else 0 :]
            cleared += 1
    if cleared:
        source.notes.append(f"The few cells to the right of column {end} are left out.")


def _write(rows: list[list[Any]], path: Path, pasted: bool, decimal: str | None) -> None:
    def text(cell: Any) -> str:
        if isinstance(cell, float):
            return repr(cell).removesuffix(".0").replace(".", decimal or ".")
        if isinstance(cell, datetime | time):
            return cell.isoformat(timespec="microseconds")
        if isinstance(cell, timedelta):
            return f"{text(cell.total_seconds())} s"
        return re.sub(r"[\r\n]+", " ", str(cell))

    with path.open("w", encoding="utf-8", newline="") as file:
        if pasted:
            file.writelines(f"{text(row[0])}\n" for row in rows if row)
        else:
            csv.writer(file, delimiter="\t").writerows(map(text, row) for row in rows)


def _require_small_sheets(source: Source) -> None:
    """The library sets memory aside for every cell up to the last, the empty ones too."""
    if not zipfile.is_zipfile(source.file):
        return
    with zipfile.ZipFile(source.file) as book:
        for name in book.namelist():
            with book.open(name) as member:
                extent = "worksheets/" in name and _EXTENT.search(member.read(4096))
            if extent:
                width = sum((letter - 64) * 26**at for at, letter in enumerate(extent[1][::-1]))
                if width * int(extent[2]) > MAX_CELLS:
                    raise source.error(
                        f"a sheet may span {MAX_CELLS:,} cells, and one reaches to "
                        f"{extent[1].decode()}{extent[2].decode()}. Save it as CSV."
                    )
