"""Figures, and the self-contained page report.html, for runs and for recordings."""

from pathlib import Path
from typing import TYPE_CHECKING

from cosim.files import staged
from cosim.report.page import write_page
from cosim.report.style import SERIES, label, save_figure, styled, styled_figure
from cosim.results.folder import REPORT_FILES

if TYPE_CHECKING:
    from cosim.quality import Analysis, Verdicts
    from cosim.recordings import Recording
    from cosim.results.run import Run

__all__ = [
    "SERIES",
    "draw_run_report",
    "label",
    "save_figure",
    "styled_figure",
    "write_recording_report",
    "write_run_report",
]


def write_run_report(result: "Run", folder: Path) -> None:
    """Write report.html and its figures into `folder`, from nothing but `result`; all or none."""
    with staged(folder, REPORT_FILES) as staging:
        draw_run_report(result, staging)


def draw_run_report(result: "Run", folder: Path) -> None:
    """The same into a scratch folder."""
    from cosim.report.run import run_page

    with styled():
        write_page(run_page(result), folder)


def write_recording_report(
    recording: "Recording", analysis: "Analysis", verdicts: "Verdicts | None", folder: Path
) -> None:
    """The same for a recording. Without `verdicts`, each channel gets the limits of its kind."""
    from cosim.report.recording import recording_page

    with styled(), staged(folder, REPORT_FILES, [recording.path]) as staging:
        write_page(recording_page(recording, analysis, verdicts), staging)
