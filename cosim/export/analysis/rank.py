"""Exact answers to "which of these equations depend on the others?".

The pattern of a circuit's equations cannot tell: Kirchhoff's laws cancel exactly around a floating
part. Floating point cannot either, with resistances from 1e-5 to 1e5 Ω. So the Jacobian is taken at
a random point in arithmetic modulo a large prime, where zero is exactly zero.
"""

import heapq
import random
from collections import Counter
from collections.abc import Callable, Iterable, Sequence

import casadi as ca

from cosim.export.analysis.residues import PRIME, cos_and_sin, inverse, residue, scrambled
from cosim.export.equations.dae import Scalar, numbered
from cosim.export.equations.tape import SELECT, STEPWISE, Tape

Row = dict[int, int]


def add_multiple(row: Row, factor: int, other: Row) -> Row:
    for column, value in other.items():
        if total := (row.get(column, 0) + factor * value) % PRIME:
            row[column] = total
        else:
            row.pop(column, None)
    return row


def evaluate(
    expressions: Sequence[Scalar], variables: Sequence[Scalar], moved: Iterable[Scalar] = ()
) -> list[Row]:
    """The Jacobian's rows at a random point, with every switch somewhere between on and off.

    The symbols in `moved` take other values than they otherwise would.
    """
    tape, draw, others = Tape(expressions), random.Random(0), numbered(moved)
    positions = numbered(variables)
    values: list[int] = []
    gradients: list[Row] = []
    for op, operands, constant in tape.nodes:
        gradient: Row = {}
        if op == ca.OP_CONST:
            value = residue(constant)
        elif op == ca.OP_INPUT:
            value = draw.randrange(1, PRIME) + (constant in others)
            gradient = {positions[int(constant)]: 1} if constant in positions else {}
        else:
            value, slopes = _apply(op, [values[operand] for operand in operands])
            for slope, operand in zip(slopes, operands, strict=False):
                add_multiple(gradient, slope, gradients[operand])
        values.append(value % PRIME)
        gradients.append(gradient)
    return [gradients[output] for output in tape.outputs]


def _apply(op: int, x: list[int]) -> tuple[int, Sequence[int]]:
    """An operation's value and partial derivatives. What is not rational is as good as random."""
    match op:
        case ca.OP_ADD:
            return x[0] + x[1], (1, 1)
        case ca.OP_SUB:
            return x[0] - x[1], (1, -1)
        case ca.OP_NEG:
            return -x[0], (-1,)
        case ca.OP_TWICE:
            return 2 * x[0], (2,)
        case ca.OP_MUL:
            return x[0] * x[1], (x[1], x[0])
        case ca.OP_SQ:
            return x[0] ** 2, (2 * x[0],)
        case ca.OP_INV:
            return inverse(x[0]), (-(inverse(x[0]) ** 2),)
        case ca.OP_DIV:
            return x[0] * (over := inverse(x[1])), (over, -x[0] * over**2)
        case ca.OP_NOT:
            return 1 - x[0], ()
        case ca.OP_IF_ELSE_ZERO:
            return x[0] * x[1], (0, x[0])
        case ca.OP_COS | ca.OP_SIN:
            cos, sin = cos_and_sin(x[0])
            return (cos, (-sin,)) if op == ca.OP_COS else (sin, (cos,))
    if op == SELECT:
        return x[0] * x[1] + (1 - x[0]) * x[2], (0, x[0], 1 - x[0])
    return scrambled(op, *x), [] if op in STEPWISE else [
        scrambled(op, *x, k) for k in range(len(x))
    ]


class Echelon:
    """Rows that are independent of each other. A row's cheapest column becomes its pivot."""

    def __init__(self, cost: Callable[[int], float]) -> None:
        self.cost = cost
        self.step_of: dict[int, int] = {}  # by pivot column
        self.steps: list[tuple[int, Row, int, Row]] = []  # pivot, row, label, multiples taken

    def reduce(self, row: Row) -> tuple[Row, Row]:
        """What is left of the row, and the multiples of the steps' rows that were taken from it."""
        row, taken = dict(row), {}
        pending = sorted(self.step_of[column] for column in row if column in self.step_of)
        while pending:
            step = heapq.heappop(pending)
            pivot, other, _, _ = self.steps[step]
            if pivot in row:
                for column in other:
                    if column not in row and column in self.step_of:
                        heapq.heappush(pending, self.step_of[column])
                taken[step] = row[pivot] * inverse(other[pivot]) % PRIME
                add_multiple(row, -taken[step], other)
        return row, taken

    def add(self, row: Row, label: int) -> int | None:
        """Returns the row's pivot, or None if the earlier rows already span it."""
        row, taken = self.reduce(row)
        if not row:
            return None
        pivot = min(row, key=lambda column: (self.cost(column), -column))
        self.step_of[pivot] = len(self.steps)
        self.steps.append((pivot, row, label, taken))
        return pivot

    def combination(self, row: Row) -> Row:
        """The weights, by label, with which the rows as they were added sum to a spanned row."""
        weights, result = self.reduce(row)[1], {}
        for step in range(max(weights, default=-1), -1, -1):
            if weight := weights.get(step):
                _, _, label, taken = self.steps[step]
                result[label] = weight
                add_multiple(weights, -weight, taken)
        return result

    def undetermined(self, width: int) -> list[int]:
        """The columns that can move together without changing any row."""
        draw = random.Random(0)
        motion = {c: draw.randrange(1, PRIME) for c in range(width) if c not in self.step_of}
        for pivot, row, _, _ in reversed(self.steps):
            pull = sum(value * motion.get(column, 0) for column, value in row.items())
            motion[pivot] = -pull * inverse(row[pivot]) % PRIME
        return sorted(column for column, amount in motion.items() if amount)


def factorise(rows: Sequence[Row], others: Iterable[Row] = ()) -> tuple[Echelon, list[int]]:
    """The echelon form of the rows, short ones first, and which of them the others span."""
    counts = Counter(column for row in (*rows, *others) for column in row)
    echelon = Echelon(counts.__getitem__)
    order = sorted(range(len(rows)), key=lambda number: len(rows[number]))
    return echelon, [number for number in order if echelon.add(rows[number], number) is None]
