"""Read Modelica files, and find those that make up a package (specification, 13.4)."""

import codecs
import os
from pathlib import Path

from cosim.errors import InputError

MAX_FILE_BYTES = 50_000_000
MAX_FILES = 20_000


def read_source(path: Path) -> bytes:
    """The file as UTF-8 with plain line ends, however an editor saved it."""
    try:
        if path.stat().st_size > MAX_FILE_BYTES:
            raise InputError(f"{path} is larger than {MAX_FILE_BYTES // 10**6} MB.")
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from error
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        text = data.decode("utf-16", errors="replace")
    elif b"\0" in data[:2]:
        text = data.decode("utf-16-le" if data[0] else "utf-16-be", errors="replace")
    else:
        try:
            text = data.decode("utf-8-sig")
        except UnicodeDecodeError:
            # Only comments and descriptions may hold more than ASCII, so a wrong guess is harmless.
            text = data.decode("cp1252", errors="replace")
    return text.replace("\r\n", "\n").replace("\r", "\n").replace("\xa0", " ").encode()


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
