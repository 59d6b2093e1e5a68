"""COMTRADE records (IEEE C37.111) of 1991, 1999 and 2013; the comtrade package reads the .cfg."""

import io
import math
import re
from collections import Counter
from contextlib import ExitStack
from pathlib import Path
from typing import BinaryIO

import comtrade

from cosim.quality.channels import kind_of_unit
from cosim.recordings.comtrade_data import BINARY_TYPES, read_samples, sample_times
from cosim.recordings.decoding import decode, encoding_of
from cosim.recordings.source import Content, Source, unique_names

_MAX_CONFIGURATION_BYTES = 10_000_000
_MAX_CHANNELS = 10_000
_INSTANT = re.compile(r"^[^,\n]*, *\d+:\d+(?::\d+)?(?:[.:,](\d*))?[^,\n]*$", re.MULTILINE)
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
        data: BinaryIO = files.enter_context(source.file.open("rb"))
        if source.file.suffix.lower() == ".cff":
            raw = _configuration_section(data, source)
        elif other := companion(source.file, ".dat"):
            raw, data = data.read(_MAX_CONFIGURATION_BYTES), files.enter_context(other.open("rb"))
        else:
            raise source.error(f"its data file, {source.path.stem}.dat, is not beside it.")
        text = _as_1991_or_1999(decode(raw, source.path, source.options.encoding))
        cfg = _configuration(text, source)
        samples = read_samples(data, cfg, source)
    kept, time = sample_times(samples, cfg, source)
    channels = dict(zip(_names(cfg.analog_channels), cfg.analog_channels, strict=True))
    units = {name: channel.uu for name, channel in channels.items()}
    source.note_code_page(encoding_of(raw, source.options.encoding), [*units, *units.values()])
    columns = {}
    for (name, channel), values in zip(channels.items(), samples.counts, strict=True):
        values *= channel.a
        values += channel.b
        columns[name] = values[kept]
    _note_caveats(cfg.analog_channels, source)
    nominal = {"nominal": cfg.frequency} if 0 < cfg.frequency < math.inf else {}
    ratios = {name: ratio for name, channel in channels.items() if (ratio := _ratio(channel))}
    return Content(time, columns, units, nominal, ratios)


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
    # The date is not needed, and comes in every form. Nine decimals say that times are in ns.
    rest = _INSTANT.sub(
        lambda m: "01/01/2000,00:00:00." + "0" * (9 if len(m[1] or "") > 6 else 6), rest
    )
    rest = "\n".join(map(_without_blanks, rest.split("\n")))
    return f"station,device{',1999' if later else ''}\n{rest}"


def _without_blanks(line: str) -> str:
    """Recorders leave out the numbers of an analogue channel that they hold to be of no use."""
    fields = line.split(",")
    if len(fields) >= 10:
        fields[6:12] = [field.strip() or "0" for field in fields[6:12]]
    return ",".join(fields[:13])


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
    if configuration.ft.upper() not in ("ASCII", *BINARY_TYPES):
        raise source.error(f"the data's type, '{configuration.ft}', is none that COMTRADE has.")
    if not configuration.sample_rates or configuration.sample_rates[-1][1] < 1:
        raise source.error("the record is said to have no samples.")
    source.require_size(configuration.sample_rates[-1][1], int(counts[1]) + int(counts[2]))
    return configuration


def _names(channels: list[comtrade.AnalogChannel]) -> list[str]:
    uses = Counter(channel.name for channel in channels)
    names = [f"{c.name} {c.ph * (uses[c.name] > 1)}".strip() or f"channel{c.n}" for c in channels]
    return unique_names(names)


def _ratio(channel: comtrade.AnalogChannel) -> float | None:
    """The primary value for a secondary one, if it is credible: some state kV against V."""
    if channel.pors.upper() != "S" or not 0 < channel.secondary < channel.primary < math.inf:
        return None
    if kind_of_unit(channel.uu) == "voltage" and channel.secondary > 50 and channel.primary < 1000:
        return None
    return channel.primary / channel.secondary


def _note_caveats(channels: list[comtrade.AnalogChannel], source: Source) -> None:
    if any(c.pors.upper() == "S" and c.primary != c.secondary for c in channels):
        source.notes.append("Values are as recorded, on the transformers' secondary side.")
    skews = [channel.skew for channel in channels]
    if (spread := max(skews) - min(skews)) > 2:
        source.notes.append(
            f"The channels are skewed by up to {spread:g} µs. That is not corrected; it shifts "
            "phases and unbalance, but not THD."
        )
