"""Find a C compiler and link shared libraries with it."""

import importlib.util
import os
import shlex
import shutil
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

from cosim.errors import BuildError

LIBRARY_SUFFIX = {"win32": ".dll", "darwin": ".dylib"}.get(sys.platform, ".so")
_TIME_LIMIT_S = 1800  # ziglang builds a platform's C library when it is first asked for it


def find_compiler() -> list[str] | None:
    """The command of a gcc-like compiler: $CC, else the system's, else ziglang's."""
    chosen = os.environ.get("CC", "")
    named = [chosen] if shutil.which(chosen) else shlex.split(chosen, posix=os.name != "nt")
    for command in (named, ["cc"], ["gcc"], ["clang"]):
        if command and (path := shutil.which(command[0])):
            return [path, *command[1:]]
    return _ziglang()


def _ziglang() -> list[str] | None:
    return [sys.executable, "-m", "ziglang", "cc"] if importlib.util.find_spec("ziglang") else None


def compile_library(
    sources: Sequence[Path], target: Path, flags: Sequence[str] = ("-O2",), cross: str | None = None
) -> None:
    """Compile and link `sources` (C or object files) into the shared library `target`."""
    link = ["-shared", *(["-s"] if cross else []), "-o", str(target.absolute())]
    run_compiler([*flags, *link, *(str(source.absolute()) for source in sources), "-lm"], cross)


def run_compiler(arguments: Sequence[str], cross: str | None = None) -> None:
    """Run the compiler for position-independent code, and relay its errors as a BuildError.

    `cross` is ziglang's name for another platform, such as "x86_64-windows-gnu".
    """
    compiler = _ziglang() if cross else find_compiler()
    if compiler is None:
        raise BuildError(
            "Binaries for other platforms are made by ziglang. Run 'pip install ziglang'."
            if cross
            else "No C compiler was found. Install gcc or clang, or run 'pip install ziglang'."
        )
    compiler += ["-target", cross] if cross else []
    for_windows = "windows" in cross if cross else sys.platform == "win32"
    position_independent = [] if for_windows else ["-fPIC"]
    try:
        done = subprocess.run(
            [*compiler, *position_independent, *arguments],
            capture_output=True,
            text=True,
            errors="replace",
            timeout=_TIME_LIMIT_S,
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        raise BuildError(f"The C compiler '{compiler[0]}' did not finish: {error}") from error
    if done.returncode:
        lines = done.stderr.strip().splitlines()
        errors = [line for line in lines if "error" in line.lower()] or lines
        raise BuildError("\n".join([f"The C compiler '{compiler[0]}' failed:", *errors[:10]]))
