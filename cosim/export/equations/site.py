"""What an external function that we implement knows of its call."""

from collections.abc import Callable
from dataclasses import dataclass

from cosim.export.equations import strings, values
from cosim.export.equations.scope import Scope
from cosim.export.equations.temporal import Temporal
from cosim.export.equations.values import Value
from cosim.language.flat import Place


@dataclass(frozen=True)
class Site:
    temporal: Temporal
    scope: Scope
    place: Place
    add_check: Callable[[Value, Value, Scope], None]

    def known(self, value: Value) -> Value:
        """As numbers and strings, which freezes the parameters in it."""
        return values.each(self.temporal.variables.number, value)

    def floor(self, value: Value) -> Value:
        return self.temporal.floor(value, self.scope.events, self.place)

    def require(self, condition: Value, *message: Value) -> None:
        pieces = (
            piece if strings.is_string(piece) else strings.printed(piece) for piece in message
        )
        self.add_check(condition, strings.join(*pieces), self.scope)
