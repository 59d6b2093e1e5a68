"""Find libraries, and choose among their versions (specification, 13.3 and 18.9)."""

import os
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from cosim.errors import InputError
from cosim.language.source.files import read_source, root_name

STANDARD = ("Modelica", "ModelicaServices", "Complex")

_USES = re.compile(rb'\buses\s*\(((?:[^()"]|"[^"]*"|\((?:[^()"]|"[^"]*")*+\))*+)\)')
_USED = re.compile(rb'(\w+)\s*\([^()]*?\bversion\s*=\s*"([^"]*)"')
_VERSION = re.compile(rb'\bversion\s*=\s*"(\d[^"]*)"')
_COMMENT = re.compile(rb'("(?:[^"\\]++|\\.)*+")|//[^\n]*|/\*.*?(?:\*/|\Z)', re.DOTALL)


def requirements(text: bytes) -> dict[str, str]:
    """The versions that a file's `uses` annotations ask for, by library."""
    if not _USES.search(text):
        return {}
    found = (_USED.findall(uses) for uses in _USES.findall(_COMMENT.sub(rb"\1", text)))
    return {name.decode(): version.decode() for pairs in found for name, version in pairs}


def version_of(root: Path) -> str:
    """That in the library's name, as in "Modelica 4.0.0+maint.om", or else in its annotation."""
    if named := root.name.removesuffix(".mo").partition(" ")[2]:
        return named
    text = _USES.sub(b"", read_source(root / "package.mo" if root.is_dir() else root))
    own = _VERSION.search(re.sub(rb"\bfrom\s*\([^()]*\)", b"", text))
    return own[1].decode() if own else ""


def _numbers(version: str) -> tuple[int, ...]:
    found = re.match(r"\d{1,9}(\.\d{1,9})*", version)
    return tuple(map(int, found[0].split("."))) if found else ()


def serves(found: str, wanted: str) -> bool:
    """Within a major version, names keep their meaning."""
    return len({_numbers(found)[:1], _numbers(wanted)[:1]} - {()}) < 2


def installed_folders() -> list[Path]:
    """Where OpenModelica keeps libraries: its package manager's, and then its own."""
    homes = [os.environ.get("APPDATA"), os.path.expanduser("~")]  # noqa: PTH111
    programs = [os.environ.get("OPENMODELICAHOME"), "/usr", "/opt/openmodelica"]
    return [
        *_listed("OPENMODELICALIBRARY"),
        *(Path(home, ".openmodelica", "libraries") for home in homes if home),
        *(Path(program, "lib", "omlibrary") for program in programs if program),
    ]


def _listed(variable: str) -> list[Path]:
    return [Path(entry) for entry in os.environ.get(variable, "").split(os.pathsep) if entry]


@dataclass(frozen=True)
class Copy:
    path: Path
    rank: int  # of the place where it lies
    is_installed: bool


class Shelf:
    """The libraries at hand: those that are named, MODELICAPATH's, our own, the source's
    neighbours, and last those that OpenModelica has installed."""

    def __init__(self, root: Path, libraries: Sequence[Path], own: Path) -> None:
        self.root, self.places = root, 0
        self.copies: dict[str, list[Copy]] = defaultdict(list)
        if root == own:
            return
        for library in libraries:
            if not library.exists():
                raise InputError(f"The library '{library}' does not exist.")
            if not any(_roots_in(library)):
                raise InputError(f"The library '{library}' holds no package.mo and no .mo file.")
        for place in (*libraries, *_listed("MODELICAPATH")):
            self.add([_folder(place)])  # before the other versions beside it
            self.add(_roots_in(place))
        self.add([own])
        if not (root.parent / "package.mo").exists():
            self.add(_roots_in(root.parent))
        for place in installed_folders():
            self.add(_roots_in(place), is_installed=True)

    def add(self, roots: Iterable[Path], is_installed: bool = False) -> None:
        self.places += 1
        for path in roots:
            is_source = path == self.root or (
                root_name(path) == root_name(self.root) and self.root.is_dir()
            )
            if _is_root(path) and not is_source:
                self.copies[root_name(path)].append(Copy(path, self.places, is_installed))

    def within_reach(self, user: Path, uses: Iterable[str]) -> Iterator[str]:
        """The libraries that `user` may need. It says so itself, or else it may name any that the
        user has pointed to, but for the files that happen to lie beside the source."""
        for name, (first, *_) in self.copies.items():
            is_neighbour = first.path.parent == self.root.parent and first.path.is_file()
            is_out_of_reach = first.is_installed or (
                is_neighbour and user.parent != self.root.parent
            )
            may_name_any = root_name(user) not in STANDARD and not is_out_of_reach
            if name in uses or name in STANDARD or user == self.root or may_name_any:
                yield name

    def choose(self, name: str, wanted: str, user: Path) -> Path:
        copies, asked = self.copies[name], _numbers(wanted)

        def merit(copy: Copy) -> tuple[object, ...]:
            version = version_of(copy.path)
            is_companion = root_name(user) in STANDARD and copy.path.parent == user.parent
            is_exact = bool(asked) and _numbers(version) == asked
            fits = serves(version, wanted), is_companion, not copy.is_installed, is_exact
            return *fits, -copy.rank, _numbers(version)

        return max(copies, key=merit).path if len({c.path for c in copies}) > 1 else copies[0].path


def _is_root(path: Path) -> bool:
    # os.path's tests answer False where a folder may not be entered; pathlib's raise.
    return os.path.isfile(path if path.suffix == ".mo" else path / "package.mo")  # noqa: PTH113


def _folder(place: Path) -> Path:
    place = place.resolve()
    return place.parent if place.name == "package.mo" else place


def _roots_in(place: Path) -> Iterator[Path]:
    """What lies beside a root counts too: the standard library needs ModelicaServices."""
    place = _folder(place)
    try:
        for entry in sorted((place.parent if _is_root(place) else place).iterdir()):
            is_named = root_name(entry).isidentifier() and entry.name != "package.mo"
            if (is_named or entry == place) and _is_root(entry):
                yield entry
    except OSError:
        return
