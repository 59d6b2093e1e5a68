"""Flatten a class with rumoca."""

import bisect
import contextlib
import os
import re
import tempfile
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from typing import Any

import rumoca

from cosim.language.frontend import blindspots, complaints, rewriting, rumoca_json
from cosim.language.frontend.rumoca_json import Offset, Reading
from cosim.language.frontend.syntax import FlatModel, Name, Place, Unsupported
from cosim.language.source import gathering
from cosim.language.source.clauses import Edit, edited
from cosim.language.source.gathering import Sources
from cosim.language.source.outline import ClassText, outline
from cosim.language.source.staging import StagedFile, stage

_PADDING = "cosim_padding"
_MAX_RESCUES = 8


def flatten(sources: Sources, class_name: str) -> FlatModel:
    with tempfile.TemporaryDirectory(prefix="cosim-") as scratch:
        folder = Path(scratch).resolve()
        files = {str(folder / file.relative): file for file in stage(sources, class_name)}
        return _Job(folder, files, class_name).flatten()


@dataclass(frozen=True)
class _Class:
    file: str
    text: ClassText
    instantiated: bool  # surely; a class with no variable or equation of its own may be too

    def holds(self, offset: Offset) -> bool:
        return offset[0] == self.file and self.text.start <= offset[1] < self.text.end


class _Job:
    def __init__(self, folder: Path, files: dict[str, StagedFile], class_name: str) -> None:
        self.folder, self.files, self.class_name = folder, files, class_name
        self.remedies = dict(rewriting.REMEDIES)
        self.outline = cache(outline)

    def flatten(self) -> FlatModel:
        for rewrite in rewriting.ALWAYS:
            self.rewrite(rewrite)
        for _ in range(_MAX_RESCUES):
            reading = rumoca_json.read(self.compile(), self.class_name, self.locator())
            classes = list(self.classes(reading))
            if not self.rescue(reading, classes):
                self.refuse_misreadings(classes)
                reading.model.structural.update(_shaping_parameters(reading, classes))
                return _unpadded(reading.model)
        raise Unsupported(f"if-equations nested more than {_MAX_RESCUES} deep around an assertion")

    def rewrite(self, rewrite: rewriting.Rewrite) -> bool:
        """Returns whether anything changed."""
        changed = False
        for file in self.files.values():
            edits = [
                edit for text in self.outline(file.text).walk() for edit in rewrite(file.text, text)
            ]
            file.text, changed = edited(file.text, edits), changed or bool(edits)
        return changed

    def compile(self, earlier: str = "") -> Any:
        try:
            return self.load(self.class_name)
        except rumoca.RumocaError as error:
            message = str(error)
        for complaint in [
            complaint for complaint in self.remedies if re.search(complaint, message)
        ]:
            if self.rewrite(self.remedies.pop(complaint)):
                return self.compile(earlier or message)
        unused = re.search(r"unresolved import: '([^']*\.\*)'", message)
        if unused and self.rewrite(partial(rewriting.drop_import, unused[1])):
            return self.compile()
        if surplus := complaints.imbalance(message):
            with contextlib.suppress(rumoca.RumocaError):
                return self.load(_PADDING, _padded(self.class_name, surplus))
            message = earlier or message  # a disguise unbalances the model
        raise complaints.translate(message, self.files, self.class_name)

    def load(self, class_name: str, wrapper: str = "") -> Any:
        mentions = []  # rumoca loads only the roots that its source mentions
        for name, file in self.files.items():
            Path(name).parent.mkdir(parents=True, exist_ok=True)
            Path(name).write_bytes(file.text)
            if file.relative.parts[1:] in ((), ("package.mo",)):
                top = self.outline(file.text)
                mentions += [*top.name.split("."), *(child.name for child in top.children)]
        source = f"// {' '.join(mentions)}\n{wrapper}"
        try:
            with _without_modelicapath():
                session = rumoca.Session(roots=sorted(map(str, self.folder.iterdir())))
                return session.loads(source, model=class_name, filename="<cosim>")
        except BaseException as error:
            if type(error).__name__ == "PanicException":  # which no module exports
                raise Unsupported(
                    f"a construct in {self.class_name}, on which rumoca crashed"
                ) from None
            raise

    def locator(self) -> Callable[[Offset], Place]:
        @cache
        def line_starts(name: str) -> list[int]:
            return [match.end() for match in re.finditer(rb"\n", self.files[name].text)]

        def place(offset: Offset) -> Place:
            name, byte = offset
            if name not in self.files:
                return ""
            line = bisect.bisect_right(line_starts(name), byte) + 1
            return f"{self.files[name].relative.as_posix()}:{line}"

        return place

    def classes(self, reading: Reading) -> Iterator[_Class]:
        for name, file in self.files.items():
            used = sorted(_bytes_in(name, reading.used))
            for text in self.outline(file.text).walk():
                holds = bisect.bisect_left(used, text.start) < bisect.bisect_left(used, text.end)
                if text.kind != "function":
                    yield _Class(name, text, holds or text.name == self.class_name.split(".")[-1])

    def refuse_misreadings(self, classes: list[_Class]) -> None:
        place = self.locator()
        for item in (item for item in classes if item.instantiated):
            for clause in blindspots.dropped_calls(item.text):
                raise Unsupported(
                    "an equation that only calls a function", place((item.file, clause.start))
                )
            for token in blindspots.builtin_calls(
                item.text, self.visible_functions(item) & blindspots.BUILTINS
            ):
                what = f"a function that has the name of the built-in {token.text}(); rename it"
                raise Unsupported(what, place((item.file, token.start)))

    def visible_functions(self, item: _Class) -> set[str]:
        """Those of the class, and of the classes and folders around it."""
        path = Path(item.file)
        around = [
            t
            for t in self.outline(self.files[item.file].text).walk()
            if t.start <= item.text.start < t.end
        ]
        for name, file in self.files.items():
            if Path(name).parent in path.parents:
                top = self.outline(file.text)
                around += top.children if file.relative.name == "package.mo" else [top]
        return {
            child.name for text in around for child in text.children if child.kind == "function"
        }

    def rescue(self, reading: Reading, classes: list[_Class]) -> bool:
        """Rewrite the sources where rumoca lost a clause. Returns whether there was any."""
        edits: dict[str, list[Edit]] = defaultdict(list)
        for item in (item for item in classes if item.instantiated):
            kept, decided = (
                _bytes_in(item.file, reading.used),
                _bytes_in(item.file, reading.decided),
            )
            for loss in blindspots.losses(item.text, kept, decided):
                if not loss.can_be_rescued:
                    place = self.locator()((item.file, loss.clause.start))
                    raise Unsupported(f"'{loss.clause.keyword}' inside this if-equation", place)
                edits[item.file] += blindspots.rescue(self.files[item.file].text, loss)
        for name, own in edits.items():
            self.files[name].text = edited(self.files[name].text, own)
        return bool(edits)


