"""The values that a key takes in a study: lists as they are typed, and seeded random draws."""

import hashlib
import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from statistics import NormalDist
from typing import Any

from cosim.errors import InputError, suggest
from cosim.scenario.keys import MAX_NESTING, parse_value

# A quote opens a string only where a value can start, so that a bare word may hold an apostrophe.
_TOKEN = re.compile(r"""(?:^|(?<=[,\[{=]))\s*(?:"(?:\\.|[^"\\])*"|'[^']*')|.""", re.DOTALL)
_CALL = re.compile(r"\s*(\w+)\s*\((.*)\)\s*", re.DOTALL)


def parse_values(text: str) -> list[Any]:
    """The TOML values or bare words in `text`, split at the commas outside brackets and quotes."""
    pieces, depth = [""], 0
    for token in _TOKEN.findall(text):
        depth += (token in ("[", "{")) - (token in ("]", "}"))
        if not 0 <= depth <= MAX_NESTING:
            break
        if token == "," and not depth:
            pieces.append("")
        else:
            pieces[-1] += token
    if depth:
        raise InputError(f"its brackets must match, and nest at most {MAX_NESTING} deep.")
    if not all(piece.strip() for piece in pieces):
        raise InputError("a value is missing. Write KEY=V1,V2,... with no spaces, or in quotes.")
    return [_value(piece.strip()) for piece in pieces]


def _value(text: str) -> Any:
    value = parse_value(text)
    if value == text and text[0] == "[" and text[-1] == "]":
        return parse_values(text[1:-1])  # a list of bare words, whose quotes the shell has taken
    return value


def share(seed: int, key: str, draw: int) -> float:
    """A random number in (0, 1), which no library's release, other key or other draw changes."""
    bits = hashlib.sha256(f"{seed} {draw} {key}".encode()).digest()
    return ((int.from_bytes(bits[:8]) >> 12) + 0.5) / 2**52


@dataclass(frozen=True)
class _Law:
    quantile: Callable[[float, float, float], float]
    admits: Callable[[float, float], bool]
    usage: str


_LAWS = {
    "uniform": _Law(
        lambda a, b, u: a * (1 - u) + b * u,
        lambda a, b: a < b,
        "uniform(low, high), with low < high",
    ),
    "loguniform": _Law(
        lambda a, b, u: a ** (1 - u) * b**u,
        lambda a, b: 0 < a < b,
        "loguniform(low, high), with 0 < low < high",
    ),
    "normal": _Law(
        lambda a, b, u: NormalDist(a, b).inv_cdf(u),
        lambda a, b: b > 0,
        "normal(mean, deviation), with deviation > 0",
    ),
    "integer": _Law(
        lambda a, b, u: int(a) + math.floor(u * (b - a + 1)),
        lambda a, b: a < b and a % 1 == b % 1 == 0,
        "integer(low, high), with whole numbers and low < high",
    ),
}


@dataclass(frozen=True)
class Distribution:
    law: str
    a: float
    b: float

    def at(self, share: float) -> float:
        """The value that this `share` of all draws lies below."""
        value = _LAWS[self.law].quantile(self.a, self.b, share)
        # Twelve digits hide the last bits, in which platforms' libraries differ.
        return value if isinstance(value, int) else float(f"{value:.12g}")

    def __str__(self) -> str:
        return f"{self.law}({self.a:.15g}, {self.b:.15g})"


def is_distribution(text: str) -> bool:
    """Whether `text` has the form of one: a word, then parentheses."""
    return _CALL.fullmatch(text) is not None


def parse_distribution(text: str) -> Distribution:
    call = _CALL.fullmatch(text)
    if not call:
        raise InputError(
            f"write a distribution such as uniform(70, 130), or several values, not {text!r:.60}."
        )
    if call[1] not in _LAWS:
        raise InputError(f"there is no distribution '{call[1]}'. {suggest(call[1], _LAWS)}")
    law = _LAWS[call[1]]
    try:
        a, b = map(float, call[2].split(","))
    except ValueError:
        a = b = math.nan
    if not (math.isfinite(b - a) and law.admits(a, b)):
        raise InputError(f"write {law.usage}, not {text!r:.60}.")
    return Distribution(call[1], a, b)
