"""COMTRADE records (IEEE C37.111) of 1991, 1999 and 2013, read by the comtrade package."""

import io
import math
import re
from collections import deque
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import BinaryIO, TextIO

import comtrade
import numpy as np

from cosim.recordings.decoding import decode, encoding_of
from cosim.recordings.source import Content, Source, unique_names

_MAX_CONFIGURATION_BYTES = 10_000_000
_MAX_CHANNELS = 10_000
_VALUE_BYTES = {"BINARY": 2, "BINARY32": 4, "FLOAT32": 4}
_SECTION = re.compile(rb"--\s*file type[:\s]\s*(\w+).*--", re.IGNORECASE)
_FAULTS = (ValueError, IndexError, TypeError, OverflowError, comtrade.ComtradeError)


def companion(path: Path, suffix: str) -> Path | None:
    """The file beside `path` with the same stem and that suffix, in any letter case."""
    for exact in (path.with_suffix(suffix), path.with_suffix(suffix.upper())):
        if exact.is_file():
            return exact
    wanted = path.with_suffix(suffix).name.lower()
    return next((other for other in path.parent.iterdir() if other.name.lower() == wanted), None)


def read_comtrade(source: Source) -> Content:
    """`source` is a .cfg with its .dat beside it, or a .cff, which holds both."""
    with ExitStack() as files:
        data: BinaryIO = files.enter_context(source.path.open("rb"))
        if source.path.suffix.lower() == ".cff":
            raw = _configuration_section(data, source)
        elif other := companion(source.path, ".dat"):
            raw, data = data.read(_MAX_CONFIGURATION_BYTES), files.enter_context(other.open("rb"))
        else:
            raise source.error(f"its data file, {source.path.stem}.dat, is not beside it.")
        text = _as_1991_or_1999(decode(raw, source.path, source.options.encoding))
        record, rows = _parse(text, _configuration(text, source), data, source)
    channels = record.cfg.analog_channels
    names = unique_names([_name(channel, channels) for channel in channels])
    units = [channel.uu for channel in channels]
    source.note_code_page(encoding_of(raw, source.options.encoding), names + units)
    kept = _fastest_rows(record.cfg, rows, source)
    columns = {
        name: _values(values[kept], channel, record.cfg)
        for name, values, channel in zip(names, record.analog, channels, strict=True)
    }
    _note_caveats(channels, source)
    nominal = {"nominal": record.frequency} if 0 < record.frequency < math.inf else {}
    return Content(record.time[kept], columns, dict(zip(names, units, strict=True)), nominal)


def _configuration_section(file: BinaryIO, source: Source) -> bytes:
    """Read a .cff up to its data."""
    section = b""
    lines: list[bytes] = []
    while file.tell() < _MAX_CONFIGURATION_BYTES and (line := file.readline(100_000)):
        if match := _SECTION.search(line):
            if (section := match[1].upper()) == b"DAT":
                return b"".join(lines)
        elif section == b"CFG":
            lines.append(line)
    raise source.error("there is no '--- file type: DAT ---' line, which a COMTRADE .cff has.")


def _as_1991_or_1999(text: str) -> str:
    """Recorders write any year for the revision, and 2013 adds nothing that matters here."""
    first, _, rest = text.lstrip("\n").partition("\n")
    fields = [field.strip() for field in first.split(",")]
    later = len(fields) > 2 and fields[-1] not in ("", "1991")
    return f"station,device{',1999' if later else ''}\n{rest}"


def _configuration(text: str, source: Source) -> comtrade.Cfg:
    counts = re.match(r".*\n\s*\d+\s*,\s*(\d{1,9})\s*A\s*,\s*(\d{1,9})\s*D", text, re.IGNORECASE)
    if not counts:
        raise source.error("this is no count of COMTRADE channels, such as 8,6A,2D.", 2)
    if int(counts[1]) + int(counts[2]) > _MAX_CHANNELS:
        raise source.error(f"a record may have {_MAX_CHANNELS:,} channels.", 2)
    if not int(counts[1]):
        raise source.error("the record has no analogue channel.")
    configuration, lines = comtrade.Cfg(ignore_warnings=True), io.StringIO(text)
    try:
        configuration.read(lines)
    except _FAULTS as error:
        line = text.count("\n", 0, max(lines.tell() - 1, 0)) + 1
        raise source.error(f"this is not as COMTRADE has it ({error}).", line) from None
    if configuration.ft.upper() not in ("ASCII", *_VALUE_BYTES):
        raise source.error(f"the data's type, '{configuration.ft}', is none that COMTRADE has.")
    if not configuration.sample_rates or configuration.sample_rates[-1][1] < 1:
        raise source.error("the record is said to have no samples.")
    source.require_size(configuration.sample_rates[-1][1], int(counts[1]) + int(counts[2]))
    return configuration


