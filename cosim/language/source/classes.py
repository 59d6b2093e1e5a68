"""Choose the class to build."""

from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path

from cosim.errors import BuildError, InputError, suggest
from cosim.language.source.gathering import Sources, modelica_files
from cosim.language.source.outline import ClassText, Malformed, TooLarge, outline, read_source

_SIMULATED = ("model", "block", "class")


class Unreadable(BuildError):
    """A file whose classes could not be told apart; a compiler can say more about it."""

    def __init__(self, path: Path, reason: Malformed) -> None:
        super().__init__(
            f"{path}: {reason}.\nIf the file is valid, use --compiler omc with --class."
        )
        self.path, self.too_large = path, isinstance(reason, TooLarge)


def choose_class(sources: Sources, wanted: str | None) -> str:
    """The full name of the class that `wanted` means, or of the source's only candidate."""
    classes = dict(_classes(sources.path, wanted))
    models = [name for name, text in classes.items() if _is_model(text)]
    if wanted is None:
        candidates = _unused(models, classes) if len(models) > 1 else models
        if len(candidates) == 1:
            return candidates[0]
        if not candidates:
            raise InputError(f"{sources.path} holds no model that can be simulated.")
        raise InputError(
            f"{sources.path} holds several models. Name one with --class, or with the scenario's "
            f"key plant.class. {suggest('', candidates)}"
        )
    matches = [name for name in classes if name == wanted] or [
        name for name in models if name.endswith(f".{wanted}")
    ]
    if len(matches) > 1:
        raise InputError(f"Several classes are called '{wanted}'. {suggest('', matches)}")
    if not matches:
        if wanted.split(".")[0] in sources.libraries:
            return wanted
        known = models if "." in wanted else [*models, *(name.split(".")[-1] for name in models)]
        raise InputError(
            f"{sources.path} has no class '{wanted}'. {suggest(wanted, dict.fromkeys(known))}"
        )
    text = classes[matches[0]]
    if not _is_model(text):
        kind = f"partial {text.kind}" if text.partial else text.kind
        raise InputError(
            f"'{wanted}' is a {kind}, which cannot be simulated. {suggest('', models)}"
        )
    return matches[0]


def _is_model(text: ClassText) -> bool:
    return text.kind in _SIMULATED and not text.partial


def _classes(path: Path, wanted: str | None) -> Iterator[tuple[str, ClassText]]:
    files = sorted(modelica_files(path))
    # In a large library, the file named like the class saves reading all the others.
    named = [
        file
        for file in files
        if wanted
        and f"/{file.with_suffix('').as_posix()}".endswith("/" + wanted.replace(".", "/"))
        and "." in wanted
    ]
    for file in named or files:
        try:
            top = outline(read_source(file))
        except Malformed as reason:
            if wanted is None or len(files) == 1 or f".{file.stem}." in f".{wanted}.":
                raise Unreadable(file, reason) from None
            continue
        names = [child.name for child in top.children]
        member = top.name and file.name != "package.mo" and file.with_name("package.mo").exists()
        if member and names and file.stem not in names:
            if len(files) == 1 or (wanted or "").split(".")[-1] in names:
                raise InputError(
                    f"{file} holds '{names[0]}', so in a package it must be {names[0]}.mo."
                )
            continue
        yield from _named(top, top.name, wanted is not None)


def _named(parent: ClassText, prefix: str, local_too: bool) -> Iterator[tuple[str, ClassText]]:
    for child in parent.children:
        name = f"{prefix}.{child.name}" if prefix else child.name
        yield name, child
        if child.kind == "package" or local_too:
            yield from _named(child, name, local_too)


def _unused(models: list[str], classes: dict[str, ClassText]) -> list[str]:
    """Leave out the models that are mere parts: those with pins, or that others instantiate."""
    connectors = {text.name for text in classes.values() if text.kind == "connector"}
    instantiated = set()
    for text in (inner for outer in classes.values() for inner in outer.walk()):
        words = [token.text for token in text.tokens]
        instantiated |= {
            word
            for word, following in pairwise(words)
            if following.isidentifier() and word != text.name
        }
    whole = [name for name in models if classes[name].name not in instantiated] or models
    physical = {
        text.name
        for text in classes.values()
        if text.name in connectors and any(token.text == "flow" for token in text.tokens)
    }
    return [
        name for name in whole if not physical & {token.text for token in classes[name].tokens}
    ] or whole
