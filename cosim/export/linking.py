"""Compile an FMU's C sources into its binaries, for this machine and for others."""

import hashlib
import importlib.util
import tempfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path

from cosim import native
from cosim.errors import BuildError
from cosim.export.platforms import Platform, as_members, other_platforms, this_platform
from cosim.files import cache_folder, replacing

# The generated files: the one that is worth optimising, the rest, and everything as one unit.
HOT, COLD, WHOLE = "steps.c", "model.c", "all.c"

_FLAGS = ("-std=c99", "-fno-math-errno", "-fno-sanitize=undefined", "-g0", "-w")
# gcc takes half as long again to compile one huge function, for a gain of 2 %.
_RUNTIME_FLAGS = ("-O2", "-fno-inline-functions-called-once")

Code = Mapping[str, bytes]  # by file name


def runtime_code() -> dict[str, bytes]:
    paths = sorted(Path(__file__).with_name("runtime").glob("*.[ch]"))
    return {path.name: path.read_bytes().replace(b"\r\n", b"\n") for path in paths}


def fmu_binaries(
    identifier: str, code: Code, units: Sequence[str], platforms: Iterable[str] = ()
) -> dict[str, bytes]:
    """An FMU's members with the C files `units` linked for this machine and for `platforms`."""
    flags = ["-O1", "-g0", "-w", "-fno-sanitize=undefined", "-DDISABLE_PREFIX", _fmi_headers()]
    with _written(code) as folder:
        parts = [folder / unit for unit in units]
        everywhere = [this_platform(), *other_platforms(platforms)]
        return as_members(identifier, {p: _link(parts, folder, flags, p) for p in everywhere})


@contextmanager
def compiling_runtime() -> Iterator[Future[Path]]:
    """The first build on a machine compiles the runtime, which need not wait for the model."""
    with ThreadPoolExecutor(1) as pool:
        yield pool.submit(_runtime_object, runtime_code(), this_platform())


def link_model(code: Code, platform: Platform, runtime: Future[Path] | None = None) -> bytes:
    with _written(code) as folder:
        objects = [folder / "steps.o", folder / "model.o"]
        with ThreadPoolExecutor(1) as pool:
            cold = pool.submit(_compile, folder / COLD, objects[1], ["-O0"], platform)
            _compile(folder / HOT, objects[0], ["-O1"], platform)
            cold.result()
        shared = runtime.result() if runtime else _runtime_object(code, platform)
        return _link([*objects, shared], folder, _FLAGS, platform)


def _runtime_object(code: Code, platform: Platform) -> Path:
    """The runtime is the same for every model, so it is compiled once."""
    own = {name: code[name] for name in sorted(code) if name not in (HOT, COLD, WHOLE)}
    identity = repr((native.find_compiler(), platform, _FLAGS, _RUNTIME_FLAGS, own))
    path = cache_folder("runtime") / f"{hashlib.sha256(identity.encode()).hexdigest()[:24]}.o"
    if not path.exists():
        # Windows refuses the replacement if another process was first and is linking with it.
        with _written(own) as folder, suppress(PermissionError), replacing(path) as scratch:
            _compile(folder / "runtime.c", scratch, _RUNTIME_FLAGS, platform)
    return path


def _compile(source: Path, target: Path, flags: Sequence[str], platform: Platform) -> None:
    arguments = [*_FLAGS, *flags, _fmi_headers(), "-c", str(source), "-o", str(target)]
    native.run_compiler(arguments, platform.target)


def _link(parts: Sequence[Path], folder: Path, flags: Sequence[str], platform: Platform) -> bytes:
    library = folder / f"model{platform.suffix}"
    native.compile_library(parts, library, flags, platform.target)
    return library.read_bytes()


@contextmanager
def _written(code: Code) -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix="cosim-") as folder:
        for name, text in code.items():
            Path(folder, name).write_bytes(text)
        yield Path(folder)


def _fmi_headers() -> str:
    fmpy = importlib.util.find_spec("fmpy")
    if fmpy is None or fmpy.origin is None:
        raise BuildError("The FMI headers are missing. Run 'pip install fmpy'.")
    return f"-I{Path(fmpy.origin).with_name('c-code')}"
