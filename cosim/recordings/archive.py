"""Compressed files and zip archives, unpacked into a scratch folder for the other readers."""

import bz2
import gzip
import lzma
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path, PurePosixPath
from typing import IO, Any

from cosim.recordings.source import Source, scratch_file

MAX_UNPACKED_BYTES = 4_000_000_000
_ZIP = b"PK\x03\x04"
_OPENERS: dict[bytes, Callable[[Path], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_FAULTS = (EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, OSError, RuntimeError)
_NOT_SIGNALS = (".hdr", ".inf", ".log", ".md", ".pdf", ".png", ".jpg", ".bmp", ".xml", ".json")


def is_packed(start: bytes) -> bool:
    return start.startswith((_ZIP, *_OPENERS))


@contextmanager
def unpacked(source: Source, start: bytes) -> Iterator[Source]:
    """`source` with its content at hand. Of an archive, that is one member."""
    if source.copy:
        raise source.error("it is packed twice over. Unpack it first.")
    with scratch_file(source.path.stem) as copy:
        try:
            if start.startswith(_ZIP):
                inner = _member(source, copy)
            else:
                opener = next(way for mark, way in _OPENERS.items() if start.startswith(mark))
                with opener(source.file) as packed:
                    _copy(packed, copy, source)
                inner = replace(source, copy=copy)
        except _FAULTS as error:
            raise source.error(f"it cannot be unpacked ({error}). Is it whole?") from None
        yield inner


def _member(source: Source, copy: Path) -> Source:
    with zipfile.ZipFile(source.file) as archive:
        members = {
            PurePosixPath(info.filename): info
            for info in archive.infolist()
            if not info.is_dir() and not info.filename.startswith("__MACOSX")
        }
        folded = {str(path).lower(): path for path in members}
        data_of = {
            path: folded[twin]
            for path in members
            if path.suffix.lower() == ".cfg" and (twin := f"{str(path)[:-4].lower()}.dat") in folded
        }
        data = set(data_of.values())
        records = [path for path in members if path not in data and not _is_aside(path)]
        if not records:
            raise source.error("the archive holds no recording.")
        titles, names = [str(path) for path in records], [{path.name} for path in records]
        chosen = records[source.choose("files", titles, 0, names) if len(records) > 1 else 0]
        # Members get names of ours, so that none can lead out of the scratch folder.
        suffix = chosen.suffix.lower() if chosen.suffix[1:].isalnum() else ""
        targets = {chosen: copy.with_name(f"member{suffix[:8]}")}
        if chosen in data_of:
            targets[data_of[chosen]] = copy.with_name("member.dat")
        for path, target in targets.items():
            _require_room(members[path].file_size, source)
            with archive.open(members[path]) as packed:
                _copy(packed, target, source)
    inner = source.within_part() if len(records) > 1 else source
    return replace(inner, path=source.path / chosen.name, copy=targets[chosen])


def _is_aside(path: PurePosixPath) -> bool:
    name = path.name.lower()
    return name.endswith(_NOT_SIGNALS) or name.startswith((".", "readme", "licen"))


def _copy(packed: IO[bytes], target: Path, source: Source) -> None:
    with target.open("wb") as file:
        while piece := packed.read(1 << 22):
            if not file.tell() and piece[257:262] == b"ustar":
                raise source.error("this is a tar archive. Unpack it first.")
            _require_room(file.tell() + len(piece), source)
            file.write(piece)


def _require_room(size: int, source: Source) -> None:
    if size > MAX_UNPACKED_BYTES:
        raise source.error(
            f"a compressed file may unpack to {MAX_UNPACKED_BYTES:,} bytes. Unpack it first."
        )
