"""`cosim export`: a scenario's controller, for other tools."""

from pathlib import Path
from typing import Annotated

import typer

from cosim.commands.options import Assignments, Platforms, ScenarioName


def command(
    scenario: ScenarioName,
    output: Annotated[
        Path,
        typer.Option(
            "--output", "-o", help="FILE.fmu for the controller, FILE.ssp for it and the plant."
        ),
    ] = Path("controller.fmu"),
    assignments: Assignments = None,
    platform: Platforms = None,
) -> None:
    """Export a scenario's controller as an FMU, or its whole loop as an SSP system."""
    from cosim.master.standalone.packing import export_controller
    from cosim.scenario import load_scenario
    from cosim.scenario.keys import parse_assignments

    loaded = load_scenario(scenario, parse_assignments(assignments or []))
    export_controller(loaded, output, platform or ())
    print(output)
