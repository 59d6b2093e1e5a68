"""Open an FMU's zip archive with suspicion, and unpack it once into the cache."""

import hashlib
import os
import posixpath
import shutil
import stat
import time
import uuid
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path, PureWindowsPath

from cosim.errors import InputError
from cosim.files import cache_folder

MAX_BYTES = 2 * 2**30
MAX_XML_BYTES = 256 * 2**20
MAX_FILES = 100_000
_KEEP_UNUSED_S = 30 * 86400
# zipfile raises RuntimeError for encrypted members and for unknown methods of compression.
_CORRUPT = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError)


@dataclass(frozen=True)
class Archive:
    """An FMU file whose members have passed the checks of name and size."""

    path: Path
    digest: str
    files: frozenset[str]
    sealed: bool  # the built-in exporter vouches for its code

    def unpack(self, variant: str = "", finish: Callable[[Path], None] | None = None) -> Path:
        """The folder that holds the members. `finish` may add to it before anyone else sees it.

        A folder is named after the content and never written again, since overwriting a loaded
        library kills every process that uses it.
        """
        try:
            folder = cache_folder("unpacked") / f"{self.digest}{variant}"
            if folder.is_dir() and not self._is_whole(folder):
                _discard(folder)
            if folder.is_dir():
                with suppress(OSError):
                    os.utime(folder)
            else:
                _prune(folder.parent)
                self._unpack_as(folder, finish)
        except OSError as error:
            raise InputError(
                f"{self.path} could not be unpacked: {error}\n"
                "Set COSIM_CACHE to a folder that is writable and has room."
            ) from error
        return folder

    def _is_whole(self, folder: Path) -> bool:
        """Cleaners of caches remove old files one by one."""
        needed = (name for name in self.files if name.startswith(("binaries/", "resources/")))
        return all((folder / name).exists() for name in needed)

    def _unpack_as(self, folder: Path, finish: Callable[[Path], None] | None) -> None:
        scratch = folder.with_name(f"partial-{uuid.uuid4().hex[:12]}")
        try:
            (scratch / "resources").mkdir(parents=True)
            with _opened(self.path) as archive:
                members = _members(archive, self.path)
                for name, member in members.items():
                    _extract(archive, member, scratch / name)
            if finish:
                finish(scratch)
            try:
                scratch.rename(folder)
            except OSError:
                if not folder.is_dir():  # else another process was quicker
                    raise
        finally:
            shutil.rmtree(scratch, ignore_errors=True)


def read_archive(path: Path) -> tuple[Archive, bytes]:
    """Check the archive at `path`, and return it with its modelDescription.xml."""
    from cosim.export.seal import seal  # late, so that a worker never imports the exporter

    try:
        with _opened(path) as archive:
            members = _members(archive, path)
            xml = archive.read(_description_member(members, path))
            sealed = archive.comment == seal(archive)
        with path.open("rb") as file:
            digest = hashlib.file_digest(file, "sha256").hexdigest()[:24]
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror or error}.") from error
    return Archive(path, digest, frozenset(members), sealed), xml


@contextmanager
def _opened(path: Path) -> Iterator[zipfile.ZipFile]:
    try:
        with zipfile.ZipFile(path) as archive:
            yield archive
    except _CORRUPT as error:
        raise InputError(
            f"{path} is not an intact FMU (a zip archive): {error}.\nCopy or export it again."
        ) from error


def _members(archive: zipfile.ZipFile, path: Path) -> dict[str, zipfile.ZipInfo]:
    """The files by their normal names. A link stands for the file that it points to."""
    entries = archive.infolist()
    if len(entries) > MAX_FILES:
        raise InputError(f"{path} is refused: it holds over {MAX_FILES:,} files.")
    members = {}
    for entry in entries:
        name = _inside(entry.filename, path)
        if not entry.filename.endswith(("/", "\\")):
            members[name] = entry
    members = {
        name: target
        for name in members
        if (target := _follow_links(name, members, archive, path)) is not None
    }
    size = sum(member.file_size for member in members.values())
    if size > MAX_BYTES:
        raise InputError(
            f"{path} is refused: it unpacks to {size / 2**30:.1f} GiB, "
            f"and the limit is {MAX_BYTES / 2**30:g} GiB."
        )
    return members


def _inside(name: str, path: Path) -> str:
    normal = posixpath.normpath(name.replace("\\", "/"))
    parts = normal.split("/")
    if parts[0] in ("", "..") or any(PureWindowsPath(part).drive for part in parts):
        raise InputError(f"{path} is refused: {name!r} would unpack outside the FMU's folder.")
    return normal


def _follow_links(
    name: str, members: dict[str, zipfile.ZipInfo], archive: zipfile.ZipFile, path: Path
) -> zipfile.ZipInfo | None:
    for _ in range(8):
        member = members.get(name)
        if member is None or not stat.S_ISLNK(member.external_attr >> 16):
            return member
        with archive.open(member) as link:
            target = link.read(4096).decode(errors="replace")
        name = _inside(posixpath.join(posixpath.dirname(name), target), path)
    return None


def _description_member(members: dict[str, zipfile.ZipInfo], path: Path) -> zipfile.ZipInfo:
    member = members.get("modelDescription.xml")
    if member is None:
        nested = any(name.endswith("/modelDescription.xml") for name in members)
        remedy = "Zip the folder's contents, not the folder." if nested else "Export it again."
        raise InputError(f"{path} is not an FMU: no modelDescription.xml at its top. {remedy}")
    if member.file_size > MAX_XML_BYTES:
        raise InputError(
            f"{path} is refused: its modelDescription.xml is over {MAX_XML_BYTES >> 20} MiB."
        )
    return member


def _extract(archive: zipfile.ZipFile, member: zipfile.ZipInfo, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    with archive.open(member) as source, target.open("wb") as file:
        shutil.copyfileobj(source, file)  # zipfile stops at the declared size
    if (member.external_attr >> 16) & stat.S_IXUSR:  # some FMUs start a program of their own
        target.chmod(0o755)


def _prune(cache: Path) -> None:
    for folder in cache.iterdir():
        with suppress(OSError):
            if time.time() - folder.stat().st_mtime > _KEEP_UNUSED_S:
                _discard(folder)


def _discard(folder: Path) -> None:
    # Renamed first, so that a half-deleted folder is never taken for a whole one.
    with suppress(FileNotFoundError):
        shutil.rmtree(folder.rename(folder.with_name(f"partial-{uuid.uuid4().hex[:12]}")))
