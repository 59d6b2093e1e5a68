"""Turn Modelica into an FMU. A cached FMU is found without importing any compiler."""

import hashlib
import json
import os
import platform
import shutil
import sys
import tempfile
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from itertools import chain
from pathlib import Path
from typing import Literal

from cosim.errors import BuildError, InputError, suggest
from cosim.export.platforms import other_platforms
from cosim.files import bundled, cache_folder, replacing, require_replaceable
from cosim.language.source.gathering import OWN_LIBRARY, Sources, bundled_class, gather

BUNDLED_CLASS = "Cosim.Grids.Paper"
_COMPILERS = ("builtin", "omc")
_WARNINGS = "documentation/warnings.json"


def build(
    source: str | Path,
    *,
    class_name: str | None = None,
    libraries: Sequence[Path] = (),
    compiler: Literal["builtin", "omc"] = "builtin",
    output: Path | None = None,
    platforms: Sequence[str] = (),
) -> Path:
    """Export a Modelica model as an FMI 2.0 FMU, unless the cache already holds it.

    Parameters
    ----------
    source
        A `.mo` file, a package folder, a bundled class such as "Cosim.Grids.Paper", or an FMU,
        which is passed through.
    class_name
        The model to build, where the source holds several.
    libraries
        Libraries, or folders that hold them. MODELICAPATH is searched after these.
    compiler
        "omc" exports through the user's OpenModelica.
    output
        Where to put a copy of the FMU.
    platforms
        Adds binaries for "windows", "macos", "linux", "linux-arm" or "all", through ziglang.

    Returns
    -------
    Path
        `output` if it is given, and else the FMU in the cache, which must not be changed.
    """
    if compiler not in _COMPILERS:
        raise InputError(f"There is no compiler '{compiler}'. {suggest(compiler, _COMPILERS)}")
    if output is not None:
        _check_output(output := Path(output), Path(source))
    path = Path(source)
    if other_platforms(platforms) and (compiler == "omc" or path.suffix.lower() == ".fmu"):
        raise InputError("Only the built-in compiler builds for other platforms, from Modelica.")
    if path.suffix.lower() == ".fmu" and os.path.isfile(path):  # noqa: PTH113
        fmu = path
    else:
        if is_bundled_name(str(source)) and not path.exists():
            path = bundled_class(str(source))
            class_name = None if class_name in (source, path.stem) else class_name
        fmu = _exported(gather(path, [Path(item) for item in libraries]), class_name, compiler)
    if platforms:
        from cosim.export.builtin import with_platforms

        fmu = with_platforms(fmu, platforms)
    return fmu if output is None else _copied(fmu, output)


def build_warnings(fmu: str | Path) -> list[str]:
    """What the compiler warned of when `build` made this FMU. Other FMUs have no warnings."""
    try:
        with zipfile.ZipFile(fmu) as archive:
            return [str(warning) for warning in json.loads(archive.read(_WARNINGS))]
    except (OSError, KeyError, ValueError, TypeError, zipfile.BadZipFile):
        return []


def _keep_warnings(fmu: Path, warnings: Sequence[str]) -> None:
    if warnings:
        entry = zipfile.ZipInfo(_WARNINGS)  # with a fixed date, like the other members
        entry.external_attr = 0o644 << 16
        with zipfile.ZipFile(fmu, "a") as archive:
            archive.writestr(entry, json.dumps(list(warnings), indent=1))


def is_bundled_name(source: str) -> bool:
    parts = source.split(".")
    return (
        parts[0] == OWN_LIBRARY
        and parts[-1] not in ("mo", "fmu")
        and all(map(str.isidentifier, parts))
    )


def fingerprint(sources: Sources, class_name: str | None) -> str:
    """Names the FMU that this exporter makes of these sources, on any machine. It is its GUID."""
    identity = repr((sources.digest, class_name, _exporter_digest()))
    return hashlib.sha256(identity.encode()).hexdigest()[:32]


def bundled_fmu() -> Path:
    return bundled("fmus") / "Paper.fmu"


def has_fingerprint(fmu: Path, guid: str) -> bool:
    try:
        with zipfile.ZipFile(fmu) as archive:
            return f'guid="{guid}"'.encode() in archive.read("modelDescription.xml")
    except (OSError, KeyError, zipfile.BadZipFile):
        return False


@cache
def _exporter_digest() -> str:
    folders = [Path(__file__).parents[1] / name for name in ("export", "language")]
    files = [
        path for folder in folders for kind in ("*.py", "*.[ch]") for path in folder.rglob(kind)
    ]
    digest = hashlib.sha256()
    for path in sorted(files, key=Path.as_posix):
        if path.name != "omc.py":
            digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()


