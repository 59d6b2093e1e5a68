"""The parts of a report, and the HTML file that they make."""

import base64
import functools
import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import jinja2
from markupsafe import Markup
from matplotlib.figure import Figure

from cosim.files import cache_folder
from cosim.report.style import save_figure
from cosim.report.wording import printable
from cosim.version import VERSION

Tone = Literal["good", "bad", "neutral"]

MOST_ROWS = 200


@dataclass(frozen=True)
class Mark:
    """A word of judgement. Its tone adds a colour and a sign, never a meaning of its own."""

    text: str
    tone: Tone


@dataclass(frozen=True)
class Table:
    """Rows that start with a name. Without a header they are pairs of a name and a value."""

    header: Sequence[str]
    rows: Sequence[Sequence[str | Mark]]
    caption: str = ""


@dataclass(frozen=True)
class Picture:
    """A figure, the name of its files, and what it shows."""

    name: str
    figure: Figure
    caption: str


@dataclass(frozen=True)
class Notes:
    sentences: Sequence[str]


@dataclass(frozen=True)
class Code:
    text: str


Block = str | Table | Picture | Notes | Code


@dataclass(frozen=True)
class Section:
    """A section without blocks is left out."""

    title: str
    blocks: Sequence[Block | None]


@dataclass(frozen=True)
class Card:
    """One signal's THD, at the top of the page."""

    name: str
    before: str | None
    after: str
    mark: Mark | None


@dataclass(frozen=True)
class Page:
    """`check` is the finding of a standard that was asked for. Each of `rows` is side by side."""

    title: str
    subtitle: str
    verdict: Mark
    cards: Sequence[Card]
    rows: Sequence[Sequence[Section]]
    warnings: Sequence[str] = ()
    check: Mark | None = None


def write_page(page: Page, folder: Path) -> None:
    """Write report.html, with every figure inside it and also beside it."""
    (folder / "report.html").write_text(_html(page, folder), encoding="utf-8", newline="\n")


def _html(page: Page, folder: Path) -> str:
    def embed(picture: Picture) -> str:
        svg = save_figure(picture.figure, folder, picture.name)
        return Markup(f"data:image/svg+xml;base64,{base64.b64encode(svg).decode()}")

    return _template().render(page=page, embed=embed, version=VERSION)


@functools.cache
def _template() -> jinja2.Template:
    try:  # compiling the template takes as long as drawing a figure
        folder = cache_folder("templates")
        cache = jinja2.FileSystemBytecodeCache(str(folder)) if os.access(folder, os.W_OK) else None
    except OSError:
        cache = None
    environment = jinja2.Environment(
        bytecode_cache=cache,
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: printable(value) if type(value) is str else value,
    )
    environment.globals.update(kind=lambda block: type(block).__name__, most_rows=MOST_ROWS)
    return environment.get_template("page.html")
