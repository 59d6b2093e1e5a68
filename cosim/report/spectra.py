"""Harmonics order by order, against a standard's limits."""

from collections.abc import Sequence

import numpy as np

from cosim.arrays import Floats
from cosim.report import scales
from cosim.report.page import Mark, Notes, Picture, Section, Table
from cosim.report.panels import FULL_WIDTH, Panel, Place, lay_out, strokes
from cosim.report.record import FILTER_OFF, WITH_FILTER, Record
from cosim.report.style import BLUE, LIMIT, PALE, RED, Pen
from cosim.report.wording import counted, listed
from cosim.results.spelling import minus, percent

_MOST_PANELS = 6
_FLOOR_PERCENT = 0.01
_HALO = Pen("white", 2.3)  # sets a limit off from a dark bar
_ABOVE = Pen(RED, 0, marker="v")


def spectra_section(after: Record, before: Record | None, names: Sequence[str]) -> Section:
    """The first of `names` as a figure, and all that a standard judges as a table."""
    judged = [name for name in names if after.verdict(name)]
    drawn = [name for name in names if len(_percent(after, name))]
    notes = _assumptions(after, names)
    if judged:
        notes.append(
            "The standards' limits are statistical and hold at the point of common coupling. "
            "A short record is within or above them, which settles nothing about compliance."
        )
    return Section(
        "Spectra against the limits" if judged else "Spectra",
        [
            _picture(after, before, drawn) if drawn else None,
            _table(after, before, judged) if judged else None,
            Notes(list(dict.fromkeys(notes))) if notes else None,
        ],
    )


def standing(record: Record, name: str, *, named: bool = False) -> Mark | None:
    """Whether a signal is within or above its limits, optionally with the standard's name."""
    if (standard := record.standard(name)) is None:
        return None
    verdict = standard.channels[name]
    text = "within" if verdict.within else "above"
    if named:
        what = (
            counted(len(verdict.orders_above), "order")
            if verdict.orders_above
            else verdict.total_name
        )
        text = (
            f"{text} {standard.standard}" if verdict.within else f"{what} above {standard.standard}"
        )
    return Mark(text, "good" if verdict.within else "bad")


def finding(record: Record, names: Sequence[str]) -> Mark | None:
    """One sentence on all of `names` that a standard judges."""
    verdicts = {name: verdict for name in names if (verdict := record.verdict(name))}
    above = [name for name, verdict in verdicts.items() if not verdict.within]
    if not (named := above or list(verdicts)):
        return None
    standards = dict.fromkeys(each.standard for each in map(record.standard, named) if each)
    return Mark(
        f"{listed(named, 4)} {'is' if len(named) == 1 else 'are'} "
        f"{'above' if above else 'within'} the limits of {listed(list(standards))}.",
        "bad" if above else "good",
    )


def draw_spectrum(
    place: Place, after: Record, before: Record | None, name: str, lowest: bool
) -> None:
    now, verdict, standard = _percent(after, name), after.verdict(name), after.standard(name)
    earlier = _percent(before, name) if before else np.empty(0)
    limits = verdict.limit_percent if verdict else {}
    orders, allowed = np.array([*limits], dtype=float), np.array([*limits.values()])
    last = len(now) + 1
    apart = 1 if last < 15 else 5 if last <= 60 else 10
    x = scales.Scale(1, last + 1, {n: str(n) for n in range(max(2, apart), last + 1, apart)})
    y = scales.logarithmic([1.2 * now, earlier, allowed, [_FLOOR_PERCENT, 0.5]], _FLOOR_PERCENT)
    title = f"{name} (% of {_reference_name(after, name)})"
    remark = standard.standard if standard else "not judged"
    panel = Panel(place, x, y, title, remark, "harmonic order" if lowest else "")
    panel.bars(2.0 + np.arange(len(earlier)), earlier, 0.8, PALE)
    panel.bars(2.0 + np.arange(len(now)), now, 0.4 if before else 0.55, BLUE)
    for pen in (_HALO, LIMIT):
        panel.line(strokes(orders - 0.45, orders + 0.45), strokes(allowed, allowed), pen)
    if verdict and (above := verdict.orders_above):
        lift = (y.high / y.low) ** (0.06 / place.box.height)
        tops = [min(verdict.percent[order] * lift, y.high / lift**0.5) for order in above]
        panel.line(above, tops, _ABOVE)