def _exported(sources: Sources, class_name: str | None, compiler: str) -> Path:
    guid = fingerprint(sources, class_name)
    machine = [sys.platform, platform.machine(), "".join(_c_library())]
    if compiler == "omc":
        from cosim.export import omc

        machine += [omc.omc_version(), Path(omc.__file__).read_text(encoding="utf-8")]
    elif machine[:2] == ["linux", "x86_64"] and machine[2] and has_fingerprint(bundled_fmu(), guid):
        return bundled_fmu()
    label = "".join(filter(str.isalnum, (class_name or sources.path.stem).split(".")[-1]))[:40]

    def place(data_files: Iterable[Path]) -> Path:
        data = [(str(path), _content(path)) for path in sorted(data_files)]
        return cache_folder("fmus") / _short_digest(guid, machine, data) / f"{label or 'Model'}.fmu"

    try:
        # Which tables a model reads shows only in its build, so that is noted for the next one.
        folders = [str(path) for path in (sources.path, *sources.libraries.values())]
        note = cache_folder("fmus") / f"{_short_digest(guid, folders)}.json"
        fmu = place(map(Path, _listed(note)))
        if not zipfile.is_zipfile(fmu):
            with tempfile.TemporaryDirectory(prefix="cosim-") as folder:
                made = Path(folder, fmu.name)
                fmu = place(data_files := _export(sources, class_name, compiler, guid, made))
                fmu.parent.mkdir(exist_ok=True)
                with _unless_made_meanwhile(fmu), replacing(fmu) as scratch:
                    shutil.copyfile(made, scratch)
            if data_files:
                with replacing(note) as scratch:
                    scratch.write_text(json.dumps(list(map(str, data_files))), encoding="utf-8")
    except OSError as error:
        raise InputError(
            f"The build could not use '{error.filename}': {error.strerror}. "
            "COSIM_CACHE moves the cache to another folder."
        ) from error
    return fmu


def _short_digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:24]


def _content(path: Path) -> str:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except (OSError, ValueError):
        return ""


def _listed(note: Path) -> list[str]:
    try:
        return list(map(str, json.loads(note.read_bytes())))
    except (OSError, ValueError, TypeError):
        return []


@contextmanager
def _unless_made_meanwhile(fmu: Path) -> Iterator[None]:
    """Another process may be first, and Windows replaces no file that is in use."""
    try:
        yield
    except PermissionError:
        if not zipfile.is_zipfile(fmu):
            raise


def _c_library() -> str:
    """glibc's version on Linux, where a binary needs one as new as that it was linked with."""
    try:
        return os.confstr("CS_GNU_LIBC_VERSION") or ""
    except (AttributeError, ValueError, OSError):
        return ""


def _export(
    sources: Sources, wanted: str | None, compiler: str, guid: str, target: Path
) -> set[Path]:
    """Returns the data files that went into the FMU."""
    from cosim.language.source.choice import choose_class, needed_roots

    if compiler == "builtin":
        return export_builtin(sources, choose_class(sources, wanted), guid, target)
    from cosim.export.omc import export_with_omc

    try:
        class_name = choose_class(sources, wanted)
    except BuildError:  # omc may read what we cannot
        if wanted is None:
            raise
        class_name = wanted
    files = [root / "package.mo" if root.is_dir() else root for root in needed_roots(sources)]
    _keep_warnings(target, export_with_omc(files, class_name, target) or [])
    return set()


def export_builtin(sources: Sources, class_name: str, guid: str, target: Path) -> set[Path]:
    from cosim.language.flattening import flatten

    model = flatten(sources, class_name)
    from cosim.export.builtin import export  # a faulty model is refused without waiting for CasADi

    export(model, guid, target)
    _keep_warnings(target, list(dict.fromkeys(model.warnings)))
    return model.data_files


def _check_output(output: Path, source: Path) -> None:
    if output.suffix.lower() != ".fmu" or output.is_dir():
        raise InputError(f"The output '{output}' must be a file whose name ends in .fmu.")
    # An FMU that omc made for us names omc as its tool, but has a twin in the cache.
    require_replaceable(output, chain([source], cache_folder("fmus").glob("*/*.fmu")))


def _copied(fmu: Path, output: Path) -> Path:
    try:
        output.parent.mkdir(parents=True, exist_ok=True)
        with replacing(output) as scratch:
            shutil.copyfile(fmu, scratch)
    except OSError as error:
        raise InputError(f"'{output}' cannot be written: {error.strerror}.") from error
    return output
