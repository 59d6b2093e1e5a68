"""`cosim sweep`: many runs of one scenario, and a table of their figures."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from cosim.commands.options import INTERRUPTED, Assignments, OutFolder, ScenarioName, output_folder
from cosim.commands.terminal import print_table, progress_display
from cosim.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

_MOST_ROWS = 24
_MOST_REASONS = 5


def command(
    scenario: ScenarioName,
    vary: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY=V1,V2,...", help="Run each value; repeat it for a grid."),
    ] = None,
    draw: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KEY=DISTRIBUTION",
            help="Draw from uniform(a,b), loguniform(a,b), normal(mean,deviation), integer(a,b) "
            "or V1,V2,...; repeatable.",
        ),
    ] = None,
    cases: Annotated[
        int | None, typer.Option(metavar="N", help="Draws at each point of the grid; 100.")
    ] = None,
    seed: Annotated[int | None, typer.Option(metavar="N", help="Seed of the draws; 0.")] = None,
    assignments: Assignments = None,
    out: OutFolder = None,
    timeout: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="Time limit for each case; 600.")
    ] = None,
    jobs: Annotated[
        int | None, typer.Option(metavar="N", help="Local processes; by default one a core.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this dask scheduler's workers.")
    ] = None,
) -> None:
    """Run a scenario over grids of values and random draws."""
    from cosim.scenario.keys import parse_assignments
    from cosim.studies.sweep.study import plan_study

    study = plan_study(
        scenario,
        _parse("--vary", vary or []),
        _parse("--draw", draw or []),
        parse_assignments(assignments or []),
        cases=cases,
        seed=seed,
        timeout=timeout,
    )
    folder = output_folder(out, scenario, "-sweep")
    try:
        with progress_display() as progress:
            table = study.run(jobs, scheduler, folder, progress)
    except KeyboardInterrupt:
        print("Interrupted. Run the same command again to resume.", file=sys.stderr)
        raise typer.Exit(INTERRUPTED) from None
    _print_results(table, [axis.key for axis in study.plan.axes], study.headline(table), folder)


def _parse(option: str, assignments: list[str]) -> dict[str, Any]:
    from cosim.studies.sweep.values import is_distribution, parse_values

    parsed: dict[str, Any] = {}
    for assignment in assignments:
        key, _, text = (part.strip() for part in assignment.partition("="))
        try:
            if key in parsed:
                raise InputError("this key is varied twice. Give all its values at once.")
            if is_distribution(text) and option == "--vary":
                raise InputError("this is a distribution, so give it with --draw.")
            drawn = option == "--draw" and "(" in text and '"' not in text
            parsed[key] = text if drawn else parse_values(text)
        except InputError as error:
            raise InputError(f"{option} {assignment:.200}: {error}") from None
    return parsed


def _print_results(
    table: "pd.DataFrame", keys: list[str], signals: list[str], folder: Path
) -> None:
    from cosim.studies.sweep.cases import OK
    from cosim.studies.sweep.table import signals_with

    good = table[table["status"] == OK]
    figures = {f"THD of {name}, %": f"thd_after_percent.{name}" for name in signals}
    if (good["verdict"] != "uncontrolled").any():
        inputs = signals_with(table, "filter_peak")[:3]
        figures |= {f"Peak of {name}": f"filter_peak.{name}" for name in inputs}
    if "worst_thd_after_percent" in good and good["worst_thd_after_percent"].notna().any():
        figures["Worst period's THD, %"] = "worst_thd_after_percent"
    if len(table) <= _MOST_ROWS:
        _print_cases(table, keys, figures)
    elif figures:
        _print_spread(good, figures)
    verdicts = ", ".join(f"{n:,} {word}" for word, n in good["verdict"].value_counts().items())
    if warned := (good["warnings"] != "").sum():
        verdicts += f"; {warned:,} with warnings"
    print(f"\n{len(good):,} of {len(table):,} cases ran to their end: {verdicts}.")
    _print_commonest("Failed", table.loc[table["status"] != OK, "status"])
    _print_commonest("Warning", good.loc[good["warnings"] != "", "warnings"])
    print(f"\nThe table is {folder / 'results.csv'}, and the plot {folder / 'sweep.png'}")


def _print_cases(table: "pd.DataFrame", keys: list[str], figures: dict[str, str]) -> None:
    from cosim.studies.sweep.table import spelled

    rows = (
        [
            str(row["case"]),
            *(
                _number(row[key]) if isinstance(row[key], float) else spelled(row[key])
                for key in keys
            ),
            *(_number(row[column]) for column in figures.values()),
            (spelled(row["verdict"]) or "failed")
            + (", warned" if spelled(row["warnings"]) else ""),
        ]
        for row in table.to_dict("records")
    )
    print_table(
        ["Case", *(key.removeprefix("plant.parameters.") for key in keys), *figures, ""], rows
    )


def _print_spread(good: "pd.DataFrame", figures: dict[str, str]) -> None:
    rows = (
        [label, *map(_number, good[column].quantile([0, 0.5, 0.95, 1])), str(good[column].idxmax())]
        for label, column in figures.items()
    )
    print_table(["", "Least", "Median", "95 %", "Most", "in case"], rows)


def _print_commonest(what: str, texts: "pd.Series") -> None:
    """Texts that differ only in their numbers count as one, and the first speaks for them."""
    kinds = texts.str.replace(r"\b\d+(\.\d+)?\b", "#", regex=True) if what == "Warning" else texts
    counts = kinds.value_counts(sort=False).sort_values(ascending=False, kind="stable")
    for kind, count in counts.head(_MOST_REASONS).items():
        more = f" and {count - 1:,} more" if count > 1 else ""
        first = (kinds == kind).idxmax()
        print(f"{what}, case {first}{more}: {texts[first]}")
    if others := counts.iloc[_MOST_REASONS:].sum():
        print(f"{what}, {others:,} more cases: see the table.")


def _number(value: float) -> str:
    return "-" if value != value else f"{value:.5g}"