def _assumptions(record: Record, names: Sequence[str]) -> list[str]:
    """What the standards in use assumed, and why none of them judges some signals."""
    notes = [
        note for standard in map(record.standard, names) if standard for note in standard.notes
    ]
    unjudged: dict[str, list[str]] = {}
    for name in record.periodic(names):
        if record.limits and not record.standard(name):
            unjudged.setdefault(record.limits[-1].skipped[name], []).append(name)
    return notes + [f"Not judged, as {why}: {listed(each)}." for why, each in unjudged.items()]


def _percent(record: Record, name: str) -> Floats:
    """Orders 2 and up, in % of what the limits refer to, or else of the fundamental."""
    channel, verdict = record.analysis.channels[name], record.verdict(name)
    if verdict:
        return 100 * channel.spectrum[2:] / verdict.reference_rms
    if channel.thd_percent is None:
        return np.empty(0)
    return 100 * channel.spectrum[2:] / channel.spectrum[1]


def _reference_name(record: Record, name: str) -> str:
    verdict = record.verdict(name)
    return "demand current" if verdict and verdict.total_name == "TDD" else "fundamental"


def _picture(after: Record, before: Record | None, names: Sequence[str]) -> Picture:
    records = [after, before] if before else [after]
    clean = [
        name
        for name in names
        if not any((_percent(record, name) > _FLOOR_PERCENT).any() for record in records)
    ]
    names = [name for name in names if name not in clean] or names[:1]
    shown = names[:_MOST_PANELS]
    verdicts = [verdict for name in shown if (verdict := after.verdict(name))]
    key = [(FILTER_OFF, Pen(PALE, 7)), (WITH_FILTER, Pen(BLUE, 3.5))] if before else []
    key += [("limit", LIMIT)] if verdicts else []
    key += [("above its limit", _ABOVE)] if any(each.orders_above for each in verdicts) else []
    columns = 2 if len(shown) > 3 else 1
    rows = -(-len(shown) // columns)
    figure, places = lay_out(FULL_WIDTH, 1.15, rows, (1,) * columns, key)
    for at, name in enumerate(shown):
        column, row = divmod(at, rows)
        draw_spectrum(
            places[row][column], after, before, name, name in (shown[rows - 1], shown[-1])
        )
    caption = f"RMS value of each order, on a logarithmic scale from {_FLOOR_PERCENT:g} %."
    if clean:
        caption += f" No order of {listed(clean)} reaches that."
    if len(names) > len(shown):
        caption += f" Not drawn: {listed(names[len(shown) :])}."
    return Picture("spectra", figure, caption)


def _table(after: Record, before: Record | None, names: Sequence[str]) -> Table:
    rows = []
    tables: dict[str, list[str]] = {}
    for name in names:
        if verdict := after.verdict(name):
            tables.setdefault(f"{verdict.table}, for {verdict.basis}", []).append(name)
            rows.append(
                [
                    name,
                    *([standing(before, name) or "not judged"] if before else []),
                    standing(after, name) or "",
                    f"{verdict.total_name} {percent(verdict.total_percent)}",
                    "none"
                    if verdict.total_limit_percent is None
                    else f"{verdict.total_limit_percent:g} %",
                    str(len(verdict.orders_above)),
                    str(verdict.worst_order),
                    minus(f"{verdict.margin_percent:+.2f} points"),
                ]
            )
    runs = ["Filter off", "With the filter"] if before else ["Verdict"]
    header = ["Signal", *runs, "Total", "Its limit", "Orders above", "Worst order", "Its margin"]
    sources = " ".join(f"{listed(held)}: {table}." for table, held in tables.items())
    return Table(
        header, rows, f"{sources} The worst order is the one that is largest against its limit."
    )
