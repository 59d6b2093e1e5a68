"""The files that a study reads: each built or hashed once, and watched for changes."""

import ast
import hashlib
from collections.abc import Callable, Hashable, Iterable, Mapping
from pathlib import Path
from typing import Any

from cosim.errors import CosimError, InputError, suggest
from cosim.master.rig import build_fmu
from cosim.recordings import comtrade
from cosim.results.folder import SIGNALS, SUMMARY, UNCOMPENSATED
from cosim.scenario import Scenario
from cosim.studies.sweep.cases import Bundle, Case

_BUILD_KEYS = ("class", "library", "compiler")


class Bundles:
    """Remembers each file, and each failure to get one, so that no case repeats the work."""

    def __init__(self) -> None:
        self._known: dict[Hashable, Bundle | CosimError] = {}
        self._stamps: dict[str, list[tuple[int, int]]] = {}

    def case(self, number: int, scenario: Scenario) -> Case:
        tables = scenario.model_dump(by_alias=True, exclude_none=True)
        bundles = self.of(scenario, scenario.controller.type)
        tables["plant"] = {k: v for k, v in tables["plant"].items() if k not in _BUILD_KEYS}
        tables["plant"]["model"] = bundles[0].path
        return Case(number, tables, bundles)

    def of(self, scenario: Scenario, controller: str) -> tuple[Bundle, ...]:
        """The FMU, then the recordings, then the controller's file if it has one."""
        plant, file = scenario.plant, controller.rpartition(":")[0]
        others = [
            self._once(("replay", replay.file), _recording, replay.file, name)
            for name, replay in sorted(plant.replay.items())
        ]
        if file.endswith(".py"):
            others.append(self._once(("controller", file), _controller, file))
        build = (plant.model, plant.class_name, *plant.library, plant.compiler)
        return self._once(build, _fmu, scenario), *others

    def files(self) -> list[Path]:
        """All that the cases so far read."""
        found = (bundle for bundle in self._known.values() if isinstance(bundle, Bundle))
        return [Path(path) for bundle in found for path in bundle.members.values()]

    def require_unchanged(self, case: Case) -> None:
        """Refuse to go on if a file was edited, since the rows would then be of two studies."""
        for bundle in case.bundles:
            try:
                stamps = _stamps(bundle)
                if stamps == self._stamps[bundle.path] or _digest(bundle.members) == bundle.digest:
                    self._stamps[bundle.path] = stamps
                    continue
            except OSError:
                pass
            raise InputError(
                f"{bundle.path}, or a file that goes with it, changed while the study ran. "
                "Put it back to resume, or start again in another folder."
            )

    def _once(self, key: Hashable, make: Callable[..., Bundle], *arguments: Any) -> Bundle:
        if key not in self._known:
            try:
                bundle = self._known[key] = make(*arguments)
                self._stamps.setdefault(bundle.path, _stamps(bundle))
            except OSError as error:
                self._known[key] = InputError(f"{error.filename}: {error.strerror}.")
            except CosimError as error:
                self._known[key] = error
        found = self._known[key]
        if isinstance(found, CosimError):
            raise type(found)(str(found))
        return found


def _fmu(scenario: Scenario) -> Bundle:
    path = build_fmu(scenario).absolute()
    return _bundle(str(path), [path])


def _recording(file: str, name: str) -> Bundle:
    path = Path(file)
    beside: list[Path | None] = []
    if path.is_dir():
        path = path / SIGNALS
    _require_file(f"plant.replay.{name}.file", path)
    if path.name in (SIGNALS, UNCOMPENSATED):
        beside = [path.with_name(SUMMARY)]
    elif path.suffix.lower() in (".cfg", ".dat", ".hdr", ".inf"):
        beside = [comtrade.companion(path, suffix) for suffix in (".cfg", ".dat")]
    return _bundle(file, [path, *(other for other in beside if other and other.is_file())])


def _controller(file: str) -> Bundle:
    """The file, and the modules and packages beside it that it imports, however indirectly."""
    path = Path(file)
    _require_file("controller.type", path)
    members, seen = [path], {"cosim"}
    for member in members:  # which grows
        for name in sorted(_imports(member) - seen):
            seen.add(name)
            if (module := path.with_name(f"{name}.py")).is_file():
                members.append(module)
            elif (package := path.with_name(name)).is_dir():
                members += sorted(package.rglob("*.py"))
    return _bundle(file, members)


def _imports(path: Path) -> set[str]:
    try:
        nodes = list(ast.walk(ast.parse(path.read_bytes())))
    except (SyntaxError, ValueError, RecursionError):
        return set()  # running it will tell the user more
    names = [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    names += [n.module for n in nodes if isinstance(n, ast.ImportFrom) and n.module and not n.level]
    return {name.partition(".")[0] for name in names}


def _require_file(key: str, path: Path) -> None:
    if not path.is_file():
        hint = suggest(path.name, (other.name for other in path.parent.glob("*")))
        raise InputError(f"{key}: there is no file {path}. {hint if hint[:3] == 'Did' else ''}")


def _bundle(path: str, files: Iterable[Path]) -> Bundle:
    members = {file.relative_to(Path(path).parent).as_posix(): str(file) for file in files}
    return Bundle(path, Path(path).name, members, _digest(members))


def _digest(members: Mapping[str, str]) -> str:
    whole = hashlib.sha256()
    for path in members.values():
        with Path(path).open("rb") as file:
            whole.update(hashlib.file_digest(file, "sha256").digest())
    return whole.hexdigest()


def _stamps(bundle: Bundle) -> list[tuple[int, int]]:
    found = (Path(path).stat() for path in bundle.members.values())
    return [(status.st_size, status.st_mtime_ns) for status in found]
