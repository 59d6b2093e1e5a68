"""Load an FMU's library through fmpy, once: loading and unloading it again and again crashes."""

import copy
import ctypes
import os
import re
import sys
import threading
from collections.abc import Iterator
from contextlib import chdir, contextmanager
from functools import cache
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from fmpy import fmi1, fmi2, fmi3

from cosim.plant.channel import Job, LoadFault

_BINDINGS = {
    (False, "co-simulation"): fmi2.FMU2Slave,
    (False, "model-exchange"): fmi2.FMU2Model,
    (True, "co-simulation"): fmi3.FMU3Slave,
    (True, "model-exchange"): fmi3.FMU3Model,
}
_MISSING = re.compile(r"([^\s:/]+): cannot open shared object|Library not loaded: (\S+)")
_loading = threading.Lock()


class Absent:
    """In place of a function that the library lacks. Many lack some that nobody calls."""

    def __init__(self, name: str) -> None:
        self.fault = LoadFault(f"its library lacks the function {name}. Export it again.")

    def __call__(self, *_: object) -> int:
        raise self.fault


class _Functions:
    """A library's FMI functions, which in a source FMU may carry the model's name as a prefix."""

    def __init__(self, library: ctypes.CDLL, identifier: str) -> None:
        self._library, self._identifier = library, identifier

    def __getattr__(self, name: str) -> Any:
        """A new pointer each time, so that argument types given to one do not slow another."""
        for symbol in (name, f"{self._identifier}_{name}"):
            if hasattr(self._library, symbol):
                return self._library[symbol]
        return Absent(name)


def load(job: Job, in_worker: bool) -> Any:
    """fmpy's binding of the job's library, for one instance. Its `dll` has the bare functions."""
    # Some libraries look for those that they need in the working folder.
    place = chdir((job.folder / job.library).parent) if in_worker else _staying()
    with _loading, place:
        kind = (job.fmi3, job.kind)
        return copy.copy(_load(job.folder, job.library, job.identifier, job.token, kind))


@contextmanager
def _staying() -> Iterator[None]:
    """Keep fmpy from changing the working folder, which the user's other threads rely on."""
    fmi1.os = SimpleNamespace(**{**vars(os), "chdir": lambda _: None})
    try:
        yield
    finally:
        fmi1.os = os


@cache
def _load(folder: Path, library: str, identifier: str, token: str, kind: tuple[bool, str]) -> Any:
    base = _BINDINGS[kind]

    def load_functions(self: Any) -> None:
        self.dll = _Functions(self.dll, identifier)
        base._loadFunctions(self)

    # fmpy tells the FMI version by the name of the class.
    binding = type(base.__name__, (base,), {"_loadFunctions": load_functions})
    _open_with_companions(folder / library)
    return binding(
        guid=token,
        modelIdentifier=identifier,
        unzipDirectory=str(folder),
        libraryPath=str(folder / library),
    )


def _open_with_companions(library: Path, depth: int = 0) -> None:
    """Open `library`, and first those beside it that it needs but has no search path for."""
    tried = set()
    while True:
        try:
            ctypes.CDLL(str(library))
            return
        except OSError as error:
            text = str(error).replace(f"{library.parent}{os.sep}", "")
        match = _MISSING.search(text)
        needed = Path(match[1] or match[2]).name if match else ""
        if needed in tried or depth > 16 or not library.with_name(needed or "?").is_file():
            raise LoadFault(_explain(library, needed, text))
        tried.add(needed)
        _open_with_companions(library.with_name(needed), depth + 1)


def _explain(library: Path, needed: str, text: str) -> str:
    if needed and needed != library.name:
        return (
            f"it needs the shared library {needed}, which is not installed here.\n"
            "Install that library, or export the FMU with its dependencies."
        )
    hint = "a DLL that it needs may be missing" if sys.platform == "win32" else "it may be damaged"
    return (
        f"the system rejects {library.name} ({text}).\n"
        f"It may be built for another processor or system version, or {hint}. Export it again."
    )
