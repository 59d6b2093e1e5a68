"""A file being read: the user's options for it, and the wording of what is said about it."""

import importlib
import math
import tempfile
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from cosim.arrays import Floats
from cosim.errors import InputError
from cosim.recordings.cells import TIME_UNITS
from cosim.recordings.decoding import CODE_PAGE, require_encoding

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
    part
        Of a file with several sheets, runs, time bases or members: a name, or a number from 1.
    """

    rate: float | None = None
    time_column: str | int | None = None
    time_unit: str | None = None
    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None
    part: str | int | None = None


@dataclass
class Content:
    """What a reader finds. `settings` are the arguments of `analyse` that the file asks for."""

    time: Floats
    columns: dict[str, Floats]
    units: dict[str, str]
    settings: dict[str, Any] = field(default_factory=dict)
    ratios: dict[str, float] = field(default_factory=dict)  # of transformers, for secondary values
    simulated: bool = False  # so that no probe or transformer can have scaled the values


@dataclass(frozen=True)
class Source:
    """`spell` writes an option as the user has to: as a flag, or as a scenario's key."""

    path: Path
    options: ReadOptions
    spell: Spelling
    notes: list[str] = field(default_factory=list)
    parts: list[str] = field(default_factory=list)  # a sentence for each choice among parts
    copy: Path | None = None  # which is read in place of `path`, as when that is unpacked
    place: str = ""  # in the file, as in ", sheet 'Data'"

    @property
    def file(self) -> Path:
        return self.copy or self.path

    def error(self, cause: str, line: int | None = None) -> InputError:
        return InputError(f"{self.path}{self.place}{f', line {line}' if line else ''}: {cause}")

    def library(self, module: str, extra: str, what: str) -> Any:
        try:
            return importlib.import_module(module)
        except ImportError:
            raise self.error(
                f'reading {what} needs the extra "{extra}". Install it with: '
                f'pip install "cosim[{extra}]"'
            ) from None

    @contextmanager
    def reading(self, what: str) -> Iterator[None]:
        """Around a library's parser, which meets a damaged file with any exception at all."""
        try:
            yield
        except (InputError, KeyboardInterrupt, SystemExit):
            raise
        except BaseException as error:  # a panic in Rust is no Exception
            cause = f"{type(error).__name__}: {error}"[:160]
            raise self.error(
                f"it cannot be read as {what} ({cause}). If it is whole, export it as CSV."
            ) from None

    def choose(
        self,
        what: str,
        titles: Sequence[str],
        default: int = 0,
        aliases: Sequence[Collection[str]] = (),
    ) -> int:
        """Which of the file's parts to read. Unless the user chose, a note lists the others."""
        listed = "; ".join(f"{n}: {title[:60]}" for n, title in enumerate(titles[:12], 1))
        listed += "; …" * (len(titles) > 12)
        option = self.spell("part")
        if self.options.part is None:
            if len(titles) > 1:
                self.parts.append(
                    f"The file holds {len(titles)} {what} ({listed}). Only number {default + 1} "
                    f"is read; choose another with {option}."
                )
            return default
        self.parts.append("")
        wanted = str(self.options.part).strip().casefold()
        for spellings in (
            [{t} for t in titles],
            [{str(n + 1)} for n in range(len(titles))],
            aliases,
        ):
            for at, names in enumerate(spellings):
                if wanted in map(str.casefold, names):
                    return at
        raise self.error(f"{option} names '{self.options.part}', and its {what} are {listed}.")

    def within_part(self) -> "Source":
        """For reading the part that was chosen."""
        return replace(self, options=replace(self.options, part=None))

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
                f"its {rows * columns:,} values are more than the {MAX_VALUES:,} values "
                "that can be read. Save a shorter time or fewer signals."
            )

    def note_code_page(self, encoding: str, names: list[str]) -> None:
        """Numbers read the same in every code page, so a wrong guess can only garble a name."""
        if encoding == CODE_PAGE and not self.options.encoding and not "".join(names).isascii():
            self.notes.append(
                f"The text is not Unicode, and is read as Windows-1252. If the names look wrong, "
                f"give {self.spell('encoding')}."
            )


@contextmanager
def scratch_file(name: str) -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix="cosim-", ignore_cleanup_errors=True) as folder:
        yield Path(folder) / name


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
