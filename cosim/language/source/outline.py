"""The classes in a Modelica file, found from its tokens alone, without a compiler."""

import codecs
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from cosim.errors import InputError

MAX_FILE_BYTES = 50_000_000
MAX_NESTING = 100
MAX_OPERATORS = 5000  # in one equation or binding; rumoca overflows its stack on far more

_TOKEN = re.compile(
    rb"""//[^\n]*|/\*.*?\*/|("[^"\\]*(?:\\.[^"\\]*)*"|'[^'\\\n]*(?:\\.[^'\\\n]*)*'|\w+|:=|\S)""",
    re.DOTALL,
)
_KINDS = {
    "model",
    "block",
    "class",
    "package",
    "connector",
    "record",
    "type",
    "function",
    "operator",
}
_PREFIXES = {
    *("encapsulated", "partial", "final", "replaceable", "redeclare", "inner", "outer"),
    *("expandable", "pure", "impure"),
}
NESTING = {"(": 1, "[": 1, "{": 1, ")": -1, "]": -1, "}": -1}


class Token(NamedTuple):
    text: str
    start: int  # in bytes, as rumoca counts
    end: int


@dataclass
class ClassText:
    """One class definition. `tokens` leave out its annotations and its nested classes."""

    name: str
    kind: str
    partial: bool
    start: int
    end: int = 0
    tokens: list[Token] = field(default_factory=list)
    children: list["ClassText"] = field(default_factory=list)

    def walk(self) -> Iterator["ClassText"]:
        yield self
        for child in self.children:
            yield from child.walk()


class Malformed(Exception):
    """The file's classes or brackets do not close."""


class TooLarge(Malformed):
    """The file may be valid, but rumoca must not be given it."""


def read_source(path: Path) -> bytes:
    """The file as UTF-8 with plain line ends, however an editor saved it."""
    try:
        if path.stat().st_size > MAX_FILE_BYTES:
            raise InputError(f"{path} is larger than {MAX_FILE_BYTES // 10**6} MB.")
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from error
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        text = data.decode("utf-16", errors="replace")
    elif b"\0" in data[:2]:
        text = data.decode("utf-16-le" if data[0] else "utf-16-be", errors="replace")
    else:
        try:
            text = data.decode("utf-8-sig")
        except UnicodeDecodeError:
            # Only comments and descriptions may hold more than ASCII, so a wrong guess is harmless.
            text = data.decode("cp1252", errors="replace")
    return text.replace("\r\n", "\n").replace("\r", "\n").replace("\xa0", " ").encode()


def tokenise(source: bytes, annotations: bool = False) -> list[Token]:
    """The tokens outside comments, and by default outside annotations."""
    tokens: list[Token] = []
    depth, operators, skip_below = 0, 0, None
    for match in _TOKEN.finditer(source):
        if not match[1]:
            continue
        text = '""' if match[1][0] == ord('"') else match[1].decode(errors="replace")
        depth += NESTING.get(text, 0)
        operators = 0 if text in ";," else operators + (text in ("+", "-", "*", "/", "and", "or"))
        if operators > MAX_OPERATORS:
            raise TooLarge(f"an expression has more than {MAX_OPERATORS} operators")
        if depth < 0:
            raise Malformed("a bracket closes that was never opened")
        if depth > MAX_NESTING:
            raise TooLarge(f"brackets nest deeper than {MAX_NESTING}")
        if skip_below is not None:
            skip_below = skip_below if depth > skip_below else None
        elif text == "annotation" and not annotations:
            skip_below = depth
        else:
            tokens.append(Token(text, *match.span()))
    return tokens


def outline(source: bytes) -> ClassText:
    """The file as a nameless package. Its name is that of the `within` clause, if it has one."""
    tokens = tokenise(source)
    stack = [ClassText("", "package", False, 0, len(source))]
    closing = False  # the innermost class ends at the next semicolon
    depth = at = 0
    while at < len(tokens):
        token, current = tokens[at], stack[-1]
        if depth == 0 and token.text in _KINDS and not closing:
            at = _open_class(tokens, at, stack)
            closing = tokens[at].text == "="
            continue
        depth += NESTING.get(token.text, 0)
        at += 1
        if depth == 0 and token.text == "end" and at < len(tokens):
            closing = closing or tokens[at].text == current.name
            if closing:
                at += 1
                continue
        if depth == 0 and token.text == ";" and closing:
            stack.pop().end, closing = token.end, False
        else:
            current.tokens.append(token)
    if len(stack) > 1:
        raise Malformed(f"'end {stack[-1].name};' is missing")
    words = [token.text for token in stack[0].tokens]
    if words[:1] == ["within"] and ";" in words:
        stack[0].name = "".join(words[1 : words.index(";")])
    return stack[0]


def _open_class(tokens: list[Token], at: int, stack: list[ClassText]) -> int:
    """Push the class whose keyword is at `at`, and return the position after its name."""
    parent, start, prefixes = stack[-1], tokens[at].start, set()
    while parent.tokens and parent.tokens[-1].text in _PREFIXES:
        prefixes.add(parent.tokens[-1].text)
        start = parent.tokens.pop().start
    kind = tokens[at].text
    while at < len(tokens) and (tokens[at].text in _KINDS or tokens[at].text == "extends"):
        kind = tokens[at].text if tokens[at].text in _KINDS else kind
        at += 1
    if at + 1 >= len(tokens) or len(stack) > MAX_NESTING:
        raise Malformed(f"a class is cut short, or classes nest deeper than {MAX_NESTING}")
    stack.append(ClassText(tokens[at].text, kind, "partial" in prefixes, start))
    parent.children.append(stack[-1])
    return at + 1


def blank(source: bytes, start: int, end: int) -> bytes:
    """`source` with a stretch wiped out, and everything else at its old line and offset."""
    return source[:start] + re.sub(rb"[^\n]", b" ", source[start:end]) + source[end:]
