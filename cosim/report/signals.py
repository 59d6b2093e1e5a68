"""Every signal's THD and amplitude, as cards for the top of the page and as a table."""

from collections.abc import Sequence

from cosim.report.page import Card, Notes, Section, Table
from cosim.report.record import Record
from cosim.report.spectra import standing
from cosim.results.overview import listings
from cosim.results.spelling import percent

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
    runs = {"": after.analysis}
    measured = [after.analysis.describe()]
    if before:
        runs = {", filter off": before.analysis, ", with it": after.analysis}
        if abs(before.end - after.end) > (after.period or 0.0):
            measured.append(f"With the filter off: {before.analysis.describe()}")
    tables = [Table(*listing) for listing in listings(runs, names)]
    sentences = [*(measured if tables else []), *notes, *after.analysis.notes]
    return Section("Signals", [*tables, Notes(list(dict.fromkeys(sentences)))])
