"""Names and units, from the lines above and beside a table's data."""

import re
from dataclasses import dataclass
from itertools import groupby, pairwise

from cosim.quality.channels import is_per_unit, kind_of_unit
from cosim.recordings.cells import VALUES, Cell, classify, seconds_in
from cosim.recordings.layout import Layout, split
from cosim.recordings.source import Source, unique_names

_OTHER_UNITS = re.compile(r"[kmM]?(?:W|VA|var|VAr|Wh|Hz|Ohm|Ω)|%|°C?|deg|rad|-|Sequence")
_LEADS_NAMES = re.compile(r"(?i:time\b|t\b|source$|trace ?name$|channel$|label$)")
_BRACKETED = re.compile(r"(?P<name>.*?)(?P<space>\s*)[(\[{](?P<unit>[^()\[\]{}]*)[)\]}]")
_WIDE_BRACKETS = str.maketrans("（）［］", "()[]")
_TRAILING = re.compile(r"(?P<name>.+?)(?P<space>\s*/\s*|,\s*| in )(?P<unit>\S+)")


@dataclass(frozen=True)
class Heading:
    """An element for each column. Where the file gives no name, it is as in "column3"."""

    names: list[str]
    labels: list[str]  # as written, or empty
    units: list[str]


def read_heading(layout: Layout, source: Source) -> Heading:
    wanted = [at for at, kind in enumerate(layout.kinds) if kind in VALUES]
    rows = [_cells(line, layout) for line in layout.above]
    labels, units = _name_and_unit_rows(rows, wanted, layout, source)
    width = max(len(layout.kinds), len(labels), len(units))
    labels, stated = (row + [""] * (width - len(row)) for row in (labels, units))
    stated = ["" if unit == "Value" else unit for unit in stated]  # Siglent's word for any unit
    _fill_from_settings(labels, stated, rows, layout)
    parts = [_split_unit(label) for label in labels]
    # V(A), V(B) and V(C) are three phases, and the first is not in amperes.
    phased = {label[:-2] for label in labels if label.endswith(("(B)", "[B]", "/B"))}
    parts = [(a, "") if a[:-2] in phased else b for a, b in zip(labels, parts, strict=True)]
    names = [name or f"column{at + 1}" for at, (name, _) in enumerate(parts)]
    units = [own or _bare(unit) for (_, own), unit in zip(parts, stated, strict=True)]
    return Heading(unique_names(names), labels, units)


def _cells(line: str, layout: Layout) -> list[str]:
    """The cells of a line of names, in which a space or comma need not end a name."""
    line = re.sub(r"^\s*(?:#|%|//)+ *(?=[^\s,;])", "", line)
    cells = split(line, layout.separator)
    if layout.separator == "\t" and len(cells) == 1:  # ngspice aligns its names with spaces
        words = re.split(r" {2,}", cells[0])
        return words if len(words) == sum(kind in VALUES for kind in layout.kinds) else cells
    if len(cells) == len(layout.kinds) or layout.separator not in " ,":
        return cells
    if layout.separator == ",":  # a[1,2] without quotes
        plain = re.split(r",(?![^\[(]{0,40}[\])])", line)
        return cells if '"' in line else [cell.strip() for cell in plain]
    wide = re.split(r"\s{2,}|\t", line.strip())
    joined = re.findall(r"\S+(?: +[(\[][^)\]]*[)\]])?", line)
    if layout.kinds[:2] == [Cell.DATE, Cell.STAMP] and len(joined) == len(layout.kinds) - 1:
        return ["date", *joined]
    return next((way for way in (wide, joined) if len(way) == len(layout.kinds)), [line.strip()])


def _name_and_unit_rows(
    rows: list[list[str]], wanted: list[int], layout: Layout, source: Source
) -> tuple[list[str], list[str]]:
    """Go up from the data, past units and settings, to the nearest line of names."""
    units: list[str] = []
    among_settings = False
    for number in range(len(rows) - 1, max(len(rows) - 30, -1), -1):
        row = rows[number]
        cells = [row[at] if at < len(row) else "" for at in wanted]
        filled = [cell for cell in cells if cell]
        if not any(re.search(r"[\w%°]", cell) for cell in row):
            continue
        if not (units or among_settings) and _are_units(filled):
            units = row
        elif _are_names(row, cells, wanted, bool(units)) and not (
            among_settings and len(filled) < 3 and not _LEADS_NAMES.match(row[0])
        ):
            _require_a_name_for_each(row, wanted, number + 1, source)
            return row, units
        elif units:
            break
        elif not among_settings and _is_damaged_row(row, wanted):
            text = layout.above[number].strip()[:60]
            source.notes.append(f"Line {number + 1} is no row of data ('{text}').")
        else:
            among_settings = True
    # Units alone serve as names too; but time,h and U,V,W are only names.
    kept = [unit if kind_of_unit(_bare(unit)) != "other" else "" for unit in units]
    return units, [] if "U" in units else kept


