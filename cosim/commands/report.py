"""`cosim report`: the report of a saved run, drawn again."""

from pathlib import Path
from typing import Annotated

import typer


def command(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A folder that 'cosim run' wrote.")],
) -> None:
    """Draw report.html and its figures again, from saved results alone."""
    from cosim.results.folder import read_run

    result = read_run(folder)
    from cosim.report import write_run_report

    write_run_report(result, folder)
    print(f"Open {folder / 'report.html'}")
