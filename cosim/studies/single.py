"""One run as users get it: a `Result`, which can be saved, plotted and shown."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from cosim.errors import Interrupted, SimulationError
from cosim.files import staged
from cosim.results.folder import REPORT_FILES, files_read, read_run, write_run
from cosim.results.run import Run
from cosim.scenario import Scenario

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from cosim.control.interface import Controller, Setup


class Result(Run):
    """The signals and figures of one run.

    Attributes
    ----------
    signals, uncompensated
        With the controller, and with the filter off: `time` in seconds, then each signal.
    summary
        The content of summary.json.
    """

    def __repr__(self) -> str:
        return f"<Result: {self.summary['verdict']}, {len(self.signals)} rows, THD {self.thd}>"

    def _repr_html_(self) -> str:
        from cosim.results.notebook import as_html

        return as_html(self)

    def plot(
        self,
        signals: str | Sequence[str] | None = None,
        *,
        start: float | None = None,
        stop: float | None = None,
    ) -> "Figure":
        """A pyplot figure of the waveforms beside the filter-off run's, and of each period's THD.

        Parameters
        ----------
        signals
            Logged signals or arrays of them; by default the shaped ones and the filter's.
        start, stop
            The waveforms' span in seconds; by default all of a short run, or the end of a long one.
        """
        from cosim.report.plot import plot_run

        return plot_run(self, [signals] if isinstance(signals, str) else signals, start, stop)

    def save(self, folder: str | Path, *, report: bool = True) -> None:
        """Write the result into `folder`. An earlier one there stays until this one is whole.

        Raises `InputError`, and changes nothing, if a file that is not cosim's is in the way.
        """
        inputs = files_read(self.scenario) if "scenario" in self.summary else []
        with staged(Path(folder), REPORT_FILES, inputs) as staging:
            write_run(self, staging)
            if report:
                from cosim.report import draw_run_report

                draw_run_report(self, staging)


def run(
    scenario: Scenario | str | Path,
    *,
    controller: "Callable[[Setup], Controller] | None" = None,
    progress: Callable[[str, float], None] | None = None,
) -> Result:
    """Run a scenario with its controller, and once more with the filter off.

    Parameters
    ----------
    scenario
        A `Scenario`, a TOML file or a bundled name.
    controller
        Your own class, in place of the scenario's `controller.type`.
    progress
        Called now and then with the name of the stage and the share of it that is done.

    Raises
    ------
    InputError, BuildError
        Before anything is simulated.
    SimulationError, KeyboardInterrupt
        With the signals up to then in its `result`.
    """
    from cosim import master

    try:
        return _result(master.run(scenario, controller=controller, progress=progress))
    except (SimulationError, Interrupted) as stop:
        stop.result = stop.result and _result(stop.result)
        raise


def load_result(folder: str | Path) -> Result:
    """Open a folder that `cosim run` or `Result.save` wrote."""
    return _result(read_run(Path(folder)))


def _result(found: Run) -> Result:
    return Result(found.signals, found.uncompensated, found.summary)
