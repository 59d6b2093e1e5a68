"""Unbalance: the symmetrical components of three-phase sets."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from cosim.arrays import Complexes
from cosim.errors import InputError
from cosim.quality.channels import Kind, kind_of, three_phase_sets
from cosim.quality.results import Channel, Unbalance
from cosim.quality.survey import require_channel


@dataclass(frozen=True)
class PhaseSet:
    """`tolerance` is the most unbalance, as a ratio, at which the channels still pass for a set."""

    members: tuple[str, ...]
    tolerance: float


def phase_sets(kinds: Mapping[str, Kind], given: Sequence[Sequence[str]]) -> dict[str, PhaseSet]:
    """The sets that the user gives, and those that the other channels' names suggest."""
    sets = {}
    for members in given:
        if len(set(members)) != 3 or len(members) != 3:
            raise InputError(f"A three-phase set needs three channels, not {', '.join(members)}.")
        for name in members:
            require_channel(name, list(kinds))
        name = next(iter(three_phase_sets(members)), ",".join(members))
        sets[name] = PhaseSet(tuple(members), 1e9)
    taken = {name for members in given for name in members}
    for name, found in three_phase_sets(name for name in kinds if name not in taken).items():
        if len({kinds[member] for member in found}) == 1:
            # Sections of one line are numbered like phases, but are nearly in phase. And CH1 to
            # CH3 may be anything, so they have to look the part.
            sets[name] = PhaseSet(found, 0.3 if kind_of(found[0]) == "other" else 2.1)
    return sets


def unbalances(
    sets: dict[str, PhaseSet], channels: dict[str, Channel], phasors: Complexes, notes: list[str]
) -> dict[str, Unbalance]:
    """`phasors` holds the fundamental of each channel in each window."""
    rows = {name: at for at, name in enumerate(channels)}
    found = {}
    for name, candidate in sets.items():
        first, second, third = members = candidate.members
        zero, positive, negative = _sequences(phasors[[rows[member] for member in members]])
        if backwards := negative > 1.5 * positive:
            members, positive, negative = (first, third, second), negative, positive
        alive = any(channels[member].thd_percent is not None for member in members)
        if not (alive and zero + negative < candidate.tolerance * positive):
            continue
        if backwards:
            notes.append(f"The phases of {name} turn backwards, and are taken in that order.")
        found[name] = Unbalance(members, positive, 100 * negative / positive, 100 * zero / positive)
    return found


def _sequences(phasors: Complexes) -> list[float]:
    """The RMS of the zero, positive and negative sequence, from peak phasors (phase, window)."""
    whole = np.isfinite(phasors).all(axis=0)
    power = np.abs(np.fft.ifft(phasors[:, whole], axis=0)) ** 2 / 2
    return np.sqrt(power.sum(axis=1) / whole.sum()).tolist()
