"""Export an FMU through the user's own OpenModelica compiler, omc."""

import contextlib
import os
import re
import shutil
import signal
import subprocess
import sys
import tempfile
import zipfile
from collections.abc import Sequence
from pathlib import Path

from cosim.errors import BuildError, InputError
from cosim.files import replacing

_BUILD_LIMIT_S = 1800.0
_VERSION_LIMIT_S = 60.0
_LINES_SHOWN = 20
_NO_SUCH_CLASS = 3  # the script's exit status; omc's own failures give 1

_IDENTIFIER = r"(?:[A-Za-z_]\w*|'[\w !#$%&()*+,\-./:;<=>?@\[\]^{}|~]+')"
_CLASS_NAME = re.compile(rf"({_IDENTIFIER})(?:\.{_IDENTIFIER})*", re.ASCII)
_STRING_OR_COMMENT = re.compile(r'"(?:[^"\\]|\\.)*+"|//[^\n]*|/\*.*?(?:\*/|\Z)', re.DOTALL)
_ECHO = re.compile(r'true|false|"[^"]*"|')
_MESSAGE = re.compile(r"(?:\[(.+?):(\d+):\d+-[^\]]*\] )?(Error|Warning|Notification): (.*)")
_DOWNLOAD = re.compile("Curl error for URL|Failed to download package index")
_MISSING = re.compile(r"Failed to load package (\S+)")
_MOST_WARNINGS = 10


def export_with_omc(sources: Sequence[Path], class_name: str, target: Path) -> list[str]:
    """Write `class_name` to `target` as an FMI 2.0 FMU for Model Exchange and Co-Simulation.

    `sources` are .mo or package.mo files, loaded in order. If they use the Modelica Standard
    Library and do not include it, omc loads the one it has installed. Returns omc's warnings.
    """
    script = _script(sources, class_name)
    with tempfile.TemporaryDirectory(prefix="cosim-omc-", ignore_cleanup_errors=True) as scratch:
        folder = Path(scratch)
        (folder / "export.mos").write_text(script, encoding="utf-8", newline="\n")
        status, output = _run(["export.mos"], folder, _BUILD_LIMIT_S)
        if status == _NO_SUCH_CLASS:
            names = ", ".join(str(source) for source in sources)
            raise InputError(f"OpenModelica found no class '{class_name}' in {names}.")
        built = folder / f"{_model_identifier(class_name)}.fmu"
        # omc can exit with 0 after a failure, so only the archive proves success.
        if status or not zipfile.is_zipfile(built):
            raise BuildError(
                f"OpenModelica could not export '{class_name}':\n{_complaint(status, output)}"
            )
        try:
            with replacing(target) as copy:
                shutil.copyfile(built, copy)
        except OSError as error:
            raise InputError(f"Cannot write {target}: {error.strerror}.") from error
    return _warnings(output)


def omc_version() -> str:
    """The version of the user's omc, as it prints it."""
    status, output = _run(["--version"], None, _VERSION_LIMIT_S)
    if status or not output.strip():
        raise BuildError(f"'{find_omc()} --version' failed:\n{_complaint(status, output)}")
    return output.strip().splitlines()[-1]


def find_omc() -> str | None:
    """The path of omc: in OPENMODELICAHOME's bin folder, else on PATH."""
    home = os.environ.get("OPENMODELICAHOME")
    at_home = shutil.which("omc", path=Path(home, "bin")) if home else None
    found = at_home or shutil.which("omc")
    return str(Path(found).absolute()) if found else None


def _script(sources: Sequence[Path], class_name: str) -> str:
    """The .mos script. Its variables have names that no class is likely to share."""
    parsed = _CLASS_NAME.fullmatch(class_name)
    if not parsed:
        raise InputError(f"{class_name!r} is not a Modelica class name, such as 'Feeders.Weak'.")
    top, prefix = parsed[1], _model_identifier(class_name)
    report = "print(getErrorString());"
    lines = []
    for source in sources:
        lines += [
            f"cosim_loaded := loadFile({_quoted(source.absolute().as_posix())}); {report}",
            "if not cosim_loaded then exit(1); end if;",
        ]
    if top == "Modelica" or any(_mentions_msl(source) for source in sources):
        # A failure here is not final: it may be another class of the package that needs it.
        lines += [
            "cosim_loaded := isPackage(Modelica);",
            f"if not cosim_loaded then loadModel(Modelica); end if; {report}",
        ]
    # Asked to build a class that it has not loaded, omc goes online to look for a library.
    kinds = " or ".join(f"is{kind}({top})" for kind in ("Package", "Model", "Block", "Class"))
    missing = 1 if top == "Modelica" else _NO_SUCH_CLASS
    lines += [
        f"cosim_found := {kinds};",
        f"if not cosim_found then exit({missing}); end if;",
        f'cosim_fmu := buildModelFMU({class_name}, version="2.0", fmuType="me_cs",'
        f' fileNamePrefix="{prefix}", platforms={{"static"}}); {report}',
        'if cosim_fmu == "" then exit(1); end if;',
    ]
    return "\n".join(lines) + "\n"


