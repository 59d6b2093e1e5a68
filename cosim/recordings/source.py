"""A file being read: the user's options for it, and the wording of what is said about it."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from cosim.arrays import Floats
from cosim.errors import InputError
from cosim.recordings.decoding import CODE_PAGE, require_encoding

TIME_UNITS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60.0, "h": 3600.0, "d": 86400.0}
SEPARATORS = {"tab": "\t", "semicolon": ";", "comma": ",", "space": " "}
DECIMALS = {"point": ".", "comma": ","}
MAX_VALUES = 500_000_000

Spelling = Callable[[str], str]


def as_flag(option: str) -> str:
    return f"--{option.replace('_', '-')}"


@dataclass(frozen=True)
class ReadOptions:
    """What settles a file that is ambiguous. Each is a flag of `cosim thd` and a replay key.

    Attributes
    ----------
    rate
        Rows a second. It takes the place of any time column.
    time_column
        Its name, or its number from 1.
    time_unit
        s, ms, us, ns, min, h or d.
    encoding
        A name such as cp1251.
    separator, decimal
        One character, or its name: tab, semicolon, comma, space; point, comma.
    """

    rate: float | None = None
    time_column: str | int | None = None
    time_unit: str | None = None
    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None


@dataclass
class Content:
    """What a reader finds. `settings` are the arguments of `analyse` that the file asks for."""

    time: Floats
    columns: dict[str, Floats]
    units: dict[str, str]
    settings: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Source:
    """`spell` writes an option as the user has to: as a flag, or as a scenario's key."""

    path: Path
    options: ReadOptions
    spell: Spelling
    notes: list[str] = field(default_factory=list)

    def error(self, cause: str, line: int | None = None) -> InputError:
        return InputError(f"{self.path}{f', line {line}' if line else ''}: {cause}")

    @property
    def separator(self) -> str | None:
        given = self.options.separator
        return given and (SEPARATORS | {"\\t": "\t"}).get(given, given)

    @property
    def decimal(self) -> str | None:
        return self.options.decimal and DECIMALS.get(self.options.decimal, self.options.decimal)

    @property
    def time_factor(self) -> float | None:
        unit = self.options.time_unit
        return TIME_UNITS.get(unit.replace("µ", "u").replace("μ", "u")) if unit else None

    def require_valid_options(self) -> None:
        options, separator = self.options, self.separator
        demands = {
            "rate": (
                options.rate is None
                or (math.isfinite(options.rate) and 1e-9 < options.rate < 1e15),
                "a positive number of rows a second",
            ),
            "time_unit": (
                options.time_unit is None or self.time_factor is not None,
                f"one of {', '.join(TIME_UNITS)}",
            ),
            "separator": (
                separator is None or (len(separator) == 1 and separator in " \t,;|:!~^&/"),
                f"a character such as ; or |, or one of {', '.join(SEPARATORS)}",
            ),
            "decimal": (self.decimal in (None, ".", ","), "point or comma"),
        }
        for option, (met, wanted) in demands.items():
            if not met:
                value = getattr(options, option)
                raise InputError(f"{self.spell(option)} must be {wanted}, not '{value}'.")
        if options.encoding is not None:
            try:
                require_encoding(options.encoding)
            except InputError as error:
                raise InputError(f"{self.spell('encoding')}: {error}") from None

    def require_size(self, rows: int, columns: int) -> None:
        if rows * columns > MAX_VALUES:
            raise self.error(
                f"{rows:,} rows of {columns:,} columns are more than the {MAX_VALUES:,} values "
                "that can be read. Save a shorter time or fewer signals."
            )

    def note_code_page(self, encoding: str, names: list[str]) -> None:
        """Numbers read the same in every code page, so a wrong guess can only garble a name."""
        if encoding == CODE_PAGE and not self.options.encoding and not "".join(names).isascii():
            self.notes.append(
                f"The text is not Unicode, and is read as Windows-1252. If the names look wrong, "
                f"give {self.spell('encoding')}."
            )


def unique_names(names: list[str]) -> list[str]:
    """Printable names, numbered where one is repeated."""
    taken: dict[str, None] = {}
    repeats: dict[str, int] = {}
    for name in names:
        stem = name = " ".join("".join(c if c.isprintable() else " " for c in name).split())
        while name in taken:
            repeats[stem] = repeats.get(stem, 1) + 1
            name = f"{stem} ({repeats[stem]})"
        taken[name] = None
    return list(taken)
