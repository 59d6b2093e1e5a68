"""What a run gives, and the folder that it is stored in."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from cosim.errors import InputError
from cosim.files import staged
from cosim.scenario import Scenario
from cosim.tables import read_numbers, write_numbers

FORMAT_VERSION = 1
_FIGURES = ("waveforms", "spectra", "thd", "portrait", "solver", "model")


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """The signals and figures of one run.

    Attributes
    ----------
    signals, uncompensated
        With the controller, and with the filter off: `time` in seconds, then each signal.
    summary
        The content of summary.json.
    """

    signals: pd.DataFrame
    uncompensated: pd.DataFrame
    summary: dict[str, Any]

    @property
    def scenario(self) -> Scenario:
        return Scenario(**self.summary["scenario"])

    @property
    def thd(self) -> dict[str, float | None]:
        """Each signal's settled THD in %; None where it is undefined."""
        return {name: thd["after"] for name, thd in self.summary["thd_percent"].items()}

    @property
    def uncompensated_thd(self) -> dict[str, float | None]:
        """The same with the filter off."""
        return {name: thd["before"] for name, thd in self.summary["thd_percent"].items()}

    def __repr__(self) -> str:
        return f"<Result: {self.summary['verdict']}, {len(self.signals)} rows, THD {self.thd}>"

    def save(self, folder: str | Path, *, report: bool = True) -> None:
        """Write the result into `folder`. An earlier one there stays until this one is whole."""
        folder = Path(folder)
        earlier = _report_files(folder) if (folder / "summary.json").is_file() else set()
        with staged(folder) as staging:
            write_numbers(self.signals, staging / "signals.csv")
            write_numbers(self.uncompensated, staging / "uncompensated.csv")
            text = json.dumps(self.summary, indent=1, allow_nan=False, default=str)
            (staging / "summary.json").write_text(text + "\n", encoding="utf-8")
            if report:
                from cosim.report import write_run_report

                write_run_report(self, staging)
            outdated = earlier - _report_files(staging)
        for name in outdated:
            (folder / name).unlink()


def load_result(folder: str | Path) -> Result:
    """Open a folder that `cosim run` or `Result.save` wrote."""
    folder = Path(folder)
    summary = _read_summary(folder)
    columns = ["time", *summary["units"]]
    tables = (read_numbers(folder / name, columns) for name in ("signals.csv", "uncompensated.csv"))
    return Result(next(tables), next(tables), summary)


def _read_summary(folder: Path) -> dict[str, Any]:
    path = folder / "summary.json"
    try:
        summary = json.loads(path.read_bytes())
    except OSError as error:
        raise InputError(f"{folder} is no result folder: {path.name}: {error.strerror}.") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is damaged: {error}.") from None
    version = summary.get("format_version") if isinstance(summary, dict) else None
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise InputError(f"{path} has format version {version}, of a later release. Upgrade cosim.")
    if version != FORMAT_VERSION or not {"units", "scenario", "thd_percent"} <= summary.keys():
        raise InputError(f"{path} is not the summary of a cosim run.")
    return summary


def _report_files(folder: Path) -> set[str]:
    figures = (f"{name}.{kind}" for name in _FIGURES for kind in ("png", "svg"))
    return {name for name in ("report.html", *figures) if (folder / name).is_file()}
