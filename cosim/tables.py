"""The CSV files that cosim writes."""

import csv
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import orjson
import pandas as pd

from cosim.arrays import Floats
from cosim.errors import InputError

_ROWS_AT_ONCE = 4096


def as_text(cell: str) -> str:
    """`cell`, marked so that a spreadsheet does not take it for a formula."""
    return f"'{cell}" if cell.startswith(("=", "+", "-", "@", "\t", "\r")) else cell


def write_numbers(table: pd.DataFrame, path: Path) -> None:
    """Write a table of floats with 15 digits, many times faster than pandas does."""
    values = table.to_numpy(dtype=float)
    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, lineterminator="\n").writerow(map(as_text, table.columns))
    with path.open("ab") as lines:
        for first in range(0, len(values), _ROWS_AT_ONCE):
            lines.write(_spelt(values[first : first + _ROWS_AT_ONCE]))


def _spelt(block: Floats) -> bytes:
    if not np.isfinite(block).all():  # which JSON cannot spell
        line = ",".join(["%.15g"] * block.shape[1]) + "\n"
        return (line * len(block) % tuple(block.ravel().tolist())).encode()
    # Rounding with an exact power of ten leaves a number whose shortest spelling has 15 digits.
    with np.errstate(all="ignore"):
        scale = 10.0 ** (14 - np.floor(np.log10(np.abs(block))))
        rounded = np.where((scale >= 1) & (scale <= 1e22), np.rint(block * scale) / scale, block)
    rows = orjson.dumps(np.ascontiguousarray(rounded), option=orjson.OPT_SERIALIZE_NUMPY)
    lines = rows[2:-2].replace(b"],[", b"\n") + b"\n"
    return lines.replace(b".0,", b",").replace(b".0\n", b"\n")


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
