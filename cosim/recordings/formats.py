"""Which reader a file needs, told from its first bytes and, failing those, its suffix."""

import zipfile
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from cosim.errors import suggest
from cosim.recordings import archive, comtrade, matlab, modelica, spice, tdms, text, wav, workbook
from cosim.recordings.source import Content, Source

_UNREAD = {
    b"\x89HDF": "an HDF5 file, and no MATLAB one. Export the signals as CSV.",
    b"PAR1": "a Parquet file. Export the signals as CSV.",
    b"TDSh": "the index of a TDMS file. Name the .tdms file.",
    b"\x28\xb5\x2f\xfd": "compressed with zstd. Unpack it first.",
    b"7z\xbc\xaf": "a 7z archive. Unpack it first.",
    b"Rar!": "a RAR archive. Unpack it first.",
}
_WORKBOOK_MEMBERS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}


def read_file(source: Source) -> Content:
    _require_a_file(source)
    with source.file.open("rb") as file:
        start = file.read(1 << 12)
    suffix = source.file.suffix.lower()
    if suffix in (".dat", ".hdr", ".inf") and (found := comtrade.companion(source.file, ".cfg")):
        source, suffix = replace(source, path=found, copy=None), ".cfg"
    if suffix in (".cfg", ".cff"):
        return _fixed_layout(comtrade.read_comtrade, source)
    if start.startswith(b"\xd0\xcf\x11\xe0") or _is_zipped_workbook(start, source):
        return workbook.read_workbook(source)
    if archive.is_packed(start):
        with archive.unpacked(source, start) as inner:
            return read_file(inner)
    if b"Aclass" in start[:32]:
        return _fixed_layout(modelica.read_modelica, source)
    if start.startswith(b"MATLAB") or (suffix == ".mat" and b"\0" in start[:20]):
        return _fixed_layout(matlab.read_matlab, source, has_columns=True)
    if start.startswith(b"TDSm"):
        return _fixed_layout(tdms.read_tdms, source, has_columns=True)
    if start[:4] in (b"RIFF", b"RIFX", b"RF64") and start[8:12] == b"WAVE":
        return _fixed_layout(wav.read_wav, source)
    if spice.is_raw(start):
        return _fixed_layout(spice.read_raw, source)
    if spice.is_stepped_export(start):
        with spice.one_step(source) as step:
            return text.read_text(step)
    for mark, what in _UNREAD.items():
        if start.startswith(mark):
            raise source.error(f"this is {what}")
    return text.read_text(source)


def _require_a_file(source: Source) -> None:
    path = source.file
    if path.is_dir():
        raise source.error("this folder has no signals.csv, so it is no result. Name a file.")
    if not path.exists():
        beside = [other.name for other in path.parent.iterdir()] if path.parent.is_dir() else []
        hint = suggest(path.name, beside)
        raise source.error(
            f"there is no such file. {hint if hint.startswith('Did') else ''}".strip()
        )
    if not path.is_file():
        raise source.error("this is a pipe or a device. Save its output to a file.")


def _is_zipped_workbook(start: bytes, source: Source) -> bool:
    if not start.startswith(b"PK"):
        return False
    try:
        with zipfile.ZipFile(source.file) as zipped:
            return not _WORKBOOK_MEMBERS.isdisjoint(zipped.namelist())
    except zipfile.BadZipFile:
        return False


def _fixed_layout(
    read: Callable[[Source], Content], source: Source, has_columns: bool = False
) -> Content:
    """For the formats that have no separators to settle, and no lines to point at."""
    for option in ("separator", "decimal", *(() if has_columns else ("time_column", "time_unit"))):
        if getattr(source.options, option) is not None:
            raise source.error(f"{source.spell(option)} is only for text tables. Leave it out.")
    content = read(source)
    if not content.columns or not len(content.time):
        raise source.error("there is no signal in it that changes with time.")
    if source.options.rate:
        return replace(content, time=np.arange(len(content.time)) / source.options.rate)
    faults = np.flatnonzero(~(np.diff(content.time) >= 0))
    if len(faults):
        before, after = content.time[faults[0] : faults[0] + 2]
        raise source.error(
            f"time runs backwards at sample {faults[0] + 2}, from {before:.9g} s to {after:.9g} s. "
            f"If the samples are evenly spaced, give {source.spell('rate')}."
        )
    return content
