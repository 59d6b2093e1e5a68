"""Where cosim's own files are, and how it writes among the user's without losing any.

A folder that cosim writes into gets a receipt, with the digest of each file. Only a file that still
has its digest is ever replaced or removed.
"""

import filecmp
import hashlib
import json
import os
import shutil
import uuid
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import platformdirs

from cosim.authorship import first_release_files, made_by_cosim
from cosim.errors import InputError

RECEIPT = ".cosim-files.json"
_RECEIPT_VERSION = 1
_PACKAGE = Path(__file__).resolve().parent


def bundled(folder: str) -> Path:
    """The shipped `modelica` or `fmus` folder: inside a wheel, or beside a checkout's package."""
    installed = _PACKAGE / "data" / folder
    return installed if installed.is_dir() else _PACKAGE.parent / folder


def cache_folder(name: str) -> Path:
    """A folder for things that can be made again. COSIM_CACHE moves all of them."""
    root = os.environ.get("COSIM_CACHE") or platformdirs.user_cache_dir("cosim", appauthor=False)
    folder = Path(root).resolve() / name
    folder.mkdir(parents=True, exist_ok=True)
    return folder


@contextmanager
def replacing(target: Path) -> Iterator[Path]:
    """Yield a scratch path, which takes the place of `target` only if the block succeeds."""
    scratch = target.with_name(f".{uuid.uuid4().hex[:12]}-{target.name}")
    try:
        yield scratch
        scratch.replace(target)
    finally:
        scratch.unlink(missing_ok=True)


def files_in(folder: Path) -> list[Path]:
    return [path for path in folder.rglob("*") if path.is_file()]


def require_writable(folder: Path, names: Iterable[str] = (), inputs: Iterable[Path] = ()) -> None:
    """Refuse, before any work and without creating it, a folder that cannot take these files.

    `inputs` are the files that the work reads, which stay even if cosim wrote them.
    """
    nearest = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
    if not nearest.is_dir():
        raise InputError(f"{folder}: {nearest} is a file. Name a folder for the results.")
    if not os.access(nearest, os.W_OK):
        raise InputError(f"{folder}: {nearest} is not writable. Name another folder.")
    _Receipt(folder, inputs).require(names)


def require_replaceable(archive: Path, twins: Iterable[Path] = ()) -> None:
    """Refuse an FMU or SSP in the way, unless cosim made it or one of `twins` has its content."""
    if not os.path.lexists(archive):
        return
    if archive.is_file() and not archive.is_symlink():
        copies = (twin for twin in twins if twin.is_file() and filecmp.cmp(twin, archive, False))
        if made_by_cosim(archive) or any(copies):
            return
    raise InputError(
        f"{archive} would be replaced, and cosim did not write it. Move it, or name another file."
    )


@contextmanager
def staged(
    folder: Path, outdates: Iterable[str] = (), inputs: Collection[Path] = ()
) -> Iterator[Path]:
    """Yield a scratch folder, whose files move into `folder` only if the block succeeds.

    Of the names in `outdates`, our own files go even if no new one takes their place.
    """
    require_writable(folder)
    staging = folder / f".{uuid.uuid4().hex[:12]}"
    try:
        staging.mkdir(parents=True)
        yield staging
        fresh = {path.name: _digest(path) for path in staging.iterdir() if path.name != RECEIPT}
        receipt = _Receipt(folder, inputs)
        receipt.require(fresh)
        stale = [name for name in outdates if name not in fresh and receipt.may_go(name)]
        for name in (*fresh, *stale):
            if (folder / name).exists():  # one that a spreadsheet has locked must fail before any
                (folder / name).open("ab").close()
        receipt.write(fresh, stale)
        for name in fresh:
            (staging / name).replace(folder / name)
        for name in stale:
            (folder / name).unlink()
    except OSError as error:
        raise InputError(
            f"{error.filename or folder} could not be written: {error.strerror}."
        ) from error
    finally:
        shutil.rmtree(staging, ignore_errors=True)


class _Receipt:
    """What cosim wrote in one folder: for each name, the digests that the file may have."""

    def __init__(self, folder: Path, inputs: Iterable[Path]) -> None:
        self._folder = folder
        self._inputs = [path for path in inputs if path.exists()]
        self._found: dict[str, str] = {}
        self._digests: dict[str, list[str]] = self._read()

    def may_go(self, name: str) -> bool:
        path = self._folder / name
        if name not in self._digests or path.is_symlink() or not path.is_file():
            return False
        with suppress(OSError):
            self._found[name] = _digest(path)
        return self._found.get(name) in self._digests[name] and not self._is_input(path)

    def require(self, names: Iterable[str]) -> None:
        for name in names:
            if os.path.lexists(path := self._folder / name) and not self.may_go(name):
                if self._is_input(path):
                    reason = "it is an input of this work"
                elif name in self._digests:
                    reason = "it has changed since cosim wrote it"
                else:
                    reason = "cosim did not write it"
                raise InputError(
                    f"{path} would be replaced, but {reason}. Move it, or name another folder."
                )

    def write(self, fresh: dict[str, str], stale: Collection[str]) -> None:
        """A file's earlier digest stays, in case the process ends before the new file is in."""
        kept = {name: each for name, each in self._digests.items() if name not in stale}
        for name, digest in fresh.items():
            kept[name] = list(dict.fromkeys([digest, self._found.get(name, digest)]))
        text = json.dumps({"format_version": _RECEIPT_VERSION, "sha256": kept}, indent=1)
        with replacing(self._folder / RECEIPT) as scratch:
            scratch.write_text(text + "\n", encoding="utf-8")

    def _is_input(self, path: Path) -> bool:
        return path.exists() and any(map(path.samefile, self._inputs))

    def _read(self) -> dict[str, list[str]]:
        folder, path = self._folder, self._folder / RECEIPT
        if not os.path.lexists(path):
            return {name: [_digest(folder / name)] for name in first_release_files(folder)}
        with suppress(OSError, ValueError, RecursionError, LookupError, TypeError, AttributeError):
            stored = json.loads(path.read_bytes())
            if stored["format_version"] > _RECEIPT_VERSION:
                raise InputError(f"{folder} was written by a later release. Upgrade cosim.")
            return {name: list(digests) for name, digests in stored["sha256"].items()}
        raise InputError(
            f"{path}, the list of cosim's files there, is damaged. Delete it, or name another "
            "folder."
        )


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
