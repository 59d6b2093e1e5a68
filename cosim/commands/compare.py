"""`cosim compare`: one scenario under several controllers."""

import csv
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from cosim.commands.options import Assignments, OutFolder, ScenarioName, output_folder
from cosim.commands.terminal import print_table, progress_display
from cosim.errors import SimulationError

if TYPE_CHECKING:
    from cosim.studies.comparison import Entry

HEADER = (
    "Controller",
    "THD %",
    "Distortion %",
    "Periods",
    "Worst %",
    "Recovery",
    "Amplitude error %",
    "Peak",
    "RMS",
    "ms a period",
    "Tuning",
)


def command(
    scenario: ScenarioName,
    controllers: Annotated[
        list[str] | None,
        typer.Option(
            "--controller",
            metavar="TYPE",
            help="A controller.type to run; repeatable. By default the scenario's, lcmpc and the "
            "five baselines.",
        ),
    ] = None,
    assignments: Assignments = None,
    out: OutFolder = None,
) -> None:
    """Run a scenario under several controllers, and write one table and one figure."""
    from cosim.files import staged
    from cosim.report.comparison import draw_comparison
    from cosim.results.folder import figure_files, files_read
    from cosim.scenario import load_scenario
    from cosim.scenario.keys import parse_assignments
    from cosim.studies.comparison import compare

    loaded = load_scenario(scenario, parse_assignments(assignments or []))
    written = ("compare.csv", *figure_files("compare"))
    folder = output_folder(out, scenario, "-compare", written, files_read(loaded))
    with progress_display() as progress:
        entries = compare(loaded, controllers or [], progress)
    print_table(HEADER, map(cells, entries))
    for entry in entries:
        if entry.status != "ok":
            cause = "made the signals worse." if entry.status == "worse" else entry.status
            print(f"Warning: {_short(entry)}: {cause}")
    if not any(entry.trend for entry in entries[1:]):
        raise SimulationError("No controller ran to the end.")
    with staged(folder) as staging:
        _write_table(entries, staging / "compare.csv")
        draw_comparison({_short(each): each.trend for each in entries if each.trend}, staging)
    print(f"\nThe table and the figure are in {folder}")


def _short(entry: "Entry") -> str:
    return "filter off" if entry.controller == "none" else Path(entry.controller).name


def cells(entry: "Entry") -> list[str]:
    """An entry's row under `HEADER`."""
    figures = entry.figures
    values = (
        (figures.thd_percent, ".2f"),
        (figures.distortion_percent, ".2f"),
        (figures.periods_to_settle, "d"),
        (figures.worst_thd_percent, ".2f"),
        (figures.periods_to_recover, "d"),
        (figures.amplitude_error_percent, ".2f"),
        (figures.peak, "#.3g"),
        (figures.rms, "#.3g"),
        (figures.solve_per_period_s and 1e3 * figures.solve_per_period_s, ".2f"),
    )
    shown = ("-" if value is None else format(value, spec).rstrip(".") for value, spec in values)
    return [_short(entry), *shown, entry.tuning]


def _write_table(entries: list["Entry"], path: Path) -> None:
    from cosim.tables import as_text

    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["controller", *vars(entries[0].figures), "tuning", "status"])
        for entry in entries:
            name, tuning, status = map(as_text, (entry.controller, entry.tuning, entry.status))
            writer.writerow([name, *vars(entry.figures).values(), tuning, status])
