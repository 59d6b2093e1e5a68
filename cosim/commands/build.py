"""`cosim build`: export a Modelica model as an FMU."""

from pathlib import Path
from typing import Annotated, Any

import typer


def command(
    source: Annotated[
        str,
        typer.Argument(
            help="A .mo file, a package folder, or a bundled class such as Cosim.Grids.Paper."
        ),
    ],
    class_name: Annotated[
        str | None, typer.Option("--class", help="The model, where the source holds several.")
    ] = None,
    library: Annotated[
        list[Path] | None,
        typer.Option(help="A Modelica library, or a folder of them. May be repeated."),
    ] = None,
    compiler: Annotated[
        str, typer.Option(metavar="builtin|omc", help="omc exports through your OpenModelica.")
    ] = "builtin",
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", help="The FMU to write. Default: MODEL.fmu, here."),
    ] = None,
) -> None:
    """Export a Modelica model as an FMI 2.0 FMU."""
    from cosim.export import build

    options: dict[str, Any] = {"libraries": library or (), "compiler": compiler}
    fmu = build(source, class_name=class_name, output=output, **options)
    if output is None and fmu != Path(source):
        fmu = build(fmu, output=Path(fmu.name))
    print(fmu)
