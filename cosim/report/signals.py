"""Every signal's THD and amplitude, as cards for the top of the page and as a table."""

from collections.abc import Sequence

from cosim.quality import Channel
from cosim.report.page import Card, Notes, Section, Table
from cosim.report.record import Record
from cosim.report.spectra import standing
from cosim.report.wording import percent, quantity

_MOST_CARDS = 6


def cards(after: Record, before: Record | None, names: Sequence[str]) -> list[Card]:
    return [
        Card(
            name,
            percent(before.analysis.channels[name].thd_percent) if before else None,
            percent(after.analysis.channels[name].thd_percent),
            standing(after, name, named=True),
        )
        for name in names[:_MOST_CARDS]
    ]


def signals_section(
    after: Record, before: Record | None, names: Sequence[str], notes: Sequence[str]
) -> Section:
    channels = after.analysis.channels
    if before:
        header = ["THD, filter off", "THD, with it", "Amplitude, filter off", "Amplitude, with it"]
        rows = [_compared(name, before.analysis.channels[name], channels[name]) for name in names]
    else:
        header = ["THD", "Amplitude", "RMS", "Mean"]
        rows = [_alone(name, channels[name]) for name in names]
    caption = f"{after.analysis.describe()} Amplitude is the fundamental's peak."
    if before and abs(before.end - after.end) > (after.period or 0.0):
        caption += f" With the filter off: {before.analysis.describe()}"
    measured = rows and after.analysis.window
    return Section(
        "Signals",
        [
            Table(["Signal", *header], rows, caption) if measured else None,
            _unbalance(after, before, names),
            Notes(list(dict.fromkeys([*notes, *after.analysis.notes]))),
        ],
    )


def _amplitude(channel: Channel) -> str:
    return quantity(None if channel.thd_percent is None else channel.amplitude, channel.unit, 5)


def _compared(name: str, off: Channel, on: Channel) -> list[str]:
    thd = percent(off.thd_percent), percent(on.thd_percent)
    return [name, *thd, _amplitude(off), _amplitude(on)]


def _alone(name: str, channel: Channel) -> list[str]:
    rms, mean = channel.rms, channel.mean
    if rms and mean and abs(mean) < 1e-6 * rms:  # what is left of rounding
        mean = 0.0
    sizes = quantity(rms, channel.unit, 5), quantity(mean, channel.unit)
    return [name, percent(channel.thd_percent), _amplitude(channel), *sizes]


def _unbalance(after: Record, before: Record | None, names: Sequence[str]) -> Table | None:
    records = {", filter off": before, ", with it": after} if before else {"": after}
    rows = []
    for name, found in after.analysis.unbalance.items():
        if found.phases[0] in names:
            sets = [record.analysis.unbalance.get(name) for record in records.values()]
            negative = (percent(each.negative_percent if each else None) for each in sets)
            zero = (percent(each.zero_percent if each else None) for each in sets)
            rows.append([name, *negative, *zero])
    header = [f"{sequence}{when}" for sequence in ("Negative", "Zero") for when in records]
    caption = "The fundamental's negative and zero sequence, in % of its positive sequence."
    return Table(["Unbalance", *header], rows, caption) if rows else None
