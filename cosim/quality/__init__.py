"""Harmonic measurement and the standards' limits."""

from cosim.quality.analysis import analyse
from cosim.quality.periods import Periods, thd_by_period
from cosim.quality.results import Analysis, Channel, Power, Unbalance, Window
from cosim.quality.standards import STANDARDS
from cosim.quality.verdicts import Verdict, Verdicts, check

__all__ = [
    "STANDARDS",
    "Analysis",
    "Channel",
    "Periods",
    "Power",
    "Unbalance",
    "Verdict",
    "Verdicts",
    "Window",
    "analyse",
    "check",
    "thd_by_period",
]
