"""Compile an FMU that has no usable binary for this platform, and our loop for Model Exchange."""

import hashlib
from contextlib import suppress
from pathlib import Path

from cosim.errors import BuildError
from cosim.files import cache_folder, replacing
from cosim.native import LIBRARY_SUFFIX, compile_library
from cosim.plant.description import Description
from cosim.plant.platforms import THIS_PLATFORM, fmpy_folder, library_names
from cosim.plant.protocol import Kind


def compiled(description: Description, kind: Kind) -> tuple[Path, str]:
    """An unpacked copy of the FMU with a library built here, and that library's place in it."""
    identifier = description.capabilities(kind).modelIdentifier
    library = library_names(identifier, description.fmi_version)[0]

    def build(folder: Path) -> None:
        try:
            files, flags = _recipe(description, identifier, folder)
            (folder / library).parent.mkdir(parents=True, exist_ok=True)
            compile_library(files, folder / library, flags)
        except BuildError as error:
            raise BuildError(
                f"{description.archive.path} has no usable binary for {THIS_PLATFORM}, and its "
                f"sources could not be compiled.\n{str(error).replace(str(folder), '')}"
            ) from error

    return description.archive.unpack(f"-{THIS_PLATFORM}-{identifier[-40:]}", build), library


def march_library() -> str | None:
    """The compiled worker/march.c, or None where it cannot be compiled."""
    source = Path(__file__).parent / "worker" / "march.c"
    digest = hashlib.sha256(source.read_bytes()).hexdigest()[:16]
    library = cache_folder("native") / f"march-{digest}-{THIS_PLATFORM}{LIBRARY_SUFFIX}"
    if not library.exists():
        with suppress(BuildError, OSError), replacing(library) as scratch:
            compile_library([source], scratch)
    return str(library) if library.exists() else None


def _recipe(
    description: Description, identifier: str, folder: Path
) -> tuple[list[Path], list[str]]:
    """The files and flags: from buildDescription.xml, else modelDescription.xml, else all files."""
    from fmpy.model_description import read_build_description

    sources = folder / "sources"
    try:
        builds = read_build_description(folder, validate=False)
    except Exception as error:  # fmpy raises bare Exceptions
        raise BuildError(f"sources/buildDescription.xml cannot be read: {error}") from error
    builds = builds or description.model.buildConfigurations
    builds = [build for build in builds if build.modelIdentifier == identifier] or builds
    files, flags = [], ["-O2", "-w", f"-I{sources}"]
    for file_set in builds[0].sourceFileSets if builds else ():
        files += [_within(sources, name) for name in file_set.sourceFiles]
        flags += [f"-I{_within(sources, name)}" for name in file_set.includeDirectories]
        flags += [
            f"-D{macro.name}" + (f"={macro.value}" if macro.value else "")
            for macro in file_set.preprocessorDefinitions
            if not macro.optional
        ]
    files = [file for file in files if file.suffix != ".h"]
    if not files:
        files = list(sources.glob("all.c")) or sorted(sources.glob("*.c"))
    return files, [*flags, f"-I{fmpy_folder() / 'c-code'}"]


def _within(sources: Path, name: str | None) -> Path:
    path = (sources / (name or "").replace("\\", "/")).resolve()
    if not path.is_relative_to(sources.parent.resolve()):
        raise BuildError(f"It names {name!r}, which is outside the FMU.")
    return path
