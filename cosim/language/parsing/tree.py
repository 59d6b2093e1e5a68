"""The syntax tree. Two nodes are equal if they say the same, wherever they stand."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field, fields, is_dataclass
from pathlib import Path
from typing import Any

from cosim.language.flat import Place


@dataclass(slots=True)
class Literal:
    value: float | bool | str


@dataclass(slots=True)
class End:
    """`end` as a subscript."""


@dataclass(slots=True)
class Reference:
    parts: tuple[Part, ...]
    is_global: bool = False
    place: Place = field(default="", compare=False)

    def __str__(self) -> str:
        return "." * self.is_global + ".".join(name for name, _ in self.parts)


@dataclass(slots=True)
class Call:
    function: Reference
    arguments: tuple[Expression, ...]
    named: dict[str, Expression]
    is_partial: bool = False  # `function f(a=1)` as an argument

    @property
    def name(self) -> str:
        return str(self.function).lstrip(".")


@dataclass(slots=True)
class Unary:
    operator: str
    operand: Expression


@dataclass(slots=True)
class Chain:
    """Binary operators of one precedence, from left to right."""

    first: Expression
    rest: list[tuple[str, Expression]]


@dataclass(slots=True)
class Choice:
    branches: list[tuple[Expression, Expression]]
    otherwise: Expression


@dataclass(slots=True)
class Range:
    start: Expression
    step: Expression | None
    stop: Expression


@dataclass(slots=True)
class Array:
    items: tuple[Expression, ...]


@dataclass(slots=True)
class Matrix:
    rows: list[list[Expression]]


@dataclass(slots=True)
class Comprehension:
    body: Expression
    indices: list[LoopIndex]
    is_reduction: bool = False  # as in `sum(x[k] for k in 1:3)`, without braces


@dataclass(slots=True)
class Results:
    items: list[Expression | None]


@dataclass(slots=True)
class Selection:
    """`(a + b)[1]`, or `(f(x)).re`."""

    base: Expression
    subscripts: Subscripts
    member: str = ""


@dataclass(slots=True)
class Given:
    """Not from any text: an argument that is typed already, as the binding of an input."""

    term: Any


Expression = (
    Literal
    | End
    | Reference
    | Call
    | Unary
    | Chain
    | Choice
    | Range
    | Array
    | Matrix
    | Comprehension
    | Results
    | Selection
    | Given
)
Subscripts = tuple[Expression | None, ...]  # None is a colon
Part = tuple[str, Subscripts]
LoopIndex = tuple[str, Expression | None]


@dataclass(slots=True)
class Equality:
    """An equation, or in an algorithm an assignment."""

    left: Expression
    right: Expression
    place: Place = field(default="", compare=False)


@dataclass(slots=True)
class Connect:
    left: Reference
    right: Reference
    place: Place = field(default="", compare=False)


@dataclass(slots=True)
class Invocation:
    call: Call
    place: Place = field(default="", compare=False)


@dataclass(slots=True)
class If:
    branches: list[tuple[Expression, list[Clause]]]
    otherwise: list[Clause]
    place: Place = field(default="", compare=False)


@dataclass(slots=True)
class When:
    branches: list[tuple[Expression, list[Clause]]]
    place: Place = field(default="", compare=False)


@dataclass(slots=True)
class For:
    index: LoopIndex
    body: list[Clause]
    place: Place = field(default="", compare=False)


@dataclass(slots=True)
class While:
    condition: Expression
    body: list[Clause]
    place: Place = field(default="", compare=False)


@dataclass(slots=True)
class Leave:
    what: Any  # "return" or "break"
    place: Place = field(default="", compare=False)


Clause = Equality | Connect | Invocation | If | When | For | While | Leave


@dataclass(slots=True)
class Section:
    is_algorithm: bool
    is_initial: bool
    clauses: list[Clause]
    place: Place = field(default="", compare=False)


@dataclass(slots=True)
class Modification:
    """`(arguments) = value`. `a.b = 1, a.c = 2` gives two modifications of `a`."""

    arguments: dict[str, list[Modification]] = field(default_factory=dict)
    value: Expression | None = None
    each: bool = False
    final: bool = False
    unbinds: bool = False  # `= break`
    redeclared: Element | None = None
    place: Place = field(default="", compare=False)


@dataclass(slots=True)
class Extends:
    """Also a constraining clause, and the right side of a short class definition."""

    base: Reference
    modification: Modification | None
    protected: bool = False


@dataclass(slots=True)
class Prefixes:
    protected: bool = False
    redeclare: bool = False
    final: bool = False
    inner: bool = False
    outer: bool = False
    replaceable: bool = False


@dataclass(slots=True)
class Component:
    name: str
    type: Reference
    prefixes: Prefixes
    connection: str = ""  # flow or stream
    variability: str = ""
    causality: str = ""
    dimensions: Subscripts = ()
    modification: Modification | None = None
    condition: Expression | None = None
    constraint: Extends | None = None
    description: str = field(default="", compare=False)
    annotation: str = field(default="", compare=False)
    place: Place = field(default="", compare=False)


@dataclass(slots=True)
class Import:
    path: Reference
    name: str  # under which it is known; "" for `import A.*`


@dataclass(slots=True)
class External:
    language: str
    name: str = ""  # "" where the call is left implicit
    arguments: tuple[Expression, ...] = ()
    result: Reference | None = None


@dataclass(slots=True)
class Class:
    name: str
    kind: str  # model, block, class, package, connector, record, type, function or operator
    prefixes: Prefixes = field(default_factory=Prefixes)
    qualities: frozenset[str] = frozenset()  # encapsulated, partial, expandable, operator, impure
    elements: list[Element | Extends] = field(default_factory=list)
    imports: list[Import] = field(default_factory=list)
    sections: list[Section] = field(default_factory=list)
    external: External | None = None
    short: Extends | None = None  # `= input Base[dimensions](modification)`
    causality: str = ""
    dimensions: Subscripts = ()
    literals: tuple[str, ...] | None = None  # of an enumeration; empty for `enumeration(:)`
    extension: Modification | None = None  # of `model extends Name(extension)`
    constraint: Extends | None = None
    unsupported: str = ""  # what to say if the class is ever used
    full_name: str = field(default="", compare=False)
    description: str = field(default="", compare=False)
    annotation: str = field(default="", compare=False)
    place: Place = field(default="", compare=False)
    stored: dict[str, Path] = field(default_factory=dict, compare=False)  # a folder's members


Element = Component | Class


@dataclass(slots=True)
class File:
    within: str
    classes: list[Class]


def walk(node: Any) -> Iterator[Any]:
    """The node, or list of nodes, and all that are inside it."""
    pending = [node]
    while pending:
        node = pending.pop()
        if isinstance(node, list | tuple):
            pending += reversed(node)
        elif isinstance(node, dict):
            pending += reversed(node.values())
        elif is_dataclass(node) and not isinstance(node, Given):
            yield node
            pending += [getattr(node, item.name) for item in reversed(fields(node))]


def name(text: str, place: Place = "") -> Reference:
    return Reference(tuple((part, ()) for part in text.split(".")), place=place)
