"""The signals and figures of one run."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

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
