"""The flat model: what the front end hands to the exporter.

Everything in it is looked up, typed and checked. Classes, modifiers, connections, streams,
overloaded operators, for-equations and if-equations are gone. An enumeration's value is its
number, from 1, and every subscript is an Integer. Arrays of components are written out, as in
`r[2].v`, while a variable that is itself an array stays one.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from cosim.errors import BuildError

Place = str  # "file:line", or "" where it is not known


class Invalid(BuildError):
    """The model breaks a rule of the language."""

    def __init__(self, message: str, place: Place = "") -> None:
        super().__init__(message)
        self.message, self.place = message, place

    def __str__(self) -> str:
        return located(self.place, self.message)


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


@dataclass(frozen=True, slots=True)
class Constant:
    value: float | bool | str


@dataclass(frozen=True, slots=True)
class Name:
    """`time`, a key of `FlatModel.declarations`, a function's local, or a loop's index.

    An index has a name that nothing else has. Functions never mention the model's variables.
    """

    name: str
    origin: Any = field(default=None, compare=False, repr=False)  # the front end's own note


@dataclass(frozen=True, slots=True)
class Index:
    base: "Expression"
    subscripts: tuple["Expression | None", ...]  # None is a colon; the last ones may be left out


@dataclass(frozen=True, slots=True)
class Field:
    """A field of a record, or of each record in an array."""

    base: "Expression"
    name: str


@dataclass(frozen=True, slots=True)
class Record:
    fields: tuple[tuple[str, "Expression"], ...]


@dataclass(frozen=True, slots=True)
class Builtin:
    """An operator or a built-in function, with its arguments in the specification's order.

    Functions of scalars act on each element of an array. Besides Modelica's own names:

    `+`             any number of terms, or of strings to join; `-` has two, and `negate` one
    `*`  `^`        matrix product and power, where the operands are arrays
    `.*`  `/`  `.^` element by element, where a scalar goes with every element, as in `+` and `-`
    `:`             a range: start, step, stop
    `{}`            an array of the arguments
    `[,]`  `[;]`    the arguments, made matrices, side by side or one below the other
    `String`        a value, and a C format without its `%`, such as "-8.6g", "d" or "-4s"
    `min`  `max`    of two scalars, or of all elements of one array, as `sum` and `product` are
    """

    name: str
    arguments: tuple["Expression", ...]
    place: Place = field(default="", compare=False)


@dataclass(frozen=True, slots=True)
class Call:
    """Of `FlatModel.functions[name]`, with an argument of the declared rank for every input.

    As an expression it is the first output.
    """

    name: str
    arguments: tuple["Expression", ...]
    place: Place = field(default="", compare=False)


@dataclass(frozen=True, slots=True)
class Closure:
    """A function as an argument. `Apply` fills in the arguments that are None, in order."""

    name: str
    arguments: tuple["Expression | None", ...]


@dataclass(frozen=True, slots=True)
class Apply:
    """A call of the `Closure` that the input `name` holds."""

    name: str
    arguments: tuple["Expression", ...]
    place: Place = field(default="", compare=False)


@dataclass(frozen=True, slots=True)
class Choice:
    branches: tuple[tuple["Expression", "Expression"], ...]
    otherwise: "Expression"


@dataclass(frozen=True, slots=True)
class Comprehension:
    """Left only in functions and algorithms. The last index is the outermost dimension."""

    body: "Expression"
    ranges: tuple[tuple[str, "Expression"], ...]


@dataclass(frozen=True, slots=True)
class Results:
    """The left side of `(a, , b) = f(x)`. A call that stands alone has no targets."""

    targets: tuple["Expression | None", ...]


Expression = (
    Constant
    | Name
    | Index
    | Field
    | Record
    | Builtin
    | Call
    | Closure
    | Apply
    | Choice
    | Comprehension
    | Results
)


@dataclass(frozen=True, slots=True)
class Assign:
    """A target is a `Name`, an `Index` or `Field` of a target, or `Results` of targets.

    In a model it may also be a `Record` or a `{}` of targets: `r[k].v := 0` in a loop assigns to
    `{r[1].v, r[2].v}[k]`.
    """

    target: Expression
    value: Expression
    place: Place


@dataclass(frozen=True, slots=True)
class Reinit:
    target: Expression
    value: Expression
    place: Place


@dataclass(frozen=True, slots=True)
class Assert:
    condition: Expression
    message: Expression
    level: Expression | None  # 1 warns, and 2 or None stops the run
    place: Place


@dataclass(frozen=True, slots=True)
class Terminate:
    message: Expression
    place: Place


@dataclass(frozen=True, slots=True)
class If:
    branches: tuple[tuple[Expression, tuple["Statement", ...]], ...]
    otherwise: tuple["Statement", ...]
    place: Place


@dataclass(frozen=True, slots=True)
class When:
    branches: tuple[tuple[Expression, tuple["Statement", ...]], ...]
    place: Place


@dataclass(frozen=True, slots=True)
class For:
    index: str
    values: Expression
    body: tuple["Statement", ...]
    place: Place


@dataclass(frozen=True, slots=True)
class While:
    condition: Expression
    body: tuple["Statement", ...]
    place: Place


@dataclass(frozen=True, slots=True)
class Leave:
    what: Literal["return", "break"]
    place: Place


Statement = Assign | Reinit | Assert | Terminate | If | When | For | While | Leave


@dataclass(frozen=True, slots=True)
class Equality:
    """`left = right`, for scalars, arrays or records of one size."""

    left: Expression
    right: Expression
    place: Place


@dataclass
class Section:
    """The model's equations and algorithms, or its initial ones."""

    equations: list[Equality]
    clauses: list[Statement]  # when-equations; assertions and lone calls, perhaps inside an If
    algorithms: list[tuple[Statement, ...]]


