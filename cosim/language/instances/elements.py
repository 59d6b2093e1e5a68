"""The instance tree: classes and components as they are once their modifiers are applied."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from enum import Enum, IntEnum, auto
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar, cast

from cosim.language.flat import Invalid, Place, Unsupported
from cosim.language.parsing import tree

if TYPE_CHECKING:
    from cosim.language.instances.modifiers import Layers
    from cosim.language.instances.world import World

_Function = TypeVar("_Function", bound=Callable[..., Any])
_UNDER_WAY = object()


class Variability(IntEnum):
    CONSTANT = 0
    PARAMETER = 1
    DISCRETE = 2
    CONTINUOUS = 3


class Role(Enum):
    """What a mention of one of an instance's components stands for."""

    MODEL = auto()  # a variable of the flat model
    FUNCTION = auto()  # a local of a function
    PACKAGE = auto()  # its binding, and only constants may be mentioned
    CALL = auto()  # its binding: the arguments of one call, or the fields of one record
    BLANK = auto()  # its binding, or else zero: a function's record before it is assigned


@dataclass(eq=False)
class Scope:
    """The text of one class, as a part of one instance. An instance has one for each base class."""

    cls: Class
    instance: Instance
    names: set[str] = field(default_factory=set)  # of its own and its inherited elements
    memo: dict[Hashable, Any] = field(default_factory=dict)


@dataclass(eq=False)
class Instance:
    name: str  # "" for the whole model, "line.r[2]" in it, and the class's name for a package
    role: Role
    cls: Class
    parent: Instance | None = None
    component: Component | None = None
    position: tuple[int, ...] = ()  # in an array of components
    elements: dict[str, Element] = field(default_factory=dict)
    components: list[Component] = field(default_factory=list)  # in the order of declaration
    scopes: list[Scope] = field(default_factory=list)  # base classes first
    depth: int = 0
    memo: dict[Hashable, Any] = field(default_factory=dict)

    @property
    def world(self) -> World:
        return self.cls.world

    @property
    def path(self) -> str:
        return self.name

    @property
    def place(self) -> Place:
        return (self.component or self.cls).place

    def path_of(self, member: str) -> str:
        return f"{self.name}.{member}" if self.name else member


@dataclass(eq=False)
class Class:
    name: str
    source: tree.Class | Path  # a file is read when its definition is first needed
    world: World
    scope: Scope | None  # in which the definition stands; only the top has none
    layers: Layers = ()
    protected: bool = False
    replaced: Class | None = None  # which `redeclare model extends` extends
    constraints: tuple[Constraint, ...] = ()
    memo: dict[Hashable, Any] = field(default_factory=dict)

    @property
    def definition(self) -> tree.Class:
        if isinstance(self.source, Path):
            self.source = self.world.read_member(self.source, self.name)
        return self.source

    @property
    def kind(self) -> str:
        return self.definition.kind

    @property
    def path(self) -> str:
        return self.definition.full_name

    @property
    def place(self) -> Place:
        return self.definition.place

    @property
    def prefixes(self) -> tree.Prefixes:
        return self.definition.prefixes

    @property
    def home(self) -> Scope:
        return self.scope or self.world.top


@dataclass(frozen=True)
class Constraint:
    """The class that a replaceable element must stay compatible with."""

    name: tree.Reference
    scope: Scope
    is_stated: bool = False  # by `constrainedby`, and not just by the first declaration


@dataclass(eq=False)
class Component:
    name: str
    declaration: tree.Component  # with what a redeclaration takes over from the original
    owner: Instance
    scope: Scope  # of the class's name
    home: Scope  # of the original declaration, and so of the condition
    dimensions_scope: Scope
    layers: Layers
    protected: bool
    constraints: tuple[Constraint, ...] = ()
    memo: dict[Hashable, Any] = field(default_factory=dict)

    @property
    def path(self) -> str:
        return self.owner.path_of(self.name)

    @property
    def place(self) -> Place:
        return self.declaration.place

    @property
    def prefixes(self) -> tree.Prefixes:
        return self.declaration.prefixes

    @property
    def world(self) -> World:
        return self.owner.cls.world

    @property
    def variability(self) -> Variability:
        """As declared, here or on a record around it."""
        own = Variability[self.declaration.variability.upper() or "CONTINUOUS"]
        return min(own, self.owner.component.variability) if self.owner.component else own

    @property
    def connection(self) -> str:
        """ "flow", "stream" or nothing."""
        around = self.owner.component
        return self.declaration.connection or (around.connection if around else "")


Element = Class | Component


def once(what: str) -> Callable[[_Function], _Function]:
    """Remember the result on the first argument. `what` names it, should it depend on itself."""

    def decorate(function: _Function) -> _Function:
        @wraps(function)
        def remembered(item: Any, *more: Hashable) -> Any:
            key = (function, *more) if more else function
            if key in item.memo:
                if (result := item.memo[key]) is _UNDER_WAY:
                    raise Invalid(f"The {what} of '{item.path}' depends on itself.", item.place)
                return result
            item.memo[key] = _UNDER_WAY
            try:
                item.memo[key] = result = function(item, *more)
            except BaseException as error:
                del item.memo[key]
                if isinstance(error, Invalid | Unsupported):
                    error.place = error.place or item.place
                raise
            return result

        return cast(_Function, remembered)

    return decorate
