"""Flatten a class with rumoca, and put its complaints in the user's terms."""

import bisect
import contextlib
import re
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

import rumoca

from cosim.export.frontend import blindspots, complaints, rumoca_json
from cosim.export.frontend.rumoca_json import Offset, Reading
from cosim.export.frontend.syntax import FlatModel, Name, Place, Unsupported
from cosim.export.source.gathering import Sources
from cosim.export.source.outline import ClassText, outline
from cosim.export.source.staging import StagedFile, stage

_PADDING = "cosim_padding"
_MAX_RESCUES = 8


def flatten(sources: Sources, class_name: str) -> FlatModel:
    with tempfile.TemporaryDirectory(prefix="cosim-") as folder:
        root = Path(folder).resolve()
        files = {str(root / file.relative): file for file in stage(sources, class_name)}
        return _Job(root, files, class_name).flatten()


def _padded(class_name: str, surplus: int) -> str:
    """An unbalanced model made even, so that rumoca hands it over and we can say what is amiss."""
    size, equations = (
        (surplus, "") if surplus > 0 else (1, f"{_PADDING}_x = {{0}}; " * (1 - surplus))
    )
    return (
        f"model {_PADDING} extends {class_name}; Real {_PADDING}_x[{size}]; "
        f"equation {equations} end {_PADDING};"
    )


def _unpadded(model: FlatModel) -> FlatModel:
    if model.declarations.pop(f"{_PADDING}_x", None):
        equations = model.running.equations
        equations[:] = [
            equation for equation in equations if equation.left != Name(f"{_PADDING}_x")
        ]
    return model


class _Job:
    def __init__(self, folder: Path, files: dict[str, StagedFile], class_name: str) -> None:
        self.folder, self.files, self.class_name = folder, files, class_name

    def flatten(self) -> FlatModel:
        for _ in range(_MAX_RESCUES):
            reading = rumoca_json.read(self.compile(), self.class_name, self.locator())
            classes = list(self.classes(reading))
            if not self.rescue(reading, classes):
                reading.model.structural |= self.shaping_parameters(reading, classes)
                return _unpadded(reading.model)
        raise Unsupported(f"if-equations nested more than {_MAX_RESCUES} deep around an assertion")

    def compile(self) -> Any:
        for name, file in self.files.items():
            Path(name).parent.mkdir(parents=True, exist_ok=True)
            Path(name).write_bytes(file.text)
        try:
            return self.load(self.class_name, "")
        except rumoca.RumocaError as error:
            message = str(error)
        except BaseException as error:
            if type(error).__name__ != "PanicException":
                raise
            message = f"todae failed in rumoca: {error}"
        if surplus := complaints.imbalance(message):
            with contextlib.suppress(rumoca.RumocaError):
                return self.load(_PADDING, _padded(self.class_name, surplus))
        raise complaints.translate(message, self.files, self.class_name)

    def load(self, class_name: str, wrapper: str) -> Any:
        roots = sorted(self.folder.iterdir())
        # rumoca loads only the roots that its source mentions.
        mentions = " ".join(text.name for text in self.top_classes())
        session = rumoca.Session(roots=[str(root) for root in roots])
        return session.loads(f"// {mentions}\n{wrapper}", model=class_name, filename="<cosim>")

    def top_classes(self) -> Iterator[ClassText]:
        for file in self.files.values():
            if file.relative.parts[1:] in ((), ("package.mo",)):
                top = outline(file.text)
                yield from (replace(top, name=top.name.replace(".", " ")), *top.children)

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

    def classes(self, reading: Reading) -> Iterator[tuple[str, ClassText, bool]]:
        """Each staged class with its file, and whether the model surely has an instance of it."""
        for name, file in self.files.items():
            used = sorted(byte for where, byte in reading.used if where == name)
            for text in outline(file.text).walk():
                if text.kind != "function":
                    holds = bisect.bisect_left(used, text.start) < bisect.bisect_left(
                        used, text.end
                    )
                    yield name, text, holds or text.name == self.class_name.split(".")[-1]

    def rescue(self, reading: Reading, classes: list[tuple[str, ClassText, bool]]) -> bool:
        """Rewrite the sources where rumoca lost a clause. Returns whether there was any."""
        lost: dict[str, list[blindspots.Loss]] = {}
        for name, text, instantiated in classes:
            if instantiated:
                kept = [byte for where, byte in reading.used if where == name]
                decided = [byte for where, byte in reading.decided if where == name]
                lost.setdefault(name, []).extend(blindspots.losses(text, kept, decided))
        for name, losses in lost.items():
            for loss in losses:
                if not blindspots.can_rescue(loss):
                    place = self.locator()((name, loss.clause.start))
                    raise Unsupported(f"'{loss.clause.keyword}' inside this if-equation", place)
            self.files[name].text = blindspots.rescue(self.files[name].text, losses)
        return any(lost.values())

    def shaping_parameters(
        self, reading: Reading, classes: list[tuple[str, ClassText, bool]]
    ) -> set[str]:
        """A name means the class's own declaration, or else any that it may have inherited."""
        by_last_part: dict[str, list[str]] = {}
        for name in reading.declared:
            by_last_part.setdefault(name.rpartition(".")[2], []).append(name)
        found = set()
        for file, text, instantiated in classes:
            for word in blindspots.shaping_names(text):
                namesakes = by_last_part.get(word, [])
                own = [
                    name
                    for name in namesakes
                    if reading.declared[name][0] == file
                    and text.start <= reading.declared[name][1] < text.end
                ]
                found.update(
                    own
                    or [
                        name
                        for name in namesakes
                        if instantiated or reading.model.declarations[name].type != "Real"
                    ]
                )
        return found
