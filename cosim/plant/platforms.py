"""FMI's names for platforms, and which of an FMU's libraries is for this one."""

import importlib.util
import platform
import sys
from collections.abc import Set
from functools import cache
from pathlib import Path

from cosim.native import LIBRARY_SUFFIX

_SYSTEM = {"win32": "windows"}.get(sys.platform, sys.platform)
_BITS = 64 if sys.maxsize > 2**32 else 32
_ARM = platform.machine().lower() in ("aarch64", "arm64")

THIS_PLATFORM = f"{'aarch64' if _ARM else 'x86_64' if _BITS == 64 else 'x86'}-{_SYSTEM}"
_FMI2_PLATFORM = f"{'win' if _SYSTEM == 'windows' else _SYSTEM}{_BITS}"


def library_names(identifier: str, fmi_version: str) -> list[str]:
    """Where in an FMU the library for this platform may be, the most specific place first."""
    folders = [THIS_PLATFORM, _FMI2_PLATFORM] if fmi_version.startswith("2") else [THIS_PLATFORM]
    return [f"binaries/{folder}/{identifier}{LIBRARY_SUFFIX}" for folder in folders]


def is_library(name: str) -> bool:
    return name.lower().endswith((".so", ".dll", ".dylib")) or ".so." in name


def binary_platforms(files: Set[str]) -> tuple[str, ...]:
    """The platforms that an FMU with these files has a library for."""
    paths = (name.split("/") for name in files if is_library(name))
    return tuple(sorted({path[1] for path in paths if len(path) > 2 and path[0] == "binaries"}))


def fmpy_folder() -> Path:
    """Where fmpy is installed, found without the cost of importing it."""
    spec = importlib.util.find_spec("fmpy")
    assert spec and spec.origin
    return Path(spec.origin).parent


@cache
def has_cvode() -> bool:
    """Whether fmpy ships its CVODE for this platform."""
    return (fmpy_folder() / "sundials" / THIS_PLATFORM).is_dir()
