"""The arguments and the exit status that commands share."""

from collections.abc import Iterable
from pathlib import Path
from typing import Annotated

import typer

LIMIT_EXCEEDED = 3
INTERRUPTED = 130

Model = Annotated[
    str, typer.Argument(help="An .fmu, a .mo file, a package folder or a bundled class.")
]
ClassName = Annotated[
    str | None, typer.Option("--class", help="The model, where the source holds several.")
]
Libraries = Annotated[
    list[Path] | None,
    typer.Option("--library", help="A Modelica library, or a folder of them; repeatable."),
]
Compiler = Annotated[
    str, typer.Option(metavar="builtin|omc", help="omc exports through your OpenModelica.")
]
Platforms = Annotated[
    list[str] | None,
    typer.Option(
        "--platform",
        metavar="NAME",
        help="Add a binary for windows, macos, linux, linux-arm or all. It may be repeated, "
        "and needs 'pip install ziglang'.",
    ),
]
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


def output_folder(
    out: Path | None,
    scenario: str,
    suffix: str = "",
    names: Iterable[str] = (),
    inputs: Iterable[Path] = (),
) -> Path:
    """The folder to write `names` into, checked before any work is done."""
    from cosim.files import require_writable

    folder = out or Path("results") / f"{Path(scenario).stem}{suffix}"
    require_writable(folder, names, inputs)
    return folder
