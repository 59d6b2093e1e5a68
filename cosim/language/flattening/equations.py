"""Make equations flat: write out their loops, and resolve their conditions (chapter 8)."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

from cosim.language import flat
from cosim.language.connections.clauses import bodies, holds_wiring, is_wiring, passes
from cosim.language.flat import Invalid, Place, Unsupported
from cosim.language.instances.elements import Variability
from cosim.language.parsing import tree
from cosim.language.typed import expressions, functions, overloading, statements, structure, terms
from cosim.language.typed.statements import Block, located
from cosim.language.typed.terms import Site, Term
from cosim.language.walking import names_in, walk

Branches = Sequence[tuple[tree.Expression, list[tree.Clause]]]


@dataclass
class Row:
    left: Term
    right: Term
    place: Place
    apart: Callable[[], list[Row]] | None = None  # `(a, b) = f(x)` as one row for each output

    def equality(self) -> flat.Equality:
        return flat.Equality(self.left.expression, self.right.expression, self.place)


@dataclass
class Equations:
    rows: list[Row] = field(default_factory=list)
    clauses: list[flat.Statement] = field(default_factory=list)

    def extend(self, other: Equations) -> None:
        self.rows += other.rows
        self.clauses += other.clauses


def flattened(clauses: Sequence[tree.Clause], site: Site, is_initial: bool) -> Equations:
    found = Equations()
    for clause in clauses:
        if not is_wiring(clause):
            with located(clause.place):
                _add(clause, site.at(clause.place), is_initial, found)
    return found


def _add(clause: tree.Clause, site: Site, is_initial: bool, found: Equations) -> None:
    match clause:
        case tree.Equality(tree.Results() as left, right):
            pairs = statements.paired(left, right, site)
            targets, value = (Term(side, terms.REAL) for side in statements.results(pairs))
            found.rows.append(Row(targets, value, site.place, partial(_apart, pairs, site)))
        case tree.Equality(left, right):
            row = _row(expressions.typed(left, site), expressions.typed(right, site), site)
            found.rows += [row] * (0 not in row.left.shape)
        case tree.Invocation(call):
            found.clauses += statements.invocation(call, site, ())
        case tree.For():
            for inner in passes(clause, site):
                found.extend(flattened(clause.body, inner, is_initial))
        case tree.If(branches, otherwise):
            found.extend(_if(branches, otherwise, site, is_initial))
        case tree.When(branches):
            if is_initial:
                raise Invalid("A when-equation cannot stand among initial equations.")
            parts = [(statements.trigger(c, site), _in_when(body, site)) for c, body in branches]
            if any(_targets(body) != _targets(parts[0][1]) for _, body in parts):
                raise Invalid("The branches of a when-equation must set the same variables.")
            found.clauses.append(flat.When(tuple(parts), site.place))


def _apart(pairs: list[tuple[Term | None, Term]], site: Site) -> list[Row]:
    rows = []
    for number, (target, output) in enumerate(pairs):
        if target and isinstance(output.expression, flat.Call):
            call = functions.one_output(output.expression, number, site.scope.instance.world)
            rows.append(_row(target, replace(output, expression=call), site))
    return rows


def _row(left: Term, right: Term, site: Site) -> Row:
    left, right = overloading.alike([left, right], site.place)
    fit = terms.agree(left.shape, right.shape) or (0 in left.shape and 0 in right.shape)
    if not (fit and terms.common(left.type, right.type)):
        raise Invalid(f"The two sides do not match: {left} on the left, {right} on the right.")
    match left.expression, left.type.kind, right.type.kind:
        case flat.Name(name), "Integer", "Real" if structure.is_static(right):
            raise Invalid(f"'{name}' is an Integer, but is given a Real.")
    shape = terms.merged(left.shape, right.shape) if left.rank == right.rank else (0,)
    return Row(replace(left, shape=shape), replace(right, shape=shape), site.place)


def _if(branches: Branches, last: list[tree.Clause], site: Site, is_initial: bool) -> Equations:
    if not branches:
        return flattened(last, site, is_initial)
    world, test = site.scope.instance.world, expressions.condition(branches[0][0], site)

    @structure.branches
    def side(which: bool) -> Equations:
        if which:
            return flattened(branches[0][1], site, is_initial)
        return _if(branches[1:], last, site, is_initial)

    if structure.is_static(test):
        every = [*(body for _, body in branches), last]
        if not structure.is_frozen(test, world) and all(map(_is_plain, every)):
            try:
                if _are_alike(side(True), side(False)):
                    return _merged(test, side(True), side(False), site.place)
            except (Invalid, Unsupported):
                pass  # the branch that the parameters rule out need not make sense
        if (taken := structure.known(test, world)) is not None:
            return side(taken)
    return _merged(test, side(True), side(False), site.place)


def _is_plain(clauses: Sequence[tree.Clause]) -> bool:
    return (
        bool(clauses)
        and not holds_wiring(clauses)
        and all(
            isinstance(clause, tree.Equality | tree.Invocation)
            or (isinstance(clause, tree.For | tree.If) and all(map(_is_plain, bodies(clause))))
            for clause in clauses
        )
    )


def _are_alike(a: Equations, b: Equations) -> bool:
    """Whether choosing between them changes values only, so that the choice can stay settable."""
    return len(a.rows) == len(b.rows) and all(
        _unknowns(x) == _unknowns(y)
        and (x.left.expression == y.left.expression or _are_rearranged(x, y))
        for x, y in zip(a.rows, b.rows, strict=True)
    )


def _are_rearranged(x: Row, y: Row) -> bool:
    """As `v = R*i` and `i = G*v` are. Only among Reals is the left side of no account."""

    def elements(row: Row) -> set[flat.Index]:
        nodes = walk((row.left.expression, row.right.expression))
        indexed = (node for node in nodes if isinstance(node, flat.Index))
        return {node for node in indexed if structure.variability(node) > Variability.PARAMETER}

    are_real = all("Real" in (row.left.type.kind, row.right.type.kind) for row in (x, y))
    return are_real and x.left.shape == y.left.shape and elements(x) == elements(y)


def _unknowns(row: Row) -> set[object]:
    sides = row.left.expression, row.right.expression
    varying = (
        n for n in names_in(sides) if n.origin and n.origin.variability > Variability.PARAMETER
    )
    rates = (n for n in walk(sides) if isinstance(n, flat.Builtin) and n.name == "der")
    return {*varying, *rates}


def _merged(test: Term, a: Equations, b: Equations, place: Place) -> Equations:
    """Equations that hold for whichever branch the condition takes."""
    if any(isinstance(clause, flat.When) for clause in (*a.clauses, *b.clauses)):
        raise Invalid("A when-equation can stand inside an if only if parameters decide that.")
    found = Equations()
    if a.clauses or b.clauses:
        found.clauses.append(statements.joined(test, tuple(a.clauses), tuple(b.clauses), place))
    ours, theirs = (
        [part for row in side.rows for part in (row.apart() if row.apart else [row])]
        for side in (a, b)
    )
    if [row.left.expression for row in ours] != [row.left.expression for row in theirs]:
        ours, theirs = _scalar_rows(ours), _scalar_rows(theirs)
        if len(ours) != len(theirs):
            raise Invalid(
                f"One branch of this if has {len(ours)} equations, and another {len(theirs)}. "
                "They may differ only if parameters decide the condition."
            )
        theirs = _lined_up(ours, theirs)

    def either(x: Term, y: Term) -> Term:
        return x if x.expression == y.expression else terms.choice(test, x, y, x.type, x.shape)

    for x, y in zip(ours, theirs, strict=True):
        found.rows.append(Row(either(x.left, y.left), either(x.right, y.right), x.place))
    return found


def _scalar_rows(rows: list[Row]) -> list[Row]:
    if any(None in row.left.shape for row in rows):
        raise Unsupported("an equation whose size is open, inside an if-equation")
    return [
        Row(left, right, row.place)
        for row in rows
        for left, right in zip(terms.scalars(row.left), terms.scalars(row.right), strict=True)
    ]


def _lined_up(ours: list[Row], theirs: list[Row]) -> list[Row]:
    """Their rows in such an order that those which set the same variable meet."""
    left_over, matches = list(theirs), []
    for row in ours:
        match = next((r for r in left_over if r.left.expression == row.left.expression), None)
        left_over = [other for other in left_over if other is not match]
        matches.append(match)
    return [match or left_over.pop(0) for match in matches]


def _in_when(clauses: Sequence[tree.Clause], around: Site) -> Block:
    found: list[flat.Statement] = []
    for clause in clauses:
        site = around.at(clause.place)
        with located(clause.place):
            match clause:
                case tree.Equality(left, right):
                    found += statements.assignment(left, right, site)
                case tree.Invocation(call):
                    found += statements.invocation(call, site, ("when",))
                case tree.For():
                    found += (s for at in passes(clause, site) for s in _in_when(clause.body, at))
                case tree.If(branches, otherwise):
                    found += _if_in_when(branches, otherwise, site)
                case _:
                    raise Invalid("A when-equation cannot stand inside another.")
    return tuple(found)


def _if_in_when(branches: Branches, last: list[tree.Clause], site: Site) -> Block:
    if not branches:
        return _in_when(last, site)
    test = expressions.condition(branches[0][0], site)
    if (taken := structure.known(test, site.scope.instance.world)) is not None:
        return _in_when(branches[0][1], site) if taken else _if_in_when(branches[1:], last, site)
    chosen, otherwise = _in_when(branches[0][1], site), _if_in_when(branches[1:], last, site)
    if _targets(chosen) != _targets(otherwise):
        raise Invalid("Inside a when-equation, the branches of an if must set the same variables.")
    return (statements.joined(test, chosen, otherwise, site.place),)


def _targets(block: Block) -> set[str]:
    assignments = (node for node in walk(block) if isinstance(node, flat.Assign))
    names = (name for node in assignments for name in names_in(node.target))
    return {name.name for name in names}
