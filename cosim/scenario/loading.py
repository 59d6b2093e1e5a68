"""Read a scenario from a TOML file, and find the files that it names."""

import re
import tomllib
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from cosim.errors import InputError, suggest
from cosim.recordings.decoding import decode
from cosim.scenario.keys import MAX_NESTING, nesting, with_overrides
from cosim.scenario.schema import Scenario

MAX_FILE_BYTES = 4_000_000
_BUNDLED = Path(__file__).resolve().parent / "bundled"


def bundled_scenarios() -> dict[str, Path]:
    return {path.stem: path for path in sorted(_BUNDLED.glob("*.toml"))}


def load_scenario(source: str | Path, overrides: Mapping[str, Any] | None = None) -> Scenario:
    """Load a TOML file or a bundled scenario.

    Parameters
    ----------
    source
        A path, or a name from `cosim list`.
    overrides
        Values under dotted keys, as `--set` gives them: {"simulation.stop": 4}.
    """
    path = find_scenario(source)
    folder = path.absolute().parent
    tables = _read(path)
    relocate_paths(tables, lambda name: anchored(name, [folder]))
    tables = with_overrides(tables, overrides or {})
    # A path from the command line is typed with the working folder in mind.
    relocate_paths(tables, lambda name: anchored(name, [Path.cwd(), folder]))
    try:
        return Scenario(**tables)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None


def find_scenario(source: str | Path) -> Path:
    bundled = bundled_scenarios()
    if Path(source).is_file():
        return Path(source)
    if str(source) in bundled:
        return bundled[str(source)]
    nearby = [str(path) for path in Path(source).parent.glob("*.toml")]
    raise InputError(
        f"{source}: there is no such scenario file or bundled scenario. "
        f"{suggest(str(source), [*bundled, *nearby])}"
    )


def _read(path: Path) -> dict[str, Any]:
    if path.suffix.lower() in (".mo", ".fmu"):
        raise InputError(f"{path}: this is a model. 'cosim init {path}' writes a scenario for it.")
    try:
        if path.stat().st_size > MAX_FILE_BYTES:
            raise InputError(f"{path}: a scenario may have at most {MAX_FILE_BYTES:,} bytes.")
        text = decode(path.read_bytes(), path)
        tables = tomllib.loads(text)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}.") from None
    except tomllib.TOMLDecodeError as error:
        hint = " Write a Windows path in 'single quotes'." if "\\" in text else ""
        if odd := re.search("[\u00a0“”‘’]", text):
            hint += f" It holds {odd[0]!r}, as pasted text may; TOML needs plain quotes and spaces."
        raise InputError(f"{path}: this is not valid TOML: {error}.{hint}") from None
    except RecursionError:
        tables = None
    if tables is None or nesting(tables) > MAX_NESTING:
        raise InputError(f"{path}: tables and lists may be nested at most {MAX_NESTING} deep.")
    return tables


def anchored(name: str, folders: list[Path]) -> str:
    """`name` in the first of `folders` that has it, else in the first; a bundled class stays."""
    if name.startswith("Cosim.") and Path(name).suffix not in (".mo", ".fmu"):
        return name
    # Backslashes come from a scenario that was written on Windows.
    spellings = [Path(spelling).expanduser() for spelling in (name, name.replace("\\", "/"))]
    candidates = [folder / spelling for folder in folders for spelling in spellings]
    return str(next((path for path in candidates if path.exists()), candidates[0]))


def files_named(scenario: Scenario) -> list[Path]:
    """The model, libraries, recordings and controller that `scenario` names."""
    found: list[Path] = []

    def note(name: str) -> str:
        found.append(Path(name))
        return name

    relocate_paths(scenario.model_dump(by_alias=True), note)
    return found


def relocate_paths(tables: dict[str, Any], locate: Callable[[str], str]) -> None:
    """Pass every path through `locate`. Values of a wrong type are left for the schema."""

    def located(value: Any) -> Any:
        if isinstance(value, list):
            return [located(element) for element in value]
        return locate(str(value)) if value and isinstance(value, str | Path) else value

    def table(parent: dict[str, Any], name: str) -> dict[str, Any]:
        return parent[name] if isinstance(parent.get(name), dict) else {}

    plant, controller = table(tables, "plant"), table(tables, "controller")
    replays = table(plant, "replay")
    places = [(plant, "model"), (plant, "library")]
    places += [(table(replays, name), "file") for name in replays]
    for holder, key in places:
        if key in holder:
            holder[key] = located(holder[key])
    file, _, class_name = str(controller.get("type")).rpartition(":")
    if file.endswith(".py"):
        controller["type"] = f"{locate(file)}:{class_name}"
