"""Edits to the staged sources that carry valid Modelica through rumoca.

rumoca hands a flat model over only if its own later stages accept it, and they accept less than we
do. So what they refuse goes through in disguise, and is restored when the flat model is read.
"""

from collections.abc import Callable, Iterator
from itertools import accumulate, pairwise

from cosim.language.frontend import modifiers
from cosim.language.source import clauses
from cosim.language.source.clauses import Clause, Edit, find, is_name, spell, split
from cosim.language.source.outline import NESTING, ClassText, Token

Rewrite = Callable[[bytes, ClassText], Iterator[Edit]]

DERIVATIVE_MARK = 987_654  # smooth(DERIVATIVE_MARK, x) stands for der(x)
ALGORITHM_MARK = 987_655  # when sample(ALGORITHM_MARK, 1) holds an algorithm section
WHILE_MARK = "cosim_while"  # the index of a for-loop around an if that stands for a while-loop
REINIT_MARK = "cosim: reinit"  # assert(x <= value, MARK) stands for reinit(x, value),
ASSIGN_MARK = "cosim: assign"  # and for an assignment to x


def nest_iterators(source: bytes, text: ClassText) -> Iterator[Edit]:
    """Modelica makes the last of several iterators the outermost dimension; rumoca, the first."""
    tokens = text.tokens
    for at in (at for at, token in enumerate(tokens) if token.text == "{"):
        inside = tokens[at + 1 : find(tokens, at + 1, "}")]
        for iterator in list(split(inside[find(inside, 0, "for") :], ","))[1:]:
            comma = inside[inside.index(iterator[0]) - 1]
            yield from (
                Edit(tokens[at].end, tokens[at].end, "{"),
                Edit(comma.start, comma.end, "} for "),
            )


def index_vectors(source: bytes, text: ClassText) -> Iterator[Edit]:
    """rumoca iterates over ranges only, so `for h in orders` becomes a loop over the positions."""
    tokens = text.tokens
    bodies = {
        c.branches[0][0][0].start: c.end for c in clauses.all_equations(text) if c.keyword == "for"
    }
    for at in (at for at, token in enumerate(tokens) if token.text == "in"):
        index, end = tokens[at - 1], find(tokens, at + 1, "loop", *",)}")
        vector = tokens[at + 1 : end]
        if end == len(tokens) or find(vector, 0, ":") < len(vector) or not vector:
            continue
        if index.start in bodies:
            body = [t for t in tokens[end:] if t.start < bodies[index.start]]
        elif tokens[end].text in ")}" and tokens[at - 2].text == "for":
            backwards = tokens[at - 3 :: -1]
            body = backwards[: _enclosing(backwards)][::-1]
        else:
            continue
        values = spell(source, vector)
        yield Edit(vector[0].start, vector[-1].end, f"1:size({values}, 1)")
        element = f"{values}[{index.text}]" if len(vector) == 1 else f"({values})[{index.text}]"
        for before, token in pairwise([index, *body]):
            if token.text == index.text and before.text != ".":
                yield Edit(token.start, token.end, element)


def _enclosing(backwards: list[Token]) -> int:
    depths = accumulate(NESTING.get(token.text, 0) for token in backwards)
    return next((at for at, depth in enumerate(depths) if depth > 0), len(backwards))


def write_out_loops(source: bytes, text: ClassText) -> Iterator[Edit]:
    """rumoca keeps a for-equation as a template, and then fails on many a sum or der() in it.
    Inside an if-equation, each pass is written out."""
    loops = [clause for clause in clauses.all_equations(text) if clause.keyword == "for"]
    in_when = {
        c.start for w in clauses.all_equations(text) if w.keyword == "when" for c in w.walk()
    }
    for clause in (clause for loop in loops for clause in loop.branches[0][1]):
        words = {token.text for token in clause.tokens}
        if not clause.branches and clause.start not in in_when and words & {"for", "der"}:
            yield Edit(clause.start, clause.start, "if true then ")
            yield Edit(clause.end, clause.end, " end if;")


