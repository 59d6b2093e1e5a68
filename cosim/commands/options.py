"""The arguments that the commands on scenarios share."""

from pathlib import Path
from typing import Annotated

import typer

ScenarioName = Annotated[
    str, typer.Argument(metavar="SCENARIO", help="A TOML file, or a name from 'cosim list'.")
]
Assignments = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change a key of the scenario; repeatable."),
]
OutFolder = Annotated[
    Path | None,
    typer.Option("--out", metavar="DIR", help="Where to write; by default under results/."),
]


def output_folder(out: Path | None, scenario: str, suffix: str = "") -> Path:
    """The folder to write into, checked before any work is done."""
    from cosim.files import require_writable

    folder = out or Path("results") / f"{Path(scenario).stem}{suffix}"
    require_writable(folder)
    return folder
