"""Where a piece of the model's code runs."""

from dataclasses import dataclass, field, replace

from cosim.export.equations.dae import Moment
from cosim.export.equations.values import Value, both


@dataclass(frozen=True)
class Scope:
    """Assignments go to `locals`, which hide the model's variables."""

    locals: dict[str, Value] = field(default_factory=dict)
    events: bool = True  # whether discontinuities become events
    reached: Value = True  # the condition on which this code runs
    moment: Moment = Moment.ALWAYS  # at which its assertions are checked
    callers: tuple[str, ...] = ()  # the functions that it is in
    simultaneous: bool = False  # its assignments are equations, and hide nothing

    @property
    def is_recursive(self) -> bool:
        return len(set(self.callers)) < len(self.callers)

    def given(self, condition: Value) -> "Scope":
        return replace(self, locals=dict(self.locals), reached=both(self.reached, condition))
