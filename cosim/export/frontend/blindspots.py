"""What rumoca decides or drops without a record, found from the source's tokens.

It settles conditional components, connections and subscripts with the parameters' default values,
so those parameters must not be offered for setting. And where it merges the branches of an
if-equation into one equation, it loses the assertions and when-clauses inside.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field

from cosim.export.source.outline import NESTING, ClassText, Token, blank

_SECTIONS = {"equation", "algorithm", "public", "protected"}
_OPENERS = {"if": "then", "elseif": "then", "for": "loop", "when": "then", "elsewhen": "then"}
_KEYWORDS = {"then", "else", "if", "elseif", "in", "and", "or", "not", "loop"}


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


def shaping_names(text: ClassText) -> set[str]:
    """The names that the class uses in subscripts, ranges and conditions on its structure."""
    stretches = list(_subscripts(text.tokens))
    indices = set()
    for at, token in enumerate(text.tokens):
        if token.text == "in":
            indices.add(text.tokens[at - 1].text)
    for statement in _declarations(text):
        words = [token.text for token in statement]
        if "if" in words:
            last = len(words) - words[::-1].index("if")
            if "then" not in words[last:] or words.count("if") > words.count("else"):
                first = last if "then" not in words[last:] else words.index("if")
                stretches.append(statement[first:])
    for clause in (inner for outer in equations(text) for inner in outer.walk()):
        connects = any(inner.keyword == "connect" for inner in clause.walk())
        if clause.keyword == "for" or (clause.keyword == "if" and connects):
            stretches += [head for head, _ in clause.branches]
    return {name for stretch in stretches for name in _valued_names(stretch)} - indices


def _valued_names(tokens: list[Token]) -> Iterator[str]:
    """The last part of each name, unless only its size is asked for."""
    words = [token.text for token in tokens]
    sized = False
    for word, following in zip(words, [*words[1:], ""], strict=True):
        sized = word == "size" or (sized and word not in ",)")
        if not sized and following != "." and (word.isidentifier() or word[0] == "'"):
            yield word


def _subscripts(tokens: list[Token]) -> Iterator[list[Token]]:
    for at, token in enumerate(tokens):
        before = tokens[at - 1].text
        if token.text == "[" and at and before.isidentifier() and before not in _KEYWORDS:
            yield tokens[at + 1 : _find(tokens, at + 1, "]")]


def _find(tokens: list[Token], at: int, wanted: str) -> int:
    """The position of `wanted` outside any brackets and if-expressions."""
    depth = 0
    for position in range(at, len(tokens)):
        text = tokens[position].text
        if text == wanted and depth == 0:
            return position
        depth += NESTING.get(text, 0)
        if wanted == "then":
            depth += (text == "if") - (text == "else")
    return len(tokens)


def _sections(text: ClassText) -> Iterator[tuple[str, list[Token]]]:
    kind, start = "public", 0
    for at, token in enumerate(text.tokens):
        if token.text in _SECTIONS:
            yield kind, text.tokens[start : at - (text.tokens[at - 1].text == "initial")]
            kind, start = token.text, at + 1
    yield kind, text.tokens[start:]


def _declarations(text: ClassText) -> Iterator[list[Token]]:
    for kind, tokens in _sections(text):
        at = 0
        while kind in ("public", "protected") and at < len(tokens):
            end = _find(tokens, at, ";")
            yield tokens[at:end]
            at = end + 1


def equations(text: ClassText) -> list[Clause]:
    top = Clause("", 0, branches=[([], [])])
    for kind, tokens in _sections(text):
        stack, at = [top], 0
        while kind == "equation" and at < len(tokens):
            at = _read_clause(tokens, at, stack)
    return top.branches[0][1]


def _read_clause(tokens: list[Token], at: int, stack: list[Clause]) -> int:
    token = tokens[at]
    if token.text == "else":
        stack[-1].branches.append(([], []))
        return at + 1
    end = _find(tokens, at + 1, _OPENERS.get(token.text, ";")) if token.text != ";" else at
    last = tokens[min(end, len(tokens) - 1)]
    if token.text == "end" and len(stack) > 1:
        stack.pop().end = last.end
    elif token.text in ("elseif", "elsewhen"):
        stack[-1].branches.append((tokens[at + 1 : end], []))
    else:
        clause = Clause(token.text, token.start, last.end, tokens[at:end])
        stack[-1].branches[-1][1].append(clause)
        if token.text in _OPENERS:
            clause.branches.append((tokens[at + 1 : end], []))
            stack.append(clause)
    return end + 1


@dataclass(frozen=True)
class Loss:
    """A clause that went missing from a branch of an if-equation, perhaps inside loops."""

    clause: Clause
    holder: Clause
    branch: int
    loops: tuple[Clause, ...]


def losses(text: ClassText, kept: list[int], decided: list[int]) -> Iterator[Loss]:
    """Compare the class with the offsets of what was `kept`, and of if-equations `decided`."""

    def search(clauses: list[Clause], inside: Loss | None) -> Iterator[Loss]:
        for clause in clauses:
            if clause.keyword == "if":
                heads = [(clause.start, clause.branches[0][0][-1].end)]
                heads += [(head[0].start, head[-1].end) for head, _ in clause.branches[1:] if head]
                merged = not any(low <= at < high for at in decided for low, high in heads)
                for number, (_, body) in enumerate(clause.branches):
                    yield from search(body, Loss(clause, clause, number, ()) if merged else None)
            elif clause.keyword == "for":
                loops = (*inside.loops, clause) if inside else ()
                within = inside and Loss(clause, inside.holder, inside.branch, loops)
                yield from search(clause.branches[0][1], within)
            elif (
                inside
                and clause.keyword in ("when", "assert", "terminate")
                and not any(clause.start <= at < clause.end for at in kept)
            ):
                yield Loss(clause, inside.holder, inside.branch, inside.loops)

    return search(equations(text), None)


def can_rescue(loss: Loss) -> bool:
    alone = len(loss.holder.branches) == 1 and len(loss.holder.branches[0][1]) == 1
    return loss.clause.keyword == "assert" or not alone


def rescue(source: bytes, lost: list[Loss]) -> bytes:
    """Move each lost clause behind its if-equation, with the branch's condition as its own."""
    additions = [(loss.holder.end, _guarded(source, loss)) for loss in lost]
    for loss in lost:
        source = blank(source, loss.clause.start, loss.clause.end)
    for at, addition in sorted(additions, reverse=True):
        source = source[:at] + addition + source[at:]
    return source


