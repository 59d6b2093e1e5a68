"""Which files a build reads: the user's source, and the libraries that it names."""

import hashlib
import os
import re
import threading
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from cosim.errors import InputError, suggest
from cosim.files import bundled
from cosim.language.source.outline import read_source

MAX_FILES = 20_000
OWN_LIBRARY = "Cosim"
ENVIRONMENT_LOCK = threading.Lock()  # a build hides MODELICAPATH for a moment

_WITHIN = re.compile(rb"(?:\s|//[^\n]*+|/\*.*?\*/)*+within\s+([\w.\s]*);", re.DOTALL)


@dataclass(frozen=True)
class Sources:
    """A root is a `.mo` file or a package folder that holds top-level classes."""

    path: Path  # what the user named: the root, or something inside it
    root: Path
    libraries: dict[str, Path]  # the roots that `root` may need, by name
    digest: str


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
    available = {} if root == own_library() else _available(root, libraries)
    used: dict[str, Path] = {}
    digest = hashlib.sha256(path.relative_to(root).as_posix().encode())
    pending = [root]
    while pending:
        current = pending.pop()
        texts = {file: read_source(file) for file in modelica_files(current)}
        for file, text in texts.items():
            digest.update(f"\0{file.relative_to(current.parent).as_posix()}\0".encode() + text)
        if current == own_library():
            continue
        whole = b"\n".join(texts.values())
        # A library needs none of the files that happen to lie beside the source.
        foreign = current.parent != root.parent
        wanted = [
            n
            for n, p in available.items()
            if not (foreign and p.parent == root.parent and p.is_file())
        ]
        for name in [name for name in wanted if _mentions(whole, name)]:
            used[name] = available.pop(name)
            pending.append(used[name])
    return Sources(path, root, used, digest.hexdigest())


def modelica_files(root: Path) -> list[Path]:
    files: list[Path] = []
    pending = [root]
    while pending:
        path = pending.pop()
        if path.is_dir():
            pending += [path / "package.mo", *members(path).values()]
        else:
            files.append(path)
        if len(files) > MAX_FILES:
            raise InputError(f"{root} holds more than {MAX_FILES} Modelica files.")
    return files


def members(folder: Path) -> dict[str, Path]:
    """The `.mo` files and packages in a folder, by class name; a version after it is ignored."""
    found = {}
    for entry in sorted(os.scandir(folder), key=lambda entry: entry.name):
        name = entry.name.removesuffix(".mo").split(" ")[0]
        if not name.isidentifier() or name == "package":
            continue
        # os.path's tests answer False where a folder may not be entered; pathlib's raise.
        holder = os.path.join(entry.path, "package.mo") if entry.is_dir() else entry.path  # noqa: PTH118
        if holder.endswith(".mo") and os.path.isfile(holder):  # noqa: PTH113
            found[name] = Path(entry.path)
    return found


def root_name(root: Path) -> str:
    return root.name.removesuffix(".mo").split(" ")[0]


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


def _available(root: Path, libraries: Sequence[Path]) -> dict[str, Path]:
    """Named libraries come first, then MODELICAPATH, our own, and the source's neighbours."""
    for library in libraries:
        if not library.exists():
            raise InputError(f"The library '{library}' does not exist.")
        if not any(_roots_in([library])):
            raise InputError(f"The library '{library}' holds no package.mo and no .mo file.")
    with ENVIRONMENT_LOCK:
        entries = os.environ.get("MODELICAPATH", "").split(os.pathsep)
    listed = [Path(entry) for entry in entries if entry]
    available: dict[str, Path] = {}
    neighbours = [] if (root.parent / "package.mo").exists() else [root.parent]
    for name, path in (
        *_roots_in([*libraries, *listed]),
        (OWN_LIBRARY, own_library()),
        *_roots_in(neighbours),
    ):
        if path != root:
            available.setdefault(name, path)
    return available


def _roots_in(places: Iterable[Path]) -> Iterator[tuple[str, Path]]:
    for place in places:
        place = place.resolve()
        place = place.parent if place.name == "package.mo" else place
        try:
            if place.suffix == ".mo" or (place / "package.mo").is_file():
                yield root_name(place), place
                # The standard library needs ModelicaServices and Complex, which lie beside it.
                yield from members(place.parent).items()
            else:
                yield from members(place).items()
        except OSError:
            continue
