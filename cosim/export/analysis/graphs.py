"""Graph algorithms on the pattern of a system: for each row, the columns that it holds."""

from collections.abc import Collection, Sequence
from graphlib import TopologicalSorter

import numpy as np
from scipy.sparse import csgraph, csr_array, identity
from scipy.sparse.linalg import splu

Pattern = Sequence[Collection[int]]


def _matrix(rows: Pattern, width: int) -> csr_array:
    columns = np.array([column for row in rows for column in sorted(row)], dtype=np.int32)
    starts = np.cumsum([0, *map(len, rows)], dtype=np.int32)
    return csr_array((np.ones(len(columns)), columns, starts), shape=(len(rows), width))


def match(rows: Pattern, width: int) -> list[int]:
    """A column of its own for as many rows as possible, and -1 for the others."""
    if not width or not rows:
        return [-1] * len(rows)
    return csgraph.maximum_bipartite_matching(_matrix(rows, width), perm_type="column").tolist()


def blocks(rows: Pattern) -> list[tuple[list[int], list[int]]]:
    """The smallest sets of rows and columns that must be solved together, in solving order."""
    if not rows:
        return []
    own = match(rows, len(rows))
    owner = {column: row for row, column in enumerate(own)}
    needs = [{owner[column] for column in row} for row in rows]
    labels = csgraph.connected_components(_matrix(needs, len(rows)), connection="strong")[
        1
    ].tolist()
    members: dict[int, list[int]] = {}
    order: TopologicalSorter[int] = TopologicalSorter()
    for row, label in enumerate(labels):
        members.setdefault(label, []).append(row)
        order.add(label, *sorted({labels[other] for other in needs[row]} - {label}))
    return [
        (members[label], [own[row] for row in members[label]]) for label in order.static_order()
    ]


def column_order(rows: Pattern) -> list[int]:
    """An order of elimination that keeps LU factors sparse, whichever rows become pivots."""
    size = len(rows)
    if size < 3:
        return list(range(size))
    matched = [
        row
        for _, row in sorted(zip(match(rows, size), rows, strict=True), key=lambda pair: pair[0])
    ]
    dominant = _matrix(matched, size) + (size + 1) * identity(size)
    return np.argsort(splu(dominant.tocsc(), permc_spec="COLAMD").perm_c).tolist()
