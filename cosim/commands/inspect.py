"""`cosim inspect`: what a model offers."""

import sys
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from cosim.commands.options import ClassName, Compiler, Libraries, Model
from cosim.text import one_line

if TYPE_CHECKING:
    from cosim.plant import Description, Variable

_CAPABILITIES = {
    "canHandleVariableCommunicationStepSize": "variable step",
    "canGetAndSetFMUstate": "saves its state",
    "providesDirectionalDerivative": "directional derivatives",
    "providesDirectionalDerivatives": "directional derivatives",
    "canBeInstantiatedOnlyOncePerProcess": "one instance in a process",
    "needsExecutionTool": "needs its tool installed",
}


def command(
    model: Model,
    class_name: ClassName = None,
    library: Libraries = None,
    compiler: Compiler = "builtin",
    everything: Annotated[
        bool, typer.Option("--all", help="Also list local variables and calculated parameters.")
    ] = False,
) -> None:
    """Show a model's inputs, outputs, parameters, capabilities and platforms."""
    description = describe_model(model, class_name, library, compiler)
    lines = [*_aligned([(description.name, description.description)]), ""]
    lines += _aligned(list(_facts(description)))
    for title, variables in _sections(description, everything):
        lines += ["", f"{title}: none"] if not variables else ["", title]
        lines += [f"  {line}" for line in _aligned([_cells(variable) for variable in variables])]
    if description.locals and description.outputs and not everything:
        lines += ["", f"--all lists the {len(description.locals)} local variables too."]
    print("\n".join(lines))


def describe_model(
    model: str, class_name: str | None, libraries: list[Path] | None, compiler: Any
) -> "Description":
    """Build the model if need be, which also checks `compiler`, and describe its FMU."""
    from cosim.export import build, build_warnings
    from cosim.plant import describe

    fmu = build(model, class_name=class_name, libraries=libraries or (), compiler=compiler)
    for warning in build_warnings(fmu):
        print(f"Warning: {one_line(warning)}", file=sys.stderr)
    return describe(fmu)


def _facts(description: "Description") -> Iterator[tuple[str, str]]:
    model, default = description.model, description.interface_for("auto")
    yield "FMI", description.fmi_version
    yield "Tool", description.tool or "not stated"
    for kind in description.interfaces:
        flags = description.capabilities(kind)
        notes = [text for flag, text in _CAPABILITIES.items() if getattr(flags, flag, False)]
        role = " (the default)" if kind == default and len(description.interfaces) > 1 else ""
        yield "Interface", f"{kind}{role}{': ' if notes else ''}{', '.join(notes)}"
    sources = ["C sources"] if description.has_sources else []
    yield "Platforms", ", ".join([*description.platforms, *sources]) or "none"
    if obstacle := description.obstacle(default):
        yield "Runs here", f"no. {obstacle}"
    else:
        yield "Runs here", "yes" if description.library(default) else "once compiled from source"
    if "model-exchange" in description.interfaces:  # others need not declare them
        yield "States", str(model.numberOfContinuousStates)
        yield "Event indicators", str(model.numberOfEventIndicators)


def _sections(
    description: "Description", everything: bool
) -> Iterator[tuple[str, list["Variable"]]]:
    def having(*causalities: str) -> list["Variable"]:
        return [each for each in description.variables.values() if each.causality in causalities]

    yield "Inputs", having("input")
    yield "Outputs", having("output")
    yield "Parameters", having("parameter")
    if everything:
        yield "Parameters that cannot be set", having("calculatedParameter", "structuralParameter")
    if everything or not description.outputs:
        yield "Local variables", having("local")


def _cells(variable: "Variable") -> tuple[str, ...]:
    start = variable.start
    named = {number: item for item, number in variable.items.items()}
    if isinstance(start, bool):
        value = str(start).lower()
    elif isinstance(start, int):
        value = named.get(start, str(start))
    else:
        value = f"{start:.10g}" if isinstance(start, float) else f'"{start}"'
    kind = variable.unit or ("" if variable.type == "Real" else variable.type)
    return variable.name, "" if start is None else f"= {value}", kind, variable.description


def _aligned(rows: Sequence[Iterable[str]]) -> list[str]:
    cells = [[one_line(cell) for cell in row] for row in rows]
    widths = [min(max(map(len, column)), 40) for column in zip(*cells, strict=True)]
    return [
        "  ".join(cell.ljust(n) for cell, n in zip(row, widths, strict=True) if n).rstrip()
        for row in cells
    ]
