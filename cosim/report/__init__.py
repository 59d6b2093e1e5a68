"""Figures, and the self-contained page report.html, for runs and for recordings."""

from pathlib import Path
from typing import TYPE_CHECKING

from cosim.report.page import write_page
from cosim.report.style import SERIES, label, save_figure, styled, styled_figure

if TYPE_CHECKING:
    from cosim.quality import Analysis, Verdicts
    from cosim.recordings import Recording
    from cosim.results.result import Result

__all__ = [
    "SERIES",
    "label",
    "save_figure",
    "styled_figure",
    "write_recording_report",
    "write_run_report",
]


def write_run_report(result: "Result", folder: Path) -> None:
    """Write report.html and its figures into `folder`, from nothing but `result`."""
    from cosim.report.run import run_page

    with styled():
        write_page(run_page(result), folder)


def write_recording_report(
    recording: "Recording", analysis: "Analysis", verdicts: "Verdicts | None", folder: Path
) -> None:
    """The same for a recording. Without `verdicts`, each channel gets the limits of its kind."""
    from cosim.report.recording import recording_page

    with styled():
        write_page(recording_page(recording, analysis, verdicts), folder)
