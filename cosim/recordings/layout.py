"""How a text table is laid out, told from its first lines."""

import csv
import re
from collections import Counter
from dataclasses import dataclass
from itertools import zip_longest

from cosim.recordings.cells import VALUES, Cell, classify, quantity
from cosim.recordings.source import Source

_SEPARATORS = ("\t", ";", ",", "|", " ")
_WHOLE_NUMBERS = re.compile(r"\s*[-+]?\d+(,\d+([eE][-+]?\d+)?)?\s*")
_SAMPLE_LINES = 60
_SAMPLE_CHARACTERS = 30_000


@dataclass(frozen=True)
class Layout:
    """`above` holds the lines before the data, and `first_rows` the cells of those that follow."""

    separator: str
    decimal: str
    above: list[str]
    first_rows: list[list[str]]
    later_row: list[str]  # one well past any settings beside the data
    kinds: list[Cell]  # what most of each column's cells are
    width: int  # the most cells in a line


def split(line: str, separator: str) -> list[str]:
    """The cells of a line, trimmed. A space stands for any run of spaces and tabs."""
    if separator == " ":
        line = line.replace("\t", " ").strip(" ")
    if '"' not in line:
        cells = line.split(separator)
        return [cell.strip() for cell in cells if cell or separator != " "]
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        cells = [line]
    return [cell.strip() for cell in cells]


def find_layout(lines: list[str], source: Source) -> Layout:
    """Raises InputError where the lines hold no table, or could be read in two ways."""
    tail = _tail(lines)
    separator = source.separator or max(_SEPARATORS, key=lambda mark: _merit(tail, mark))
    if not source.separator and separator == "," and _commas_are_decimal(lines, tail, source):
        separator = ";"
    sample = [split(line, separator) for line in tail]
    sample = [cells for cells in sample if any(classify(cell) in VALUES for cell in cells)]
    kinds = [_kind_of_column(column) for column in zip_longest(*sample, fillvalue="")]
    first = _first_row(lines, separator, kinds) if Cell.NUMBER in kinds else None
    if first is None:
        raise source.error(
            "there are no rows of numbers in it."
            + (f" Check {source.spell('separator')}." if tail else "")
        )
    numbers = [at for at, kind in enumerate(kinds) if kind is Cell.NUMBER]
    early = [split(line, separator) for line in lines[first : first + max(len(tail), 20)]]
    cells = [row[at] for row in early + sample for at in numbers if at < len(row)]
    decimal = source.decimal or _decimal_mark(cells, source)
    width = max(len(row) for row in early + sample)
    return Layout(
        separator, decimal, lines[:first], early, sample[len(sample) * 3 // 4], kinds, width
    )


def _tail(lines: list[str]) -> list[str]:
    """Some of the later lines with digits, which are past any title."""
    filled = [line for line in lines if re.search(r"\w", line)]
    wordy = [at for at, line in enumerate(filled[:-4]) if re.match(r"\W*[^\W\d]{4}", line)]
    if wordy and wordy[-1] < len(filled) - 6:
        del filled[: wordy[-1] + 1]
    filled = [line for line in filled if re.search(r"\d", line)]
    tail = filled[len(filled) // 2 :][-_SAMPLE_LINES:]
    while len(tail) > 3 and sum(map(len, tail)) > _SAMPLE_CHARACTERS:
        del tail[0]
    return tail


def _merit(lines: list[str], separator: str) -> float:
    counts = Counter(classify(cell) for line in lines for cell in split(line, separator))
    if not counts[Cell.NUMBER]:
        return -float("inf")
    # Commas also cut "1,5;2,5" into pieces that are numbers, but leave a separator in others.
    stray = sum(
        classify(cell) is Cell.TEXT and bool(re.search(r"\d *[;\t|,] *[-+\d]", cell))
        for line in lines
        for cell in split(line, separator)
    )
    return counts[Cell.NUMBER] - 0.1 * counts[Cell.TEXT] - 2 * stray


def _commas_are_decimal(lines: list[str], tail: list[str], source: Source) -> bool:
    """Whether lines such as 238,05 are one number each, and not two."""
    if not (tail and all(map(_WHOLE_NUMBERS.fullmatch, tail))):
        return False
    if source.decimal:
        return source.decimal == ","
    names = [line for line in lines if re.search(r"[^\W\deE]", line)]
    if names and "," in names[-1]:
        return False
    rows = [line for line in lines if _WHOLE_NUMBERS.fullmatch(line)]
    if names or any(re.search(r",0\d|-0,", row) or "," not in row for row in rows):
        return True
    firsts = [float(row.partition(",")[0]) for row in rows]
    if firsts == sorted(set(firsts)):
        return False
    raise source.error(
        f"'{tail[0].strip()}' may be one number or two. For one, set {source.spell('decimal')} to "
        f"comma; for two, set {source.spell('separator')} to comma."
    )


def _kind_of_column(cells: tuple[str, ...]) -> Cell:
    counts = Counter(map(classify, cells))
    kind = max(VALUES, key=lambda kind: counts[kind])
    if counts[kind] >= max(counts[Cell.TEXT], 1) and 2 * counts[Cell.EMPTY] <= len(cells):
        return kind
    if counts[Cell.TEXT]:
        return Cell.TEXT
    return Cell.NUMBER if 2 * counts[Cell.MISSING] > len(cells) else Cell.EMPTY


def _first_row(lines: list[str], separator: str, kinds: list[Cell]) -> int | None:
    """Where the data start. A line or two of numbers above a line of names is part of the title."""
    wanted = [at for at, kind in enumerate(kinds) if kind in VALUES]
    first, rows = None, 0
    for number, line in enumerate(lines):
        cells = split(line, separator) or [""]
        found = Counter(classify(cells[at]) if at < len(cells) else Cell.EMPTY for at in wanted)
        values = sum(found[kind] for kind in VALUES)
        # LabVIEW and Yokogawa leave the first cell of the data empty, and name settings in it.
        if kinds[0] is Cell.EMPTY and wanted[:1] == [1] and classify(cells[0]) is Cell.TEXT:
            first, rows = None, 0
        elif values and not found[Cell.TEXT] and 2 * found[Cell.EMPTY] <= len(wanted):
            first, rows = number if first is None else first, rows + 1
            if rows == 5:
                break
        elif found[Cell.TEXT] and not values and re.search(r"\d", "".join(lines[number + 1 :][:9])):
            first, rows = None, 0
    return first


def _decimal_mark(cells: list[str], source: Source) -> str:
    only = {".": "", ",": ""}
    either = ""
    for cell in cells:
        point, comma = quantity(cell, "."), quantity(cell, ",")
        if bool(point) != bool(comma):
            only["." if point else ","] = cell
        elif point != comma and "," in cell:
            either = cell
    if only["."] and only[","]:
        cause = f"the numbers have both decimal points ('{only['.']}') and commas ('{only[',']}')."
    elif either and not (only["."] or only[","]):
        cause = f"the comma in '{either}' may be a decimal mark or may group thousands."
    else:
        return "," if only[","] else "."
    raise source.error(f"{cause} Set {source.spell('decimal')} to point or comma.")
