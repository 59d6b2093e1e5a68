"""rumoca's error messages, with a place and in the user's terms."""

import re
from pathlib import Path

import rumoca

from cosim.errors import BuildError, suggest
from cosim.language.frontend.syntax import Place, Unsupported, located
from cosim.language.source.outline import read_source, tokenise
from cosim.language.source.staging import StagedFile


def check_syntax(path: Path) -> None:
    """Raise the file's first syntax error, if rumoca finds one."""
    text = read_source(path).decode()
    for diagnostic in rumoca.validate_source(text, filename="source.mo"):
        found = re.search(r"× (.*?)\n[^\n]*source\.mo:(\d+):", diagnostic.message, re.DOTALL)
        if diagnostic.rule == "syntax-error" and found:
            cause = " ".join(found[1].replace("│", "").split()).removeprefix("parse error: ")
            line = "".join(text.split("\n")[int(found[2]) - 1 :][:1]).strip()
            line = "".join(filter(str.isprintable, line))
            hint = "\nIs a ';' missing there?" if re.search(r"\s;,", diagnostic.message) else ""
            raise BuildError(f"{path}:{found[2]}: syntax error: {cause}\n    {line[:120]}{hint}")


def imbalance(message: str) -> int:
    """By how many the equations outnumber the unknowns, if that is the complaint."""
    found = re.search(r"unbalanced model: .*?\(balance = (-?\d+)\)", message)
    return int(found[1]) if found else 0


def translate(message: str, files: dict[str, StagedFile], class_name: str) -> BuildError:
    if message.startswith("Failed to load source root"):
        for file in files.values():
            check_syntax(file.origin)
    for name, file in files.items():
        message = message.replace(name, file.relative.as_posix())
    cause = re.sub(
        r"^.*?(?:failed in \w+|could not be compiled): ", "", message.split("\n")[0][:600]
    )
    place = ""
    if found := re.search(r" \[([^\[\]]+:\d+):\d+\]$", cause):
        cause, place = cause[: found.start()], found[1]
    if found := re.match(r"(?:unresolved|base class not found)[^'`]*['`]([^'`]+)", cause):
        return _unresolved(found[1], files)
    if found := re.search(r"unbalanced model: (\d+) equations, (\d+) unknowns", cause):
        return BuildError(f"{class_name} has {found[1]} equations for {found[2]} unknowns.")
    if message.startswith("todae") or "unsupported" in cause:
        if clock := _first_use(["Clock"], files):
            return Unsupported("clocked variables", clock[0])
        quoted = re.findall(r"`([\w.\[\]]+)`", cause)
        use = _first_use(_parts(quoted[0])[-1:], files) if quoted else None
        what = f"a construct in {class_name}. rumoca, its front end, says: {cause}"
        return Unsupported(what, place or (use[0] if use else ""))
    if (found := re.search(r"\bModelica(\.\w+)+", cause)) and not _staged("Modelica", files):
        return _unresolved(found[0], files)
    return BuildError(
        located(place or class_name, f"{cause}.\nIf the model is valid, try --compiler omc.")
    )


def _staged(root: str, files: dict[str, StagedFile]) -> bool:
    return any(file.relative.parts[0].removesuffix(".mo") == root for file in files.values())


def _parts(name: str) -> list[str]:
    return re.sub(r"\[.*?\]", "", name).split(".")


def _first_use(parts: list[str], files: dict[str, StagedFile]) -> tuple[Place, set[str]] | None:
    """Where a name is first spelled, and the other names in that file."""
    wanted = " . ".join(parts).split()
    for file in files.values():
        tokens = tokenise(file.text)
        words = [token.text for token in tokens]
        for at in (at for at in range(len(words)) if words[at : at + len(wanted)] == wanted):
            line = file.text.count(b"\n", 0, tokens[at].start) + 1
            return f"{file.relative.as_posix()}:{line}", set(filter(str.isidentifier, words))
    return None


def _unresolved(name: str, files: dict[str, StagedFile]) -> BuildError:
    parts = _parts(name)
    place, known = _first_use(parts, files) or ("", set())
    for file in files.values():
        if file.origin.name == "package.mo" and file.origin.parent.name == "".join(parts[-2:-1]):
            known |= {path.stem for path in file.origin.parent.iterdir()}
    if len(parts) > 1 and parts[0] == "Modelica" and not _staged("Modelica", files):
        remedy = (
            "Name the folder of the Modelica Standard Library with --library, the scenario's key "
            "plant.library, or MODELICAPATH."
        )
    else:
        remedy = suggest(parts[-1], sorted(known - {parts[-1]}))
        if not remedy.startswith("Did"):
            remedy = "Check its spelling, or name its library with --library."
    return BuildError(located(place, f"'{name}' is not declared. {remedy}"))
