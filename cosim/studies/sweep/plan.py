"""Which cases a study has: every point of a grid, with the same random draws at each."""

import itertools
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path, PurePath
from typing import Any

from cosim.errors import InputError
from cosim.scenario.keys import MAX_NESTING, nesting, plain, split_key, with_overrides
from cosim.scenario.loading import anchored, relocate_paths
from cosim.studies.sweep.values import Distribution, parse_distribution, share

MAX_CASES = 100_000
MAX_KEYS = 100
DEFAULT_DRAWS = 100


@dataclass(frozen=True)
class Axis:
    """One key and its values, which are a list or, for a drawn key, maybe a distribution."""

    key: str
    drawn: bool
    levels: Sequence[Any] = ()
    distribution: Distribution | None = None
    folders: Sequence[Path] = ()  # where a file that a value names is looked for

    @cached_property
    def path(self) -> tuple[str, ...]:
        return tuple(split_key(self.key))

    def touches(self, *path: str) -> bool:
        """Whether the key is `path`, lies in that table, or is a table that holds it."""
        return all(ours == theirs for ours, theirs in zip(self.path, path, strict=False))

    def draw(self, seed: int, number: int) -> Any:
        chance = share(seed, ".".join(self.path), number)
        if self.distribution:
            return self.distribution.at(chance)
        return self.levels[int(chance * len(self.levels))]

    def located(self, value: Any) -> Any:
        """`value`, with the full path of each file that it names."""
        if not isinstance(value, str | list | dict):
            return value
        found: Any = with_overrides({}, {self.key: value})
        relocate_paths(found, self._locate)
        for part in self.path:
            found = found[part]
        return found

    def _locate(self, name: str) -> str:
        path = anchored(name, [*self.folders] or [Path()])
        if not self.folders and not Path(path).is_absolute() and not path.startswith("Cosim."):
            raise InputError(
                f"{self.key}: '{name}' is relative to the scenario's file. "
                "Give run_sweep that file's path, or write the full path here."
            )
        return path


@dataclass(frozen=True)
class Plan:
    """Cases count from 0. The draws change fastest, then the last key of the grid."""

    axes: tuple[Axis, ...]
    draws: int
    seed: int

    def __len__(self) -> int:
        return self.draws * math.prod(len(axis.levels) for axis in self.axes if not axis.drawn)

    def values(self, case: int) -> list[Any]:
        """Each axis's value in one case, as the user gave it."""
        point, draw = divmod(case, self.draws)
        values = []
        for axis in reversed(self.axes):
            if axis.drawn:
                values.append(axis.draw(self.seed, draw))
            else:
                point, level = divmod(point, len(axis.levels))
                values.append(axis.levels[level])
        return values[::-1]

    def overrides(self, case: int) -> dict[str, Any]:
        return overrides_of(self.axes, self.values(case))

    def to_dict(self) -> dict[str, Any]:
        """The plan as a [sweep] table."""
        grid = {axis.key: axis.levels for axis in self.axes if not axis.drawn}
        drawn = {
            axis.key: axis.levels or str(axis.distribution) for axis in self.axes if axis.drawn
        }
        random = {"draw": drawn, "cases": self.draws, "seed": self.seed} if drawn else {}
        return {"vary": grid, **random}


def overrides_of(axes: Sequence[Axis], values: Sequence[Any]) -> dict[str, Any]:
    """The dotted keys to set. A whole table comes before the keys inside it."""
    pairs = sorted(zip(axes, values, strict=True), key=lambda pair: len(pair[0].path))
    return {axis.key: axis.located(value) for axis, value in pairs}


def make_plan(axes: Sequence[Axis], draws: int | None, seed: int) -> Plan:
    """The plan of `axes`, within the limits on its size."""
    if not axes:
        raise InputError(
            "There is nothing to vary. Give --vary KEY=V1,V2,... or --draw KEY=DISTRIBUTION, "
            "or add a [sweep] table to the scenario."
        )
    if len(axes) > MAX_KEYS:
        raise InputError(f"The study varies {len(axes)} keys, and the limit is {MAX_KEYS}.")
    if any(axis.drawn for axis in axes):
        draws = draws or DEFAULT_DRAWS
    count = math.prod(len(axis.levels) for axis in axes if not axis.drawn) * (draws or 1)
    if count > MAX_CASES:
        raise InputError(
            f"The study has {count:,} cases, and the limit is {MAX_CASES:,}. "
            "Use fewer values, or split it."
        )
    return Plan(tuple(sorted(axes, key=lambda axis: axis.drawn)), draws or 1, seed)


def read_axes(
    vary: Mapping[str, Any], draw: Mapping[str, Any], folders: Sequence[Path]
) -> list[Axis]:
    """The axes of two tables from dotted keys to values."""
    axes: dict[tuple[str, ...], Axis] = {}
    for table, drawn in ((vary, False), (draw, True)):
        for key, given in dotted(table):
            axis = _axis(key, given, drawn, folders)
            if axes.setdefault(axis.path, axis) is not axis:
                raise InputError(f"{key}: this key is varied twice. Give all its values at once.")
    return list(axes.values())


def dotted(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """The entries under their full keys: TOML reads `a.b = 1` as a table in a table."""
    for name, value in table.items():
        key = f'{prefix}"{name}"' if prefix and "." in name else f"{prefix}{name}"
        if isinstance(value, dict) and value:
            yield from dotted(value, f"{key}.")
        else:
            yield key, value


def _axis(key: str, given: Any, drawn: bool, folders: Sequence[Path]) -> Axis:
    try:
        if drawn and isinstance(given, str):
            return Axis(key, drawn, distribution=parse_distribution(given))
        return Axis(key, drawn, _levels(given), folders=folders)
    except InputError as error:
        raise InputError(f"{key}: {error}") from None


def _levels(given: Any) -> list[Any]:
    # A set has no order that a resumed study could rely on.
    if isinstance(given, str | set | frozenset) or not isinstance(given, Iterable):
        raise InputError(f"give a list of values, not {given!r:.60}.")
    levels = list(itertools.islice(given, MAX_CASES + 1))
    if not 0 < len(levels) <= MAX_CASES:
        raise InputError(f"give between 1 and {MAX_CASES:,} values.")
    if nesting(levels) > MAX_NESTING:
        raise InputError(f"lists and tables may be nested at most {MAX_NESTING} deep.")
    return _as_toml(levels)


def _as_toml(value: Any) -> Any:
    """`value` with Python's paths, tuples and arrays as a scenario file would give them."""
    value = plain(value)
    if isinstance(value, dict):
        return {name: _as_toml(entry) for name, entry in value.items()}
    if isinstance(value, list | tuple):
        return [_as_toml(entry) for entry in value]
    return str(value) if isinstance(value, PurePath) else value
