"""Harmonics, THD and unbalance in windows synchronised as IEC 61000-4-7 has them."""

from collections.abc import Collection, Mapping, Sequence
from typing import TYPE_CHECKING, get_args

import numpy as np

from cosim.errors import InputError, suggest
from cosim.quality import caveats
from cosim.quality.basis import Ratios, with_bases
from cosim.quality.channels import Kind
from cosim.quality.evidence import Channels
from cosim.quality.fourier import Windows
from cosim.quality.power import Measured, pairs_by_name, powers
from cosim.quality.results import Analysis, Channel, Method, Placement, Window, number
from cosim.quality.spectra import Spectra, measure, thd_percent
from cosim.quality.survey import (
    Survey,
    Unmeasurable,
    kinds_of,
    require_channel,
    require_settings,
    split_time,
    survey,
    too_short,
)
from cosim.quality.synchronise import all_windows, edge_window, refine, widen
from cosim.quality.unbalance import phase_sets, unbalances

if TYPE_CHECKING:
    import pandas as pd

MAX_CYCLES = 200
_STANDARDS_ORDERS = 50


def analyse(
    signals: "pd.DataFrame",
    *,
    units: Mapping[str, str] | None = None,
    nominal: float | None = None,
    frequency: float | None = None,
    orders: int = 40,
    method: Method = "subgroups",
    window: Placement = "all",
    cycles: int | None = None,
    kinds: Mapping[str, Kind] | None = None,
    phases: Sequence[Sequence[str]] = (),
    pairs: Mapping[str, str] | None = None,
    interharmonics: bool = False,
    ratios: Ratios | None = None,
    chosen: Collection[str] = (),
) -> Analysis:
    """Measure the harmonics of every column of `signals` against its column "time", in seconds.

    Parameters
    ----------
    units, kinds
        By channel. The unit, or else the name, tells a voltage from a current; `kinds` overrides.
    nominal, frequency
        In Hz. The actual frequency is sought within 15 % of `nominal`, or anywhere without it.
        `frequency` fixes it instead.
    orders
        The last order of the THD.
    method
        "subgroups" adds each harmonic's two neighbouring bins, and "groups" all bins up to the
        midpoints, given three cycles or more. "bins" adds none.
    window
        "all" takes the RMS over consecutive windows; "last" is one that ends at the last row.
    cycles
        In a window: by default 12 at 60 Hz, and otherwise 10.
    phases
        Three-phase sets, besides those that their names give away.
    pairs
        The voltage that goes with each current, for the power. By default the names tell.
    interharmonics
        Also measure what lies between the orders.
    ratios
        For `check`: a channel's primary value for a recorded one, 1 by default. With None, a
        voltage is taken as primary only if it is a supply's.
    chosen
        The channels whose fundamental counts, where the record holds several.

    What cannot be measured is None, with the reason among the notes.
    """
    require_settings(nominal, frequency, orders)
    _require_window(method, window, cycles)
    time, columns = split_time(signals)
    units = {name: (units or {}).get(name) or "" for name in columns}
    kinds = kinds_of(list(columns), units, kinds or {})
    sets = phase_sets(kinds, phases)
    for name in (*(pairs or {}), *(pairs or {}).values()):
        require_channel(name, list(columns))
    notes: list[str] = []
    with np.errstate(all="ignore"):
        try:
            found = survey(
                time, columns, Channels(kinds, units, chosen), nominal, frequency, window, notes
            )
            actual = 1 / (found.clock.period * found.sampled.step)
            wanted = cycles or standard_cycles(nominal or actual)
            windows, support = _place(found, window, wanted, notes)
            covered = found.covered_orders(windows)
        except Unmeasurable as reason:
            blank = {name: Channel(kinds[name], units[name]) for name in columns}
            return Analysis(frequency, None, None, 0, method, blank, {}, (*notes, str(reason)))
        if windows.cycles < 3:
            method = "bins"
        measured = min(max(orders, _STANDARDS_ORDERS), covered)
        evenly = list(found.sampled.columns.values())
        spectra = measure(evenly, windows, support, measured, method, interharmonics)
        channels = {
            name: _channel(spectra, at, orders, kinds[name], units[name])
            for at, name in enumerate(columns)
        }
        unbalance = unbalances(sets, channels, spectra.fundamental, notes)
        found_sets = {name: sets[name].members for name in unbalance}
        pairs = pairs_by_name(channels, found_sets) if pairs is None else pairs
        phasors = dict(zip(columns, spectra.fundamental, strict=True))
        power = powers(
            pairs, found_sets, Measured(channels, found.sampled.columns, phasors, windows)
        )
        channels = with_bases(channels, found_sets, power, ratios or {})
        notes += caveats.on_orders(found.sampled, windows, orders, covered)
        notes += caveats.on_frequency(found.sampled, windows)
        notes += caveats.on_channels(channels, spectra)
    mean_frequency = frequency or float(1 / (windows.period.mean() * found.sampled.step))
    used = _span(found, windows), min(orders, covered), method
    return Analysis(mean_frequency, found.source, *used, channels, unbalance, tuple(notes), power)


