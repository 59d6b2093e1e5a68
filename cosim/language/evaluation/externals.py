"""The standard library's C functions for strings, which decide sizes and file names."""

import re
from collections.abc import Callable
from functools import partial
from typing import NoReturn

from cosim.language.evaluation.arrays import Value
from cosim.language.flat import Invalid

_LESS, _EQUAL, _GREATER = 1, 2, 3
_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?"


def _compare(a: str, b: str, case_sensitive: bool) -> int:
    a, b = (a, b) if case_sensitive else (a.lower(), b.lower())
    return _LESS if a < b else _EQUAL if a == b else _GREATER


def _substring(text: str, start: int, end: int) -> str:
    start = max(start, 1)
    return text[start - 1 : start if end < 0 else end]


def _skip_white_space(text: str, start: int) -> int:
    rest = text[start - 1 :]
    return start + len(rest) - len(rest.lstrip())


def _scan(pattern: str, convert: Callable[..., Value], text: str, start: int) -> tuple[int, Value]:
    found = re.compile(rf"\s*(?:{pattern})", re.DOTALL).match(text, start - 1)
    return (found.end() + 1, convert(found[1])) if found else (start, convert())


def _scan_number(
    pattern: str, convert: Callable[..., Value], text: str, start: int, unsigned: bool
) -> tuple[int, Value]:
    return _scan(f"({'' if unsigned else '[+-]?'}{pattern})", convert, text, start)


def _error(message: str) -> NoReturn:
    raise Invalid(message)


# Each takes the arguments that are not outputs. It returns the result, or a tuple of the outputs.
EXTERNALS: dict[str, Callable[..., Value]] = {
    "ModelicaStrings_length": len,
    "ModelicaStrings_compare": _compare,
    "ModelicaStrings_substring": _substring,
    "ModelicaStrings_skipWhiteSpace": _skip_white_space,
    "ModelicaStrings_scanIdentifier": partial(_scan, r"([A-Za-z_]\w*)", str),
    "ModelicaStrings_scanString": partial(_scan, r'"((?:[^"\\]|\\.)*)"', str),
    "ModelicaStrings_scanInteger": partial(_scan_number, r"\d++(?![.eE])", int),
    "ModelicaStrings_scanReal": partial(_scan_number, _NUMBER, float),
    "ModelicaInternal_print": lambda *_: (),
    "ModelicaError": _error,
}
