"""Turn Modelica into an FMU. A cached FMU is found without importing any compiler."""

import hashlib
import json
import os
import platform
import shutil
import sys
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Literal

from cosim.errors import InputError, suggest
from cosim.files import bundled, cache_folder, replacing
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

    Returns
    -------
    Path
        `output` if it is given, and else the FMU in the cache, which must not be changed.
    """
    if compiler not in _COMPILERS:
        raise InputError(f"There is no compiler '{compiler}'. {suggest(compiler, _COMPILERS)}")
    if output is not None:
        _check_output(output := Path(output))
    path = Path(source)
    if path.suffix.lower() == ".fmu" and os.path.isfile(path):  # noqa: PTH113
        fmu = path
    else:
        if is_bundled_name(str(source)) and not path.exists():
            path = bundled_class(str(source))
            class_name = None if class_name in (source, path.stem) else class_name
        fmu = _exported(gather(path, [Path(item) for item in libraries]), class_name, compiler)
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
    name = hashlib.sha256(repr((guid, machine)).encode()).hexdigest()[:24]
    label = "".join(filter(str.isalnum, (class_name or sources.path.stem).split(".")[-1]))[:40]
    try:
        fmu = cache_folder("fmus") / name / f"{label or 'Model'}.fmu"
        if not zipfile.is_zipfile(fmu):
            fmu.parent.mkdir(exist_ok=True)
            with _unless_made_meanwhile(fmu), replacing(fmu) as scratch:
                _export(sources, class_name, compiler, guid, scratch)
    except OSError as error:
        raise InputError(
            f"The build could not use '{error.filename}': {error.strerror}. "
            "COSIM_CACHE moves the cache to another folder."
        ) from error
    return fmu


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


def _export(sources: Sources, wanted: str | None, compiler: str, guid: str, target: Path) -> None:
    from cosim.language.source.classes import Unreadable, choose_class

    try:
        class_name = choose_class(sources, wanted)
        if compiler == "builtin":
            from cosim.export.builtin import export

            return export(sources, class_name, guid, target)
    except Unreadable as error:
        if compiler == "builtin" or wanted is None:
            from cosim.language.frontend.complaints import check_syntax

            if not error.too_large:
                check_syntax(error.path)
            raise
        class_name = wanted
    from cosim.export.omc import export_with_omc
    from cosim.language.source.staging import needed_roots

    roots = needed_roots(sources, class_name)
    files = [root / "package.mo" if root.is_dir() else root for root in roots]
    _keep_warnings(target, export_with_omc(files, class_name, target) or [])


def _check_output(output: Path) -> None:
    if output.suffix.lower() != ".fmu" or output.is_dir():
        raise InputError(f"The output '{output}' must be a file whose name ends in .fmu.")


def _copied(fmu: Path, output: Path) -> Path:
    try:
        output.parent.mkdir(parents=True, exist_ok=True)
        with replacing(output) as scratch:
            shutil.copyfile(fmu, scratch)
    except OSError as error:
        raise InputError(f"'{output}' cannot be written: {error.strerror}.") from error
    return output
