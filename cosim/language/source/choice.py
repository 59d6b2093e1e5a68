"""Choose the class to build, and open it."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from cosim.errors import BuildError, InputError, suggest
from cosim.language.instances import inheritance
from cosim.language.instances.elements import Class
from cosim.language.instances.world import World
from cosim.language.parsing import tree
from cosim.language.parsing.tokens import Tokens
from cosim.language.source.files import modelica_files, read_source
from cosim.language.source.gathering import Sources

_SIMULATED = ("model", "block", "class")


def choose_class(sources: Sources, wanted: str | None) -> str:
    """The full name of the class that `wanted` means, or of the source's only candidate."""
    classes = {item.full_name: item for item in _classes(World(sources), wanted)}
    models = [name for name, item in classes.items() if _is_model(item)]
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
    item = classes[matches[0]]
    if not _is_model(item):
        kind = f"partial {item.kind}" if "partial" in item.qualities else item.kind
        raise InputError(
            f"'{wanted}' is a {kind}, which cannot be simulated. {suggest('', models)}"
        )
    return matches[0]


def _is_model(item: tree.Class) -> bool:
    return item.kind in _SIMULATED and "partial" not in item.qualities


def _classes(world: World, wanted: str | None) -> Iterator[tree.Class]:
    files = sorted(modelica_files(world.sources.path))
    for file in _likely(files, wanted) or files:
        try:
            parsed = world.read(file)
        except BuildError:
            if wanted is None or len(files) == 1 or f".{_stem(file)}." in f".{wanted}.":
                raise
            continue
        names = [item.name for item in parsed.classes]
        member = (
            parsed.within and file.name != "package.mo" and file.with_name("package.mo").exists()
        )
        if member and names and file.stem not in names:
            if len(files) == 1 or (wanted or "").split(".")[-1] in names:
                raise InputError(
                    f"{file} holds '{names[0]}', so in a package it must be {names[0]}.mo."
                )
            continue
        yield from _nested(parsed.classes, wanted is not None)


def _stem(file: Path) -> str:
    return (file.parent.name if file.name == "package.mo" else file.stem).split(" ")[0]


def _likely(files: list[Path], wanted: str | None) -> list[Path]:
    """In a large library, a full name tells the file, which saves reading all the others."""
    root = min(files, key=lambda file: len(file.parts) - (file.name == "package.mo"))
    first, *inner = (wanted or "").split(".")
    if root.name != "package.mo" or first != _stem(root):
        return []
    for depth in range(len(inner), 0, -1):
        path = root.parent.joinpath(*inner[:depth])
        for file in (Path(f"{path}.mo"), path / "package.mo"):
            if file in files and f" {inner[-1]}".encode() in read_source(file):
                return [file] if depth < len(inner) or file.name != "package.mo" else []
    return []


def _nested(elements: Sequence[object], local_too: bool) -> Iterator[tree.Class]:
    for item in elements:
        if isinstance(item, tree.Class):
            yield item
            if item.kind == "package" or local_too:
                yield from _nested(item.elements, local_too)


def _unused(models: list[str], classes: dict[str, tree.Class]) -> list[str]:
    """Leave out the models that are mere parts: those with pins, or that others instantiate."""

    def declared(item: tree.Class) -> list[tree.Component]:
        return [node for node in tree.walk(item.elements) if isinstance(node, tree.Component)]

    def types(item: tree.Class) -> set[str]:
        return {node.type.parts[-1][0] for node in declared(item)} - {item.name}

    instantiated = {name for item in classes.values() for name in types(item)}
    whole = [name for name in models if classes[name].name not in instantiated] or models
    physical = {
        item.name
        for item in classes.values()
        if item.kind == "connector" and any(node.connection for node in declared(item))
    }
    return [name for name in whole if not physical & types(classes[name])] or whole


def open_class(world: World, name: str) -> Class:
    """Put the source's classes where their `within` says, and look one up by its full name."""
    source = world.read(world.sources.root)
    definitions, around = source.classes, source.within.split(".") if source.within else []
    if around and around[0] in world.unread:
        package = inheritance.as_package(_walk(world, around))
        for item in definitions:
            package.elements[item.name] = Class(item.name, item, world, package.scopes[-1])
            package.scopes[-1].names.add(item.name)
    else:
        for outer in reversed(around):
            definitions = [tree.Class(outer, "package", elements=[*definitions], full_name=outer)]
        world.add_top_level(definitions)
    return _walk(world, [token for token in Tokens(name, "").tokens if token not in ("", ".")])


def _walk(world: World, parts: list[str]) -> Class:
    found: object = world.top_level(parts[0])
    known: list[str] = []
    for part in parts[1:]:
        if isinstance(found, Class):
            elements = inheritance.as_package(found).elements
            found, known = elements.get(part), list(elements)
    if not isinstance(found, Class):
        raise InputError(f"There is no class '{'.'.join(parts)}'. {suggest(parts[-1], known)}")
    return found


def needed_roots(sources: Sources) -> list[Path]:
    """The libraries that the source names outside its strings and comments, and then itself."""
    needed, pending = [], [sources.root]
    unseen = dict(sources.libraries)
    while pending:
        needed.append(root := pending.pop(0))
        for file in modelica_files(root) if unseen else ():
            text = read_source(file).decode()
            if any(name in text for name in unseen):
                words = set(Tokens(text, "").tokens)
                pending += [unseen.pop(name) for name in list(unseen) if name in words]
    return needed[::-1]