def _parse(
    text: str, configuration: comtrade.Cfg, data: BinaryIO, source: Source
) -> tuple[comtrade.Comtrade, int]:
    """The record, and how many of its rows the data really hold: the package pads with zeros."""
    record = comtrade.Comtrade(
        ignore_warnings=True, use_numpy_arrays=True, use_double_precision=True
    )
    analogue, status = configuration.analog_count, configuration.status_count
    try:
        if size := _VALUE_BYTES.get(configuration.ft.upper()):
            content = data.read()
            found = len(content) // (8 + size * analogue + 2 * math.ceil(status / 16))
            record.read(text, content)
        else:
            with _as_text(data) as lines:
                rows = _Rows(lines, 2 + analogue + status, source)
                record.read(text, rows)
                deque(rows, maxlen=0)  # count those past the stated number too
            found = rows.count
    except _FAULTS as error:
        raise source.error(f"the data do not match the configuration ({error}).") from None
    declared = record.total_samples
    if not found:
        raise source.error("there are no samples in its data.")
    if found != declared:
        source.notes.append(
            f"The configuration states {declared} samples, but the data hold {found}. "
            f"The first {min(found, declared)} are read."
        )
    return record, min(found, declared)


def _as_text(data: BinaryIO) -> TextIO:
    start = data.tell()
    encoding = encoding_of(data.read(2000))
    data.seek(start)
    return io.TextIOWrapper(data, encoding=encoding, errors="replace")


class _Rows:
    """The lines of ASCII data, with blank values as NaN, counted as they go by."""

    def __init__(self, lines: TextIO, fields: int, source: Source) -> None:
        self._lines, self._fields, self._source = lines, fields, source
        self.count = 0

    def __iter__(self) -> Iterator[str]:
        cut_short = False
        for line in self._lines:
            if not (row := line.replace(" ", "").strip("\n\t\0\x1a")):
                continue
            if cut_short:
                cause = f"row {self.count + 1} of the data has fewer than {self._fields} values."
                raise self._source.error(cause)
            if cut_short := row.count(",") < self._fields - 1:
                continue
            if ",," in row or row.endswith(","):
                number, stamp, *values = row.split(",")[: self._fields]
                row = ",".join([number, stamp, *(value or "nan" for value in values)])
            self.count += 1
            yield row


def _name(channel: comtrade.AnalogChannel, channels: list[comtrade.AnalogChannel]) -> str:
    shared = sum(other.name == channel.name for other in channels) > 1
    return f"{channel.name} {channel.ph if shared else ''}".strip() or f"channel{channel.n}"


def _values(values: np.ndarray, channel: comtrade.AnalogChannel, cfg: comtrade.Cfg) -> np.ndarray:
    if cfg.rev_year != "1991":
        return values
    if cfg.ft.upper() == "ASCII":
        return np.where(values == channel.a * 999999 + channel.b, np.nan, values)
    # 1991 reserves FFFF for a missing value, but recorders write it for −1 too.
    return np.where(np.isnan(values), channel.b - channel.a, values) if channel.cmin < 0 else values


def _fastest_rows(configuration: comtrade.Cfg, rows: int, source: Source) -> slice:
    """Fault recorders slow down after the event, to rates that hold no waveform."""
    rates = [rate for rate, _ in configuration.sample_rates]
    ends = [0, *(min(end, rows) for _, end in configuration.sample_rates)]
    runs: list[slice] = []
    for rate, start, end in zip(rates, ends, ends[1:], strict=False):
        if rate >= 0.8 * max(rates):
            joined = runs and runs[-1].stop == start
            runs.append(slice(runs.pop().start if joined else start, end))
    kept = max(runs, key=lambda run: run.stop - run.start, default=slice(0, rows))
    if not 0 < kept.stop - kept.start < rows:
        return slice(0, rows)
    source.notes.append(
        f"The record has several rates. Samples {kept.start + 1} to {kept.stop} are read: "
        f"the longest run at the fastest, {max(rates):g} S/s."
    )
    return kept


def _note_caveats(channels: list[comtrade.AnalogChannel], source: Source) -> None:
    if any(c.pors.upper() == "S" and c.primary != c.secondary for c in channels):
        source.notes.append("Values are as recorded, on the transformers' secondary side.")
    skews = [channel.skew for channel in channels]
    if (spread := max(skews) - min(skews)) > 2:
        source.notes.append(
            f"The channels are skewed by up to {spread:g} µs. That is not corrected; it shifts "
            "phases and unbalance, but not THD."
        )