def standard_cycles(frequency: float) -> int:
    """The cycles in a window of IEC 61000-4-7."""
    return 12 if 55 <= frequency <= 69 else 10


def _require_window(method: str, window: str, cycles: int | None) -> None:
    for what, value, choices in (("method", method, Method), ("window", window, Placement)):
        if value not in get_args(choices):
            raise InputError(f"There is no {what} '{value}'. {suggest(value, get_args(choices))}")
    if cycles is not None and not 1 <= cycles <= MAX_CYCLES:
        raise InputError(f"A window must have from 1 to {MAX_CYCLES} cycles, not {cycles}.")


def _place(
    found: Survey, placement: Placement, wanted: int, notes: list[str]
) -> tuple[Windows, Windows]:
    """The windows, and for each one of two cycles or more that holds it."""
    clock, sampled = found.clock, found.sampled
    edge = edge_window(clock, sampled.stretches, wanted, at_end=placement == "last")
    if edge is None:
        raise Unmeasurable(too_short(sampled, clock.period))
    if edge.cycles < wanted:
        notes.append(
            f"The record has no unbroken {wanted} cycles for a window, so it is analysed on "
            f"{edge.cycles} whole cycle{'s' if edge.cycles > 1 else ''}."
        )
    if placement == "all" and len(sampled.time) > 1.9 * edge.length[0]:
        windows = all_windows(clock, sampled.stretches, edge.cycles)
        if len(windows) > 1:
            return refine(clock, windows)
    if placement == "last" and edge.high[0] < len(sampled.time):
        notes.append("The last rows are too broken for a window, so an earlier one is used.")
    return edge, widen(edge, float(placement == "last"))


def _span(found: Survey, windows: Windows) -> Window:
    start = found.sampled.time_at(windows.start, windows.low)
    stop = start[-1] + windows.length[-1] * found.sampled.step
    span = [round(float(instant), 12) + 0.0 for instant in (start[0], stop)]
    return Window(windows.cycles, len(windows), *span)


def _channel(spectra: Spectra, at: int, orders: int, kind: Kind, unit: str) -> Channel:
    """One channel over all its windows, as the RMS of each order (IEC 61000-4-30)."""
    whole = np.isfinite(spectra.power[at]).all(axis=1)
    if not whole.any():
        return Channel(kind, unit)
    powers, floors = spectra.power[at, whole], spectra.floor[at, whole]
    power = powers.mean(axis=0)
    thd = number(thd_percent(power[: orders + 1], floors.mean()))
    each = thd_percent(powers[:, : orders + 1], floors)
    each = each[np.isfinite(each)]
    spectrum = np.sqrt(power)
    fundamental = np.mean(np.abs(spectra.fundamental[at, whole]) ** 2) / 2
    distortion = 100 * np.sqrt(spectra.rest[at, whole].mean() / fundamental)
    return Channel(
        kind,
        unit,
        thd_percent=thd,
        fundamental_rms=number(spectrum[1]),
        rms=number(np.sqrt(spectra.mean_square[at, whole].mean())),
        mean=number(spectra.mean[at, whole].mean()),
        thd_range_percent=(
            (float(each.min()), float(each.max())) if thd is not None and len(each) else None
        ),
        magnitudes=spectrum[: orders + 1],
        spectrum=spectrum,
        phases_deg=np.degrees(spectra.phases[at, : orders + 1]),
        distortion_percent=None if thd is None else number(distortion),
        minimum=number(spectra.minimum[at, whole].min()),
        maximum=number(spectra.maximum[at, whole].max()),
        interharmonics=np.sqrt(spectra.interharmonics[at, whole, :orders].mean(axis=0)),
    )
