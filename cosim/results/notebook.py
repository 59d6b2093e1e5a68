"""A run as the HTML that a notebook shows."""

from html import escape

from cosim.results import overview
from cosim.results.run import Run, both_analyses
from cosim.results.summary import checked

_MOST_ROWS = 60


def as_html(run: Run) -> str:
    summary = checked(run.summary)
    runs = overview.before_and_after(*both_analyses(run))
    parts = [f"<p><b>{escape(overview.headline(summary))}</b></p>"]
    parts += map(_table, overview.listings(runs, summary.signals.shown(summary.units)))
    warnings = (f"Warning: {text}" for text in (summary.failure, *summary.warnings) if text)
    sentences = overview.worst_period(summary), *warnings
    return "\n".join([*parts, *(f"<p>{escape(text)}</p>" for text in sentences if text)])


def _table(listing: overview.Listing) -> str:
    def row(cells: list[str], tag: str) -> str:
        return f"<tr>{''.join(f'<{tag}>{escape(cell)}</{tag}>' for cell in cells)}</tr>"

    body = "".join(row(cells, "td") for cells in listing.rows[:_MOST_ROWS])
    more = len(listing.rows) - _MOST_ROWS
    table = f"<table><thead>{row(listing.header, 'th')}</thead><tbody>{body}</tbody></table>"
    return table + (f"<p>and {more} more</p>" if more > 0 else "")