@contextlib.contextmanager
def _without_modelicapath() -> Iterator[None]:
    """rumoca would load the libraries there whole, besides their staged copies."""
    with gathering.ENVIRONMENT_LOCK:
        saved = os.environ.pop("MODELICAPATH", None)
        try:
            yield
        finally:
            if saved is not None:
                os.environ["MODELICAPATH"] = saved


def _bytes_in(file: str, offsets: set[Offset]) -> list[int]:
    return [byte for name, byte in offsets if name == file]


def _shaping_parameters(reading: Reading, classes: list[_Class]) -> Iterator[str]:
    """A name means the class's own declaration, or else any that it may have inherited."""
    namesakes = defaultdict(list)
    for name in reading.declared:
        namesakes[name.rpartition(".")[2]].append(name)
    declarations = reading.model.declarations

    def meanings(word: str, item: _Class) -> list[str]:
        own = [name for name in namesakes[word] if item.holds(reading.declared[name])]
        return own or [
            name
            for name in namesakes[word]
            if item.instantiated or declarations[name].type != "Real"
        ]

    def varies(word: str, item: _Class) -> bool:
        kinds = {declarations[name].variability for name in meanings(word, item)}
        return word == "time" or bool(kinds and kinds <= {"continuous", "discrete"})

    for item in classes:
        words = blindspots.shaping_names(item.text)
        for term in blindspots.terms_inside_when(item.text):
            words |= set() if any(varies(word, item) for word in term) else term
        yield from (name for word in words for name in meanings(word, item))


def _padded(class_name: str, surplus: int) -> str:
    """An unbalanced model made even, so that rumoca hands it over and we can say what is amiss."""
    equations = f"{_PADDING}_x = {{0}}; " * (1 - surplus)
    return (
        f"model {_PADDING} extends {class_name}; Real {_PADDING}_x[{max(surplus, 1)}]; "
        f"equation {equations} end {_PADDING};"
    )


def _unpadded(model: FlatModel) -> FlatModel:
    if model.declarations.pop(name := f"{_PADDING}_x", None):
        model.running.equations = [e for e in model.running.equations if e.left != Name(name)]
    return model
