"""Evidence that cosim wrote a file which no receipt lists."""

import base64
import csv
import json
import re
import struct
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

_PAGE_FIGURES = ("waveforms", "spectra", "thd", "portrait", "solver", "model")
_COMPARISON_HEADER = "controller,thd_percent,periods_to_settle,amplitude_error_percent,peak,rms,"
_INK = b"#1c2430"  # of every figure's text
_PIXELS_PER_POINT = 150 / 72
_MOST_BYTES = 64_000_000


def made_by_cosim(archive: Path) -> bool:
    """Whether an FMU or an SSP names cosim as the tool that generated it."""
    with (
        suppress(OSError, RuntimeError, EOFError, zipfile.BadZipFile, zlib.error),
        zipfile.ZipFile(archive) as members,
    ):
        for name in {"modelDescription.xml", "SystemStructure.ssd"} & {*members.namelist()}:
            with members.open(name) as description:
                if re.search(rb"""generationTool=["']cosim[ "']""", description.read(1 << 20)):
                    return True
    return False


def first_release_files(folder: Path) -> Iterator[str]:
    """The first release left no receipt, so its files are known by how they fit together."""
    summary = _record(folder / "summary.json")
    if {"verdict", "thd_percent", "scenario", "versions"} <= summary.keys():
        yield "summary.json"
        names = summary["units"] if isinstance(summary.get("units"), dict) else {}
        for log in ("signals.csv", "uncompensated.csv"):
            header = _header(folder / log)
            if [name.lstrip("'") for name in header] == ["time", *(n.lstrip("'") for n in names)]:
                yield log
    if b"<footer>Drawn by cosim " in (page := _content(folder / "report.html")):
        yield "report.html"
        for name in _PAGE_FIGURES:
            if (svg := _content(folder / f"{name}.svg")) and base64.b64encode(svg) in page:
                yield from _figure(folder, name)
    if _record(folder / "study.json").keys() == {"format_version", "scenario"}:
        yield "study.json"
        header = _header(folder / "results.csv")
        if header[:1] + header[-1:] == ["case", "status"]:
            yield "results.csv"
        yield from _figure(folder, "sweep")
    if ",".join(_header(folder / "compare.csv")).startswith(_COMPARISON_HEADER):
        yield "compare.csv"
        yield from _figure(folder, "compare")


def _figure(folder: Path, name: str) -> Iterator[str]:
    """An SVG in our ink, and the PNG that matplotlib made of it."""
    svg, png = _content(folder / f"{name}.svg"), _content(folder / f"{name}.png")
    if _INK in svg and (size := re.search(rb'width="(\d+\.?\d*)pt" height="(\d+\.?\d*)pt"', svg)):
        yield f"{name}.svg"
        if b"Matplotlib" in png[24:100]:
            sides = zip(size.groups(), struct.unpack(">II", png[16:24]), strict=True)
            if all(abs(float(pt) * _PIXELS_PER_POINT - pixels) < 1.5 for pt, pixels in sides):
                yield f"{name}.png"


def _content(path: Path) -> bytes:
    with suppress(OSError):
        if path.is_file() and path.stat().st_size <= _MOST_BYTES:
            return path.read_bytes()
    return b""


def _record(path: Path) -> dict[str, Any]:
    with suppress(ValueError, RecursionError):
        found = json.loads(_content(path))
        if isinstance(found, dict) and found.get("format_version") == 1:
            return found
    return {}


def _header(path: Path) -> list[str]:
    with suppress(OSError, ValueError, csv.Error):
        if path.is_file():
            with path.open(encoding="utf-8", newline="") as file:
                return next(csv.reader([file.readline(1 << 20)]), [])
    return []
