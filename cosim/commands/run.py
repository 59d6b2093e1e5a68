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
from cosim.commands.terminal import figure, print_table, progress_display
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
        typer.Option(metavar="STANDARD", help="en50160 or ieee519; exit with 3 above a limit."),
    ] = None,
    report: Annotated[bool, typer.Option(help="Draw the figures and report.html.")] = True,
) -> None:
    """Run a scenario, and write its signals, summary and report."""
    from cosim.plant import prestart

    prestart()  # the FMU's process starts while this one imports
    from cosim.quality.verdicts import standard_named
    from cosim.results.folder import files_read, files_to_write
    from cosim.scenario import load_scenario
    from cosim.scenario.keys import parse_assignments
    from cosim.studies.single import run

    overrides = parse_assignments(assignments or [])
    if check:
        overrides["quality.check"] = standard_named(check)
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
    summary = result.summary
    _print_signals(summary)
    print()
    controlled = summary["verdict"] != "uncontrolled"
    for name, effort in summary["filter"].items() if controlled else ():
        unit = summary["units"][name]
        peak, rms = figure(effort["peak"], ".4g", unit), figure(effort["settled_rms"], ".4g", unit)
        print(f"Filter {name}: peak {peak}, settled RMS {rms}.")
    before, after = summary["quality"]["before"], summary["quality"]["after"]
    for name, found in after["unbalance"].items():
        earlier = before["unbalance"].get(name, {}).get("negative_percent")
        change = f"{figure(earlier, '.2f', '%')} before, " if controlled else ""
        print(f"Unbalance of {name}: {change}{found['negative_percent']:.2f} % at the end.")
    if window := after["window"]:
        print(
            f"THD is of orders 2 to {after['orders']}, from {window['start_s']:.6g} s to "
            f"{window['stop_s']:.6g} s, at {after['frequency_hz']:.5g} Hz."
        )
    for note in (*summary["notes"], *after["notes"]):
        print(f"Note: {note}")
    for warning in summary["warnings"]:
        print(f"Warning: {warning}")
    print(f"\nResults are in {folder}" + (f"; open {folder / 'report.html'}" if report else ""))


def _print_signals(summary: dict[str, Any]) -> None:
    controlled = summary["verdict"] != "uncontrolled"
    runs = {" before": "before", " after": "after"} if controlled else {"": "after"}
    channels = [summary["quality"][when]["channels"] for when in runs.values()]

    def cells(name: str) -> list[str]:
        found, unit = [each[name] for each in channels], summary["units"][name]
        peaks = [each["fundamental_rms"] and each["fundamental_rms"] * 2**0.5 for each in found]
        return [
            name + (" (shaped)" if controlled and name in summary["signals"]["shape"] else ""),
            *(figure(each["thd_percent"], ".2f", "%") for each in found),
            *(
                figure(None if each["thd_percent"] is None else peak, "#.5g", unit)
                for each, peak in zip(found, peaks, strict=True)
            ),
        ]

    names = list(dict.fromkeys([*summary["signals"]["shape"], *summary["thd_percent"]]))
    header = ["Signal", *(f"{what}{when}" for what in ("THD", "Amplitude") for when in runs)]
    print_table(header, map(cells, names[:_MOST_ROWS]))
    if len(names) > _MOST_ROWS:
        print(f"and {len(names) - _MOST_ROWS} more in summary.json")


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
    for note in verdicts["notes"]:
        print(f"  {note}")
    return 0 if verdicts["within"] else LIMIT_EXCEEDED
