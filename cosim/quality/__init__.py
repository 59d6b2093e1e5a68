"""Harmonic measurement, the standards' limits, and readers for recordings."""

from cosim.quality.analysis import analyse
from cosim.quality.periods import Periods, thd_by_period
from cosim.quality.readers.source import ReadOptions
from cosim.quality.recording import Recording, read_recording
from cosim.quality.results import Analysis, Channel, Unbalance, Window
from cosim.quality.verdicts import STANDARDS, Verdict, Verdicts, check

__all__ = [
    "STANDARDS",
    "Analysis",
    "Channel",
    "Periods",
    "ReadOptions",
    "Recording",
    "Unbalance",
    "Verdict",
    "Verdicts",
    "Window",
    "analyse",
    "check",
    "read_recording",
    "thd_by_period",
]
