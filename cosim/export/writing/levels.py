"""How often each operation of a model changes, so that work can be moved out of the steps."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from enum import IntEnum, IntFlag

import casadi as ca

from cosim.export.equations.tape import SELECT, Tape

_SUMS = {ca.OP_ADD, ca.OP_SUB, ca.OP_NEG, ca.OP_TWICE}
_CHOICES = {SELECT, ca.OP_IF_ELSE_ZERO}


class Level(IntEnum):
    CONSTANT = 0  # of parameters alone
    HELD = 1  # between events and changes of the inputs
    TIMED = 2
    VARYING = 3  # with the unknowns


class Effect(IntFlag):
    """What a held value changes; as in model.h."""

    ON_JACOBIAN = 1
    ON_OFFSETS = 2
    ON_SOURCES = 4


class Levels:
    """The level of each node of a tape. Symbols that `of_symbols` lacks are held."""

    def __init__(self, tape: Tape, of_symbols: dict[int, Level]) -> None:
        self.tape, self.nodes = tape, tape.nodes
        self.of: list[Level] = []
        self.uses_held: list[bool] = []
        for op, operands, value in tape.nodes:
            level = max((self.of[operand] for operand in operands), default=Level.CONSTANT)
            if op == ca.OP_INPUT:
                level = of_symbols.get(int(value), Level.HELD)
            self.of.append(level)
            self.uses_held.append(level == Level.HELD or any(self.uses_held[n] for n in operands))

    def frontier(self, outputs: Sequence[int], level: Level) -> list[int]:
        """The nodes of a level that the outputs, or nodes of later levels, use."""
        used = set(outputs)
        for node in self.tape.needed_by(outputs):
            if self.of[node] > level:
                used.update(self.nodes[node].operands)
        return sorted(node for node in used if self.of[node] == level)

    def time_terms(self, outputs: Sequence[int]) -> list[int]:
        """The timed frontier. Sums with held values are taken apart, so that a new input or a
        switch leaves the terms as they are."""
        terms, seen, pending = set(), set(), self.frontier(outputs, Level.TIMED)
        while pending:
            if (node := pending.pop()) in seen:
                continue
            seen.add(node)
            op, operands, _ = self.nodes[node]
            if op in _SUMS and self.uses_held[node]:
                pending += [operand for operand in operands if self.of[operand] == Level.TIMED]
            else:
                terms.add(node)
        return sorted(terms)

    def effects(
        self, residual: Sequence[int], drives: Iterable[int], terms: Iterable[int]
    ) -> dict[int, Effect]:
        """By the nodes of held symbols. `drives` are those time terms that the residual uses."""
        inner = self.tape.needed_by(residual, set(drives))
        factors = [
            operand
            for node in inner
            if self.of[node] > Level.HELD and (op := self.nodes[node].op) not in _SUMS
            for operand in self.nodes[node].operands[: 1 if op in _CHOICES else None]
            if self.of[operand] == Level.HELD
        ]
        found: dict[int, Effect] = defaultdict(lambda: Effect(0))
        for node in self._held_symbols(self.tape.needed_by(factors)):
            found[node] = Effect.ON_JACOBIAN
        for node in self._held_symbols(inner):
            found[node] = found[node] or Effect.ON_OFFSETS  # a mode keeps its own offsets
        for node in self._held_symbols(self.tape.needed_by(terms)):
            found[node] |= Effect.ON_SOURCES
        return found

    def _held_symbols(self, nodes: Iterable[int]) -> list[int]:
        return [n for n in nodes if self.nodes[n].op == ca.OP_INPUT and self.of[n] == Level.HELD]

    def are_smooth(self, terms: Iterable[int]) -> bool:
        """Whether they are sums and products of sines and of exponentials of straight lines, in
        which no brief pulse can lie between two samples."""
        straight: dict[int, bool] = {}
        for node in self.tape.needed_by(terms):
            op, operands, _ = self.nodes[node]
            if self.of[node] < Level.TIMED:
                continue
            timed = [operand for operand in operands if self.of[operand] == Level.TIMED]
            plain = all(straight[operand] for operand in timed)
            if op in _SUMS or op == ca.OP_INPUT:
                straight[node] = plain
            elif op in (ca.OP_MUL, ca.OP_SQ):
                straight[node] = plain and op == ca.OP_MUL and len(timed) == 1
            elif op in (*_CHOICES, ca.OP_DIV) and operands[op == ca.OP_DIV] not in timed:
                straight[node] = plain
            elif op in (ca.OP_SIN, ca.OP_COS) or (op == ca.OP_EXP and plain):
                straight[node] = False
            else:
                return False
        return True
