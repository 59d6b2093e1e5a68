"""The signals and figures of one run."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from cosim.quality import Analysis
from cosim.results.judging import settled_analysis
from cosim.results.summary import checked
from cosim.scenario import Scenario


@dataclass(frozen=True, eq=False, repr=False)
class Run:
    """What the master gives, a folder stores, and a report is drawn from.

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

    @cached_property
    def _analyses(self) -> tuple[Analysis, Analysis | None]:
        scenario, summary = self.scenario, checked(self.summary)

        def analyse(signals: pd.DataFrame) -> Analysis:
            return settled_analysis(signals, scenario, summary.units, summary.signals)

        compared = scenario.controller.type != "none" and len(self.uncompensated)
        return analyse(self.signals), analyse(self.uncompensated) if compared else None


def both_analyses(run: Run) -> tuple[Analysis, Analysis | None]:
    """Of the run's end, and of the filter-off run's if there is one to compare with."""
    return run._analyses
