"""Tables, sentences and progress on the terminal."""

import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager

_QUIET_FOR_S = 2.0
_LINE_EVERY_S = 5.0


def print_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """The first column to the left and the others to the right. No cell is ever cut."""
    cells = [header, *rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for name, *values in cells:
        aligned = (value.rjust(n) for value, n in zip(values, widths[1:], strict=True))
        print("   ".join([name.ljust(widths[0]), *aligned]).rstrip())


def figure(value: float | None, spec: str, unit: str = "") -> str:
    return "undefined" if value is None else f"{value:{spec}} {unit}".rstrip()


@contextmanager
def progress_display() -> Iterator[Callable[[str, float], None]]:
    """A callback for a stage and its share done: a bar on a terminal, a line now and then in a log.

    Both go to standard error.
    """
    if not sys.stderr.isatty():
        yield _progress_lines()
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task("Starting", total=1.0)
        shown = ""

        def show(stage: str, share: float) -> None:
            nonlocal shown
            if stage != shown:
                bar.reset(task, description=stage.replace("[", r"\["))
                shown = stage
            bar.update(task, completed=share)

        yield show


def _progress_lines() -> Callable[[str, float], None]:
    due = time.monotonic() + _QUIET_FOR_S

    def show(stage: str, share: float) -> None:
        nonlocal due
        if time.monotonic() >= due and share > 0:
            print(f"{stage}: {share:.0%}", file=sys.stderr, flush=True)
            due = time.monotonic() + _LINE_EVERY_S

    return show
