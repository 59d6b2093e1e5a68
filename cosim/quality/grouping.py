"""How IEC 61000-4-7 shares out the bins between the harmonics."""

from functools import lru_cache

import numpy as np

from cosim.arrays import Floats
from cosim.quality.results import Method


@lru_cache(maxsize=8)
def grouping(
    cycles: int, orders: int, last_bin: int, method: Method, interharmonics: bool
) -> tuple[tuple[int, ...], Floats]:
    """The bins that count, and the share of each one's power that goes into each figure.

    The figures are the orders from 1 and then, if asked for, the interharmonics above each order
    from 0: centred subgroups beside harmonic subgroups, and otherwise interharmonic groups.
    """
    bins = np.arange(1, min(last_bin, cycles * orders + cycles // 2) + 1)
    bins = bins[bins % cycles > 0, None]
    distance = np.abs(bins - cycles * np.arange(1, orders + 1))
    if method == "groups":
        shares = (2 * distance < cycles) + 0.5 * (2 * distance == cycles)
    else:
        shares = (distance == 1) * float(method == "subgroups")
    if interharmonics:
        above = bins - cycles * np.arange(orders)
        margin = 2 if method == "subgroups" else 1
        shares = np.hstack([shares, (above >= margin) & (above <= cycles - margin)])
    used = shares.any(axis=1)
    return tuple(bins[used, 0].tolist()), shares[used]