@dataclass(frozen=True, slots=True)
class Local:
    """An input, output or protected variable of a function.

    Outputs and protected variables begin at `default`, which a record always has, or else at zero.
    """

    name: str
    shape: tuple[Expression | None, ...]  # None is a colon, which is empty until it is assigned
    default: Expression | None
    type: str = "Real"  # or Integer, Boolean, String, record, object, function


@dataclass(frozen=True, slots=True)
class External:
    """`external "C" result = name(arguments)`, written out where the source leaves it implicit."""

    language: str
    name: str
    arguments: tuple[Expression, ...]
    result: str | None  # the output that takes the returned value


@dataclass(frozen=True, slots=True)
class Function:
    inputs: tuple[Local, ...]
    outputs: tuple[Local, ...]
    protected: tuple[Local, ...]
    body: tuple[Statement, ...]
    external: External | None = None
    order: tuple[Local, ...] = ()  # outputs and protected variables, each after those that it uses
    events: bool = False  # annotation(GenerateEvents=true)


@dataclass(frozen=True, slots=True)
class Enumeration:
    name: str
    literals: tuple[str, ...]


@dataclass
class Declaration:
    """An external object has the type "object", and the call of its constructor as its binding."""

    name: str
    type: Literal["Real", "Integer", "Boolean", "String", "object"]
    variability: Literal["constant", "parameter", "discrete", "continuous"]
    causality: Literal["input", "output", "local"]  # as seen from outside the whole model
    shape: tuple[int, ...]
    binding: Expression | None
    attributes: dict[str, Expression]  # start, min, max, nominal; of the shape or of its last sizes
    fixed: list[bool]  # empty, one for all elements, or one for each
    state_select: int  # from -2 for never to 2 for always
    unit: str
    description: str
    sealed: bool  # final or protected
    is_potential: bool
    place: Place
    enumeration: Enumeration | None = None  # of an Integer that stands for one


@dataclass
class FlatModel:
    name: str
    description: str
    declarations: dict[str, Declaration]
    running: Section
    initial: Section
    functions: dict[str, Function]  # by the class's full name; a second variant ends in "#2"
    structural: set[str] = field(default_factory=set)  # parameters that shaped the equations
    warnings: list[str] = field(default_factory=list)  # for the user; later stages add theirs
    experiment: dict[str, float] = field(default_factory=dict)  # StopTime, Tolerance and so on
    # The file that a path or a modelica:// URI means. The build is renewed when that file changes.
    locate: Callable[[str], Path] = Path
    data_files: set[Path] = field(default_factory=set)  # those that were located so far
