"""A model as scalar equations in CasADi symbols."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from functools import cached_property
from typing import Any, Literal

import casadi as ca

from cosim.language.flat import Declaration, Place

Scalar = Any  # a 1×1 casadi.SX, or a Python number

MEMORY = ca.SX.sym("a table or delay")


def read(source: int, at: Scalar) -> Scalar:
    """A number that the runtime looks up: `Dae.data[at]` for source 0, and else a delay's past.

    CasADi has no such operation. Its copysign stands in, which is flat in its second operand as a
    lookup is, and which the symbol keeps from being folded. A `Tape` turns it into READ.
    """
    return ca.copysign(MEMORY + source, at)


def key(symbol: Scalar) -> int:
    """CasADi overloads ==, so symbols are told apart by this."""
    return symbol.element_hash()


def numbered(symbols: Iterable[Scalar]) -> dict[int, int]:
    return {key(symbol): number for number, symbol in enumerate(symbols)}


def column(items: Iterable[Scalar]) -> Any:
    return ca.vcat([ca.SX(0, 1), *(i if isinstance(i, ca.SX) else ca.SX(float(i)) for i in items)])


def symbols_in(value: Scalar) -> list[Scalar]:
    return ca.symvar(value) if isinstance(value, ca.SX) else []


def substitute(
    items: Sequence[Scalar], old: Sequence[Scalar], new: Sequence[Scalar]
) -> list[Scalar]:
    return ca.substitute(column(items), column(old), column(new)).elements()


@dataclass(eq=False)
class Setting:
    """A parameter or an input."""

    name: str
    symbol: Scalar
    default: float


@dataclass(eq=False)
class Unknown:
    """A continuous variable. A state's value comes from integrating its derivative."""

    name: str
    symbol: Scalar
    start: Scalar = 0.0
    fixed: bool = False
    nominal: float = 1.0
    preference: float = 0.0  # for staying a state, where states constrain each other
    is_potential: bool = False
    is_state: bool = False
    derivative: "Unknown | None" = None
    place: Place = ""

    @property
    def has_start(self) -> bool:
        return isinstance(self.start, ca.SX) or self.start != 0


@dataclass(eq=False)
class Discrete:
    """A value that changes only at events. A parameter with fixed=false is one that never does."""

    name: str
    symbol: Scalar
    pre: Scalar
    start: Scalar = 0.0
    value: Scalar = None
    initial_pre: Scalar = None
    place: Place = ""


class SwitchKind(IntEnum):
    ABOVE = 0
    KINK = 1
    AT_LEAST = 2
    FLOOR = 3
    TICK = 4


@dataclass(eq=False)
class Switch:
    """A comparison or rounding of `indicator`, held between the events at which it changes."""

    kind: SwitchKind
    indicator: Scalar
    symbol: Scalar
    pre: Scalar
    place: Place


@dataclass(eq=False)
class Equation:
    left: Scalar
    right: Scalar
    place: Place
    differentiated: bool = False

    @cached_property
    def residual(self) -> Scalar:
        return ca.SX(self.left - self.right)


class Moment(IntEnum):
    OF_PARAMETERS = 0
    OF_START = 1
    IN_EVENT = 2
    ALWAYS = 3


@dataclass(eq=False)
class Check:
    condition: Scalar
    message: Sequence[Scalar | str]
    moment: Moment
    warning: bool = False
    ends: bool = False  # terminate(): the run is over, and has not failed


@dataclass(eq=False)
class Delay:
    """A value whose past the runtime keeps."""

    value: Scalar
    time: Scalar
    longest: Scalar
    bridged: bool  # the model copes with steps that are longer than the delay


@dataclass(eq=False)
class Signal:
    """A scalar variable of the FMU."""

    name: str
    value: Scalar
    declaration: Declaration
    causality: Literal["parameter", "calculatedParameter", "input", "output", "local"]
    start: float | None = None
    limits: dict[str, float] = field(default_factory=dict)


