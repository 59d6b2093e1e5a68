"""All that is said of a finished run, whichever controller made it."""

from dataclasses import dataclass, field
from typing import Any

from cosim.master.course import Course
from cosim.master.remainder import at_a_limit, out_of_reach, sampling_doubts
from cosim.master.side_effects import harm_to_others, short_circuit, sinking_links
from cosim.master.trial import Trial
from cosim.master.verdict import judge


@dataclass(frozen=True)
class Findings:
    """The verdict is on the end alone. The warnings are on the whole run; a clean one has none."""

    verdict: str
    worst_period: dict[str, Any] | None = None
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def examine(trial: Trial) -> Findings:
    if trial.scenario.controller.type == "none":
        return Findings("uncontrolled")
    verdict, warnings = judge(trial)
    course = Course(trial)
    notes = sampling_doubts(trial)
    shorted, unsure = short_circuit(trial)
    notes += unsure
    if shorted:  # nothing else can be told from such a baseline
        warnings = shorted + warnings
    else:
        (harm, start_up), (drift, late) = course.harm(), course.drift()
        warnings += harm + harm_to_others(trial) + drift
        notes += start_up + late
    notes += out_of_reach(trial) + at_a_limit(trial) + sinking_links(trial)
    if trial.off_is_loaded:
        notes.append(
            "With its input at zero the filter still carries most of the shaped current, so the "
            "verdict goes by the harmonics' own size, and not by their share of that fundamental."
        )
    return Findings(verdict, course.worst_period(), warnings, notes)
