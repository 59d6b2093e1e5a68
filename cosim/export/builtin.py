"""The built-in exporter: CasADi differentiates the flat model, and a C compiler links."""

import hashlib
import importlib.util
import platform
import re
import sys
import tempfile
import zipfile
from contextlib import suppress
from pathlib import Path

from cosim import native
from cosim.errors import BuildError
from cosim.export.analysis.program import translate
from cosim.export.writing import codegen
from cosim.export.writing.description import describe
from cosim.files import cache_folder, replacing
from cosim.language.flat import FlatModel, Unsupported

RUNTIME = Path(__file__).with_name("runtime")
_FLAGS = ("-std=c99", "-fno-math-errno", "-g0", "-w")


def export(model: FlatModel, guid: str, target: Path) -> None:
    class_name = model.name
    try:
        program = translate(model)
    except RecursionError:
        raise Unsupported(f"expressions or definitions nested as deep as in {class_name}") from None
    if not program.dae.signals:
        raise BuildError(f"{class_name} has no variables.")
    identifier = re.sub(r"\W|^(?=\d)", "_", class_name, flags=re.ASCII)[-60:].lstrip("0123456789")
    generated = codegen.generate(program, guid)
    code = {name: text.encode() for name, text in generated.items()} | _runtime_files()
    members = {
        "modelDescription.xml": describe(program.dae, identifier, guid, [*generated, "runtime.c"]),
        f"binaries/{_platform()}/{identifier}{native.LIBRARY_SUFFIX}": _link(code),
        **{f"sources/{name}": text for name, text in code.items()},
    }
    with zipfile.ZipFile(target, "w") as archive:
        for name, content in members.items():
            entry = zipfile.ZipInfo(name)  # with a fixed date, so that equal builds are equal files
            entry.external_attr = 0o644 << 16
            archive.writestr(entry, content, zipfile.ZIP_DEFLATED)


def _runtime_files() -> dict[str, bytes]:
    paths = sorted(RUNTIME.glob("*.[ch]"))
    return {path.name: path.read_bytes().replace(b"\r\n", b"\n") for path in paths}


def _platform() -> str:
    system = {"win32": "win", "darwin": "darwin"}.get(sys.platform, "linux")
    return system + ("64" if sys.maxsize > 2**32 else "32")


def _link(code: dict[str, bytes]) -> bytes:
    with tempfile.TemporaryDirectory(prefix="cosim-") as scratch:
        folder = Path(scratch)
        for name, text in code.items():
            (folder / name).write_bytes(text)
        steps, library = folder / "steps.o", folder / f"model{native.LIBRARY_SUFFIX}"
        native.run_compiler([*_FLAGS, "-O1", "-c", str(folder / codegen.HOT), "-o", str(steps)])
        parts = [folder / codegen.COLD, steps, _runtime_object()]
        native.compile_library(parts, library, [*_FLAGS, "-O0", "-fno-sanitize=undefined"])
        return library.read_bytes()


def _runtime_object() -> Path:
    """The runtime is the same for every model, so it is compiled once."""
    identity = repr(
        (native.find_compiler(), sys.platform, platform.machine(), _FLAGS, _runtime_files())
    )
    path = cache_folder("runtime") / f"{hashlib.sha256(identity.encode()).hexdigest()[:24]}.o"
    if not path.exists():
        fmpy = importlib.util.find_spec("fmpy")
        if fmpy is None or fmpy.origin is None:
            raise BuildError("The FMI headers are missing. Run 'pip install fmpy'.")
        headers = Path(fmpy.origin).with_name("c-code")
        # Windows refuses the replacement if another process was first and is linking with it.
        with suppress(PermissionError), replacing(path) as scratch:
            source = str(RUNTIME / "runtime.c")
            native.run_compiler([*_FLAGS, "-O2", f"-I{headers}", "-c", source, "-o", str(scratch)])
    return path
