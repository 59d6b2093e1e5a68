"""A flattened Modelica model, in our own terms."""

from dataclasses import dataclass, field
from typing import Literal

from cosim.errors import BuildError

Place = str  # "file:line", or "" where it is not known


class Unsupported(BuildError):
    """Valid Modelica, perhaps, but beyond the built-in exporter."""

    def __init__(self, what: str, place: Place = "") -> None:
        super().__init__(what)
        self.what, self.place = what, place

    def __str__(self) -> str:
        return located(
            self.place,
            f"The built-in exporter does not support {self.what}.\n"
            "OpenModelica may: use --compiler omc, or the scenario's key plant.compiler.",
        )


def located(place: Place, message: str) -> str:
    return f"{place}: {message}" if place else message


@dataclass(frozen=True)
class Constant:
    value: float | bool | str


@dataclass(frozen=True)
class Name:
    name: str


@dataclass(frozen=True)
class Index:
    base: "Expression"
    subscripts: tuple["Expression | None", ...]  # None is a colon


@dataclass(frozen=True)
class Field:
    base: "Expression"
    name: str


@dataclass(frozen=True)
class Builtin:
    """An operator or a built-in function, under its Modelica name."""

    name: str
    arguments: tuple["Expression", ...]
    place: Place = ""


@dataclass(frozen=True)
class Call:
    name: str
    arguments: tuple["Expression", ...]
    place: Place = ""


@dataclass(frozen=True)
class Choice:
    branches: tuple[tuple["Expression", "Expression"], ...]
    otherwise: "Expression"


@dataclass(frozen=True)
class Comprehension:
    body: "Expression"
    ranges: tuple[tuple[str, "Expression"], ...]


@dataclass(frozen=True)
class Results:
    """The left side of `(a, , b) = f(x)`."""

    targets: tuple["Expression | None", ...]


Expression = Constant | Name | Index | Field | Builtin | Call | Choice | Comprehension | Results


@dataclass(frozen=True)
class Assign:
    target: Expression
    value: Expression
    place: Place


@dataclass(frozen=True)
class Reinit:
    target: Expression
    value: Expression
    place: Place


@dataclass(frozen=True)
class Assert:
    condition: Expression
    message: Expression
    level: Expression | None
    place: Place


@dataclass(frozen=True)
class If:
    branches: tuple[tuple[Expression, tuple["Statement", ...]], ...]
    otherwise: tuple["Statement", ...]
    place: Place


@dataclass(frozen=True)
class When:
    branches: tuple[tuple[Expression, tuple["Statement", ...]], ...]
    place: Place


@dataclass(frozen=True)
class For:
    index: str
    values: Expression
    body: tuple["Statement", ...]
    place: Place


@dataclass(frozen=True)
class While:
    condition: Expression
    body: tuple["Statement", ...]
    place: Place


@dataclass(frozen=True)
class Leave:
    what: Literal["return", "break"]
    place: Place


Statement = Assign | Reinit | Assert | If | When | For | While | Leave


@dataclass(frozen=True)
class Equality:
    """`left = right`, with the values of the loop indices that it uses."""

    left: Expression
    right: Expression
    place: Place
    indices: tuple[tuple[str, int], ...] = ()


@dataclass
class Section:
    """The model's equations and algorithms, or its initial ones."""

    equations: list[Equality]
    clauses: list[Statement]  # when-equations and assertions
    algorithms: list[tuple[Statement, ...]]


@dataclass(frozen=True)
class Local:
    """An input, output or protected variable of a function."""

    name: str
    shape: tuple[Expression | None, ...]
    default: Expression | None
    is_record: bool


@dataclass(frozen=True)
class Function:
    inputs: tuple[Local, ...]
    outputs: tuple[Local, ...]
    protected: tuple[Local, ...]
    body: tuple[Statement, ...]
    kind: Literal["algorithm", "record", "external"]


@dataclass
class Declaration:
    name: str
    type: Literal["Real", "Integer", "Boolean", "String", "object"]
    variability: Literal["constant", "parameter", "discrete", "continuous"]
    causality: Literal["input", "output", "local"]  # as seen from outside the whole model
    shape: tuple[int, ...]
    binding: Expression | None
    attributes: dict[str, Expression]  # start, min, max and nominal, where given
    fixed: list[bool]  # empty, one for all elements, or one for each
    state_select: int  # from -2 for never to 2 for always
    unit: str
    description: str
    sealed: bool  # final or protected
    is_potential: bool
    place: Place


@dataclass
class FlatModel:
    name: str
    description: str
    declarations: dict[str, Declaration]
    running: Section
    initial: Section
    functions: dict[str, Function]
    enumerations: dict[str, int]
    structural: set[str] = field(default_factory=set)  # parameters that shaped the equations
