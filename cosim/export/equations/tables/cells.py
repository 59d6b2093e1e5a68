"""A table's numbers, read at a position that is known only when the model runs."""

from typing import Any

import casadi as ca

from cosim.export.equations.dae import Dae, Scalar, read
from cosim.export.equations.subscripts import picked
from cosim.export.equations.values import folded, is_symbolic

Matrix = Any  # a casadi.DM of numbers, or a casadi.SX where parameters can change it


class Cells:
    """A matrix's entries, column after column. Numbers go into the FMU's data when first read."""

    def __init__(self, dae: Dae, matrix: Matrix) -> None:
        self.dae, self.settable = dae, is_symbolic(matrix)
        if self.settable:
            self.items = [folded(item) for item in ca.densify(matrix).elements()]
        else:
            self.items = matrix.full().ravel("F").tolist()
        self.offset: int | None = None

    def __len__(self) -> int:
        return len(self.items)

    def at(self, position: Scalar) -> Scalar:
        """Positions count from 0."""
        if not is_symbolic(position := folded(position)):
            return self.items[round(position)]
        if self.settable:
            return picked(self.items, position, 0)
        if self.offset is None:
            self.offset = len(self.dae.data)
            self.dae.data += self.items
        return read(0, self.offset + position)

    def last_before(self, value: Scalar, strictly: bool = False) -> Scalar:
        """The last position, in rising cells, that holds at most `value`; -1 if there is none."""

        def passed(cell: Scalar) -> Scalar:
            return cell < value if strictly else cell <= value

        if self.settable:
            return folded(sum(map(passed, self.items)) - 1)
        # A binary search whose steps are the same for every value.
        position, left = 0, len(self)
        while left > 1:
            half = left // 2
            position = position + half * passed(self.at(position + half))
            left -= half
        return folded(position + passed(self.at(position)) - 1)
