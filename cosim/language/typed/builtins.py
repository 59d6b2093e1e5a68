"""Type the built-in functions and operators (specification, 3.7)."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

from cosim.errors import suggest
from cosim.language import flat
from cosim.language.evaluation.operations import MATHEMATICAL
from cosim.language.flat import Invalid, Unsupported
from cosim.language.instances.elements import Role, Variability
from cosim.language.parsing import tree
from cosim.language.typed import (
    array_functions,
    expressions,
    operators,
    overloading,
    structure,
    terms,
)
from cosim.language.typed.terms import BOOLEAN, INTEGER, REAL, STRING, Shape, Site, Term, Type
from cosim.language.walking import names_in

# The inputs, and the type of the result; None is that of the arguments.
_NUMERIC: dict[str, tuple[str, Type | None]] = {
    **dict.fromkeys(MATHEMATICAL, ("u", REAL)),
    **dict.fromkeys(("div", "mod", "rem"), ("x y", None)),
    **dict.fromkeys(("floor", "ceil"), ("x", REAL)),
    **{"sqrt": ("v", REAL), "abs": ("v", None), "sign": ("v", INTEGER), "integer": ("x", INTEGER)},
    "atan2": ("u1 u2", REAL),
    "semiLinear": ("x positiveSlope negativeSlope", REAL),
    "homotopy": ("actual simplified", REAL),
}
_OTHERS = {
    **dict.fromkeys(("pre", "edge", "change"), "y"),
    **dict.fromkeys(("der", "noEvent", "pure", "Integer"), "expr"),
    **dict.fromkeys(("initial", "terminal", "getInstanceName"), ""),
    "smooth": "p expr",
    "sample": "start interval",
    "delay": "expr delayTime delayMax?",
}
_IN_TIME = ("der", "pre", "edge", "change", "initial", "terminal", "sample", "delay")
_CLOCKED = (
    *("Clock", "previous", "hold", "subSample", "superSample", "shiftSample", "backSample"),
    *("noClock", "interval", "firstTick", "transition", "initialState", "activeState"),
    *("ticksInState", "timeInState"),
)
_OF_CONNECTIONS = (
    *("cardinality", "inStream", "actualStream"),
    *("Connections.isRoot", "Connections.rooted", "rooted"),
)
_STRING_INPUTS = "x significantDigits? minimumLength? leftJustified? format?"


def exists(name: str) -> bool:
    return (
        name in _NUMERIC
        or name in _OTHERS
        or name in (*_CLOCKED, "String", "spatialDistribution")
        or name in array_functions.NAMES
        or name in _OF_CONNECTIONS
    )


def arranged(node: tree.Call, inputs: str) -> list[Any]:
    """The arguments in the order of `inputs`. One with a question mark may be absent, as None."""
    names = [name.rstrip("?") for name in inputs.split()]
    given = dict(zip(names, node.arguments, strict=False))
    for name, argument in node.named.items():
        if name not in names or name in given:
            free = [other for other in names if other not in given]
            raise Invalid(f"{node.function}() has no free input '{name}'. {suggest(name, free)}")
        given[name] = argument
    if len(node.arguments) > len(names) or any(
        name not in given for name in inputs.split() if "?" not in name
    ):
        shown = ", ".join(f"[{n[:-1]}]" if "?" in n else n for n in inputs.split())
        raise Invalid(f"The arguments do not fit {node.function}({shown}).")
    return [given.get(name) for name in names]


def typed(node: tree.Call, site: Site) -> Term:
    name = node.name
    if name in _CLOCKED or (name == "sample" and len(node.arguments) + len(node.named) == 1):
        raise Unsupported("clocked variables and state machines")
    if name == "spatialDistribution":
        raise Unsupported("spatialDistribution()")
    if name in array_functions.NAMES:
        return array_functions.typed(name, node, site)
    if site.scope.instance.role == Role.FUNCTION and (name in _IN_TIME or name in _OF_CONNECTIONS):
        raise Invalid(f"{name}() cannot be used in a function.")
    if name in _OF_CONNECTIONS:
        if (ask := site.scope.instance.world.ask) is None:
            raise Unsupported(f"{name}() in a size, or in a condition on components or connections")
        return ask(node, site)
    if name == "String":
        return _string(node, site)
    nodes = arranged(node, _NUMERIC[name][0] if name in _NUMERIC else _OTHERS[name])
    arguments = [expressions.typed(item, site) for item in nodes if item is not None]
    if name in _NUMERIC:
        require(name, arguments, lambda term: term.type.is_number, "numbers")
        kind = _NUMERIC[name][1] or terms.common_type(arguments, "The arguments")
        return terms.builtin(name, arguments, kind, _spread(name, arguments), site.place)
    return _other(name, arguments, site)


def require(name: str, arguments: Sequence[Term], test: Callable[[Term], Any], what: str) -> None:
    if not all(map(test, arguments)):
        raise Invalid(f"{name}() takes {what}, but is given {', '.join(map(str, arguments))}.")


def _spread(name: str, arguments: Sequence[Term]) -> Shape:
    shape = max((term.shape for term in arguments), key=len)
    require(name, arguments, lambda t: not t.shape or terms.agree(t.shape, shape), "equal sizes")
    return shape


def _other(name: str, arguments: list[Term], site: Site) -> Term:
    if name == "getInstanceName":
        instance = site.scope.instance
        model = instance.world.model
        own = instance.name if instance.role == Role.MODEL else ""
        return terms.constant(".".join(filter(None, [model.cls.name if model else "", own])))
    if not arguments:
        return Term(flat.Builtin(name, (), site.place), BOOLEAN)
    main = arguments[-1 if name == "smooth" else 0]
    kind, shape = main.type, main.shape
    match name:
        case "pure":
            return main
        case "Integer":
            require(name, arguments, lambda term: term.type.literals, "an enumeration")
            return Term(main.expression, INTEGER, shape)
        case "der":
            require(name, arguments, lambda t: t.type.is_number or t.type.fields, "a Real")
            if kind.kind == "Integer" and not structure.is_static(main):
                raise Invalid("der() takes a Real, but is given an Integer.")
            kind = kind if kind.fields else REAL
        case "edge" | "change":
            require(name, arguments, lambda t: name == "change" or t.type is BOOLEAN, "a Boolean")
            kind = BOOLEAN
        case "smooth":
            require(name, arguments[:1], lambda t: t.type is INTEGER and not t.shape, "an Integer")
        case "sample":
            require(name, arguments, lambda t: t.type.is_number and not t.shape, "two numbers")
            if _varies(arguments[0], Variability.DISCRETE) or _varies(arguments[1]):
                raise Invalid("The start and interval of sample() must be parameters or constants.")
            kind = BOOLEAN
        case "delay":
            require(name, arguments[1:], lambda term: term.type.is_number, "times that are numbers")
            shape = _spread(name, arguments)
    return terms.builtin(name, arguments, kind, shape, site.place)


def _varies(term: Term, allowed: Variability = Variability.PARAMETER) -> bool:
    """A loop's index does not count. MSL 3.2.3 starts sample() from a discrete variable."""
    names = names_in(term.expression)
    return any(n.origin.variability > allowed if n.origin else n.name == "time" for n in names)


