"""Where a piece of the model's code runs, and on what condition."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

from cosim.export.equations.dae import Moment
from cosim.export.equations.values import Value, both, either, select


class Exit(NamedTuple):
    """A path that has left by break or return, and waits for the end of its loop or function."""

    how: str
    path: Value
    locals: dict[str, Value]


@dataclass
class Scope:
    """Assignments go to `locals`, which hide the model's variables."""

    locals: dict[str, Value] = field(default_factory=dict)
    events: bool = True  # whether discontinuities become events
    moment: Moment = Moment.ALWAYS  # at which its assertions are checked
    callers: tuple[str, ...] = ()  # the functions that it is in
    called: Value = True  # the condition on which its function is called
    path: Value = True  # and that on which this code in it runs
    exits: list[Exit] = field(default_factory=list)  # shared by all branches
    simultaneous: bool = False  # its assignments are equations, and hide nothing

    @property
    def reached(self) -> Value:
        return both(self.called, self.path)

    @property
    def is_recursive(self) -> bool:
        return len(set(self.callers)) < len(self.callers)

    def given(self, condition: Value) -> "Scope":
        return replace(self, locals=dict(self.locals), path=both(self.path, condition))

    def leave(self, how: str) -> None:
        self.exits.append(Exit(how, self.path, dict(self.locals)))
        self.path = False

    def join(self, path: Value, locals: dict[str, Value], condition: Value) -> None:
        """Take in another path. `condition` tells it from this one."""
        if path is False:
            return
        if self.path is not False:
            shared = (name for name in locals if name in self.locals)
            locals = {name: select(condition, locals[name], self.locals[name]) for name in shared}
        self.locals.update(locals)
        self.path = either(self.path, path)

    def collect(self, how: str, since: int, path: Value) -> None:
        """Take in the paths that left in this way, of the exits from number `since` on. If no
        others left, they all add up to `path`."""
        recent = self.exits[since:]
        self.exits[since:] = [item for item in recent if item.how != how]
        for item in recent:
            if item.how == how:
                self.join(item.path, item.locals, item.path)
        if len(self.exits) == since:
            self.path = path
