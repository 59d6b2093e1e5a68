"""Which files a build reads: the user's source, and the libraries that it names."""

import hashlib
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from cosim.errors import InputError, suggest
from cosim.files import bundled
from cosim.language.source.files import members, modelica_files, read_source, root_name
from cosim.language.source.versions import STANDARD, Shelf, requirements, serves, version_of

OWN_LIBRARY = "Cosim"

_WITHIN = re.compile(rb"(?:\s|//[^\n]*+|/\*.*?\*/)*+within\s+([\w.\s]*);", re.DOTALL)


@dataclass(frozen=True)
class Sources:
    """A root is a `.mo` file or a package folder that holds top-level classes."""

    path: Path  # what the user named: the root, or something inside it
    root: Path
    libraries: dict[str, Path]  # the roots that `root` may need, by name
    digest: str
    conflicts: dict[str, str]  # by library: that it is not of the version which is asked for


def own_library() -> Path:
    return bundled("modelica") / OWN_LIBRARY


def bundled_class(name: str) -> Path:
    """The file of one of our own classes."""
    path = own_library().parent.joinpath(*name.split(".")).with_suffix(".mo")
    grids = sorted((own_library() / "Grids").glob("*.mo"))
    if not path.is_file():
        names = [f"{OWN_LIBRARY}.Grids.{grid.stem}" for grid in grids if grid.stem != "package"]
        raise InputError(f"There is no bundled class '{name}'. {suggest(name, names)}")
    return path


def gather(path: Path, libraries: Sequence[Path]) -> Sources:
    """Find the root of `path` and the libraries that it mentions, and digest them all."""
    path = _source_path(path)
    root = _root_of(path)
    shelf = Shelf(root, libraries, own_library())
    used: dict[str, Path] = {}
    mentioned: dict[str, Path] = {}  # each with the first root that names it
    asked: list[tuple[str, str, Path]] = []
    digest = hashlib.sha256(path.relative_to(root).as_posix().encode())

    def take(current: Path) -> None:
        texts = {file: read_source(file) for file in modelica_files(current)}
        for file, text in texts.items():
            digest.update(f"\0{file.relative_to(current.parent).as_posix()}\0".encode() + text)
        if current == own_library():
            return
        whole = b"\n".join(texts.values())
        uses = requirements(next(iter(texts.values()))) | requirements(texts.get(path, b""))
        asked.extend((name, version, current) for name, version in uses.items())
        for name in shelf.within_reach(current, uses):
            if name not in mentioned and _mentions(whole, name):
                mentioned[name] = current

    take(root)
    while waiting := [name for name in mentioned if name not in used]:
        name = min(waiting, key=_turn)
        wishes = ((version, user) for wanted, version, user in asked if wanted == name)
        beside = used.get("Modelica") if name in STANDARD else None
        used[name] = shelf.choose(name, *next(wishes, ("", beside or mentioned[name])))
        take(used[name])
    return Sources(path, root, used, digest.hexdigest(), _conflicts(asked, used))


def _turn(name: str) -> int:
    """The standard library comes last, when every other has said which version it needs."""
    return STANDARD.index(name) if name in STANDARD else -1


def _conflicts(asked: list[tuple[str, str, Path]], used: dict[str, Path]) -> dict[str, str]:
    versions = {name: version_of(used[name]) for name in {name for name, *_ in asked} & set(used)}
    return {
        name: f"{root_name(user)} asks for {name} {wanted}, but {versions[name]} is at hand. "
        f"Name the folder of version {wanted} with --library."
        for name, wanted, user in reversed(asked)
        if name in used and not serves(versions[name], wanted)
    }


def _mentions(text: bytes, name: str) -> bool:
    return any(
        not text[match.start() - 1 : match.start()].isalnum()
        for match in re.finditer(name.encode() + rb"\b", text)
    )


def _source_path(path: Path) -> Path:
    if not path.exists():
        beside = _listing(path.parent)
        hint = f" {suggest(path.name, beside)}" if beside else ""
        raise InputError(f"The model '{path}' does not exist.{hint}")
    if path.is_dir() and not (path / "package.mo").is_file():
        raise InputError(
            f"The folder '{path}' has no package.mo. Name a file or package in it. "
            + suggest("", _listing(path))
        )
    if not path.is_dir() and path.suffix.lower() != ".mo":
        raise InputError(f"'{path}' is not a model: give a .mo file, a package folder or a .fmu.")
    path = path.resolve()
    return path.parent if path.name == "package.mo" else path


def _listing(folder: Path) -> list[str]:
    try:
        return [path.name for path in (*members(folder).values(), *folder.glob("*.fmu"))]
    except OSError:
        return []


def _root_of(path: Path) -> Path:
    """Climb as many packages as the `within` clause names, if they are there."""
    within = _WITHIN.match(read_source(path / "package.mo" if path.is_dir() else path))
    root = path
    for _ in re.findall(rb"\w+", within[1]) if within else ():
        if not (root.parent / "package.mo").is_file():
            return path
        root = root.parent
    return root
