"""Evaluate what the model's structure depends on (specification, 3.8).

A parameter whose value is used here is frozen: the FMU does not let anyone set it.
"""

from collections.abc import Callable
from typing import Any, TypeVar

from cosim.language import flat
from cosim.language.evaluation import Interpreter, arrays, operations
from cosim.language.flat import Invalid, Unsupported
from cosim.language.instances.elements import Component, Variability, once
from cosim.language.instances.world import World
from cosim.language.typed import components, functions, terms
from cosim.language.typed.terms import Term
from cosim.language.walking import names_in, walk

_Branch = TypeVar("_Branch")
_DISCRETE = {"pre", "edge", "change", "sample", "initial", "terminal"}


class NotYetKnown(Invalid):
    """A parameter gets its value only when the run starts."""


def variability(expression: flat.Expression) -> Variability:
    """Relations count as their operands do; only the line after PARAMETER is drawn exactly."""
    result = Variability.CONSTANT
    for node in walk(expression):
        if isinstance(node, flat.Name):
            own = node.origin.variability if node.origin else Variability.CONTINUOUS
            result = max(result, own)
        elif isinstance(node, flat.Builtin) and not operations.is_timeless(node.name):
            result = max(result, Variability.DISCRETE) if node.name in _DISCRETE else result
        if result > Variability.PARAMETER:
            break
    return result


def is_static(term: Term) -> bool:
    return variability(term.expression) <= Variability.PARAMETER


def required(term: Term, world: World, what: str) -> Any:
    """The value of a term that must be known now. `what` begins the complaint."""
    if isinstance(term.expression, flat.Constant):
        return term.expression.value
    if not is_static(term):
        raise Invalid(f"{what} must be a parameter or a constant, but can change during the run.")
    try:
        value, used = _evaluated(term.expression, world)
    except NotYetKnown as error:
        raise NotYetKnown(f"{what} must be known before the run, but {error.message}") from None
    freeze(used)
    return value


def known(term: Term, world: World, freezing: bool = True) -> Any:
    """The value, or None if it cannot be known before the run."""
    if isinstance(term.expression, flat.Constant):
        return term.expression.value
    if not is_static(term):
        return None
    try:
        return required(term, world, "") if freezing else _evaluated(term.expression, world)[0]
    except (NotYetKnown, Unsupported):
        return None


def asserted(term: Term, world: World, what: str, place: flat.Place) -> bool | None:
    """The value of a condition on Reals, such as `L > 0`, or None for any other term.

    Its parameters stay settable, and the run checks that they leave the condition as it was.
    """
    origins = [name.origin for name in names_in(term.expression)]
    if term.type.kind != "Boolean" or term.shape or is_frozen(term, world):
        return None
    if not all(origin and components.type_of(origin).kind == "Real" for origin in origins):
        return None
    if (value := known(term, world, freezing=False)) is not None:
        same = flat.Builtin("==", (term.expression, flat.Constant(value)), place)
        text = f"{what} was {str(value).lower()} at the build; edit the source to change that"
        world.assumptions.append(flat.Assert(same, flat.Constant(text), None, place))
    return value


def settled(term: Term, world: World) -> Term:
    """A literal in the term's place, if its value can be known."""
    value = known(term, world)
    return term if value is None else terms.literal(value, term.type)


def sized(term: Term, world: World) -> Term:
    """The term with all its sizes, if they can be found out."""
    if None not in term.shape:
        return term
    if isinstance(term.expression, flat.Name) and term.expression.origin:
        return Term(term.expression, term.type, components.shape(term.expression.origin))
    value = known(term, world)
    if value is None:
        return term
    return Term(term.expression, term.type, (*arrays.shape(value), 0, 0, 0)[: term.rank])


def branches(flatten: Callable[[bool], _Branch]) -> Callable[[bool], _Branch]:
    """Each side of an if is tried once, even if it fails, or a long elseif never ends."""
    outcomes: dict[bool, _Branch | Invalid | Unsupported] = {}

    def side(which: bool) -> _Branch:
        if which not in outcomes:
            try:
                outcomes[which] = flatten(which)
            except (Invalid, Unsupported) as error:
                outcomes[which] = error
        if isinstance(outcome := outcomes[which], Invalid | Unsupported):
            raise outcome
        return outcome

    return side


def is_frozen(term: Term, world: World) -> bool:
    """Whether evaluating the term would take no parameter away from the user."""
    return all(
        node.origin
        and (node.name in world.structural or node.origin.variability == Variability.CONSTANT)
        for node in walk(term.expression)
        if isinstance(node, flat.Name)
    )


def freeze(used: list[Component]) -> None:
    pending = list(used)
    while pending:
        component = pending.pop()
        if component.path not in component.world.structural:
            component.world.structural.add(component.path)
            pending += value_and_uses(component)[1]


def _evaluated(expression: flat.Expression, world: World) -> tuple[Any, list[Component]]:
    used: list[Component] = []

    def variable(name: flat.Name) -> Any:
        if name.origin is None:
            raise Invalid(f"'{name.name}' is used before it has a value.")
        used.append(name.origin)
        return value_and_uses(name.origin)[0]

    interpreter = Interpreter(lambda name: functions.compiled(name, world), variable)
    return interpreter.value(expression, {}), used


@once("value")
def value_and_uses(component: Component) -> tuple[Any, list[Component]]:
    fixed = components.attribute(component, "fixed")
    if fixed and not all(arrays.scalars(required(fixed, component.world, "'fixed'"))):
        raise NotYetKnown(f"'{component.path}' has fixed=false.")
    term = components.checked_binding(component)
    if term is None:
        if (start := components.attribute(component, "start")) is None:
            raise NotYetKnown(f"'{component.path}' has no value.")
        sizes = components.sizes(component)
        term = terms.filled(start, sizes[: len(sizes) - start.rank])
    if not is_static(term):
        raise NotYetKnown(f"'{component.path}' depends on a variable.")
    return _evaluated(term.expression, component.world)
