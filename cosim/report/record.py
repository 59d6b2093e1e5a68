"""What the figures are drawn from: signals, their harmonics, and the limits they stand against."""

from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, field

import pandas as pd

from cosim.arrays import Floats
from cosim.errors import InputError
from cosim.quality import Analysis, Verdict, Verdicts
from cosim.results.judging import narrowed

WITH_FILTER, FILTER_OFF = "with the filter", "filter off"


@dataclass(frozen=True, eq=False)
class Record:
    """One run or recording. `nominal` is in Hz, and None where the frequency was given."""

    signals: pd.DataFrame
    analysis: Analysis
    nominal: float | None
    limits: list[Verdicts] = field(default_factory=list)

    @property
    def time(self) -> Floats:
        return self.values("time")

    @property
    def period(self) -> float | None:
        """In seconds; None unless some signal has a fundamental."""
        frequency = self.analysis.frequency
        return 1 / frequency if frequency and self.periodic(self.analysis.channels) else None

    @property
    def end(self) -> float:
        """The end of what was analysed."""
        return self.analysis.window.stop if self.analysis.window else float(self.time[-1])

    def values(self, name: str) -> Floats:
        return self.signals[name].to_numpy(dtype=float)

    def unit(self, name: str) -> str:
        return self.analysis.channels[name].unit

    def periodic(self, names: Iterable[str]) -> list[str]:
        """Those of `names` that have a fundamental."""
        return [name for name in names if self.analysis.channels[name].thd_percent is not None]

    def leading_set(self, names: Sequence[str]) -> Sequence[str]:
        """The three-phase set that the first of `names` is in, or else that signal alone."""
        sets = (found.phases for found in self.analysis.unbalance.values())
        return next((phases for phases in sets if names and names[0] in phases), names[:1])

    def standard(self, name: str) -> Verdicts | None:
        """The first of `limits` that judges the signal."""
        return next((each for each in self.limits if name in each.channels), None)

    def verdict(self, name: str) -> Verdict | None:
        standard = self.standard(name)
        return standard.channels[name] if standard else None


def limits_of(
    analysis: Analysis,
    names: Collection[str],
    check: Callable[[Analysis, str], Verdicts],
    first: str | None = None,
) -> list[Verdicts]:
    """The verdicts on `names`: those of `first`, then EN 50160's, then IEEE 519's."""
    chosen = narrowed(analysis, names)
    found = []
    for standard in dict.fromkeys(filter(None, (first, "en50160", "ieee519"))):
        try:
            found.append(check(chosen, standard))
        except InputError:  # it can judge none of them
            continue
    return found