def _guarded(source: bytes, loss: Loss) -> bytes:
    def spell(tokens: list[Token]) -> bytes:
        """On one line and without comments, so that every line keeps its number."""
        pieces = []
        for token, following in zip(tokens, [*tokens[1:], tokens[-1]], strict=True):
            pieces += [source[token.start : token.end], b" " * (following.start != token.end)]
        return b"".join(pieces).replace(b"\n", b" ")

    def whole(clause: Clause) -> bytes:
        if not clause.branches:
            return spell(clause.tokens) + b"; "
        keyword, text = clause.keyword.encode(), b""
        for number, (head, body) in enumerate(clause.branches):
            opener = b"else" * bool(number) + keyword
            ending = _OPENERS[clause.keyword].encode()
            text += b"%s %s %s " % (opener, spell(head), ending) if head else b"else "
            text += b"".join(map(whole, body))
        return text + b"end %s; " % keyword

    heads = [head for head, _ in loss.holder.branches[: loss.branch + 1]]
    terms = [b"not (%s)" % spell(head) for head in heads[:-1]]
    guard = b" and ".join([*terms, b"(%s)" % spell(heads[-1])] if heads[-1] else terms)
    tokens = loss.clause.tokens
    if loss.clause.keyword == "assert":
        comma = _find(tokens, 2, ",")
        text = b"assert(not (%s) or (%s)%s; " % (
            guard,
            spell(tokens[2:comma]),
            spell(tokens[comma:]),
        )
    else:
        text = whole(loss.clause)
    for loop in reversed(loss.loops):
        text = b"for %s loop %s end for; " % (spell(loop.branches[0][0]), text)
    return b" " + (
        text if loss.clause.keyword == "assert" else b"if %s then %s end if; " % (guard, text)
    )