def _quoted(text: str) -> str:
    """`text` as a Modelica string literal."""
    escapes = {"\\": r"\\", '"': r"\"", "\n": r"\n", "\r": r"\r"}
    return '"' + "".join(escapes.get(character, character) for character in text) + '"'


def _model_identifier(class_name: str) -> str:
    """A short C name: omc puts it into file names, makefiles and shell commands."""
    name = re.sub(r"\W", "_", class_name.rpartition(".")[2], flags=re.ASCII)[:40]
    return name if name[:1].isalpha() else f"M{name}"


def _mentions_msl(source: Path) -> bool:
    """Whether the code of a file, or of the package that it heads, names Modelica."""
    for file in source.parent.rglob("*.mo") if source.name == "package.mo" else [source]:
        with contextlib.suppress(OSError):  # omc reports what it cannot read
            text = file.read_text(encoding="utf-8", errors="replace")
            if re.search(r"\bModelica\b", _STRING_OR_COMMENT.sub(" ", text)):
                return True
    return False


def _run(arguments: Sequence[str], folder: Path | None, limit: float) -> tuple[int, str]:
    """Run omc to its end, and return its exit status and all that it printed."""
    omc = find_omc()
    if omc is None:
        raise BuildError(
            "OpenModelica's compiler, omc, was not found on PATH or under OPENMODELICAHOME.\n"
            "Install it from https://openmodelica.org, or use the compiler 'builtin'."
        )
    # A file, because a pipe stays open for as long as any of omc's children lives.
    with tempfile.TemporaryFile() as log:
        try:
            process = subprocess.Popen(
                [omc, *arguments],
                cwd=folder,
                env=_offline(),
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                start_new_session=True,
            )
        except OSError as error:
            raise BuildError(f"Cannot start {omc}: {error.strerror}.") from error
        try:
            status = process.wait(limit)
        except subprocess.TimeoutExpired:
            raise BuildError(f"{omc} did not finish within {limit:g} s and was stopped.") from None
        finally:
            if process.poll() is None:
                _stop_with_children(process)
        log.seek(0)
        return status, log.read().decode("utf-8", errors="replace")


def _offline() -> dict[str, str]:
    """The environment, with downloads made impossible.

    omc fetches a package index whenever it looks for a library and has none, and has no switch
    against that. It uses libcurl, which gives up on a proxy of an unknown kind before it connects.
    """
    kept = {key: text for key, text in os.environ.items() if not key.lower().endswith("_proxy")}
    return {**kept, "all_proxy": "offline://"}


def _stop_with_children(process: subprocess.Popen[bytes]) -> None:
    """End omc together with the make and C compiler processes that it started."""
    if sys.platform == "win32":
        subprocess.run(["taskkill", "/F", "/T", "/PID", str(process.pid)], capture_output=True)
    else:
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.killpg(process.pid, signal.SIGKILL)
    process.kill()
    process.wait()


def _said(output: str) -> list[str]:
    """omc's lines, less the echo of the script and the downloads that it was denied."""
    lines = (line.rstrip() for line in output.splitlines())
    return [line for line in lines if not (_ECHO.fullmatch(line.strip()) or _DOWNLOAD.search(line))]


def _warnings(output: str) -> list[str]:
    """Each warning, and each error that omc got past, as one line."""
    messages: list[tuple[str, str]] = []
    for line in _said(output):
        if match := _MESSAGE.fullmatch(line):
            file, number, kind, text = match.groups()
            place = f"{Path(file).name}, line {number}: " if file else ""
            messages.append((kind, f"OpenModelica: {place}{text}"))
        elif messages:
            messages[-1] = messages[-1][0], f"{messages[-1][1]} {line.strip()}"
    texts = list(dict.fromkeys(text[:600] for kind, text in messages if kind != "Notification"))
    if len(texts) > _MOST_WARNINGS:
        texts[_MOST_WARNINGS:] = [f"OpenModelica: and {len(texts) - _MOST_WARNINGS} more warnings."]
    return texts


def _complaint(status: int, output: str) -> str:
    """What omc said from its first error on, in a few lines."""
    lines = _said(output)
    first = next((k for k, line in enumerate(lines) if "Error" in line), 0)
    lines = [line[:400] for line in lines[first:]]
    if len(lines) > _LINES_SHOWN:  # a C compiler's log, whose cause may be at either end
        half = _LINES_SHOWN // 2
        lines = [*lines[:half], f"… {len(lines) - 2 * half} more lines …", *lines[-half:]]
    if missing := _MISSING.search(output):
        lines.append(
            f"cosim downloads nothing. Install {missing[1]} with OMEdit's library manager, "
            "or name its folder with --library."
        )
    if status < 0:
        lines.append(f"omc was ended by signal {-status}.")
    return "\n".join(lines) or f"omc gave no reason (exit status {status})."