def _string(node: tree.Call, site: Site) -> Term:
    given = [expressions.typed(item, site) for item in node.arguments]
    named = {name: expressions.typed(item, site) for name, item in node.named.items()}
    if given and given[0].type.kind == "record":
        if found := overloading.applied("String", given, named, site.place):
            return found
        raise Invalid(f"{given[0].type} has no operator 'String' for these arguments.")
    inputs = _STRING_INPUTS
    if not given or given[0].type.kind != "Real":
        inputs = "x minimumLength? leftJustified? significantDigits? format?"
    nodes = dict(zip(inputs.replace("?", "").split(), arranged(node, inputs), strict=True))
    value = given[0] if given else named["x"]

    def option(name: str, kind: Type, default: Any) -> Term:
        if nodes[name] is None:
            return terms.constant(default)
        return expressions.scalar(nodes[name], site, kind, f"'{name}'")

    def text(term: Term, form: Term) -> Term:
        return terms.builtin("String", [term, form], STRING, term.shape, site.place)

    if nodes["format"] is not None:
        return text(value, option("format", STRING, ""))
    whole, dash, nothing = map(terms.constant, ("d", "-", ""))
    left, width = option("leftJustified", BOOLEAN, True), option("minimumLength", INTEGER, 0)
    pieces = []
    if width.constant != 0:
        side = {True: dash, False: nothing}.get(left.constant)
        pieces = [side or terms.choice(left, dash, nothing, STRING, ()), text(width, whole)]
    if value.type.kind == "Real" or nodes["significantDigits"] is not None:
        digits = text(option("significantDigits", INTEGER, 6), whole)
        pieces += [terms.constant("."), digits, terms.constant("g")]
    elif value.type.kind == "Integer":
        pieces.append(whole)
    else:
        value = terms.mapped(_spelled, value)
        if not pieces:
            return value
        pieces.append(terms.constant("s"))
    return text(value, operators.chain(nothing, [("+", piece) for piece in pieces], site.place))


def _spelled(value: Term) -> Term:
    if value.type.kind == "Boolean":
        if value.constant is not None:
            return terms.constant(str(value.constant).lower())
        return terms.choice(value, terms.constant("true"), terms.constant("false"), STRING, ())
    if value.type.literals:
        return terms.index(terms.literal(list(value.type.literals), STRING), [value])
    require("String", [value], lambda term: term.type.kind == "String", "a number or a Boolean")
    return value
