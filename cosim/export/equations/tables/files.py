"""Read a table from a file in one of MSL's formats: its own text, CSV or MATLAB."""

import codecs
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from cosim.errors import suggest
from cosim.language.flat import Invalid, Unsupported

MAX_NUMBERS = 2_000_000
MAX_BYTES = 200_000_000

_HEADER = re.compile(r"\s*(?:double|float)\s+([^\s(]+)\s*\(\s*(\d{1,9})\s*,\s*(\d{1,9})\s*\)")
_SEPARATORS = re.compile(r"[\s,;]+")


def read_table(
    path: Path, name: str, delimiter: str = ",", header_lines: float = 0
) -> NDArray[np.float64]:
    try:
        if path.stat().st_size > MAX_BYTES:
            raise Unsupported(f"table files of more than {MAX_BYTES // 10**6} MB, as '{path}' is")
        match path.suffix.lower():
            case ".mat":
                table = _from_matlab(path, name)
            case ".csv":
                table = _from_csv(path, delimiter, round(header_lines))
            case _:
                table = _from_text(path, name)
    except OSError as error:
        raise Invalid(
            f"The table file '{path}' cannot be read: {error.strerror or error}. "
            "A relative fileName starts from the model's folder."
        ) from None
    if table.size > MAX_NUMBERS:
        raise Unsupported(f"tables of more than {MAX_NUMBERS} numbers, as in '{path}'")
    if not table.size:
        raise Invalid(f"The table in '{path}' is empty.")
    for row, column in np.argwhere(~np.isfinite(table))[:1] + 1:
        raise Invalid(f"The table in '{path}' has no finite number in row {row}, column {column}.")
    return table


def _lines(path: Path) -> Iterator[tuple[int, str]]:
    data = path.read_bytes()
    wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    text = data.decode("utf-16" if wide else "utf-8-sig", errors="replace")
    return enumerate(re.split(r"\r\n?|\n", text), 1)


def _number(word: str, path: Path, line: int, remedy: str = "") -> float:
    try:
        return float(word.replace("_", "?"))
    except ValueError:
        raise Invalid(f"In '{path}', line {line}, {word[:40]!r} is no number.{remedy}") from None


def _from_csv(path: Path, delimiter: str, header_lines: int) -> NDArray[np.float64]:
    if len(delimiter) != 1:
        raise Invalid(f"The delimiter of '{path}' must be one character, not {delimiter!r}.")
    remedy = " Check the table's nHeaderLines and delimiter, and use decimal points."
    rows: list[list[float]] = []
    for number, line in _lines(path):
        if number <= header_lines or not (line := line.strip().rstrip(delimiter)):
            continue
        words = line.split() if delimiter == " " else line.split(delimiter)
        rows.append([_number(word.strip().strip('"'), path, number, remedy) for word in words])
        if len(rows[-1]) != len(rows[0]):
            raise Invalid(
                f"In '{path}', line {number} has {len(rows[-1])} numbers, "
                f"but the first row has {len(rows[0])}."
            )
    return np.array(rows, float)


def _from_text(path: Path, name: str) -> NDArray[np.float64]:
    """`#1`, and then each table as `double name(rows, columns)` and its numbers."""
    names: list[str] = []
    numbers: list[float] = []
    sizes = None
    for number, line in _lines(path):
        line = line.partition("#")[0]
        if header := _HEADER.match(line):
            if sizes:
                break
            names.append(header[1])
            sizes = (int(header[2]), int(header[3])) if header[1] == name else None
        elif sizes:
            numbers += [_number(word, path, number) for word in _SEPARATORS.split(line) if word]
    if not sizes:
        raise _missing(path, name, names)
    if len(numbers) != sizes[0] * sizes[1]:
        raise Invalid(
            f"The table '{name}' in '{path}' is declared with {sizes[0]} × {sizes[1]} numbers, "
            f"but has {len(numbers)}."
        )
    return np.reshape(numbers, sizes)


def _from_matlab(path: Path, name: str) -> NDArray[np.float64]:
    from scipy.io import loadmat, whosmat

    variable, *fields = name.split(".")
    with path.open("rb") as file:
        try:
            names = [entry[0] for entry in whosmat(file)]
            found = loadmat(file, variable_names=[variable]).get(variable)
        except NotImplementedError:
            raise Invalid(f"'{path}' is in MATLAB's format 7.3. Save it with -v7.") from None
        except Exception as error:  # scipy has no one error for a damaged file
            raise Invalid(f"'{path}' is no MATLAB file that can be read: {error}") from None
    for field in fields:
        is_struct = isinstance(found, np.ndarray) and field in (found.dtype.names or ())
        found = found[field].flat[0] if is_struct and found.size else None
    if found is None:
        raise _missing(path, name, names)
    if not isinstance(found, np.ndarray) or found.dtype.kind not in "fiu" or found.ndim != 2:
        raise Invalid(f"'{name}' in '{path}' is not a matrix of real numbers.")
    return found.astype(float)


def _missing(path: Path, name: str, names: list[str]) -> Invalid:
    hint = (
        suggest(name, names)
        if names
        else "A table begins with a line `double name(rows, columns)`."
    )
    return Invalid(f"'{path}' has no table '{name}'. {hint}")
