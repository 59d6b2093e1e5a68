"""An FMU's mishaps and warnings, put into words for the user."""

import re
from collections.abc import Iterable, Sequence

import numpy as np

from cosim.arrays import Floats
from cosim.errors import CosimError, InputError
from cosim.plant.channel import Ended, Job, ParameterFault
from cosim.plant.protocol import PlantFailure

DIVERGED = 1e15  # times a signal's nominal value, where that is above 1
_LOG_LINES = 12
_LINE_LENGTH = 500
_MOST_WARNINGS = 5
# The logger's status, or the column in which OpenModelica prints it.
_WARNING = re.compile(r"^\[warning\] |^\w+ +\| warning +\| ")
_CONTINUED = re.compile(r"^(\| +)+")


class Failures:
    """Words the failures of one instance."""

    def __init__(self, name: str, job: Job) -> None:
        self._name, self._job = name, job
        self.limits = np.array([DIVERGED * max(1.0, abs(each.nominal)) for each in job.outputs])

    def diverged(self, rows: Floats) -> bool:
        return not (np.abs(rows) < self.limits).all()

    def at_start(self, fault: Exception, log: Sequence[str]) -> CosimError:
        if isinstance(fault, ParameterFault):
            return InputError(_with_log(str(fault), log))
        rows = np.empty((0, len(self.limits)))
        if isinstance(fault, Ended):
            return PlantFailure(self._ended(0.0, log), 0.0, rows)
        message = f"{self._name} failed during initialisation, at t = 0 s: {fault}."
        return PlantFailure(_with_log(message, log), 0.0, rows)

    def in_rows(
        self, fault: Exception | None, rows: Floats, index: int, log: Sequence[str]
    ) -> PlantFailure:
        """For a call that wrote `rows`, the first of them at `index` steps from time 0."""
        good, when, cause = len(rows), max(len(rows) - 1, 0), str(fault)
        if self.diverged(rows):  # which comes first: a hang or an error then is its consequence
            good, column = map(int, np.argwhere(~(np.abs(rows) < self.limits))[0])
            when, value, fault = good, rows[good, column], None
            signal = f"'{self._job.outputs[column].name}'"
            cause = f"it diverged, and {signal} reached {value:.3g}"
            cause = f"{signal} is not a number (NaN)" if np.isnan(value) else cause
        time = (index + when) * self._job.step
        if isinstance(fault, Ended):
            message = self._ended(time, log)
        else:
            message = _with_log(f"{self._name} failed at t = {time:.9g} s: {cause}.", log)
        return PlantFailure(message, time, rows[:good].copy())

    def warnings(self, log: Iterable[str]) -> list[str]:
        """The first few warnings in the log. Those that differ only in their numbers count once."""
        entries: list[str] = []
        for line in map(_printable, log):
            if entries and _CONTINUED.match(line):
                entries[-1] += " " + _CONTINUED.sub("", line)
            else:
                entries.append(line)
        kinds: dict[str, str] = {}
        for entry in filter(_WARNING.match, entries):
            kinds.setdefault(re.sub(r"(?<![\w\[])-?\d[\d.e+-]*", "", entry), entry)
        texts = (_WARNING.sub("", entry)[:_LINE_LENGTH] for entry in kinds.values())
        return [f"{self._name} warns: {text}" for text in texts][:_MOST_WARNINGS]

    def _ended(self, time: float, log: Sequence[str]) -> str:
        return _with_log(
            f"{self._name} ended the simulation itself, after the row at t = {time:.9g} s. "
            "For a whole result, set simulation.stop before that time.",
            log,
        )


def hung(timeout: float) -> str:
    return f"it hung, with no progress for {timeout:g} s. If it is only slow, raise plant.timeout"


def last_words(log: Iterable[str]) -> list[str]:
    lines = dict.fromkeys(filter(None, map(_printable, log)))
    return list(lines)[-_LOG_LINES:]


def _with_log(message: str, log: Iterable[str]) -> str:
    lines = last_words(log)
    return "\n  ".join([f"{message}\nThe FMU's log:", *lines]) if lines else message


def _printable(line: str) -> str:
    return "".join(c if c.isprintable() else " " for c in line.strip()[:_LINE_LENGTH]).strip()
