"""The result folder: the names of its files, and how a run is written to it and read back."""

from pathlib import Path

from cosim.results.run import Run
from cosim.results.summary import SUMMARY, read_summary, write_summary
from cosim.scenario import Scenario
from cosim.scenario.loading import files_named
from cosim.tables import read_numbers, write_numbers

SIGNALS, UNCOMPENSATED = "signals.csv", "uncompensated.csv"
DATA_FILES = (SIGNALS, UNCOMPENSATED, SUMMARY)


def figure_files(*names: str) -> tuple[str, ...]:
    return tuple(f"{name}.{kind}" for name in names for kind in ("png", "svg"))


RECORDING_REPORT_FILES = ("report.html", *figure_files("waveforms", "spectra", "thd", "portrait"))
_CONTROLLED_FILES = (*RECORDING_REPORT_FILES, *figure_files("worst", "solver"))
REPORT_FILES = (*_CONTROLLED_FILES, *figure_files("model", "margin"))


def files_to_write(scenario: Scenario, report: bool) -> tuple[str, ...]:
    """All that a run of `scenario` may put into its folder."""
    drawn = {"none": RECORDING_REPORT_FILES, "published": _CONTROLLED_FILES}
    return DATA_FILES + (drawn.get(scenario.controller.type, REPORT_FILES) if report else ())


def files_read(scenario: Scenario) -> list[Path]:
    """The files that a run of `scenario` reads. An earlier result is read as a whole."""
    found = files_named(scenario)
    for path in list(found):
        if path.is_dir():
            found += [path / name for name in DATA_FILES]
        elif path.name in DATA_FILES:
            found.append(path.with_name(SUMMARY))
    return found


def write_run(run: Run, folder: Path) -> None:
    write_numbers(run.signals, folder / SIGNALS)
    write_numbers(run.uncompensated, folder / UNCOMPENSATED)
    write_summary(run.summary, folder)


def read_run(folder: Path) -> Run:
    summary = read_summary(folder)
    columns = ["time", *summary["units"]]
    signals, idle = (read_numbers(folder / name, columns) for name in (SIGNALS, UNCOMPENSATED))
    return Run(signals, idle, summary)
