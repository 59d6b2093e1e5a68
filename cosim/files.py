"""Where cosim's own files are, and how a file is replaced without being half-written."""

import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import platformdirs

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
