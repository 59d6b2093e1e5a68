"""Power, where a voltage goes with a current: for one phase and for three."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from cosim.arrays import Complexes, Floats
from cosim.quality.channels import is_between_lines, place_of, si_factor
from cosim.quality.fourier import Windows, cut, mean
from cosim.quality.results import Channel, Power

Group = tuple[str, ...]
Sets = Mapping[str, Group]

# The voltages to an artificial star point, from those between the lines ab, bc and ca.
_TO_STAR = np.array([[1, 0, -1], [-1, 1, 0], [0, -1, 1]]) / 3


def pairs_by_name(channels: Mapping[str, Channel], sets: Sets) -> dict[str, str]:
    """The voltage for each current: the record's only one, or the one named for the same place."""
    voltages, currents = (_groups(channels, sets, kind) for kind in ("voltage", "current"))
    at_place: dict[tuple[int, str], list[Group]] = defaultdict(list)
    phases: list[Group] = [(name,) for one in voltages if len(one) == 3 for name in one]
    for group in voltages + phases:
        at_place[len(group), place_of(group[0])].append(group)
    # Beside one set of phase voltages, a neutral's or a busbar's single voltage leaves no doubt.
    rivals: dict[int, list[Group]] = {
        1: voltages,
        3: [group for group in voltages if len(group) == 3],
    }
    pairs: dict[str, str] = {}
    for group in currents:
        fitting = rivals[len(group)]
        if len(fitting) != 1 or len(fitting[0]) != len(group):
            fitting = at_place[len(group), place_of(group[0])]
        if len(fitting) == 1 and (len(group) == 3 or not is_between_lines(fitting[0][0])):
            pairs |= dict(zip(group, fitting[0], strict=True))
    return pairs


@dataclass(frozen=True)
class Measured:
    """The channels in their windows."""

    channels: Mapping[str, Channel]
    columns: Mapping[str, Floats]
    phasors: Mapping[str, Complexes]  # the fundamental's peak in each window
    windows: Windows

    def in_si(self, names: Sequence[str], batch: slice) -> tuple[Floats, Complexes]:
        """Rows shaped (phase, window, row), and phasors shaped (phase, window)."""
        factors = np.array([[si_factor(self.channels[name].unit)] for name in names])
        rows = cut([self.columns[name] for name in names], self.windows[batch]) * factors[..., None]
        phasors = np.array([self.phasors[name][batch] for name in names]) * factors
        return rows, phasors


def powers(pairs: Mapping[str, str], sets: Sets, measured: Measured) -> dict[str, Power]:
    """By the current's name, and for three phases together by their set's name."""
    circuits: dict[str, tuple[str, ...]] = {current: (current,) for current in pairs}
    for name, members in sets.items():
        if len({pairs[member] for member in members if member in pairs}) == 3:
            circuits[name] = members
            if all(is_between_lines(pairs[member]) for member in members):
                for member in members:  # which then has no power of its own
                    circuits.pop(member, None)
    found = {}
    for name, currents in circuits.items():
        voltages = tuple(pairs[current] for current in currents)
        if power := _power(voltages, currents, measured):
            found[name] = power
    return found


def _groups(channels: Mapping[str, Channel], sets: Sets, kind: str) -> list[Group]:
    """The three-phase sets of one kind, and the single channels that alternate."""
    whole = list(sets.values())
    taken = {name for one in whole for name in one}
    alive = (name for name, channel in channels.items() if channel.thd_percent is not None)
    groups = [*whole, *((name,) for name in alive if name not in taken)]
    return [group for group in groups if channels[group[0]].kind == kind]


def _power(
    voltages: tuple[str, ...], currents: tuple[str, ...], measured: Measured
) -> Power | None:
    parts = []
    for batch in measured.windows.batches(2 * len(currents)):
        (v, v_1), (i, i_1) = measured.in_si(voltages, batch), measured.in_si(currents, batch)
        if len(voltages) == 3 and all(map(is_between_lines, voltages)):
            v, v_1 = np.tensordot(_TO_STAR, v, axes=1), _TO_STAR @ v_1
        s_1 = v_1 * i_1.conj() / 2
        means = [mean(product, measured.windows[batch]) for product in (v * i, v * v, i * i)]
        parts.append(np.array([*means, s_1.real, s_1.imag]))
    products = np.concatenate(parts, axis=-1)
    whole = np.isfinite(products).all(axis=(0, 1))
    if not whole.any():
        return None
    active, v_squared, i_squared, p_1, q_1 = products[..., whole].mean(axis=-1)
    alternating = all(
        any(measured.channels[name].thd_percent is not None for name in names)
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