@dataclass
class Choices:
    """What the analysis asks of the next attempt at lowering a model."""

    frozen: set[str] = field(default_factory=set)  # parameters that count as numbers
    exact_kinks: set[Place] = field(default_factory=set)  # where abs, min and max make no event


@dataclass
class Dae:
    name: str
    description: str
    time: Scalar = field(default_factory=lambda: ca.SX.sym("time"))
    initial: Scalar = field(default_factory=lambda: ca.SX.sym("initial"))
    parameters: list[Setting] = field(default_factory=list)
    inputs: list[Setting] = field(default_factory=list)
    unknowns: list[Unknown] = field(default_factory=list)
    discretes: list[Discrete] = field(default_factory=list)
    free_parameters: list[Discrete] = field(default_factory=list)  # the Real ones of `discretes`
    switches: list[Switch] = field(default_factory=list)
    memories: list[tuple[Scalar, Scalar]] = field(default_factory=list)  # pre(x), and x
    equations: list[Equation] = field(default_factory=list)
    initial_equations: list[Equation] = field(default_factory=list)
    reinits: dict[Unknown, Scalar] = field(default_factory=dict)
    checks: list[Check] = field(default_factory=list)
    angles: list[Scalar] = field(default_factory=list)  # of every sine and cosine
    signals: list[Signal] = field(default_factory=list)
    strings: list[tuple[str, str, Declaration]] = field(default_factory=list)  # name and value
    data: list[float] = field(default_factory=list)  # the numbers of large tables
    delays: list[Delay] = field(default_factory=list)
    homotopy: Discrete | None = None  # the runtime takes it from 1 to 0 as it finds the start
    by_symbol: dict[int, Unknown] = field(default_factory=dict)

    @property
    def states(self) -> list[Unknown]:
        return [unknown for unknown in self.unknowns if unknown.is_state]

    @property
    def algebraics(self) -> list[Unknown]:
        return [unknown for unknown in self.unknowns if not unknown.is_state]

    def add_unknown(self, name: str) -> Unknown:
        unknown = Unknown(name, ca.SX.sym(name))
        self.unknowns.append(unknown)
        self.by_symbol[key(unknown.symbol)] = unknown
        return unknown

    def add_discrete(self, name: str, place: Place) -> Discrete:
        self.discretes.append(
            Discrete(name, ca.SX.sym(name), ca.SX.sym(f"pre({name})"), place=place)
        )
        return self.discretes[-1]

    def add_free_parameter(self, name: str, value: Scalar, place: Place) -> Discrete:
        """A number that takes `value` at the start, and is solved for with the other unknowns."""
        free = self.add_discrete(name, place)
        free.value = free.initial_pre = free.symbol
        self.free_parameters.append(free)
        self.initial_equations.append(Equation(free.symbol, value, place))
        return free

    def remember(self, symbol: Scalar) -> Scalar:
        """The value of a continuous variable just before an event."""
        self.memories.append((ca.SX.sym(f"pre({symbol})"), symbol))
        return self.memories[-1][0]

    def unknowns_in(self, value: Scalar) -> list[Unknown]:
        return [self.by_symbol[key(s)] for s in symbols_in(value) if key(s) in self.by_symbol]

    def inputs_in(self, value: Scalar) -> list[Setting]:
        used = {key(symbol) for symbol in symbols_in(value)}
        return [setting for setting in self.inputs if key(setting.symbol) in used]

    def time_derivative(self, value: Scalar) -> Scalar:
        """Inputs and discrete values count as constant. Missing derivatives become unknowns."""
        moving, rates = [self.time], [1.0]
        for unknown in self.unknowns_in(value):
            if unknown.derivative is None:
                unknown.derivative = self.add_unknown(f"der({unknown.name})")
                unknown.derivative.preference = unknown.preference
            moving.append(unknown.symbol)
            rates.append(unknown.derivative.symbol)
        return ca.densify(ca.jtimes(ca.SX(value), column(moving), column(rates)))
