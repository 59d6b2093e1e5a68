"""A class's declarations and equations as runs of tokens, and edits to their text."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

from cosim.language.source.outline import NESTING, ClassText, Token

OPENERS = {"if": "then", "elseif": "then", "for": "loop", "when": "then", "elsewhen": "then"}
_SECTIONS = {"equation", "algorithm", "public", "protected"}


@dataclass
class Clause:
    """An equation. A compound one has branches, each with the condition or range in its head."""

    keyword: str
    start: int
    end: int = 0
    tokens: list[Token] = field(default_factory=list)
    branches: list[tuple[list[Token], list["Clause"]]] = field(default_factory=list)

    def walk(self) -> Iterator["Clause"]:
        yield self
        for _, body in self.branches:
            for clause in body:
                yield from clause.walk()


class Edit(NamedTuple):
    start: int
    end: int
    text: str


def edited(source: bytes, edits: Iterable[Edit]) -> bytes:
    """The lines after an edit keep their numbers. Of edits that overlap, the first counts."""
    pieces, at = [], 0
    for start, end, text in sorted(edits, key=lambda edit: edit[:2]):
        if start < at:
            continue
        line_ends = b"\n" * source.count(b"\n", start, end)
        pieces += [source[at:start], text.replace("\n", " ").encode(), line_ends]
        at = end
    return b"".join([*pieces, source[at:]])


def spell(source: bytes, tokens: list[Token]) -> str:
    """The tokens' text, without the comments between them."""
    gaps = [" " * (after.start != before.end) for before, after in pairwise(tokens)]
    words = (source[token.start : token.end].decode() for token in tokens)
    return "".join(word + gap for word, gap in zip(words, [*gaps, ""], strict=False))


def is_name(text: str) -> bool:
    return text.isidentifier() or text[0] == "'"


def find(tokens: list[Token], at: int, *wanted: str) -> int:
    """The position of one of `wanted` outside any brackets and if-expressions, or else the end."""
    depth = 0
    for position in range(at, len(tokens)):
        text = tokens[position].text
        if text in wanted and depth == 0:
            return position
        depth += NESTING.get(text, 0)
        if "then" in wanted:
            depth += (text == "if") - (text == "else")
    return len(tokens)


def split(tokens: list[Token], separator: str) -> Iterator[list[Token]]:
    at = 0
    while at < len(tokens):
        end = find(tokens, at, separator)
        if end > at:
            yield tokens[at:end]
        at = end + 1


def _sections(text: ClassText) -> Iterator[tuple[str, list[Token]]]:
    kind, start = "public", 0
    for at, token in enumerate(text.tokens):
        if token.text in _SECTIONS:
            yield kind, text.tokens[start : at - (text.tokens[at - 1].text == "initial")]
            kind, start = token.text, at + 1
    yield kind, text.tokens[start:]


def declarations(text: ClassText) -> Iterator[list[Token]]:
    for kind, tokens in _sections(text):
        if kind in ("public", "protected"):
            yield from split(tokens, ";")


def equations(text: ClassText) -> list[Clause]:
    sections = (tokens for kind, tokens in _sections(text) if kind == "equation")
    return [clause for tokens in sections for clause in read_clauses(tokens)]


def algorithms(text: ClassText) -> Iterator[tuple[Token, list[Token]]]:
    """The keyword and the body of each algorithm section but the initial ones."""
    for kind, tokens in _sections(text):
        if kind == "algorithm" and tokens:
            at = text.tokens.index(tokens[0])
            if at < 2 or text.tokens[at - 2].text != "initial":
                yield text.tokens[at - 1], tokens


def read_clauses(tokens: list[Token]) -> list[Clause]:
    stack, at = [Clause("", 0, branches=[([], [])])], 0
    while at < len(tokens):
        at = _read_clause(tokens, at, stack)
    return stack[0].branches[0][1]


def all_equations(text: ClassText) -> Iterator[Clause]:
    return (inner for outer in equations(text) for inner in outer.walk())


def _read_clause(tokens: list[Token], at: int, stack: list[Clause]) -> int:
    token = tokens[at]
    if token.text == "else":
        stack[-1].branches.append(([], []))
        return at + 1
    end = find(tokens, at + (token.text in OPENERS), OPENERS.get(token.text, ";"))
    last = tokens[min(end, len(tokens) - 1)]
    if token.text == "end" and len(stack) > 1:
        stack.pop().end = last.end
    elif token.text in ("elseif", "elsewhen"):
        stack[-1].branches.append((tokens[at + 1 : end], []))
    else:
        clause = Clause(token.text, token.start, last.end, tokens[at:end])
        stack[-1].branches[-1][1].append(clause)
        if token.text in OPENERS:
            clause.branches.append((tokens[at + 1 : end], []))
            stack.append(clause)
    return end + 1
