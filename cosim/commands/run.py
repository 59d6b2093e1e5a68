"""`cosim run`: one scenario, from the model to the report."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from cosim.commands.options import (
    INTERRUPTED,
    LIMIT_EXCEEDED,
    Assignments,
    OutFolder,
    ScenarioName,
    output_folder,
)
from cosim.commands.terminal import print_table, progress_display
from cosim.errors import Interrupted, SimulationError

if TYPE_CHECKING:
    from cosim.studies.single import Result

_MOST_ROWS = 24


def command(
    scenario: ScenarioName,
    assignments: Assignments = None,
    out: OutFolder = None,
    check: Annotated[
        str | None,
        typer.Option(metavar="STANDARD", help="As for 'cosim thd'; exit with 3 above a limit."),
    ] = None,
    report: Annotated[bool, typer.Option(help="Draw the figures and report.html.")] = True,
) -> None:
    """Run a scenario, and write its signals, summary and report."""
    from cosim.results.folder import files_read, files_to_write
    from cosim.scenario import load_scenario
    from cosim.scenario.keys import parse_assignments
    from cosim.studies.single import run

    overrides = parse_assignments(assignments or [])
    if check:
        overrides["quality.check"] = check
    loaded = load_scenario(scenario, overrides)
    folder = output_folder(out, scenario, "", files_to_write(loaded, report), files_read(loaded))
    try:
        with progress_display() as progress:
            result = run(loaded, progress=progress)
            progress("Writing", 0.0)
            _save(result, folder, report)
    except SimulationError as error:
        raise SimulationError(f"{error}{_save_partial(error.result, folder, report)}") from error
    except Interrupted as stop:
        print(f"Interrupted.{_save_partial(stop.result, folder, False)}", file=sys.stderr)
        raise typer.Exit(INTERRUPTED) from None
    _print_result(result, folder, report)
    if loaded.quality.check:
        raise typer.Exit(_print_check(result.summary["check"]))


def _save(result: "Result", folder: Path, report: bool) -> None:
    """A finished run is kept, even if Ctrl-C comes while it is being written."""
    try:
        result.save(folder, report=report)
    except KeyboardInterrupt:
        result.save(folder, report=False)
        print(f"Interrupted. The whole run is in {folder}, without a report.", file=sys.stderr)
        raise typer.Exit(INTERRUPTED) from None


def _save_partial(result: "Result | None", folder: Path, report: bool) -> str:
    """Save what there is, and return a line that says so."""
    if result is None or result.signals.empty:
        return ""
    result.save(folder, report=report)
    return f"\nThe signals up to then are in {folder}, marked as partial."


def _print_result(result: "Result", folder: Path, report: bool) -> None:
    from cosim.results import overview
    from cosim.results.run import both_analyses
    from cosim.results.summary import checked

    summary = checked(result.summary)
    after, before = both_analyses(result)
    names = summary.signals.shown(summary.units)
    tables = overview.listings(overview.before_and_after(after, before), names)
    sentences = [overview.worst_period(summary), overview.stability(summary)]
    if before:
        tables.append(effort := overview.effort_listing(summary, result.scenario))
        sentences.insert(0, effort.caption)
    for header, rows, _ in tables:
        for row in rows:
            shaped = before and header[0] == "Signal" and row[0] in summary.signals.shape
            row[0] += " (shaped)" if shaped else ""
        print_table(header, ([_plain(cell) for cell in row] for row in rows[:_MOST_ROWS]))
        more = len(rows) - _MOST_ROWS
        print(f"and {more} more in summary.json\n" if more > 0 else "")
    if window := after.window:
        print(
            f"THD is of orders 2 to {after.orders}, from {window.start:.6g} s to "
            f"{window.stop:.6g} s, at {after.frequency:.5g} Hz."
        )
    for sentence in filter(None, sentences):
        print(_plain(sentence))
    for note in (*summary.notes, *after.notes):
        print(f"Note: {note}")
    if before:
        print(f"\nVerdict: {summary.verdict}. {overview.headline(summary)}")
    for warning in summary.warnings:
        print(f"Warning: {warning}")
    print(f"\nResults are in {folder}" + (f"; open {folder / 'report.html'}" if report else ""))


def _plain(text: str) -> str:
    return text.replace("−", "-")


def _print_check(check: dict[str, Any] | None) -> int:
    """Print the standard's verdicts, and return the exit status."""
    if check is None:
        return 2  # a warning has said why no signal could be judged
    verdicts = check["after"]
    print(f"\n{verdicts['standard']}:")
    for name, verdict in verdicts["channels"].items():
        print(
            f"  {name} is {'within' if verdict['within'] else 'ABOVE'} the limits; worst order "
            f"{verdict['worst_order']}, with a margin of {verdict['margin_percent']:.2f} points."
        )
        if basis := verdict.get("basis"):
            print(f"    For {basis}.")
    for note in verdicts["notes"]:
        print(f"  {note}")
    return 0 if verdicts["within"] else LIMIT_EXCEEDED
