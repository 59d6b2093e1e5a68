"""Split a text into tokens, and step through them."""

import re
from itertools import accumulate

from cosim.language.flat import Invalid, Place, Unsupported

MAX_NESTING = 100

_RESERVED = """algorithm and annotation block break class connect connector constant constrainedby
der discrete each else elseif elsewhen encapsulated end enumeration equation expandable extends
external false final flow for function if import impure in initial inner input loop model not
operator or outer output package parameter partial protected public pure record redeclare
replaceable return stream then true type when while within"""
KEYWORDS = frozenset(_RESERVED.split())

_STRING = r'"(?:[^"\\]++|\\.)*+"'
_QUOTED = r"'(?:[^'\\\n]++|\\.)++'"
_COMMENT = r"//[^\n]*+|/\*.*?\*/"
_ESCAPES = dict(zip("abfnrtv", "\a\b\f\n\r\t\v", strict=True))


def _bracketed(depth: int) -> str:
    inner = f"|{_bracketed(depth - 1)}" if depth else ""
    return rf"""\((?:[^()"'/]++|{_STRING}|{_QUOTED}|{_COMMENT}|/{inner})*+\)"""


# Annotations are most of a library's text and are seldom needed, so each is one token.
_TOKEN = re.compile(
    rf"""((?:\s++|{_COMMENT})*+)
    (annotation\s*+{_bracketed(16)}|[A-Za-z_]\w*+|(?:\d++\.?\d*+|\.\d++)(?:[eE][+-]?\d++)?
    |{_STRING}|{_QUOTED}|/\*.*|\.[-+*/^]|[:<>=]=|<>|.|\Z)""",
    re.DOTALL | re.VERBOSE | re.ASCII,
)


def is_name(token: str) -> bool:
    if token[:1] == "'":
        return len(token) > 1
    return token.isidentifier() and token.isascii() and token not in KEYWORDS


def is_string(token: str) -> bool:
    return token[:1] == '"' and len(token) > 1


def is_annotation(token: str) -> bool:
    return token.startswith("annotation") and (token[-1] == ")" or token == "annotation")


def unescaped(token: str) -> str:
    text = token[1:-1]
    if "\\" not in text:
        return text
    return re.sub(r"""\\([abfnrtv'"?\\])""", lambda m: _ESCAPES.get(m[1], m[1]), text)


class Tokens:
    """`token` is the next one to be read, and "" at the end of the text."""

    def __init__(self, text: str, file: str) -> None:
        self.text, self.file = text, file
        pairs = _TOKEN.findall(text)
        self.tokens: list[str] = [token for _, token in pairs] + ["", ""]
        self.last_lines = list(accumulate((a.count("\n") + b.count("\n") for a, b in pairs)))
        self.at, self.token, self.depth = 0, self.tokens[0], 0

    def take(self) -> str:
        taken = self.token
        self.at += 1
        self.token = self.tokens[self.at]
        return taken

    def peek(self) -> str:
        return self.tokens[self.at + 1]

    def accept(self, token: str) -> bool:
        if self.token != token:
            return False
        self.take()
        return True

    def one_of(self, *tokens: str) -> str:
        return self.take() if self.token in tokens else ""

    def expect(self, token: str) -> None:
        if not self.accept(token):
            raise self.expected(f"'{token}'", after=token == ";")

    def name(self) -> str:
        if not is_name(self.token):
            raise self.expected("a name")
        return self.take()

    def line(self, at: int) -> int:
        at = min(at, len(self.last_lines) - 1)
        return self.last_lines[at] - self.tokens[at].count("\n") + 1

    def place(self) -> Place:
        return f"{self.file}:{self.line(self.at)}"

    def descend(self) -> None:
        self.depth += 1
        if self.depth > MAX_NESTING:
            what = f"brackets, clauses or classes that nest deeper than {MAX_NESTING}"
            raise Unsupported(what, self.place())

    def expected(self, what: str, after: bool = False) -> Invalid:
        """With `after`, the fault is at the end of what was read, and not at what follows."""
        token = self.token
        found = f"'{token.split()[0][:30]}'" if token.strip() else "the end of the file"
        if token == '"' or token.startswith("/*"):
            found = "a string" if token == '"' else "a comment"
            found, after = f"{found} that never ends", False
        elif token in KEYWORDS and what == "a name":
            found += ", which is a reserved word"
        line = self.last_lines[self.at - 1] + 1 if after and self.at else self.line(self.at)
        return self.fault(f"expected {what} but found {found}", line)

    def fault(self, cause: str, line: int = 0) -> Invalid:
        line = line or self.line(self.at)
        shown = self.text.split("\n")[line - 1].strip()[:120]
        cause, shown = ("".join(filter(str.isprintable, text)) for text in (cause, shown))
        return Invalid(f"syntax error: {cause}.\n    {shown}".rstrip(), f"{self.file}:{line}")