def _is_damaged_row(row: list[str], wanted: list[int]) -> bool:
    """A setting such as "Points,400" starts with a word; a row with one bad cell has digits."""
    cells = [row[at] for at in wanted if at < len(row)]
    values = sum(classify(cell) in VALUES for cell in cells)
    return values >= max(len(wanted) - 1, 1) and bool(re.search(r"\d", row[0]))


def _are_units(cells: list[str]) -> bool:
    if cells[:1] == ["Second"] and set(cells[1:]) == {"Value"}:
        return True
    known = [_is_unit(_bare(cell)) or _bare(cell) != cell for cell in cells]
    return bool(cells) and 2 * sum(known) >= len(cells) + (len(cells) > 2)


def _are_names(row: list[str], cells: list[str], wanted: list[int], above_units: bool) -> bool:
    named = [cell for cell in cells if cell]
    if not any(classify(cell) in (Cell.TEXT, Cell.MISSING) for cell in named):
        return False
    numbers = [cell for cell in named if classify(cell) in VALUES]
    channel_numbers = all(re.fullmatch(r"\d\d?", cell) for cell in numbers)
    if numbers and not (channel_numbers and (above_units or re.match(r"(?i)t|x", named[0]))):
        return False
    if named[0].endswith((":", "=")) or row[0].lower().startswith("sep="):
        return False
    # Only an index or a time goes without a name, and it comes first.
    return all(cells[1:]) or (len(named) > 1 and 2 * len(named) >= len(wanted))


def _require_a_name_for_each(row: list[str], wanted: list[int], line: int, source: Source) -> None:
    if len(row) <= wanted[-1]:
        raise source.error(
            f"there are {len(row)} names, but the rows have {wanted[-1] + 1} cells. If commas are "
            "both separators and decimal marks, save the file with semicolons between the cells.",
            line,
        )


def _fill_from_settings(
    labels: list[str], units: list[str], above: list[list[str]], layout: Layout
) -> None:
    """Oscilloscopes list settings such as "Vertical Units,V" above the data, or to their left."""
    runs = [
        list(run)
        for _, run in groupby(range(len(layout.kinds)), lambda at: layout.kinds[at] in VALUES)
    ]
    blocks = [(above, [at for at, kind in enumerate(layout.kinds) if kind in VALUES])]
    for left, data in pairwise(runs):
        beside = [list(filter(None, row[left[0] : data[0]])) for row in above + layout.first_rows]
        keys = {row[0] for row in beside if len(row) > 1 and classify(row[0]) is Cell.TEXT}
        if (
            layout.kinds[data[0]] in VALUES
            and len(keys) > 2
            and not any(layout.later_row[left[0] : data[0]])
        ):
            labels[left[0] : data[0]] = [""] * len(left)
            blocks.insert(0, (beside, data))
    for rows, columns in blocks:
        for key, *cells in filter(None, rows):
            values = [one for cell in cells for one in re.split(r" *\bCH\d:", cell) if one]
            is_unit = re.fullmatch(r"(?i)vertical units?|vunit|y_unit_label", key)
            target = units if is_unit else labels if key == "Source" else None
            if target is None or len(values) > len(columns):
                continue
            # LabVIEW's and Tektronix's stand above each channel's own time, where there is one.
            stride = 2 if len(columns) == 2 * len(values) and cells[1:2] == [""] else 1
            for at, value in zip(columns[::-stride], reversed(values), strict=False):
                target[at] = target[at] or value


def _split_unit(label: str) -> tuple[str, str]:
    """ "Voltage (V)" has a unit; i[1], der(v) and V(out) have none."""
    label = label.translate(_WIDE_BRACKETS)
    if (alone := _bare(label.removeprefix("in "))) != label and seconds_in(alone):
        return "", alone
    if match := _BRACKETED.fullmatch(label) or _TRAILING.fullmatch(label):
        name, unit = match["name"], match["unit"].strip()
        spaced_off = match["space"] == " " and not unit.isdigit() and label.endswith("]")
        # In V(s), V(A) and I(V), as SPICE writes them, the brackets hold a node or a part.
        probed = re.fullmatch(r"V\((?:s|S|A|h)\)|I\(V\)", label)
        if name not in ("", "der") and not probed and (_is_unit(unit) or spaced_off):
            return name, unit
    return label, ""


def _bare(unit: str) -> str:
    return (
        match["unit"].strip()
        if (match := _BRACKETED.fullmatch(unit)) and not match["name"]
        else unit
    )


def _is_unit(text: str) -> bool:
    electrical = kind_of_unit(text) != "other" and text not in (
        "a",
        "v",
        "ua",
        "uv",
        "Ua",
        "UA",
        "UV",
    )
    return electrical or is_per_unit(text) or bool(seconds_in(text) or _OTHER_UNITS.fullmatch(text))
