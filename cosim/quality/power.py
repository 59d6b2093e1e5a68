"""Power, where a voltage goes with a current: for one phase and for three."""

from collections.abc import Iterable, Mapping

import numpy as np

from cosim.arrays import Floats
from cosim.quality.channels import is_between_lines, place_of, si_factor
from cosim.quality.fourier import Windows, cut, mean, series
from cosim.quality.results import Channel, Power

Sets = Mapping[str, tuple[str, ...]]

_FITTED_ORDERS = 15  # with the fundamental, lest they leak into it
# The voltages to an artificial star point, from those between the lines ab, bc and ca.
_TO_STAR = np.array([[1, 0, -1], [-1, 1, 0], [0, -1, 1]]) / 3


def pairs_by_name(channels: Mapping[str, Channel], sets: Sets) -> dict[str, str]:
    """The voltage for each current: the record's only one, or the one named for the same place."""
    voltages, currents = (_groups(channels, sets, kind) for kind in ("voltage", "current"))
    pairs: dict[str, str] = {}
    for group in currents:
        fitting = [other for other in voltages if len(other) == len(group)]
        if len(voltages) > 1:
            named = [other for other in fitting if place_of(other[0]) == place_of(group[0])]
            sole_sets = len(group) == 3 and len(fitting) == 1
            fitting = fitting if sole_sets else named
        if len(fitting) == 1 and (len(group) == 3 or not is_between_lines(fitting[0][0])):
            pairs |= dict(zip(group, fitting[0], strict=True))
    return pairs


def powers(
    pairs: Mapping[str, str],
    sets: Sets,
    channels: Mapping[str, Channel],
    columns: Mapping[str, Floats],
    windows: Windows,
) -> dict[str, Power]:
    """By the current's name, and for three phases together by their set's name."""
    circuits: dict[str, tuple[str, ...]] = {current: (current,) for current in pairs}
    for name, members in sets.items():
        if len({pairs[member] for member in members if member in pairs}) == 3:
            circuits[name] = members
            if all(is_between_lines(pairs[member]) for member in members):
                circuits = {key: one for key, one in circuits.items() if key not in members}
    found = {}
    for name, currents in circuits.items():
        voltages = tuple(pairs[current] for current in currents)
        if power := _power(voltages, currents, channels, columns, windows):
            found[name] = power
    return found


def _groups(channels: Mapping[str, Channel], sets: Sets, kind: str) -> list[tuple[str, ...]]:
    """The three-phase sets of one kind, and the single channels that alternate."""
    whole = list(sets.values())
    taken = {name for one in whole for name in one}
    alive = (name for name, channel in channels.items() if channel.thd_percent is not None)
    groups = [*whole, *((name,) for name in alive if name not in taken)]
    return [group for group in groups if channels[group[0]].kind == kind]


def _power(
    voltages: tuple[str, ...],
    currents: tuple[str, ...],
    channels: Mapping[str, Channel],
    columns: Mapping[str, Floats],
    windows: Windows,
) -> Power | None:
    def in_si(names: Iterable[str], part: Windows) -> Floats:
        return np.stack([cut([columns[n]], part)[0] * si_factor(channels[n].unit) for n in names])

    parts = []
    for batch in windows.batches(2 * len(currents)):
        v, i = in_si(voltages, windows[batch]), in_si(currents, windows[batch])
        if len(voltages) == 3 and all(map(is_between_lines, voltages)):
            v = np.tensordot(_TO_STAR, v, axes=1)
        parts.append(_products(v, i, windows[batch]))
    products = np.concatenate(parts, axis=-1)
    whole = np.isfinite(products).all(axis=(0, 1))
    if not whole.any():
        return None
    active, v_squared, i_squared, p_1, q_1 = products[..., whole].mean(axis=-1)
    alternating = all(
        any(channels[name].thd_percent is not None for name in names)
        for names in (voltages, currents)
    )
    apparent = float(np.sqrt(v_squared * i_squared).sum())
    return Power(
        voltages,
        currents,
        active=float(active.sum()),
        reactive=float(q_1.sum()),
        apparent=apparent,
        displacement_factor=float(np.cos(np.arctan2(q_1.sum(), p_1.sum())))
        if alternating
        else None,
        power_factor=float(np.clip(active.sum() / apparent, -1, 1)) if apparent else None,
    )


def _products(v: Floats, i: Floats, windows: Windows) -> Floats:
    """Mean v·i, v² and i², and the fundamental's P and Q: shaped (5, phase, window)."""
    orders = min(windows.highest_order(), _FITTED_ORDERS)
    v_1, i_1 = (series(block, windows, orders)[0][..., 1] for block in (v, i))
    s_1 = v_1 * i_1.conj() / 2
    means = [mean(product, windows) for product in (v * i, v * v, i * i)]
    return np.array([*means, s_1.real, s_1.imag])
