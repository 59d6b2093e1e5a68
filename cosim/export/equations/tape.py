"""CasADi expressions as a plain list of operations, for analysis and for writing C."""

from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import casadi as ca

from cosim.export.equations.dae import MEMORY, Scalar, column, key

SELECT = -1  # condition ? a : b, which CasADi spells as a sum of two halves
READ = -2  # of a source and a position; see `dae.read`

# The operations whose result is flat between jumps.
STEPWISE = {ca.OP_LT, ca.OP_LE, ca.OP_EQ, ca.OP_NE, ca.OP_NOT, ca.OP_AND, ca.OP_OR}
STEPWISE |= {ca.OP_FLOOR, ca.OP_CEIL, ca.OP_SIGN, READ}

_MEMORY = key(MEMORY)


class Node(NamedTuple):
    op: int
    operands: tuple[int, ...] = ()  # earlier nodes
    value: float = 0  # of a constant, or the key of a symbol


class Tape:
    """Equal subexpressions share one node."""

    def __init__(self, expressions: Sequence[Scalar]) -> None:
        stacked = ca.densify(column(expressions))
        symbols = ca.symvar(stacked)
        function = ca.Function("tape", [column(symbols)], [stacked])
        self.nodes: list[Node] = []
        self.outputs = [0] * len(expressions)
        self._numbers: dict[Node, int] = {}
        registers: dict[int, int] = {}
        for k in range(function.n_instructions()):
            op, sources = function.instruction_id(k), function.instruction_input(k)
            if op == ca.OP_OUTPUT:
                self.outputs[function.instruction_output(k)[1]] = registers[sources[0]]
                continue
            if op == ca.OP_INPUT:
                symbol = key(symbols[sources[1]])
                node = Node(ca.OP_CONST) if symbol == _MEMORY else Node(op, (), symbol)
            elif op == ca.OP_CONST:
                node = Node(op, (), function.instruction_constant(k))
            else:
                node = self._simplified(Node(op, tuple(registers[source] for source in sources)))
            if node not in self._numbers:
                self._numbers[node] = len(self.nodes)
                self.nodes.append(node)
            registers[function.instruction_output(k)[0]] = self._numbers[node]

    def _simplified(self, node: Node) -> Node:
        if node.op == ca.OP_COPYSIGN:
            return Node(READ, node.operands)
        halves = [self.nodes[operand] for operand in node.operands]
        if node.op == ca.OP_ADD and all(half.op == ca.OP_IF_ELSE_ZERO for half in halves):
            for first, second in (halves, halves[::-1]):
                if self.nodes[second.operands[0]] == Node(ca.OP_NOT, first.operands[:1]):
                    return Node(SELECT, (*first.operands, second.operands[1]))
        return node

    def needed_by(self, outputs: Iterable[int], known: Container[int] = ()) -> list[int]:
        """The nodes that give `outputs`, in order, up to those that are `known`."""
        found, pending = set(), list(outputs)
        while pending:
            number = pending.pop()
            if number not in found and number not in known:
                found.add(number)
                pending += self.nodes[number].operands
        return sorted(found)

    def degrees(self, variables: Iterable[Scalar], moving: Iterable[Scalar] = ()) -> list[int]:
        """Each node is CONSTANT, MOVING, LINEAR in `variables` with constant factors, or CURVED."""
        kinds = {key(symbol): MOVING for symbol in moving} | {key(s): LINEAR for s in variables}
        result: list[int] = []
        for op, operands, value in self.nodes:
            parts = [result[operand] for operand in operands]
            degree = kinds.get(int(value), CONSTANT) if op == ca.OP_INPUT else max(parts, default=0)
            if degree == LINEAR and parts and op not in _SUMS:
                scaled = op == ca.OP_MUL and min(parts) == CONSTANT
                scaled |= op == ca.OP_DIV and parts[1] == CONSTANT
                scaled |= op in (SELECT, ca.OP_IF_ELSE_ZERO) and parts[0] == CONSTANT
                degree = LINEAR if scaled else CURVED
            result.append(degree)
        return result

    def forms(self, positions: Mapping[int, int]) -> Iterator["Form"]:
        """How each output depends on the variables, which `positions` numbers by their keys."""
        result: list[Form] = []
        for op, operands, value in self.nodes:
            if op == ca.OP_INPUT and value in positions:
                result.append(Form({positions[int(value)]: 1.0}, frozenset(), frozenset()))
            else:
                result.append(_combined(op, [result[operand] for operand in operands]))
        return (result[output] for output in self.outputs)


CONSTANT, MOVING, LINEAR, CURVED = range(4)
_SUMS = {ca.OP_ADD: (1, 1), ca.OP_SUB: (1, -1), ca.OP_NEG: (-1,), ca.OP_TWICE: (2,)}


@dataclass(frozen=True)
class Form:
    """An expression as a plain sum of variables, plus a rest."""

    summed: dict[int, float]  # with their whole-number factors
    weighted: frozenset[int]  # those in the rest
    curved: frozenset[int]  # those that the rest is not a straight line in

    @property
    def variables(self) -> frozenset[int]:
        return self.weighted.union(self.summed)


_EMPTY = Form({}, frozenset(), frozenset())


def _combined(op: int, parts: list[Form]) -> Form:
    if all(part is _EMPTY for part in parts):
        return _EMPTY
    curved = frozenset().union(*(part.curved for part in parts))
    if op in _SUMS:
        summed: dict[int, float] = {}
        for factor, part in zip(_SUMS[op], parts, strict=True):
            for variable, coefficient in part.summed.items():
                summed[variable] = summed.get(variable, 0) + factor * coefficient
        return Form(summed, frozenset().union(*(part.weighted for part in parts)), curved)
    used = [part.variables for part in parts]
    everything = frozenset().union(*used)
    if op == ca.OP_MUL:
        bent = used[0] & used[1]
    elif op in (SELECT, ca.OP_IF_ELSE_ZERO, ca.OP_DIV):
        bent = used[op == ca.OP_DIV]
    else:
        bent = everything
    return Form({}, everything, curved | bent)
