"""The platforms that an FMU can have binaries for, and where FMI 2 puts each."""

import platform
import struct
import sys
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from cosim.errors import InputError, suggest


class Platform(NamedTuple):
    name: str  # as in FMI 3
    folder: str  # FMI 2's first name for the system, which says nothing of the processor
    suffix: str
    target: str | None  # for ziglang; None where the machine's own compiler is used


_CROSS = (
    Platform("x86_64-windows", "win64", ".dll", "x86_64-windows-gnu"),
    Platform("x86_64-darwin", "darwin64", ".dylib", "x86_64-macos.11.0"),
    Platform("aarch64-darwin", "darwin64", ".dylib", "aarch64-macos.11.0"),
    Platform("x86_64-linux", "linux64", ".so", "x86_64-linux-gnu.2.17"),
    Platform("aarch64-linux", "linux64", ".so", "aarch64-linux-gnu.2.17"),
)
_WINDOWS, _INTEL_MAC, _APPLE_SILICON, _LINUX, _ARM_LINUX = _CROSS
_SHORT_NAMES = {
    "windows": [_WINDOWS],
    "macos": [_INTEL_MAC, _APPLE_SILICON],
    "linux": [_LINUX],
    "linux-arm": [_ARM_LINUX],
    "all": list(_CROSS),
}
_NAMES = {
    **_SHORT_NAMES,
    **{each.name: [each] for each in _CROSS},
    **{"win64": [_WINDOWS], "darwin64": _SHORT_NAMES["macos"], "linux64": [_LINUX]},
}


def this_platform() -> Platform:
    system, short, suffix = {
        "win32": ("windows", "win", ".dll"),
        "darwin": ("darwin", "darwin", ".dylib"),
    }.get(sys.platform, ("linux", "linux", ".so"))
    wide = sys.maxsize > 2**32
    arm = platform.machine().lower() in ("aarch64", "arm64")
    processor = "aarch64" if arm and wide else "x86_64" if wide else "x86"
    return Platform(f"{processor}-{system}", f"{short}{64 if wide else 32}", suffix, None)


def other_platforms(names: Iterable[str]) -> list[Platform]:
    """Those that the names stand for, but for this machine's."""
    wanted = set()
    for name in [names] if isinstance(names, str) else names:
        if name.lower() not in _NAMES:
            raise InputError(f"There is no platform '{name}'. {suggest(name, _NAMES)}")
        wanted.update(_NAMES[name.lower()])
    return [each for each in _CROSS if each in wanted and each.name != this_platform().name]


def as_members(identifier: str, libraries: Mapping[Platform, bytes]) -> dict[str, bytes]:
    """An ARM library goes into the folder of FMI 2.0.5. Many tools know only the older folder, so
    it goes there too if that is free, and on macOS both processors share one file."""
    members: dict[str, bytes] = {}
    for each in sorted(libraries, key=lambda each: each.name.startswith("aarch64")):
        library, older = libraries[each], f"binaries/{each.folder}/{identifier}{each.suffix}"
        if each.name.startswith("aarch64"):
            members[f"binaries/{each.name}/{identifier}{each.suffix}"] = library
        if older not in members:
            members[older] = library
        elif each.suffix == ".dylib":
            members[older] = _universal([members[older], library])
    return members


def _universal(libraries: list[bytes]) -> bytes:
    """Mach-O's "fat" file: a table of the libraries, each of which starts on a page."""
    page_bits = 14
    table, body = struct.pack(">II", 0xCAFEBABE, len(libraries)), b""
    for library in libraries:
        body += bytes(-len(body) % 2**page_bits)
        processor = struct.unpack_from("<II", library, 4)
        table += struct.pack(">5I", *processor, 2**page_bits + len(body), len(library), page_bits)
        body += library
    return table.ljust(2**page_bits, b"\0") + body
