"""Find libraries, and choose among their versions (specification, 13.3 and 18.9)."""

import os
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from cosim.errors import InputError
from cosim.language.source.files import read_source, root_name

Version = tuple[int, ...]

_USES = re.compile(rb'\buses\s*\(((?:[^()"]|"[^"]*"|\((?:[^()"]|"[^"]*")*+\))*+)\)')
_USED = re.compile(rb'(\w+)\s*\([^()]*?\bversion\s*=\s*"([^"]*)"')
_VERSION = re.compile(rb'\bversion\s*=\s*"(\d[^"]*)"')
_COMMENT = re.compile(rb'("(?:[^"\\]|\\.)*+")|//[^\n]*|/\*.*?\*/', re.DOTALL)


def requirements(text: bytes) -> dict[str, str]:
    """The versions that a file's `uses` annotations ask for, by library."""
    if not _USES.search(text):
        return {}
    found = (
        pair for uses in _USES.findall(_COMMENT.sub(rb"\1", text)) for pair in _USED.findall(uses)
    )
    return {name.decode(): version.decode() for name, version in found}


def version_of(root: Path) -> str:
    """That in the library's name, as in "Modelica 4.0.0+maint.om", or else in its annotation."""
    if named := root.name.removesuffix(".mo").partition(" ")[2]:
        return named
    text = _USES.sub(b"", read_source(root / "package.mo" if root.is_dir() else root))
    own = _VERSION.search(re.sub(rb"\bfrom\s*\([^()]*\)", b"", text))
    return own[1].decode() if own else ""


def _numbers(version: str) -> Version:
    found = re.match(r"\d{1,9}(\.\d{1,9})*", version)
    return tuple(map(int, found[0].split("."))) if found else ()


def installed_folders() -> list[Path]:
    """Where OpenModelica keeps libraries: its package manager's, and then its own."""
    listed = os.environ.get("OPENMODELICALIBRARY", "").split(os.pathsep)
    homes = [os.environ.get("APPDATA"), os.path.expanduser("~")]  # noqa: PTH111
    programs = [os.environ.get("OPENMODELICAHOME"), "/usr", "/opt/openmodelica"]
    return [
        *(Path(entry) for entry in listed if entry),
        *(Path(home, ".openmodelica", "libraries") for home in homes if home),
        *(Path(program, "lib", "omlibrary") for program in programs if program),
    ]


class Shelf:
    """The libraries at hand: those that are named, MODELICAPATH's, our own, the source's
    neighbours, and last those that OpenModelica has installed."""

    def __init__(self, root: Path, libraries: Sequence[Path], own: Path) -> None:
        self.root = root
        self.conflicts: dict[str, str] = {}
        self.roots: dict[str, list[list[Path]]] = defaultdict(list)  # for each place in turn
        if root == own:
            return
        for library in libraries:
            if not library.exists():
                raise InputError(f"The library '{library}' does not exist.")
            if not any(_roots_in(library)):
                raise InputError(f"The library '{library}' holds no package.mo and no .mo file.")
        listed = [
            Path(each) for each in os.environ.get("MODELICAPATH", "").split(os.pathsep) if each
        ]
        neighbours = [] if (root.parent / "package.mo").exists() else [root.parent]
        for library in libraries:  # itself before those beside it
            self.add([library.resolve().parent if library.name == "package.mo" else library])
        for place in (*libraries, *listed):
            self.add(_roots_in(place))
        self.add([own])
        for place in (*neighbours, *installed_folders()):
            self.add(_roots_in(place))

    def add(self, roots: Iterable[Path]) -> None:
        found = defaultdict(list)
        for path in (path.resolve() for path in roots):
            if path != self.root and _is_root(path):
                found[root_name(path)].append(path)
        for name, paths in found.items():
            self.roots[name].append(paths)

    def names(self, user: Path) -> Iterator[str]:
        """A library needs none of the files that happen to lie beside the source."""
        for name, places in self.roots.items():
            first = places[0][0]
            is_neighbour = first.parent == self.root.parent and first.is_file()
            is_own = name == root_name(self.root) and self.root.is_dir()
            if not is_own and (not is_neighbour or user.parent == self.root.parent):
                yield name

    def choose(self, name: str, wanted: str, user: Path) -> Path:
        """Of the major version that is asked for, the one in the first place; or the newest."""
        places = self.roots[name]
        if not wanted and len(places) == len(places[0]) == 1:
            return places[0][0]
        asked = _numbers(wanted)
        own = _numbers(version_of(user)) if user != self.root and not asked else ()

        def merit(path: Path, rank: int) -> tuple[object, ...]:
            found = _numbers(version_of(path))
            if not asked:  # the standard library's companions lie beside it, with its version
                return (
                    user != self.root and path.parent == user.parent,
                    found[:2] == own[:2] != (),
                    -rank,
                    found,
                )
            return found[:1] in (asked[:1], ()), -rank, found == asked, found > asked, found

        ranked = [(path, rank) for rank, paths in enumerate(places) for path in paths]
        chosen = max(ranked, key=lambda pair: merit(*pair))[0]
        found = version_of(chosen)
        if asked and _numbers(found)[:1] not in (asked[:1], ()):
            self.conflicts[name] = (
                f"{root_name(user)} asks for {name} {wanted}, but only version {found} is at hand. "
                f"Name the folder of version {wanted} with --library."
            )
        return chosen


def _is_root(path: Path) -> bool:
    # os.path's tests answer False where a folder may not be entered; pathlib's raise.
    return os.path.isfile(path if path.suffix == ".mo" else path / "package.mo")  # noqa: PTH113


def _roots_in(place: Path) -> Iterator[Path]:
    """What lies beside a root counts too: the standard library needs ModelicaServices."""
    place = place.resolve()
    place = place.parent if place.name == "package.mo" else place
    try:
        for entry in sorted((place.parent if _is_root(place) else place).iterdir()):
            if root_name(entry).isidentifier() and entry.name != "package.mo" and _is_root(entry):
                yield entry
    except OSError:
        return
