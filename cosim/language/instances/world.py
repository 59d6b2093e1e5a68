"""The top scope, and what one translation shares: files, functions, warnings and limits."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any, TypeVar
from urllib.parse import unquote

from cosim.language import flat
from cosim.language.flat import Invalid, Place, Unsupported, located
from cosim.language.instances.elements import Class, Instance, Role, Scope
from cosim.language.parsing import tree
from cosim.language.parsing.classes import parse
from cosim.language.source.files import members, read_source
from cosim.language.source.gathering import Sources

MAX_STEPS = 400_000  # components, connections and passes through loops, all told

_Item = TypeVar("_Item")
_PREDEFINED = """
type Real end Real; type Integer end Integer; type Boolean end Boolean; type String end String;
type StateSelect = enumeration(never, avoid, default, prefer, always);
type AssertionLevel = enumeration(warning, error);
partial class ExternalObject end ExternalObject;
type Clock end Clock;
"""
# The ModelicaServices that OpenModelica installs ask the compiler for this.
_OPENMODELICA = """package OpenModelica package Internal package Architecture
function integerMax output Integer max = 2147483647; end integerMax;
end Architecture; end Internal; end OpenModelica;"""


@cache
def _predefined() -> list[tree.Class]:
    classes = parse(_PREDEFINED, "").classes
    for definition in classes:
        definition.place = ""
        definition.unsupported = "clocked variables" if definition.name == "Clock" else ""
    return classes


def _too_large() -> Unsupported:
    return Unsupported(f"models of more than {MAX_STEPS} components and loop passes")


@dataclass(eq=False)
class World:
    sources: Sources
    warnings: list[str] = field(default_factory=list)
    structural: set[str] = field(default_factory=set)
    assumptions: list[flat.Assert] = field(default_factory=list)  # about settable parameters
    data_files: set[Path] = field(default_factory=set)
    functions: dict[str, Class] = field(default_factory=dict)  # by their names in the flat model
    made: dict[str, flat.Function] = field(default_factory=dict)  # functions that have no class
    model: Instance | None = None
    connections: Any = None  # once they are known
    ask: Callable[..., Any] | None = None  # then this types inStream(), cardinality() and the like
    steps: int = 0
    repeats: int = 1  # the product of the lengths of the loops that are under way
    indices: int = 0

    def __post_init__(self) -> None:
        nameless = Class("", tree.Class("", "package"), self, None)
        self.top = Scope(nameless, Instance("", Role.PACKAGE, nameless))
        self.predefined = {d.name: Class(d.name, d, self, self.top) for d in _predefined()}
        self.unread = dict(self.sources.libraries)
        self.files: dict[Path, tree.File] = {}

    def top_level(self, name: str) -> Class | None:
        known = self.top.instance.elements
        if name not in known and name in self.unread:
            self.add_top_level(self.read(self.unread.pop(name)).classes)
        elif name == "OpenModelica":
            self.add_top_level(parse(_OPENMODELICA, "").classes)
        found = known.get(name)
        return found if isinstance(found, Class) else None

    def add_top_level(self, definitions: list[tree.Class]) -> None:
        """Of two classes with one name, the first counts."""
        for item in definitions:
            self.top.instance.elements.setdefault(item.name, Class(item.name, item, self, self.top))

    def read(self, path: Path) -> tree.File:
        """A file, or the package.mo of a folder."""
        if path not in self.files:
            file = path / "package.mo" if path.is_dir() else path
            self.files[path] = parsed = parse(read_source(file).decode(), self.label(file))
            if path.is_dir():
                for definition in parsed.classes[:1]:
                    definition.stored = members(path)
        return self.files[path]

    def read_member(self, path: Path, name: str) -> tree.Class:
        classes = self.read(path).classes
        for definition in classes:
            if definition.name == name:
                return definition
        held = f"'{classes[0].name}'" if classes else "no class"
        raise Invalid(f"The file holds {held}, but its name promises '{name}'.", self.label(path))

    def label(self, file: Path) -> str:
        """The file's path from its library on, which is the same on every machine."""
        for root in (self.sources.root, *self.sources.libraries.values()):
            if file == root:
                return file.name
            if file.is_relative_to(root):
                return f"{root.name.split(' ')[0]}/{file.relative_to(root).as_posix()}"
        return file.name

    def locate(self, name: str) -> Path:
        """The file that a URI means (13.5). A relative path starts from the model's folder."""
        source = self.sources.path
        if uri := re.fullmatch(r"(?is)modelica://([^/]+)/?(.*)", name):
            library, *inner = uri[1].split(".")
            root = self.sources.root if library in self.own_names else None
            root = root or self.sources.libraries.get(library)
            if root is None:
                raise Invalid(f"'{name}' names the library '{library}', which is not at hand.")
            path = (root if root.is_dir() else root.parent).joinpath(*inner, unquote(uri[2]))
        else:
            if uri := re.fullmatch(r"(?is)file://(?:/(?=\w:))?(.*)", name):
                name = unquote(uri[1])
            path = (source if source.is_dir() else source.parent) / name
        self.data_files.add(path)
        return path

    @property
    def own_names(self) -> list[str]:
        return [definition.name for definition in self.read(self.sources.root).classes]

    def conflicts(self) -> list[str]:
        """Of the libraries that were read, those of another major version than is asked for."""
        return [text for name, text in self.sources.conflicts.items() if name not in self.unread]

    def warn(self, message: str, place: Place) -> None:
        if (warning := located(place, message)) not in self.warnings:
            self.warnings.append(warning)

    def spend(self, steps: int) -> None:
        self.steps += steps
        if self.steps > MAX_STEPS:
            raise _too_large()

    def repeating(self, items: Sequence[_Item]) -> Iterator[_Item]:
        """The passes of a loop. One that is bound to exceed the limit is refused before it does."""
        around, cheapest = self.repeats, MAX_STEPS
        self.repeats *= len(items) or 1
        try:
            if self.repeats > 100 * MAX_STEPS:
                raise _too_large()
            self.spend(len(items))
            for done, item in enumerate(items, 1):
                before = self.steps
                yield item
                cheapest = min(cheapest, self.steps - before)
                if done > 2 and cheapest * (len(items) - done) > 2 * MAX_STEPS:
                    raise _too_large()
        finally:
            self.repeats = around

    def index_name(self, name: str) -> str:
        self.indices += 1
        return f"{name}#{self.indices}"