def disguise_derivatives(source: bytes, text: ClassText) -> Iterator[Edit]:
    tokens = text.tokens
    for at in (at for at, token in enumerate(tokens[:-1]) if token.text == "der"):
        inside = tokens[at + 2 : find(tokens, at + 2, ")")]
        if find(inside, 0, *"+-*/^({") < len(inside) or not (inside and is_name(inside[0].text)):
            yield Edit(tokens[at].start, tokens[at + 1].end, f"smooth({DERIVATIVE_MARK}, ")


def disguise_reinits(source: bytes, text: ClassText) -> Iterator[Edit]:
    for clause in clauses.all_equations(text):
        if clause.keyword == "reinit":
            state, value = (spell(source, side) for side in split(clause.tokens[2:-1], ","))
            yield Edit(clause.start, clause.end, f'assert({state} <= ({value}), "{REINIT_MARK}");')


def disguise_element_assignments(source: bytes, text: ClassText) -> Iterator[Edit]:
    for when in (clause for clause in clauses.all_equations(text) if clause.keyword == "when"):
        for clause in (inner for inner in when.walk() if not inner.branches):
            sign = find(clause.tokens, 0, "=")
            if 0 < sign < len(clause.tokens) and clause.tokens[sign - 1].text == "]":
                yield _as_assertion(source, clause, sign)


def disguise_algorithms(source: bytes, text: ClassText) -> Iterator[Edit]:
    """A when-equation of assertions keeps the statements' order, and rumoca asks nothing of it."""
    for keyword, tokens in clauses.algorithms(text) if text.kind != "function" else ():
        body = [inner for outer in clauses.read_clauses(tokens) for inner in outer.walk()]
        plain = [clause for clause in body if not clause.branches and clause.keyword != "assert"]
        signs = [find(clause.tokens, 0, ":=") for clause in plain]
        if any(c.keyword in ("when", "while", "(") for c in body) or any(
            sign == len(clause.tokens) for clause, sign in zip(plain, signs, strict=True)
        ):
            continue
        yield Edit(keyword.start, keyword.end, f"equation when sample({ALGORITHM_MARK}, 1) then")
        for clause, sign in zip(plain, signs, strict=True):
            yield _as_assertion(source, clause, sign)
        yield Edit(tokens[-1].end, tokens[-1].end, " end when;")


def _as_assertion(source: bytes, clause: Clause, sign: int) -> Edit:
    tokens = [token for token in clause.tokens if token.text != '""']
    target, value = spell(source, tokens[:sign]), spell(source, tokens[sign + 1 :])
    return Edit(clause.start, clause.end, f'assert({target} <= ({value}), "{ASSIGN_MARK}");')


def disguise_while_loops(source: bytes, text: ClassText) -> Iterator[Edit]:
    tokens = text.tokens
    for at in (at for at, token in enumerate(tokens) if token.text == "while"):
        if tokens[at - 1].text == "end":
            yield Edit(tokens[at].start, tokens[at].end, "if; end for")
        else:
            loop = tokens[find(tokens, at, "loop")]
            yield Edit(tokens[at].start, tokens[at].end, f"for {WHILE_MARK} in 1:1 loop if")
            yield Edit(loop.start, loop.end, "then")


def drop_import(name: str, source: bytes, text: ClassText) -> Iterator[Edit]:
    """rumoca cannot resolve `import P.*` if nothing of P is used. What is used, it reports next."""
    tokens = text.tokens
    for at in (at for at, token in enumerate(tokens) if token.text == "import"):
        end = find(tokens, at, ";")
        if "".join(token.text for token in tokens[at + 1 : end]) == name:
            yield Edit(tokens[at].start, tokens[end].end, "")


ALWAYS: tuple[Rewrite, ...] = (modifiers.normalise, nest_iterators, write_out_loops)

# What to try when rumoca's complaint matches.
REMEDIES: dict[str, Rewrite] = {
    r"der\(\.\.\.\) must have": disguise_derivatives,
    r"requires an explicit range|range must be a constant range": index_vectors,
    r"unsupported model algorithm": disguise_algorithms,
    r"`function statement`": disguise_while_loops,
    r"reinit\(\) can only": disguise_reinits,
    r"`when assignment`": disguise_element_assignments,
    r"shape mismatch|unbalanced model": modifiers.share_out,
}
