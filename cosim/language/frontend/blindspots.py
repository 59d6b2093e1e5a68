"""What rumoca decides or drops without a record, found from the source's tokens.

It settles conditional components, connections and subscripts with the parameters' default values,
so those parameters must not be offered for setting. And where it merges the branches of an
if-equation into one equation, it loses the assertions and when-clauses inside.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import groupby, pairwise

from cosim.language.source import clauses
from cosim.language.source.clauses import OPENERS, Clause, Edit, find, is_name, spell
from cosim.language.source.outline import ClassText, Token

BUILTINS = {
    *("abs", "sign", "sqrt", "div", "mod", "rem", "floor", "ceil", "min", "max", "sum", "product"),
    *("sin", "cos", "tan", "asin", "acos", "atan", "atan2", "sinh", "cosh", "tanh", "exp", "log"),
    *("log10", "smooth", "delay", "sample", "hold", "edge", "change", "cross", "skew", "fill"),
}
_OPERATORS = {"connect", "assert", "reinit", "terminate", "Connections"}
_KEYWORDS = {"then", "else", "if", "elseif", "in", "and", "or", "not", "loop", "equation"}


def shaping_names(text: ClassText) -> set[str]:
    """The names that the class uses in subscripts, ranges and conditions on its structure."""
    stretches = [*_subscripts(text.tokens), *map(_condition, clauses.declarations(text))]
    for clause in clauses.all_equations(text):
        connects = any(inner.keyword == "connect" for inner in clause.walk())
        if clause.keyword == "for" or (clause.keyword == "if" and connects):
            stretches += [head for head, _ in clause.branches]
    for at, token in enumerate(text.tokens):
        if token.text == "in":
            stretches.append(text.tokens[at + 1 : find(text.tokens, at + 1, "loop", *",)}]")])
    indices = {before.text for before, token in pairwise(text.tokens) if token.text == "in"}
    return {name for stretch in stretches for name in _valued_names(stretch)} - indices


def terms_inside_when(text: ClassText) -> Iterator[set[str]]:
    """The names in each term of an if-condition inside a when-equation. A term with nothing but
    parameters in it is settled at their defaults."""
    for when in (clause for clause in clauses.all_equations(text) if clause.keyword == "when"):
        for clause in (inner for inner in when.walk() if inner.keyword == "if"):
            for head, _ in clause.branches:
                for _, term in groupby(head, lambda token: token.text in ("and", "or")):
                    yield set(_valued_names(list(term)))


def _condition(declaration: list[Token]) -> list[Token]:
    """What follows the first `if` that has no `then`."""
    for at, token in enumerate(declaration):
        if token.text == "if" and find(declaration, at + 1, "then") == len(declaration):
            return declaration[at + 1 :]
    return []


def _valued_names(tokens: list[Token]) -> Iterator[str]:
    """The last part of each name, unless only its size is asked for."""
    sized = False
    for word, following in pairwise([*(token.text for token in tokens), ""]):
        sized = word == "size" or (sized and word not in ",)")
        if not sized and following != "." and is_name(word):
            yield word


def _subscripts(tokens: list[Token]) -> Iterator[list[Token]]:
    for at, (before, token) in enumerate(pairwise(tokens), 2):
        if token.text == "[" and is_name(before.text) and before.text not in _KEYWORDS:
            yield tokens[at : find(tokens, at, "]")]


def dropped_calls(text: ClassText) -> Iterator[Clause]:
    """Equations that only call a function, whose assertions would be lost. Printing may be."""
    for clause in clauses.all_equations(text):
        words = [token.text for token in clause.tokens]
        called = "(" in words and find(clause.tokens, 0, "=") == len(words) and not clause.branches
        if called and words[0] not in _OPERATORS and words[words.index("(") - 1] != "print":
            yield clause


def builtin_calls(text: ClassText, names: set[str]) -> Iterator[Token]:
    """Unqualified calls by these names, which rumoca takes for the built-in functions."""
    for before, token, after in zip(text.tokens, text.tokens[1:], text.tokens[2:], strict=False):
        if token.text in names and after.text == "(" and before.text != ".":
            yield token


@dataclass(frozen=True)
class Loss:
    """A clause that went missing from a branch of an if-equation, perhaps inside loops."""

    clause: Clause
    holder: Clause
    branch: int
    loops: tuple[Clause, ...] = ()

    @property
    def can_be_rescued(self) -> bool:
        alone = len(self.holder.branches) == 1 and len(self.holder.branches[0][1]) == 1
        return self.clause.keyword == "assert" or not alone


def losses(text: ClassText, kept: list[int], decided: list[int]) -> Iterator[Loss]:
    """Compare the class with the offsets of what was `kept`, and of if-equations `decided`."""

    def search(body: list[Clause], inside: Loss | None) -> Iterator[Loss]:
        for clause in body:
            if clause.keyword == "if":
                heads = [(clause.start, clause.branches[0][0][-1].end)]
                heads += [(head[0].start, head[-1].end) for head, _ in clause.branches[1:] if head]
                merged = not any(low <= at < high for at in decided for low, high in heads)
                for number, (_, branch) in enumerate(clause.branches):
                    yield from search(branch, Loss(clause, clause, number) if merged else None)
            elif clause.keyword == "for":
                within = inside and replace(inside, loops=(*inside.loops, clause))
                yield from search(clause.branches[0][1], within)
            elif (
                inside
                and clause.keyword in ("when", "assert", "terminate")
                and not any(clause.start <= at < clause.end for at in kept)
            ):
                yield replace(inside, clause=clause)

    return search(clauses.equations(text), None)


def rescue(source: bytes, loss: Loss) -> list[Edit]:
    """Move a lost clause behind its if-equation, with the branch's condition as its own."""
    *passed, own = (spell(source, head) for head, _ in loss.holder.branches[: loss.branch + 1])
    guard = " and ".join([f"not ({head})" for head in passed] + [f"({own})"] * bool(own))
    tokens, asserts = loss.clause.tokens, loss.clause.keyword == "assert"
    if asserts:
        comma = find(tokens, 2, ",")
        condition, rest = spell(source, tokens[2:comma]), spell(source, tokens[comma:])
        text = f"assert(not ({guard}) or ({condition}){rest};"
    else:
        text = _whole(source, loss.clause)
    for loop in reversed(loss.loops):
        text = f"for {spell(source, loop.branches[0][0])} loop {text} end for;"
    text = text if asserts else f"if {guard} then {text} end if;"
    return [
        Edit(loss.clause.start, loss.clause.end, ""),
        Edit(loss.holder.end, loss.holder.end, text),
    ]


def _whole(source: bytes, clause: Clause) -> str:
    if not clause.branches:
        return f"{spell(source, clause.tokens)};"
    parts = []
    for number, (head, body) in enumerate(clause.branches):
        opener = f"{'else' * bool(number)}{clause.keyword} {spell(source, head)}"
        parts += [f"{opener} {OPENERS[clause.keyword]}" if head else "else"]
        parts += [_whole(source, inner) for inner in body]
    return " ".join([*parts, f"end {clause.keyword};"])
