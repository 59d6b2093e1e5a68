"""Clean copies of just the classes that a model can reach.

rumoca resolves everything it is given, which takes it many seconds for the standard library and
lets a fault in any class stop all the others. A class can be reached only if reachable code spells
its name, so the rest is left out.
"""

import contextlib
from dataclasses import dataclass, field
from pathlib import Path

from cosim.language.source.classes import Unreadable
from cosim.language.source.gathering import Sources, members, root_name
from cosim.language.source.outline import (
    ClassText,
    Malformed,
    blank,
    outline,
    read_source,
    tokenise,
)


@dataclass
class StagedFile:
    origin: Path
    relative: Path  # where the copy goes
    text: bytes


@dataclass
class _Reach:
    """The search for reachable classes."""

    spelled: set[str] = field(default_factory=set)
    top_level: set[str] = field(default_factory=set)  # of two with one name, the first counts
    files: list[StagedFile] = field(default_factory=list)
    unopened: list[tuple[str, Path, Path]] = field(default_factory=list)
    unreached: list[tuple[ClassText, StagedFile]] = field(default_factory=list)

    def open(self, path: Path, relative: Path) -> list[str]:
        """Stage a file or package, and return the names of the classes in it."""
        if path.is_dir():
            self.unopened += [
                (name, member, relative / member.name) for name, member in members(path).items()
            ]
            path, relative = path / "package.mo", relative / "package.mo"
        file = StagedFile(path, relative, read_source(path))
        try:
            top = outline(file.text)
        except Malformed as reason:
            raise Unreadable(path, reason) from None
        self.files.append(file)
        if relative.parts[1:] in ((), ("package.mo",)):
            for child in [child for child in top.children if child.name in self.top_level]:
                top.children.remove(child)
                file.text = blank(file.text, child.start, child.end)
            self.top_level.update(child.name for child in top.children)
        self.keep(top, file)
        return [text.name for text in top.walk()]

    def keep(self, text: ClassText, file: StagedFile) -> None:
        tokens = text.tokens
        if text.kind == "function":  # whose annotations name its derivative and its inverse
            tokens = tokenise(file.text[text.start : text.end], annotations=True)
        self.spelled.update(token.text for token in tokens)
        for child in text.children:
            if text.kind == "package":
                self.unreached.append((child, file))
            else:
                self.keep(child, file)

    def grow(self) -> bool:
        """Take in what is spelled by now. Returns whether there was anything."""
        classes, self.unreached = self.unreached, []
        paths, self.unopened = self.unopened, []
        grew = False
        for text, file in classes:
            if text.name in self.spelled:
                self.keep(text, file)
                grew = True
            else:
                self.unreached.append((text, file))
        for name, path, relative in paths:
            if name in self.spelled and not (len(relative.parts) == 1 and name in self.top_level):
                self.open(path, relative)
                grew = True
            else:
                self.unopened.append((name, path, relative))
        return grew


def stage(sources: Sources, class_name: str) -> list[StagedFile]:
    reach = _Reach(spelled=set(class_name.split(".")))
    defined = reach.open(sources.root, _place(sources.root))
    reach.unopened += [
        (name, path, _place(path))
        for name, path in sources.libraries.items()
        if name not in defined or path.parent != sources.root.parent or path.is_dir()
    ]
    while reach.grow():
        pass
    for text, file in reach.unreached:
        file.text = blank(file.text, text.start, text.end)
    return reach.files


def _place(root: Path) -> Path:
    return Path(root_name(root) if root.is_dir() else root.name)


def needed_roots(sources: Sources, class_name: str) -> list[Path]:
    """The libraries that the class can reach, and then the source's own root."""
    libraries = list(reversed(sources.libraries.values()))
    with contextlib.suppress(Unreadable):
        places = {file.relative.parts[0] for file in stage(sources, class_name)}
        libraries = [root for root in libraries if _place(root).name in places]
    return [*libraries, sources.root]
