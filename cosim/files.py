"""Where cosim's own files are, and how a file is replaced without being half-written."""

import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import platformdirs

from cosim.errors import InputError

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


def require_writable(folder: Path) -> None:
    """Refuse, before any work and without creating it, a folder that could not take results."""
    nearest = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
    if not nearest.is_dir():
        raise InputError(f"{folder}: {nearest} is a file. Name a folder for the results.")
    if not os.access(nearest, os.W_OK):
        raise InputError(f"{folder}: {nearest} is not writable. Name another folder.")


@contextmanager
def staged(folder: Path) -> Iterator[Path]:
    """Yield a scratch folder, whose files move into `folder` only if the block succeeds."""
    require_writable(folder)
    staging = folder / f".{uuid.uuid4().hex[:12]}"
    try:
        staging.mkdir(parents=True)
        yield staging
        moves = [(path, folder / path.relative_to(staging)) for path in files_in(staging)]
        for _, target in moves:
            target.parent.mkdir(parents=True, exist_ok=True)
            if target.exists():  # one that a spreadsheet has locked must fail before any moves
                target.open("ab").close()
        for path, target in moves:
            path.replace(target)
    except OSError as error:
        raise InputError(
            f"{error.filename or folder} could not be written: {error.strerror}."
        ) from error
    finally:
        shutil.rmtree(staging, ignore_errors=True)
