"""`cosim build`: export a Modelica model as an FMU."""

import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from cosim.commands.options import ClassName, Compiler, Libraries, Platforms


def command(
    source: Annotated[
        str,
        typer.Argument(
            help="A .mo file, a package folder, or a bundled class such as Cosim.Grids.Paper."
        ),
    ],
    class_name: ClassName = None,
    library: Libraries = None,
    compiler: Compiler = "builtin",
    platform: Platforms = None,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", help="The FMU to write. Default: MODEL.fmu, here."),
    ] = None,
) -> None:
    """Export a Modelica model as an FMI 2.0 FMU."""
    from cosim.export import build, build_warnings

    options: dict[str, Any] = {"libraries": library or (), "compiler": compiler}
    fmu = build(source, class_name=class_name, output=output, platforms=platform or (), **options)
    if output is None and fmu != Path(source):
        fmu = build(fmu, output=Path(fmu.name))
    for warning in build_warnings(fmu):
        print(f"Warning: {warning}", file=sys.stderr)
    print(fmu)
