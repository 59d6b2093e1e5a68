"""The CSV files that cosim writes."""

import csv
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from cosim.errors import InputError

_ROWS_AT_ONCE = 4096


def as_text(cell: str) -> str:
    """`cell`, marked so that a spreadsheet does not take it for a formula."""
    return f"'{cell}" if cell.startswith(("=", "+", "-", "@", "\t", "\r")) else cell


def write_numbers(table: pd.DataFrame, path: Path) -> None:
    """Write a table of floats with 15 digits, several times faster than pandas does."""
    values = table.to_numpy()
    line = ",".join(["%.15g"] * values.shape[1]) + "\n"
    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, lineterminator="\n").writerow(map(as_text, table.columns))
        for first in range(0, len(values), _ROWS_AT_ONCE):
            block = values[first : first + _ROWS_AT_ONCE]
            file.write(line * len(block) % tuple(block.ravel().tolist()))


def read_numbers(path: Path, columns: Sequence[str]) -> pd.DataFrame:
    """Read back what `write_numbers` wrote of "time" and these other columns, in any order."""

    def changed(cause: object) -> InputError:
        return InputError(
            f"{path} is not as cosim wrote it: {str(cause).strip().rstrip('.'):.200}. Run the "
            "scenario again, or copy the file elsewhere for 'cosim thd' to read it alone."
        )

    try:
        table = pd.read_csv(path, dtype=float, encoding="utf-8-sig")
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}.") from None
    except ValueError as error:
        raise changed(error) from None
    names = {as_text(name): name for name in columns}
    if odd := sorted(names.keys() ^ {*table.columns}):
        raise changed(f"the column '{odd[0]}' is {'missing' if odd[0] in names else 'unknown'}")
    if table.isna().any(axis=None):
        raise changed(f"line {table.isna().any(axis=1).argmax() + 2} lacks a value")
    if not (table["time"].diff()[1:] > 0).all():
        raise changed("its time does not rise from line to line")
    return table.rename(columns=names)
